"""`verify`: a family's fast kernel against the reference, over parameters, dimensions and corners."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass, fields
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..copulas.abilities import HasTTransform, has
from ..copulas.distribution import format_params
from ..copulas.floors import TINY
from ..families.archimedean.family import ArchimedeanFamily
from ..families.formula import FormulaFamily
from ..families.names import FamilyLike
from ..families.names import family as find_family
from ..runtime.arithmetics.context import Mp, mp
from ..runtime.basics import PrecisionError
from ..runtime.checked.settling import odds_of, settle
from ..runtime.points import Points
from ..support.checks import NotApplicable, probability
from ..support.frames import DataFrame, data_frame
from ..support.progress import progress_bar
from ..symbolic.bivariate import read_bivariate
from ..symbolic.formulas import read_formulas
from .reference import ReferenceGenerator, ReferenceSurface, cdf_and_derivatives

ReferenceMaker = Callable[[np.ndarray], Any]
"""From a vector of parameters to the formula as written, at the working precision."""

REFERENCE_DIGITS = 20
"""More than a double has, so that the reference adds nothing to the error."""

# A probability near the underflow of doubles has few digits, so a value below the first of these is not compared with
# a reference below the second.
UNDERFLOWED_VALUE = 1e-280
UNDERFLOWED_REFERENCE = 1e-290

PARAMETER_REACH = 30.0
"""Where a range is infinite, the default parameters go about this far, which gives very strong dependence."""
_END_SHARES = (0.03, 0.97)
_MIDDLE_SHARES = (0.3, 0.6)
"""With `_END_SHARES`, where the default parameters lie along their ranges."""

SHOWN_COORDINATES = 3
"""The summary gives only so many of a point's coordinates. The patterns below repeat after at most as many."""

_QUANTITIES = {
    "logpdf": "the log-density",
    "cdf": "the cdf",
    "rosenblatt": "the last coordinate of the Rosenblatt transform",
    "kendall_cdf": "Kendall's distribution function",
    "c11": "the second derivative of the cdf in its first argument",
}

# The points to check, each repeated to the dimension: central, low, high, very low, very high and mixed.
_PATTERNS = (
    (0.37, 0.81, 0.55),
    (0.02, 0.07),
    (0.995, 0.97),
    (1e-7, 3e-7),
    (1 - 1e-9, 1 - 3e-9),
    (1e-5, 1 - 1e-6, 0.5),
)


@dataclass(frozen=True)
class Check:
    """One value compared with its reference, such as ``verify("gumbel").worst``."""

    quantity: str
    """What was computed: "logpdf", "cdf", "rosenblatt" (its last coordinate), "kendall_cdf" or "c11"."""
    params: Mapping[str, float]
    """The parameters of the copula."""
    u: tuple[float, ...]
    """The point. Kendall's distribution function is taken at the cdf of this point."""
    value: float
    """What symcop returns."""
    reference: float
    """What the formula gives in high precision."""
    error: float
    """The relative error. For logpdf it is relative to the larger of 1 and the reference."""


