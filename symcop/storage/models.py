"""Joint models and joint fits as JSON, and back."""

from __future__ import annotations

import numpy as np

from ..copulas.parametrisation import Structure
from ..data.sample import Sample
from ..models.about import About, transforms_in
from ..models.joint_fit import JointFit
from ..models.margin_fits import MarginFit
from ..models.margins import margin_from_dict
from ..models.model import JointModel
from .results import attributes, read_copula, read_fit, stored_copula, stored_fit


def stored_model(model: JointModel) -> Structure:
    """It leaves out the data, so a model that is read back cannot count the rows beyond an answer."""
    return {
        "copula": stored_copula(model.copula),
        "margins": [margin.to_dict() for margin in model.margins],
        "columns": model.columns,
        "n": model.n,
        "about": model.about.to_dict(),
    }


def read_model(saved: Structure) -> JointModel:
    margins = [margin_from_dict(margin) for margin in saved["margins"]]
    about = About.from_dict(saved["about"]) if "about" in saved else About()
    return JointModel(read_copula(saved["copula"]), margins, saved["columns"], saved["n"], about=about)


def _stored_sample(sample: Sample) -> Structure:
    content = attributes(sample, "values", "names", "ties", "sides")
    if sample.weights is not None:
        content["weights"] = sample.weights
    return content


def _read_sample(saved: Structure) -> Sample:
    return Sample(
        np.array(saved["values"], dtype=float),
        tuple(saved["names"]),
        ties=saved["ties"],
        sides=None if saved["sides"] is None else np.array(saved["sides"]),
        weights=np.array(saved["weights"], dtype=float) if "weights" in saved else None,
    )


def stored_joint_fit(result: JointFit) -> Structure:
    """It includes the data, which its intervals need."""
    return {
        "fit": stored_fit(result.fit),
        "margins": [margin.to_dict() for margin in result.margins],
        "rivals": {name: stored_copula(copula) for name, copula in result.rivals.items()},
        "verdict": result.verdict,
        "sample": _stored_sample(result.sample),
        "average": stored_copula(result.average) if result.average else None,
        "averaged": result.averaged,
        "about": result.about.to_dict(),
    }


def read_joint_fit(saved: Structure) -> JointFit:
    fit = read_fit(saved["fit"])
    if "about" in saved:
        about = About.from_dict(saved["about"])
    else:  # a file of format 2 has only what its fit knows
        about = About(transforms=transforms_in(fit.reading), warnings=fit.warnings)
    return JointFit(
        fit=fit,
        margins=tuple(map(MarginFit.from_dict, saved["margins"])),
        sample=_read_sample(saved["sample"]),
        rivals={name: read_copula(copula) for name, copula in saved["rivals"].items()},
        verdict=saved["verdict"],
        average=read_copula(saved["average"]) if saved.get("average") else None,
        averaged=saved.get("averaged", False),
        about=about,
    )
