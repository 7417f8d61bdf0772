"""The numerical side of a family: its parameters as one vector, and the model at such vectors."""

from __future__ import annotations

import numbers
import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..catalogue.ranges import Interval
from ..runtime.basics import MAX_DIM
from ..runtime.checked.acceptance import Care
from ..runtime.parameter_names import ByName
from ..runtime.points import Points
from ..support.checks import NotApplicable, whole_number
from .derivatives import Derivatives
from .differences import by_differences
from .expression import Expression
from .model import Model
from .space import Space

Structure = dict[str, Any]
"""The JSON from which a family can be rebuilt."""

Held = float | list[list[float]]
"""The value of a held parameter: a number, or a correlation matrix."""


def _held_text(value: Held) -> str:
    return "..." if np.ndim(value) else format(value, ".10g")


class Parametrisation(ABC):
    """A family as fits and tests see it.

    All its parameters lie in one vector `theta`, in the order of `parameters`. A number takes one entry there, and a
    correlation matrix takes its entries above the diagonal. A held parameter has its place like any other.
    """

    base_name: str
    """The name without any held parameters."""
    parameters: tuple[str, ...]
    """The names of the parameters, in the order in which a call takes them."""
    held: Mapping[str, Held] = {}
    """The values of the parameters that `fix` holds, by name."""
    is_archimedean = False
    """Whether the cdf has the form psi(phi(u_1) + ... + phi(u_d))."""
    is_exchangeable = True
    """Whether a pair has C(u, v) = C(v, u), so that the order of its two columns does not matter."""
    own_dim: int | None = None
    """The one dimension that the family has, if it sets that itself."""
    is_locally_constant = False
    """Whether the local correlation is the same everywhere and at every bandwidth."""

    @property
    def name(self) -> str:
        """The name, with any held parameters in brackets, as in ``t(df=4)``."""
        if not self.held:
            return self.base_name
        held = ", ".join(f"{name}={_held_text(value)}" for name, value in self.held.items())
        return f"{self.base_name}({held})"

    def __repr__(self) -> str:
        return f"<symcop family {self.name}>"

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Parametrisation) and self.to_dict() == other.to_dict())

    def __hash__(self) -> int:
        return hash(self.name)

    def require_one_free(self, measure: str, count: int) -> None:
        """Refuse to invert tau or rho unless the `count` of free parameters is 1."""
        if count != 1:
            raise NotApplicable(
                f"{measure} determines one parameter, and {self.name} has {count} free; "
                "hold the others with fix(), or fit it by its default method"
            )

    def checked_dim(self, dim: object) -> int:
        """`dim`, if the family has members of that dimension."""
        dim = whole_number(dim, "dim", 2, MAX_DIM)
        if self.own_dim not in (None, dim):
            raise NotApplicable(f"{self.name} has dimension {self.own_dim}, not {dim}; give it that many columns")
        return dim

    def size(self, name: str, dim: int) -> int:
        """How many entries of `theta` the parameter takes."""
        return 1

    def flatten(self, name: str, value: object, dim: int) -> np.ndarray:
        """The entries of `theta` for the value that a user gave for this parameter."""
        if not isinstance(value, numbers.Real) and not (isinstance(value, np.ndarray) and value.ndim == 0):
            raise ValueError(f"{name} must be one real number, not {value!r}")
        return np.array([float(value)])

    def unflatten(self, name: str, values: np.ndarray, dim: int) -> Any:
        """The inverse of `flatten`: a number or a matrix."""
        return float(values[0])

    def named(self, theta: np.ndarray, dim: int) -> dict[str, Any]:
        """The parameters of one vector, by name."""
        ends = np.cumsum([self.size(name, dim) for name in self.parameters], dtype=int)
        entries = zip(self.parameters, np.split(theta, ends))
        return ByName({name: self.unflatten(name, values, dim) for name, values in entries})

    def name_of_each_entry(self, dim: int) -> list[str]:
        """For each entry of `theta`, the parameter to which it belongs."""
        return [name for name in self.parameters for _ in range(self.size(name, dim))]

    def _checked_to_hold(self, name: str, value: ArrayLike) -> Held:
        """A value that a user gave to `fix`, in the form in which it is kept."""
        span = self.declared_range(name)
        if isinstance(value, numbers.Real) and float(value) in span:
            return float(value)
        takes_a_matrix = self.size(name, 3) != 1  # in two dimensions a matrix has one entry too
        if np.ndim(value) != 2 or not takes_a_matrix:
            raise ValueError(f"{name} of {self.name} must be held at a number in {span}, not {value!r}")
        matrix = np.asarray(value, dtype=float)
        self.flatten(name, matrix, len(matrix))  # this refuses a matrix of the wrong form
        if not np.linalg.eigvalsh(matrix)[0] > 0:
            raise ValueError(f"the matrix for {name} is not positive definite; hold a valid correlation matrix")
        return matrix.tolist()

    def held_vector(self, dim: int) -> np.ndarray:
        """A `theta` with the held parameters in their places, and NaN for the free ones."""
        entries = []
        for name in self.parameters:
            if name in self.held:
                entries.append(self.flatten(name, self.held[name], dim))
            else:
                entries.append(np.full(self.size(name, dim), np.nan))
        return np.concatenate([[], *entries])

    def space(self, dim: int) -> Space:
        """The coordinates in which the free parameters are searched."""
        # `fix` shares this cache with its copy, and two held matrices have one name, so an entry notes what was held.
        cache = self.__dict__.setdefault("_spaces", {})
        key = (dim, self.name)
        held, space = cache.get(key, (None, None))
        if held is not self.held:
            ranges = self.ranges(dim)
            spans = [ranges[name] for name in self.name_of_each_entry(dim)]
            space = Space(spans, self.held_vector(dim))
            cache[key] = self.held, space
        return space

    def compile(self) -> Self:
        """The same family, running on compiled C: ``family("frank").compile()(4.0).logpdf(u)``.

        The results are as accurate as before: a point at which the C code is not sure of its digits is worked out
        again with more. Where nothing can be compiled, a warning says why, and the family is returned as it is.
        """
        warnings.warn(f"{self.name} was not compiled, since it has no formula of its own", stacklevel=2)
        return self

    def expression(self, dim: int) -> Expression | None:
        """The family as a graph, if it can be written as one. Fits then use derived scores, on the compiled core."""
        return None

    def log_derivatives(self, theta: np.ndarray, u: np.ndarray, flips: Sequence[bool], order: int) -> Derivatives:
        """The log-density and its derivatives in `theta` up to this order.

        `u` is (coordinate, point), and the coordinates marked in `flips` stand for 1 - u.
        """
        dim = len(u)
        points = Points(u[:, None]).flip(flips)
        spans = [self.declared_range(name) for name in self.name_of_each_entry(dim)]

        def logs_at(moved: np.ndarray) -> np.ndarray:
            return self.model(moved[None], dim).logpdf(points)[0]

        return by_differences(logs_at, theta, spans, order)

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
        """Whether its copulas of `dim` columns typically put some probability on a curve or surface."""
        return False

    def pairs_are_alike(self, dim: int) -> bool:
        """Whether all pairs of columns have one copula."""
        return dim == 2 or all(self.size(name, dim) == 1 for name in self.parameters)

    def log_densities(self, theta: np.ndarray, points: Points, care: Care) -> np.ndarray:
        """The log-densities of one sample at each row of `theta`, as (row of theta, point)."""
        return self.model(theta, points.shape[0], relaxed=True).log_densities(points.repeated(len(theta)), care)

    def description(self) -> str:
        """One line of text that says what the family is, with its formula if it has one."""
        return self.name

    def to_dict(self) -> Structure:
        """A dict of plain JSON values that describes the family, with its held parameters. Saved files hold it."""
        if not self.held:
            return dict(self.structure())
        return {**self.structure(), "held": dict(self.held)}

    @abstractmethod
    def structure(self) -> Structure:
        """`to_dict` without the held parameters."""

    @abstractmethod
    def declared_range(self, name: str) -> Interval:
        """The range that the family declares for a parameter. `ranges` may narrow it for a given dimension."""

    @abstractmethod
    def ranges(self, dim: int = 2) -> dict[str, Interval]:
        """The interval of each parameter, by name, for copulas with `dim` columns.

        Fits search within these. Where one parameter's limit depends on another, not every combination is valid.
        """

    @abstractmethod
    def check(self, theta: np.ndarray, dim: int) -> None:
        """Raise ValueError unless this parameter vector gives a copula."""

    @abstractmethod
    def model(self, theta: np.ndarray, dim: int, relaxed: bool = False) -> Model:
        """The model at each row of `theta`. `relaxed` allows errors of 1e-9, which is enough for statistics."""
