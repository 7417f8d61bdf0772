"""What a rotated or transposed family has in common with the family that it is a view of: its parameters."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..catalogue.ranges import Interval
from .parametrisation import Parametrisation
from .space import Space


class View(Parametrisation):
    """Another family with its coordinates flipped or exchanged. Each question about parameters goes to that `base`."""

    def __init__(self, base: Parametrisation, name: str):
        self.base = base
        self.base_name = name
        self.parameters = base.parameters
        self.held = base.held
        self.is_locally_constant = base.is_locally_constant
        self.own_dim = base.own_dim

    def space(self, dim: int) -> Space:
        return self.base.space(self.checked_dim(dim))

    def pairs_are_alike(self, dim: int) -> bool:
        return self.base.pairs_are_alike(dim)

    def admits(self, theta: np.ndarray, dim: int) -> np.ndarray:
        return self.base.admits(theta, dim)

    def seems_to_admit(self, theta: np.ndarray, dim: int) -> np.ndarray:
        return self.base.seems_to_admit(theta, dim)

    def fills_box(self, dim: int) -> bool:
        return self.base.fills_box(dim)

    def size(self, name: str, dim: int) -> int:
        return self.base.size(name, dim)

    def flatten(self, name: str, value: object, dim: int) -> np.ndarray:
        return self.base.flatten(name, value, dim)

    def unflatten(self, name: str, values: np.ndarray, dim: int) -> Any:
        return self.base.unflatten(name, values, dim)

    def declared_range(self, name: str) -> Interval:
        return self.base.declared_range(name)

    def ranges(self, dim: int = 2) -> dict[str, Interval]:
        return self.base.ranges(self.checked_dim(dim))

    def check(self, theta: np.ndarray, dim: int) -> None:
        self.base.check(theta, dim)

    def is_singular(self, dim: int) -> bool:
        return self.base.is_singular(dim)
