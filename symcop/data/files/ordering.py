"""Putting rows in time order, which returns and filters need.

This asks less than `calendars` does: row numbers, or dates off the calendar, give an order too. The columns that give
it are the *keys*, each as numbers that rise with time.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from .columns import Column, rough_numbers
from .dates import FIRST_FULL_YEAR, ORDER_OF_A_YEAR, AmbiguousDates
from .roles import DATE_PART_NAMES, DATES, ROW_NUMBERS, is_named, is_named_for_time

CLEARLY_LONGER = 3
"""Of two ways to read 01/02/03, one loses if it spreads the dates over this many times as long."""

FIRST_DATE = FIRST_FULL_YEAR * ORDER_OF_A_YEAR
"""`Times.order` in about the year 1000. Smaller whole numbers come from labels, and not from dates."""

LAST_CLOCK = 1.5
"""In days. A time of day stays below this in any zone."""

SORTABLE_SHARE = 0.9
"""Rows that are out of order are sorted only if this share of their times are distinct. Ties have no order."""

STACKED_SHARE = 0.75
"""A table may stack several series if at most this share of its times are distinct. Two full series give a half."""

LEAST_ROWS_PER_SERIES = 3
TOLD_APART_SHARE = 0.98
"""A column names stacked series if each name has this many rows, and with the time it tells this share apart."""

_HOW_TO_SETTLE = "say how the rows run with --time-order oldest-first or --time-order newest-first"


def _direction(times: np.ndarray) -> int:
    """1 if they never fall, -1 if they never rise, and else 0."""
    steps = np.diff(times[~np.isnan(times)])
    if np.all(steps >= 0):
        return 1
    return -1 if np.all(steps <= 0) else 0


def _span(times: np.ndarray) -> float:
    return float(np.nanmax(times) - np.nanmin(times))


def _likeliest(name: str, candidates: list[np.ndarray]) -> np.ndarray:
    """Of the ways to read 01/02/03, one that is in order; else the most compact, if it is clearly so."""
    in_order = [times for times in candidates if _direction(times)]
    best, *others = sorted(in_order or candidates, key=_span)
    for other in others:
        is_same_order = np.array_equal(np.argsort(other, kind="stable"), np.argsort(best, kind="stable"))
        if _span(other) < CLEARLY_LONGER * _span(best) and not is_same_order:
            raise AmbiguousDates.in_column(name)
    return best


def _are_numbered_labels(candidates: list[np.ndarray]) -> bool:
    """Such as "Gauge 12", which can be read only as one small whole number."""
    times, *others = candidates
    return not others and not np.any(times % 1) and bool(np.nanmax(times) < FIRST_DATE)


def _times_in(column: Column, role: str | None, date_order: str | None) -> np.ndarray | None:
    """Numbers that rise with time, if the column gives any."""
    if column.is_numeric:
        return rough_numbers(column.cells) if role in (DATES, ROW_NUMBERS) else None
    candidates = [times.order for times in column.times(date_order)]
    if not candidates:
        return None
    if _are_numbered_labels(candidates) and not is_named_for_time(column.name):
        return None
    return _likeliest(column.name, candidates)


def time_keys(aside: Sequence[Column], roles: Mapping[str, str], date_order: str | None) -> dict[str, np.ndarray]:
    """The keys by name, the coarsest first: a whole date or its parts, then a time of day; or else row numbers."""
    all_times = {}
    for column in aside:
        if (times := _times_in(column, roles.get(column.name), date_order)) is not None:
            all_times[column.name] = times
    dated = [name for name in all_times if roles.get(name) != ROW_NUMBERS]
    if not dated:
        for column in aside:
            if column.sample and not column.is_numeric and is_named_for_time(column.name):
                raise ValueError(f"the dates in {column.name!r} cannot be read; {_HOW_TO_SETTLE}")

    parts = [name for words in DATE_PART_NAMES for name in dated if is_named(name, words)]
    clocks = [name for name in dated if np.nanmax(all_times[name]) < LAST_CLOCK and name not in parts]
    whole_dates = [name for name in dated if name not in parts and name not in clocks]
    dates = whole_dates[:1] or parts
    chosen = dates + clocks[:1]
    return {name: all_times[name] for name in chosen or list(all_times)[:1]}


def long_format_column(keys: Mapping[str, np.ndarray], aside: Sequence[Column]) -> str | None:
    """The name of the column that tells apart several series which are stacked over the same dates."""
    if not keys:
        return None
    moments = list(zip(*(times.tolist() for times in keys.values())))
    rows = len(moments)
    if len(set(moments)) > STACKED_SHARE * rows:
        return None
    for column in aside:
        may_name_series = column.name not in keys and 1 < len(set(column.cells)) <= rows / LEAST_ROWS_PER_SERIES
        if may_name_series and len(set(zip(moments, column.cells))) > TOLD_APART_SHARE * rows:
            return column.name
    return None


def time_order(keys: Mapping[str, np.ndarray], notes: list[str]) -> np.ndarray | slice:
    """The index that puts the rows oldest first. With no keys, they stay as they are."""
    if not keys:
        return slice(None)
    names = " and ".join(map(repr, keys))
    stacked = np.array(list(keys.values()))
    _, places = np.unique(np.nan_to_num(stacked), axis=1, return_inverse=True)
    ranks = places.ravel().astype(float)
    ranks[np.isnan(stacked).any(0)] = np.nan

    direction = _direction(ranks)
    if direction > 0:
        return slice(None)
    if direction < 0:
        notes.append(f"By {names} the rows run from newest to oldest, so they were reversed.")
        return slice(None, None, -1)
    if np.isnan(ranks).any() or ranks.max() < SORTABLE_SHARE * (len(ranks) - 1):
        raise ValueError(
            f"{names} is out of order, and repeats or has gaps, so it does not give a time order; {_HOW_TO_SETTLE}"
        )
    notes.append(f"The rows were not in order of {names}, so they were reordered by it.")
    return np.argsort(ranks, kind="stable")