@dataclass(frozen=True, repr=False)
class Verification:
    """How closely a family's values match those of its formula in high precision, from ``verify("gumbel")``."""

    family: str
    """The family's name."""
    checks: tuple[Check, ...]
    """Every comparison that was made."""
    tolerance: float
    """The largest error that passes."""
    fallback_share: float
    """The share of values for which symcop fell back from doubles to mpmath. That costs time, not accuracy."""
    skipped: Mapping[int, str]
    """The dimensions that could not be checked, each with the reason."""
    unsettled: int
    """The number of points that were not checked, because no precision within the limits gave a stable value."""

    @property
    def worst(self) -> Check:
        """The check with the largest error."""
        return max(self.checks, key=lambda check: check.error)

    @property
    def ok(self) -> bool:
        """Whether every check met the tolerance."""
        return self.worst.error <= self.tolerance

    def to_frame(self) -> DataFrame:
        """One row for each check."""
        return data_frame([each.name for each in fields(Check)], map(astuple, self.checks))

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        worst = self.worst
        verdict = "passed" if self.ok else "FAILED"
        coordinates = [f"{x:.10g}" for x in worst.u[:SHOWN_COORDINATES]]
        if len(worst.u) > SHOWN_COORDINATES:
            coordinates.append("...")
        parameters = format_params(worst.params) if worst.params else "no parameters"
        lines = [
            f"{self.family}: {verdict}",
            f"  {len(self.checks)} of symcop's values were compared with the formula, evaluated in high precision.",
            f"  The largest relative error is {worst.error:.2g}, and {self.tolerance:g} is allowed.",
            f"  It is in {_QUANTITIES.get(worst.quantity, worst.quantity)},",
            f"    with {parameters}, in dimension {len(worst.u)}, at u = ({', '.join(coordinates)}).",
            f"  {self.fallback_share:.1%} of the values needed slower arithmetic, with more than double precision.",
        ]
        for dim, reason in self.skipped.items():
            lines.append(f"  Dimension {dim} was skipped: {reason}")
        if self.unsettled:
            lines.append(f"  Points left unchecked, because no precision gave a stable value there: {self.unsettled}.")
        return "\n".join(lines)


class _Case(NamedTuple):
    theta: np.ndarray
    u: np.ndarray


def _error(quantity: str, value: float, reference: float) -> float:
    if value == reference:
        return 0.0
    if quantity == "logpdf":
        scale = max(abs(reference), 1.0)
    elif abs(reference) < UNDERFLOWED_REFERENCE and abs(value) < UNDERFLOWED_VALUE:
        return 0.0
    else:
        scale = max(abs(reference), TINY)
    error = abs(value - reference) / scale
    return math.inf if math.isnan(error) else error


def _kernel_values(model: Any, u: np.ndarray) -> dict[str, float]:
    """What a user would get at this point, by quantity."""
    points = Points(u[:, None, None])
    values = {"logpdf": model.logpdf(points), "cdf": model.cdf(points)}
    evaluator = model.evaluator
    if has(model, HasTTransform):
        values["rosenblatt"] = evaluator.last_conditional(points)
        values["kendall_cdf"] = model.kendall_cdf(points)  # type: ignore[attr-defined]
    else:
        values["rosenblatt"] = model.rosenblatt(points)[-1]
    if len(u) == 2:
        values["c11"] = model.c11(points)
    return {name: value.item() for name, value in values.items()}


def _reference_values(make_reference: ReferenceMaker, case: _Case, quantities: Collection[str]) -> dict[str, float]:
    """The same quantities from the formula as written, at a precision that is raised until their digits settle."""

    def compute() -> list[Mp]:
        exact = make_reference(case.theta)
        odds = [odds_of(x) for x in case.u.tolist()]
        formulas = {
            "logpdf": lambda: mp.log(abs(exact.pdf(odds))) + 1,  # a log-density of 0 would never settle relatively
            "cdf": lambda: exact.cdf(odds),
            "rosenblatt": lambda: exact.conditional(odds),
            "kendall_cdf": lambda: exact.kendall(odds, len(case.u)),
            "c11": lambda: exact.c11(odds),
        }
        return [formulas[name]() for name in quantities]

    values = dict(zip(quantities, map(float, settle(compute, REFERENCE_DIGITS))))
    values["logpdf"] -= 1
    return values


def _reference_maker(family: FormulaFamily) -> ReferenceMaker:
    if not isinstance(family, ArchimedeanFamily):
        return partial(ReferenceSurface, cdf_and_derivatives(read_bivariate(family.declaration)), family.kernel)
    formulas = read_formulas(family.declaration)

    def make(theta: np.ndarray) -> ReferenceGenerator:
        log_end = family.generator(theta[None]).log_end.item()
        return ReferenceGenerator(formulas, family.kernel, theta.tolist(), log_end)

    return make


