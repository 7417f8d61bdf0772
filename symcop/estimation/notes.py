"""What a fit tells its reader about the search and about the data."""

from __future__ import annotations

import numpy as np

from ..copulas.abilities import HasCaps, has
from ..copulas.family import Copula
from ..data.sample import Sample
from .bound_note import bound_note
from .diagnosis import Diagnosis

METHODS_IN_WORDS = {
    "mpl": "maximum pseudo-likelihood",
    "itau": "matching Kendall's tau",
    "irho": "matching Spearman's rho",
    "minchisq": "minimum chi-square",
    "normal-scores": "the correlations of normal scores",
}

_DEGENERATE = (
    "The fit is degenerate: its density piles up on a few rows, and the likelihood has no maximum. "
    "Use the method itau, another family or more rows."
)
_AT_END_OF_SUPPORT = (
    "This copula rules out a part of the unit square, and the estimate is the furthest at which it allows every row. "
    "So the estimate rests on the outermost row, may be biased, and has no standard error; compare it with the method "
    "itau."
)
_UNCONVERGED = (
    "The search did not converge, perhaps because the likelihood has no maximum; try the method itau or another family."
)
_REPAIRED = (
    "The correlations of the pairs did not form a valid (positive definite) matrix, so this is the nearest valid one."
)


def _search_notes(copula: Copula, sample: Sample, diagnosis: Diagnosis) -> list[str]:
    if diagnosis.at_end_of_support:
        return [_AT_END_OF_SUPPORT]
    base, _ = copula.family.unrotated(copula.dim)
    notes = []
    if diagnosis.degenerate:
        notes.append(_DEGENERATE)
    elif diagnosis.at_bound and has(base, HasCaps):
        notes += base.cap_notes(copula.theta, sample.names)
    elif diagnosis.at_bound:
        notes.append(bound_note(copula, sample, diagnosis.loglik))
    if not diagnosis.search_converged:
        notes.append(_UNCONVERGED)
    if diagnosis.repaired:
        notes.append(_REPAIRED)
    return notes


def _interval_notes(sample: Sample, method: str) -> list[str]:
    """For data in which some tied or censored values are taken as intervals."""
    if method not in ("mpl", "known"):
        return [f"The method {method} takes a tied or censored value at the middle of its interval, which can bias it."]
    if sample.dim > 2:
        return [
            "Because of the tied or censored values, the likelihood is a sum over pairs of columns. AIC and BIC allow "
            "for that."
        ]
    if sample.ties_as_intervals:
        return ["The likelihood takes tied values as intervals."]
    return []


def _data_notes(sample: Sample, method: str) -> list[str]:
    notes = []
    if sample.sides is not None:
        censored = (sample.sides != 0).sum(0)
        counts = ", ".join(f"{count:,} in {name!r}" for name, count in zip(sample.names, censored) if count)
        notes.append(f"Censored values ({counts}) are taken as intervals.")
    if sample.batch.intervals:
        notes += _interval_notes(sample, method)
    if sample.omitted == 1:
        notes.append("1 row with missing values was dropped.")
    elif sample.omitted:
        notes.append(f"{sample.omitted} rows with missing values were dropped.")
    return notes


def fit_notes(copula: Copula, sample: Sample, method: str, diagnosis: Diagnosis, is_estimated: bool) -> tuple[str, ...]:
    """All the notes of a fit. `is_estimated` says that it had some free parameter."""
    notes = []
    if is_estimated and copula.family.is_singular(copula.dim):
        notes.append(f"{copula.family.name} has a singular part and no likelihood, so the method {method} was used.")
    notes += _search_notes(copula, sample, diagnosis)
    notes += _data_notes(sample, method)
    if diagnosis.loglik == -np.inf:
        notes.append("Some rows lie where this copula has no density, so it calls them impossible.")
    return tuple(notes)
