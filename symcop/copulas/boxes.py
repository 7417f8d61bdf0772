"""The probability of a box, right in relative terms or refused. Its ends are logits, one coordinate a row.

A difference of cdfs comes first, where its error bound allows. Otherwise each coordinate is walked through its
interval given those before it, which multiplies chances and cancels nothing. That is done by quadrature for two
intervals, and by simulation for more.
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
from .calculus import integrate
from .model import Model
from .parts import parts_of
from .rotation import RotatedModel
from .sobol import SCRAMBLES, SIMULATED, sobol_points
from .tails import Tails, log_between

NARROW = 1e-5
"""Across an interval of fewer logits a difference loses more digits than taking its midpoint does."""

BY_QUADRATURE = 1e-8
BY_SIMULATION = 1e-3
"""The relative errors that the two ways of walking aim at. A difference of cdfs must be as good."""

MOST_DIFFERENCES = 10
"""A box has two to this power corners."""

SIMULATED_SIZES = (2**5, 2**8, 2**11, 2**14)
"""Points in each scrambling. A narrow box needs only the first."""

POINTS_AT_A_TIME = 2**16

LOGIT_RANGE = 700.0
OPPOSITE_TAILS = 30.0
"""A point is held as u or as 1 - u, so doubles cannot place it beyond this on both sides at once."""

_PANELS = np.array([-40.0, -20, -10, -5, -2, 0, 2, 5, 10, 20, 40])


@runtime_checkable
class KnowsBoxes(Protocol):
    """Tails whose conditional laws are cheap in some orders only, and that therefore walk a box themselves."""

    def log_boxes(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """The logs of value and error, for ends in [0, 1]. Coordinates with equal ends count by their density."""


def log_density(model: Model, x: np.ndarray) -> np.ndarray:
    """Of the model's first len(x) coordinates."""
    x = x.clip(-LOGIT_RANGE, LOGIT_RANGE)
    if len(x) > 1 and np.any((x.max(0) > OPPOSITE_TAILS) & (x.min(0) < -OPPOSITE_TAILS)):
        raise PrecisionError(
            "a point within 1e-13 of 0 in one column and of 1 in another is too extreme; take one nearer the centre"
        )
    return model.logpdf_at_logits(x) if len(x) > 1 else np.zeros(x.shape[1])


@dataclass(frozen=True)
class _Boxes:
    """Boxes whose first coordinates are `known` exactly. The `ends` of the rest are (coordinate, low and high, box).

    Each way to their probability, given what is known, returns the logs of it and of its absolute error.
    """

    tails: Tails
    known: np.ndarray
    ends: np.ndarray

    def only(self, rows: np.ndarray) -> _Boxes:
        return replace(self, known=self.known[:, rows], ends=self.ends[:, :, rows])

    def by_orthant(self, above: np.ndarray) -> np.ndarray:
        limits = np.where(above[:, None], self.ends[:, 0], self.ends[:, 1])
        return np.log(self.tails.orthant(limits, above.tolist()))

    def by_differences(self) -> np.ndarray:
        count = len(self.ends)
        sides = np.array(list(itertools.product((1, 0), repeat=count)))
        corners = self.ends[np.arange(count), sides].transpose(1, 0, 2).reshape(count, -1)
        values, errors = self.tails.orthant(corners, [False] * count).reshape(2, len(sides), -1)
        signs = (-1.0) ** (count - sides.sum(1))
        return np.log([np.maximum(signs @ values, 0), errors.sum(0) + 1e-15 * values[0]])

    def _walked(self, shares: np.ndarray) -> np.ndarray:
        """The log-chance of each interval in turn, on the path that `shares` choose through all but the last."""
        x, logs = self.tails.walk(self.known, self.ends[:-1], shares)
        return np.vstack([*logs, log_between(*self.tails.limits_of_next(x, self.ends[-1]))])

    def _log_noise(self, logs: np.ndarray) -> np.ndarray:
        """What the tails' own absolute error does to a product of chances: most, through the least of them."""
        return np.log(self.tails.noise) + np.sort(logs, axis=0)[1:].sum(0)

    def by_one_step(self) -> np.ndarray:
        logs = self._walked(self.known[:0])
        return np.array([logs[0], self._log_noise(logs)])

    def by_quadrature(self) -> np.ndarray:
        def log_integrand(shares: np.ndarray, rows: np.ndarray) -> np.ndarray:
            return self.only(rows)._walked(shares[None]).sum(0) + log_expit(shares) + log_expit(-shares)

        count = self.ends.shape[2]
        pilot = log_integrand(np.tile(_PANELS, count), np.arange(count).repeat(len(_PANELS)))
        scale = np.nan_to_num(pilot.reshape(count, -1).max(1), neginf=0.0)  # so that nothing underflows

        def integrand(shares: np.ndarray, rows: np.ndarray) -> np.ndarray:
            return np.exp(np.minimum(log_integrand(shares, rows) - scale[rows], LOGIT_RANGE))

        value, error = scale + np.log(integrate(integrand, np.tile(_PANELS, (count, 1)), BY_QUADRATURE))
        return np.array([value, np.logaddexp(error, self._log_noise(self._walked(np.zeros((1, count)))))])

    def by_simulation(self, size: int) -> np.ndarray:
        count = self.ends.shape[2]
        uniform = scrambled_points(len(self.ends) - 1, size)
        logs = self.only(np.arange(count).repeat(uniform.shape[1]))._walked(np.tile(logit(uniform), count))
        return log_mean_and_error(logs.sum(0).reshape(count, -1), self._log_noise(logs).reshape(count, -1))


