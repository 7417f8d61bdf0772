"""A model of a series as JSON. It holds the rows themselves, which its intervals and backtests need."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..copulas.family import Family
from ..copulas.parametrisation import Structure
from ..data.sample import Sample
from ..data.timing import Timing
from ..estimation.fitting import FitResult
from ..families.names import family_from_dict
from ..models.joint_fit import JointFit
from ..series.dcc import Dcc
from ..series.dynamics import Dynamics
from ..series.estimated import Estimated, Recipe, residuals_of
from ..series.result import SeriesFit
from ..series.score_driven import ScoreDriven
from ..series.volatility import Filtered

_PLAIN_RECIPE = ("volatility", "dynamics", "mean", "moving", "average", "seed")


def series_to_dict(fit: SeriesFit, constant: Structure) -> Structure:
    """What it adds to the keys of its residuals' joint fit. `constant` is its constant fit, as that is saved."""
    estimated = fit.estimated
    recipe, history = estimated.recipe, estimated.history
    family = recipe.family.to_dict() if isinstance(recipe.family, Family) else None
    return {
        "recipe": {name: getattr(recipe, name) for name in _PLAIN_RECIPE} | {"family": family},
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
        "dynamics": estimated.dynamics and estimated.dynamics.to_dict(),
        "moving_rivals": estimated.rivals,
        "constant": constant,
    }


def _recipe(saved: Structure, constant: FitResult, joint: JointFit) -> Recipe:
    marginals = [each.margin if each.asked == "given" else each.asked for each in joint.margins]
    recipe = Recipe(marginals=marginals, **{name: saved[name] for name in _PLAIN_RECIPE})
    if saved["family"] is None:
        return replace(recipe, family=constant.copula) if constant.method == "known" else recipe
    return replace(recipe, family=family_from_dict(saved["family"]))


def _dynamics(saved: Structure, kind: str | None, constant: FitResult) -> Dynamics | None:
    if kind is None:
        return None
    if kind == "gas":
        return ScoreDriven.from_dict(saved, constant.family, constant.copula.dim)
    return Dcc.from_dict(saved, constant.family, constant.copula.dim, kind)


def series_from_dict(saved: Structure, constant: FitResult, joint: JointFit) -> SeriesFit:
    recipe = _recipe(saved["recipe"], constant, joint)
    dates = None if saved["dates"] is None else np.array(saved["dates"], dtype="datetime64[s]")
    timing = Timing(dates, tuple(saved["transforms"]))
    history = Sample(np.array(saved["values"], dtype=float), tuple(saved["columns"]), ties=saved["ties"], timing=timing)
    filtered = Filtered.from_dict(saved)
    if not filtered.means.shape == filtered.volatilities.shape == (history.n + 1, history.dim):
        raise LookupError("its means and volatilities do not go with its rows")
    estimated = Estimated(
        recipe,
        history,
        filtered,
        residuals_of(history, filtered, recipe),
        constant,
        dynamics=_dynamics(saved["dynamics"], recipe.dynamics, constant),
        rivals=saved["moving_rivals"],
        known_joint=joint,
    )
    return SeriesFit(estimated, tuple(saved["notes"]))
