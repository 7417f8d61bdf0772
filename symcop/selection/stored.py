"""Saving and reading all of a comparison but its entries, which `storage` writes as it does any fit."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..copulas.parametrisation import Structure
from ..families.names import family_from_dict
from .conclusions import SavedConclusions
from .entry import Entry
from .ranking import Comparison

_SETTINGS = ("skipped", "tests", "criterion", "alpha", "n_resamples", "seed", "warnings")
_CONCLUSIONS = ("findings", "remarks", "summary", "screened", "weights")


def comparison_to_dict(comparison: Comparison, whole: bool) -> Structure:
    """Every key but "families". Unless `whole`, the average is left out, with its hundreds of members."""
    content = {name: getattr(comparison, name) for name in ("verdict", "standing", *_SETTINGS, *_CONCLUSIONS)}
    content["choice"] = comparison.choice
    content["recommended"] = comparison.recommended.name
    if whole:
        content["average"] = comparison.average.family.to_dict()
    return content


def _saved_conclusions(saved: Structure, entries: Sequence[Entry]) -> SavedConclusions:
    """The weights, the average and the words as they were saved, or as well as an older file allows."""
    findings = tuple(saved.get("findings", ()))
    if "average" not in saved:  # before format 3
        return SavedConclusions.of_entries(entries, findings)
    weights = {entry.name: float(saved["weights"][entry.name]) for entry in entries}
    if not (min(weights.values()) >= 0 and np.isclose(sum(weights.values()), 1)):
        raise ValueError("the weights of a saved comparison must sum to 1, with none negative; save it again")
    average = family_from_dict(saved["average"])(dim=entries[0].fit.copula.dim)
    return SavedConclusions(
        weights=weights,
        average=average,
        summary=tuple(saved["summary"]),
        findings=findings,
        choice=str(saved["choice"]),
        screened=bool(saved["screened"]),
    )


def comparison_from_dict(saved: Structure, entries: Sequence[Entry]) -> Comparison:
    return Comparison(
        entries=tuple(entries),
        skipped=saved["skipped"],
        tests=tuple(saved["tests"]),
        criterion=saved["criterion"],
        alpha=saved["alpha"],
        n_resamples=saved["n_resamples"],
        seed=saved["seed"],
        warnings=tuple(saved["warnings"]),
        remarks=tuple(saved.get("remarks", ())),
        conclusions=_saved_conclusions(saved, entries),
        verdict=saved["verdict"],
    )
