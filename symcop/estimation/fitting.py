"""`fit`: a family's parameters from data."""

from __future__ import annotations

import html
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..copulas.abilities import HasOutline, HasTable, has
from ..copulas.distribution import format_params
from ..copulas.family import Copula, Family
from ..copulas.labels import are_names
from ..copulas.open_family import OpenFamily
from ..data.frames import Data
from ..data.preparation import Censoring, Preparation, prepare
from ..data.ranks import Batch
from ..data.sample import Sample
from ..families.names import FamilyLike
from ..families.names import family as find_family
from ..runtime.checked.acceptance import Care
from ..support.checks import NotApplicable
from ..support.frames import DataFrame, data_frame
from ..support.text import paragraphs, printable
from .estimator import FINAL, Estimates, Estimator, observations_of
from .notes import END_OF_SUPPORT, data_notes, search_notes
from .searches import row_logs
from .spikes import is_on_a_cliff, is_on_a_pole, is_spike
from .uncertainty import effective_parameters, standard_errors

AGREEMENT = 2e-5
"""Between the two log-likelihoods of a row. A search keeps 1e-5 away from a 0/0, and that shows in its value."""
FEW_PARAMETERS = 6
"""A model with more is a tree or a matrix, whose support has no edge."""
KEPT_LOGS = 2**20
"""Numbers, in all the rows' log-likelihoods that a batch remembers."""


class PrintsAsText:
    """A notebook shows the same lines as a terminal."""

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


@dataclass(frozen=True, eq=False, repr=False)
class FitResult(PrintsAsText):
    """A fitted copula, with its estimates and their standard errors.

    `loglik` is NaN for a family with a singular part. `method` is "known" where nothing was estimated.

    `degenerate` marks a spike of an unbounded likelihood, which no ranking lets win. `ties` says how ties were taken:
    "average" or "intervals". Above two columns, `loglik` of intervals is a sum over pairs divided by d - 1, and the
    criteria charge `penalty` in place of `n_params`. `warnings` are about the data. From ``fit(x, "gumbel")``.
    """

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
    degenerate: bool = False
    ties: str = "average"
    reading: Mapping[str, object] | None = None
    _penalty: float | None = field(default=None, kw_only=True)
    _warnings: Callable[[], tuple[str, ...]] = field(default=tuple, kw_only=True)

    def __post_init__(self) -> None:
        names = self.columns if are_names(self.columns) else None
        object.__setattr__(self, "copula", self.copula.with_columns(names))

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._warnings()

    @property
    def penalty(self) -> float:
        return self.n_params if self._penalty is None else self._penalty

    def to_frame(self) -> DataFrame:
        """One row for each parameter, or entry of a matrix, with its estimate and error; for a vine, each pair."""
        if has(base := self.family.unrotated(self.copula.dim)[0], HasTable):
            return base.table(self.copula.theta, self.columns)
        rows = []
        for name, value in self.params.items():
            if np.ndim(value) == 0:
                rows.append((name, value, self.stderr[name]))
            for i, j in zip(*np.triu_indices(len(value), 1)) if np.ndim(value) else ():
                rows.append((f"{name}[{self.columns[i]}, {self.columns[j]}]", value[i, j], self.stderr[name][i, j]))
        return data_frame(["parameter", "estimate", "stderr"], rows)

    @cached_property
    def family(self) -> Family:
        """One that is tied to its columns, as a vine is, keeps their names, and so fits a frame in any order."""
        family = self.copula.family
        is_tied = (family.own_dim or 0) > 2 or any(map(np.ndim, family.held.values()))
        return family.with_columns(self.copula.columns) if is_tied else family

    @property
    def params(self) -> Mapping[str, Any]:
        """The estimates by name."""
        return self.copula.params

    @cached_property
    def _error_vector(self) -> np.ndarray:
        return self._errors()

    @property
    def stderr(self) -> Mapping[str, Any]:
        """By name, as `params`; computed when first read. 0 for a held parameter, and NaN on a bound."""
        named = self.family.named(self._error_vector, self.copula.dim)
        return MappingProxyType({name: x - np.eye(len(x)) if np.ndim(x) else x for name, x in named.items()})

    @cached_property
    def n_params(self) -> int:
        return 0 if self.method == "known" else int(np.isnan(self.family.held_vector(self.copula.dim)).sum())

    @property
    def aic(self) -> float:
        """Akaike's criterion: twice the number of parameters, less twice the log-likelihood. Lower is better."""
        return 2 * self.penalty - 2 * self.loglik

    @property
    def bic(self) -> float:
        """The Bayesian criterion, which charges more for a parameter than `aic`. Lower is better."""
        return float(np.log(self.n)) * self.penalty - 2 * self.loglik

    @property
    def outline(self) -> list[str]:
        """The parameters as lines of text: for a nested copula its tree, and for a vine its pairs."""
        if has(base := self.family.unrotated(self.copula.dim)[0], HasOutline):
            return base.outline(self.copula.theta, self._error_vector, self.columns)
        lines = []
        for name, value in self.params.items():
            estimated = self.n_params and name not in self.family.held and len(self.copula.theta) <= 16
            error = self.stderr[name] if estimated and np.ndim(value) == 0 else np.nan
            suffix = f" (standard error {error:.3g})" if np.isfinite(error) else ""
            lines.append(f"{format_params({name: value}).replace('=', ' = ', 1)}{suffix}")
        return lines

    def __repr__(self) -> str:
        how = "with known parameters," if self.method == "known" else f"fitted by {self.method} to"
        head = paragraphs([f"{self.family.name} {how} {self.n:,} rows of {len(self.columns)} columns"])
        lines = (
            []
            if np.isnan(self.loglik)
            else [f"  log-likelihood {self.loglik:.3f}, AIC {self.aic:.3f}, BIC {self.bic:.3f}"]
        )
        lines += [*(f"  Note: {note}" for note in self.notes), *(f"  Warning: {warning}" for warning in self.warnings)]
        return "\n".join(filter(None, [head, *(f"  {printable(line)}" for line in self.outline), paragraphs(lines)]))


