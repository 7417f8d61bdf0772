"""What all families that come from a formula share: a declaration, its kernel, and a search for where it is valid."""

from __future__ import annotations

import contextlib
import copy
import warnings
from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from types import ModuleType
from typing import Self

import numpy as np

from ..catalogue.declaration import Declaration
from ..catalogue.ranges import Interval
from ..codegen.c.binaries import CannotCompile
from ..codegen.c.library import Shortcut, compiled
from ..codegen.loading import built_in_kernel, kernel_from_source
from ..copulas.derivatives import Derivatives
from ..copulas.family import Family
from ..copulas.model import Route, checked_route
from ..copulas.parametrisation import Structure
from ..copulas.traced import TracedModel
from ..copulas.traced_derivatives import traced_derivatives
from ..runtime.basics import NoCopula, PrecisionError, Real
from ..runtime.checked.acceptance import RELAXED, STRICT
from ..runtime.checked.verdict import Validity
from ..runtime.parameter_names import by_declared_name
from ..support.checks import NotApplicable
from ..support.text import readable_formula
from .valid_ranges import ValidSet, find_valid_set, isolated_member

_HEADINGS = {"phi": "φ(u)", "psi": "ψ(t)", "cdf": "C(u, v)", "pickands": "A(t)"}

POINTS_TOWARDS_MEMBER = 17
"""`valid_near` tries so many evenly spaced points, so it stops within a sixteenth of the way from the edge."""


class NoRange(NotApplicable):
    """A typed formula is a copula only at isolated parameter values, so it is probably mistyped."""


def kernel_parameters(theta: np.ndarray) -> tuple[Real, ...]:
    """From rows of parameters to what a kernel takes: scalars for one row, and else columns of shape (rows, 1)."""
    if len(theta) == 1:
        return tuple(theta[0])
    return tuple(theta.T[..., None])


def formula_derivatives(
    model: TracedModel,
    by_differences: Callable[[np.ndarray, Sequence[bool], int], Derivatives],
    u: np.ndarray,
    flips: Sequence[bool],
    order: int,
) -> Derivatives:
    """The log-density and its derivatives in the parameters, as `Family.log_derivatives` describes them.

    A model with no graph would take them from mpmath. Differences in doubles are far quicker, and so are tried first.
    """
    if model.expression is None:
        with contextlib.suppress(PrecisionError, NoCopula), np.errstate(invalid="ignore"):
            return by_differences(u, flips, order)
    return traced_derivatives(model, u, flips, order)


