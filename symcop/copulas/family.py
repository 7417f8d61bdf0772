"""A family, its members, its rotations and its transpose.

Each of the four makes the others, so no split of this module is free of a circle of imports. It holds only the
making. What a family knows of its parameters is in parametrisation.py and views.py, and what a member computes is in
distribution.py.
"""

from __future__ import annotations

import copy
import numbers
from abc import ABCMeta
from collections.abc import Iterable, Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.parameter_names import by_declared_name
from ..support.checks import NotApplicable
from .abilities import HasOwnEstimator, HasParts, HasSingularMass, has
from .derivatives import Derivatives
from .distribution import Distribution
from .expression import Expression
from .inversion import invert_measure
from .labels import Names, names_of_matrix, order_of, position_of
from .model import Model
from .parametrisation import Parametrisation, Structure
from .rotation import FLIPS, RotatedExpression, RotatedModel, combined_flips
from .views import View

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
    """A set of copulas that differ only in their parameters, as from ``symcop.family("gumbel")``.

    Call it with parameters to get a `Copula`: ``family("gumbel")(theta=2.0, dim=10)``. Pass it to `fit` to estimate
    them from data.
    """

    columns: tuple[str, ...] | None = None
    """The names of the columns, if the family is tied to them, as a fitted vine or tree or a held matrix is."""

    def __call__(self, *values: ArrayLike, dim: int | None = None, **params: ArrayLike) -> Copula:
        """The copula with these parameters, given by name or in the order of `parameters`, less those that are held.

        `dim` is the number of columns. By default it is the size of a correlation matrix, or the one dimension that
        the family has, or else 2. Parameters that give no copula in that dimension raise a ValueError.
        """
        given = self._by_name(values, params)
        dim = self.checked_dim(self._default_dim(given) if dim is None else dim)
        names = names_of_matrix(given) or self.columns
        given |= self.held
        entries = [self.flatten(name, given[name], dim) for name in self.parameters]
        copula = Copula(self, np.concatenate([[], *entries]), dim)
        return copula.with_columns(names) if names else copula

    def _by_name(self, values: Sequence[ArrayLike], params: dict[str, ArrayLike]) -> dict[str, Any]:
        """The arguments of a call, which must give each free parameter once."""
        free = [name for name in self.parameters if name not in self.held]
        given = dict(zip(free, values)) | by_declared_name(params, self.parameters)
        if len(values) + len(params) != len(given) or set(given) != set(free):
            wanted = f"the parameters {', '.join(free)}" if free else "no parameters"
            named = ", ".join(sorted(params)) or "none"
            raise ValueError(f"{self.name} takes {wanted} and dim; got {len(values)} by position, and {named} by name")
        return given

    def _default_dim(self, given: dict[str, Any]) -> int:
        for value in (*given.values(), *self.held.values()):
            if np.ndim(value) == 2:
                return np.shape(value)[0]
        return self.own_dim or 2

    def __dir__(self) -> list[str]:
        return _shown(super().__dir__())

    def fix(self, **params: ArrayLike) -> Family:
        """A new family in which these parameters are held at the given values, so that fits estimate only the rest.

        Each value is a number, as in ``fix(df=4)``, or a correlation matrix, as in ``fix(corr=matrix)``.
        """
        params = by_declared_name(params, self.parameters)
        for name in params:
            if name not in self.parameters:
                known = ", ".join(self.parameters) or "none"
                raise ValueError(f"{self.name} has no parameter {name!r}; it has {known}")
        newly_held = {name: self._checked_to_hold(name, value) for name, value in params.items()}
        fixed = copy.copy(self)
        fixed.held = {**self.held, **newly_held}
        fixed.columns = names_of_matrix(params) or self.columns
        return fixed

    def with_columns(self, columns: Names) -> Family:
        """The same family, tied to columns with these names, or to none."""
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
        block = np.ix_(order, order)
        matrices = {name: np.array(value)[block] for name, value in self.held.items() if np.ndim(value)}
        return self.fix(**matrices)

    def log_derivatives(self, theta: np.ndarray, u: np.ndarray, flips: Sequence[bool], order: int) -> Derivatives:
        if has(self, HasOwnEstimator):
            raise NotApplicable("a vine is fitted in stages, and has no score or Hessian; use another family")
        return super().log_derivatives(theta, u, flips, order)

    def rotate(self, degrees: int) -> Family:
        """The family of the same copulas with some variables u replaced by 1 - u.

        `degrees` is 90 to flip the first variable, 270 to flip the second, 180 to flip all, or 0 for no change.
        Rotations by 90 and 270 turn positive dependence into negative, and exist for two columns only. A rotation by
        180 exchanges the upper and the lower tail, and gives the survival copula.
        """
        if degrees not in FLIPS:
            raise ValueError(f"a rotation is by 0, 90, 180 or 270 degrees, not {degrees!r}")
        return RotatedFamily(self, int(degrees)) if degrees else self

    def transposed(self) -> Family:
        """The family of pairs with the two variables exchanged, and the same parameters."""
        return self if self.is_exchangeable else TransposedFamily(self)

    def unrotated(self, dim: int) -> tuple[Family, tuple[bool, ...]]:
        """The family of which this is a rotation, and the coordinates that it flips."""
        return self, (False,) * dim

    def member_margin(self, theta: np.ndarray, dim: int, columns: list[int]) -> Copula:
        """The copula of some columns of a member. For most families it has the same parameters."""
        block = np.ix_(columns, columns)
        params = {name: value[block] if np.ndim(value) else value for name, value in self.named(theta, dim).items()}
        matrices = {name: params[name] for name, value in self.held.items() if np.ndim(value)}
        free = {name: value for name, value in params.items() if name not in self.held}
        family = self.fix(**matrices) if matrices else self
        return family(dim=len(columns), **free)

    def from_tau(self, tau: float, dim: int = 2) -> Copula:
        """The copula of `dim` columns in which each pair has this Kendall's tau.

        The family must have one free parameter, so hold any others with `fix` first. If it cannot reach this tau, a
        ValueError says what range the family covers.
        """
        return self._from_measure("tau", tau, dim)

    def from_rho(self, rho: float, dim: int = 2) -> Copula:
        """The copula of `dim` columns in which each pair has this Spearman's rho. See `from_tau` for the limits."""
        return self._from_measure("rho", rho, dim)

    def _from_measure(self, measure: str, value: float, dim: int) -> Copula:
        """`measure` is "tau" or "rho"."""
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

    Its methods take points `u` of the unit cube, as an array of shape (..., dim): one point, or one point a row. A
    frame, series or dict is matched to `columns` by name. A method that gives one value for each point returns the
    shape (...), which is a single number for a single point. A point that holds NaN gives NaN.
    """

    family: Family
    """The family to which it belongs."""

    def __init__(self, family: Family, theta: np.ndarray, dim: int):
        theta = np.array(theta, dtype=float)
        theta.flags.writeable = False
        family.check(theta, dim)
        self.__dict__.update(family=family, theta=theta, dim=dim)

    @classmethod
    def of_estimate(cls, family: Family, theta: np.ndarray, dim: int) -> Copula:
        """A copula made without the validity check, for parameters that an estimator found in the valid range."""
        copula = cls.__new__(cls)
        copula.__dict__.update(family=family, theta=theta, dim=dim)
        return copula

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a copula is immutable; call its family to make another")

    def __reduce__(self) -> tuple[object, ...]:
        return Copula, (self.family, self.theta, self.dim), {"columns": self.columns}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Copula):
            return False
        return self.family == other.family and self.dim == other.dim and np.array_equal(self.theta, other.theta)

    def __hash__(self) -> int:
        return hash((self.family, self.dim, *self.theta))

    def singular_mass(self) -> float:
        """The probability that lies on curves or surfaces, where `pdf` does not see it. For most copulas it is 0."""
        base, _ = self.family.unrotated(self.dim)
        model = base.model(self.theta[None], self.dim)
        if has(model, HasSingularMass):
            return model.singular_mass()
        if has(base, HasParts):
            thetas, weights = base.split(self.theta[None], self.dim)
            families = cast(Sequence[Family], base.parts)
            parts = [Copula(family, theta[0], self.dim) for family, theta in zip(families, thetas)]
            return float(np.ravel(weights) @ [part.singular_mass() for part in parts])
        if base.is_singular(self.dim):
            raise NotApplicable(f"the singular mass is known for copulas from a formula, not for {self.family.name}")
        return 0.0

    def margin(self, columns: Sequence[int | str]) -> Copula:
        """An older spelling of `of_columns`."""
        return self.of_columns(columns)

    def of_columns(self, columns: Sequence[int | str]) -> Copula:
        """The copula of two or more of the columns, in the order given: ``of_columns([2, 0])``.

        Each column is given by its name, or by its position from 0.
        """
        chosen = [position_of(column, self.columns, self.dim) for column in columns]
        if len(set(chosen)) != len(chosen) or len(chosen) < 2:
            raise ValueError(f"name two or more distinct columns, not {columns}")
        names = [self.columns[j] for j in chosen] if self.columns else None
        if self.dim == 2 and chosen == [1, 0]:
            return Copula.of_estimate(self.family.transposed(), self.theta, 2).with_columns(names)
        return self.family.member_margin(self.theta, self.dim, chosen).with_columns(names)


class _ViewOfFamily(View, Family):
    base: Family

    def __init__(self, base: Family, name: str):
        super().__init__(base, name)
        self.columns = base.columns


class RotatedFamily(_ViewOfFamily):
    """A family with some variables u replaced by 1 - u. It is what `Family.rotate` gives."""

    def __init__(self, base: Family, degrees: int):
        super().__init__(base, f"{base.base_name}-{degrees}")
        self.degrees = degrees
        self.is_exchangeable = base.is_exchangeable and degrees == 180

    def flips(self, dim: int) -> tuple[bool, ...]:
        """For each coordinate, whether it is flipped."""
        return (True,) * dim if self.degrees == 180 else FLIPS[self.degrees]

    def compile(self) -> RotatedFamily:
        return RotatedFamily(self.base.compile(), self.degrees)

    def rotate(self, degrees: int) -> Family:
        if degrees in FLIPS:
            flips = combined_flips(FLIPS[self.degrees], FLIPS[degrees])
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
        return self.base.log_derivatives(theta, u, combined_flips(flips, self.flips(len(u))), order)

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
