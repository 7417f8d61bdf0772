"""A copula in mpmath, straight from the formula as it was written."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp

from ..runtime.arithmetics.ball import Ball
from ..runtime.arithmetics.context import Mp, mp
from ..runtime.basics import Kernel, PrecisionError
from ..runtime.bivariate.surface import PreciseSurface
from ..runtime.checked.settling import precise_root
from ..runtime.generators.precise import PreciseGenerator
from ..symbolic.bivariate import BivariateFormulas
from ..symbolic.formulas import Formulas
from ..symbolic.numeric import evaluate
from ..symbolic.parse import T, U, V
from .series import Series, power, taylor


class ReferenceGenerator(PreciseGenerator):
    """An Archimedean copula whose derivatives come from Taylor series of its formula.

    Make one for each working precision. The kernel supplies only the names and limits of the parameters.
    """

    def __init__(self, formulas: Formulas, kernel: Kernel, params: Sequence[float], log_end: float):
        super().__init__(kernel, params, log_end)
        self._formulas = formulas
        self._values = {symbol: [value] for symbol, value in zip(formulas.symbols, self.parameters())}
        self._derivatives: dict[Mp, list[Mp]] = {}

    def _series(self, variable: sp.Symbol, at: Mp, size: int) -> Series:
        """The first `size` Taylor coefficients of psi (for the variable T) or of phi (for U), about `at`."""
        spellings = self._formulas.psi if variable == T else self._formulas.phi
        of_variable = [at, 1] if size > 1 else [at]
        series = taylor(spellings[0], {**self._values, variable: of_variable}, size)
        # Written naively, a formula can cancel to exactly 0 at two precisions in a row.
        if not isinstance(series[0], mp.mpf) or not 0 < series[0] < mp.inf:
            raise PrecisionError("the formula cancels at this precision")
        return series

    def compute_phi(self, odds: Mp) -> Mp:
        u = odds / (1 + odds)
        if self._formulas.phi:
            return self._series(U, u, 1)[0]
        return mp.exp(precise_root(lambda log_t: u - self._rough_psi(mp.exp(log_t))))

    def _rough_psi(self, t: Mp) -> Mp:
        """psi(t) for a root search, to which it does no harm if a far trial cancels to 0."""
        if t >= self.end():
            return 0
        return taylor(self._formulas.psi[0], {**self._values, T: [t]}, 1)[0]

    def slope(self, odds: Mp) -> Mp:
        return 1 / self.derivative(self.phi(odds), 1)

    def derivative(self, t: Mp, order: int) -> Mp:
        return self.derivatives(t, order)[-1]

    def psi(self, t: Mp) -> Mp:
        if t >= self.end():
            return mp.mpf(0)
        if self._formulas.psi:
            return self._series(T, t, 1)[0]
        odds = mp.exp(precise_root(lambda logit: mp.log(t / self.compute_phi(mp.exp(logit)))))
        return odds / (1 + odds)

    def _coefficients(self, t: Mp, order: int) -> Series:
        """The Taylor coefficients of psi about t, from order 1 on."""
        if self._formulas.psi:
            return self._series(T, t, order + 1)[1:]
        # By Lagrange, with q(h) = (phi(u + h) - phi(u)) / h, coefficient k is that of h^(k - 1) in q^-k, over k.
        quotient = self._series(U, self.psi(t), order + 1)[1:]
        return [power(quotient[:k], -k, k)[-1] / k for k in range(1, order + 1)]

    def derivatives(self, t: Mp, order: int) -> list[Mp]:
        """(-1)^k psi^(k)(t), for k from 1 to `order`."""
        if t >= self.end():
            return [mp.mpf(0)] * order
        if len(self._derivatives.get(t, ())) < order:
            coefficients = self._coefficients(t, order)
            self._derivatives[t] = [(-1) ** k * mp.factorial(k) * c for k, c in enumerate(coefficients, 1)]
        return self._derivatives[t][:order]


class SurfaceFormulas(NamedTuple):
    """A bivariate cdf and its derivatives, under the names of a kernel's functions."""

    parameters: tuple[sp.Symbol, ...]
    expressions: dict[str, sp.Expr]


def cdf_and_derivatives(formulas: BivariateFormulas) -> SurfaceFormulas:
    cdf = formulas.cdf
    slope = cdf.diff(U)
    return SurfaceFormulas(formulas.symbols, {"cdf": cdf, "c1": slope, "density": slope.diff(V), "c11": slope.diff(U)})


class ReferenceSurface(PreciseSurface):
    """A bivariate copula from SymPy's plain derivatives of its cdf.

    The kernel supplies only the names and limits of the parameters.
    """

    def __init__(self, formulas: SurfaceFormulas, kernel: Kernel, params: Sequence[float]):
        super().__init__(kernel, [float(value) for value in params])
        self._formulas = formulas

    def ball(self, name: str, odds: Sequence[Mp]) -> Ball | tuple[Ball]:
        u_odds, v_odds = odds
        if self.has_kinks and name != "cdf":
            # On a kink, a conditional cdf takes its value from above. The nudge is in the last third of the digits.
            v_odds = v_odds * (1 + mp.ldexp(1, -mp.prec * 2 // 3))
        point = dict(zip(self._formulas.parameters, self.parameters()))
        point[U] = u_odds / (1 + u_odds)
        point[V] = v_odds / (1 + v_odds)
        value = evaluate(self._formulas.expressions[name], point)
        if value is None:
            raise PrecisionError("the formula is undefined at this precision")
        return (Ball(value),) if name == "c1" else Ball(value)  # a kernel's c1 gives a tuple, with dC/du first