def fitted_logs(copula: Copula, batch: Batch) -> np.ndarray:
    """The log-likelihood of each row of one sample, through the checked path."""
    key = (copula.family, copula.theta.tobytes())
    if key in batch.logs:
        return batch.logs[key]
    with np.errstate(divide="ignore"):
        for care in (Care.CLIMB, Care.EXACT):
            logs = row_logs(copula.family, copula.theta[None], batch, np.zeros(1, dtype=np.intp), care)[0]
            if np.isfinite(logs).all():
                break
    if len(batch.logs) * batch.n > KEPT_LOGS:
        batch.logs.clear()
    batch.logs[key] = logs
    return logs


def _is_confirmed(found: Estimates, copula: Copula, sample: Sample, tolerance: float) -> bool:
    """Whether the checked log-likelihood at the estimate is the one that the search saw in plain doubles."""
    if found.heights is None:
        return True
    loglik, height = fitted_logs(copula, sample.batch).sum(), found.heights[0]
    return bool(loglik == height or abs(loglik - height) <= 2 * tolerance + AGREEMENT * (sample.count + abs(height)))


def _is_degenerate(copula: Copula, batch: Batch, converged: bool) -> bool:
    if batch.intervals:  # whose probabilities are bounded
        return False
    if is_spike(copula.family, copula.theta, batch):
        return True
    return not converged and len(copula.theta) <= FEW_PARAMETERS and is_on_a_pole(copula.family, copula.theta, batch)


def _ends_with_the_support(copula: Copula, batch: Batch, converged: bool) -> bool:
    """Newton's method cannot settle on a maximum beyond which a row would have no density."""
    if converged or batch.intervals or len(copula.theta) > FEW_PARAMETERS:
        return False
    return is_on_a_cliff(copula.family, copula.theta, batch)


def _errors(copula: Copula, sample: Sample, estimator: Estimator | None, is_regular: bool) -> Callable[[], np.ndarray]:
    if estimator is None:
        return partial(np.zeros, len(copula.theta))
    if is_regular:
        return partial(standard_errors, copula, sample, estimator)
    return partial(np.copy, np.where(np.isnan(copula.family.held_vector(sample.dim)), np.nan, 0.0))


