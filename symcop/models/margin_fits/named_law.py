"""Fitting a law that the user names, by the method and from the threshold that the user asks for."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..margins.laws import LAWS, Law
from ..margins.parametric import Parametric
from ..margins.scipy_laws import named_law
from ..margins.stored import as_scipy
from .column import Column
from .empirical import empirical
from .masses import Rest, find_masses, leaves_too_few_values, with_masses
from .moments import PEARSON, by_lmoments, by_moments
from .peaks import peaks_note, refuse_high_threshold, rows_missing_near_zero, threshold_under
from .posterior import Posterior
from .priors import priors_of
from .requests import Request
from .scipy_families import COUNT_FAMILIES, ContinuousFamily
from .solution import Solution
from .tails import FittedTail

LARGE_MASS = 0.1
"""A tie with a smaller share of the rows does a named law little harm, and is left to it."""

MOST_MISSING_ROWS = 4
"""A Pareto law from 0 that expects so many rows below the least value gives none with a chance of exp(-4), or 2%."""

Notes = tuple[str, ...]


def _covers(law: Law, least: float, greatest: float) -> bool:
    """Whether one of symcop's own laws can take these values. The Pareto law can always move its start."""
    start, end = law.range_from(0.0)
    return law.name == "genpareto" or (start <= least and greatest <= end)


def _law_for(name: str, column: Column) -> Law:
    """A positive law starts at 0 where the data allow. Where they do not, SciPy's is taken, with a free location."""
    least, greatest = column.values[0], column.values[-1]
    if name == "log-pearson3" and least < 0:
        raise ValueError('log-pearson3 takes no negative values; use "pearson3"')
    if name in LAWS and _covers(LAWS[name], least, greatest):
        return LAWS[name]
    family = named_law(name)
    if hasattr(family, "pdf"):
        is_on_half_line = family.a >= 0 and family.b == np.inf
        return ContinuousFamily(name, is_positive=is_on_half_line and least >= 0)
    if name not in COUNT_FAMILIES or np.any(column.values % 1):
        raise ValueError(
            f"{name} cannot be fitted here; of the discrete laws, only poisson, nbinom and geom can, and only to "
            "whole numbers. In Python, you can pass any law of scipy.stats with its parameters"
        )
    return COUNT_FAMILIES[name]


def _masses_beside(law: Law, column: Column) -> np.ndarray:
    """Which entries get a mass: large ties, and values at the very ends of the law, where it has no density."""
    if law.is_discrete:
        return np.zeros(len(column), dtype=bool)
    has_mass = find_masses(column) & (column.weights >= LARGE_MASS * column.n)
    if leaves_too_few_values(column, has_mass):
        has_mass[:] = False
    start, end = law.range_from(0.0)
    has_mass[0] |= column.values[0] == start and column.sides[0] == 0
    has_mass[-1] |= column.values[-1] == end and column.sides[-1] == 0
    return has_mass


def _posterior(law: Law, column: Column, method: str | None) -> Posterior:
    if method == "prior" and not priors_of(law):
        raise ValueError(f"{law.name} has no prior; method=prior is for gev, gpd, pearson3, log-pearson3 and t")
    if len(column.exact) < 2:
        raise ValueError(f'{law.name} cannot be fitted to one value; use another law, or "auto"')
    start = law.scipy_fit(column) if isinstance(law, ContinuousFamily) else None
    return Posterior(law, column, firmness=1.0 if method == "prior" else None, start=start)


def _estimate(posterior: Posterior, method: str | None) -> tuple[np.ndarray, Notes]:
    """The parameters by this method, and notes on them."""
    law = posterior.law
    column = posterior.column
    if method is None and law.name == "log-pearson3" and not column.is_censored:
        method = "moments"
    if method == "moments":
        return by_moments(law, column), ()
    if method == "lmoments":
        if law.is_discrete:
            raise ValueError(f"method=lmoments is for continuous laws; fit {law.name} with method=ml")
        return by_lmoments(law, column, start=law.start(column.values, column.weights)), ()
    if law.name in PEARSON and posterior.is_at_limit and not column.is_censored:
        note = f"is too skewed for the likelihood of {law.name} to have a maximum, so it was fitted by L-moments."
        return by_lmoments(law, column, start=posterior.best), (note,)
    return posterior.best, ()


def _origin(law: Law, rest: Rest, threshold: float | None) -> tuple[float, Notes]:
    """Where a positive law starts, and notes on that. Only the Pareto law moves from 0 without being told to."""
    if threshold is not None:
        return threshold, ()
    if law.name != "genpareto":
        return 0.0, ()
    column = rest.column
    is_positive = column.values[0] > 0
    if is_positive and np.any(column.sides < 0):  # the left-censored rows may lie anywhere down to 0
        return 0.0, ()
    if rest.floor_weight:
        return rest.low, ()
    if is_positive and rows_missing_near_zero(column) < MOST_MISSING_ROWS:
        return 0.0, ()
    return threshold_under(column), (peaks_note(column),)


def _fit_tail_only(request: Request, rest: Rest, threshold: float) -> Solution:
    """The data's own distribution up to the threshold, and a Pareto tail over it."""
    if request.name != "genpareto":
        raise ValueError(
            f"{request.name} starts at its threshold, {threshold:g}, and some values lie under it; "
            'lower it, or use "gpd", which leaves those to the data\'s own distribution'
        )
    posterior = _posterior(LAWS["genpareto"], rest.column.excesses(threshold), request.method)
    theta, _ = _estimate(posterior, request.method)
    return replace(empirical(rest, FittedTail(threshold, posterior, theta)), choice="genpareto")


def _fit_whole(law: Law, request: Request, rest: Rest) -> Solution:
    """The law for all the rows that have no mass. Its draws are from the posterior, whatever the method."""
    origin, origin_notes = _origin(law, rest, request.threshold)
    rows = rest.rows_for_law(*law.range_from(origin))
    posterior = _posterior(law, rows.column.measured_from(origin), request.method)
    theta, method_notes = _estimate(posterior, request.method)
    solution = replace(Solution.of(posterior, origin), margin=as_scipy(Parametric(law, theta, origin)))
    # Only a real floor cuts the law. One that reaches below 0 on positive data is what the user asked for.
    floor = rest.low if rest.floor_weight else -np.inf
    return solution.kept_between(floor, rest.high).with_notes(*origin_notes, *method_notes)


def _fit_from_threshold(request: Request, column: Column, threshold: float) -> Solution:
    """The law starts at the threshold. If some rows lie under that, it describes only those above."""
    least = column.values[0]
    law = _law_for(request.name, column.measured_from(min(threshold, least)))
    if not law.is_positive:
        raise ValueError(
            f"{request.name} has no threshold; that option is for laws that start at some value, such as gpd"
        )
    refuse_high_threshold(column, threshold)
    has_mass = _masses_beside(law, column)
    # Only the Pareto law has a density at its very start.
    has_mass[0] |= least == threshold and law.name != "genpareto"
    rest = Rest.of(column, has_mass)
    if rest.column.values[0] < threshold:
        return with_masses(_fit_tail_only(request, rest, threshold), column, has_mass)
    return with_masses(_fit_whole(law, request, rest), column, has_mass)


def fit_named_law(request: Request, column: Column) -> Solution:
    if request.threshold is not None:
        return _fit_from_threshold(request, column, request.threshold)
    law = _law_for(request.name, column)
    has_mass = _masses_beside(law, column)
    return with_masses(_fit_whole(law, request, Rest.of(column, has_mass)), column, has_mass)
