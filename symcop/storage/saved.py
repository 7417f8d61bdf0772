"""Copulas, fits, test results and comparisons as versioned JSON."""

from __future__ import annotations

import json
import os
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..copulas.family import Copula
from ..copulas.parametrisation import Structure
from ..data.sample import Sample
from ..estimation.fitting import FitResult
from ..families.names import family_from_dict
from ..gof.results import GofResult
from ..models.about import About, transforms_in
from ..models.joint_fit import JointFit
from ..models.margin_fits import MarginFit
from ..models.margins import margin_from_dict
from ..models.model import JointModel
from ..selection.ranking import Comparison, Entry
from ..selection.stored import comparison_from_dict, comparison_to_dict
from ..series.result import SeriesFit
from ..support.atomic import write_atomically
from ..support.stored_files import check_format, read_small_text
from ..support.suffixes import JSON, suffix_of
from ..support.version import __version__
from ..support.writing import json_text
from .series import series_from_dict, series_to_dict

Saved = Copula | FitResult | GofResult | Comparison | JointModel | JointFit | SeriesFit

RESULT_FORMAT = 3
"""Each format only adds kinds and keys to the one before; docs/formats.md lists them."""

_FIT = (
    "method",
    "n",
    "columns",
    "loglik",
    "converged",
    "at_bound",
    "n_omitted",
    "margins",
    "notes",
    "degenerate",
    "ties",
    "reading",
)
_TEST = ("test", "statistic", "seed", "n_at_bound", "n_unconverged", "details", "warnings")
_SINCE_FORMAT_2 = ("degenerate", "ties", "reading")


def _attributes(result: object, *names: str) -> Structure:
    return {name: getattr(result, name) for name in names}


def _copula(copula: Copula) -> Structure:
    return {
        "family": copula.family.name,
        "definition": copula.family.to_dict(),
        "dim": copula.dim,
        "params": copula.params,
    }


def _named_copula(copula: Copula) -> Structure:
    return _copula(copula) | {"columns": copula.columns}


def _fit(fit: FitResult) -> Structure:
    return _copula(fit.copula) | _attributes(fit, "stderr", "aic", "bic", "penalty", "warnings", *_FIT)


def _test(result: GofResult, whole: bool) -> Structure:
    return _attributes(result, *_TEST, "pvalue", "pvalue_error", "n_resamples", *["null_distribution"] * whole)


def _entry(entry: Entry, alpha: float, whole: bool) -> Structure:
    tests = {name: _test(result, whole) for name, result in entry.tests.items()}
    return {
        "name": entry.name,
        **_fit(entry.fit),
        "tests": tests,
        "pvalue": entry.pvalue,
        "held_out": entry.held_out,
        "rejected_by": entry.rejected_by(alpha),
        "skipped": entry.skipped,
    }


def _joint_fit(result: JointFit) -> Structure:
    """With the data, which its intervals need."""
    sample = result.sample
    weights = {} if sample.weights is None else {"weights": sample.weights}
    return {
        "fit": _fit(result.fit),
        "margins": [margin.to_dict() for margin in result.margins],
        "rivals": {name: _copula(copula) for name, copula in result.rivals.items()},
        "verdict": result.verdict,
        "sample": _attributes(sample, "values", "names", "ties", "sides") | weights,
        "average": result.average and _copula(result.average),
        "averaged": result.averaged,
        "about": result.about.to_dict(),
    }


def to_dict(result: Saved, whole: bool = True) -> Structure:
    """Unless `whole`, the null distributions are left out."""
    if isinstance(result, Copula):
        kind, content = "copula", _named_copula(result)
    elif isinstance(result, FitResult):
        kind, content = "fit", _fit(result)
    elif isinstance(result, GofResult):
        kind, content = "test", {**_test(result, whole), "fit": _fit(result.fit)}
    elif isinstance(result, Comparison):
        families = [_entry(entry, result.alpha, whole) for entry in result]
        kind, content = "comparison", {**comparison_to_dict(result, whole), "families": families}
    elif isinstance(result, JointModel):
        margins = [margin.to_dict() for margin in result.margins]
        content = {"copula": _copula(result.copula), "margins": margins, **_attributes(result, "columns", "n")}
        kind, content = "model", content | {"about": result.about.to_dict()}
    elif isinstance(result, JointFit):
        kind, content = "joint fit", _joint_fit(result)
    elif isinstance(result, SeriesFit):
        kind, content = "series", _joint_fit(result.estimated.joint) | series_to_dict(result, _fit(result.constant))
    else:
        raise ValueError(
            f"save takes a copula, a model, or a result of a fit, test or comparison, not a {type(result).__name__}"
        )
    return {"format": RESULT_FORMAT, "kind": kind, "symcop": __version__, **content}


