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
from ..gof.testing import Fitted, Null
from ..selection.ranking import Comparison
from ..selection.selecting import select
from ..support.seeds import Seed
from ..support.text import listed
from .about import About, Interval
from .joint_fit import Answer, JointFit, Span, censored_sides, percentile_interval, plain_answer
from .margin_fits import MarginFit, fit_margin
from .margins import Distribution

__all__ = ["Answer", "JointFit", "Span", "censored_sides", "fit_joint", "percentile_interval", "plain_answer"]

Choice = str | Distribution
Marginals = str | Sequence[Choice] | Mapping[str, Choice] | Mapping[int, Choice]


def _by_name(marginals: Mapping[object, Choice], sample: Sample) -> list[Choice]:
    keys, choices = zip(*marginals.items()) if len(marginals) else ((), ())
    if len(keys) == sample.dim and all(isinstance(key, str) for key in keys):
        return [choices[place] for place in order_of(keys, sample.names)]
    foreign = [repr(key) for key in keys if isinstance(key, str) and key not in sample.names]
    if foreign:
        raise ValueError(f"the data have no column {listed(foreign)}; name margins for any of {list(sample.names)}")
    named = by_position(marginals, sample.names, sample.dim, "marginals")
    return [named.get(j, "auto") for j in range(sample.dim)]


def _choices(marginals: Marginals, sample: Sample) -> list[Choice]:
    if hasattr(marginals, "items"):  # a dict, or a pandas series
        return _by_name(marginals, sample)  # type: ignore[arg-type]
    is_one_for_all = isinstance(marginals, str) or not hasattr(marginals, "__iter__")
    choices = [marginals] * sample.dim if is_one_for_all else list(marginals)
    if len(choices) != sample.dim:
        raise ValueError(f"the data have {sample.dim} columns; give one margin for each, or one name for all")
    return choices


def _for_peaks(choices: list[Choice], sample: Sample) -> list[Choice]:
    """Peaks over a threshold have a Pareto law above it, unless the user names another."""
    events = sample.timing.events
    if events is None or events.threshold is None or events.on not in sample.names:
        return choices
    column = sample.column(events.on)
    if choices[column] not in ("auto", "gpd") or sample.values[:, column].min() != events.least:
        return choices
    return [*choices[:column], f"gpd(threshold={events.threshold!r})", *choices[column + 1 :]]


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
    copula = family.best.fit.copula if isinstance(family, Comparison) else family
    if not isinstance(copula, Copula) or copula.dim != sample.dim:
        return list(range(sample.dim))
    return order_of(sample.names, family.best.fit.columns if isinstance(family, Comparison) else copula.columns)


def _from_ranking(ranking: Comparison, margins: tuple[MarginFit, ...], sample: Sample, average: bool) -> JointFit:
    if (ranking.best.fit.n, ranking.best.fit.copula.dim) != (sample.count, sample.dim):
        raise ValueError("x is not the data of this comparison; pass the table, and any weights, that made it")
    if len(ranking) == 1:
        return JointFit(ranking.best.fit, margins, sample, verdict=ranking.verdict)
    first = ranking.recommended
    rivals = {name: ranking[name].fit.copula for name in ranking.standing if name != first.name}
    return JointFit(first.fit, margins, sample, rivals, ranking.verdict, average=ranking.average, averaged=average)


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
    """Fit margins and a copula to the data `x`, as in ``fit_joint(x, "gumbel", ["lognorm", "gamma"]).model``.

    `family` is as for `fit`, a `Copula`, or a result of `select` or `compare` on these data; by default `select` is
    run, with the seed `rng` and on `workers` processes. Of a ranking the model takes the average, or without `average`
    the recommended copula.

    `marginals` has for each column, by position or by name, or once for all: "auto", which averages the laws that suit
    the column; "empirical"; a law to fit, such as "lognorm", "log-pearson3", "gev(method=lmoments)" or
    "gpd(threshold=10)"; or a frozen law of `scipy.stats`. The copula is fitted on ranks, so a wrong margin cannot
    spoil it.

    `interval` is the time between rows, such as 0.25, "1/365" or "1d", and return periods are then in `time_unit`s,
    by default years. The other arguments are those of `fit`.
    """
    sample = prepare(x, Preparation(nan_policy, "ranks", ties, censored, left_censored, weights))
    if not np.isfinite(sample.values).all():
        raise ValueError("the data have infinite values, which no margin fits; drop them, or mark them as censored")
    choices = _for_peaks(_choices(marginals, sample), sample)
    order = _order_for(family, sample)
    if order != sorted(order):
        sample, choices = sample.select(order), [choices[place] for place in order]
        warnings.warn(f"the model takes its columns in the copula's order: {listed(sample.names)}", stacklevel=2)
    about = About.of(sample, interval, time_unit)
    margins = _fit_margins(sample, choices)
    chosen = select(sample, n_resamples=199, rng=rng, workers=workers) if family is None else family
    if isinstance(chosen, Comparison):
        return replace(_from_ranking(chosen, margins, sample, average), about=about, ranking=chosen)
    return JointFit(Fitted.of(sample, chosen, method).fit, margins, sample, about=about)
