"""The family of any Archimedean generator. All that is particular to one generator is in its kernel."""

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

MODERATE_REACH = 5.0
"""To tell whether a family is singular, one member is examined. Each of its parameters is in the middle of the
values that lie within this of 0, or of the end of its range that is nearest to 0."""


class ArchimedeanFamily(FormulaFamily):
    kind = "archimedean"
    is_archimedean = True

    def __init__(self, declaration: Declaration, source: str | None = None):
        super().__init__(declaration, source)
        is_independence = source is None and not declaration.parameters
        self.is_locally_constant = is_independence

    @classmethod
    def from_source(cls, source: str) -> ArchimedeanFamily:
        """The family of a kernel's text, which carries its own declaration."""
        kernel = kernel_from_source(source)
        return cls(declare(**kernel.DECLARATION), source)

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
        """If psi levels off above 0, the verdict also gives the formula that would fall to 0."""
        validity = check_validity(self.generator(theta), dim)
        if validity.floor is None or not validity.floor < 1:
            return validity
        from ...symbolic.rescaling import rescaled_psi

        params = dict(zip(self.parameters, theta[0].tolist()))
        formula = rescaled_psi(self.declaration, params, validity.floor)
        if not formula:
            return validity
        advice = f'Rescaled to fall to 0, it is the generator psi = "{formula}"'
        return replace(validity, reason=f"{validity.reason}. {advice}")

    def _has_singular_members(self, dim: int) -> bool:
        space = self.space(dim)
        if self.fills_box(dim):
            middle = [sum(axis.usual(MODERATE_REACH)) / 2 for axis in space.axes]
            theta = space.to_theta(np.array([middle]))
        else:
            theta = self._valid_set(dim).member[None]
        return has_singular_part(self.generator(theta), dim)