def scrambled_points(dim: int, size: int) -> np.ndarray:
    """`size` points of each scrambling, one after the other."""
    return np.hstack([sobol_points(dim, size, seed) for seed in range(SCRAMBLES)])


def log_mean_and_error(logs: np.ndarray, log_noise: np.ndarray) -> np.ndarray:
    """Of each row of log-weights at `scrambled_points`: five standard errors, and the mean of their own noise."""
    count, size = logs.shape
    each = logsumexp(logs.reshape(count, SCRAMBLES, -1), axis=2) - np.log(size / SCRAMBLES)
    value = logsumexp(each, axis=1) - np.log(SCRAMBLES)
    spread = np.nan_to_num(np.exp(each - value[:, None]).std(1, ddof=1))
    noise = logsumexp(log_noise, axis=1) - np.log(size)
    return np.array([value, np.logaddexp(value + np.log(5 * spread / SCRAMBLES**0.5), noise)])


def _doubtful(found: np.ndarray, tolerance: float, points_each: int) -> list[np.ndarray]:
    """The boxes whose error is too large, in batches that fit in memory."""
    rows = np.flatnonzero(~(found[1] <= found[0] + np.log(tolerance)))
    size = max(POINTS_AT_A_TIME // points_each, 1)
    return [rows[first : first + size] for first in range(0, len(rows), size)]


def refined(simulated: Callable[[np.ndarray, int], np.ndarray], found: np.ndarray, tolerance: float) -> np.ndarray:
    """`simulated(rows, size)` replaces the logs of value and error that were `found`, at more points each time."""
    for size in SIMULATED_SIZES:
        for rows in _doubtful(found, tolerance, SCRAMBLES * size):
            found[:, rows] = simulated(rows, size)
    return found


def _given_the_known(boxes: _Boxes, cdf_is_costly: bool) -> np.ndarray:
    count, _, size = boxes.ends.shape
    if count == 1:
        return boxes.by_one_step()
    open_below, open_above = np.isinf(boxes.ends).all(2).T
    if not len(boxes.known) and np.all(open_below | open_above):
        return boxes.by_orthant(~open_below)
    found = np.array([np.full(size, -np.inf), np.zeros(size)])
    if not len(boxes.known) and not cdf_is_costly and count <= MOST_DIFFERENCES:
        for rows in _doubtful(found, BY_QUADRATURE, 2**count):
            found[:, rows] = boxes.only(rows).by_differences()
    if count > 2:
        return refined(lambda rows, points: boxes.only(rows).by_simulation(points), found, BY_SIMULATION)
    for rows in _doubtful(found, BY_QUADRATURE, 21 * len(_PANELS)):
        found[:, rows] = boxes.only(rows).by_quadrature()
    return found


def _by_own_road(model: Model, ends: np.ndarray) -> np.ndarray | None:
    if isinstance(model, RotatedModel):
        return _by_own_road(model.base, np.where(np.array(model.flips)[:, None, None], -ends[:, ::-1], ends))
    tails = model.tails
    return tails.log_boxes(*expit(ends).transpose(1, 0, 2)) if has(tails, KnowsBoxes) else None


def _of_part(model: Model, exact: list[int], wide: list[int], ends: np.ndarray) -> np.ndarray:
    """The logs of the value and of its error."""
    known = ends[exact].mean(1)
    ordered = model.select([*exact, *wide])
    own = _by_own_road(ordered, np.concatenate([np.stack([known, known], axis=1), ends[wide]])) if wide else None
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
    """Their log-probabilities, with each exact coordinate counted as an interval of width 1."""
    exact = np.flatnonzero(is_exact).tolist()
    widths = log_between(ends[:, 0], ends[:, 1]).mean(1)
    wide = sorted(np.flatnonzero(is_wide).tolist(), key=lambda j: widths[j])  # the tightest first leave least to chance
    if len(exact) + len(wide) < 2:
        return log_between(ends[wide, 0], ends[wide, 1]).sum(0)
    by_part = [np.log(weight) + _of_part(part, exact, wide, ends) for weight, part in parts_of(model)]
    value, error = np.logaddexp.reduce(by_part, axis=0)
    if not np.all(error <= np.maximum(value + np.log(tolerance), -LOGIT_RANGE)):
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
        kinds = np.vstack([is_exact, np.isinf(low), np.isinf(high)])
        for kind in np.unique(kinds[:, is_possible], axis=1).T:
            rows = is_possible & (kind == kinds.T).all(1)
            exact, open_below, open_above = np.split(kind, 3)
            logs[rows] = _of_like_boxes(model, exact, ~exact & ~(open_below & open_above), ends[:, :, rows], tolerance)
    logs += np.where(is_exact & (high > low), log_between(low, high), 0.0).sum(0)
    return np.where(np.isnan(boxes).any(0), np.nan, logs)[back.ravel()]
