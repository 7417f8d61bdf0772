"""The note on an estimate that lies on the edge of its range: which edge that is, and what to try instead."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from ..copulas.abilities import FromFormula, has
from ..copulas.family import Copula, Family
from ..copulas.space import Axis
from ..data.concordance import mean_tau
from ..data.sample import Sample
from ..runtime.basics import NoCopula, PrecisionError
from ..support.text import listed

LEAST_LOGLIK = 0.01
LEAST_FITTED_TAU = 3e-3
"""A fit with a log-likelihood or a tau below these has found no dependence."""
LEAST_DATA_TAU = 0.02
"""Data with a smaller tau give no reason to advise a rotation."""
MOST_PARAMETERS_FOR_ADVICE = 2
"""A larger model may be on a bound for many reasons besides the sign of the dependence."""
MOST_NAMED_ENDS = 4
"""With more parameters at their ends, as a large tree can have, the list would bury the note."""
KEPT_TAUS = 64
"""A tau costs more than a fit, and a family's fits reach the same end of its range again and again."""


def _was_cut_at(end: str, axis: Axis, name: str, base: Family) -> bool:
    """Whether the range was cut short of the declared one at this end, to where the formula gives a copula."""
    if not has(base, FromFormula) or base.declaration.dependent:
        return False
    declared = dict(base.declaration.ranges)[name]
    return axis.span.low > declared.low if end == "lower" else axis.span.high < declared.high


def _ends_reached(copula: Copula) -> list[str]:
    """A clause for each free parameter, other than a matrix, that lies on an end of its own range."""
    family = copula.family
    base, _ = family.unrotated(copula.dim)
    space = family.space(copula.dim)
    names = family.name_of_each_entry(copula.dim)
    clauses = []
    for position, axis in zip(space.free, space.axes):
        name = names[position]
        value = copula.theta[position]
        if family.size(name, copula.dim) > 1:
            continue
        for end, limit in (("lower", axis.least), ("upper", axis.most)):
            if math.isclose(value, limit):
                clause = f"{name} is at its {end} end, {limit:.5g}"
                if _was_cut_at(end, axis, name, base):
                    clause += f" (its declared range, {base.declared_range(name)}, was cut to where it gives a copula)"
                clauses.append(clause)
    return clauses


@lru_cache(maxsize=KEPT_TAUS)
def _rough_tau(family: Family, theta: tuple[float, ...], dim: int) -> float:
    """NaN if it cannot be computed: a note must not cost the user the fit."""
    try:
        with np.errstate(all="ignore"):
            return float(family.model(np.array([theta]), dim, relaxed=True).rough_tau()[0])
    except (PrecisionError, NoCopula):
        return np.nan


def _fitted_tau(copula: Copula, loglik: float) -> float:
    if abs(loglik) <= LEAST_LOGLIK:  # the fit is independence, as it usually is here
        return 0.0
    return _rough_tau(copula.family, tuple(copula.theta.tolist()), copula.dim)


def _with_the_other_sign(copula: Copula, data_tau: float) -> str:
    """What to try in place of a family that lacks the data's sign of dependence."""
    if copula.dim > 2:
        return "gaussian or t (a rotation by 90 degrees needs two columns)" if data_tau < 0 else "another family"
    base, (flips_first, flips_second) = copula.family.unrotated(2)
    if flips_first != flips_second:
        return "it unrotated, or another family"
    if base.structure()["kind"] == "built-in":
        return f"the rotation {base.base_name}-90 or {base.base_name}-270"
    return "a rotation, which the family's .rotate(90) or .rotate(270) gives"


def _advice(copula: Copula, sample: Sample, loglik: float) -> list[str]:
    """A sentence, if the fit is no better than independence although the data show dependence."""
    if len(copula.theta) > MOST_PARAMETERS_FOR_ADVICE or loglik > LEAST_LOGLIK:
        return []
    data_tau = mean_tau(sample.batch)
    if abs(data_tau) < LEAST_DATA_TAU:
        return []
    fitted_tau = _fitted_tau(copula, loglik)
    tau_towards_the_data = np.sign(data_tau) * fitted_tau
    opening = f"The data have tau = {data_tau:.2f}"
    if tau_towards_the_data <= LEAST_FITTED_TAU:
        return [f"{opening}: try {_with_the_other_sign(copula, data_tau)}."]
    if tau_towards_the_data > abs(data_tau) + LEAST_DATA_TAU:
        return [f"{opening}, and the fit has {fitted_tau:.2f}: try a family that allows weaker dependence."]
    has_no_likelihood = np.isnan(loglik)  # then nothing says that the fit is poor
    return [] if has_no_likelihood else [f"{opening}: try another family."]


def bound_note(copula: Copula, sample: Sample, loglik: float) -> str:
    """`loglik` is that of the fit, and NaN for a family with a singular part."""
    opening = f"The estimate is on the edge of the range searched for {copula.family.name}"
    ends = _ends_reached(copula)
    if 0 < len(ends) <= MOST_NAMED_ENDS:
        opening += f": {listed(ends)}"
    elif not ends and not copula.family.fills_box(copula.dim):
        opening += ", where only some combinations of the parameters are valid"
    return " ".join([f"{opening}.", *_advice(copula, sample, loglik)])
