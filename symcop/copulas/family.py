"""A family, its members, its rotations and its transpose. Each makes the others, so they are defined together."""

from __future__ import annotations

import copy
import numbers
from abc import ABCMeta
from collections.abc import Iterable, Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ..catalogue.declaration import Interval
from ..catalogue.names import by_declared_name
from ..support.checks import NotApplicable
from .abilities import HasOwnEstimator, HasParts, HasSingularMass, has
from .derivatives import Derivatives
from .distribution import Distribution
from .expression import Expression
from .inversion import invert_measure
from .labels import Names, names_of_matrix, order_of, position_of
from .model import Model
from .parametrisation import Held, Parametrisation, Structure
from .rotation import FLIPS, RotatedExpression, RotatedModel
from .space import Space

FOR_USERS = (
    *("name", "description", "parameters", "ranges", "held", "columns", "to_dict"),
    *("is_archimedean", "is_exchangeable", "is_singular", "is_compiled"),
    *("fix", "rotate", "from_tau", "from_rho", "compile", "symbolic", "validity", "components", "draws"),
)
"""What `dir`, `help` and tab completion show of a family that has it. The rest serves fits and tests."""


LARGEST_MISS = 1e-7
"""A tau or rho that the nearest member misses by more is outside the family's range."""


def _shown(names: Iterable[str]) -> list[str]:
    return [name for name in names if name in FOR_USERS or name.startswith("__")]


class _FamilyType(ABCMeta):
    def __dir__(cls) -> list[str]:
        """`help` lists the names of an object's class."""
        return _shown(super().__dir__())


class Family(Parametrisation, metaclass=_FamilyType):
    """A set of copulas that differ only in their parameters.

    Call it with parameters to get a `Copula`: ``family("gumbel")(theta=2.0, dim=10)``.
    """

    columns: tuple[str, ...] | None = None
    """The names of the columns, if the family is tied to them, as a fitted vine or tree or a held matrix is."""

    def __call__(self, *values: ArrayLike, dim: int | None = None, **params: ArrayLike) -> Copula:
        free = [name for name in self.parameters if name not in self.held]
        given = {**dict(zip(free, values)), **by_declared_name(params, self.parameters)}
        if len(values) + len(params) != len(given) or set(given) != set(free):
            wanted = f"the parameters {', '.join(free)}" if free else "no parameters"
            raise ValueError(f"{self.name} takes {wanted} and dim; got {len(values)} unnamed and {sorted(params)}")
        if dim is None:
            matrices = [value for value in (*given.values(), *self.held.values()) if np.ndim(value) == 2]
            dim = np.shape(matrices[0])[0] if matrices else self.own_dim or 2
        dim = self.checked_dim(dim)
        names = names_of_matrix(given) or self.columns
        given |= self.held
        theta = [self.flatten(name, given[name], dim) for name in self.parameters]
        copula = Copula(self, np.concatenate([[], *theta]), dim)
        return copula.with_columns(names) if names else copula

    def __dir__(self) -> list[str]:
        return _shown(super().__dir__())

    def fix(self, **params: ArrayLike) -> Family:
        """This family with some parameters held in fits: ``fix(df=4)``, ``fix(corr=matrix)``."""
        params = by_declared_name(params, self.parameters)
        for name in params:
            if name not in self.parameters:
                raise ValueError(
                    f"{self.name} has no parameter {name!r}; it has {', '.join(self.parameters) or 'none'}"
                )
        fixed = copy.copy(self)
        fixed.held = {**self.held, **{name: self._checked_to_hold(name, value) for name, value in params.items()}}
        fixed.columns = names_of_matrix(params) or self.columns
        return fixed

    def with_columns(self, columns: Names) -> Family:
        named = copy.copy(self)
        named.columns = None if columns is None else tuple(columns)
        return named

    def for_columns(self, names: Sequence[str]) -> Family:
        """This family for data with these columns, which may be its own in another order."""
        if self.columns is None or len(self.columns) != len(names):
            return self
        places = order_of(names, self.columns)
        if places == sorted(places):
            return self.with_columns(None)
        return self.reordered(np.argsort(places).tolist()).with_columns(None)

    def reordered(self, order: list[int]) -> Family:
        """The family whose column j is column `order[j]` of this one."""
        matrices = {name: np.array(value)[np.ix_(order, order)] for name, value in self.held.items() if np.ndim(value)}
        return self.fix(**matrices)

    def _checked_to_hold(self, name: str, value: ArrayLike) -> Held:
        span = self.declared_range(name)
        if isinstance(value, numbers.Real) and float(value) in span:
            return float(value)
        takes_a_matrix = self.size(name, 3) != 1
        if np.ndim(value) != 2 or not takes_a_matrix:
            raise ValueError(f"{name} of {self.name} must be held at a number in {span}, not {value!r}")
        matrix = np.asarray(value, dtype=float)
        self.flatten(name, matrix, len(matrix))  # this refuses a matrix of the wrong form
        if not np.linalg.eigvalsh(matrix)[0] > 0:
            raise ValueError(f"the matrix for {name} is not positive definite; hold a valid correlation matrix")
        return matrix.tolist()

    def log_derivatives(self, theta: np.ndarray, u: np.ndarray, flips: Sequence[bool], order: int) -> Derivatives:
        if has(self, HasOwnEstimator):
            raise NotApplicable("a vine is fitted in stages, and has no score or Hessian; use another family")
        return super().log_derivatives(theta, u, flips, order)

    def rotate(self, degrees: int) -> Family:
        """90 flips the first variable, 270 the second, and 180 all of them."""
        if degrees not in FLIPS:
            raise ValueError(f"a rotation is by 0, 90, 180 or 270 degrees, not {degrees!r}")
        return RotatedFamily(self, int(degrees)) if degrees else self

    def transposed(self) -> Family:
        """At d=2, with the two variables exchanged, and the same parameters."""
        return self if self.is_exchangeable else TransposedFamily(self)

    def unrotated(self, dim: int) -> tuple[Family, tuple[bool, ...]]:
        """The family of which this is a rotation, and the coordinates that it flips."""
        return self, (False,) * dim

    def member_margin(self, theta: np.ndarray, dim: int, columns: list[int]) -> Copula:
        """The copula of some columns of a member. For most families it has the same parameters."""
        params = {name: x[np.ix_(columns, columns)] if np.ndim(x) else x for name, x in self.named(theta, dim).items()}
        matrices = {name: params[name] for name, value in self.held.items() if np.ndim(value)}
        free = {name: value for name, value in params.items() if name not in self.held}
        family = self.fix(**matrices) if matrices else self
        return family(dim=len(columns), **free)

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
        if abs(reached[0] - value) > LARGEST_MISS:
            _, extremes = self.invert(measure, np.array([-1.0, 1.0]), dim)
            low, high = extremes.round(4) + 0.0  # the sum turns -0 into 0
            raise ValueError(
                f"{self.name} has {measure} from {low:g} to {high:g} in dimension {dim}, not {value:g}; "
                "choose a value in that range, a rotation or another family"
            )
        return Copula(self, theta[0], dim)

    def invert(self, measure: str, targets: np.ndarray, dim: int) -> tuple[np.ndarray, np.ndarray]:
        """The parameter vectors whose tau or rho is nearest to the targets, and the values reached."""
        return invert_measure(self, measure, targets, dim)


