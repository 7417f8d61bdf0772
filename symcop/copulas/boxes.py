"""The probability of a box, right in relative terms or refused. Its ends are logits, one coordinate a row.

A difference of cdfs comes first, where its error bound allows. Otherwise each coordinate is walked through its
interval given those before it, which multiplies chances and cancels nothing. That is done by quadrature for two
intervals, and by simulation for more.

Each way returns an array of (value and error, box) that holds the logs of both. It is called `found` throughout.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol, runtime_checkable

import numpy as np
from scipy.special import expit, log_expit, logit, logsumexp

from ..runtime.basics import PrecisionError
from .abilities import has
from .calculus import CHECKING_NODES, FINE_NODES, integrate
from .floors import LARGEST_LOGIT
from .model import RESOLUTION, Model
from .parts import parts_of
from .rotation import RotatedModel
from .sobol import SCRAMBLES, SIMULATED, STANDARD_ERRORS, fixed_scrambles, standard_error
from .tails import Tails, log_between

NARROW = 1e-5
"""Across an interval of fewer logits a difference loses more digits than taking its midpoint does."""

BY_QUADRATURE = 1e-8
BY_SIMULATION = 1e-3
"""The relative errors that the two ways of walking aim at. A difference of cdfs must be as good."""

MOST_DIFFERENCES = 10
"""The most coordinates for a difference of cdfs, which takes all 2^d corners of the box."""

SIMULATED_SIZES = (2**5, 2**8, 2**11, 2**14)
"""The points in each scramble, at each try. A narrow box needs only the first."""

POINTS_AT_A_TIME = 2**16
"""It bounds the memory that many boxes take."""

OPPOSITE_TAILS = 30.0
"""A point is held as u or as 1 - u, so doubles cannot place it beyond this on both sides at once."""

_PANELS = np.array([-40.0, -20, -10, -5, -2, 0, 2, 5, 10, 20, 40])
"""The edges of the first panels of a quadrature, in the logit of the place within the first interval."""


@runtime_checkable
class KnowsBoxes(Protocol):
    """Tails whose conditional laws are cheap in some orders only, and that therefore walk a box themselves."""

    def log_boxes(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """The logs of value and error, for ends in [0, 1]. Coordinates with equal ends count by their density."""


def log_density(model: Model, x: np.ndarray) -> np.ndarray:
    """The log-density of the model's first len(x) coordinates."""
    if len(x) < 2:
        return np.zeros(x.shape[1])
    x = x.clip(-LARGEST_LOGIT, LARGEST_LOGIT)
    if np.any((x.max(0) > OPPOSITE_TAILS) & (x.min(0) < -OPPOSITE_TAILS)):
        raise PrecisionError(
            "a point within 1e-13 of 0 in one column and of 1 in another is too extreme; take one nearer the centre"
        )
    return model.logpdf_at_logits(x)


