"""The family of any bivariate formula. All that is particular to one formula is in its kernel."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...copulas.expression import Expression
from ...runtime.bivariate.kinks import jumps_along
from ...runtime.bivariate.surface import Surface
from ...runtime.bivariate.validity import check_surface, faults
from ...runtime.checked.verdict import Validity
from ...support.checks import NotApplicable
from ..formula import FormulaFamily, kernel_parameters
from .expression import surface_expression
from .extreme_value import ExtremeValueModel
from .model import BivariateModel
from .screening import seem_valid

if TYPE_CHECKING:
    from ...symbolic.bivariate import SymbolicBivariate

LINES = np.linspace(-5.3, 5.1, 21)[None]
"""The logits of u on the lines along which a singular part is looked for. None is 0, where kinks like to lie."""


class BivariateFamily(FormulaFamily):
    kind = "bivariate"
    edges_may_be_far = True

    @property
    def is_exchangeable(self) -> bool:  # type: ignore[override]
        return self.kernel.EXCHANGEABLE

    @property
    def symbolic(self) -> SymbolicBivariate:
        """The family's mathematics as SymPy expressions."""
        from ...symbolic.bivariate import SymbolicBivariate

        return SymbolicBivariate(self.declaration)

    def checked_dim(self, dim: object) -> int:
        if super().checked_dim(dim) != 2:
            raise NotApplicable(f"{self.name} is bivariate, and has no dimension {dim}; take two columns")
        return 2

    def description(self) -> str:
        if self.declaration.pickands:
            return f"C(u, v) = exp(log(uv) · A(log v / log(uv))), with {super().description()}"
        return super().description()

    @property
    def _has_kinks(self) -> bool:
        return hasattr(self.kernel, "switches")

    def _surface(self, theta: np.ndarray) -> Surface:
        return Surface(self.kernel, kernel_parameters(theta))

    def model(self, theta: np.ndarray, dim: int, relaxed: bool = False) -> BivariateModel:
        kind = ExtremeValueModel if self.declaration.pickands else BivariateModel
        return kind(self._surface(theta), relaxed, self._shortcut(theta, 2, relaxed))

    def expression(self, dim: int) -> Expression | None:
        return surface_expression(self.kernel)

    def _failing_in_range(self, theta: np.ndarray, dim: int) -> np.ndarray:
        """A copula first fails in dimension 3, since the formula is bivariate. Anything else fails in dimension 2."""
        fault, _ = faults(self._surface(theta))
        is_copula = fault < 0
        return np.where(is_copula, 3, 2)

    def seems_to_admit(self, theta: np.ndarray, dim: int) -> np.ndarray:
        """Which rows pass the quick check of screening.py.

        That cannot see a negative mass on a kink, so a formula with kinks gets the full check. But where its ranges
        depend on each other, they are trusted to rule such a mass out.
        """
        expression = self.expression(dim)
        if expression is None or (self._has_kinks and not self.declaration.dependent):
            return self.admits(theta, dim)
        is_extreme_value = bool(self.declaration.pickands)
        return self.declaration.holds(theta) & seem_valid(expression, theta, is_extreme_value)

    def _has_singular_members(self, dim: int) -> bool:
        if not self._has_kinks:
            return False
        space = self.space(dim)
        theta = space.scanned_theta if space.axes else space.held[None]
        if not self.fills_box(dim):
            theta = np.vstack([theta[self.admits(theta, dim)], self._valid_set(dim).member])
        jumps = jumps_along(self._surface(theta), LINES)
        return bool(np.any(jumps.sizes > 0))

    def _validity(self, theta: np.ndarray, dim: int) -> Validity:
        return check_surface(self._surface(theta))
