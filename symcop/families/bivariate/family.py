"""Bivariate families: a kernel, and nothing specific to any one of them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...copulas.expression import Expression
from ...runtime.bivariate.surface import Surface
from ...runtime.bivariate.validity import check_surface, faults
from ...runtime.checked.verdict import Validity
from ...support.checks import NotApplicable
from ..formula import FormulaFamily, kernel_parameters
from .expression import SurfaceExpression
from .model import BivariateModel, ExtremeValueModel

if TYPE_CHECKING:
    from ...symbolic.bivariate import SymbolicBivariate


class BivariateFamily(FormulaFamily):
    kind = "bivariate"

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

    def expression(self, dim: int) -> Expression:
        return SurfaceExpression(self.kernel)

    def _failing(self, theta: np.ndarray, dim: int) -> np.ndarray:
        return np.where(faults(self._surface(theta))[0] < 0, 3, 2)

    def _validity(self, theta: np.ndarray, dim: int) -> Validity:
        return check_surface(self._surface(theta))
