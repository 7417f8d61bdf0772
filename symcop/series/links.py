"""The unbounded scale on which a family's parameter moves."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from ..copulas.family import Copula
from ..core.graph import Node
from ..runtime.checked.acceptance import Care
from ..runtime.points import Points

KNEE = 4.0
"""A parameter with no ends acts about linearly up to this size, and by its logarithm beyond, as Frank's does."""
FROM_END = 0.02
"""An estimate on an end of its range starts this far inside it."""
CORNER = 1e-4


class Link(NamedTuple):
    """The state f is a logit between two finite ends, the log of the distance from one, or else the parameter."""

    low: float
    high: float

    @property
    def is_identity(self) -> bool:
        return self.low == -np.inf and self.high == np.inf

    def parameter(self, state: np.ndarray) -> np.ndarray:
        if self.is_identity:
            return state
        if self.high == np.inf:
            return self.low + np.exp(state)
        if self.low == -np.inf:
            return self.high - np.exp(-state)
        return self.low + (self.high - self.low) * expit(state)

    def traced(self, state: Node) -> Node:
        xp = state.graph
        if self.is_identity:
            return state
        if self.high == np.inf:
            return self.low + xp.exp(state)
        if self.low == -np.inf:
            return self.high - xp.exp(-state)
        return self.low + (self.high - self.low) / (1 + xp.exp(-state))

    def state(self, parameter: np.ndarray) -> np.ndarray:
        if self.is_identity:
            return parameter
        if self.high == np.inf:
            return np.log(parameter - self.low)
        if self.low == -np.inf:
            return -np.log(self.high - parameter)
        return logit((parameter - self.low) / (self.high - self.low))

    def state_inside(self, parameter: float) -> float:
        margin = FROM_END * min(1.0, self.high - self.low)
        if not self.low + margin / 100 < parameter < self.high - margin / 100:
            parameter = min(max(parameter, self.low + margin), self.high - margin)
        return float(self.state(np.array(parameter)))

    def evened(self, state: np.ndarray) -> np.ndarray:
        """On a scale along which the copula changes about evenly."""
        return np.arcsinh(state / KNEE) if self.is_identity else state

    def traced_evened(self, state: Node) -> Node:
        return state.graph.apply(state / KNEE, "asinh") if self.is_identity else state

    def from_evened(self, place: np.ndarray) -> np.ndarray:
        return KNEE * np.sinh(place) if self.is_identity else place

    def formula(self, name: str) -> str:
        """The state in terms of the parameter of this name."""
        above = name if self.low == 0 else f"{name} {'-' if self.low > 0 else '+'} {abs(self.low):g}"
        below = f"{self.high:g} - {name}"
        if self.is_identity:
            return name
        if self.high == np.inf:
            return f"log({above})"
        return f"-log({below})" if self.low == -np.inf else f"log({above}) - log({below})"


def _has_empty_corner(copula: Copula, position: int, value: float) -> bool:
    theta = copula.theta.copy()
    theta[position] = value
    corners = np.full((copula.dim, 1, 4), CORNER)
    corners[0, 0, 1::2] = corners[1:, 0, 2:] = 1 - CORNER
    with np.errstate(all="ignore"):
        return not np.isfinite(copula.family.log_densities(theta[None], Points(corners), Care.CLIMB)).all()


def link_of(copula: Copula, name: str, position: int, limits: list[float]) -> Link:
    """Over the parameter's range, but not past one of `limits` beyond which rows can be impossible.

    Clayton's copula below 0 is the usual case: one row in its empty corner would end the recursion.
    """
    span = copula.family.ranges(copula.dim)[name]
    low, high = float(span.low), float(span.high)
    for limit in limits:
        if low < limit < high:
            is_above = copula.theta[position] >= limit
            beyond = max((low + limit) / 2, limit - 0.5) if is_above else min((high + limit) / 2, limit + 0.5)
            if _has_empty_corner(copula, position, beyond):
                low, high = (limit, high) if is_above else (low, limit)
    return Link(low, high)
