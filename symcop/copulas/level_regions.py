"""The one simulation of a Kendall tail, P(C(U) > w), for copulas that have no formula or quadrature for it.

A *level* is the logit of w. Few plain draws would reach a high one, so the draws are *led* there: each coordinate is
drawn above the least value that still leaves C above w, and the draw's *share* is the chance of that. Where the cdf
is itself a simulation, each coordinate is only drawn above w, and the cdf is counted on other draws afterwards.

`simulated.SimulatedKendall` is for another job: the whole distribution of C(U) at once, without its far tail.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from ..support.checks import NotApplicable
from .floors import LARGEST_LOGIT, TINY
from .level_curves import logits_of_cdf
from .model import Model
from .parts import draws_in_one_order, parts_of
from .pushing import fixed_sample, thinned, upper_tail_draws
from .quick_tails import CountedTails, QuickTails
from .secants import secant_root
from .sobol import sobol_points
from .tails import Tails

LED_DRAWS = 2**11
FILTERED_DRAWS = 2**12
STEPPED_DRAWS = 2**14
COUNTED_DRAWS = 2**15
"""The draws for an answer that is good to about 1%: where all are led into the region, where some then fall outside
it, and where margins with masses lose still more. The last number is of the draws on which a costly cdf is counted."""

ROUGH_THINNING = 8
"""A rough answer takes this many times fewer draws."""

LEAST_OF_PART = 32
"""However light a part of a mixture is, it gets this many draws."""

UNLED_FACTOR = 16
"""A vine cannot be led, and most of its draws are lost. It takes this many times more."""

FEW_POINTS = 100
"""Discrete margins may leave so few distinct draws that each can have a simulated cdf of its own."""

SAME_LEVEL = 1e-7
"""Two values of 1 - C that are this close in relative terms are a tie."""

LEAST_EFFECTIVE = 20
"""With fewer draws that count, the answer could be off by half."""

QUICK_LEVELS = 18.0
"""Up to this level, plain doubles place the edge of the region far better than the draws fill it."""

LEAST_ROOM = 1e-9
BRACKET_MARGIN = 1e-6
"""These keep the bracket round the region's edge finite, and of some width, where rounding would leave it neither."""

EDGE_TOLERANCE = 1e-4
"""In logits. Misplacing the edge by this much moves a share by 0.01%, far less than the draws' own error."""

SEED = 9
"""The scramble of the led draws. They must not repeat the counted draws, whose seeds count up from 0."""


@dataclass(frozen=True)
class Steps:
    """What margins with masses do to the coordinates of a draw."""

    snap: Callable[[np.ndarray], np.ndarray]
    """It moves draws, one a row, to the logits of the values that the margins give them."""
    least: np.ndarray
    """By column, the logit below which a draw cannot snap to the level or beyond."""
    counts_ties: bool
    """Whether a draw that lands on the level itself is beyond it."""


def _tails_at(model: Model, level: float) -> Tails:
    return QuickTails(model) if level < QUICK_LEVELS else model.tails


def _least_next(tails: Tails, known: np.ndarray, level: float) -> np.ndarray:
    """For each draw, the next coordinate at which the cdf of all its coordinates so far falls to the level."""
    count, draws = known.shape
    with_next = tails.select(range(count + 1))

    def gap(x: np.ndarray, rows: np.ndarray) -> np.ndarray:
        points = np.vstack([known[:, rows], x])
        return logits_of_cdf(with_next, points, is_high=np.full(len(rows), level > 0)) - level

    # One more coordinate lowers the cdf by at most its own upper tail, so a tail that fits in the room left is safe.
    allowed = expit(-level)
    spent = tails.select(range(count)).any_above(known) if count > 1 else expit(-known[0])
    room = (allowed - spent).clip(LEAST_ROOM * allowed, 1 - LEAST_ROOM)
    highest = np.maximum(-logit(room), level) + BRACKET_MARGIN
    return secant_root(gap, np.full(draws, level), highest, EDGE_TOLERANCE)


def _led_draws(part: Model, least: np.ndarray, region: Tails | None, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Draws with each coordinate above its `least`, and their shares. The cdf of `region` is kept above that too."""
    if draws_in_one_order(part):
        x = fixed_sample(part, UNLED_FACTOR * count)
        x = x[:, (x > least[:, None]).all(0)]
        return x, np.full(x.shape[1], 1 / (UNLED_FACTOR * count))
    tails = _tails_at(part, least.max())
    x = np.empty((0, count))
    log_chance = np.zeros(count)
    high = np.full(count, np.inf)
    for level, places in zip(least.tolist(), logit(sobol_points(part.dim, count, SEED))):
        low = _least_next(region, x, level) if region and len(x) else np.full(count, level)
        x, logs = tails.walk(x, np.array([[low, high]]), places[None])
        log_chance += logs[0]
    return x, np.exp(log_chance) / count


def _draws_of_parts(model: Model, least: np.ndarray, region: Tails | None, count: int) -> tuple[np.ndarray, np.ndarray]:
    """As `_led_draws`, from each part of a mixture."""
    draws = []
    shares = []
    for weight, part in parts_of(model):
        x, share = _led_draws(part, least, region, thinned(count, weight, LEAST_OF_PART))
        draws.append(x)
        shares.append(weight * share)
    return np.hstack(draws), np.concatenate(shares)


def _any_above(model: Model, x: np.ndarray, level: float, count: int) -> np.ndarray:
    """1 - C at points that are nowhere below the level. A costly cdf is counted on `count` draws."""
    if not x.size:
        return np.empty(0)
    distinct, back = np.unique(x, axis=1, return_inverse=True)
    if not model.cdf_is_costly:
        tails = _tails_at(model, level)
    elif distinct.shape[1] <= FEW_POINTS:
        tails = model.tails
    else:
        draws, shares = upper_tail_draws(parts_of(model), start=float(expit(-level)), rate=1.0, count=count)
        tails = CountedTails(draws, shares)
    return tails.any_above(distinct.clip(-LARGEST_LOGIT, LARGEST_LOGIT))[back.ravel()]


def _total(shares: np.ndarray, dim: int) -> float:
    """The sum of the shares, unless it rests on too few of them."""
    scaled = shares / shares.max(initial=TINY)
    effective_draws = scaled.sum() ** 2 / max((scaled**2).sum(), 1.0)
    if effective_draws < LEAST_EFFECTIVE:
        raise NotApplicable(
            f"this Kendall period of {dim} columns is simulated, and too few draws reach so far; "
            'use the kind "and" or "or", or a shorter period'
        )
    return float(shares.sum())


def beyond_level_region(model: Model, level: float, rough: bool, steps: Steps | None = None) -> float:
    """P(C(U) > w) at the logit of w. With `steps`, C is taken at the point to which the margins snap U."""
    thinning = ROUGH_THINNING if rough else 1
    least = np.full(model.dim, level) if steps is None else steps.least
    if steps is None and not model.cdf_is_costly:
        _, shares = _draws_of_parts(model, least, _tails_at(model, level), LED_DRAWS // thinning)
        return _total(shares, model.dim)

    count = FILTERED_DRAWS if steps is None or draws_in_one_order(model) else STEPPED_DRAWS
    x, shares = _draws_of_parts(model, least, None, count // thinning)
    limit = expit(-level)
    if steps is not None:
        x = steps.snap(x.T).T
        limit *= 1 + SAME_LEVEL if steps.counts_ties else 1 - SAME_LEVEL
    is_beyond = _any_above(model, x, level, COUNTED_DRAWS // thinning) < limit
    return _total(shares[is_beyond], model.dim)
