"""`fit_joint`: margins and a copula from data."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..copulas.family import Copula
from ..copulas.labels import by_position, order_of
from ..data.frames import Data
from ..data.preparation import Censoring, Preparation, prepare
from ..data.sample import Sample
from ..gof.running import Fitted, Null
from ..selection.ranking import Comparison
from ..selection.selecting import select
from ..support.seeds import Seed
from ..support.text import listed
from .about import About, Interval
from .evidence import censored_sides
from .joint_fit import JointFit
from .margin_fits import MarginFit, fit_margin
from .margins import Distribution

Choice = str | Distribution
"""What the user gives for the margin of one column."""

Marginals = str | Sequence[Choice] | Mapping[str, Choice] | Mapping[int, Choice]

RESAMPLES_FOR_SELECT = 199
"""Fewer than `select` takes by default. That saves time, and still resolves a test at 5%."""


def _choices_by_name(marginals: Mapping[object, Choice], sample: Sample) -> list[Choice]:
    """A column that is left out gets "auto"."""
    keys = [key for key, _ in marginals.items()]
    names = [key for key in keys if isinstance(key, str)]
    if len(names) == len(keys) == sample.dim:
        choices = [choice for _, choice in marginals.items()]
        return [choices[place] for place in order_of(names, sample.names)]
    unknown = [repr(name) for name in names if name not in sample.names]
    if unknown:
        raise ValueError(f"the data have no column {listed(unknown)}; give marginals for any of {list(sample.names)}")
    by_column = by_position(marginals, sample.names, sample.dim, "marginals")
    return [by_column.get(j, "auto") for j in range(sample.dim)]


def _choices(marginals: Marginals, sample: Sample) -> list[Choice]:
    """One choice for each column."""
    if hasattr(marginals, "items"):  # a dict, or a pandas series
        return _choices_by_name(marginals, sample)  # type: ignore[arg-type]
    is_one_for_all = isinstance(marginals, str) or not hasattr(marginals, "__iter__")
    choices = [marginals] * sample.dim if is_one_for_all else list(marginals)
    if len(choices) != sample.dim:
        raise ValueError(f"the data have {sample.dim} columns; give marginals for each, or one name for all")
    return choices


def _with_threshold_of_peaks(choices: list[Choice], sample: Sample) -> list[Choice]:
    """The peaks in a table from `events` get a Pareto law above their threshold, unless the user names another."""
    events = sample.timing.events
    if events is None or events.threshold is None or events.on not in sample.names:
        return choices
    column = sample.column(events.on)
    # If the least peak has changed, the column was converted, and the threshold is in other units.
    is_unchanged = sample.values[:, column].min() == events.least
    choices = list(choices)
    if is_unchanged and choices[column] in ("auto", "gpd"):
        choices[column] = f"gpd(threshold={events.threshold!r})"
    return choices


def _fit_margins(sample: Sample, choices: Sequence[Choice]) -> tuple[MarginFit, ...]:
    fits = []
    for name, x, sides, choice in zip(sample.names, sample.values.T, censored_sides(sample).T, choices):
        try:
            fits.append(fit_margin(x, sides, choice, sample.weights))
        except ValueError as error:
            raise ValueError(f"column {name!r}: {error}") from None
    return tuple(fits)


def _order_for(family: Null | Comparison | None, sample: Sample) -> list[int]:
    """The positions in the sample of the columns that a ranking or a fitted copula is about."""
    if isinstance(family, Comparison) and family.best.fit.copula.dim == sample.dim:
        return order_of(sample.names, family.best.fit.columns)
    if isinstance(family, Copula) and family.dim == sample.dim:
        return order_of(sample.names, family.columns)
    return list(range(sample.dim))


def _from_ranking(
    ranking: Comparison, margins: tuple[MarginFit, ...], sample: Sample, about: About, average: bool
) -> JointFit:
    best = ranking.best.fit
    if best.n != sample.count or best.copula.dim != sample.dim:
        raise ValueError("x is not the data of this comparison; pass the table, and any weights, that made it")
    joint_fit = JointFit(best, margins, sample, verdict=ranking.verdict, about=about, ranking=ranking)
    if len(ranking) == 1:
        return joint_fit
    recommended = ranking.recommended
    rivals = {name: ranking[name].fit.copula for name in ranking.standing if name != recommended.name}
    return replace(joint_fit, fit=recommended.fit, rivals=rivals, average=ranking.average, averaged=average)


def fit_joint(
    x: Data,
    family: Null | Comparison | None = None,
    marginals: Marginals = "auto",
    *,
    method: str | None = None,
    nan_policy: str = "raise",
    ties: str = "auto",
    censored: Censoring = None,
    left_censored: Censoring = None,
    weights: ArrayLike | None = None,
    average: bool = True,
    interval: Interval = None,
    time_unit: str | None = None,
    rng: Seed = None,
    workers: int = 1,
) -> JointFit:
    """Fit a law to each column of `x`, and a copula that joins them: ``fit_joint(x, "gumbel", "gev").model``.

    The copula is fitted on ranks, so a wrong margin cannot spoil it.

    Args:
        x: An array, or a pandas or Polars frame, with one observation a row.
        family: The copula: a family as for `fit`, a `Copula` with known parameters, or a result of `select` or
            `compare` on these data. By default `select` is run.
        marginals: One choice for all columns, a list of one for each, or a dict for some of them. A choice is "auto",
            which averages the laws that suit the column; "empirical"; a law to fit, such as "lognorm", "log-pearson3",
            "gev(method=lmoments)" or "gpd(threshold=10)"; or a law of `scipy.stats` with its parameters.
        method: How a family that you name is fitted, as for `fit`.
        nan_policy: What to do with a row that has a missing value: "raise" an error, or "omit" the row.
        ties: How the copula's fit treats equal values, as for `fit`.
        censored: The values that are only lower limits, such as claims that reached their policy limit, as for `fit`.
        left_censored: The values that are only upper limits, such as those under a detection limit.
        weights: One for each row. Whole weights count a row that many times, and others are relative.
        average: Whether the model takes the average of a ranking's copulas, or else only the recommended one.
        interval: The time between rows, such as 0.25, "1/365" or "1d". Without it, return periods count rows.
        time_unit: The unit of return periods, and of an `interval` that has none of its own. The default is "year".
        rng: The seed for `select`, if it is run.
        workers: The number of processes for `select`, if it is run.
    """
    preparation = Preparation(
        nan_policy=nan_policy, ties=ties, censored=censored, left_censored=left_censored, weights=weights
    )
    sample = prepare(x, preparation)
    if not np.isfinite(sample.values).all():
        raise ValueError("the data have infinite values, which no margin fits; drop them, or mark them as censored")
    choices = _with_threshold_of_peaks(_choices(marginals, sample), sample)
    order = _order_for(family, sample)
    if order != sorted(order):
        sample = sample.select(order)
        choices = [choices[place] for place in order]
        warnings.warn(f"the model takes its columns in the copula's order: {listed(sample.names)}", stacklevel=2)
    about = About.of(sample, interval, time_unit)
    margins = _fit_margins(sample, choices)
    if family is None:
        family = select(sample, n_resamples=RESAMPLES_FOR_SELECT, rng=rng, workers=workers)
    if isinstance(family, Comparison):
        return _from_ranking(family, margins, sample, about, average)
    return JointFit(Fitted.of(sample, family, method).fit, margins, sample, about=about)
