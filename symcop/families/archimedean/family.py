"""Archimedean families: a kernel, and nothing specific to any one of them."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...catalogue.declaration import Declaration, declare
from ...codegen.loading import kernel_from_source
from ...copulas.expression import Expression
from ...runtime.checked.verdict import Validity
from ...runtime.generators.generator import Generator
from ...runtime.validity import check_validity, has_singular_part, survey
from ..formula import FormulaFamily, kernel_parameters
from .expression import generator_expression
from .model import ArchimedeanModel

if TYPE_CHECKING:
    from ...symbolic.display import SymbolicFamily


class ArchimedeanFamily(FormulaFamily):
    kind, is_archimedean = "archimedean", True

    def __init__(self, declaration: Declaration, source: str | None = None):
        super().__init__(declaration, source)
        self.is_locally_constant = source is None and not declaration.parameters  # independence

    @classmethod
    def from_source(cls, source: str) -> ArchimedeanFamily:
        return cls(declare(**kernel_from_source(source).DECLARATION), source)

    @property
    def symbolic(self) -> SymbolicFamily:
        """The family's mathematics as SymPy expressions."""
        from ...symbolic.display import symbolic_view

        return symbolic_view(self.declaration)

    def generator(self, theta: np.ndarray) -> Generator:
        return Generator(self.kernel, kernel_parameters(theta))

    def model(self, theta: np.ndarray, dim: int, relaxed: bool = False) -> ArchimedeanModel:
        return ArchimedeanModel(self.generator(theta), dim, relaxed, self._shortcut(theta, dim, relaxed))

    def expression(self, dim: int) -> Expression | None:
        return generator_expression(self.kernel)

    def _failing_in_range(self, theta: np.ndarray, dim: int) -> np.ndarray:
        return survey(self.generator(theta), dim).failing

    def _validity(self, theta: np.ndarray, dim: int) -> Validity:
        validity = check_validity(self.generator(theta), dim)
        if validity.floor is None or not validity.floor < 1:
            return validity
        from ...symbolic.rescaling import rescaled_psi

        formula = rescaled_psi(self.declaration, dict(zip(self.parameters, theta[0].tolist())), validity.floor)
        advice = f'. Rescaled to fall to 0, it is the generator psi = "{formula}"' if formula else ""
        return replace(validity, reason=validity.reason + advice)

    def _has_singular_members(self, dim: int) -> bool:
        space = self.space(dim)
        middle = space.to_theta(np.array([[sum(axis.usual(5.0)) / 2 for axis in space.axes]]))
        if not self.fills_box(dim):
            middle = self._valid_set(dim).member[None]
        return has_singular_part(self.generator(middle), dim)
