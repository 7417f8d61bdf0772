"""Signs in a long record that its events mislead. Each caution is repeated with every answer of a model of them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import bdtrc

from .records import Record

LONGEST_LAG = 7
"""Another column's own peak is looked for up to this many steps beyond each end of the window: a week of days."""
CLEAR_LAG = 3.5
"""The values at a lag must pass the window's by this many standard errors. It is high, as fourteen lags are tried."""
LEAST_EVENTS_FOR_LAG = 8
"""With fewer, the standard error itself is too poorly known."""
GREATEST_SHARE = 0.1
"""This share of the events decides the tail, so a gap next to even one of them earns a caution."""
RARE_CHANCE = 0.001
"""Gaps next to the other events earn one only if so many would arise with less than this chance."""


def _values_at(x: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """A step before the record's start, or after its end, takes the value at that end."""
    return x[np.clip(steps, 0, len(x) - 1)]


def _clear_lag(x: np.ndarray, steps: np.ndarray, window: int) -> int | None:
    """The lag after the events at which `x` is highest on average, if it is clearly higher than within the window."""
    lags = np.arange(-window - LONGEST_LAG, window + LONGEST_LAG + 1)
    around = _values_at(x, steps[:, None] + lags)
    around = around[~np.isnan(around).any(1)]
    if len(around) < LEAST_EVENTS_FOR_LAG:
        return None
    means = around.mean(0)
    highest = means.argmax()
    highest_in_window = np.where(np.abs(lags) <= window, means, -np.inf).argmax()
    gains = around[:, highest] - around[:, highest_in_window]
    if gains.mean() > CLEAR_LAG * gains.std() / np.sqrt(len(gains)):
        return int(lags[highest])
    return None


def lag_cautions(record: Record, steps: np.ndarray, names: Sequence[str], column: int, window: int) -> list[str]:
    """One for each other column that tends to peak outside the window, as a river does some days after the rain."""
    cautions = []
    for other, name in enumerate(names):
        if other == column:
            continue
        lag = _clear_lag(record.values[:, other], steps, window)
        if lag is None:
            continue
        side = "after" if lag > 0 else "before"
        cautions.append(
            f"{name!r} tends to peak {record.steps_text(abs(lag))} {side} the event, outside the window, "
            f"so its values here are too low. Use --window {abs(lag)} or more."
        )
    return cautions


def beside_gaps(x: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """For each step, whether `x` lacks a value just before it or just after it."""
    return np.isnan(_values_at(x, steps - 1)) | np.isnan(_values_at(x, steps + 1))


def _gaps_follow_events(x: np.ndarray, steps: np.ndarray) -> bool:
    """Whether the gauge seems to fail in events: next to one of the greatest, or more often than chance explains."""
    highest_first = steps[np.argsort(-x[steps])]
    greatest = highest_first[: int(np.ceil(GREATEST_SHARE * len(steps)))]
    if beside_gaps(x, greatest).any():
        return True
    count = int(beside_gaps(x, steps).sum())
    if count == 0:
        return False
    chance_at_any_step = beside_gaps(x, np.flatnonzero(~np.isnan(x))).mean()
    chance_of_so_many = bdtrc(count - 1, len(steps), chance_at_any_step)
    return bool(chance_of_so_many < RARE_CHANCE)


def height_cautions(x: np.ndarray, steps: np.ndarray, name: str) -> list[str]:
    """Doubts about the heights of the events in their own column `x`."""
    cautions = []
    if _gaps_follow_events(x, steps):
        cautions.append(
            f"{name!r} has a gap next to {beside_gaps(x, steps).sum()} of its {len(steps)} events. If the gauge failed "
            "at their height, the answers are too low."
        )
    lowest = np.nanmin(x)
    flat_years = int(np.sum(x[steps] == lowest))
    if flat_years:
        cautions.append(
            f"In {flat_years} of the years {name!r} never rose above {lowest:g}. Such a year has no event, and its "
            "other values are those of an arbitrary day; peaks suit this record better."
        )
    return cautions
