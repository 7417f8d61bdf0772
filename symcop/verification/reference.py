"""A copula in mpmath, straight from the formula as it was written."""

from __future__ import annotations

from collections.abc import Sequence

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
    """Make one for each working precision. The kernel supplies only the names and limits of the parameters."""

    def __init__(self, formulas: Formulas, kernel: Kernel, params: Sequence[float], log_end: float):
        super().__init__(kernel, params, log_end)
        self._formulas = formulas
        self._values = {symbol: [value] for symbol, value in zip(formulas.symbols, self.parameters())}
        self._derivatives: dict[Mp, list[Mp]] = {}

    def _series(self, variable: sp.Symbol, at: Mp, size: int) -> Series:
        formula = (self._formulas.psi if variable == T else self._formulas.phi)[0]
        series = taylor(formula, {**self._values, variable: [at, 1][:size]}, size)
        # Written naively, a formula can cancel to exactly 0 at two precisions in a row.
        if not isinstance(series[0], mp.mpf) or not 0 < series[0] < mp.inf:
            raise PrecisionError("the formula cancels at this precision")
        return series

    def _phi(self, odds: Mp) -> Mp:
        if self._formulas.phi:
            return self._series(U, odds / (1 + odds), 1)[0]
        return mp.exp(precise_root(lambda x: odds / (1 + odds) - self._rough_psi(mp.exp(x))))

    def _rough_psi(self, t: Mp) -> Mp:
        return taylor(self._formulas.psi[0], {**self._values, T: [t]}, 1)[0] if t < self.end() else 0

    def slope(self, odds: Mp) -> Mp:
        return 1 / self.derivative(self.phi(odds), 1)

    def derivative(self, t: Mp, order: int) -> Mp:
        return self.derivatives(t, order)[-1]

    def psi(self, t: Mp) -> Mp:
        if t >= self.end():
            return mp.mpf(0)
        if self._formulas.psi:
            return self._series(T, t, 1)[0]
        odds = mp.exp(precise_root(lambda x: mp.log(t / self._phi(mp.exp(x)))))
        return odds / (1 + odds)

    def _coefficients(self, t: Mp, order: int) -> Series:
        if self._formulas.psi:
            return self._series(T, t, order + 1)[1:]
        quotient = self._series(U, self.psi(t), order + 1)[1:]  # Lagrange's inversion of phi
        return [power(quotient[:k], -k, k)[-1] / k for k in range(1, order + 1)]

    def derivatives(self, t: Mp, order: int) -> list[Mp]:
        if t >= self.end():
            return [mp.mpf(0)] * order
        if len(self._derivatives.get(t, ())) < order:
            self._derivatives[t] = [
                (-1) ** k * mp.factorial(k) * c for k, c in enumerate(self._coefficients(t, order), 1)
            ]
        return self._derivatives[t][:order]


Derivatives = tuple[tuple[sp.Symbol, ...], dict[str, sp.Expr]]


def cdf_and_derivatives(formulas: BivariateFormulas) -> Derivatives:
    cdf = formulas.cdf
    slope = cdf.diff(U)
    return formulas.symbols, {"cdf": cdf, "c1": slope, "density": slope.diff(V), "c11": slope.diff(U)}


class ReferenceSurface(PreciseSurface):
    """SymPy's plain derivatives of the cdf. The kernel supplies only the names and limits of the parameters."""

    def __init__(self, derivatives: Derivatives, kernel: Kernel, params: Sequence[float]):
        super().__init__(kernel, [float(value) for value in params])
        self._symbols, self._expressions = derivatives

    def ball(self, name: str, odds: Sequence[Mp]) -> Ball | tuple[Ball]:
        if self.has_kinks and name != "cdf":  # on a kink, a law takes its value from above
            odds = [odds[0], odds[1] * (1 + mp.ldexp(1, -mp.prec * 2 // 3))]
        point = dict(zip((*self._symbols, U, V), (*self.parameters(), *(x / (1 + x) for x in odds))))
        if (value := evaluate(self._expressions[name], point)) is None:
            raise PrecisionError("the formula is undefined at this precision")
        return (Ball(value),) if name == "c1" else Ball(value)
