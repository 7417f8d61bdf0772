"""Rows of a series that are not one step's return: those that span a hole, and those of a price that stood still."""

from __future__ import annotations

import numpy as np

from ..data.history import row_text, rows_of_history
from ..data.joining import date_text
from ..data.sample import Sample

LONG_HOLE = 12
"""Usual steps. The longest holidays of the exchanges are shorter."""
LEAST_STILL_RUN = 5
STILL_CHANCE = 1e-3
"""A run of zeros is remarked on if the column's other rows would hold one so long with less than this chance."""


def _rows_after_holes(history: Sample) -> np.ndarray:
    """Uneven rows, such as those of claims, have no usual step and so no holes."""
    if history.timing.dates is None:
        return np.empty(0, dtype=np.intp)
    gaps = np.diff(history.timing.dates).astype(float)
    usual = np.median(gaps)
    is_even = usual > 0 and np.mean(np.abs(gaps - usual) <= usual / 5) > 0.5
    return np.flatnonzero(is_even & (gaps > LONG_HOLE * usual)) + 1


def without_spanning_returns(history: Sample) -> tuple[Sample, list[str]]:
    """A return made from the prices on each side of a hole would pass for a crash of all the columns at once."""
    rows = _rows_after_holes(history)
    if "log-returns" not in history.timing.transforms or not len(rows):
        return history, []
    note = f"Left out the return after each long hole in the dates, which spans it: {len(rows)} in all."
    return rows_of_history(history, np.delete(np.arange(history.n), rows)), [note]


def _longest_zeros(x: np.ndarray) -> tuple[int, int]:
    """The length of the run, and its last row."""
    moves = np.concatenate([[-1], np.flatnonzero(x), [len(x)]])
    longest = int(np.diff(moves).argmax())
    return int(moves[longest + 1] - moves[longest] - 1), int(moves[longest + 1] - 1)


def return_warnings(history: Sample) -> list[str]:
    """For a series whose volatility is filtered."""
    found = []
    dates, rows = history.timing.dates, _rows_after_holes(history)
    if dates is not None and len(rows):
        found.append(
            f"The dates have a long hole, the latest from {date_text(dates[rows[-1] - 1])} to "
            f"{date_text(dates[rows[-1]])}. The filter runs on as if no time had passed."
        )
    for name, x in zip(history.names, history.values.T):
        length, last = _longest_zeros(x)
        share = (np.sum(x == 0) - length + 1) / (history.n - length + 1)
        if length >= LEAST_STILL_RUN and history.n * share**length < STILL_CHANCE:
            found.append(
                f"{name!r} does not move for {length} rows, up to {row_text(history, last)}. If a price was carried "
                "forward, its volatility is then too low."
            )
    return found