def _result(copula: Copula, sample: Sample, estimator: Estimator | None, found: Estimates) -> FitResult:
    family, batch = copula.family, sample.batch
    method = "known" if estimator is None else estimator.method
    is_singular = family.is_singular(copula.dim)
    is_estimated = estimator is not None and estimator.free > 0
    at_bound = bool(found.at_bound[0])
    loglik = np.nan if is_singular else float(fitted_logs(copula, batch).sum())
    degenerate = is_estimated and method == "mpl" and _is_degenerate(copula, batch, found.converged[0])
    converged = bool(found.converged[0]) and not degenerate
    notes = search_notes(copula, sample, found, degenerate, loglik)
    if is_estimated and method == "mpl" and not degenerate and _ends_with_the_support(copula, batch, converged):
        converged = at_bound = True
        notes = [END_OF_SUPPORT]
    notes += data_notes(sample, method)
    if is_estimated and is_singular:
        notes.insert(0, f"{family.name} has a singular part and no likelihood, so {method} was used.")
    if loglik == -np.inf:
        notes.append("Some observations lie where this copula has no density.")
    is_by_pairs = is_estimated and batch.intervals and sample.dim > 2 and np.isfinite(loglik)
    return FitResult(
        copula=copula,
        method=method,
        n=sample.count,
        columns=sample.names,
        loglik=loglik,
        converged=converged,
        at_bound=at_bound,
        n_omitted=sample.omitted,
        margins=sample.margins,
        notes=tuple(notes),
        degenerate=degenerate,
        ties="intervals" if batch.intervals and sample.wide_ties else "average",
        reading=sample.reading,
        _errors=_errors(copula, sample, estimator, is_regular=converged and not at_bound),
        _penalty=effective_parameters(copula, sample) if is_by_pairs else None,
        _warnings=partial(getattr, sample, "warnings"),
    )


def specified(family: Family, sample: Sample) -> tuple[Family, Sample]:
    """The family with its structure found, and the sample, which remembers any estimate that the search made."""
    if isinstance(family, OpenFamily):
        family, theta = family.specified(observations_of(sample.batch))
        if theta is not None:
            sample.batch.fitted[family] = theta
    return family.for_columns(sample.names), sample


def fit_sample(
    sample: Sample, estimator: Estimator, tolerance: float = FINAL, start: np.ndarray | None = None
) -> FitResult:
    if sample.weights is not None and estimator.method != "mpl":
        raise NotApplicable(f"weights go with the likelihood, not with {estimator.method}; use mpl, or leave them out")
    found = estimator.estimate(sample.batch, None if start is None else start[None], tolerance)
    copula = Copula(estimator.family, found.theta[0], sample.dim)
    if not _is_confirmed(found, copula, sample, tolerance):
        # A search that saw a likelihood which is not there may have gone anywhere, so this one scans afresh.
        was_misled = found.heights is not None and not np.isnan(found.heights[0])
        found = estimator.checked().estimate(sample.batch, None if was_misled else found.theta, tolerance)
        copula = Copula(estimator.family, found.theta[0], sample.dim)
    if estimator.method == "mpl":
        sample.batch.fitted[estimator.family] = found.theta[0]
    return _result(copula, sample, estimator, found)


def known_fit(sample: Sample, copula: Copula) -> FitResult:
    if copula.dim != sample.dim:
        raise ValueError(
            f"the copula has dimension {copula.dim} and the data have {sample.dim} columns; make them equal"
        )
    return _result(copula, sample, None, Estimates.given(copula.theta[None], 1))


def fit(
    x: Data,
    family: FamilyLike,
    method: str | None = None,
    *,
    marginals: str = "ranks",
    nan_policy: str = "raise",
    cells: int | None = None,
    ties: str = "auto",
    censored: Censoring = None,
    left_censored: Censoring = None,
    weights: ArrayLike | None = None,
    margins: str | None = None,
) -> FitResult:
    """Estimate a family's parameters from the raw data `x`, as in ``fit(x, "gumbel")``.

    Args:
        x: An array, or a pandas or Polars frame, with one observation a row.
        family: A name such as "gumbel" or "t(df=4)", a family file, or a `Family`.
        method: "mpl", "itau", "irho", "minchisq" or "normal-scores". The default is "mpl" (maximum
            pseudo-likelihood), or "itau" for a family with no likelihood.
        marginals: What is known of the columns' laws. With "ranks" nothing is, and the data are ranked. With
            "uniform" they lie between 0 and 1 already.
        nan_policy: What to do with a row that has a missing value: "raise" an error, or "omit" the row.
        cells: For "minchisq", the number of cells on each side of the unit square.
        ties: Whether equal values get their "average" rank, or count as "intervals". "auto" takes intervals where
            one value fills over a tenth of a column.
        censored: Maps a column to one flag a row, which is true where the real value is larger than the one given.
        left_censored: The same, where the real value is smaller.
        weights: One for each row. Whole numbers count the row so many times, and other weights are relative.
        margins: An older spelling of `marginals`.
    """
    sample = prepare(x, Preparation(nan_policy, margins or marginals, ties, censored, left_censored, weights))
    found, sample = specified(find_family(family), sample)
    return fit_sample(sample, Estimator(found, method, sample.dim, sample.n, cells))
