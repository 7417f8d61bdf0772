"""Numbers and kinds of period, as people write them."""

from __future__ import annotations

import math

DIGITS = 4

SMALLEST_PLAIN = 1e-5
LARGEST_PLAIN = 1e15
"""Outside these, a number has more zeros than a reader can count, and takes an exponent."""

GAINS_NOT_LOSSES = "High returns are gains. For the losses of holding these columns, ask for --tail lower."


def amount(value: float, digits: int = DIGITS) -> str:
    """To so many significant digits, with commas between the thousands: 349,700 and 0.01141."""
    if value == 0 or not math.isfinite(value) or not SMALLEST_PLAIN <= abs(value) < LARGEST_PLAIN:
        return f"{value + 0.0:.{digits}g}"
    decimals = digits - 1 - math.floor(math.log10(abs(value)))
    text = f"{round(value, decimals):,.{max(decimals, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def percent(share: float) -> str:
    """With every digit that a level such as 0.999999 has."""
    return f"{100 * share:.10g}%"


def kind_in_words(kind: str, tail: str) -> str:
    """What a return period of this kind is the mean time between, and how it differs from a column's own."""
    passes, are = ("exceeds", "exceed") if tail == "upper" else ("is at or below", "are at or below")
    return {
        "and": f'An "and" period is the mean time between rows in which all columns {are} their values. '
        "Each column alone passes its value more often than that.",
        "or": f'An "or" period is the mean time between rows in which any column {passes} its value. '
        "Each column alone passes its value less often than that.",
        "alone": "These are no joint event: a row in which all columns pass them is rarer.",
        "kendall": "A Kendall period is the mean time between rows that are more extreme when all columns are judged "
        "together. It is not the period of any one column, which can be far shorter.",
    }[kind]
