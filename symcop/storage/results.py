"""Copulas, fits, tests and comparisons as JSON, and back."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..copulas.family import Copula
from ..copulas.parametrisation import Structure
from ..estimation.result import FitResult
from ..families.names import family_from_dict
from ..gof.results import GofResult
from ..selection.entry import Entry
from ..selection.ranking import Comparison
from ..selection.stored import comparison_from_dict, comparison_to_dict

_FIT_FIELDS = ("method", "n", "columns", "loglik", "converged", "at_bound", "n_omitted", "margins", "notes")
_FIT_FIELDS_SINCE_FORMAT_2 = ("degenerate", "ties", "reading")
_TEST_FIELDS = ("test", "statistic", "seed", "n_at_bound", "n_unconverged", "details", "warnings")
"""These are saved under their own names, and go back into the constructors."""

_DERIVED_FROM_FIT = ("stderr", "aic", "bic", "penalty", "warnings")
_DERIVED_FROM_TEST = ("pvalue", "pvalue_error", "n_resamples")
"""These are properties. They are saved for other programs, or because they cannot be computed without the data."""


def attributes(result: object, *names: str) -> Structure:
    return {name: getattr(result, name) for name in names}


def _fields(saved: Structure, *names: str) -> Structure:
    """These entries as keywords for a result. JSON has lists where a result has tuples."""
    return {name: tuple(saved[name]) if isinstance(saved[name], list) else saved[name] for name in names}


def _number(saved: float | str | None) -> float:
    """JSON has null for NaN, and text for an infinity."""
    return np.nan if saved is None else float(saved)


def stored_copula(copula: Copula) -> Structure:
    return {
        "family": copula.family.name,
        "definition": copula.family.to_dict(),
        "dim": copula.dim,
        "params": copula.params,
    }


def read_copula(saved: Structure) -> Copula:
    family = family_from_dict(saved["definition"])
    free = {name: value for name, value in saved["params"].items() if name not in family.held}
    return family(dim=saved["dim"], **free)


def stored_fit(fit: FitResult) -> Structure:
    return stored_copula(fit.copula) | attributes(fit, *_DERIVED_FROM_FIT, *_FIT_FIELDS, *_FIT_FIELDS_SINCE_FORMAT_2)


def _error_vector(stderr: Structure, copula: Copula) -> np.ndarray:
    """The standard errors, laid out as `copula.theta` is: a matrix gives its entries above the diagonal."""
    above_diagonal = np.triu_indices(copula.dim, 1)
    errors: list[float] = []
    for name in copula.family.parameters:
        error = np.array(stderr[name], dtype=float)
        if error.ndim:
            errors.extend(error[above_diagonal])
        else:
            errors.append(float(error))
    return np.array(errors, dtype=float)


def read_fit(saved: Structure) -> FitResult:
    """A fit computes its errors and warnings when first asked, so it is given functions that return the saved ones."""
    copula = read_copula(saved)
    newer = [name for name in _FIT_FIELDS_SINCE_FORMAT_2 if name in saved]
    fields = _fields(saved, *_FIT_FIELDS, *newer)
    fields["loglik"] = _number(saved["loglik"])
    return FitResult(
        copula,
        **fields,
        _errors=partial(np.copy, _error_vector(saved["stderr"], copula)),
        _penalty=saved.get("penalty"),
        _warnings=partial(tuple, saved.get("warnings", ())),
    )


def stored_test(result: GofResult, whole: bool) -> Structure:
    """The test without its fit, which the tests of one family share. Unless `whole`, without its null distribution."""
    content = attributes(result, *_TEST_FIELDS, *_DERIVED_FROM_TEST)
    if whole:
        content["null_distribution"] = result.null_distribution
    return content


def read_test(saved: Structure, fit: FitResult) -> GofResult:
    fields = _fields(saved, *_TEST_FIELDS)
    fields["statistic"] = _number(saved["statistic"])
    return GofResult(null_distribution=np.array(saved["null_distribution"], dtype=float), fit=fit, **fields)


def _stored_entry(entry: Entry, alpha: float, whole: bool) -> Structure:
    """One family of a comparison: its fit, with its tests beside it."""
    return {
        "name": entry.name,
        **stored_fit(entry.fit),
        "tests": {name: stored_test(result, whole) for name, result in entry.tests.items()},
        "pvalue": entry.pvalue,
        "held_out": entry.held_out,
        "rejected_by": entry.rejected_by(alpha),
        "skipped": entry.skipped,
    }


def _read_entry(saved: Structure) -> Entry:
    fit = read_fit(saved)
    tests = {name: read_test(test, fit) for name, test in saved["tests"].items()}
    return Entry(saved["name"], fit, tests, saved["skipped"], _number(saved.get("held_out")))


def stored_comparison(comparison: Comparison, whole: bool) -> Structure:
    families = [_stored_entry(entry, comparison.alpha, whole) for entry in comparison]
    return comparison_to_dict(comparison, whole) | {"families": families}


def read_comparison(saved: Structure) -> Comparison:
    return comparison_from_dict(saved, [_read_entry(entry) for entry in saved["families"]])
