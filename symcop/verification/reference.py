"""An Archimedean copula in mpmath, straight from the formula as it was written."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..runtime.arithmetics.context import mp
from ..runtime.basics import PrecisionError
from ..runtime.checked.settling import precise_root
from ..runtime.generators.precise import PreciseGenerator
from ..symbolic.formulas import Formulas
from ..symbolic.parse import T, U
from .series import Series, power, taylor


class ReferenceGenerator(PreciseGenerator):
    """Make one for each working precision. The kernel supplies only the names and limits of the parameters."""

    def __init__(self, formulas: Formulas, kernel: Any, params: Sequence[float], log_end: float):
        super().__init__(kernel, params, log_end)
        self._formulas = formulas
        self._values = {symbol: [value] for symbol, value in zip(formulas.symbols, self.parameters())}
        self._derivatives: dict[Any, list[Any]] = {}

    def _series(self, variable: Any, at: Any, size: int) -> Series:
        formula = (self._formulas.psi if variable == T else self._formulas.phi)[0]
        series = taylor(formula, {**self._values, variable: [at, 1][:size]}, size)
        # Written naively, a formula can cancel to exactly 0 at two precisions in a row.
        if not isinstance(series[0], mp.mpf) or not 0 < series[0] < mp.inf:
            raise PrecisionError("the formula cancels at this precision")
        return series

    def _phi(self, odds: Any) -> Any:
        if self._formulas.phi:
            return self._series(U, odds / (1 + odds), 1)[0]
        return mp.exp(precise_root(lambda x: odds / (1 + odds) - self._rough_psi(mp.exp(x))))

    def _rough_psi(self, t: Any) -> Any:
        return taylor(self._formulas.psi[0], {**self._values, T: [t]}, 1)[0] if t < self.end() else 0

    def slope(self, odds: Any) -> Any:
        return 1 / self.derivative(self.phi(odds), 1)

    def derivative(self, t: Any, order: int) -> Any:
        return self.derivatives(t, order)[-1]

    def psi(self, t: Any) -> Any:
        if t >= self.end():
            return mp.mpf(0)
        if self._formulas.psi:
            return self._series(T, t, 1)[0]
        odds = mp.exp(precise_root(lambda x: mp.log(t / self._phi(mp.exp(x)))))
        return odds / (1 + odds)

    def _coefficients(self, t: Any, order: int) -> Series:
        if self._formulas.psi:
            return self._series(T, t, order + 1)[1:]
        quotient = self._series(U, self.psi(t), order + 1)[1:]  # Lagrange's inversion of phi
        return [power(quotient[:k], -k, k)[-1] / k for k in range(1, order + 1)]

    def derivatives(self, t: Any, order: int) -> list[Any]:
        if t >= self.end():
            return [mp.mpf(0)] * order
        if len(self._derivatives.get(t, ())) < order:
            self._derivatives[t] = [
                (-1) ** k * mp.factorial(k) * c for k, c in enumerate(self._coefficients(t, order), 1)
            ]
        return self._derivatives[t][:order]