class FormulaFamily(Family):
    """The base of the Archimedean and the bivariate families, whether built in or typed.

    `source` is the text of a typed family's kernel. A built-in family has none, and loads its kernel from generated/.
    """

    kind: str
    """What a saved typed family is called in `names.KINDS`."""
    is_compiled = False
    edges_may_be_far = False
    """Whether the search for the edge of validity goes beyond the usual values of a parameter."""

    def __init__(self, declaration: Declaration, source: str | None = None):
        self.declaration = declaration
        self.source = source
        self.base_name = declaration.name
        self.parameters = declaration.parameters
        # The copies that `fix` makes share these two caches, so a key has the dimension and the held parameters.
        self._valid_sets: dict[tuple[object, ...], ValidSet] = {}
        self._singular: dict[tuple[object, ...], bool] = {}

    @abstractmethod
    def _failing_in_range(self, theta: np.ndarray, dim: int) -> np.ndarray:
        """For each row, the lowest dimension in which it gives no copula, or a number above `dim` if it gives one."""

    @abstractmethod
    def _validity(self, theta: np.ndarray, dim: int) -> Validity:
        """The verdict on the one row of `theta`, with its reason."""

    @abstractmethod
    def _has_singular_members(self, dim: int) -> bool:
        """Whether a typical member has mass that its density does not show."""

    def _failing(self, theta: np.ndarray, dim: int) -> np.ndarray:
        """As `_failing_in_range`, and 0 for a row outside a range that depends on other parameters."""
        if not self.declaration.dependent:
            return self._failing_in_range(theta, dim)
        failing = np.zeros(len(theta), dtype=int)
        inside = self.declaration.holds(theta)
        if inside.any():
            failing[inside] = self._failing_in_range(theta[inside], dim)
        return failing

    def _validity_in_range(self, theta: np.ndarray, dim: int) -> Validity:
        """As `_validity`, for a row that may lie outside a range that depends on other parameters."""
        breach = self.declaration.breach(theta[0])
        return Validity(False, False, 1, breach) if breach else self._validity(theta, dim)

    def is_singular(self, dim: int) -> bool:
        key = (dim, *self.held.items())
        if key not in self._singular:
            self._singular[key] = self._has_singular_members(dim)
        return self._singular[key]

    @property
    def kernel(self) -> ModuleType:
        return built_in_kernel(self.base_name) if self.source is None else kernel_from_source(self.source)

    def compile(self) -> Self:
        fast = copy.copy(self)
        try:
            compiled(self.kernel)
        except CannotCompile as reason:
            warnings.warn(f"{self.name} was not compiled: {reason}", stacklevel=2)
        else:
            fast.is_compiled = True
        return fast

    @abstractmethod
    def model(self, theta: np.ndarray, dim: int, relaxed: bool = False) -> TracedModel: ...

    def log_derivatives(self, theta: np.ndarray, u: np.ndarray, flips: Sequence[bool], order: int) -> Derivatives:
        by_differences = partial(super().log_derivatives, theta)
        return formula_derivatives(self.model(theta[None], len(u)), by_differences, u, flips, order)

    def _shortcut(self, theta: np.ndarray, dim: int, relaxed: bool) -> Route:
        """How a model reaches its numbers: through compiled C if there is any, which takes one row of parameters."""
        if not self.is_compiled or len(theta) > 1:
            return checked_route
        tolerance = RELAXED if relaxed else STRICT
        return Shortcut(self.kernel, theta[0], dim, tolerance.log.relative)

    def structure(self) -> Structure:
        if self.source is None:
            return {"kind": "built-in", "name": self.base_name}
        return {"kind": self.kind, **self.declaration.to_dict()}

    def description(self) -> str:
        formulas = self.declaration.formulas
        return "; ".join(
            f"{name} = {readable_formula(formulas[key])}" for key, name in _HEADINGS.items() if key in formulas
        )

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
            self._refuse_if_mistyped()
            self._valid_sets[key] = find_valid_set(
                self.name,
                self.declaration,
                dim,
                held=self.held_vector(dim),
                failing=partial(self._failing, dim=dim),
                validity=partial(self._validity_in_range, dim=dim),
                looks_far=self.edges_may_be_far,
            )
        return self._valid_sets[key]

    def _refuse_if_mistyped(self) -> None:
        """Raise `NoRange` if a typed formula is a copula of two columns only at isolated parameter values.

        A sound family's range may shrink to one value with more columns, or because another parameter is held. So the
        formula is judged in two dimensions with nothing held. Holding the one valid value is allowed too.
        """
        if self.source is None:
            return
        failing = partial(self._failing, dim=2)
        nothing_held = np.full(len(self.parameters), np.nan)
        isolated = isolated_member(self.declaration, nothing_held, failing)
        if isolated is None:
            return
        if self.held and isolated_member(self.declaration, self.held_vector(2), failing) is None:
            return
        reason = self._validity_in_range(isolated.invalid[None], 2)
        raise NoRange(
            f"{self.base_name} gives a copula at {self._values_text(isolated.valid)}, but over no range of its "
            f"parameters. With {self._values_text(isolated.invalid)}, for example, it is no copula: {reason}. "
            "Check the typing of the formula and of its ranges"
        )

    def _values_text(self, theta: np.ndarray) -> str:
        return ", ".join(f"{name} = {value:g}" for name, value in zip(self.parameters, theta)) or "no parameters"

    def admits(self, theta: np.ndarray, dim: int) -> np.ndarray:
        return self._failing(theta, dim) > dim

    def valid_near(self, theta: np.ndarray, dim: int) -> np.ndarray:
        """`theta` if it gives a copula, and else the nearest of a few points on the way to one that does."""
        if self.fills_box(dim):
            return theta
        member = self._valid_set(dim).member
        shares = np.linspace(1, 0, POINTS_TOWARDS_MEMBER)
        trials = member + shares[:, None] * (theta - member)
        return trials[self.admits(trials, dim).argmax()]

    def fills_box(self, dim: int) -> bool:
        return self._is_declared_for(dim) or self._valid_set(dim).is_box

    def validity(self, dim: int = 2, **params: float) -> Validity:
        """Whether these parameters give a copula in this dimension, and whether that is proved."""
        params = by_declared_name(params, self.parameters)
        if set(self.parameters) != set(params) | set(self.held):
            raise ValueError(f"{self.name} takes the parameters {', '.join(self.parameters)}; got {sorted(params)}")
        values = {**params, **self.held}
        theta = np.array([[values[name] for name in self.parameters]], dtype=float)
        return self._validity_in_range(theta, self.checked_dim(dim))

    def _where_valid(self, dim: int) -> str:
        """The advice that ends a message about invalid parameters."""
        if not self.parameters:
            return "Correct the formula"
        try:
            spans = ", ".join(f"{name} in {span}" for name, span in self.ranges(dim).items())
        except NoRange:
            return "It is a copula only at isolated parameter values, so check the typing of the formula"
        except ValueError:
            advice = ", so check the typing of the formula" if dim == 2 else ""
            return f"No parameter value works in dimension {dim}{advice}"
        if not self.fills_box(dim):
            return f"In dimension {dim} only some combinations of the parameters are valid. All of those have {spans}"
        return f"In dimension {dim}, use {spans}"

    def check(self, theta: np.ndarray, dim: int) -> None:
        """Raise a ValueError that says which values would work, unless `theta` gives a copula in this dimension."""
        for (name, span), value in zip(self.declaration.ranges, theta):
            if value not in span:
                raise ValueError(f"{name} = {value:g} is outside the range of {self.name}. {self._where_valid(dim)}")
        if breach := self.declaration.breach(theta):
            raise ValueError(f"in {self.name}, {breach}")
        if self._is_declared_for(dim):
            return
        validity = self._validity(theta[None], dim)
        if not validity:
            raise ValueError(
                f"{self.name} with {self._values_text(theta)} is no copula in dimension {dim}: "
                f"{validity}. {self._where_valid(dim)}"
            )
