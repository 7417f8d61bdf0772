"""The Archimedean formulas in mpmath, one point at a time: the fallback, and `Copula.precise`."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence

from ..arithmetics.ball import Ball
from ..arithmetics.context import Mp, mp
from ..basics import Kernel, PrecisionError
from ..checked.parameters import PreciseKernel
from ..checked.settling import ZERO_DIGITS, precise_root
from ..derivatives.integers import ball_derivatives
from ..derivatives.series import series_derivatives
from ..points import LogitValues

CANCELLED_DIGITS = 3000
"""A derivative whose terms still cancel at this many digits is taken to be 0, as that of a polynomial is."""

_END_IN_DOUBLES = 1e-11


def _settled_or_zero(ball: Ball) -> Mp:
    return mp.zero if mp.dps > CANCELLED_DIGITS and ball.radius > abs(ball.mid) else ball.settled()


class PreciseGenerator(PreciseKernel):
    """Coordinates are passed as odds u / (1 - u), which keeps both ends of the interval exact."""

    def __init__(self, kernel: Kernel, params: Sequence[float], log_end: float):
        super().__init__(kernel, params)
        self._log_end, self.has_phi, self.has_psi = log_end, hasattr(kernel, "phi"), hasattr(kernel, "psi")
        self._by_series = not hasattr(kernel, "weights")
        self._roots: dict[Hashable, tuple[Mp, Mp]] = {}

    def _probes(self, params: list[Ball]) -> list[Ball]:
        if self.has_phi:
            return [self.kernel.phi(Ball, LogitValues(Ball(mp.mpf(9), 0)), *params)]
        return [self.kernel.one_minus_psi(Ball, Ball(mp.mpf(0.001), 0), *params)]

    def end(self) -> Mp:
        """phi(0)."""
        if self._log_end == mp.inf or not self.has_phi:
            return mp.exp(self._log_end)
        try:
            return self.phi(mp.exp(-mp.ldexp(1, mp.prec // 3)))
        except PrecisionError:  # the formula cancels at 0
            return self.phi(mp.ldexp(1, -mp.prec // 5))

    def is_beyond_end(self, t: Mp) -> bool:
        """An end that was found in doubles is good to their precision. Nearer to it, the formula must say."""
        if self.has_phi or not abs(mp.log(t) - self._log_end) < _END_IN_DOUBLES:
            return bool(t >= self.end())
        value, slope = Ball.number(self.call(self.kernel.psi, Ball(t, 0))), self.derivative_balls(t, 1)[0]
        return not (value.mid > value.radius and slope.mid > slope.radius)

    def _root(self, kind: str, target: Mp, gap: Callable[[Mp], Mp]) -> Mp:
        """It starts from the same root at a lower precision, or else from the last of its kind."""
        key = (kind, float(mp.log(target)))
        root = precise_root(gap, *self._roots.get(key, self._roots.get(kind, (0, 1))))
        self._roots[kind], self._roots[key] = (root, 0.5), (root, mp.ldexp(1 + abs(root), -mp.prec // 5))
        return mp.exp(root)

    def phi(self, odds: Mp) -> Mp:
        return self.remembered(("phi", odds), lambda: self._phi(odds))

    def _phi(self, odds: Mp) -> Mp:
        if odds == mp.inf:
            return mp.zero
        if self.has_phi:
            return self.call(self.kernel.phi, LogitValues(Ball(odds, 0))).settled()
        return self._root("phi", odds, lambda x: mp.log(odds) - mp.log(self.psi_odds(mp.exp(x))))

    def psi_odds(self, t: Mp) -> Mp:
        if t == 0 or self.is_beyond_end(t):
            return mp.inf if t == 0 else mp.zero
        return self.remembered(("psi", t), lambda: self._psi_odds(t))

    def _psi_odds(self, t: Mp) -> Mp:
        if self.has_psi:
            value, rest = (self.call(f, Ball(t, 0)) for f in (self.kernel.psi, self.kernel.one_minus_psi))
            return (value / rest).settled()
        return self._root("psi", t, lambda x: mp.log(t / self._phi(mp.exp(x))))

    def psi(self, t: Mp) -> Mp:
        odds = self.psi_odds(t)
        return odds and 1 / (1 + 1 / odds)

    def slope(self, odds: Mp) -> Mp:
        """|phi'|."""
        if not self.has_phi:
            return 1 / self.derivative(self.phi(odds), 1)
        return self.call(self.kernel.phi_and_log_slope, LogitValues(Ball(odds, 0)))[1].exp().settled()

    def _weights(self) -> list[list[Ball]]:
        """Rows for the steps, then for the pieces."""

        def compute() -> list[list[Ball]]:
            start, growth = self.call(self.kernel.weights)
            return [[Ball.number(weight) for weight in row] for row in (*growth, *start)]

        return self.remembered("weights", compute)

    def _argument(self, t: Mp) -> Ball | LogitValues:
        """What the kernel's terms take. On a kink, a derivative takes its value from the side of the larger u."""
        if self.has_kinks:
            return Ball(t * (1 - mp.ldexp(1, -mp.prec // 2)), 0)
        return Ball(t, 0) if self.has_psi else LogitValues(Ball(self.psi_odds(t), 0))

    def _terms(self, t: Mp) -> tuple[list[Ball], list[Ball]]:
        """The steps and the pieces."""

        def compute() -> tuple[list[Ball], list[Ball]]:
            pieces, steps, _ = self.call(self.kernel.terms, self._argument(t))
            return [Ball.number(x) for x in steps], [Ball.number(x) for x in pieces]

        return self.remembered(("terms", t), compute)

    def derivative_balls(self, t: Mp, order: int) -> list[Ball]:
        known: list[Ball] = self.remembered(("derivatives", t), list)
        if len(known) < order and self._by_series:
            known[:] = series_derivatives(self.kernel, Ball, self._argument(t), [*map(Ball, self.parameters())], order)
        elif len(known) < order:
            known[:] = ball_derivatives(self._weights(), *self._terms(t), order)
        return known[:order]

    def derivatives(self, t: Mp, order: int) -> list[Mp]:
        """(-1)^k psi^(k)(t) for k = 1..order."""
        if self.is_beyond_end(t):
            return [mp.zero] * order
        return [_settled_or_zero(ball) for ball in self.derivative_balls(t, order)]

    def _polynomial(self, degree: int) -> list[Mp]:
        """The coefficients c(degree, j) of `polynomial.py`, for one piece and two steps."""
        rows, by_first, by_second = self.remembered(
            "rows", lambda: ([[1]], (list[Mp](), list[Mp]()), (list[Mp](), list[Mp]()))
        )
        first, second, start = ([weight.mid for weight in row] for row in self._weights())
        for k in range(len(rows) - 1, degree):
            for s in (0, 1):
                by_first[s].append(start[s] + k * first[s])
                by_second[s].append(k * second[s])
            stay, move = ([a + b if b else a for a, b in zip(by_first[s][::-1], by_second[s])] for s in (0, 1))
            weights, above = zip([*stay, 0], [0, *move]), zip([*rows[k], 0], [0, *rows[k]])
            rows.append(list(map(mp.fdot, weights, above)))
        return rows[degree]

    def derivative(self, t: Mp, order: int) -> Mp:
        if order == 0 or self.is_beyond_end(t):
            return self.psi(t)
        if self._by_series:
            return _settled_or_zero(self.derivative_balls(t, order)[-1])
        rows, (balls, pieces) = [[weight.mid for weight in row] for row in self._weights()], self._terms(t)
        cancels = len(balls) == 2 and (order < 12 or any(w * x.mid < 0 for row in rows for w, x in zip(row, balls)))
        if len(pieces) > 1 or len(balls) > 2 or cancels:
            return _settled_or_zero(self.derivative_balls(t, order)[-1])
        steps, piece = [x.settled() for x in balls], pieces[0].settled()
        if len(steps) == 1:
            return piece * steps[0] ** (order - 1) * mp.fprod(rows[1][0] + k * rows[0][0] for k in range(order - 1))
        total, ratio = mp.mpf(0), steps[1] / steps[0]
        for coefficient in reversed(self._polynomial(order - 1)):
            total = total * ratio + coefficient
        return piece * steps[0] ** (order - 1) * total

    def cdf(self, odds: Sequence[Mp]) -> Mp:
        return self.psi(mp.fsum(map(self.phi, odds)))

    def pdf(self, odds: Sequence[Mp]) -> Mp:
        t = [self.phi(x) for x in odds]
        return self.derivative(mp.fsum(t), len(t)) * mp.fprod(map(self.slope, odds))

    def conditional(self, odds: Sequence[Mp]) -> Mp:
        """The last Rosenblatt coordinate."""
        before = mp.fsum(map(self.phi, odds[:-1]))
        value = self.derivative(before + self.phi(odds[-1]), len(odds) - 1)
        return value and value / self.derivative(before, len(odds) - 1)

    def t_ratio(self, odds: Sequence[Mp]) -> Mp:
        """The last of the ratios in the T transform."""
        before = mp.fsum(map(self.phi, odds[:-1]))
        return (before / (before + self.phi(odds[-1]))) ** (len(odds) - 1)

    def kendall_at(self, t: Mp, dim: int) -> Mp:
        terms = [self.psi(t), *self.derivatives(t, dim - 1)]
        return mp.fsum(term * t**k / mp.factorial(k) for k, term in enumerate(terms))

    def kendall(self, odds: Sequence[Mp], dim: int) -> Mp:
        return self.kendall_at(mp.fsum(map(self.phi, odds)), dim)

    def c11(self, odds: Sequence[Mp]) -> Mp:
        first, second = map(self.phi, odds)
        (slope, curve), (joint_slope, joint_curve) = (self.derivatives(t, 2) for t in (first, first + second))
        difference = joint_curve * slope - joint_slope * curve
        if joint_slope and not difference and mp.dps < ZERO_DIGITS:
            raise PrecisionError("the two terms of C11 agree at this precision")
        return difference / slope**3

    def radius(self, p: Mp, dim: int) -> Mp:
        """The t at which K(psi(t)) = p."""
        return mp.exp(precise_root(lambda x: mp.log(p) - mp.log(self.kendall_at(mp.exp(x), dim))))

    def inverse_rosenblatt(self, z: Sequence[Mp]) -> list[Mp]:
        result, total = [z[0]], self.phi(z[0] / (1 - z[0]))
        for order in range(1, len(z)):
            t = self._next_term(total, order, z[order])
            result.append(self.psi(t))
            total += t
        return result

    def _next_term(self, total: Mp, order: int, z: Mp) -> Mp:
        level = mp.log(z * self.derivative(total, order))
        return total * mp.exp(precise_root(lambda x: level - mp.log(self.derivative(total * (1 + mp.exp(x)), order))))

    def inverse_t_transform(self, z: Sequence[Mp]) -> list[Mp]:
        total, result = self.radius(z[-1], len(z)), []
        for j in range(len(z) - 1, 0, -1):
            log_share = mp.log(z[j - 1]) / j
            result.append(self.psi(-total * mp.expm1(log_share)))
            total *= mp.exp(log_share)
        return [self.psi(total), *result[::-1]]
