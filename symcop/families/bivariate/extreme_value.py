"""An extreme-value copula, C(u, v) = exp(log(uv) A(log v / log(uv))).

Its measures are integrals over t alone, and its Kendall distribution is K(w) = w - (1 - tau) w log w.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...copulas.calculus import root_between
from ...copulas.floors import TINY
from ...runtime.arithmetics.context import mp
from ...runtime.checked.settling import settle
from ...runtime.points import Points
from . import integrals
from .integrals import OnLogits
from .model import FINE_NODES, ROUGH_NODES, BivariateModel
from .tails import BivariateTails, ExtremeValueTails

QUANTILE_BRACKET = 10
"""K(w) / w is at most 1 - log w, so for any double p, log w lies less than this below log p."""

NEARLY_PERFECT = 1e-9
"""If A(1/2) is this near to 1/2, the error of the cdf could hide the difference, and mpmath decides."""

PERFECT_DIGITS = 17
"""It does so to all the digits of a double."""


class ExtremeValueModel(BivariateModel):
    def _integral(self, function: OnLogits, rough: bool = False) -> np.ndarray:
        """The integral over t. It is cheap, so a fixed rule has twice the nodes that it has on a side of the square."""
        if not self._has_many_values:
            return integrals.over_t(self.surface, function)
        count = ROUGH_NODES if rough else FINE_NODES
        return integrals.over_t_by_fixed_rule(self.surface, function, 2 * count + 1)

    def _tau(self, rough: bool) -> np.ndarray:
        """With C = exp(-L), 1 - tau is the integral over t of the product of the two slopes of L, over A^2."""
        c1, c2 = self._integrand("c1"), self._integrand("c2")
        cdf = self._integrand("cdf")

        def integrand(x: np.ndarray, y: np.ndarray) -> np.ndarray:
            value = cdf(x, y)
            uv = np.exp(-1)  # at every point of the integral
            return c1(x, y) * c2(x, y) * uv / (value * np.log(value)) ** 2

        with np.errstate(all="ignore"):
            return 1 - self._integral(integrand, rough)

    def rho(self) -> np.ndarray:
        """12 times the integral of (1 + A)^-2, less 3."""
        cdf = self._integrand("cdf")

        def integrand(x: np.ndarray, y: np.ndarray) -> np.ndarray:
            pickands = -np.log(cdf(x, y))
            return (1 + pickands) ** -2.0

        with np.errstate(all="ignore"):
            return 12 * self._integral(integrand) - 3

    @cached_property
    def _one_minus_tau(self) -> np.ndarray:
        return 1 - self.tau()[:, None]

    @property
    def tails(self) -> BivariateTails:
        return ExtremeValueTails(self.surface, self._strict_cdf, lambda: self._one_minus_tau.item())

    def kendall_cdf(self, points: Points) -> np.ndarray:
        w = points.u[0]
        return w * (1 - self._one_minus_tau * np.log(w))

    def kendall_ppf(self, points: Points) -> np.ndarray:
        log_p = np.log(points.u[0, 0])

        def gap(log_w: np.ndarray, rows: np.ndarray) -> np.ndarray:
            return log_w + np.log1p(-self._one_minus_tau.item() * log_w) - log_p[rows]

        log_w = root_between(gap, log_p - QUANTILE_BRACKET, log_p, tolerance=TINY)
        return np.exp(log_w)[None]

    def mass_at_zero(self) -> float:
        return 0.0

    def corner_dependence(self, first_high: bool, second_high: bool) -> float:
        """The upper corner has 2 - 2 A(1/2), and the two mixed corners have 0.

        On the diagonal C(u, u) = u^(2 A(1/2)). So the lower corner has 0, except that it has 1 if A(1/2) = 1/2, which
        is perfect dependence.
        """
        if first_high != second_high:
            return 0.0
        at_half = Points(np.full((2, 1, 1), np.exp(-0.5)))
        pickands = -np.log(self.cdf(at_half)).item()
        if first_high:
            return max(0.0, 2 - 2 * pickands)
        if pickands > 0.5 + NEARLY_PERFECT:
            return 0.0
        return 1.0 if self._is_perfect() else 0.0

    def _is_perfect(self) -> bool:
        """Whether A(1/2) is 1/2. A is convex and at least max(t, 1 - t), so that needs a kink at t = 1/2."""
        if not self.surface.has_kinks:
            return False
        precise = self.surface.precise_at()
        # At u = v = 1/2, whose odds are 1, perfect dependence has C = 1/2.
        return float(settle(lambda: precise.cdf([mp.one, mp.one]), PERFECT_DIGITS)) == 0.5