class Copula(Distribution):
    """A family at given parameters and dimension, as from ``family("gumbel")(2.0, dim=3)``. Immutable and picklable.

    Points `u` have shape (..., dim); NaN in gives NaN out.
    """

    family: Family

    def __init__(self, family: Family, theta: np.ndarray, dim: int):
        theta = np.array(theta, dtype=float)
        theta.flags.writeable = False
        family.check(theta, dim)
        self.__dict__.update(family=family, theta=theta, dim=dim)

    @classmethod
    def of_estimate(cls, family: Family, theta: np.ndarray, dim: int) -> Copula:
        """Without the validity check, for parameters that an estimator found in the valid range."""
        copula = cls.__new__(cls)
        copula.__dict__.update(family=family, theta=theta, dim=dim)
        return copula

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a copula is immutable; call its family to make another")

    def __reduce__(self) -> tuple[object, ...]:
        return Copula, (self.family, self.theta, self.dim), {"columns": self.columns}

    def __eq__(self, other: object) -> bool:
        same_kind = isinstance(other, Copula) and (self.family, self.dim) == (other.family, other.dim)
        return same_kind and np.array_equal(self.theta, other.theta)  # type: ignore[attr-defined]

    def __hash__(self) -> int:
        return hash((self.family, self.dim, *self.theta))

    def singular_mass(self) -> float:
        """The probability that lies on curves or surfaces, where `pdf` does not see it."""
        base = self.family.unrotated(self.dim)[0]
        model = base.model(self.theta[None], self.dim)
        if has(model, HasSingularMass):
            return model.singular_mass()
        if has(base, HasParts):
            thetas, weights = base.split(self.theta[None], self.dim)
            parts = [Copula(cast(Family, part), own[0], self.dim) for part, own in zip(base.parts, thetas)]
            return float(np.ravel(weights) @ [part.singular_mass() for part in parts])
        if base.is_singular(self.dim):
            raise NotApplicable(f"the singular mass is known for copulas from a formula, not for {self.family.name}")
        return 0.0

    def margin(self, columns: Sequence[int | str]) -> Copula:
        """An older spelling of `of_columns`."""
        return self.of_columns(columns)

    def of_columns(self, columns: Sequence[int | str]) -> Copula:
        """The copula of some of the columns, by position or by name, in the order given."""
        chosen = [position_of(column, self.columns, self.dim) for column in columns]
        if len(set(chosen)) != len(chosen) or len(chosen) < 2:
            raise ValueError(f"name two or more distinct columns, not {columns}")
        names = [self.columns[j] for j in chosen] if self.columns else None
        if self.dim == 2 and chosen == [1, 0]:
            return Copula.of_estimate(self.family.transposed(), self.theta, 2).with_columns(names)
        return self.family.member_margin(self.theta, self.dim, chosen).with_columns(names)


