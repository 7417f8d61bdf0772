"""The chance that C(U) exceeds a level w, above two columns, from draws that are led into that region.

Each coordinate is drawn above the least value that still leaves C above w, and the draw is weighed by the chance of
that. Where the cdf is itself a simulation, each is drawn above w, and the cdf is counted on other draws afterwards.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from ..support.checks import NotApplicable
from .floors import TINY
from .level_curves import logits_of_cdf
from .model import Model
from .parts import draws_in_one_order, parts_of
from .pushing import fixed_sample, thinned, upper_tail_draws
from .quick_tails import CountedTails, QuickTails
from .secants import secant_root
from .sobol import sobol_points
from .tails import Tails

LED_DRAWS = 2**11
STEPPED_DRAWS = 2**14
COUNTED_DRAWS = 2**15
"""For an answer that is good to about 1%."""

ROUGH_THINNING = 8
LEAST_OF_PART = 32
UNLED_FACTOR = 16
"""A vine cannot be led, and most of its draws are lost."""

FEW_POINTS = 100
"""Discrete margins leave so few distinct draws that each can have a simulated cdf of its own."""

SAME_LEVEL = 1e-7
"""Two values of 1 - C that are this close in relative terms are a tie."""

FAR = 700.0

LEAST_EFFECTIVE = 20
"""With fewer draws that count, the answer could be off by half."""

QUICK_LEVELS = 18.0
"""Up to so many logits, plain doubles place the region far better than the draws fill it."""

SEED = 9
"""Any but those of the counted draws, which the led ones must not repeat."""


def _tails_at(model: Model, level: float) -> Tails:
    return QuickTails(model) if level < QUICK_LEVELS else model.tails


def _least_next(tails: Tails, known: np.ndarray, level: float) -> np.ndarray:
    """The next coordinate at which the cdf of those so far falls to the level."""
    count = len(known)
    lowest = np.full(known.shape[1], level)
    leading = tails.select(range(count + 1))

    def gap(x: np.ndarray, rows: np.ndarray) -> np.ndarray:
        points = np.vstack([known[:, rows], x])
        return logits_of_cdf(leading, points, np.full(len(rows), level > 0)) - level

    # Taking one more coordinate lowers the cdf by at most that coordinate's own tail.
    spent = tails.select(range(count)).any_above(known) if count > 1 else expit(-known[0])
    highest = -logit((expit(-level) - spent).clip(1e-9 * expit(-level), 1 - 1e-9))
    return secant_root(gap, lowest, np.maximum(highest, level) + 1e-6, 1e-4)


def _led_draws(part: Model, least: np.ndarray, region: Tails | None, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Draws with every coordinate above its `least`, and their shares. With a `region`, its cdf is above them too."""
    if draws_in_one_order(part):
        x = fixed_sample(part, UNLED_FACTOR * count)
        x = x[:, (x > least[:, None]).all(0)]
        return x, np.full(x.shape[1], 1 / (UNLED_FACTOR * count))
    tails = _tails_at(part, least.max())
    x = np.empty((0, count))
    logs = np.zeros(count)
    for level, shares in zip(least.tolist(), logit(sobol_points(part.dim, count, SEED))):
        low = _least_next(region, x, level) if region and len(x) else np.full(count, level)
        x, log = tails.walk(x, np.array([[low, np.full(count, np.inf)]]), shares[None])
        logs += log[0]
    return x, np.exp(logs) / count


def _draws_of_parts(model: Model, least: np.ndarray, region: Tails | None, count: int) -> tuple[np.ndarray, np.ndarray]:
    draws, shares = [], []
    for weight, part in parts_of(model):
        x, share = _led_draws(part, least, region, thinned(count, weight, LEAST_OF_PART))
        draws.append(x)
        shares.append(weight * share)
    return np.hstack(draws), np.concatenate(shares)


def _any_above(model: Model, x: np.ndarray, level: float, count: int) -> np.ndarray:
    """1 - C at points that are nowhere below the level."""
    distinct, back = np.unique(x, axis=1, return_inverse=True)
    if not model.cdf_is_costly:
        tails = _tails_at(model, level)
    elif distinct.shape[1] <= FEW_POINTS:
        tails = model.tails
    else:
        tails = CountedTails(*upper_tail_draws(parts_of(model), float(expit(-level)), 1.0, count))
    return tails.any_above(distinct.clip(-FAR, FAR))[back.ravel()] if x.size else np.empty(0)


def _total(shares: np.ndarray, dim: int) -> float:
    scaled = shares / shares.max(initial=TINY)
    if scaled.sum() ** 2 < LEAST_EFFECTIVE * max((scaled**2).sum(), 1.0):
        raise NotApplicable(
            f"this Kendall period of {dim} columns is simulated, and too few draws reach so far; "
            'use the kind "and" or "or", or a shorter period'
        )
    return float(shares.sum())


def beyond_level_region(model: Model, level: float, rough: bool) -> float:
    """P(C(U) > w) at the logit of w."""
    thinning = ROUGH_THINNING if rough else 1
    least = np.full(model.dim, level)
    if not model.cdf_is_costly:
        return _total(_draws_of_parts(model, least, _tails_at(model, level), LED_DRAWS // thinning)[1], model.dim)
    x, shares = _draws_of_parts(model, least, None, 2 * LED_DRAWS // thinning)
    return _total(shares[_any_above(model, x, level, COUNTED_DRAWS // thinning) < expit(-level)], model.dim)


@dataclass(frozen=True)
class Steps:
    """What margins with masses do to the coordinates of a draw."""

    snap: Callable[[np.ndarray], np.ndarray]
    """It moves draws, one a row, to the logits of the values that the margins give them."""
    least: np.ndarray
    """By column, the logit below which a draw cannot snap to the level or beyond."""
    counts_ties: bool
    """Whether a draw that lands on the level itself is beyond it."""


def beyond_stepped_level(model: Model, level: float, steps: Steps, rough: bool) -> float:
    """As `beyond_level_region`, for the joint cdf of margins with masses, which is not the copula's at a draw."""
    thinning = ROUGH_THINNING if rough else 1
    count = 2 * LED_DRAWS if draws_in_one_order(model) else STEPPED_DRAWS
    x, shares = _draws_of_parts(model, steps.least, None, count // thinning)
    limit = expit(-level) * (1 + SAME_LEVEL if steps.counts_ties else 1 - SAME_LEVEL)
    is_beyond = _any_above(model, steps.snap(x.T).T, level, COUNTED_DRAWS // thinning) < limit
    return _total(shares[is_beyond], model.dim)
