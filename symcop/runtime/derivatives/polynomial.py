"""Derivatives of psi in O(k) a point, for a recurrence of one piece P and one or two steps X.

    |psi^(k+1)| = P * sum_j c(k, j) X_0^(k-j) X_1^j

Differentiating the term (k, j) multiplies it by w_0 X_0 + w_1 X_1, where

    w_s = start[s] + (k - j) growth[0][s] + j growth[1][s].

So c(k, j) passes w_0 times itself to c(k + 1, j), and w_1 times itself to c(k + 1, j + 1). The coefficients cost O(k^2)
for each parameter value, and are kept.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arithmetics.logscale import log_sum, rounding_of
from ..basics import LIBRARY_ROUNDING, ROUNDING, Real, SignedLog
from .recurrence import Terms, Weights

_WEIGHT_ROUNDING = 3 * ROUNDING
"""The relative error that is added to each weight, for the products and sums by which it enters a coefficient."""

_SMALLEST_PLAIN = 1e-200
_LARGEST_PLAIN = 1e200
"""Coefficients grow like k!. Once one leaves this range, well before it could overflow, all get a binary exponent."""

_EXPONENT_OF_ZERO = -(2**30)
"""Lower than any other exponent, so that a zero never sets the scale of a sum."""

_HORNER_ROUNDING = 4 * ROUNDING
"""The relative error of one round of Horner's rule: a product, a sum, and the exp that gave the variable."""

_HORNER_WORST_ERROR = 1e-11
"""Horner's rule gives the sum the error of its worst coefficient. One with a larger error has cancelled, and must be
weighed by the size of its term instead."""

_HORNER_LOG_RANGE = 660
"""The logs of the terms may span this much, which leaves some room within the range of a double."""


class _Row(NamedTuple):
    """The coefficients c(k, j) of one k, as (j, replicate, observation), and their absolute errors.

    Both are to be multiplied by 2^exponent, unless that is None.
    """

    mantissa: np.ndarray
    error: np.ndarray
    exponent: np.ndarray | None = None


class Polynomials:
    """The coefficients c(k, j), computed as far as they have been asked for, and the derivatives that they give."""

    def __init__(self, weights: Weights):
        self._steps = weights.steps
        errors = weights.error + _WEIGHT_ROUNDING * np.abs(weights.value)
        # Its axes are (value or error, row, step, j, replicate, observation).
        self._weights = np.stack([weights.value, errors])[:, :, :, None]
        one = np.ones((1, *weights.value.shape[2:]))
        self._rows = [_Row(one, 0 * one)]
        self._logs: dict[int, SignedLog] = {}

    def _passed_on(self, by_step: np.ndarray, empty: float = 0) -> np.ndarray:
        """What each step passes on, as (step, j, ...), moved to the j that receives it: step 1 raises j by one."""
        if self._steps == 1:
            return by_step
        moved = np.full((2, by_step.shape[1] + 1, *by_step.shape[2:]), empty, dtype=by_step.dtype)
        moved[0, :-1] = by_step[0]
        moved[1, 1:] = by_step[1]
        return moved

    def _multipliers(self, k: int, count: int) -> np.ndarray:
        """The w_s of the `count` terms of row k, as (value or error, step, j, replicate, observation)."""
        j = np.arange(count).reshape(-1, 1, 1)
        multipliers = self._weights[:, -1] + (k - j) * self._weights[:, 0]
        if self._steps == 2:
            return multipliers + j * self._weights[:, 1]
        return multipliers

    def _next_row(self) -> _Row:
        """The row that follows the last one known."""
        mantissa, error, exponent = _kept_in_range(self._rows[-1])
        weight, weight_error = self._multipliers(len(self._rows) - 1, len(mantissa))
        shares = weight * mantissa
        errors = np.abs(weight) * error + weight_error * np.abs(mantissa)
        if exponent is None:
            return _Row(self._passed_on(shares).sum(0), self._passed_on(errors).sum(0))

        # The shares of each coefficient are added at the larger of their exponents.
        exponents = self._passed_on(np.where(errors == 0, _EXPONENT_OF_ZERO, exponent), _EXPONENT_OF_ZERO)
        top = exponents.max(0)
        total = np.ldexp(self._passed_on(shares), exponents - top).sum(0)
        error = np.ldexp(self._passed_on(errors), exponents - top).sum(0)
        shift = np.frexp(np.abs(total) + error)[1]
        return _Row(np.ldexp(total, -shift), np.ldexp(error, -shift), top + shift)

    def _coefficients(self, degree: int) -> SignedLog:
        """c(degree, j) along a first axis."""
        while len(self._rows) <= degree:
            self._rows.append(self._next_row())
        if degree not in self._logs:
            mantissa, error, exponent = self._rows[degree]
            size = np.maximum(np.abs(mantissa), error)
            log = np.log(size)
            if exponent is not None:
                log = log + exponent * math.log(2)
            relative = np.where(size > 0, error / size, 0.0) + 2 * rounding_of(log)
            self._logs[degree] = np.where(mantissa < 0, -1.0, 1.0), log, relative
        return self._logs[degree]

    def floats(self, degree: int) -> list[tuple[float, float]]:
        """Each c(degree, j) with its absolute error, for one parameter value."""
        with np.errstate(all="ignore"):
            sign, log, error = (part.ravel() for part in self._coefficients(degree))
            size = np.exp(log)
            values = sign * size
            errors = size * (error + LIBRARY_ROUNDING)
        return list(zip(values.tolist(), errors.tolist()))

    def derivative(self, terms: Terms, order: int) -> SignedLog:
        """(-1)^order psi^(order), for order >= 1."""
        sign, log, error = terms.pieces[0]
        degree = order - 1
        if degree == 0:
            return sign, log, error
        with np.errstate(all="ignore"):
            coefficients = self._coefficients(degree)
            total = _sum_if_positive(coefficients, terms.steps, degree)
            if total is None:
                total = _term_by_term(coefficients, terms.steps, degree, np.ndim(log))
            total_sign, total_log, total_error = total
            return sign * total_sign, log + total_log, error + total_error