@dataclass(frozen=True)
class _Boxes:
    """Boxes whose first coordinates are `known` exactly. The `ends` of the rest are (coordinate, low and high, box).

    Each `by_` method is a way to the probability of the rest, given what is known.
    """

    tails: Tails
    known: np.ndarray
    ends: np.ndarray

    def only(self, rows: np.ndarray) -> _Boxes:
        return replace(self, known=self.known[:, rows], ends=self.ends[:, :, rows])

    def by_orthant(self, above: np.ndarray) -> np.ndarray:
        """For boxes that are open on one side in every coordinate."""
        limits = np.where(above[:, None], self.ends[:, 0], self.ends[:, 1])
        return np.log(self.tails.orthant(limits, above.tolist()))

    def by_differences(self) -> np.ndarray:
        """The sum of the cdf over the corners, with a minus sign for each coordinate that is at its low end."""
        count = len(self.ends)
        sides = np.array(list(itertools.product((1, 0), repeat=count)))  # the top corner comes first
        corners = self.ends[np.arange(count), sides].transpose(1, 0, 2)
        cdfs = self.tails.orthant(corners.reshape(count, -1), [False] * count)
        values, errors = cdfs.reshape(2, len(sides), -1)
        signs = (-1.0) ** (count - sides.sum(1))
        value = np.maximum(signs @ values, 0)
        error = errors.sum(0) + RESOLUTION * values[0]
        return np.log([value, error])

    def _walked(self, places: np.ndarray) -> np.ndarray:
        """The log-chance of each interval in turn, on the path that `places` choose through all but the last."""
        x, logs = self.tails.walk(self.known, self.ends[:-1], places)
        low, high = self.tails.limits_of_next(x, self.ends[-1])
        return np.vstack([*logs, log_between(low, high)])

    def _log_noise(self, logs: np.ndarray) -> np.ndarray:
        """The error in a product of chances from the tails' own absolute error, which does most harm in the least."""
        all_but_the_least = np.sort(logs, axis=0)[1:]
        return np.log(self.tails.noise) + all_but_the_least.sum(0)

    def by_one_step(self) -> np.ndarray:
        """For a single interval, whose chance is a difference of its conditional law."""
        no_places = self.known[:0]
        logs = self._walked(no_places)
        return np.array([logs[0], self._log_noise(logs)])

    def by_quadrature(self) -> np.ndarray:
        """For two intervals: an integral over the logit of the place within the first."""

        def log_integrand(places: np.ndarray, rows: np.ndarray) -> np.ndarray:
            log_chance = self.only(rows)._walked(places[None]).sum(0)
            return log_chance + log_expit(places) + log_expit(-places)

        count = self.ends.shape[2]
        at_edges = log_integrand(np.tile(_PANELS, count), np.arange(count).repeat(len(_PANELS)))
        log_scale = np.nan_to_num(at_edges.reshape(count, -1).max(1), neginf=0.0)  # so that nothing underflows

        def integrand(places: np.ndarray, rows: np.ndarray) -> np.ndarray:
            return np.exp(np.minimum(log_integrand(places, rows) - log_scale[rows], LARGEST_LOGIT))

        scaled = integrate(integrand, np.tile(_PANELS, (count, 1)), BY_QUADRATURE)
        value, error = log_scale + np.log(scaled)
        through_the_middle = self._walked(np.zeros((1, count)))
        return np.array([value, np.logaddexp(error, self._log_noise(through_the_middle))])

    def by_simulation(self, size: int) -> np.ndarray:
        """For any number of intervals: a mean over walks, `size` in each scramble."""
        count = self.ends.shape[2]
        uniform = scrambled_points(len(self.ends) - 1, size)
        one_for_each_walk = self.only(np.arange(count).repeat(uniform.shape[1]))
        logs = one_for_each_walk._walked(np.tile(logit(uniform), count))
        return log_mean_and_error(logs.sum(0).reshape(count, -1), self._log_noise(logs).reshape(count, -1))


def scrambled_points(dim: int, size: int) -> np.ndarray:
    """`size` points of each scramble, one scramble after the other, as (coordinate, point)."""
    return fixed_scrambles(dim, size).reshape(dim, SCRAMBLES * size)


def log_mean_and_error(logs: np.ndarray, log_noise: np.ndarray) -> np.ndarray:
    """As `sobol.mean_and_error`, but in logs and for many means, since that of a box may be too small for a double.

    Each row of `logs` holds the log-weights at `scrambled_points`. `log_noise` holds the logs of their own errors,
    whose mean is added to the error of the simulation.
    """
    count, size = logs.shape
    by_scramble = logsumexp(logs.reshape(count, SCRAMBLES, -1), axis=2) - np.log(size / SCRAMBLES)
    value = logsumexp(by_scramble, axis=1) - np.log(SCRAMBLES)
    ratios = np.exp(by_scramble - value[:, None])
    relative_error = STANDARD_ERRORS * np.nan_to_num(standard_error(ratios.T))
    noise = logsumexp(log_noise, axis=1) - np.log(size)
    return np.array([value, np.logaddexp(value + np.log(relative_error), noise)])


