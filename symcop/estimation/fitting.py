"""`fit`: a family's parameters from data."""

from __future__ import annotations

import html
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from types import MappingProxyType
from typing import Any

import numpy as np

from ..copulas.distribution import format_params
from ..copulas.family import Copula, Family
from ..data.concordance import mean_tau
from ..data.sample import Sample, prepare
from ..families.names import family as find_family
from ..support.text import paragraphs
from .estimator import EXACT, Estimates, Estimator
from .uncertainty import standard_errors


class PrintsAsText:
    """A notebook shows the same lines as a terminal."""

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


@dataclass(frozen=True, eq=False, repr=False)
class FitResult(PrintsAsText):
    """`loglik` is NaN for a family with a singular part. `method` is "known" where nothing was estimated."""

    copula: Copula
    method: str
    n: int
    columns: tuple[str, ...]
    loglik: float
    converged: bool
    at_bound: bool
    n_omitted: int
    margins: str
    notes: tuple[str, ...]
    _errors: Callable[[], np.ndarray] = field(kw_only=True)

    @property
    def family(self) -> Family:
        return self.copula.family

    @property
    def params(self) -> Mapping[str, Any]:
        return self.copula.params

    @cached_property
    def _error_vector(self) -> np.ndarray:
        return self._errors()

    @property
    def stderr(self) -> Mapping[str, Any]:
        """By name, as `params`; computed when first read. 0 for a held parameter, and NaN on a bound."""
        named = self.family.named(self._error_vector, self.copula.dim)
        return MappingProxyType({name: x - np.eye(len(x)) if np.ndim(x) else x for name, x in named.items()})

    @property
    def n_params(self) -> int:
        return 0 if self.method == "known" else int(np.isnan(self.family.held_vector(self.copula.dim)).sum())

    @property
    def aic(self) -> float:
        return 2 * self.n_params - 2 * self.loglik

    @property
    def bic(self) -> float:
        return float(np.log(self.n)) * self.n_params - 2 * self.loglik

    def __repr__(self) -> str:
        how = "with known parameters," if self.method == "known" else f"fitted by {self.method} to"
        lines = [f"{self.family.name} {how} {self.n:,} rows of {len(self.columns)} columns"]
        for name, value in self.params.items():
            estimated = self.n_params and name not in self.family.held and len(self.copula.theta) <= 16
            error = self.stderr[name] if estimated and np.ndim(value) == 0 else np.nan
            suffix = f" (standard error {error:.3g})" if np.isfinite(error) else ""
            lines.append(f"  {format_params({name: value}).replace('=', ' = ', 1)}{suffix}")
        if not np.isnan(self.loglik):
            lines.append(f"  log-likelihood {self.loglik:.3f}, AIC {self.aic:.3f}, BIC {self.bic:.3f}")
        return paragraphs([*lines, *(f"  Note: {note}" for note in self.notes)])


def _bound_note(copula: Copula, sample: Sample) -> str:
    note = f"The estimate is on the edge of the range searched for {copula.family.name}."
    tau = mean_tau(sample.batch) if len(copula.theta) <= 2 else 0.0
    if abs(tau) < 0.02 or tau * np.mean(copula.tau()) > 1e-3 * abs(tau):
        return note
    if tau > 0:
        return f"{note} The data have tau = {tau:.2f}: try it unrotated, or another family."
    name = copula.family.unrotated(copula.dim)[0].base_name
    advice = f"the rotation {name}-90 or {name}-270" if sample.dim == 2 else "gaussian or t (rotations by 90 need d=2)"
    return f"{note} The data have tau = {tau:.2f}: try {advice}."


def _notes(copula: Copula, sample: Sample, found: Estimates, loglik: float) -> list[str]:
    notes = []
    if found.at_bound[0]:
        notes.append(_bound_note(copula, sample))
    if not found.converged[0]:
        notes.append("The search did not converge, as where the likelihood is unbounded; try itau or another family.")
    if found.repaired[0]:
        notes.append("The pairwise correlations were not positive definite; this is the nearest valid matrix.")
    if loglik == -np.inf:
        notes.append("Some observations lie where this copula has no density.")
    return notes


def _result(copula: Copula, sample: Sample, method: str, found: Estimates, errors: Any, notes: list[str]) -> FitResult:
    singular = copula.family.is_singular(copula.dim)
    loglik = np.nan if singular else float(copula._model.loglik(sample.batch.points)[0])
    notes += _notes(copula, sample, found, loglik)
    if sample.omitted:
        notes.append(f"{sample.omitted} rows with missing values were dropped.")
    flags = bool(found.converged[0]), bool(found.at_bound[0])
    return FitResult(
        copula,
        method,
        sample.n,
        sample.names,
        loglik,
        *flags,
        sample.omitted,
        sample.margins,
        tuple(notes),
        _errors=errors,
    )


def fit_sample(sample: Sample, estimator: Estimator) -> FitResult:
    found = estimator.estimate(sample.batch, tolerance=EXACT)
    copula = Copula(estimator.family, found.theta[0], sample.dim)
    errors: Any = partial(standard_errors, copula, sample, estimator)
    if found.at_bound[0] or not found.converged[0]:
        errors = partial(np.copy, copula.family.held_vector(sample.dim) * 0)
    notes = []
    if estimator.free and copula.family.is_singular(sample.dim):
        notes.append(f"{copula.family.name} has a singular part and no likelihood, so {estimator.method} was used.")
    return _result(copula, sample, estimator.method, found, errors, notes)


def known_fit(sample: Sample, copula: Copula) -> FitResult:
    if copula.dim != sample.dim:
        raise ValueError(
            f"the copula has dimension {copula.dim} and the data have {sample.dim} columns; make them equal"
        )
    no_errors = partial(np.zeros, len(copula.theta))
    return _result(copula, sample, "known", Estimates.given(copula.theta[None], 1), no_errors, [])


def fit(
    x: Any,
    family: Any,
    method: str | None = None,
    *,
    margins: str = "ranks",
    nan_policy: str = "raise",
    cells: int | None = None,
) -> FitResult:
    """Fit a family to raw data `x`: an array, or a pandas or Polars frame, with one observation a row.

    `method` is mpl (maximum pseudo-likelihood), itau, irho, minchisq (on `cells` x `cells` cells) or
    normal-scores. The default is mpl, or itau for a family with no likelihood. With
    ``margins="uniform"`` the data are taken as they are, on the unit cube, and not ranked.
    """
    sample = prepare(x, nan_policy, margins)
    return fit_sample(sample, Estimator(find_family(family), method, sample.dim, sample.n, cells))