def _kept_in_range(row: _Row) -> _Row:
    """The row, with binary exponents split off if it has none yet and is about to need them."""
    if row.exponent is not None:
        return row
    size = np.abs(row.mantissa) + row.error
    smallest = size.min(initial=1.0, where=size > 0)
    if _SMALLEST_PLAIN < smallest <= size.max() < _LARGEST_PLAIN:
        return row
    exponent = np.frexp(size)[1]
    return _Row(np.ldexp(row.mantissa, -exponent), np.ldexp(row.error, -exponent), exponent)


def _sum_if_positive(coefficients: SignedLog, steps: list[SignedLog], degree: int) -> SignedLog | None:
    """The sum over j in plain doubles, or None unless all its terms are positive and safely in range."""
    signs, logs, errors = coefficients
    if signs.min() < 0 or errors.max() > _HORNER_WORST_ERROR:
        return None
    if any(np.min(sign) <= 0 for sign, _, _ in steps):
        return None
    step_error = sum(error for _, _, error in steps)
    error = errors.max() + degree * (step_error + _HORNER_ROUNDING)
    log_steps = [log for _, log, _ in steps]
    if len(steps) == 1:
        return 1.0, logs[0] + degree * log_steps[0], error
    found = _log_of_two_step_sum(logs, log_steps[0], log_steps[1])
    if found is None:
        return None
    log, rounding = found
    return 1.0, log, error + rounding


def _log_of_two_step_sum(logs: np.ndarray, log_first: Real, log_second: Real) -> tuple[Real, float] | None:
    """The log of sum_j exp(logs[j]) X_0^(k-j) X_1^j and the error of its scaling, or None if it leaves the doubles.

    The sum is X_0^k times a polynomial in X_1 / X_0. That ratio is divided by exp(centre), and the coefficients by
    exp(top), to keep every term in range.
    """
    degree = len(logs) - 1
    log_ratio = log_second - log_first
    low, high = np.min(log_ratio), np.max(log_ratio)
    is_narrow = degree * (high - low) < _HORNER_LOG_RANGE
    # For a wide range of ratios, the centre is the one that makes the first and the last coefficient equal.
    centre = (low + high) / 2 if is_narrow else (logs[0] - logs[-1]) / degree
    scaled_logs = logs + centre * np.arange(degree + 1).reshape(-1, 1, 1)
    top = scaled_logs.max(0)
    is_in_range = np.isfinite(top) if is_narrow else top - scaled_logs[0] < _HORNER_LOG_RANGE
    if not (np.isfinite(high - low) and np.all(is_in_range)):
        return None

    offset = log_ratio - centre
    scaled = np.exp(scaled_logs - top)
    if is_narrow:
        log = np.log(_polynomial_at(scaled, np.exp(offset)))
    else:  # in whichever of the ratio and its inverse is below 1
        ratio = np.exp(-np.abs(offset))
        total = np.where(offset < 0, _polynomial_at(scaled, ratio), _polynomial_at(scaled[::-1], ratio))
        log = np.log(total) + degree * np.maximum(offset, 0)
    log += degree * log_first + top
    largest_log_ratio = max(-low, high, np.max(np.abs(centre)))
    return log, 2 * ROUNDING * (degree * largest_log_ratio + np.abs(top).max())


def _polynomial_at(coefficients: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Horner's rule, lowest coefficient first. It works in place, where NumPy's polyval makes two arrays a term."""
    total = x * coefficients[-1]
    for coefficient in coefficients[-2:0:-1]:
        total += coefficient
        total *= x
    total += coefficients[0]
    return total


def _term_by_term(coefficients: SignedLog, steps: list[SignedLog], degree: int, ndim: int) -> SignedLog:
    """The sum over j on the log scale, which allows any signs and sizes. The points have `ndim` axes."""
    new_axes = [1] * (ndim - 2)
    signs, logs, errors = (part.reshape(len(part), *new_axes, *part.shape[1:]) for part in coefficients)
    j = np.arange(len(logs)).reshape(-1, *[1] * (logs.ndim - 1))
    for power, (sign, log, error) in zip((degree - j, j), steps):
        if np.min(sign) < 0:
            signs = signs * np.where(power % 2 == 1, sign, 1.0)
        logs = logs + np.where(power > 0, power * log, 0.0)
        errors = errors + power * (error + rounding_of(log))
    return log_sum(signs, logs, errors + rounding_of(logs))
