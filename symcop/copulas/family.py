"""A parametric family of copulas."""

from __future__ import annotations

import copy
import numbers
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..catalogue.declaration import Interval
from ..catalogue.names import ByName, by_declared_name
from ..runtime.basics import MAX_DIM
from ..support.checks import NotApplicable, whole_number
from .copula import Copula
from .model import Model
from .space import Space


class Family(ABC):
    """Call it with parameters to get a `Copula`: ``family(theta=2.0, dim=10)``.

    Inside, parameters travel as one vector `theta` for each replicate, in the order of `parameters`.
    """

    base_name: str
    parameters: tuple[str, ...]
    held: Mapping[str, float] = {}
    is_archimedean = False
    is_exchangeable = True
    """Of a pair: whether C(u, v) = C(v, u)."""

    @property
    def name(self) -> str:
        held = ", ".join(f"{name}={value:.10g}" for name, value in self.held.items())
        return f"{self.base_name}({held})" if held else self.base_name

    def __repr__(self) -> str:
        return f"<symcop family {self.name}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Family) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(self.name)

    def __call__(self, *values: Any, dim: int | None = None, **params: Any) -> Copula:
        free = [name for name in self.parameters if name not in self.held]
        given = {**dict(zip(free, values)), **by_declared_name(params, self.parameters)}
        if len(values) + len(params) != len(given) or set(given) != set(free):
            wanted = f"the parameters {', '.join(free)}" if free else "no parameters"
            raise ValueError(f"{self.name} takes {wanted} and dim; got {len(values)} unnamed and {sorted(params)}")
        if dim is None:
            dim = next((len(value) for value in given.values() if np.ndim(value) == 2), 2)
        dim = self.checked_dim(dim)
        given |= self.held
        theta = [self.flatten(name, given[name], dim) for name in self.parameters]
        return Copula(self, np.concatenate([[], *theta]), dim)

    def fix(self, **params: float) -> Family:
        """This family with some parameters held, so that fits estimate only the rest."""
        params = by_declared_name(params, self.parameters)
        for name, value in params.items():
            if name not in self.parameters:
                raise ValueError(
                    f"{self.name} has no parameter {name!r}; it has {', '.join(self.parameters) or 'none'}"
                )
            span = self.declared_range(name)
            if not isinstance(value, numbers.Real) or float(value) not in span:
                raise ValueError(f"{name} of {self.name} must be held at a number in {span}, not {value!r}")
        fixed = copy.copy(self)
        fixed.held = {**self.held, **{name: float(value) for name, value in params.items()}}
        return fixed

    def rotate(self, degrees: int) -> Family:
        """90 flips the first variable, 270 the second, and 180 all of them."""
        from .rotation import rotated

        return rotated(self, degrees)

    def from_tau(self, tau: float, dim: int = 2) -> Copula:
        """The member with this Kendall's tau. Hold all parameters but one with `fix` first."""
        return self._from_measure("tau", tau, dim)

    def from_rho(self, rho: float, dim: int = 2) -> Copula:
        """The member with this Spearman's rho."""
        return self._from_measure("rho", rho, dim)

    def _from_measure(self, measure: str, value: float, dim: int) -> Copula:
        dim = self.checked_dim(dim)
        if not isinstance(value, numbers.Real) or not -1 <= float(value) <= 1:
            raise ValueError(f"{measure} must be a number in [-1, 1], not {value!r}")
        theta, reached = self.invert(measure, np.array([float(value)]), dim)
        if abs(reached[0] - value) > 1e-7:
            low, high = self.invert(measure, np.array([-1.0, 1.0]), dim)[1].round(4) + 0.0
            raise ValueError(
                f"{self.name} has {measure} from {low:g} to {high:g} in dimension {dim}, not {value:g}; "
                "choose a value in that range, a rotation or another family"
            )
        return Copula(self, theta[0], dim)

    def invert(self, measure: str, targets: np.ndarray, dim: int) -> tuple[np.ndarray, np.ndarray]:
        """The parameter vectors whose tau or rho is nearest to the targets, and the values reached."""
        from .inversion import invert_measure

        return invert_measure(self, measure, targets, dim)

    def require_one_free(self, measure: str, count: int) -> None:
        if count != 1:
            raise NotApplicable(
                f"{measure} determines one parameter, and {self.name} has {count} free; "
                "hold the others with fix(), or estimate by mpl"
            )

    def checked_dim(self, dim: Any) -> int:
        return whole_number(dim, "dim", 2, MAX_DIM)

    def size(self, name: str, dim: int) -> int:
        """How many entries of `theta` the parameter takes."""
        return 1

    def flatten(self, name: str, value: Any, dim: int) -> np.ndarray:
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
        parts = [np.full(self.size(name, dim), self.held.get(name, np.nan)) for name in self.parameters]
        return np.concatenate([[], *parts])

    def space(self, dim: int) -> Space:
        ranges = self.ranges(dim)
        spans = [ranges[name] for name in self.parameters for _ in range(self.size(name, dim))]
        return Space(spans, self.held_vector(dim))

    def admits(self, theta: np.ndarray, dim: int) -> np.ndarray:
        """Which rows of `theta`, each within `ranges`, give a copula."""
        return np.ones(len(theta), dtype=bool)

    def fills_box(self, dim: int) -> bool:
        """Whether all of `ranges` is valid, so that a search need not ask `admits`."""
        return True

    def is_singular(self, dim: int) -> bool:
        """Whether typical members put mass where there is no density."""
        return False

    def to_dict(self) -> dict[str, Any]:
        return {**self.structure(), **({"held": dict(self.held)} if self.held else {})}

    @abstractmethod
    def structure(self) -> dict[str, Any]:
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
