"""A model of a series as JSON, and back.

It is saved as the joint fit of its residuals, with more keys. Among those are the rows themselves, which its intervals
and backtests need.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..copulas.family import Family
from ..copulas.parametrisation import Structure
from ..data.sample import Sample
from ..data.timing import Timing
from ..estimation.result import FitResult
from ..families.names import family_from_dict
from ..models.joint_fit import JointFit
from ..series.dcc import Dcc
from ..series.dynamics import Dynamics
from ..series.estimated import Estimated, Recipe, residuals_of
from ..series.result import SeriesFit
from ..series.score_driven import ScoreDriven
from ..series.volatility import Filtered
from .models import read_joint_fit, stored_joint_fit
from .results import attributes, read_fit, stored_fit

_PLAIN_RECIPE = ("volatility", "dynamics", "mean", "moving", "average", "seed")
"""The fields of a `Recipe` that JSON holds as they are."""


def _stored_recipe(recipe: Recipe) -> Structure:
    """Its marginals, and a copula with known parameters, are not saved here, since the fits say what they were."""
    family = recipe.family.to_dict() if isinstance(recipe.family, Family) else None
    return attributes(recipe, *_PLAIN_RECIPE) | {"family": family}


def stored_series(fit: SeriesFit) -> Structure:
    """The parameters, their errors, the criteria and the path of tau are only for other programs to read."""
    estimated = fit.estimated
    history = estimated.history
    return stored_joint_fit(estimated.joint) | {
        "recipe": _stored_recipe(estimated.recipe),
        "columns": history.names,
        "values": history.values,
        "dates": None if fit.dates is None else fit.dates.astype("datetime64[s]").astype(str),
        "transforms": history.timing.transforms,
        "ties": history.ties,
        "notes": fit.history_notes,
        **estimated.filtered.to_dict(),
        "params": fit.params,
        "stderr": fit.stderr,
        "loglik": fit.loglik,
        "aic": fit.aic,
        "tau_path": fit.tau_path if estimated.dynamics else None,
        "dynamics": estimated.dynamics.to_dict() if estimated.dynamics else None,
        "moving_rivals": estimated.rivals,
        "constant": stored_fit(fit.constant),
    }


def _read_recipe(saved: Structure, constant: FitResult, joint: JointFit) -> Recipe:
    marginals = [each.margin if each.asked == "given" else each.asked for each in joint.margins]
    recipe = Recipe(marginals=marginals, **{name: saved[name] for name in _PLAIN_RECIPE})
    if saved["family"] is not None:
        return replace(recipe, family=family_from_dict(saved["family"]))
    if constant.method == "known":
        return replace(recipe, family=constant.copula)
    return recipe


def _read_dynamics(saved: Structure, kind: str | None, constant: FitResult) -> Dynamics | None:
    if kind is None:
        return None
    if kind == "gas":
        return ScoreDriven.from_dict(saved, constant.family, constant.copula.dim)
    return Dcc.from_dict(saved, constant.family, constant.copula.dim, kind)


def _read_history(saved: Structure) -> Sample:
    dates = None if saved["dates"] is None else np.array(saved["dates"], dtype="datetime64[s]")
    timing = Timing(dates, tuple(saved["transforms"]))
    return Sample(np.array(saved["values"], dtype=float), tuple(saved["columns"]), ties=saved["ties"], timing=timing)


def read_series(saved: Structure) -> SeriesFit:
    """The residuals are computed again, from the rows and their saved means and volatilities."""
    constant = read_fit(saved["constant"])
    joint = read_joint_fit(saved)
    recipe = _read_recipe(saved["recipe"], constant, joint)
    history = _read_history(saved)
    filtered = Filtered.from_dict(saved)
    shape_with_forecast = (history.n + 1, history.dim)
    if not filtered.means.shape == filtered.volatilities.shape == shape_with_forecast:
        raise LookupError("its means and volatilities do not go with its rows")
    estimated = Estimated(
        recipe,
        history,
        filtered,
        residuals_of(history, filtered, recipe),
        constant,
        dynamics=_read_dynamics(saved["dynamics"], recipe.dynamics, constant),
        rivals=saved["moving_rivals"],
        known_joint=joint,
    )
    return SeriesFit(estimated, tuple(saved["notes"]))
