"""A law that the user names."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..margins.base import Margin
from ..margins.laws import LAWS, Law, Parametric
from ..margins.pieces import kept_between
from ..margins.scipy_laws import named_law
from ..margins.stored import margin_from_dict
from ..wording import amount
from .borrowed import Continuous, Counts
from .column import Column
from .empirical import empirical
from .kinds import Rest, mass_places, rows_missing_near_zero, threshold_of
from .moments import PEARSON, by_lmoments, by_moments
from .posterior import Posterior
from .priors import SHAPES
from .requests import Request
from .solution import Solution, of_posterior, with_masses
from .tails import FittedTail

LARGE_MASS = 0.1
"""A tie with a smaller share of the rows does a named law little harm, and is left to it."""

MISSING_ROWS = 4
"""A Pareto law from 0 that leaves so many rows out at its start has a chance of 2%."""

LEAST_VALUES = 3


def as_scipy(margin: Margin) -> Margin:
    """SciPy's own object where it has the law, so that users get all its methods."""
    return margin_from_dict(margin.to_dict())


def _law_for(name: str, column: Column) -> Law:
    """A positive law starts at 0 where the data allow. Where they do not, its location is fitted too."""
    least, greatest = column.values[[0, -1]]
    own = LAWS.get(name)
    if name == "log-pearson3" and least < 0:
        raise ValueError('log-pearson3 takes no negative values; use "pearson3"')
    if own and (name == "genpareto" or not own.is_positive or (least >= 0 and (name != "beta" or greatest <= 1))):
        return own
    law = named_law(name)
    if hasattr(law, "pdf"):
        return Continuous(name, is_positive=law.a >= 0 and law.b == np.inf and least >= 0)
    if name not in Counts.NAMES or np.any(column.values % 1):
        raise ValueError(f"{name} cannot be fitted here; counts take poisson, nbinom or geom, or pass a frozen law")
    return Counts(name)


def _mass_places(law: Law, column: Column) -> np.ndarray:
    if law.is_discrete:
        return np.zeros(len(column), dtype=bool)
    has_mass = mass_places(column) & (column.weights >= LARGE_MASS * column.n)
    if len(column.where(~has_mass).exact) < LEAST_VALUES:
        has_mass[:] = False
    is_exact = column.sides == 0
    has_mass[0] |= law.is_positive and column.values[0] == 0 and is_exact[0]
    has_mass[-1] |= law.name == "beta" and law.is_positive and column.values[-1] == 1 and is_exact[-1]
    return has_mass


def _posterior(law: Law, column: Column, method: str | None) -> Posterior:
    if method == "prior" and not (law.has_priors and law.name in SHAPES):
        raise ValueError(f"{law.name} has no prior; method=prior is for gev, gpd, pearson3, log-pearson3 and t")
    if len(column.exact) < 2:
        raise ValueError(f"{law.name} cannot be fitted to one value; use another law, or leave the choice to symcop")
    start = law.fitted(column) if isinstance(law, Continuous) else None
    return Posterior(law, column, 1.0 if method == "prior" else None, start)


def _estimate(posterior: Posterior, method: str | None) -> tuple[np.ndarray, tuple[str, ...]]:
    """The parameters by this method, and notes on them."""
    law, column = posterior.law, posterior.column
    if method == "moments" or (method is None and law.name == "log-pearson3" and not column.sides.any()):
        return by_moments(law, column), ()
    if method == "lmoments":
        if law.is_discrete:
            raise ValueError(f"method=lmoments is for continuous laws; fit {law.name} by ml")
        return by_lmoments(law, column, law.start(column.values, column.weights)), ()
    if law.name in PEARSON and posterior.is_at_limit and not column.sides.any():
        note = f"is too skewed for the likelihood of {law.name} to have a maximum, so its L-moments were matched."
        return by_lmoments(law, column, posterior.best), (note,)
    return posterior.best, ()


def _origin(law: Law, rest: Rest, threshold: float | None) -> tuple[float, tuple[str, ...]]:
    """Where a positive law starts, and notes on that."""
    column = rest.column
    if threshold is not None:
        return threshold, ()
    if law.name != "genpareto" or (column.values[0] > 0 and np.any(column.sides < 0)):
        return 0.0, ()
    if rest.at_ends[0]:
        return rest.low, ()
    if column.values[0] > 0 and rows_missing_near_zero(column) < MISSING_ROWS:
        return 0.0, ()
    return threshold_of(column), (peaks_note(column),)


def peaks_note(column: Column) -> str:
    return (
        f"is taken as peaks over a threshold, just under its least value of {amount(column.values[0])}. "
        'To state the threshold, write "gpd(threshold=...)".'
    )


def _above_a_body(request: Request, rest: Rest, threshold: float) -> Solution:
    """The data's own distribution up to the threshold, and a Pareto tail over it."""
    if request.name != "genpareto":
        raise ValueError(
            f"{request.name} starts at its threshold, {threshold:g}, and some values lie under it; "
            'lower it, or use "gpd", which leaves those to the data\'s own distribution'
        )
    tail = FittedTail(threshold, _posterior(LAWS["genpareto"], rest.column.excesses(threshold), request.method))
    tail = replace(tail, theta=_estimate(tail.posterior, request.method)[0])
    return replace(empirical(rest, tail), choice="genpareto")


def _whole(law: Law, request: Request, rest: Rest) -> Solution:
    origin, origin_notes = _origin(law, rest, request.threshold)
    start = origin if law.is_positive else -np.inf
    end = 1.0 if law.name == "beta" and law.is_positive else np.inf
    posterior = _posterior(law, rest.seen_by(start, end)[0].measured_from(origin), request.method)
    theta, notes = _estimate(posterior, request.method)
    solution = of_posterior(posterior, origin).noted(*origin_notes, *notes)
    solution = replace(solution, margin=as_scipy(Parametric(law, theta, origin)))
    low = rest.low if rest.at_ends[0] else -np.inf
    return solution.changed(lambda margin: kept_between(margin, low, rest.high))


def refuse_high_threshold(column: Column, threshold: float) -> None:
    count = len(column.excesses(threshold).exact)
    if count < LEAST_VALUES:
        raise ValueError(f"only {count} distinct values lie over the threshold {threshold:g}; lower it")


def named(request: Request, column: Column) -> Solution:
    threshold = request.threshold
    origin = threshold or 0.0
    law = _law_for(request.name, column.measured_from(origin if threshold is None else min(origin, column.values[0])))
    has_mass = _mass_places(law, column)
    if threshold is not None:
        if not law.is_positive:
            raise ValueError(f"{request.name} has no threshold; that option is for laws that start at a value, as gpd")
        refuse_high_threshold(column, threshold)
        # Only the Pareto law has a density at its very start.
        has_mass[0] |= column.values[0] == threshold and law.name != "genpareto"
    rest = Rest.of(column, has_mass)
    if threshold is not None and rest.column.values[0] < threshold:
        return with_masses(_above_a_body(request, rest, threshold), column, has_mass)
    return with_masses(_whole(law, request, rest), column, has_mass)
