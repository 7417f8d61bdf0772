"""`verify`: a family's fast kernel against the reference, over parameters, dimensions and corners."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..copulas.distribution import format_params
from ..families.archimedean.family import ArchimedeanFamily
from ..families.archimedean.model import ArchimedeanModel
from ..families.names import family as find_family
from ..runtime.arithmetics.context import mp
from ..runtime.basics import PrecisionError
from ..runtime.checked.settling import odds_of, settle
from ..runtime.points import Points
from ..support.checks import NotApplicable, probability
from ..support.progress import progress_bar
from ..symbolic.formulas import read_formulas
from .reference import ReferenceGenerator

QUANTITIES = ("logpdf", "cdf", "rosenblatt", "kendall_cdf", "c11")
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
    """`error` is relative; for logpdf, relative to the larger of 1 and the value."""

    quantity: str
    params: Mapping[str, float]
    u: tuple[float, ...]
    value: float
    reference: float
    error: float


@dataclass(frozen=True, repr=False)
class Verification:
    """`unsettled` counts the points at which the reference or the fallback was out of reach; they are not checked."""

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
        return self.worst.error <= self.tolerance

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
            f"  {100 * self.fallback_share:.1f}% of the values fell back to mpmath",
            *(f"  dimension {dim} was skipped: {reason}" for dim, reason in self.skipped.items()),
        ]
        return "\n".join(
            lines + [f"  {self.unsettled} points were not checked: mpmath did not settle"] * bool(self.unsettled)
        )


def _error(quantity: str, value: float, reference: float) -> float:
    if value == reference or (quantity != "logpdf" and abs(reference) < 1e-290 and abs(value) < 1e-280):
        return 0.0
    error = abs(value - reference) / max(abs(reference), 1.0 if quantity == "logpdf" else 1e-300)
    return error if error == error else np.inf


def _fast(model: ArchimedeanModel, u: np.ndarray) -> list[float]:
    points = Points(u[:, None, None])
    values = [
        model.logpdf(points),
        model.cdf(points),
        model.evaluator.last_conditional(points),
        model.kendall_cdf(points),
    ]
    return [value.item() for value in values + ([model.c11(points)] if model.dim == 2 else [])]


def _reference(formulas: Any, model: ArchimedeanModel, u: np.ndarray) -> list[float]:
    def compute() -> list[Any]:
        exact = ReferenceGenerator(
            formulas, model.generator.kernel, model.generator.given, model.generator.log_end.item()
        )
        odds = [odds_of(x) for x in u.tolist()]
        values = [
            mp.log(abs(exact.pdf(odds))),
            exact.cdf(odds),
            exact.conditional(odds),
            exact.kendall(odds, len(u)),
        ]
        values[0] = mp.chop(values[0], 1e-18)
        return values + ([exact.c11(odds)] if len(u) == 2 else [])

    return [float(value) for value in settle(compute, 20)]


def _parameters(family: ArchimedeanFamily, dim: int) -> Iterator[np.ndarray]:
    """From weak to strong dependence, along both diagonals of the usual box."""
    space = family.space(dim)
    low, high = np.array([axis.usual(30.0) for axis in space.axes]).reshape(-1, 2).T
    for share in (0.03, 0.3, 0.6, 0.97) if space.axes else (0.0,):
        shares = np.where(np.arange(len(low)) % 2 * (0.1 < share < 0.9), 1 - share, share)
        yield space.to_theta((low + shares * (high - low))[None])[0]


def verify(
    family: Any,
    dims: Sequence[int] = (2, 10, 100),
    params: Sequence[Mapping[str, float]] | None = None,
    *,
    tolerance: float = 1e-10,
    progress: bool = False,
) -> Verification:
    """Compare the kernel of an Archimedean family with Taylor arithmetic in mpmath on its formula as written.

    By default the parameters span the valid range of each dimension. A dimension with none is skipped.
    """
    found, tolerance = find_family(family), probability(tolerance, "tolerance")
    if not isinstance(found, ArchimedeanFamily):
        raise NotApplicable(f"verify checks the kernels of unrotated Archimedean families, and {found.name} is not one")
    cases, skipped, formulas = [], {}, read_formulas(found.declaration)
    for dim in map(found.checked_dim, np.atleast_1d(dims).tolist()):
        try:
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
                pairs = zip(QUANTITIES, _fast(model, u), _reference(formulas, model, u))
                checks += [Check(name, named, tuple(u.tolist()), a, b, _error(name, a, b)) for name, a, b in pairs]
            except PrecisionError:
                counts["unsettled"] += 1
            counts += model.evaluator.counts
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
