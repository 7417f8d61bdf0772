"""The cdf and the log-density at a single point, with no arrays. None leaves a point to the checked path."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from operator import add

from ..arithmetics.single import TWICE, Single
from ..basics import ROUNDING, TOLERANCE
from ..points import UnitValues
from .generator import Generator

MOST_COORDINATES = 12
"""Beyond these, arrays are quicker."""


class _Coordinate(UnitValues):
    def __init__(self, u: float):
        log_u, log_v = math.log(u), math.log1p(-u)
        self.u, self.v = Single(u), Single(1 - u, ROUNDING * (1 - u))
        self.log_u, self.log_v = Single(log_u, -TWICE * log_u), Single(log_v, -TWICE * log_v)


class OnePoint:
    """For one parameter value. A coordinate off the open interval fails in its logs."""

    def __init__(self, generator: Generator, dim: int):
        self._generator, self._kernel, self._dim = generator, generator.kernel, dim
        self._params = [Single(value.item()) for value in generator.params]
        self._end = math.exp(min(generator.log_end.item(), 700)) * (1 - 1e-9)
        self._coefficients: list[Single] | None = None
        self._applies = generator.has_phi and generator.has_psi and dim <= MOST_COORDINATES and not generator.by_series

    def cdf(self, u: Sequence[float]) -> float | None:
        if not self._applies:
            return None
        try:
            t = reduce(add, [self._kernel.phi(Single, _Coordinate(x), *self._params) for x in u])
            found = self._kernel.psi(Single, t, *self._params)
        except (ArithmeticError, ValueError):
            return None
        sure = t.value + t.error < self._end and found.error < TOLERANCE / 2 * found.value <= TOLERANCE / 2
        return found.value if sure else None

    def logpdf(self, u: Sequence[float]) -> float | None:
        if not self._applies or not (self._dim == 2 or self._generator.weights.is_polynomial):
            return None
        try:
            terms, slopes = zip(*[self._kernel.phi_and_log_slope(Single, _Coordinate(x), *self._params) for x in u])
            t = reduce(add, terms)
            derivative = self._derivative(t)
            found = reduce(add, slopes, derivative.log())
        except (ArithmeticError, ValueError):
            return None
        inside = t.value + t.error < self._end and derivative.value > 0
        return found.value if inside and found.error < TOLERANCE / 2 * max(1, abs(found.value)) else None

    def _derivative(self, t: Single) -> Single:
        """Of the order `dim`."""
        pieces, steps, second = self._kernel.terms(Single, t, *self._params)
        if self._dim == 2 and second:
            return Single.number(second[0])
        if not self._generator.weights.is_polynomial:
            rows = self._kernel.weights(Single, *self._params)[0]
            return sum((p * w * x for p, row in zip(pieces, rows) for w, x in zip(row, steps)), Single(0.0))
        if self._coefficients is None:
            self._coefficients = [Single(*pair) for pair in self._generator.polynomials.floats(self._dim - 1)]
        total, power = self._coefficients[0], 1
        for j in range(1, self._dim):
            total = total * steps[0]
            if len(steps) == 2:
                power = power * steps[1]
                total = total + self._coefficients[j] * power
        return total * pieces[0]
