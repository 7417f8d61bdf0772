"""`fit`: a family's parameters from data, and the result that it returns.

The search runs in plain doubles. The log-likelihood at its estimate is then taken through the checked path, and if the
two disagree, the search is repeated on checked densities.
"""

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
from ..data.sample import Sample
from ..families.names import FamilyLike
from ..families.names import family as find_family
from ..support.checks import NotApplicable
from ..support.frames import DataFrame, data_frame
from ..support.text import paragraphs, printable
from .diagnosis import Diagnosis, diagnose
from .estimates import Estimates
from .estimator import Estimator, observations_of
from .likelihood import fitted_logs
from .modes import FitMode
from .notes import METHODS_IN_WORDS, fit_notes
from .uncertainty import effective_parameters, standard_errors

AGREEMENT = 2e-5
"""The plain and the checked log-likelihood may differ by this much a row, and by this share of their value.

A search keeps 1e-5 away from a parameter at which a formula is 0/0, and that shows in its value.
"""
MOST_PRINTED_ERRORS = 16
"""A model with more parameters prints no standard errors, which would then be slow to compute."""


class PrintsAsText:
    """A notebook shows the same lines as a terminal."""

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


@dataclass(frozen=True, eq=False, repr=False)
class FitResult(PrintsAsText):
    """A fitted copula, with its estimates and their standard errors. From ``fit(x, "gumbel")``.

    Attributes:
        copula: The fitted copula.
        method: The method of estimation, or "known" where the parameters were given.
        n: The number of rows, or the sum of their weights if those are counts.
        columns: The names of the columns.
        loglik: The log-likelihood, which is NaN for a family with a singular part. With tied or censored values in
            more than two columns, it is a sum over the pairs of columns, divided by d - 1.
        converged: Whether the search found a proper maximum.
        at_bound: Whether the estimate lies on the edge of the parameters' range.
        n_omitted: The number of rows that were dropped for missing values.
        margins: "ranks" if the data were ranked, and "uniform" if they were taken as they came.
        notes: Sentences about anything unusual in the fit.
        degenerate: Whether the likelihood rests on a few rows, and has no proper maximum. Such a fit wins no ranking.
        ties: How equal values were taken: "average" or "intervals".
        reading: The keywords of `read_data` that gave the data, if they came from a file.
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
        """Sentences about anything in the data that makes a copula fit doubtful, such as a trend."""
        return self._warnings()

    @property
    def penalty(self) -> float:
        """The number of parameters that AIC and BIC charge. It is `n_params`, unless `loglik` is a sum over pairs."""
        return self.n_params if self._penalty is None else self._penalty

    @property
    def _unrotated(self) -> Family:
        base, _ = self.family.unrotated(self.copula.dim)
        return base

    def to_frame(self) -> DataFrame:
        """One row for each parameter, or entry of a matrix, with its estimate and error; for a vine, each pair."""
        if has(base := self._unrotated, HasTable):
            return base.table(self.copula.theta, self.columns)
        errors = self.stderr
        rows = []
        for name, value in self.params.items():
            if isinstance(value, np.ndarray):
                for i, j in zip(*np.triu_indices(len(value), 1)):
                    rows.append((f"{name}[{self.columns[i]}, {self.columns[j]}]", value[i, j], errors[name][i, j]))
            else:
                rows.append((name, value, errors[name]))
        return data_frame(["parameter", "estimate", "stderr"], rows)

    @cached_property
    def family(self) -> Family:
        """The family. One whose structure names its columns, as a vine's does, can fit a frame in any order of them."""
        family = self.copula.family
        has_structure = (family.own_dim or 0) > 2
        holds_a_matrix = any(np.ndim(value) > 0 for value in family.held.values())
        return family.with_columns(self.copula.columns) if has_structure or holds_a_matrix else family

    @property
    def params(self) -> Mapping[str, Any]:
        """The estimates by name. Each is a float, except for a correlation matrix, which is an array."""
        # Only the name tells which. With a union here, every typed caller would have to narrow `params["theta"]`.
        return self.copula.params

    @cached_property
    def _error_vector(self) -> np.ndarray:
        return self._errors()

    @property
    def stderr(self) -> Mapping[str, Any]:
        """The standard errors, laid out as `params`. They are 0 for a held parameter, and NaN on a bound.

        They are computed when first read.
        """
        errors = {}
        for name, error in self.family.named(self._error_vector, self.copula.dim).items():
            is_matrix = np.ndim(error) > 0  # which comes with a unit diagonal
            errors[name] = error - np.eye(len(error)) if is_matrix else error
        return MappingProxyType(errors)

    @cached_property
    def n_params(self) -> int:
        """The number of parameters that were estimated."""
        if self.method == "known":
            return 0
        is_free = np.isnan(self.family.held_vector(self.copula.dim))
        return int(is_free.sum())

    @property
    def aic(self) -> float:
        """Akaike's criterion: twice the number of parameters, less twice the log-likelihood. Lower is better."""
        return 2 * self.penalty - 2 * self.loglik

    @property
    def bic(self) -> float:
        """The Bayesian criterion, which charges more for a parameter than `aic`. Lower is better."""
        return float(np.log(self.n)) * self.penalty - 2 * self.loglik

    def _parameter_line(self, name: str, value: float | np.ndarray) -> str:
        line = format_params({name: value}).replace("=", " = ", 1)
        is_estimated = self.n_params > 0 and name not in self.family.held
        if not is_estimated or np.ndim(value) > 0 or len(self.copula.theta) > MOST_PRINTED_ERRORS:
            return line
        error = self.stderr[name]
        return f"{line} (standard error {error:.3g})" if np.isfinite(error) else line

    @property
    def outline(self) -> list[str]:
        """The parameters as lines of text: for a nested copula its tree, and for a vine its pairs."""
        if has(base := self._unrotated, HasOutline):
            return base.outline(self.copula.theta, self._error_vector, self.columns)
        return [self._parameter_line(name, value) for name, value in self.params.items()]

    def __repr__(self) -> str:
        data = f"{self.n:,} rows of {len(self.columns)} columns"
        if self.method == "known":
            heading = f"{self.family.name} with known parameters, {data}"
        else:
            heading = f"{self.family.name} fitted to {data} by {METHODS_IN_WORDS.get(self.method, self.method)}"
        parameters = [f"  {printable(line)}" for line in self.outline]  # not wrapped, which would break a tree
        below = []
        if not np.isnan(self.loglik):
            below.append(f"  log-likelihood {self.loglik:.3f}, AIC {self.aic:.3f}, BIC {self.bic:.3f}")
        below += [f"  Note: {note}" for note in self.notes]
        below += [f"  Warning: {warning}" for warning in self.warnings]
        return "\n".join(filter(None, [paragraphs([heading]), *parameters, paragraphs(below)]))


