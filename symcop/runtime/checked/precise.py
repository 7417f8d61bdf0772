"""The Archimedean formulas in mpmath, one point at a time: the fallback, and `Copula.precise`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

from ..arithmetics.ball import Ball
from ..arithmetics.context import mp
from ..basics import PrecisionError
from ..points import LogitValues

MAX_DIGITS = 10_000
ZERO_DIGITS = 400
"""A difference that is still zero at this many digits is below the smallest double."""


def settle(compute: Callable[[], Any], digits: int) -> Any:
    """Run `compute`, which gives a number or a list, at rising precision until `digits` agree."""
    working, previous = 2 * digits, None
    while working <= max(MAX_DIGITS, 8 * digits):
        with mp.workdps(working):
            try:
                result = compute()
            except (PrecisionError, ZeroDivisionError):
                result = None
            if result is not None and previous is not None and _agree(result, previous, digits, working):
                return result
        working, previous = (
            working * 2 if previous is not None or result is None else working + digits,
            result,
        )
    raise PrecisionError(
        f"the result did not settle at {MAX_DIGITS} digits; "
        "use a point further from the edge of the cube, or less extreme parameters"
    )


def _agree(new: Any, old: Any, digits: int, working: int) -> bool:
    if isinstance(new, list):
        return all(_agree(a, b, digits, working) for a, b in zip(new, old))
    if working > ZERO_DIGITS + 2 * digits and max(abs(new), abs(old)) < mp.mpf(10) ** (-working // 3):
        return True
    return bool(new == old or abs(new - old) <= abs(new) * mp.mpf(10) ** -digits)


def precise_root(gap: Callable[[Any], Any]) -> Any:
    """The zero or jump of an increasing function on the real line, by the Illinois method."""
    low, high = mp.mpf(-1), mp.mpf(1)
    while (at_high := gap(high)) < 0 and high < 1e40:
        low, high = high, high * 3
    while (at_low := gap(low)) > 0 and low > -1e40:
        low, high, at_high = low * 3, low, at_low
    side = 0
    for attempt in range(8 * mp.prec):
        if not at_low < 0 < at_high or high - low <= mp.ldexp(1 + abs(low), 8 - mp.prec):
            break
        x = (low * at_high - high * at_low) / (at_high - at_low)
        if not low < x < high or attempt % 8 == 7:
            x = (low + high) / 2
        if (value := gap(x)) < 0:
            low, at_low, at_high, side = x, value, at_high / (2 if side < 0 else 1), -1
        else:
            high, at_high, at_low, side = x, value, at_low / (2 if side > 0 else 1), 1
    return low if at_low >= 0 else high


class PreciseGenerator:
    """A kernel at one parameter value, evaluated at mpmath's working precision.

    Coordinates are passed as odds u / (1 - u), which keeps both ends of the interval exact.
    """

    def __init__(self, kernel: Any, params: Sequence[float], log_end: float):
        self.kernel, self._params, self._log_end = kernel, params, log_end
        self._memory: dict[tuple[Any, ...], Any] = {}

    def parameters(self) -> list[Any]:
        values = []
        for name, value in zip(self.kernel.PARAMETERS, self._params):
            direction = dict(self.kernel.LIMITS.get(name, ())).get(value, 0)
            values.append(mp.mpf(value) + mp.ldexp(direction, -mp.prec * 2 // 5))
        return values

    def _call(self, function: Any, *argument: Any) -> Any:
        return function(Ball, *argument, *map(Ball.number, self.parameters()))

    def end(self) -> Any:
        """phi(0)."""
        if self._log_end == mp.inf:
            return mp.inf
        if not hasattr(self.kernel, "phi"):
            return mp.exp(self._log_end)
        return self.phi(mp.exp(-mp.ldexp(1, mp.prec // 3)))

    def phi(self, odds: Any) -> Any:
        return self._remembered(("phi", odds), lambda: self._phi(odds))

    def _phi(self, odds: Any) -> Any:
        if odds == mp.inf:
            return mp.mpf(0)
        if hasattr(self.kernel, "phi"):
            return self._call(self.kernel.phi, LogitValues(Ball(odds, 0))).settled()
        return mp.exp(precise_root(lambda x: mp.log(odds) - mp.log(self.psi_odds(mp.exp(x)))))

    def psi_odds(self, t: Any) -> Any:
        if t == 0 or t >= self.end():
            return mp.inf if t == 0 else mp.mpf(0)
        if hasattr(self.kernel, "psi"):
            value, rest = (self._call(f, Ball(t, 0)) for f in (self.kernel.psi, self.kernel.one_minus_psi))
            return (value / rest).settled()
        return mp.exp(precise_root(lambda x: mp.log(t / self.phi(mp.exp(x)))))

    def psi(self, t: Any) -> Any:
        odds = self.psi_odds(t)
        return odds and 1 / (1 + 1 / odds)

    def _remembered(self, key: tuple[Any, ...], compute: Callable[[], Any]) -> Any:
        key = (mp.prec, *key)
        if key not in self._memory:
            if len(self._memory) > 10_000:
                self._memory.clear()
            self._memory[key] = compute()
        return self._memory[key]

    def _weights(self) -> list[list[Any]]:
        """Rows for the steps, then for the pieces."""
        start, growth = self._remembered(("weights",), lambda: self._call(self.kernel.weights))
        return [[Ball.number(weight).mid for weight in row] for row in (*growth, *start)]

    def _terms(self, t: Any) -> list[Any]:
        """The steps, then the pieces."""

        def compute() -> list[Any]:
            argument = Ball(t, 0) if hasattr(self.kernel, "psi") else LogitValues(Ball(self.psi_odds(t), 0))
            pieces, steps, _ = self._call(self.kernel.terms, argument)
            return [Ball.number(x).settled() for x in (*steps, *pieces)]

        return self._remembered(("terms", t), compute)

    def derivatives(self, t: Any, order: int) -> list[Any]:
        """(-1)^k psi^(k)(t) for k = 1..order."""
        if t >= self.end():
            return [mp.mpf(0)] * order
        rows, series = self._weights(), [[x] for x in self._terms(t)]
        steps = len(rows[0])
        slopes: list[list[Any]] = [[] for _ in rows]
        for k in range(order - 1):
            newest = [coefficients[k] for coefficients in series[:steps]]
            for row, coefficients, slope in zip(rows, series, slopes):
                slope.append(mp.fdot(row, newest))
                coefficients.append(mp.fdot(coefficients, slope[::-1]) / (k + 1))
        return [mp.factorial(k) * mp.fsum(s[k] for s in series[steps:]) for k in range(order)]

    def _polynomial(self, degree: int) -> list[Any]:
        """The coefficients c(degree, j) of `polynomial.py`, for one piece and two steps."""
        rows, by_first, by_second = self._remembered(("rows",), lambda: ([[1]], ([], []), ([], [])))
        first, second, start = self._weights()
        for k in range(len(rows) - 1, degree):
            for s in (0, 1):
                by_first[s].append(start[s] + k * first[s])
                by_second[s].append(k * second[s])
            stay, move = ([a + b if b else a for a, b in zip(by_first[s][::-1], by_second[s])] for s in (0, 1))
            weights, above = zip([*stay, 0], [0, *move]), zip([*rows[k], 0], [0, *rows[k]])
            rows.append(list(map(mp.fdot, weights, above)))
        return rows[degree]

    def derivative(self, t: Any, order: int) -> Any:
        if order < 5 or t >= self.end() or len(rows := self._weights()) != len(rows[0]) + 1 or len(rows) > 3:
            return self.derivatives(t, order)[-1] if order else self.psi(t)
        *steps, piece = self._terms(t)
        if len(steps) == 1:
            return piece * steps[0] ** (order - 1) * mp.fprod(rows[1][0] + k * rows[0][0] for k in range(order - 1))
        total, ratio = mp.mpf(0), steps[1] / steps[0]
        for coefficient in reversed(self._polynomial(order - 1)):
            total = total * ratio + coefficient
        return piece * steps[0] ** (order - 1) * total

    def cdf(self, odds: Sequence[Any]) -> Any:
        return self.psi(mp.fsum(map(self.phi, odds)))

    def pdf(self, odds: Sequence[Any]) -> Any:
        t = [self.phi(x) for x in odds]
        return self.derivative(mp.fsum(t), len(t)) / mp.fprod(self.derivative(x, 1) for x in t)

    def conditional(self, odds: Sequence[Any]) -> Any:
        """The last Rosenblatt coordinate."""
        before = mp.fsum(map(self.phi, odds[:-1]))
        value = self.derivative(before + self.phi(odds[-1]), len(odds) - 1)
        return value and value / self.derivative(before, len(odds) - 1)

    def t_ratio(self, odds: Sequence[Any]) -> Any:
        """The last of the ratios in the T transform."""
        before = mp.fsum(map(self.phi, odds[:-1]))
        return (before / (before + self.phi(odds[-1]))) ** (len(odds) - 1)

    def kendall_at(self, t: Any, dim: int) -> Any:
        terms = [self.psi(t), *self.derivatives(t, dim - 1)]
        return mp.fsum(term * t**k / mp.factorial(k) for k, term in enumerate(terms))

    def kendall(self, odds: Sequence[Any], dim: int) -> Any:
        return self.kendall_at(mp.fsum(map(self.phi, odds)), dim)

    def c11(self, odds: Sequence[Any]) -> Any:
        first, second = map(self.phi, odds)
        (slope, curve), (joint_slope, joint_curve) = (self.derivatives(t, 2) for t in (first, first + second))
        difference = joint_curve * slope - joint_slope * curve
        if joint_slope and not difference and mp.dps < ZERO_DIGITS:
            raise PrecisionError("the two terms of C11 agree at this precision")
        return difference / slope**3

    def radius(self, p: Any, dim: int) -> Any:
        """The t at which K(psi(t)) = p."""
        return mp.exp(precise_root(lambda x: mp.log(p) - mp.log(self.kendall_at(mp.exp(x), dim))))

    def inverse_rosenblatt(self, z: Sequence[Any]) -> list[Any]:
        result, total = [z[0]], self.phi(z[0] / (1 - z[0]))
        for order in range(1, len(z)):
            t = self._next_term(total, order, z[order])
            result.append(self.psi(t))
            total += t
        return result

    def _next_term(self, total: Any, order: int, z: Any) -> Any:
        level = mp.log(z * self.derivative(total, order))
        return total * mp.exp(precise_root(lambda x: level - mp.log(self.derivative(total * (1 + mp.exp(x)), order))))

    def inverse_t_transform(self, z: Sequence[Any]) -> list[Any]:
        total, result = self.radius(z[-1], len(z)), []
        for j in range(len(z) - 1, 0, -1):
            log_share = mp.log(z[j - 1]) / j
            result.append(self.psi(-total * mp.expm1(log_share)))
            total *= mp.exp(log_share)
        return [self.psi(total), *result[::-1]]


def odds_of(value: Any, flipped: bool = False) -> Any:
    return _odds(value, flipped, mp.prec)


@lru_cache(maxsize=4096)
def _odds(value: Any, flipped: bool, precision: int) -> Any:
    x = mp.mpmathify(value)
    above, below = (1 - x, x) if flipped else (x, 1 - x)
    return above / below if below else mp.inf
