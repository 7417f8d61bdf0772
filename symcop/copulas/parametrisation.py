"""The numerical side of a family: its parameters as one vector, and the model at such vectors."""

from __future__ import annotations

import numbers
import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from ..catalogue.declaration import Interval
from ..catalogue.names import ByName
from ..runtime.basics import MAX_DIM
from ..runtime.checked.acceptance import Care
from ..runtime.points import Points
from ..support.checks import NotApplicable, whole_number
from .derivatives import Derivatives
from .differences import by_differences
from .expression import Expression
from .model import Model
from .space import Space

Structure = dict[str, Any]
"""JSON."""

Held = float | list[list[float]]
"""A number, or a correlation matrix."""


class Parametrisation(ABC):
    """Parameters travel as one vector `theta` for each replicate, in the order of `parameters`."""

    base_name: str
    parameters: tuple[str, ...]
    held: Mapping[str, Held] = {}
    is_archimedean = False
    is_exchangeable = True
    """Of a pair: whether C(u, v) = C(v, u)."""
    own_dim: int | None = None
    """The one dimension that the family has, if it sets that itself."""
    is_locally_constant = False
    """Whether the local correlation is the same everywhere and at every bandwidth."""

    @property
    def name(self) -> str:
        """The name, with any held parameters in brackets."""
        if not self.held:
            return self.base_name
        held = ", ".join(f"{name}={'...' if np.ndim(x) else format(x, '.10g')}" for name, x in self.held.items())
        return f"{self.base_name}({held})"

    def __repr__(self) -> str:
        return f"<symcop family {self.name}>"

    def __eq__(self, other: object) -> bool:
        return self is other or isinstance(other, Parametrisation) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(self.name)

    def require_one_free(self, measure: str, count: int) -> None:
        if count != 1:
            raise NotApplicable(
                f"{measure} determines one parameter, and {self.name} has {count} free; "
                "hold the others with fix(), or estimate by mpl"
            )

    def checked_dim(self, dim: object) -> int:
        dim = whole_number(dim, "dim", 2, MAX_DIM)
        if self.own_dim not in (None, dim):
            raise NotApplicable(f"{self.name} has dimension {self.own_dim}, not {dim}; give it that many columns")
        return dim

    def size(self, name: str, dim: int) -> int:
        """How many entries of `theta` the parameter takes."""
        return 1

    def flatten(self, name: str, value: object, dim: int) -> np.ndarray:
        if not isinstance(value, numbers.Real) and not (isinstance(value, np.ndarray) and value.ndim == 0):
            raise ValueError(f"{name} must be one real number, not {value!r}")
        return np.array([float(value)])

    def unflatten(self, name: str, values: np.ndarray, dim: int) -> Any:
        return float(values[0])

    def named(self, theta: np.ndarray, dim: int) -> dict[str, Any]:
        ends = np.cumsum([self.size(name, dim) for name in self.parameters], dtype=int)
        parts = zip(self.parameters, np.split(theta, ends))
        return ByName({name: self.unflatten(name, part, dim) for name, part in parts})

    def held_vector(self, dim: int) -> np.ndarray:
        if not self.held:
            return np.full(sum(self.size(name, dim) for name in self.parameters), np.nan)
        parts = [
            self.flatten(name, self.held[name], dim) if name in self.held else np.full(self.size(name, dim), np.nan)
            for name in self.parameters
        ]
        return np.concatenate([[], *parts])

    def space(self, dim: int) -> Space:
        key, spaces = (dim, self.name), self.__dict__.setdefault("_spaces", {})  # `fix` shares them with its copy
        if key not in spaces or spaces[key][0] is not self.held:
            ranges = self.ranges(dim)
            spans = [ranges[name] for name in self.parameters for _ in range(self.size(name, dim))]
            spaces[key] = self.held, Space(spans, self.held_vector(dim))
        return spaces[key][1]

    def compile(self) -> Self:
        """The same family, running on compiled C: ``family("frank").compile()(4.0).logpdf(u)``.

        Doubtful points still go to the checked fallback. Where nothing can be compiled, a warning says why.
        """
        warnings.warn(f"{self.name} was not compiled, since it has no formula of its own", stacklevel=2)
        return self

    def expression(self, dim: int) -> Expression | None:
        """The family as a graph, if it can be written as one. Fits then use derived scores, on the compiled core."""
        return None

    def log_derivatives(self, theta: np.ndarray, u: np.ndarray, flips: Sequence[bool], order: int) -> Derivatives:
        """Up to this order, at the columns of `u` with the coordinates `flips` replaced by 1 - u."""
        points = Points(u[:, None]).flip(flips)
        spans = [self.declared_range(name) for name in self.parameters for _ in range(self.size(name, len(u)))]
        return by_differences(lambda moved: self.model(moved[None], len(u)).logpdf(points)[0], theta, spans, order)

    def admits(self, theta: np.ndarray, dim: int) -> np.ndarray:
        """Which rows of `theta`, each within `ranges`, give a copula."""
        return np.ones(len(theta), dtype=bool)

    def seems_to_admit(self, theta: np.ndarray, dim: int) -> np.ndarray:
        """As `admits`, but quicker and less sure of the last digits of an edge: for a search along that edge."""
        return self.admits(theta, dim)

    def fills_box(self, dim: int) -> bool:
        """Whether all of `ranges` is valid, so that a search need not ask `admits`."""
        return True

    def is_singular(self, dim: int) -> bool:
        """Whether typical members put mass where there is no density."""
        return False

    def pairs_are_alike(self, dim: int) -> bool:
        """Whether all pairs of columns have one copula."""
        return dim == 2 or all(self.size(name, dim) == 1 for name in self.parameters)

    def log_densities(self, theta: np.ndarray, points: Points, care: Care) -> np.ndarray:
        """Of one sample, at each row of `theta`."""
        return self.model(theta, points.shape[0], relaxed=True).log_densities(points.repeated(len(theta)), care)

    def description(self) -> str:
        """The family's formula in a line, for a reader."""
        return self.name

    def to_dict(self) -> Structure:
        """What rebuilds the family, as JSON."""
        return {**self.structure(), **({"held": dict(self.held)} if self.held else {})}

    @abstractmethod
    def structure(self) -> Structure:
        """What rebuilds the family, as JSON."""

    @abstractmethod
    def declared_range(self, name: str) -> Interval: ...

    @abstractmethod
    def ranges(self, dim: int = 2) -> dict[str, Interval]:
        """Where each parameter is searched in this dimension: a box around the values that give a copula."""

    @abstractmethod
    def check(self, theta: np.ndarray, dim: int) -> None:
        """Raise ValueError unless this parameter vector gives a copula."""

    @abstractmethod
    def model(self, theta: np.ndarray, dim: int, relaxed: bool = False) -> Model:
        """For `theta` of shape (replicates, size). `relaxed` allows errors of 1e-9, enough for statistics."""
