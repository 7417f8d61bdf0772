"""The Archimedean formulas in mpmath, one point at a time.

They serve the points that doubles leave in doubt, and `Copula.precise`. The notation is that of formulas.py. Each works
at the current precision, and may raise `PrecisionError` to ask for a higher one; see checked/settling.py.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence

from ..arithmetics.ball import Ball
from ..arithmetics.context import Mp, mp
from ..basics import Kernel, PrecisionError
from ..checked.parameters import PreciseKernel
from ..checked.settling import ZERO_DIGITS, precise_root
from ..derivatives.integers import ball_derivatives
from ..derivatives.precise_polynomial import PrecisePolynomials
from ..derivatives.series import series_derivatives
from ..points import LogitValues, point_at_odds

_CANCELLED_DIGITS = 3000
"""A derivative whose terms still cancel at this many digits is taken to be 0, as that of a polynomial is."""

_END_IN_DOUBLES = 1e-11
"""An end that was found in doubles may be off by this much in log t."""

_ORDINARY_ODDS = 9
_ORDINARY_T = 0.001
"""Arguments at which every generator is finite and positive. The t is small, to lie before the end of psi."""

_LEAST_POLYNOMIAL_ORDER = 12
"""Below this order the general recurrence is cheap enough, and it bounds its own error."""

_SHORT_SHARE = 5
"""2^-(precision / 5) is a small number that still leaves most of the working digits in a sum with 1."""


def _settled_or_zero(ball: Ball) -> Mp:
    if mp.dps > _CANCELLED_DIGITS and ball.radius > abs(ball.mid):
        return mp.zero
    return ball.settled()


class PreciseGenerator(PreciseKernel):
    """Coordinates are passed as odds u / (1 - u), which keeps both ends of the interval exact."""

    def __init__(self, kernel: Kernel, params: Sequence[float], log_end: float):
        super().__init__(kernel, params)
        self.has_phi = hasattr(kernel, "phi")
        self.has_psi = hasattr(kernel, "psi")
        self._by_series = not hasattr(kernel, "weights")
        self._log_end = log_end
        self._root_starts: dict[Hashable, tuple[Mp, Mp]] = {}

    def ordinary_values(self, params: list[Ball]) -> list[Ball]:
        if self.has_phi:
            return [self.kernel.phi(Ball, point_at_odds(mp.mpf(_ORDINARY_ODDS)), *params)]
        return [self.kernel.one_minus_psi(Ball, Ball(mp.mpf(_ORDINARY_T), 0), *params)]

    # phi and psi

    def end(self) -> Mp:
        """phi(0). A closed phi is taken at a u so small that no working digit can tell it from 0."""
        if self._log_end == mp.inf or not self.has_phi:
            return mp.exp(self._log_end)
        try:
            return self.phi(mp.exp(-mp.ldexp(1, mp.prec // 3)))
        except PrecisionError:  # the formula cancels at 0, so a larger u must do
            return self.phi(mp.ldexp(1, -mp.prec // _SHORT_SHARE))

    def is_beyond_end(self, t: Mp) -> bool:
        """Whether psi(t) is 0. Close to an end that was found in doubles, the signs of psi and its slope decide."""
        if self.has_phi or not abs(mp.log(t) - self._log_end) < _END_IN_DOUBLES:
            return bool(t >= self.end())
        value = Ball.number(self.call(self.kernel.psi, Ball(t, 0)))
        if not value.mid > value.radius:  # on the end itself the recurrence for the slope may divide by 0
            return True
        slope = self.derivative_balls(t, 1)[0]
        return not slope.mid > slope.radius

    def _inverse(self, kind: str, target: Mp, gap: Callable[[Mp], Mp]) -> Mp:
        """exp of the root of `gap`, which inverts the function `kind` at `target`.

        The search starts from the same root at a lower precision, or else from the last root of its kind.
        """
        key = (kind, float(mp.log(target)))
        start, reach = self._root_starts.get(key) or self._root_starts.get(kind, (0, 1))
        root = precise_root(gap, start, reach)
        self._root_starts[kind] = root, 0.5
        self._root_starts[key] = root, mp.ldexp(1 + abs(root), -mp.prec // _SHORT_SHARE)
        return mp.exp(root)

    def phi(self, odds: Mp) -> Mp:
        return self.remembered(("phi", odds), lambda: self.compute_phi(odds))

    def compute_phi(self, odds: Mp) -> Mp:
        """phi at these odds, without the cache. A subclass that computes phi in another way overrides this."""
        if odds == mp.inf:
            return mp.zero
        if self.has_phi:
            return self.call(self.kernel.phi, point_at_odds(odds)).settled()

        def gap(log_t: Mp) -> Mp:
            return mp.log(odds) - mp.log(self.psi_odds(mp.exp(log_t)))

        return self._inverse("phi", odds, gap)

    def psi_odds(self, t: Mp) -> Mp:
        if t == 0:
            return mp.inf
        if self.is_beyond_end(t):
            return mp.zero
        return self.remembered(("psi", t), lambda: self._psi_odds(t))

    def _psi_odds(self, t: Mp) -> Mp:
        if self.has_psi:
            value = self.call(self.kernel.psi, Ball(t, 0))
            complement = self.call(self.kernel.one_minus_psi, Ball(t, 0))
            return (value / complement).settled()
        return self._inverse("psi", t, lambda logit: mp.log(t / self.compute_phi(mp.exp(logit))))

    def psi(self, t: Mp) -> Mp:
        odds = self.psi_odds(t)
        return 1 / (1 + 1 / odds) if odds else odds

    def slope(self, odds: Mp) -> Mp:
        """|phi'|."""
        if not self.has_phi:
            return 1 / self.derivative(self.phi(odds), 1)
        _, log_slope = self.call(self.kernel.phi_and_log_slope, point_at_odds(odds))
        return log_slope.exp().settled()

    # The derivatives of psi

    def _weights(self) -> list[list[Ball]]:
        """The weights of the recurrence: a row for each step, and then one for each piece."""

        def compute() -> list[list[Ball]]:
            start, growth = self.call(self.kernel.weights)
            return [[Ball.number(weight) for weight in row] for row in (*growth, *start)]

        return self.remembered("weights", compute)

    def _argument(self, t: Mp) -> Ball | LogitValues:
        """What the kernel's terms take. On a kink, a derivative takes its value from the side of larger u."""
        if self.has_kinks:
            return Ball(t * (1 - mp.ldexp(1, -mp.prec // 2)), 0)
        return Ball(t, 0) if self.has_psi else point_at_odds(self.psi_odds(t))

    def _steps_and_pieces(self, t: Mp) -> tuple[list[Ball], list[Ball]]:
        def compute() -> tuple[list[Ball], list[Ball]]:
            pieces, steps, _ = self.call(self.kernel.terms, self._argument(t))
            return [Ball.number(x) for x in steps], [Ball.number(x) for x in pieces]

        return self.remembered(("terms", t), compute)

    def derivative_balls(self, t: Mp, order: int) -> list[Ball]:
        """D_1(t) to D_order(t) with their errors, by the formula alone, even beyond the end of psi."""
        known: list[Ball] = self.remembered(("derivatives", t), list)
        if len(known) < order:
            if self._by_series:
                params = [Ball(x) for x in self.parameters()]
                known[:] = series_derivatives(self.kernel, Ball, self._argument(t), params, order)
            else:
                known[:] = ball_derivatives(self._weights(), *self._steps_and_pieces(t), order)
        return known[:order]

    def derivatives(self, t: Mp, order: int) -> list[Mp]:
        """D_1(t) to D_order(t)."""
        if self.is_beyond_end(t):
            return [mp.zero] * order
        return [_settled_or_zero(ball) for ball in self.derivative_balls(t, order)]

    def derivative(self, t: Mp, order: int) -> Mp:
        """D_order(t)."""
        if order == 0 or self.is_beyond_end(t):
            return self.psi(t)
        if self._suits_polynomial(t, order):
            return self._by_polynomial(t, order - 1)
        return _settled_or_zero(self.derivative_balls(t, order)[-1])

    def _suits_polynomial(self, t: Mp, order: int) -> bool:
        """Whether the recurrence is small enough for a polynomial, and nothing in that polynomial can cancel."""
        if self._by_series:
            return False
        steps, pieces = self._steps_and_pieces(t)
        if len(pieces) > 1 or len(steps) > 2:
            return False
        if len(steps) < 2:
            return True
        if order < _LEAST_POLYNOMIAL_ORDER:
            return False
        rates = (weight.mid * step.mid for row in self._weights() for weight, step in zip(row, steps))
        return not any(rate < 0 for rate in rates)

    def _by_polynomial(self, t: Mp, degree: int) -> Mp:
        """D_(degree + 1)(t), as in derivatives/polynomial.py. With one step the polynomial is a single product."""
        weights = [[weight.mid for weight in row] for row in self._weights()]
        step_balls, (piece,) = self._steps_and_pieces(t)
        steps = [step.settled() for step in step_balls]
        leading = piece.settled() * steps[0] ** degree
        if len(steps) == 1:
            (growth,), (start,) = weights
            return leading * mp.fprod(start + k * growth for k in range(degree))
        polynomials = self.remembered("polynomials", lambda: PrecisePolynomials(weights))
        return leading * polynomials.at(degree, steps[1] / steps[0])

    # The copula

    def _sum_of_phis(self, odds: Sequence[Mp]) -> Mp:
        return mp.fsum(map(self.phi, odds))

    def cdf(self, odds: Sequence[Mp]) -> Mp:
        return self.psi(self._sum_of_phis(odds))

    def pdf(self, odds: Sequence[Mp]) -> Mp:
        return self.derivative(self._sum_of_phis(odds), len(odds)) * mp.fprod(map(self.slope, odds))

    def conditional(self, odds: Sequence[Mp]) -> Mp:
        """The last coordinate of the Rosenblatt transform."""
        order = len(odds) - 1
        before = self._sum_of_phis(odds[:-1])
        value = self.derivative(before + self.phi(odds[-1]), order)
        return value / self.derivative(before, order) if value else value

    def t_ratio(self, odds: Sequence[Mp]) -> Mp:
        """The last of the ratios in the T transform."""
        before = self._sum_of_phis(odds[:-1])
        return (before / (before + self.phi(odds[-1]))) ** (len(odds) - 1)

    def kendall_at(self, t: Mp, dim: int) -> Mp:
        """K(psi(t)), the sum over k < d of t^k D_k(t) / k!."""
        values = [self.psi(t), *self.derivatives(t, dim - 1)]
        return mp.fsum(value * t**k / mp.factorial(k) for k, value in enumerate(values))

    def kendall(self, odds: Sequence[Mp], dim: int) -> Mp:
        """K(C(u))."""
        return self.kendall_at(self._sum_of_phis(odds), dim)

    def c11(self, odds: Sequence[Mp]) -> Mp:
        """C_11 = (D_2(S_2) D_1(t_1) - D_1(S_2) D_2(t_1)) / D_1(t_1)^3."""
        first, second = map(self.phi, odds)
        slope, curvature = self.derivatives(first, 2)
        joint_slope, joint_curvature = self.derivatives(first + second, 2)
        difference = joint_curvature * slope - joint_slope * curvature
        if joint_slope and not difference and mp.dps < ZERO_DIGITS:
            raise PrecisionError("the two terms of C11 agree at this precision")
        return difference / slope**3

    # The inverse transforms, which take and give coordinates and not odds

    def radius(self, p: Mp, dim: int) -> Mp:
        """The t at which K(psi(t)) = p."""

        def gap(log_t: Mp) -> Mp:
            return mp.log(p) - mp.log(self.kendall_at(mp.exp(log_t), dim))

        return mp.exp(precise_root(gap))

    def inverse_rosenblatt(self, z: Sequence[Mp]) -> list[Mp]:
        u = [z[0]]
        total = self.phi(z[0] / (1 - z[0]))
        for order in range(1, len(z)):
            t = self._next_term(total, order, z[order])
            u.append(self.psi(t))
            total += t
        return u

    def _next_term(self, total: Mp, order: int, z: Mp) -> Mp:
        """The t at which D_order(total + t) / D_order(total) = z."""
        target = mp.log(z * self.derivative(total, order))

        def gap(log_share: Mp) -> Mp:
            return target - mp.log(self.derivative(total * (1 + mp.exp(log_share)), order))

        return total * mp.exp(precise_root(gap))

    def inverse_t_transform(self, z: Sequence[Mp]) -> list[Mp]:
        """The last coordinate gives S_d. Going backwards, each ratio then splits t_(j+1) off S_(j+1)."""
        total = self.radius(z[-1], len(z))
        backwards = []
        for j in range(len(z) - 1, 0, -1):
            log_share = mp.log(z[j - 1]) / j
            backwards.append(self.psi(-total * mp.expm1(log_share)))
            total *= mp.exp(log_share)
        return [self.psi(total), *reversed(backwards)]
