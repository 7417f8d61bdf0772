"""What only some families and models can do. Code asks for an ability, never for a kind or a name.

An *ability* is a protocol. A class has it by having its members, and `has(thing, ability)` asks. A few abilities that
only one module asks for are defined there.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Protocol, TypeGuard, TypeVar, cast, runtime_checkable

import numpy as np

from ..catalogue.declaration import Declaration
from ..runtime.checked.verdict import Validity
from ..runtime.generators.generator import Generator
from ..runtime.generators.one_point import OnePoint
from ..runtime.points import Points
from ..support.frames import DataFrame
from .observations import Observations
from .parametrisation import Parametrisation
from .precise import Precise
from .space import Space

Ability = TypeVar("Ability")
_KNOWN: dict[tuple[type, object], bool] = {}


def has(thing: object, ability: Callable[..., Ability]) -> TypeGuard[Ability]:
    """`isinstance`, remembered by class, since on a protocol it takes longer than a small fit's likelihood."""
    key = (type(thing), ability)
    if key not in _KNOWN:
        _KNOWN[key] = isinstance(thing, cast(type, ability))
    return _KNOWN[key]


@runtime_checkable
class FromFormula(Protocol):
    """A family with a declaration, from which its kernel was derived. A built-in one has no `source`."""

    declaration: Declaration
    source: str | None

    @property
    def kernel(self) -> ModuleType: ...


@runtime_checkable
class HasGenerator(Protocol):
    """An Archimedean family, whose cdf is psi(phi(u_1) + ... + phi(u_d)). Its models have a T transform."""

    def generator(self, theta: np.ndarray) -> Generator: ...

    def space(self, dim: int) -> Space: ...


@runtime_checkable
class HasCorrelationMatrix(Protocol):
    """A family whose parameters are `corr`, and `df` if it is `student`. It is fitted by Fisher scoring."""

    student: bool
    one_correlation: bool


@runtime_checkable
class HasKendall(Protocol):
    """A model that knows the distribution of C(U). Its points have one coordinate: a level w, or a probability."""

    def kendall_cdf(self, points: Points) -> np.ndarray: ...

    def kendall_ppf(self, points: Points) -> np.ndarray: ...

    def mass_at_zero(self) -> float: ...


@runtime_checkable
class HasSingularMass(Protocol):
    """A model that knows how much of its probability has no density."""

    def singular_mass(self) -> float: ...


@runtime_checkable
class HasTTransform(Protocol):
    """The model of a family that `HasGenerator`."""

    def t_ratios(self, points: Points) -> np.ndarray: ...

    def t_transform(self, points: Points) -> np.ndarray: ...

    def inverse_t_transform(self, z: np.ndarray) -> np.ndarray: ...

    def kendall_cdf(self, points: Points) -> np.ndarray: ...

    def log_psi_derivative(self, t: np.ndarray, order: int) -> np.ndarray: ...


@runtime_checkable
class HasOnePoint(Protocol):
    """A model with a quicker way to a single point."""

    @property
    def one_point(self) -> OnePoint: ...


@runtime_checkable
class HasValidity(Protocol):
    """A model from a formula, which can say how it is known to be a copula."""

    def validity(self) -> Validity: ...


@runtime_checkable
class HasPrecision(Protocol):
    """A model that can be evaluated in mpmath."""

    def precise(self, digits: int) -> Precise: ...


Reorder = Callable[[np.ndarray, int], np.ndarray]
"""It takes rows of a mixture's parameters and the dimension, and gives the rows for another order of the parts."""


@runtime_checkable
class HasParts(Protocol):
    """A family that is a weighted mean of others. Its fits start from theirs."""

    @property
    def parts(self) -> Sequence[Parametrisation]: ...

    def joined(self, thetas: Sequence[np.ndarray], weights: np.ndarray) -> np.ndarray:
        """Parameter vectors from those of the parts, and one row of weights for each."""

    def split(self, theta: np.ndarray, dim: int) -> tuple[list[np.ndarray], np.ndarray]:
        """The inverse of `joined`."""

    def in_fixed_order(self) -> tuple[HasParts, Reorder]:
        """The same parts in an order that does not depend on this one, and the way back for its parameters."""


@runtime_checkable
class StartsFromTaus(Protocol):
    """A family with many parameters, each of which the matrix of Kendall's taus nearly determines."""

    def start(self, taus: np.ndarray) -> np.ndarray: ...


@runtime_checkable
class HasOwnEstimator(Protocol):
    """A family that is fitted in stages of its own, and by no search of ours.

    Its estimate is no maximum of the whole likelihood, so neither standard errors nor the information test apply.
    """

    def estimate(self, observations: Observations, start: np.ndarray | None = None) -> np.ndarray: ...


@runtime_checkable
class HasCaps(Protocol):
    """A family whose parameters are capped well short of perfect dependence.

    No fit of it can therefore be a spike: a maximum of the likelihood that rests on a few rows.
    """

    def cap_notes(self, theta: np.ndarray, names: Sequence[str]) -> list[str]:
        """A sentence for the parameters that lie on a cap, if any do. `names` are those of the columns."""

    def is_capped(self, theta: np.ndarray) -> bool: ...


@runtime_checkable
class KnowsItsCost(Protocol):
    """A family that is slow to fit. Times are formulas and no measurements, so that choices made by them repeat."""

    def refit_seconds(self, n: int) -> float:
        """The time to estimate the parameters from `n` rows, on an ordinary core."""

    def search_seconds(self, n: int) -> float:
        """The time to find the structure afresh as well."""


@runtime_checkable
class HasSimulatedCdf(Protocol):
    """A family whose cdf takes a large sample of its own for each value of the parameters."""

    cdf_draws: int


@runtime_checkable
class LacksSomeMargins(Protocol):
    """A family in which only some sets of columns have a margin with a formula. The others are slow integrals."""

    def has_margin(self, columns: Sequence[int]) -> bool: ...


@runtime_checkable
class HasOutline(Protocol):
    """A family with a structure, which it shows in place of a list of parameters."""

    def outline(self, theta: np.ndarray, errors: np.ndarray, names: Sequence[str]) -> list[str]: ...


@runtime_checkable
class HasTable(Protocol):
    """A family whose structure is a table, which `to_frame` gives in place of a list of parameters."""

    def table(self, theta: np.ndarray, names: Sequence[str]) -> DataFrame: ...


@runtime_checkable
class LimitsDraws(Protocol):
    """A model that may be too large to draw from, and can say so before any work is done."""

    def check_draws(self) -> None: ...
