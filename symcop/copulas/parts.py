"""A mixture as its parts. Each part is quick to draw from, where the whole needs a root search for every draw."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

import numpy as np

from .abilities import has
from .conditioning import SamplesGiven
from .model import Model
from .rotation import RotatedModel

Parts = list[tuple[float, Model]]
"""Weights that sum to 1, each with its model."""


@runtime_checkable
class IsMixture(Protocol):
    """A model that is a weighted mean of others."""

    parts: Sequence[Model]
    weights: np.ndarray


@runtime_checkable
class IsAverage(Protocol):
    """A family that stands for the mean of many copulas, and computes as a mixture of a few `components`."""

    @property
    def components(self) -> Sequence[object]: ...


def parts_of(model: Model) -> Parts:
    """The parts, heaviest first, with mixtures of mixtures opened. Any other model is its own one part."""
    if isinstance(model, RotatedModel):
        return [(weight, RotatedModel(part, model.flips)) for weight, part in parts_of(model.base)]
    if not has(model, IsMixture):
        return [(1.0, model)]
    found: Parts = []
    for share, part in zip(model.weights.ravel().tolist(), model.parts):
        if share > 0:
            found += [(share * weight, inner) for weight, inner in parts_of(part)]
    return sorted(found, key=lambda pair: -pair[0])


def draws_in_one_order(model: Model) -> bool:
    """Whether the model is a vine or holds one. A vine cannot cheaply draw a chosen column first."""
    unrotated = (part.base if isinstance(part, RotatedModel) else part for _, part in parts_of(model))
    return any(has(part, SamplesGiven) for part in unrotated)


def upside_down(model: Model) -> Model:
    """The model of 1 - U, whose upper tails are this one's lower tails."""
    if not isinstance(model, RotatedModel):
        return RotatedModel(model, [True] * model.dim)
    flips = [not flip for flip in model.flips]
    return RotatedModel(model.base, flips) if any(flips) else model.base
