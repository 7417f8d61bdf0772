"""Derivatives of psi in O(k) a point, for a recurrence of one piece and one or two steps.

    |psi^(k+1)| = P * sum_j c(k, j) X_0^(k-j) X_1^j

The coefficients cost O(k^2) for each parameter value and are kept.
"""

import math

import numpy as np

from ..arithmetics.logscale import log_sum, rounding_of
from ..basics import ROUNDING, Real
from .recurrence import Terms, Weights

NO_EXPONENT = -(2**30)


class Polynomials:
    """The coefficients c(k, j) and their errors. They pass 1e308 near k = 170, and then take a binary exponent."""

    def __init__(self, weights: Weights):
        self._steps = weights.steps
        self._tables = np.stack([weights.value, weights.error + 3 * ROUNDING * np.abs(weights.value)])[:, :, :, None]
        one = np.ones((1, *weights.value.shape[2:]))
        self._rows: list[tuple[Real, Real, Real]] = [(one, 0 * one, None)]
        self._logs: dict[int, tuple[Real, Real, Real]] = {}

    def _shifted(self, by_step: np.ndarray, empty: float) -> np.ndarray:
        """Step 1 raises j by one, and step 0 leaves it."""
        if self._steps == 1:
            return by_step
        moved = np.full((2, by_step.shape[1] + 1, *by_step.shape[2:]), empty, dtype=by_step.dtype)
        moved[0, :-1], moved[1, 1:] = by_step
        return moved

    def _extend(self) -> None:
        mantissa, error, exponent = self._rows[-1]
        second, size = np.arange(len(mantissa)).reshape(-1, 1, 1), np.abs(mantissa) + error
        if exponent is None and not 1e-200 < size.min(initial=1.0, where=size > 0) <= size.max() < 1e200:
            exponent = np.frexp(size)[1]
            mantissa, error = np.ldexp(mantissa, -exponent), np.ldexp(error, -exponent)
        weights = self._tables[:, -1] + (len(self._rows) - 1 - second) * self._tables[:, 0]
        weight, noise = weights + second * self._tables[:, 1] if self._steps == 2 else weights
        terms, errors = weight * mantissa, np.abs(weight) * error + noise * np.abs(mantissa)
        if exponent is None:
            self._rows.append((self._shifted(terms, 0).sum(0), self._shifted(errors, 0).sum(0), None))
            return
        exponents = self._shifted(np.where(errors == 0, NO_EXPONENT, exponent), NO_EXPONENT)
        top = exponents.max(0)
        total, error = (np.ldexp(self._shifted(part, 0), exponents - top).sum(0) for part in (terms, errors))
        shift = np.frexp(np.abs(total) + error)[1]
        self._rows.append((np.ldexp(total, -shift), np.ldexp(error, -shift), top + shift))

    def _coefficients(self, degree: int) -> tuple[Real, Real, Real]:
        """Signs, logs and relative errors."""
        while len(self._rows) <= degree:
            self._extend()
        if degree not in self._logs:
            mantissa, error, exponent = self._rows[degree]
            size = np.maximum(np.abs(mantissa), error)
            log = np.log(size) if exponent is None else np.log(size) + exponent * math.log(2)
            relative = np.where(size > 0, error / size, 0.0) + 2 * rounding_of(log)
            self._logs[degree] = np.where(mantissa < 0, -1.0, 1.0), log, relative
        return self._logs[degree]

    def floats(self, degree: int) -> list[tuple[float, float]]:
        """For one parameter value: each coefficient and its absolute error."""
        with np.errstate(all="ignore"):
            sign, log, error = (part.ravel() for part in self._coefficients(degree))
            return list(zip((sign * np.exp(log)).tolist(), (np.exp(log) * (error + 2 * ROUNDING)).tolist()))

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
    # The bound here is that of the worst coefficient. One that has cancelled must be weighed by its term.
    if signs.min() < 0 or errors.max() > 1e-11 or any(np.min(step[0]) <= 0 for step in steps):
        return None
    error = errors.max() + degree * (sum(step[2] for step in steps) + 4 * ROUNDING)
    if len(steps) == 1:
        return 1.0, logs[0] + degree * steps[0][1], error
    log_ratio = steps[1][1] - steps[0][1]
    low, high = np.min(log_ratio), np.max(log_ratio)
    narrow = degree * (high - low) < 660
    centre = (low + high) / 2 if narrow else (logs[0] - logs[-1]) / degree
    scaled = logs + centre * np.arange(degree + 1).reshape(-1, 1, 1)
    top = scaled.max(0)
    if not (np.isfinite(high - low) and np.all(np.isfinite(top) if narrow else top - scaled[0] < 660)):
        return None
    offset, scaled = log_ratio - centre, np.exp(scaled - top)
    if narrow:
        log = np.log(_polynomial_at(scaled, np.exp(offset)))
    else:  # in whichever of the ratio and its inverse is below 1; the end coefficients were made equal
        ratio = np.exp(-np.abs(offset))
        total = np.where(offset < 0, _polynomial_at(scaled, ratio), _polynomial_at(scaled[::-1], ratio))
        log = np.log(total) + degree * np.maximum(offset, 0)
    log += degree * steps[0][1] + top
    return (
        1.0,
        log,
        error + 2 * ROUNDING * (degree * max(-low, high, np.max(np.abs(centre))) + np.abs(top).max()),
    )


def _polynomial_at(coefficients: np.ndarray, x: np.ndarray) -> np.ndarray:
    total = x * coefficients[-1]
    for coefficient in coefficients[-2:0:-1]:
        total += coefficient
        total *= x
    total += coefficients[0]
    return total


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