def _default_parameters(family: FormulaFamily, dim: int) -> Iterator[np.ndarray]:
    """Parameters from weak to strong dependence, along both diagonals of the box of usual values."""
    space = family.space(dim)
    if not space.axes:
        yield family.valid_near(space.held, dim)
        return
    low, high = np.array([axis.usual(PARAMETER_REACH) for axis in space.axes]).T
    for share in sorted(_END_SHARES + _MIDDLE_SHARES):
        shares = np.full(len(low), share)
        if share in _MIDDLE_SHARES:
            shares[1::2] = 1 - share
        z = low + shares * (high - low)
        yield family.valid_near(space.to_theta(z[None])[0], dim)


def _cases(family: FormulaFamily, dim: int, params: Sequence[Mapping[str, float]] | None) -> list[_Case]:
    """Raises `NotApplicable` if the family has no member in this dimension."""
    family.checked_dim(dim)
    if params is None:
        thetas = list(_default_parameters(family, dim))
    else:
        thetas = [family(dim=dim, **each).theta for each in params]
    return [_Case(theta, np.resize(pattern, dim)) for theta in thetas for pattern in _PATTERNS]


def _checks(model: Any, make_reference: ReferenceMaker, case: _Case, params: Mapping[str, float]) -> list[Check]:
    values = _kernel_values(model, case.u)
    references = _reference_values(make_reference, case, values)
    u = tuple(case.u.tolist())
    return [
        Check(name, params, u, value, references[name], error=_error(name, value, references[name]))
        for name, value in values.items()
    ]


def verify(
    family: FamilyLike,
    dims: Sequence[int] = (2, 10, 100),
    params: Sequence[Mapping[str, float]] | None = None,
    *,
    tolerance: float = 1e-10,
    progress: bool = False,
) -> Verification:
    """Compare a family's kernel with mpmath on its formula as written, as in ``verify("bb1", dims=(2, 10))``.

    `family` is Archimedean or bivariate. `params` lists the parameter values, which by default span the valid range of
    each of `dims`; a dimension with none is skipped. `tolerance` is the error allowed, and `progress` shows a bar.
    """
    found = find_family(family)
    tolerance = probability(tolerance, "tolerance")
    if not isinstance(found, FormulaFamily):
        raise NotApplicable(
            f"verify checks only unrotated formulas, and {found.name} is not one; "
            "name an Archimedean or bivariate family, without a rotation"
        )
    if isinstance(params, Mapping):
        params = [params]
    make_reference = _reference_maker(found)

    if params is None:
        found.ranges(2)  # this refuses a mistyped formula

    cases = []
    skipped = {}
    for dim in np.atleast_1d(dims).tolist():
        try:
            cases += _cases(found, dim, params)
        except NotApplicable as reason:
            skipped[dim] = str(reason)

    checks: list[Check] = []
    unsettled = 0
    counts: Counter[str] = Counter()  # of all the values that the kernel computed, and of those that took mpmath
    with progress_bar("Verifying", len(cases), progress) as advance:
        for case in cases:
            dim = len(case.u)
            model: Any = found.model(case.theta[None], dim)
            try:
                checks += _checks(model, make_reference, case, found.named(case.theta, dim))
            except PrecisionError:
                unsettled += 1
            counts += model.evaluator.counts
            advance(1)
    if not checks:
        reasons = list(skipped.values())
        if unsettled:
            reasons.append("no precision gave a stable value at any point; try milder parameters")
        raise NotApplicable(f"nothing could be checked: {'; '.join(reasons) or 'dims or params is empty'}")
    return Verification(
        family=found.name,
        checks=tuple(checks),
        tolerance=tolerance,
        fallback_share=counts["mpmath"] / counts["values"],
        skipped=skipped,
        unsettled=unsettled,
    )
