"""`verify`: a family's fast kernel against the reference, over parameters, dimensions and corners."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass, fields
from functools import partial
from typing import Any, cast

import numpy as np

from ..copulas.abilities import HasGenerator, HasTTransform, has
from ..copulas.distribution import format_params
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
    """One line of a `Verification`, such as ``verify("gumbel").worst``.

    `error` is relative; for logpdf, relative to the larger of 1 and the value.
    """

    quantity: str
    params: Mapping[str, float]
    u: tuple[float, ...]
    value: float
    reference: float
    error: float


@dataclass(frozen=True, repr=False)
class Verification:
    """How closely a family meets reference values, from ``verify("gumbel")``.

    `unsettled` counts the points at which the reference or the fallback was out of reach; they are not checked.
    """

    family: str
    checks: tuple[Check, ...]
    tolerance: float
    fallback_share: float
    skipped: Mapping[int, str]
    unsettled: int

    @property
    def worst(self) -> Check:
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
        point = ", ".join(f"{x:.10g}" for x in worst.u[:3]) + (", ..." if len(worst.u) > 3 else "")
        lines = [
            f"{self.family}: {'passed' if self.ok else 'FAILED'} {len(self.checks)} checks at "
            f"tolerance {self.tolerance:g}",
            f"  worst error {worst.error:.2g}: {worst.quantity} at {format_params(worst.params)}, "
            f"dim={len(worst.u)}, u=({point})",
            f"  {100 * self.fallback_share:.1f}% of the values needed more than double precision",
            *(f"  dimension {dim} was skipped: {reason}" for dim, reason in self.skipped.items()),
        ]
        return "\n".join(
            lines
            + [f"  {self.unsettled} points were not checked: no precision gave a stable value there"]
            * bool(self.unsettled)
        )


def _error(quantity: str, value: float, reference: float) -> float:
    if value == reference or (quantity != "logpdf" and abs(reference) < 1e-290 and abs(value) < 1e-280):
        return 0.0
    error = abs(value - reference) / max(abs(reference), 1.0 if quantity == "logpdf" else 1e-300)
    return error if error == error else np.inf


def _fast(model: Any, u: np.ndarray) -> dict[str, float]:
    points = Points(u[:, None, None])
    values = {"logpdf": model.logpdf(points), "cdf": model.cdf(points)}
    if has(model, HasTTransform):
        values |= {"rosenblatt": model.evaluator.last_conditional(points), "kendall_cdf": model.kendall_cdf(points)}  # type: ignore[attr-defined]
    else:
        values["rosenblatt"] = model.rosenblatt(points)[-1]
    if len(u) == 2:
        values["c11"] = model.c11(points)
    return {name: value.item() for name, value in values.items()}


def _reference(make: Callable[[], Any], names: Sequence[str], u: np.ndarray) -> list[float]:
    def compute() -> list[Mp]:
        exact, odds = make(), [odds_of(x) for x in u.tolist()]
        formulas = {
            "logpdf": lambda: mp.log(abs(exact.pdf(odds))) + 1,  # so that its absolute error is what counts near 0
            "cdf": lambda: exact.cdf(odds),
            "rosenblatt": lambda: exact.conditional(odds),
            "kendall_cdf": lambda: exact.kendall(odds, len(u)),
            "c11": lambda: exact.c11(odds),
        }
        return [formulas[name]() for name in names]

    return [float(value) - (name == "logpdf") for name, value in zip(names, settle(compute, 20))]


def _reference_maker(family: FormulaFamily) -> Callable[[np.ndarray], object]:
    """From a parameter vector to the formula as written, at the working precision."""
    if not has(family, HasGenerator):
        return partial(ReferenceSurface, cdf_and_derivatives(read_bivariate(family.declaration)), family.kernel)
    formulas, generator, kernel = read_formulas(family.declaration), family.generator, family.kernel  # type: ignore[attr-defined]
    return lambda theta: ReferenceGenerator(formulas, kernel, theta.tolist(), generator(theta[None]).log_end.item())


def _parameters(family: FormulaFamily, dim: int) -> Iterator[np.ndarray]:
    """From weak to strong dependence, along both diagonals of the usual box."""
    space = family.space(dim)
    low, high = np.array([axis.usual(30.0) for axis in space.axes]).reshape(-1, 2).T
    for share in (0.03, 0.3, 0.6, 0.97) if space.axes else (0.0,):
        shares = np.where(np.arange(len(low)) % 2 * (0.1 < share < 0.9), 1 - share, share)
        yield family.valid_near(space.to_theta((low + shares * (high - low))[None])[0], dim)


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
    found, tolerance = find_family(family), probability(tolerance, "tolerance")
    if not isinstance(found, FormulaFamily):
        raise NotApplicable(f"verify checks the kernels of unrotated formulas, and {found.name} is not one")
    cases, skipped, reference = [], {}, _reference_maker(found)
    for dim in np.atleast_1d(dims).tolist():
        try:
            found.checked_dim(dim)
            given = [params] if isinstance(params, Mapping) else params
            thetas = _parameters(found, dim) if given is None else [found(dim=dim, **each).theta for each in given]
            cases += [(theta, np.resize(pattern, dim)) for theta in thetas for pattern in _PATTERNS]
        except NotApplicable as reason:
            skipped[dim] = str(reason)
    checks: list[Check] = []
    counts: Counter[str] = Counter()
    with progress_bar("Verifying", len(cases), progress) as advance:
        for theta, u in cases:
            model, named = found.model(theta[None], len(u)), found.named(theta, len(u))
            try:
                fast = _fast(model, u)
                pairs = zip(fast, fast.values(), _reference(partial(reference, theta), list(fast), u))
                checks += [Check(name, named, tuple(u.tolist()), a, b, _error(name, a, b)) for name, a, b in pairs]
            except PrecisionError:
                counts["unsettled"] += 1
            counts += cast(Any, model).evaluator.counts
            advance(1)
    if not checks:
        raise NotApplicable(f"nothing could be checked; name a dimension that works. {' '.join(skipped.values())}")
    return Verification(
        found.name,
        tuple(checks),
        tolerance,
        counts["mpmath"] / counts["values"],
        skipped,
        counts["unsettled"],
    )
