"""What a fit tells its reader about the search and about the data."""

from __future__ import annotations

import numpy as np

from ..copulas.abilities import HasCaps, has
from ..copulas.family import Copula
from ..data.concordance import mean_tau
from ..data.sample import Sample
from .estimator import Estimates

LEAST_GAIN, LEAST_TAU = 0.01, 3e-3
"""A fit with a log-likelihood or a tau below these has found no dependence."""
END_OF_SUPPORT = (
    "The estimate is the last at which every row lies where this copula has mass. It rests on the outermost row, so it "
    "may be biased and has no standard error; compare it with the method itau."
)
NO_TAU = 0.02
"""Data with a smaller tau give no reason to advise a rotation."""


def _follows_the_data(copula: Copula, tau: float, loglik: float) -> bool:
    """Whether the copula has some dependence in the direction of the data's tau."""
    if not np.isnan(loglik):
        return loglik > LEAST_GAIN
    return bool(np.sign(tau) * copula.family.model(copula.theta[None], copula.dim).rough_tau()[0] > LEAST_TAU)


def _bound_note(copula: Copula, sample: Sample, loglik: float) -> str:
    note = f"The estimate is on the edge of the range searched for {copula.family.name}."
    tau = mean_tau(sample.batch) if len(copula.theta) <= 2 else 0.0
    if abs(tau) < NO_TAU or _follows_the_data(copula, tau, loglik):
        return note
    if tau > 0:
        return f"{note} The data have tau = {tau:.2f}: try it unrotated, or another family."
    name = copula.family.unrotated(copula.dim)[0].base_name
    advice = f"the rotation {name}-90 or {name}-270" if sample.dim == 2 else "gaussian or t (rotations by 90 need d=2)"
    return f"{note} The data have tau = {tau:.2f}: try {advice}."


def data_notes(sample: Sample, method: str) -> list[str]:
    notes = []
    if sample.sides is not None:
        counts = ", ".join(f"{k:,} in {name!r}" for name, k in zip(sample.names, (sample.sides != 0).sum(0)) if k)
        notes.append(f"Censored values ({counts}) are taken as intervals.")
    if sample.batch.intervals and method not in ("mpl", "known"):
        notes.append(f"{method} puts each tied or censored value at the middle of its interval, which can bias it.")
    elif sample.batch.intervals and sample.dim > 2:
        notes.append("The likelihood of the intervals is a sum over pairs of columns, and AIC and BIC allow for that.")
    elif sample.batch.intervals and sample.wide_ties:
        notes.append("The likelihood takes tied values as intervals.")
    if sample.omitted:
        notes.append(f"{sample.omitted} rows with missing values were dropped.")
    return notes


def search_notes(copula: Copula, sample: Sample, found: Estimates, degenerate: bool, loglik: float) -> list[str]:
    notes = []
    if degenerate:
        notes.append(
            "The fit is degenerate: its density piles up on a few rows, and the likelihood has no maximum. "
            "Use itau, another family or more rows."
        )
    elif found.at_bound[0] and has(base := copula.family.unrotated(copula.dim)[0], HasCaps):
        notes += base.cap_notes(copula.theta, sample.names)
    elif found.at_bound[0]:
        notes.append(_bound_note(copula, sample, loglik))
    if not found.converged[0]:
        notes.append("The search did not converge, as where the likelihood is unbounded; try itau or another family.")
    if found.repaired[0]:
        notes.append("The pairwise correlations were not positive definite; this is the nearest valid matrix.")
    return notes
