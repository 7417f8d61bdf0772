"""Draws given conditions, for any model.

Most models go straight to conditioning.py. A mixture that holds a vine cannot, and first chooses a part for each draw.
"""

from __future__ import annotations

import numpy as np
from scipy.special import logit, softmax

from .abilities import has
from .boxes import log_box
from .conditioning import Given, SamplesGiven, conditional_logits
from .model import Model
from .parts import draws_in_one_order, parts_of
from .tails import unit_values

IMPOSSIBLE = "the conditions in given are impossible together under this model; widen them"

ROUGH_WEIGHT = 0.2
"""A part's weight may be off by this much before it is refused; it is nearly always good to 1%."""


def weights_given(model: Model, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The weights of the model's parts among the draws that fall in each box, as (part, box)."""
    logs = np.array([np.log(weight) + log_box(part, low, high, ROUGH_WEIGHT) for weight, part in parts_of(model)])
    if not np.all(logs.max(0) > -np.inf):
        raise ValueError(IMPOSSIBLE)
    return softmax(logs, axis=0)


def _chosen_parts(model: Model, n: int, rng: np.random.Generator, given: Given) -> np.ndarray:
    """For each draw, the number of a part, picked by the weights that the parts have under that draw's conditions."""
    low, high = np.full((model.dim, n), -np.inf), np.full((model.dim, n), np.inf)
    for j, values in given.values.items():
        low[j] = high[j] = values
    for j, ends in given.intervals.items():
        low[j], high[j] = ends
    uniform = rng.random(n)
    thresholds = weights_given(model, low, high).cumsum(0)[:-1]
    return np.count_nonzero(uniform >= thresholds, axis=0)


def logits_given(model: Model, n: int, rng: np.random.Generator, given: Given) -> np.ndarray:
    """`n` draws as logits, laid out as (column, draw). `given` is in logits too."""
    parts = parts_of(model)
    if len(parts) == 1 or not draws_in_one_order(model):
        return conditional_logits(model, n, rng, given)
    chosen = _chosen_parts(model, n, rng, given)
    x = np.empty((model.dim, n))
    for number in np.unique(chosen).tolist():
        _, part = parts[number]
        rows = np.flatnonzero(chosen == number)
        own = Given({j: values[rows] for j, values in given.values.items()}, given.intervals)
        x[:, rows] = conditional_logits(part, len(rows), rng, own)
    return x


def sample_given(model: Model, n: int, rng: np.random.Generator, given: Given) -> np.ndarray:
    """`n` draws on the unit cube, one a row."""
    if has(model, SamplesGiven):
        return model.sample_given(n, rng, given)
    u = unit_values(logits_given(model, n, rng, given.mapped(logit))).T
    # The way through logits rounds, so the conditions are put back exactly.
    for j, values in given.values.items():
        u[:, j] = values
    for j, ends in given.intervals.items():
        u[:, j] = np.clip(u[:, j], *ends)
    return u
