"""Numbers and kinds of return period, as people write them."""

from __future__ import annotations

import math

DIGITS = 4
"""Significant digits of an estimate. The data seldom support more."""

FULL_DIGITS = 6
"""Significant digits of a value that the reader may look for in the data, or copy into another question."""

SMALLEST_PLAIN = 1e-5
LARGEST_PLAIN = 1e15
"""Outside these, a number has more zeros than a reader can count, and takes an exponent."""

ALONE = "alone"
"""The kind of a period that holds for each column by itself, and not for a joint event."""

CENSORED_IN_RECORD = (
    "The figures from the data take each censored value at its limit, as a capped claim was paid. The model's answers "
    "are for the real values, before any cap, so the two can differ widely."
)

GAINS_NOT_LOSSES = "High returns are gains. For the losses of holding these columns, ask for --tail lower."


def amount(value: float, digits: int = DIGITS) -> str:
    """To so many significant digits, with commas between the thousands: 349,700 and 0.01141."""
    if not SMALLEST_PLAIN <= abs(value) < LARGEST_PLAIN:
        return f"{value + 0.0:.{digits}g}"  # adding 0 turns -0 into 0
    decimals = digits - 1 - math.floor(math.log10(abs(value)))
    text = f"{round(value, decimals):,.{max(decimals, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def percent(share: float) -> str:
    """With every digit that a level such as 0.999999 has."""
    return f"{100 * share:.10g}%"


def rough_percent(share: float) -> str:
    """To two significant digits: 12% and 0.35%."""
    # A share such as 5.25% must round the same way, whatever rounding error it was computed with.
    without_error = float(f"{100 * share:.10g}")
    return f"{amount(without_error, 2)}%"


def beyond_in_words(kind: str, tail: str) -> str:
    """Which rows count as beyond a joint event of this kind. It ends a phrase such as "2 of 87 rows are"."""
    if kind == "kendall":
        return "jointly more extreme"
    side = "above" if tail == "upper" else "at or below"
    return f"{side} all of these values" if kind == "and" else f"{side} any of these values"


def kind_in_words(kind: str, tail: str, events_of: str) -> str:
    """What a return period of this kind is the mean time between, and how it differs from a column's own.

    `events_of` is the column whose peaks or maxima the rows are, or is empty.
    """
    if kind == "and":
        pass_their_values = "exceed their values" if tail == "upper" else "are at or below their values"
        return (
            f'An "and" period is the mean time between rows in which all columns {pass_their_values}. '
            "Each column alone passes its value more often than that."
        )
    if kind == "or":
        passes_its_value = "exceeds its value" if tail == "upper" else "is at or below its value"
        return (
            f'An "or" period is the mean time between rows in which any column {passes_its_value}. '
            "Each column alone passes its value less often than that."
        )
    if kind == ALONE:
        scope = f"one column, and counts only the events of {events_of}" if events_of else "its own column alone"
        return f"Each level is for {scope}. A row in which all columns pass their levels at once is rarer."
    return (
        "A Kendall period is the mean time between rows that are jointly more extreme: they lie beyond the curve of "
        "all events with that period, and need not pass every value of this one. It is not the period of any one "
        "column, which can be far shorter."
    )
