"""Putting rows in time order, which returns and filters need."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from .cells import number_in
from .columns import Column
from .dates import ORDER_OF_A_YEAR
from .roles import DATES, ROW_NUMBERS, is_named, is_named_for_time

UNITS = (
    "year|yyyy|yy|yr|jahr|annee|ano|anno|年|年份",
    "quarter|qtr|month|mm|mo|mon|mth|monat|mois|mes|月",
    "week|woche",
    "day|dd|dy|doy|tag|jour|dia|日",
    "hour|hh|hr",
)

CLEARLY_LONGER = 3
"""Of two readings of 01/02/03, one loses if it spreads the dates over this many times as long."""

FIRST_DATE = 1000 * ORDER_OF_A_YEAR
"""The order of any date is larger."""

LAST_CLOCK = 1.5
"""In days. A time of day stays below this in any zone."""

_SETTLE = "say how the rows run with --time-order oldest-first or --time-order newest-first"


def _direction(times: np.ndarray) -> int:
    steps = np.diff(times[~np.isnan(times)])
    return 1 if np.all(steps >= 0) else -1 if np.all(steps <= 0) else 0


def _span(times: np.ndarray) -> float:
    return float(np.nanmax(times) - np.nanmin(times))


def _one_reading(name: str, found: list[np.ndarray]) -> np.ndarray:
    """01/02/03 has three readings. One that runs one way wins; else the most compact, if it is clearly so."""
    found = [times for times in found if _direction(times)] or found
    best, *others = sorted(found, key=_span)
    for other in others:
        is_same_order = np.array_equal(np.argsort(other, kind="stable"), np.argsort(best, kind="stable"))
        if _span(other) < CLEARLY_LONGER * _span(best) and not is_same_order:
            raise ValueError(f"the dates in {name!r} can be read in two ways; set --date-order to dmy, mdy or ymd")
    return best


def _times_in(column: Column, role: str, date_order: str | None) -> np.ndarray | None:
    if column.is_numeric:
        values = np.array([number_in(cell) for cell in column.cells], dtype=float)
        return values if role in (DATES, ROW_NUMBERS) else None
    found = [times.order for times in column.readings(date_order)]
    if not found:
        return None
    are_numbered_labels = len(found) == 1 and not np.any(found[0] % 1) and np.nanmax(found[0]) < FIRST_DATE
    if are_numbered_labels and not is_named_for_time(column.name):  # such as "Gauge 12"
        return None
    return _one_reading(column.name, found)


def time_keys(aside: Sequence[Column], roles: Mapping[str, str], date_order: str | None) -> dict[str, np.ndarray]:
    """The columns that date each row, the coarsest first. Row numbers count only if nothing else does."""
    times = {c.name: t for c in aside if (t := _times_in(c, roles.get(c.name, ""), date_order)) is not None}
    dated = {name: t for name, t in times.items() if roles.get(name) != ROW_NUMBERS}
    units = [name for words in UNITS for name in dated if is_named(name, words)]
    clocks = [name for name, t in dated.items() if np.nanmax(t) < LAST_CLOCK and name not in units]
    whole = [name for name in dated if name not in (*units, *clocks)]
    unread = [c.name for c in aside if c.present and not c.is_numeric and is_named_for_time(c.name)]
    if unread and not dated:
        raise ValueError(f"the dates in {unread[0]!r} cannot be read; {_SETTLE}")
    chosen = [*(whole[:1] or units), *clocks[:1]] or list(times)[:1]
    return {name: times[name] for name in chosen}


def long_format_key(keys: Mapping[str, np.ndarray], aside: Sequence[Column]) -> str | None:
    """The column that tells apart several series which are stacked over the same dates."""
    moments = list(zip(*(times.tolist() for times in keys.values())))
    if len(set(moments)) > 0.75 * len(moments):
        return None
    for column in aside:
        stacked = column.name not in keys and 1 < len(set(column.cells)) <= len(moments) / 3
        if stacked and len(set(zip(moments, column.cells))) > 0.98 * len(moments):
            return column.name
    return None


def time_order(keys: Mapping[str, np.ndarray], notes: list[str]) -> np.ndarray | slice:
    if not keys:
        return slice(None)
    named = " and ".join(map(repr, keys))
    stack = np.array(list(keys.values()))
    ranks = np.unique(np.nan_to_num(stack), axis=1, return_inverse=True)[1].ravel().astype(float)
    ranks[np.isnan(stack).any(0)] = np.nan
    if (direction := _direction(ranks)) < 0:
        notes.append(f"By {named} the rows run from newest to oldest, so they were reversed.")
    if direction:
        return slice(None, None, direction)
    if np.isnan(ranks).any() or ranks.max() < 0.9 * (len(ranks) - 1):
        raise ValueError(
            f"{named} is out of order, and repeats or has gaps, so it does not give a time order; {_SETTLE}"
        )
    notes.append(f"The rows were not in order of {named}, so they were reordered by it.")
    return np.argsort(ranks, kind="stable")
