"""Densities, conditional probabilities and samples of a joint model.

The margins take the values to logits. There a mass or a condition is a side of a box, whose probability the copula has.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logit

from ..copulas.boxes import log_box
from ..copulas.conditioning import Given
from ..copulas.distribution import check_inverting, model_of
from ..copulas.family import Copula
from ..copulas.floors import LARGEST_LOGIT
from ..copulas.model import Model
from ..copulas.scenarios import IMPOSSIBLE, logits_given
from ..copulas.tails import log_between
from ..support.seeds import Seed, generator
from .conditions import Conditions, condition_in_logits
from .margins import Margin


def by_margin(margins: Sequence[Margin], method: str, x: np.ndarray) -> np.ndarray:
    """The named method of each margin, on its own column of the points `x`, which have the shape (..., dim)."""
    return np.stack([getattr(margin, method)(x[..., j]) for j, margin in enumerate(margins)], axis=-1)


def _log_copula_density(model: Model, margins: Sequence[Margin], rows: np.ndarray, has_mass: np.ndarray) -> np.ndarray:
    """The copula's density at these rows. In a coordinate that has a mass, it is averaged over what the mass covers."""
    tops = by_margin(margins, "logits", rows)
    bottoms = by_margin(margins, "logits_before", rows) if has_mass.any() else tops
    is_interval = has_mass & (bottoms < tops)
    # An end of a margin's range is a value like any other, and must not read as an open end.
    points = tops.clip(-LARGEST_LOGIT, LARGEST_LOGIT)
    low = np.where(is_interval, bottoms, points).T
    high = np.where(is_interval, tops, points).T
    # The widths are taken from the same logits as the box, so that their rounding cancels.
    log_widths = np.where(is_interval.T, log_between(low, high), 0.0)
    return log_box(model, low, high) - log_widths.sum(0)


def log_density(model: Model, margins: Sequence[Margin], x: np.ndarray) -> np.ndarray:
    """The joint log-density at the points `x`. A coordinate that has a mass there counts by its probability."""
    rows = x.reshape(-1, len(margins))
    mass = by_margin(margins, "mass", rows)
    has_mass = mass > 0
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.where(has_mass, np.log(mass), by_margin(margins, "logpdf", rows)).sum(1)
    is_possible = np.isfinite(logs)
    logs[is_possible] += _log_copula_density(model, margins, rows[is_possible], has_mass[is_possible])
    return logs.reshape(x.shape[:-1])[()]


def chance_given(
    model: Model, margins: Sequence[Margin], x: np.ndarray, conditions: Conditions, above: bool
) -> np.ndarray:
    """P(X > x) if `above`, and else P(X <= x), in every coordinate at once and given the conditions.

    The conditions are a box. The answer is the probability of the part of it that is beyond x, over that of the whole.
    """
    limits = by_margin(margins, "logits", x).reshape(-1, model.dim).T
    least, most = conditions.logits.T[:, :, None]
    log_whole = log_box(model, least, most)
    if not log_whole[0] > -np.inf:
        raise ValueError(IMPOSSIBLE)

    # A column that is given exactly keeps its value, which either passes its limit or rules the event out.
    is_exact = conditions.is_exact[:, None]
    if above:
        low = np.where(is_exact, least, np.maximum(least, limits))
        high = np.broadcast_to(most, limits.shape)
        value_passes = least > limits
    else:
        low = np.broadcast_to(least, limits.shape)
        high = np.where(is_exact, most, np.minimum(most, limits))
        value_passes = least <= limits
    is_missing = np.isnan(limits).any(0)
    is_possible = np.where(is_exact, value_passes, low < high).all(0) & ~is_missing

    chances = np.where(is_missing, np.nan, 0.0)
    log_part = log_box(model, low[:, is_possible], high[:, is_possible])
    chances[is_possible] = np.exp(log_part - log_whole).clip(max=1)
    return chances.reshape(x.shape[:-1])[()]


def sample_rows(
    copula: Copula, margins: Sequence[Margin], names: Sequence[str], n: int, rng: Seed, given: Mapping[int, ArrayLike]
) -> np.ndarray:
    """`n` draws in the data's units, one a row. `given` has the conditions by the positions of their columns."""
    in_logits = {j: condition_in_logits(margins[j], names[j], value, n) for j, value in given.items()}
    known = Given.of(in_logits, n, (-np.inf, np.inf))
    if given and n:
        check_inverting(copula, n)
        logits = logits_given(model_of(copula), n, generator(rng), known).T
    else:
        logits = logit(copula.sample(n, rng))
    x = by_margin(margins, "at_logits", logits)
    for j in known.values:  # exactly as given, without the rounding of the way through the logits
        x[:, j] = given[j]
    return x
