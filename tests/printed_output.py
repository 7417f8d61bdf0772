"""Compares the output that a page of the manual shows with what its example prints.

A page may show less than is printed. Each of its lines must be found after the one before, word for word,
however it is spaced or wrapped. Three dots stand for words that are left out of a line.
"""

import re
from decimal import Decimal

NUMBER = r"-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?"
TOKEN = re.compile(rf"{NUMBER}|[^\W\d]\w*|\S")
TABLE_RULE = re.compile(r"[-─ ]*")
GAP = "..."
# Processors round differently, and a search or a simulation carries that into its last digits.
RELATIVE_SLACK = 1e-3


def agree(shown, printed):
    """Words and counts must be equal. Another number may be shown with fewer digits than are printed."""
    if not (re.fullmatch(NUMBER, shown) and re.fullmatch(NUMBER, printed)):
        return shown == printed
    shown, printed = (Decimal(number.replace(",", "")) for number in (shown, printed))
    if shown.as_tuple().exponent == printed.as_tuple().exponent == 0:
        return shown == printed
    last_digit = 10.0 ** shown.as_tuple().exponent
    return abs(float(shown - printed)) <= last_digit / 2 + RELATIVE_SLACK * abs(float(printed))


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
