"""Choosing among equal forms of an expression, by the digits that each loses at the probes."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

import numpy as np

from ..runtime.basics import Real
from .graph import Graph, Node

ACCEPTABLE_ERROR = 1e-13
"""A smaller error costs a form nothing. It lies far below the runtime's tolerance, to leave room for later steps."""
WORTHWHILE_GAIN = 4.0
"""A later form must lose this much less than an earlier one: about two digits, summed over the probes."""
WORTHWHILE_PAIR_GAIN = 3 * WORTHWHILE_GAIN
"""Two forms together must gain more, since the kernel then computes both."""

# Two forms disagree where both are known to `_TRUSTED_ERROR`, and their logs differ by far more than their bounds.
_TRUSTED_ERROR = 1e-3
_LEAST_DISAGREEMENT = 1e-9
_ERRORS_APART = 100


def most_accurate(graph: Graph, nodes: Iterable[Node], *, absolute: bool, counted: Real) -> Node | None:
    """The first of these equal nodes that is about as accurate as any, or None if there are none.

    If each of two is good on its own part of the range, the result computes both, and keeps the sharper at each point.
    Only the probes in the mask `counted` are judged. `absolute` says that the absolute error is what matters.
    """
    loss = partial(_loss, absolute=absolute, counted=counted)
    rivals: list[Node] = []
    for node in nodes:
        if rivals and _contradicts(rivals[0], node):
            continue
        if loss(node) == 0:
            return node
        rivals.append(node)
    if not rivals:
        return None

    least = min(map(loss, rivals))
    single = next(node for node in rivals if loss(node) < least + WORTHWHILE_GAIN)
    pairs = [graph.call("sharper", single, node) for node in rivals if node is not single]
    pair = min(pairs, key=loss, default=single)
    return pair if loss(pair) < least - WORTHWHILE_PAIR_GAIN else single


def _loss(node: Node, absolute: bool, counted: Real) -> float:
    """The log of the error beyond what is acceptable, summed over the probes that are `counted`."""
    probe = node.probe
    if absolute:
        value, error = probe.as_float()
        error = np.minimum(error / (1 + np.abs(value)), probe.error)
    else:
        error = probe.error / (1 + np.abs(probe.magnitude))
    error = np.where(np.isnan(error) | np.isnan(probe.magnitude), 1.0, error)
    error = np.where(counted, error, 0.0)
    return float(np.log(np.clip(error, ACCEPTABLE_ERROR, 1.0) / ACCEPTABLE_ERROR).sum())


def _contradicts(a: Node, b: Node) -> bool:
    """Whether two forms clearly differ at some probe. One that assumed a base to be positive can be wrong."""
    noise = a.probe.error + b.probe.error
    is_known = (noise < _TRUSTED_ERROR) & np.isfinite(a.probe.magnitude + b.probe.magnitude)
    sizes_differ = np.abs(a.probe.magnitude - b.probe.magnitude) > _LEAST_DISAGREEMENT + _ERRORS_APART * noise
    signs_differ = a.probe.sign != b.probe.sign
    return bool(np.any(is_known & (sizes_differ | signs_differ)))
