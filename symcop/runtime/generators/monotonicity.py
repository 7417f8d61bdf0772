"""Whether the derivatives of psi alternate in sign, so that D_k = (-1)^k psi^(k) >= 0 up to the order d.

The signs of the recurrence may prove it. Otherwise it is checked on a grid of t, in mpmath where doubles cannot tell,
and between the points of the grid where D_d dips towards 0.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from ..arithmetics.context import mp
from ..arithmetics.logscale import from_log
from ..arithmetics.signs import is_surely_negative, sign_is_sure
from ..basics import LARGEST_EXPONENT, SIGN_MARGIN, PrecisionError
from ..checked.settling import ZERO_DIGITS, first_settled
from ..derivatives.recurrence import Terms
from ..searches import negative_near
from .generator import Generator
from .precise import PreciseGenerator

CLEAR_OF_LOG_END = 1e-6
"""Signs are read no nearer than this in log t to the end of psi, where the derivatives vanish or jump."""

_EARLY_ORDERS = (6, 30)
"""The cost grows with the square of the order, so the search stops at these if every parameter value has failed."""

_CENTRAL_LOG = 6
"""A formula that cannot be evaluated within this size of log t is undefined. Farther out it may only be cancelling."""

_MOSTLY_UNSURE = 0.9
"""If doubles leave a sign in doubt at more than this share of the grid, even a quick check asks mpmath."""

_QUICK_POINTS = 2
_THOROUGH_POINTS = 8
_HIGHEST_THOROUGH_DIM = 100
"""How many points go to mpmath. Each costs O(d^2), so in high dimensions a thorough check takes few as well."""

_HIGHEST_DIP_DIM = 30
"""Above this dimension, the sign of a derivative is judged on the grid alone."""

_DIP_SHARE = 0.9
_MOST_DIPS = 3
"""A local minimum below this share of its higher neighbour is a dip, and so many of the lowest are searched."""


class Failure(NamedTuple):
    """For each parameter value, the lowest dimension that fails, or dim + 1 for none, and the t that shows it."""

    dim: np.ndarray
    t: np.ndarray

    def or_lower(self, other: Failure) -> Failure:
        """Whichever of the two rules out the lower dimension. This one wins a tie."""
        is_lower = other.dim < self.dim
        return Failure(np.where(is_lower, other.dim, self.dim), np.where(is_lower, other.t, self.t))


def no_failure(count: int, dim: int) -> Failure:
    return Failure(np.full(count, dim + 1), np.zeros(count))


def signs_prove(generator: Generator, terms: Terms) -> np.ndarray:
    """For each parameter value, whether all pieces, and all steps times their weights, are positive.

    They then stay so as t grows, and every derivative of a strict generator is a sum of positive terms.
    """
    is_proved = generator.log_end[:, 0] == np.inf
    if generator.by_series:
        return np.zeros_like(is_proved)
    for sign, log, error in terms.pieces:
        is_proved = is_proved & np.all((sign > 0) & sign_is_sure(log, error), axis=-1)
    for column, (sign, log, error) in enumerate(terms.steps):
        is_positive = generator.weights.value[:, column] * sign >= 0
        is_proved = is_proved & np.all(is_positive & sign_is_sure(log, error), axis=(0, 2))
    return is_proved


class _GridSigns(NamedTuple):
    """What doubles found, and as (parameter value, point), where some sign is in doubt and where some value is NaN."""

    failure: Failure
    is_unsure: np.ndarray
    is_undefined: np.ndarray


def _signs_on_grid(generator: Generator, terms: Terms, log_t: np.ndarray, dim: int) -> _GridSigns:
    """The lowest order that is surely negative somewhere on the grid, with the offending t that is nearest to 1."""
    rows = np.arange(len(log_t))
    failing, where = no_failure(len(log_t), dim)
    for order in [early for early in _EARLY_ORDERS if early < dim] + [dim]:
        sign, log, error, _ = np.broadcast_arrays(*generator.derivatives(terms, order), log_t)
        is_negative = is_surely_negative(sign, log, error)
        is_new = is_negative.any((0, 2)) & (failing > dim)
        lowest = is_negative.any(2).argmax(0)
        point = np.where(is_negative[lowest, rows], np.abs(log_t), np.inf).argmin(1)
        failing = np.where(is_new, lowest + 1, failing)
        where = np.where(is_new, np.exp(log_t[rows, point]), where)
        if np.all(failing <= dim):
            break
    is_zero = (log == -np.inf) & (error == 0)
    is_sure = sign_is_sure(log, error) | is_zero
    return _GridSigns(Failure(failing, where), ~is_sure.all(0), np.isnan(log).any(0))


def _first_negative(precise: PreciseGenerator, log_t: float, dim: int) -> int:
    """The lowest order that is surely negative, or dim + 1. It raises while more digits might decide a sign."""
    for order, ball in enumerate(precise.derivative_balls(mp.exp(log_t), dim), 1):
        if ball.mid < -SIGN_MARGIN * ball.radius:
            return order
        if not ball.mid >= SIGN_MARGIN * ball.radius and mp.dps < ZERO_DIGITS:
            raise PrecisionError("the derivative cancels at this precision")
    return dim + 1


def _precise_failure(precise: PreciseGenerator, log_t: np.ndarray, dim: int, count: int) -> tuple[int, float]:
    """The first failing order that mpmath finds at `count` points spread evenly among these, and its t."""
    distinct = np.unique(log_t)
    positions = np.linspace(0, len(distinct) - 1, count + 2)[1:-1]
    chosen = distinct[np.unique(positions.round().astype(int))]
    for x in sorted(chosen.tolist(), key=abs):
        try:
            order = first_settled(partial(_first_negative, precise, x, dim), precise.least_digits, 2 * ZERO_DIGITS)
        except PrecisionError:
            order = 1 if abs(x) < _CENTRAL_LOG else dim + 1
        if order <= dim:
            return order, float(np.exp(min(x, LARGEST_EXPONENT)))
    return dim + 1, 0.0


def _dips_between(generator: Generator, log_t: np.ndarray, dim: int) -> tuple[np.ndarray, np.ndarray]:
    """For each parameter value, whether D_dim is negative between the points of the grid, and at which t.

    It is the first to change sign as a parameter leaves its valid range. Divided by D_(dim-1), it varies slowly.
    """

    def height(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        t = from_log(np.minimum(points[0], generator.log_end - CLEAR_OF_LOG_END))
        signs, logs, errors = np.broadcast_arrays(*generator.derivatives(generator.terms(t), dim))
        ratio = signs[-1] * np.exp(logs[-1] - logs[-2])
        return np.where(errors[-1] < 1, ratio, np.nan), is_surely_negative(signs[-1], logs[-1], errors[-1])

    grid = np.sort(log_t, axis=1)
    heights, _ = height(grid[None])
    left = heights[:, :-2]
    middle = heights[:, 1:-1]
    right = heights[:, 2:]
    is_dip = (middle < left) & (middle <= right) & (middle < _DIP_SHARE * np.fmax(left, right))
    if not is_dip.any():
        return np.zeros(len(grid), dtype=bool), np.zeros(len(grid))
    count = min(is_dip.sum(1).max(), _MOST_DIPS)
    lowest = np.argsort(np.where(is_dip, middle, np.inf), axis=1)[:, :count]
    before, centres, after = (np.take_along_axis(grid, lowest + shift, 1) for shift in range(3))
    widths = np.maximum(centres - before, after - centres)
    found, where = negative_near(height, centres[None], widths[None])
    return found, np.exp(where[0])


def failing_signs(
    generator: Generator, terms: Terms, log_t: np.ndarray, dim: int, *, is_undecided: np.ndarray, thorough: bool
) -> Failure:
    """The lowest order k <= dim at which D_k is negative, given the `terms` on a grid `log_t`.

    The costlier searches are made only for parameter values that are still `is_undecided`. Signs that doubles leave in
    doubt go to mpmath always if `thorough`, and otherwise only where they are many, or the formula seems undefined.
    """
    (failing, where), is_unsure, is_undefined = _signs_on_grid(generator, terms, log_t, dim)

    is_undefined = is_undefined & (np.abs(log_t) < _CENTRAL_LOG)
    is_suspect = is_undecided & (failing > dim) & is_unsure.any(1)
    if not thorough:
        is_suspect &= is_undefined.any(1) | (is_unsure.mean(1) > _MOSTLY_UNSURE)
    count = _THOROUGH_POINTS if thorough and dim <= _HIGHEST_THOROUGH_DIM else _QUICK_POINTS
    for row in np.flatnonzero(is_suspect).tolist():
        chosen = is_undefined[row] if is_undefined[row].any() else is_unsure[row]
        failing[row], where[row] = _precise_failure(generator.precise_at((row, 0)), log_t[row, chosen], dim, count)

    has_passed = is_undecided & (failing > dim)
    if dim <= _HIGHEST_DIP_DIM and has_passed.any():
        has_dip, dip_at = _dips_between(generator, log_t, dim)
        failing = np.where(has_dip & has_passed, dim, failing)
        where = np.where(has_dip & has_passed, dip_at, where)
    return Failure(failing, where)
