"""Derivatives of psi in O(k) a point, for a recurrence of one piece and one or two steps.

    |psi^(k+1)| = P * sum_j c(k, j) X_0^(k-j) X_1^j

The coefficients cost O(k^2) for each parameter value and are kept.
"""

import math

import numpy as np

from .basics import ROUNDING, Real
from .logscale import log_sum, rounding_of
from .recurrence import Terms, Weights

NO_EXPONENT = -(2**30)


class Polynomials:
    """The coefficients c(k, j), as mantissa and binary exponent, since they pass 1e308 near k = 170."""

    def __init__(self, weights: Weights):
        self._weights = weights
        one = np.ones((1, *weights.value.shape[2:]))
        self._rows = [(one, np.zeros(one.shape, dtype=np.int32), 0 * one)]

    def _extend(self) -> None:
        mantissa, exponent, error = self._rows[-1]
        steps, taken = self._weights.steps, len(self._rows) - 1
        second = np.arange(len(mantissa)).reshape(-1, 1, 1)
        counts = [taken - second, second][:steps]
        exponent = np.where((mantissa == 0) & (error == 0), NO_EXPONENT, exponent)
        shape = (steps, len(mantissa) + steps - 1, *mantissa.shape[1:])
        terms, errors = np.zeros((2, *shape))
        exponents = np.full(shape, NO_EXPONENT, dtype=np.int32)
        noise = self._weights.error + 3 * ROUNDING * np.abs(self._weights.value)
        for step in range(steps):
            weight, weight_error = (
                table[-1, step] + sum(count * table[row, step] for row, count in enumerate(counts))
                for table in (self._weights.value, noise)
            )
            place = (step, slice(step, step + len(mantissa)))
            terms[place] = weight * mantissa
            errors[place] = np.abs(weight) * error + weight_error * np.abs(mantissa)
            exponents[place] = np.where(errors[place] == 0, NO_EXPONENT, exponent)
        top = exponents.max(0)
        total, error = np.ldexp(terms, exponents - top).sum(0), np.ldexp(errors, exponents - top).sum(0)
        shift = np.frexp(np.abs(total) + error)[1]
        self._rows.append((np.ldexp(total, -shift), top + shift, np.ldexp(error, -shift)))

    def _coefficients(self, degree: int) -> tuple[Real, Real, Real]:
        while len(self._rows) <= degree:
            self._extend()
        mantissa, exponent, error = self._rows[degree]
        size = np.maximum(np.abs(mantissa), error)
        log = np.log(size) + exponent * math.log(2)
        relative = np.where(size > 0, error / size, 0.0) + 2 * rounding_of(log)
        return np.where(mantissa < 0, -1.0, 1.0), log, relative

    def derivative(self, terms: Terms, order: int) -> tuple[Real, Real, Real]:
        """(-1)^order psi^(order) as (sign, log, error), for order >= 1."""
        sign, log, error = terms.pieces[0]
        degree = order - 1
        if degree == 0:
            return sign, log, error
        with np.errstate(all="ignore"):
            coefficients = self._coefficients(degree)
            summed = _horner(coefficients, terms.steps, degree)
            if summed is None:
                summed = _term_by_term(coefficients, terms.steps, degree, np.ndim(log))
            return sign * summed[0], log + summed[1], error + summed[2]


def _horner(
    coefficients: tuple[Real, Real, Real], steps: list[tuple[Real, Real, Real]], degree: int
) -> tuple[Real, Real, Real] | None:
    """The sum in plain doubles, or None unless all terms are positive and safely in range."""
    signs, logs, errors = coefficients
    if signs.min() < 0 or any(np.min(step[0]) <= 0 for step in steps):
        return None
    error = errors.max() + degree * (sum(step[2] for step in steps) + 4 * ROUNDING)
    if len(steps) == 1:
        return 1.0, logs[0] + degree * steps[0][1], error
    log_ratio = steps[1][1] - steps[0][1]
    low, high = np.min(log_ratio), np.max(log_ratio)
    centre = (low + high) / 2
    scaled = logs + centre * np.arange(degree + 1).reshape(-1, 1, 1)
    top = scaled.max(0)
    if not (degree * (high - centre) < 330 and np.all(np.isfinite(top))):
        return None
    ratio, scaled = np.exp(log_ratio - centre), np.exp(scaled - top)
    total = ratio * scaled[-1]
    for coefficient in scaled[-2:0:-1]:
        total += coefficient
        total *= ratio
    total += scaled[0]
    log = np.log(total)
    log += degree * steps[0][1] + top
    return 1.0, log, error + 2 * ROUNDING * (degree * max(-low, high) + np.abs(top).max())


def _term_by_term(
    coefficients: tuple[Real, Real, Real], steps: list[tuple[Real, Real, Real]], degree: int, ndim: int
) -> tuple[Real, Real, Real]:
    signs, logs, errors = (a.reshape(len(a), *[1] * (ndim - 2), *a.shape[1:]) for a in coefficients)
    second = np.arange(len(logs)).reshape(-1, *[1] * (logs.ndim - 1))
    for power, (sign, log, error) in zip((degree - second, second), steps):
        if np.min(sign) < 0:
            signs = signs * np.where(power % 2 == 1, sign, 1.0)
        logs = logs + np.where(power > 0, power * log, 0.0)
        errors = errors + power * (error + rounding_of(log))
    return log_sum(signs, logs, errors + rounding_of(logs))
