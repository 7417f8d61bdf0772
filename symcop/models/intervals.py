"""An interval for any answer: ask it of many models that the data allow, and take the percentiles of what they say."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..support.checks import probability
from ..support.parallel import map_in_order, worker_count
from ..support.quiet import quietly
from .model import JointModel
from .results import Estimate

Answer = Callable[[JointModel], ArrayLike | Estimate]
"""Any function of a model that gives a number, an array or an `Estimate`."""

NO_ANSWER = (ValueError, ArithmeticError)
"""The errors by which a drawn or rival model shows that it has no answer to a question."""

MOST_UNANSWERED = 0.2
"""An interval from the other models says little when more than this share of them have no answer."""

RANK_ROUNDING = 1e-9
"""A rank that should be whole, as 0.025 * 200 is, must not be rounded down to the one before."""


class Span(NamedTuple):
    """The two ends of an interval: ``low, high = fit.interval(answer)``. Each has the shape of the answer."""

    low: np.ndarray
    high: np.ndarray


def plain_answer(answer: ArrayLike | Estimate) -> np.ndarray:
    """The numbers of an answer, without its notes."""
    return np.asarray(answer.value if isinstance(answer, Estimate) else answer, dtype=float)


def percentile_interval(values: Sequence[np.ndarray], level: float) -> Span:
    """The middle share `level` of the `values`, which are one answer for each model.

    NaN marks a model that had no answer. An end is NaN where too many had none.
    """
    tail = (1 - probability(level, "level")) / 2
    ordered = np.sort(np.array(np.broadcast_arrays(*values), dtype=float), axis=0)  # NaN goes last
    answered = (~np.isnan(ordered)).sum(0)
    # Between the k-th lowest and the k-th highest of m draws lies the share 1 - 2k / (m + 1).
    k = np.floor(tail * (answered + 1) + RANK_ROUNDING).astype(int)
    k = np.maximum(k, 1)
    ends = np.take_along_axis(ordered, np.array([k - 1, answered - k]), axis=0)
    has_enough = answered >= (1 - MOST_UNANSWERED) * len(ordered)
    low, high = np.where(has_enough, ends, np.nan)
    return Span(low, high)


def _value_or_refusal(answer: Answer, model: JointModel) -> np.ndarray | Exception:
    """A drawn model may have no answer, as where a given value is outside its range."""
    try:
        return plain_answer(answer(model))
    except NO_ANSWER as refusal:
        return refusal


def interval_over(models: Iterator[JointModel], count: int, answer: Answer, level: float, workers: int = 1) -> Span:
    """The interval from these `count` models. If too many of them refuse to answer, the last refusal is raised."""
    values = []
    refusals = 0
    for outcome in map_in_order(partial(_value_or_refusal, answer), models, worker_count(workers)):
        if isinstance(outcome, Exception):
            refusals += 1
            if refusals > MOST_UNANSWERED * count:
                raise outcome
        else:
            values.append(outcome)
    return percentile_interval(values, level)


def value_or_nan(answer: Answer, model: JointModel) -> np.ndarray:
    """The answer of a drawn or rival model, without warnings. It is NaN if that model has none."""
    with quietly():
        outcome = _value_or_refusal(answer, model)
    return np.array(np.nan) if isinstance(outcome, Exception) else outcome


def interval_or_none(answer: Answer, models: Sequence[JointModel], level: float = 0.95) -> Span | None:
    """As `interval_over`, for a report: it gives None where that would raise."""
    if not models:
        return None
    span = percentile_interval([value_or_nan(answer, model) for model in models], level)
    return None if np.isnan(span).any() else span