def save(result: Saved, path: str | os.PathLike[str]) -> None:
    """Write a `result` to the JSON file `path`, as in ``save(fit(x, "gumbel"), "fit.json")``.

    It may be a copula, a joint model, or a result of `fit`, `fit_joint`, `gof_test`, `compare` or `select`.
    """
    suffix_of(path, JSON)
    write_atomically(path, json_text(to_dict(result)))


def _fields(saved: Structure, names: tuple[str, ...]) -> Structure:
    names = tuple(name for name in names if name in saved or name not in _SINCE_FORMAT_2)
    values = {name: tuple(saved[name]) if isinstance(saved[name], list) else saved[name] for name in names}
    return {
        name: float(np.array(x, dtype=float)) if name in ("loglik", "statistic") else x for name, x in values.items()
    }


def _read_copula(saved: Structure) -> Copula:
    family = family_from_dict(saved["definition"])
    return family(
        dim=saved["dim"],
        **{name: value for name, value in saved["params"].items() if name not in family.held},
    )


def _read_fit(saved: Structure) -> FitResult:
    copula = _read_copula(saved)
    parts = [np.array(saved["stderr"][name], dtype=float) for name in copula.family.parameters]
    errors = np.concatenate([[], *(part[np.triu_indices(copula.dim, 1)] if part.ndim else [part] for part in parts)])
    return FitResult(
        copula,
        **_fields(saved, _FIT),
        _errors=partial(np.copy, errors),
        _penalty=saved.get("penalty"),
        _warnings=partial(tuple, saved.get("warnings", ())),
    )


def _read_test(saved: Structure, fit: FitResult) -> GofResult:
    return GofResult(
        null_distribution=np.array(saved["null_distribution"], dtype=float), fit=fit, **_fields(saved, _TEST)
    )


def _read_entry(saved: Structure) -> Entry:
    fit = _read_fit(saved)
    return Entry(
        saved["name"],
        fit,
        {name: _read_test(test, fit) for name, test in saved["tests"].items()},
        saved["skipped"],
        float(np.array(saved.get("held_out"), dtype=float)),
    )


def _read_model(saved: Structure) -> JointModel:
    margins = [*map(margin_from_dict, saved["margins"])]
    about = About.from_dict(saved["about"]) if "about" in saved else About()
    return JointModel(_read_copula(saved["copula"]), margins, saved["columns"], saved["n"], about=about)


def _read_joint_fit(saved: Structure) -> JointFit:
    data = saved["sample"]
    sides = None if data["sides"] is None else np.array(data["sides"])
    weights = np.array(data["weights"], dtype=float) if "weights" in data else None
    values = np.array(data["values"], dtype=float)
    fit = _read_fit(saved["fit"])
    about = About(transforms=transforms_in(fit.reading), warnings=fit.warnings)  # all that format 2 knew
    return JointFit(
        fit,
        tuple(map(MarginFit.from_dict, saved["margins"])),
        Sample(values, tuple(data["names"]), ties=data["ties"], sides=sides, weights=weights),
        {name: _read_copula(copula) for name, copula in saved["rivals"].items()},
        saved["verdict"],
        average=_read_copula(saved["average"]) if saved.get("average") else None,
        averaged=saved.get("averaged", False),
        about=About.from_dict(saved["about"]) if "about" in saved else about,
    )


_READERS: dict[str, Callable[[Structure], Saved]] = {
    "model": _read_model,
    "joint fit": _read_joint_fit,
    "series": lambda saved: series_from_dict(saved, _read_fit(saved["constant"]), _read_joint_fit(saved)),
    "copula": lambda saved: _read_copula(saved).with_columns(saved.get("columns")),
    "fit": _read_fit,
    "test": lambda saved: _read_test(saved, _read_fit(saved["fit"])),
    "comparison": lambda saved: comparison_from_dict(saved, [*map(_read_entry, saved["families"])]),
}


def load(path: str | os.PathLike[str]) -> Any:
    """What `save` wrote to `path`: ``load("fit.json")``. A formula in it is derived again; nothing in it is run."""
    try:
        saved = json.loads(read_small_text(path, "saved result", 2**30))
        check_format(saved.get("format"), RESULT_FORMAT, path)
        return _READERS[saved["kind"]](saved)
    except (json.JSONDecodeError, RecursionError, LookupError, TypeError, AttributeError) as error:
        raise ValueError(
            f"{path} is not a complete saved result ({type(error).__name__}: {error}); write "
            "it again with save or --save"
        ) from None