class _ViewOfFamily(Family):
    """Another family with its coordinates flipped or exchanged, which changes nothing about its parameters."""

    def __init__(self, base: Family, name: str):
        self.base = base
        self.base_name = name
        self.parameters = base.parameters
        self.held = base.held
        self.is_locally_constant = base.is_locally_constant
        self.own_dim = base.own_dim
        self.columns = base.columns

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


class RotatedFamily(_ViewOfFamily):
    def __init__(self, base: Family, degrees: int):
        super().__init__(base, f"{base.base_name}-{degrees}")
        self.degrees = degrees
        self.is_exchangeable = base.is_exchangeable and degrees == 180

    def flips(self, dim: int) -> tuple[bool, ...]:
        return (True,) * dim if self.degrees == 180 else FLIPS[self.degrees]

    def compile(self) -> RotatedFamily:
        return RotatedFamily(self.base.compile(), self.degrees)

    def rotate(self, degrees: int) -> Family:
        if degrees in FLIPS:  # flips compose
            flips = tuple(a != b for a, b in zip(FLIPS[self.degrees], FLIPS[degrees]))
            degrees = next(angle for angle, own in FLIPS.items() if own == flips)
        return self.base.rotate(degrees)

    def unrotated(self, dim: int) -> tuple[Family, tuple[bool, ...]]:
        return self.base, self.flips(dim)

    def description(self) -> str:
        which = {90: "the first variable", 180: "every variable", 270: "the second variable"}[self.degrees]
        return f"{self.base.description()}, with u replaced by 1 − u in {which}"

    def member_margin(self, theta: np.ndarray, dim: int, columns: list[int]) -> Copula:
        margin = self.base.member_margin(theta, dim, columns)
        return Copula(margin.family.rotate(self.degrees), margin.theta, len(columns))

    def transposed(self) -> Family:
        return self.base.transposed().rotate(360 - self.degrees)

    def reordered(self, order: list[int]) -> Family:
        return self.base.reordered(order).rotate(self.degrees)

    def checked_dim(self, dim: object) -> int:
        if self.base.checked_dim(dim) != 2 and self.degrees != 180:
            raise NotApplicable(f"a rotation by {self.degrees} exists for dim=2, not {dim}; 180 works in any dimension")
        return self.base.checked_dim(dim)

    def fix(self, **params: ArrayLike) -> Family:
        return RotatedFamily(self.base.fix(**params), self.degrees)

    def structure(self) -> Structure:
        return {"kind": "rotation", "degrees": self.degrees, "of": self.base.structure()}

    def model(self, theta: np.ndarray, dim: int, relaxed: bool = False) -> Model:
        return RotatedModel(self.base.model(theta, dim, relaxed), self.flips(dim))

    def expression(self, dim: int) -> Expression | None:
        base = self.base.expression(dim)
        return None if base is None else RotatedExpression(base, self.flips(dim))

    def log_derivatives(self, theta: np.ndarray, u: np.ndarray, flips: Sequence[bool], order: int) -> Derivatives:
        return self.base.log_derivatives(theta, u, [a != b for a, b in zip(flips, self.flips(len(u)))], order)

    def invert(self, measure: str, targets: np.ndarray, dim: int) -> tuple[np.ndarray, np.ndarray]:
        sign = 1 if self.degrees == 180 else -1
        theta, reached = self.base.invert(measure, sign * targets, dim)
        return theta, sign * reached


class TransposedFamily(_ViewOfFamily):
    """C(v, u), for a pair that is not exchangeable. It is what ``of_columns([1, 0])`` gives."""

    is_exchangeable = False

    def __init__(self, base: Family):
        super().__init__(base, f"transposed-{base.base_name}")
        self.own_dim = 2

    def description(self) -> str:
        return f"{self.base.description()}, with the two variables exchanged"

    def transposed(self) -> Family:
        return self.base

    def fix(self, **params: ArrayLike) -> Family:
        return TransposedFamily(self.base.fix(**params))

    def structure(self) -> Structure:
        return {"kind": "transposed", "of": self.base.structure()}

    def model(self, theta: np.ndarray, dim: int, relaxed: bool = False) -> Model:
        return self.base.model(theta, dim, relaxed).select([1, 0])

    def log_derivatives(self, theta: np.ndarray, u: np.ndarray, flips: Sequence[bool], order: int) -> Derivatives:
        return self.base.log_derivatives(theta, u[::-1], flips[::-1], order)

    def invert(self, measure: str, targets: np.ndarray, dim: int) -> tuple[np.ndarray, np.ndarray]:
        return self.base.invert(measure, targets, dim)
