"""Rows of a series that are not one step's return: those that span a hole, and those of a price that stood still."""

from __future__ import annotations

import numpy as np

from ..data.history import row_text, rows_of_history
from ..data.joining import date_text
from ..data.sample import Sample

LONG_HOLE = 12
"""A gap in the dates is a hole if it is longer than this many usual steps. The exchanges' holidays are shorter."""
EVEN_SLACK = 0.2
"""Dates are evenly spaced if most gaps are within this share of the usual one. That takes in months of any length."""
LEAST_STILL_RUN = 5
"""A price may truly stand still for less than a trading week."""
STILL_CHANCE = 1e-3
"""A run of zeros is remarked on if the column's other rows would hold one so long with less than this chance."""
MOST_STILL_ROWS = 0.05
"""If every column is 0 in a larger share of the rows, those are more than the holidays: prices were carried forward."""
MOST_LONG_RETURNS = 0.08
"""One exchange's holidays make a smaller share of its returns span several weekdays. Joined calendars make more."""


def _rows_after_holes(history: Sample) -> np.ndarray:
    """The rows that follow a long gap in the dates. Unevenly spaced rows, such as claims, have no such holes."""
    if history.timing.dates is None:
        return np.empty(0, dtype=np.intp)
    gaps = np.diff(history.timing.dates).astype(float)
    usual = np.median(gaps)
    is_usual = np.abs(gaps - usual) <= EVEN_SLACK * usual
    is_even = usual > 0 and is_usual.mean() > 0.5
    return np.flatnonzero(is_even & (gaps > LONG_HOLE * usual)) + 1


def without_spanning_returns(history: Sample) -> tuple[Sample, list[str]]:
    """A return made from the prices on each side of a hole would pass for a crash of all the columns at once."""
    rows = _rows_after_holes(history)
    if "log-returns" not in history.timing.transforms or not len(rows):
        return history, []
    note = f"Left out the return after each long hole in the dates, which spans it: {len(rows)} in all."
    return rows_of_history(history, np.delete(np.arange(history.n), rows)), [note]


def _longest_zeros(x: np.ndarray) -> tuple[int, int]:
    """The length of the longest run of zeros, and its last row."""
    moves = np.concatenate([[-1], np.flatnonzero(x), [len(x)]])
    lengths = np.diff(moves) - 1
    longest = lengths.argmax()
    last_row = moves[longest + 1] - 1
    return int(lengths[longest]), int(last_row)


def _hole_warnings(history: Sample) -> list[str]:
    dates = history.timing.dates
    rows = _rows_after_holes(history)
    if dates is None or not len(rows):
        return []
    return [
        f"The dates have a long hole, the latest from {date_text(dates[rows[-1] - 1])} to "
        f"{date_text(dates[rows[-1]])}. The filter runs on as if no time had passed."
    ]


def _long_return_warnings(history: Sample) -> list[str]:
    """Where only the days shared by several markets are kept, the usual row is longer than a day, and riskier."""
    dates = history.timing.dates
    if dates is None or "log-returns" not in history.timing.transforms:
        return []
    days = dates.astype("datetime64[D]")
    spans = np.busday_count(days[:-1], days[1:])
    spans = spans[spans <= LONG_HOLE]
    if not np.is_busday(days).all() or not len(spans) or np.median(spans) != 1:
        return []
    share = np.mean(spans > 1)
    if share <= MOST_LONG_RETURNS:
        return []
    # Variance grows in proportion to time, and so a value at risk with its root.
    excess = np.sqrt(spans.mean()) - 1
    return [
        f"{share:.0%} of the returns span two or more weekdays, as when markets with different holidays are joined. "
        f"They count as one row each, so the forecast may overstate one day's risk by about {excess:.0%}."
    ]


def _still_row_warnings(history: Sample) -> list[str]:
    share = np.mean(~history.values.any(axis=1))
    if share <= MOST_STILL_ROWS:
        return []
    return [
        f"In {share:.0%} of the rows no column moves. If prices were carried over weekends or holidays, delete those "
        "rows: they distort both the volatility and the dependence."
    ]


def _still_column_warnings(history: Sample) -> list[str]:
    """One for each column with a run of zeros that is too long for chance."""
    warnings = []
    for name, x in zip(history.names, history.values.T):
        length, last = _longest_zeros(x)
        # The run itself counts as a single zero among the other rows.
        share_of_zeros = (np.sum(x == 0) - length + 1) / (history.n - length + 1)
        chance_of_run = history.n * share_of_zeros**length
        if length >= LEAST_STILL_RUN and chance_of_run < STILL_CHANCE:
            warnings.append(
                f"{name!r} does not move for {length} rows, up to {row_text(history, last)}. If a price was carried "
                "forward, its volatility is then too low."
            )
    return warnings


def return_warnings(history: Sample) -> list[str]:
    """Warnings of holes, of long returns and of stale prices, all of which mislead a model of volatility."""
    return [
        *_hole_warnings(history),
        *_long_return_warnings(history),
        *_still_row_warnings(history),
        *_still_column_warnings(history),
    ]
