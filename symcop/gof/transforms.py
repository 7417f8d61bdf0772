"""Maps that make a sample uniform and independent if the fitted copula is right."""

from typing import Any

import numpy as np

from ..copulas.floors import TINY
from ..runtime.cube import EDGE
from .block import Block

TRANSFORMS = ("rosenblatt", "t", "t-short", "none")
"""The T transform is for Archimedean copulas. "t-short" leaves out its last coordinate, K(C(u))."""


def _compute(block: Block, name: str) -> np.ndarray:
    """`to_uniform` is the Rosenblatt transform in whichever order of the columns suits the model."""
    model: Any = block.model  # the test's check has made sure that it has the T transform, if that is asked for
    points = block.batch.points
    if block.order is not None:
        model = model.select(block.order)
        points = points.columns(block.order)
    if name == "rosenblatt":
        z = model.to_uniform(points) if block.order is None else model.rosenblatt(points)
    elif name == "t-short":
        z = model.t_ratios(points)
    else:
        z = np.concatenate([transformed(block, "t-short"), model.kendall_cdf(points)[None]])
    return np.clip(z, TINY, 1 - EDGE, out=z)  # a point that the model rules out stays finite, and extreme


def transformed(block: Block, name: str) -> np.ndarray:
    """The block's samples after this transform, which is computed once for all the statistics."""
    return block.shared(name, lambda: _compute(block, name))
