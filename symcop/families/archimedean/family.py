"""Archimedean families: a kernel, and nothing specific to any one of them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...catalogue.declaration import Declaration, Interval, declare
from ...catalogue.names import by_declared_name
from ...codegen.loading import built_in_kernel, kernel_from_source
from ...copulas.family import Family
from ...runtime.generators.generator import Generator
from ...runtime.validity import Validity, check_validity, has_singular_part, survey
from ...support.text import readable_formula
from .model import ArchimedeanModel
from .valid_ranges import ValidSet, find_valid_set


class ArchimedeanFamily(Family):
    """`source` is the text of the kernel; a built-in family has none and uses generated/."""

    is_archimedean = True

    def __init__(self, declaration: Declaration, source: str | None = None):
        self.declaration, self.source = declaration, source
        self.base_name, self.parameters = declaration.name, declaration.parameters
        self.is_locally_constant = source is None and not declaration.parameters  # independence
        self._singular: dict[tuple[object, ...], bool] = {}
        self._valid_sets: dict[tuple[object, ...], ValidSet] = {}

    @classmethod
    def from_source(cls, source: str) -> ArchimedeanFamily:
        return cls(declare(**kernel_from_source(source).DECLARATION), source)

    @property
    def kernel(self) -> Any:
        return built_in_kernel(self.base_name) if self.source is None else kernel_from_source(self.source)

    @property
    def symbolic(self) -> Any:
        """The family's mathematics as SymPy expressions."""
        from ...symbolic.display import symbolic_view

        return symbolic_view(self.declaration)

    def structure(self) -> dict[str, Any]:
        if self.source is None:
            return {"kind": "built-in", "name": self.base_name}
        return {"kind": "archimedean", **self.declaration.to_dict()}

    def description(self) -> str:
        forms = (("φ(u)", self.declaration.phi), ("ψ(t)", self.declaration.psi))
        return "; ".join(f"{name} = {readable_formula(text)}" for name, text in forms if text)

    def generator(self, theta: np.ndarray) -> Generator:
        return Generator(self.kernel, tuple(theta[0] if len(theta) == 1 else theta.T[..., None]))

    def model(self, theta: np.ndarray, dim: int, relaxed: bool = False) -> ArchimedeanModel:
        return ArchimedeanModel(self.generator(theta), dim, relaxed)

    def declared_range(self, name: str) -> Interval:
        return dict(self.declaration.ranges)[name]

    def ranges(self, dim: int = 2) -> dict[str, Interval]:
        return dict(self.declaration.ranges if self._is_declared_for(dim) else self._valid_set(dim).ranges)

    def _is_declared_for(self, dim: int) -> bool:
        """The catalogue declares the valid ranges for d = 2, as a test confirms."""
        return self.source is None and self.checked_dim(dim) == 2

    def _valid_set(self, dim: int) -> ValidSet:
        key = (self.checked_dim(dim), *self.held.items())
        if key not in self._valid_sets:
            self._valid_sets[key] = find_valid_set(
                self.name, dict(self.declaration.ranges), self.held_vector(dim), self.generator, self._validity, dim
            )
        return self._valid_sets[key]

    def admits(self, theta: np.ndarray, dim: int) -> np.ndarray:
        return survey(self.generator(theta), dim).failing > dim

    def fills_box(self, dim: int) -> bool:
        return self._is_declared_for(dim) or self._valid_set(dim).is_box

    def validity(self, dim: int = 2, **params: float) -> Validity:
        """Whether these parameters give a copula in this dimension, and whether that is proved."""
        params = by_declared_name(params, self.parameters)
        if set(self.parameters) != set(params) | set(self.held):
            raise ValueError(f"{self.name} takes the parameters {', '.join(self.parameters)}; got {sorted(params)}")
        theta = np.array([[{**params, **self.held}[name] for name in self.parameters]], dtype=float)
        return self._validity(theta, self.checked_dim(dim))

    def _validity(self, theta: np.ndarray, dim: int) -> Validity:
        validity = check_validity(self.generator(theta), dim)
        if validity.floor is None or not validity.floor < 1:
            return validity
        from ...symbolic.rescaling import rescaled_psi

        formula = rescaled_psi(self.declaration, dict(zip(self.parameters, theta[0].tolist())), validity.floor)
        advice = f'. Rescaled to fall to 0, it is the generator psi = "{formula}"' if formula else ""
        return replace(validity, reason=validity.reason + advice)

    def _where_valid(self, dim: int) -> str:
        try:
            spans = ", ".join(f"{name} in {span}" for name, span in self.ranges(dim).items())
        except ValueError:
            return f"No parameter value works in dimension {dim}"
        if not self.fills_box(dim):
            return f"In dimension {dim} the parameters limit each other, within {spans}"
        return f"In dimension {dim}, use {spans}"

    def check(self, theta: np.ndarray, dim: int) -> None:
        for (name, span), value in zip(self.declaration.ranges, theta):
            if value not in span:
                raise ValueError(f"{name} = {value:g} is outside the range of {self.name}. {self._where_valid(dim)}")
        if not self._is_declared_for(dim) and not (validity := self._validity(theta[None], dim)):
            values = ", ".join(f"{name} = {value:g}" for name, value in zip(self.parameters, theta))
            raise ValueError(
                f"{self.name} with {values or 'no parameters'} is no copula in dimension {dim}: "
                f"{validity}. {self._where_valid(dim)}"
            )

    def is_singular(self, dim: int) -> bool:
        key = (dim, *self.held.items())
        if key not in self._singular:
            self._singular[key] = self._middle_is_singular(dim)
        return self._singular[key]

    def _middle_is_singular(self, dim: int) -> bool:
        space = self.space(dim)
        middle = space.to_theta(np.array([[sum(axis.usual(5.0)) / 2 for axis in space.axes]]))
        if not self.fills_box(dim):
            middle = self._valid_set(dim).member[None]
        return has_singular_part(self.generator(middle), dim)