def _doubtful(found: np.ndarray, tolerance: float, points_each: int) -> list[np.ndarray]:
    """The boxes whose relative error is too large, in batches that fit in memory."""
    value, error = found
    rows = np.flatnonzero(~(error <= value + np.log(tolerance)))
    size = max(POINTS_AT_A_TIME // points_each, 1)
    return [rows[first : first + size] for first in range(0, len(rows), size)]


def refined(simulated: Callable[[np.ndarray, int], np.ndarray], found: np.ndarray, tolerance: float) -> np.ndarray:
    """`found`, with each doubtful box replaced by `simulated(rows, size)`, at more points until it is good enough."""
    for size in SIMULATED_SIZES:
        for rows in _doubtful(found, tolerance, SCRAMBLES * size):
            found[:, rows] = simulated(rows, size)
    return found


def _given_the_known(boxes: _Boxes, cdf_is_costly: bool) -> np.ndarray:
    """The probability of the intervals, each box by the cheapest way that is good enough for it."""
    count, _, size = boxes.ends.shape
    if count == 1:
        return boxes.by_one_step()
    none_is_known = not len(boxes.known)
    open_below, open_above = np.isinf(boxes.ends).all(2).T
    if none_is_known and np.all(open_below | open_above):
        return boxes.by_orthant(above=~open_below)
    found = np.array([np.full(size, -np.inf), np.zeros(size)])  # 0 with an error of 1, so that all are in doubt
    if none_is_known and not cdf_is_costly and count <= MOST_DIFFERENCES:
        for rows in _doubtful(found, BY_QUADRATURE, points_each=2**count):
            found[:, rows] = boxes.only(rows).by_differences()
    if count > 2:
        return refined(lambda rows, points: boxes.only(rows).by_simulation(points), found, BY_SIMULATION)
    for rows in _doubtful(found, BY_QUADRATURE, points_each=(FINE_NODES + CHECKING_NODES) * len(_PANELS)):
        found[:, rows] = boxes.only(rows).by_quadrature()
    return found


def _by_own_method(model: Model, ends: np.ndarray) -> np.ndarray | None:
    """The answer of a model whose tails `KnowsBoxes`, and None for any other."""
    if isinstance(model, RotatedModel):
        is_flipped = np.array(model.flips)[:, None, None]
        return _by_own_method(model.base, np.where(is_flipped, -ends[:, ::-1], ends))
    tails = model.tails
    if not has(tails, KnowsBoxes):
        return None
    low, high = expit(ends).transpose(1, 0, 2)
    return tails.log_boxes(low, high)


def _of_part(model: Model, exact: list[int], wide: list[int], ends: np.ndarray) -> np.ndarray:
    """The density of the `exact` columns times the probability of the `wide` ones, for one part of a mixture."""
    known = ends[exact].mean(1)
    ordered = model.select([*exact, *wide])
    if wide:
        exact_ends = np.stack([known, known], axis=1)
        own = _by_own_method(ordered, np.concatenate([exact_ends, ends[wide]]))
        if own is not None:
            return own
    found = np.array([log_density(ordered, known), np.full(ends.shape[2], -np.inf)])
    possible = np.flatnonzero(found[0] > -np.inf)
    if wide and len(possible):
        boxes = _Boxes(ordered.tails, known, ends[wide]).only(possible)
        found[:, possible] = found[0, possible] + _given_the_known(boxes, ordered.cdf_is_costly)
    return found


def _of_like_boxes(
    model: Model, is_exact: np.ndarray, is_wide: np.ndarray, ends: np.ndarray, tolerance: float
) -> np.ndarray:
    """The log-probabilities of boxes of one kind, with each exact coordinate counted as an interval of width 1."""
    exact = np.flatnonzero(is_exact).tolist()
    widths = log_between(ends[:, 0], ends[:, 1]).mean(1)
    wide = sorted(np.flatnonzero(is_wide).tolist(), key=lambda j: widths[j])  # the tightest first leave least to chance
    if len(exact) + len(wide) < 2:
        return log_between(ends[wide, 0], ends[wide, 1]).sum(0)
    by_part = [np.log(weight) + _of_part(part, exact, wide, ends) for weight, part in parts_of(model)]
    value, error = np.logaddexp.reduce(by_part, axis=0)
    if not np.all(error <= np.maximum(value + np.log(tolerance), -LARGEST_LOGIT)):
        raise PrecisionError(
            f"this copula cannot resolve so small a probability to {tolerance:.0%}; "
            "take wider intervals, or a less extreme point"
        )
    return value


def log_box(model: Model, low: np.ndarray, high: np.ndarray, tolerance: float = SIMULATED) -> np.ndarray:
    """log P(low < U <= high). Coordinates whose ends are equal count by their density, as exact values."""
    boxes, back = np.unique(np.concatenate([low, high]), axis=1, return_inverse=True)
    ends = np.stack(np.split(boxes, 2), axis=1)
    low, high = ends[:, 0], ends[:, 1]
    logs = np.full(boxes.shape[1], -np.inf)
    with np.errstate(divide="ignore", invalid="ignore"):
        is_exact = high - low < NARROW
        is_possible = (high - low >= 0).all(0)
        # Boxes are of one kind if they are exact, open below and open above in the same coordinates.
        kinds = np.vstack([is_exact, np.isinf(low), np.isinf(high)])
        for kind in np.unique(kinds[:, is_possible], axis=1).T:
            rows = is_possible & (kind == kinds.T).all(1)
            exact, open_below, open_above = np.split(kind, 3)
            wide = ~exact & ~(open_below & open_above)
            logs[rows] = _of_like_boxes(model, exact, wide, ends[:, :, rows], tolerance)
    is_narrow = is_exact & (high > low)  # such an interval counts as the density at its middle, times its width
    logs += np.where(is_narrow, log_between(low, high), 0.0).sum(0)
    logs[np.isnan(boxes).any(0)] = np.nan
    return logs[back.ravel()]
