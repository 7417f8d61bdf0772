"""`fit`: a family's parameters from data.

The search runs in plain doubles. The log-likelihood at its estimate is then taken through the checked path, and if the
two disagree, the search is repeated on checked densities.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..copulas.family import Copula, Family
from ..copulas.open_family import OpenFamily
from ..data.frames import Data
from ..data.preparation import Censoring, Preparation, prepare
from ..data.sample import Sample
from ..families.names import FamilyLike
from ..families.names import family as find_family
from ..support.checks import NotApplicable
from .diagnosis import Diagnosis, diagnose
from .estimates import Estimates
from .estimator import Estimator, observations_of
from .likelihood import fitted_logs
from .modes import FitMode
from .notes import fit_notes
from .result import FitResult
from .uncertainty import effective_parameters, standard_errors

AGREEMENT = 2e-5
"""The plain and the checked log-likelihood may differ by this much a row, and by this share of their value.

A search keeps 1e-5 away from a parameter at which a formula is 0/0, and that shows in its value.
"""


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
        ties="intervals" if has_intervals and sample.ties_as_intervals else "average",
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
            pseudo-likelihood), or for a family with no likelihood "itau", or "minchisq" if it has several parameters.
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
