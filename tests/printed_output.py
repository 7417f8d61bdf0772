"""Compares the output that a page of the manual shows, and the numbers that it quotes, with what its example prints.

A page may show less than is printed. Each of its lines must be found after the one before, word for word,
however it is spaced or wrapped. Three dots stand for words that are left out of a line.
"""

import re
from decimal import Decimal

UNSIGNED = r"\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?"
NUMBER = re.compile(rf"-?{UNSIGNED}")
WORD = r"[^\W\d]\w*"
TOKEN = re.compile(rf"{NUMBER.pattern}|{WORD}|\S")
TABLE_RULE = re.compile(r"[-─ ]*")
CODE_OR_ADDRESS = re.compile(r"`[^`]*`|\]\([^)]*\)")
GAP = "..."

RELATIVE_SLACK = 1e-3
"""Processors round differently, and a search or a simulation carries that into its last digits."""

MOST_UNITS_OF_SLACK = 2
"""The slack is at most this many units of the last digit shown, so a page that shows many digits is held to them."""


def as_decimal(number):
    return Decimal(number.replace(",", ""))


def rounds_to(shown, exact):
    """Whether `exact` gives `shown` when it is rounded to as many digits. Both are decimals."""
    last_digit = 10.0 ** shown.as_tuple().exponent
    slack = min(RELATIVE_SLACK * abs(float(exact)), MOST_UNITS_OF_SLACK * last_digit)
    return abs(float(shown - exact)) <= last_digit / 2 + slack


def agree(shown, printed):
    """Words and counts must be equal. Another number may be shown with fewer digits than are printed."""
    if not (NUMBER.fullmatch(shown) and NUMBER.fullmatch(printed)):
        return shown == printed
    shown, printed = as_decimal(shown), as_decimal(printed)
    are_counts = shown.as_tuple().exponent == printed.as_tuple().exponent == 0
    if are_counts:
        return shown == printed
    return rounds_to(shown, printed)


def end_of_match(phrase, printed, start):
    """Where the first match of the phrase from `start` on ends, or None."""
    for first in range(start, len(printed) - len(phrase) + 1):
        if all(agree(token, printed[first + k]) for k, token in enumerate(phrase)):
            return first + len(phrase)
    return None


def lines_not_printed(shown, printed):
    tokens = TOKEN.findall(printed)
    position = 0
    missing = []
    for line in shown.splitlines():
        if TABLE_RULE.fullmatch(line):
            continue
        for phrase in line.split(GAP):
            end = end_of_match(TOKEN.findall(phrase), tokens, position)
            if end is None:
                missing.append(line)
                break
            position = end
    return missing


def numbers_in(text):
    """The numbers in a text, without their signs. A digit in a name, such as bb8, is no number."""
    return [as_decimal(token).copy_abs() for token in TOKEN.findall(text) if NUMBER.fullmatch(token)]


def numbers_not_shown(prose, shown):
    """The numbers that the prose quotes and `shown` lacks. Prose may round a number, or give it as a percentage."""
    known = numbers_in(shown)
    known += [100 * number for number in known]
    quoted = numbers_in(CODE_OR_ADDRESS.sub(" ", prose))
    return [str(number) for number in quoted if not any(rounds_to(number, exact) for exact in known)]
