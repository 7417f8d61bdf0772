"""Bivariate families: a kernel, and nothing specific to any one of them."""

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
from .model import BivariateModel, ExtremeValueModel
from .screening import seem_valid

if TYPE_CHECKING:
    from ...symbolic.bivariate import SymbolicBivariate

_LINES = np.linspace(-5.3, 5.1, 21)[None]
"""Logits of u, along which a singular part is looked for."""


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
        prefix = "C(u, v) = exp(log(uv) · A(log v / log(uv))), with " if self.declaration.pickands else ""
        return prefix + super().description()

    def _surface(self, theta: np.ndarray) -> Surface:
        return Surface(self.kernel, kernel_parameters(theta))

    def model(self, theta: np.ndarray, dim: int, relaxed: bool = False) -> BivariateModel:
        kind = ExtremeValueModel if self.declaration.pickands else BivariateModel
        return kind(self._surface(theta), relaxed, self._shortcut(theta, 2, relaxed))

    def expression(self, dim: int) -> Expression | None:
        return surface_expression(self.kernel)

    def _failing_in_range(self, theta: np.ndarray, dim: int) -> np.ndarray:
        return np.where(faults(self._surface(theta))[0] < 0, 3, 2)

    def seems_to_admit(self, theta: np.ndarray, dim: int) -> np.ndarray:
        expression = self.expression(dim)
        if expression is None or (hasattr(self.kernel, "switches") and not self.declaration.dependent):
            return self.admits(theta, dim)
        return self.declaration.holds(theta) & seem_valid(expression, theta, bool(self.declaration.pickands))

    def _has_singular_members(self, dim: int) -> bool:
        if not hasattr(self.kernel, "switches"):
            return False
        space = self.space(dim)
        theta = space.scanned_theta if space.axes else space.held[None]
        if not self.fills_box(dim):
            theta = np.vstack([theta[self.admits(theta, dim)], self._valid_set(dim).member])
        return bool(np.any(jumps_along(self._surface(theta), _LINES).sizes > 0))

    def _validity(self, theta: np.ndarray, dim: int) -> Validity:
        return check_surface(self._surface(theta))
