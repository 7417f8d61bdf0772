"""The cdf and the log-density at a single point, in Python floats and with no arrays.

Each returns None where it does not apply or is in doubt, and the caller then takes the general path.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from operator import add

from ..arithmetics.single import Single
from ..basics import LARGEST_EXPONENT, LIBRARY_ROUNDING, ROUNDING, TOLERANCE
from ..points import UnitValues
from .generator import Generator

MOST_COORDINATES = 12
"""Beyond this dimension, arrays are quicker."""

_ONE_POINT_TOLERANCE = TOLERANCE / 2
"""Giving up only costs time, so this path keeps a further margin."""

_CLEAR_OF_END = 1e-9
"""A sum that comes within this share of the end of psi is left to the general path."""


class _Coordinate(UnitValues):
    """One coordinate. Outside the open interval (0, 1), its logs raise ValueError."""

    def __init__(self, u: float):
        log_u = math.log(u)
        log_v = math.log1p(-u)
        self.u = Single(u)
        self.v = Single(1 - u, ROUNDING * (1 - u))
        self.log_u = Single(log_u, -LIBRARY_ROUNDING * log_u)
        self.log_v = Single(log_v, -LIBRARY_ROUNDING * log_v)


class OnePoint:
    """The quick path for a generator at one parameter value."""

    def __init__(self, generator: Generator, dim: int):
        self._generator = generator
        self._kernel = generator.kernel
        self._dim = dim
        self._params = [Single(value.item()) for value in generator.params]
        self._end = math.exp(min(generator.log_end.item(), LARGEST_EXPONENT)) * (1 - _CLEAR_OF_END)
        self._coefficients: list[Single] | None = None
        has_closed_forms = generator.has_phi and generator.has_psi and not generator.by_series
        self._applies = has_closed_forms and dim <= MOST_COORDINATES

    def cdf(self, u: Sequence[float]) -> float | None:
        """C = psi(t), where t is the sum of the phi(u_j)."""
        if not self._applies:
            return None
        try:
            t = reduce(add, [self._kernel.phi(Single, _Coordinate(x), *self._params) for x in u])
            found = self._kernel.psi(Single, t, *self._params)
        except (ArithmeticError, ValueError):
            return None
        is_inside = t.value + t.error < self._end and found.value <= 1
        if is_inside and found.error < _ONE_POINT_TOLERANCE * found.value:
            return found.value
        return None

    def logpdf(self, u: Sequence[float]) -> float | None:
        """log c = log |psi^(d)(t)| + the sum of the log |phi'(u_j)|."""
        if not self._applies or not (self._dim == 2 or self._generator.weights.is_polynomial):
            return None
        try:
            pairs = [self._kernel.phi_and_log_slope(Single, _Coordinate(x), *self._params) for x in u]
            phis, log_slopes = zip(*pairs)
            t = reduce(add, phis)
            derivative = self._derivative(t)
            found = reduce(add, log_slopes, derivative.log())
        except (ArithmeticError, ValueError):
            return None
        is_inside = t.value + t.error < self._end and derivative.value > 0
        if is_inside and found.error < _ONE_POINT_TOLERANCE * max(1, abs(found.value)):
            return found.value
        return None

    def _derivative(self, t: Single) -> Single:
        """(-1)^d psi^(d)(t), by the polynomial of derivatives/polynomial.py unless d = 2."""
        pieces, steps, second = self._kernel.terms(Single, t, *self._params)
        if self._dim == 2 and second:
            return Single.number(second[0])
        if not self._generator.weights.is_polynomial:  # then d = 2, and the recurrence is applied once
            start, _ = self._kernel.weights(Single, *self._params)
            total = Single(0.0)
            for piece, row in zip(pieces, start):
                for weight, step in zip(row, steps):
                    total = total + piece * weight * step
            return total
        if self._coefficients is None:
            self._coefficients = [Single(*pair) for pair in self._generator.polynomials.floats(self._dim - 1)]
        total = self._coefficients[0]
        power = 1
        for j in range(1, self._dim):
            total = total * steps[0]
            if len(steps) == 2:
                power = power * steps[1]
                total = total + self._coefficients[j] * power
        return total * pieces[0]
