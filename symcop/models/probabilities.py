"""Densities and conditional chances of a joint model, as probabilities of boxes under its copula."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..copulas.boxes import log_box
from ..copulas.model import Model
from ..copulas.scenarios import IMPOSSIBLE
from ..copulas.tails import log_between
from .conditions import Conditions
from .events import by_margin
from .margins import Margin


def log_density(model: Model, margins: Sequence[Margin], x: np.ndarray) -> np.ndarray:
    """In a coordinate that has a mass at x, the log-probability."""
    rows = x.reshape(-1, len(margins))
    mass = by_margin(margins, "mass", rows)
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.where(mass > 0, np.log(mass), by_margin(margins, "logpdf", rows)).sum(1)
    possible = np.isfinite(logs)
    high = by_margin(margins, "logits", rows[possible])
    has_mass = mass[possible] > 0
    low = by_margin(margins, "logits_before", rows[possible]) if has_mass.any() else high
    is_wide = has_mass & (low < high)
    # An end of a margin's range is a value like any other, and must not read as an open end.
    exact = high.clip(-700, 700)
    low, high = np.where(is_wide, low, exact).T, np.where(is_wide, high, exact).T
    # Dividing by the widths leaves the copula's mean density, in which their rounding cancels.
    logs[possible] += log_box(model, low, high) - np.where(is_wide.T, log_between(low, high), 0.0).sum(0)
    return logs.reshape(x.shape[:-1])[()]


def chance_given(model: Model, logits: np.ndarray, above: bool, conditions: Conditions) -> np.ndarray:
    """Of every coordinate being above its logit, or else at or below it, where the conditions hold."""
    x = logits.reshape(-1, model.dim).T
    least, most = conditions.logits.T[:, :, None]
    whole = log_box(model, least, most)
    if not whole[0] > -np.inf:
        raise ValueError(IMPOSSIBLE)
    is_exact = conditions.is_exact[:, None]
    low = np.where(above & ~is_exact, np.maximum(least, x), least)
    high = np.where(above | is_exact, most, np.minimum(most, x))
    possible = np.where(is_exact, (least > x) == above, low < high).all(0)
    found = np.where(np.isnan(x).any(0), np.nan, 0.0)
    possible &= ~np.isnan(found)
    found[possible] = np.exp(log_box(model, low[:, possible], high[:, possible]) - whole).clip(max=1)
    return found.reshape(logits.shape[:-1])[()]