def _lazy_errors(
    copula: Copula, sample: Sample, estimator: Estimator | None, diagnosis: Diagnosis
) -> Callable[[], np.ndarray]:
    """A function that gives the standard errors. It is a `partial`, so that the result can be pickled."""
    if estimator is None:
        return partial(np.zeros, len(copula.theta))
    if diagnosis.converged and not diagnosis.at_bound:
        return partial(standard_errors, copula, sample, estimator)
    is_free = np.isnan(copula.family.held_vector(sample.dim))
    return partial(np.copy, np.where(is_free, np.nan, 0.0))


def _result(copula: Copula, sample: Sample, estimator: Estimator | None, found: Estimates) -> FitResult:
    """`estimator` is None where the parameters are known."""
    method = "known" if estimator is None else estimator.method
    is_estimated = estimator is not None and estimator.n_free > 0
    diagnosis = diagnose(copula, sample.batch, found, is_likelihood_maximum=is_estimated and method == "mpl")
    has_intervals = sample.batch.intervals is not None
    is_sum_over_pairs = has_intervals and sample.dim > 2 and np.isfinite(diagnosis.loglik)
    return FitResult(
        copula=copula,
        method=method,
        n=sample.count,
        columns=sample.names,
        loglik=diagnosis.loglik,
        converged=diagnosis.converged,
        at_bound=diagnosis.at_bound,
        n_omitted=sample.omitted,
        margins=sample.margins,
        notes=fit_notes(copula, sample, method, diagnosis, is_estimated),
        degenerate=diagnosis.degenerate,
        ties="intervals" if has_intervals and sample.wide_ties else "average",
        reading=sample.reading,
        _errors=_lazy_errors(copula, sample, estimator, diagnosis),
        _penalty=effective_parameters(copula, sample) if is_estimated and is_sum_over_pairs else None,
        _warnings=partial(getattr, sample, "warnings"),
    )


def with_structure(family: Family, sample: Sample) -> Family:
    """The family for these columns, with the structure of a tree or a vine found from the data if it was left open.

    The sample's batch remembers any estimate that was made on the way.
    """
    if isinstance(family, OpenFamily):
        family, theta = family.specified(observations_of(sample.batch))
        if theta is not None:
            sample.batch.fitted[family] = theta
    return family.for_columns(sample.names)


def _is_confirmed(height: float, copula: Copula, sample: Sample, mode: FitMode) -> bool:
    """Whether the checked log-likelihood at the estimate is the `height` that the search saw in plain doubles."""
    loglik = fitted_logs(copula, sample.batch).sum()
    allowed_gap = 2 * mode.tolerance + AGREEMENT * (sample.count + abs(height))
    return bool(loglik == height or abs(loglik - height) <= allowed_gap)  # both may be -inf


def fit_sample(
    sample: Sample, estimator: Estimator, mode: FitMode = FitMode.EXACT, start: np.ndarray | None = None
) -> FitResult:
    """Fit data that have been prepared. `start` is an earlier estimate to go on from."""
    if sample.weights is not None and estimator.method != "mpl":
        raise NotApplicable(
            f"weights work only with the likelihood, not with the method {estimator.method}; use mpl, or leave them out"
        )
    found = estimator.estimate(sample.batch, None if start is None else start[None], mode)
    copula = Copula(estimator.family, found.theta[0], sample.dim)
    if found.heights is not None and not _is_confirmed(found.heights[0], copula, sample, mode):
        # A search that was merely stuck is a good start. One that saw a false likelihood may have gone anywhere.
        was_stuck = np.isnan(found.heights[0])
        found = estimator.checked().estimate(sample.batch, found.theta if was_stuck else None, mode)
        copula = Copula(estimator.family, found.theta[0], sample.dim)
    if estimator.method == "mpl":
        sample.batch.fitted[estimator.family] = found.theta[0]
    return _result(copula, sample, estimator, found)


def known_fit(sample: Sample, copula: Copula) -> FitResult:
    """The result for a copula whose parameters were not estimated from these data."""
    if copula.dim != sample.dim:
        raise ValueError(
            f"the copula has dimension {copula.dim} and the data have {sample.dim} columns; make them equal"
        )
    return _result(copula, sample, estimator=None, found=Estimates.given(copula.theta[None], replicates=1))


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
    preparation = Preparation(
        nan_policy=nan_policy,
        margins=margins or marginals,
        ties=ties,
        censored=censored,
        left_censored=left_censored,
        weights=weights,
    )
    sample = prepare(x, preparation)
    specified = with_structure(find_family(family), sample)
    return fit_sample(sample, Estimator(specified, method, dim=sample.dim, n=sample.n, cells=cells))
