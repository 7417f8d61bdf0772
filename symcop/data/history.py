"""A *history* is a sample whose rows run from oldest to newest."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..support.text import how_many
from .frames import Data
from .joining import date_text
from .preparation import Preparation, prepare
from .sample import Sample


def rows_of_history(history: Sample, rows: np.ndarray) -> Sample:
    """These rows with their dates. Unlike `Sample.rows`, it decides afresh how ties are treated."""
    return replace(
        history,
        values=history.values[rows],
        sides=None if history.sides is None else history.sides[rows],
        weights=None if history.weights is None else history.weights[rows],
        timing=history.timing.of_rows(rows),
    )


def in_time_order(sample: Sample) -> tuple[Sample, list[str]]:
    """The sample sorted by its dates, if every row has one, and notes for the user."""
    dates = sample.timing.dates
    if dates is None or len(dates) != sample.n:
        return sample, []
    if np.isnat(dates).any():
        note = "Some rows have no date, so the rows are taken in the order given, as oldest first."
        return replace(sample, timing=replace(sample.timing, dates=None)), [note]
    notes = []
    repeats = len(dates) - len(np.unique(dates))
    if repeats:
        notes.append(f"An earlier date is repeated in {how_many(repeats, 'row')}. Each is taken as a step of its own.")
    if np.all(dates[1:] >= dates[:-1]):
        return sample, notes
    notes.append("The rows were sorted by their dates.")
    return rows_of_history(sample, np.argsort(dates, kind="stable")), notes


def history_of(x: Data, nan_policy: str = "raise", ties: str = "auto") -> tuple[Sample, list[str]]:
    """The data, checked and in time order, and notes on what was done to the rows."""
    sample = prepare(x, Preparation(nan_policy, ties=ties))
    if sample.sides is not None or sample.weights is not None:
        raise ValueError("a series takes neither censored values nor weights for its rows; leave them out")
    if not np.isfinite(sample.values).all():
        raise ValueError("the data have infinite values; correct or drop those rows")
    return in_time_order(sample)


def row_text(history: Sample, row: int) -> str:
    """As in "the row of 2009-12-31", or "row 12" for the row at position 11."""
    dates = history.timing.dates
    return f"row {row + 1:,}" if dates is None else f"the row of {date_text(dates[row])}"


def next_row_of(history: Sample) -> str:
    """As in "the next row, after 2009-12-31"."""
    last = row_text(history, history.n - 1).removeprefix("the row of ")
    return f"the next row, after {last}"
