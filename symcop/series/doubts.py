"""Signs in a long record that its events mislead. Each caution goes with every answer of a model of them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import bdtrc

from ..data.timing import DAY
from .records import Record

LONGEST_LAG = 7
"""Steps on each side of an event, within which another column's own peak is looked for."""
CLEAR_LAG = 3.5
"""Standard errors by which the values at a lag must pass the window's. Fourteen lags are tried."""
LEAST_FOR_LAG = 8
OFF_SEASON = 0.1
"""A time of year is out of season if it has values less than this share as often as the usual time does."""
LEAST_OFF_SEASON = 0.05
LEAST_YEARS_FOR_SEASON = 3
GREATEST_SHARE = 0.1
RARE_CHANCE = 0.001
"""Gaps are doubted next to this share of the events, which decide the tail, or next to more than chance explains."""


def season_share(record: Record, is_known: np.ndarray) -> float:
    """The share of each year in which the marked steps come; 1 unless the same part of every year lacks them."""
    if record.dates is None or record.step is None or (record.years(len(is_known)) or 0) < LEAST_YEARS_FOR_SEASON:
        return 1.0
    unit = "D" if record.step.seconds < 2 * DAY else "M"
    parts = (record.dates.astype(f"datetime64[{unit}]") - record.dates.astype("datetime64[Y]")).astype(np.intp)
    steps = np.bincount(parts)
    shares = np.bincount(parts, is_known)[steps > 0] / steps[steps > 0]
    off = float(np.mean(shares < OFF_SEASON * np.median(shares[shares > 0])))
    return 1 - off if off >= LEAST_OFF_SEASON else 1.0


def _clear_lag(x: np.ndarray, steps: np.ndarray, window: int) -> int | None:
    """Where outside the window a column is clearly higher, on average, than at any one step inside it."""
    lags = np.arange(-window - LONGEST_LAG, window + LONGEST_LAG + 1)
    near = x[np.clip(steps[:, None] + lags, 0, len(x) - 1)]
    near = near[~np.isnan(near).any(1)]
    if len(near) < LEAST_FOR_LAG:
        return None
    means = near.mean(0)
    inside = np.where(np.abs(lags) <= window, means, -np.inf).argmax()
    gains = near[:, means.argmax()] - near[:, inside]
    return int(lags[means.argmax()]) if gains.mean() > CLEAR_LAG * gains.std() / np.sqrt(len(gains)) else None


def lag_cautions(record: Record, steps: np.ndarray, names: Sequence[str], column: int, window: int) -> list[str]:
    found = []
    for other, name in enumerate(names):
        lag = None if other == column else _clear_lag(record.values[:, other], steps, window)
        if lag:
            found.append(
                f"{name!r} tends to peak {record.steps_text(abs(lag))} {'after' if lag > 0 else 'before'} the event, "
                f"outside the window, so its values here are too low. Use --window {abs(lag)} or more."
            )
    return found


def beside_gaps(x: np.ndarray, steps: np.ndarray) -> np.ndarray:
    return np.isnan(x[np.clip([steps - 1, steps + 1], 0, len(x) - 1)]).any(0)


def height_cautions(x: np.ndarray, steps: np.ndarray, name: str) -> list[str]:
    found = []
    greatest = steps[np.argsort(-x[steps])[: int(np.ceil(GREATEST_SHARE * len(steps)))]]
    hidden = int(beside_gaps(x, steps).sum())
    by_chance = beside_gaps(x, np.flatnonzero(~np.isnan(x))).mean()
    if beside_gaps(x, greatest).any() or (hidden and bdtrc(hidden - 1, len(steps), by_chance) < RARE_CHANCE):
        found.append(
            f"{name!r} has a gap next to {hidden} of its {len(steps)} events. If the gauge failed at their height, "
            "the answers are too low."
        )
    flat = int(np.sum(x[steps] == np.nanmin(x)))
    if flat:
        found.append(
            f"In {flat} of the years {name!r} never rose above {np.nanmin(x):g}. Such a year has no event, and its "
            "other values are those of an arbitrary day; peaks suit this record better."
        )
    return found
