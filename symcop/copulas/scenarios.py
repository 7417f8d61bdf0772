"""Draws given conditions, by whichever road suits the model."""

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
    """Of the model's parts, by row, among the draws that fall in each box."""
    logs = np.array([np.log(weight) + log_box(part, low, high, ROUGH_WEIGHT) for weight, part in parts_of(model)])
    if not np.all(logs.max(0) > -np.inf):
        raise ValueError(IMPOSSIBLE)
    return softmax(logs, axis=0)


def logits_given(model: Model, n: int, rng: np.random.Generator, given: Given) -> np.ndarray:
    """One column a row. A mixture that holds a vine first chooses each row's part, and draws the row from that."""
    parts = parts_of(model)
    if len(parts) == 1 or not draws_in_one_order(model):
        return conditional_logits(model, n, rng, given)
    low, high = np.full((model.dim, n), -np.inf), np.full((model.dim, n), np.inf)
    for j, values in given.values.items():
        low[j] = high[j] = values
    for j, ends in given.intervals.items():
        low[j], high[j] = ends
    chosen = (rng.random(n) >= weights_given(model, low, high).cumsum(0)[:-1]).sum(0)
    x = np.empty((model.dim, n))
    for place in np.unique(chosen).tolist():
        rows = np.flatnonzero(chosen == place)
        own = Given({j: values[rows] for j, values in given.values.items()}, given.intervals)
        x[:, rows] = conditional_logits(parts[place][1], len(rows), rng, own)
    return x


def sample_given(model: Model, n: int, rng: np.random.Generator, given: Given) -> np.ndarray:
    """On the unit cube, with one draw a row."""
    if has(model, SamplesGiven):
        return model.sample_given(n, rng, given)
    u = unit_values(logits_given(model, n, rng, given.mapped(logit))).T
    for j, values in given.values.items():
        u[:, j] = values
    for j, ends in given.intervals.items():
        u[:, j] = np.clip(u[:, j], *ends)
    return u
