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
"""The even scale of an unbounded parameter, such as Frank's, is about linear up to this size, and a log beyond."""
FROM_END = 0.02
"""An estimate on an end of its range starts this far inside it."""
ON_END = FROM_END / 100
"""An estimate that is closer than this to an end counts as on it."""
CORNER = 1e-4
"""Points this close to a corner of the cube show whether a copula leaves that corner empty."""
PAST_LIMIT = 0.5
"""The corners are tried this far past a limit, or halfway to the end of the range if that is nearer."""


class Link(NamedTuple):
    """How a parameter between `low` and `high` follows a state, which can be any real number.

    The state is a logit if both ends are finite, and the log of the distance from the end if one is. If neither is,
    it is the parameter itself.
    """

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
        """The graph of `parameter`."""
        graph = state.graph
        if self.is_identity:
            return state
        if self.high == np.inf:
            return self.low + graph.exp(state)
        if self.low == -np.inf:
            return self.high - graph.exp(-state)
        return self.low + (self.high - self.low) / (1 + graph.exp(-state))

    def state(self, parameter: np.ndarray) -> np.ndarray:
        if self.is_identity:
            return parameter
        if self.high == np.inf:
            return np.log(parameter - self.low)
        if self.low == -np.inf:
            return -np.log(self.high - parameter)
        return logit((parameter - self.low) / (self.high - self.low))

    def state_inside(self, parameter: float) -> float:
        """The state of this parameter. One on an end, where the state is infinite, is first moved inside."""
        unit = min(1.0, self.high - self.low)
        if not self.low + ON_END * unit < parameter < self.high - ON_END * unit:
            parameter = np.clip(parameter, self.low + FROM_END * unit, self.high - FROM_END * unit)
        return float(self.state(np.array(parameter)))

    def evened(self, state: np.ndarray) -> np.ndarray:
        """The state on the *even scale*, along which the copula changes at about the same pace everywhere."""
        return np.arcsinh(state / KNEE) if self.is_identity else state

    def traced_evened(self, state: Node) -> Node:
        return state.graph.apply(state / KNEE, "asinh") if self.is_identity else state

    def from_evened(self, place: np.ndarray) -> np.ndarray:
        return KNEE * np.sinh(place) if self.is_identity else place

    def formula(self, name: str) -> str:
        """The state in terms of the parameter of this name, such as "log(theta - 1)"."""
        if self.is_identity:
            return name
        sign = "-" if self.low > 0 else "+"
        above_low = name if self.low == 0 else f"{name} {sign} {abs(self.low):g}"
        below_high = f"{self.high:g} - {name}"
        if self.high == np.inf:
            return f"log({above_low})"
        if self.low == -np.inf:
            return f"-log({below_high})"
        return f"log({above_low}) - log({below_high})"


def _has_empty_corner(copula: Copula, position: int, value: float) -> bool:
    """Whether the density is 0 near a corner of the cube, once the parameter at `position` is set to `value`.

    Four corners are tried: the first column is low or high, and all the others together are low or high.
    """
    theta = copula.theta.copy()
    theta[position] = value
    low, high = CORNER, 1 - CORNER
    corners = np.empty((copula.dim, 1, 4))
    corners[0] = low, high, low, high
    corners[1:] = low, low, high, high
    with np.errstate(all="ignore"):
        logs = copula.family.log_densities(theta[None], Points(corners), Care.CLIMB)
    return not np.isfinite(logs).all()


def link_of(copula: Copula, name: str, position: int, limits: list[float]) -> Link:
    """A link over the parameter's range, which stops at any of `limits` beyond which rows can be impossible.

    The `limits` are the values at which the family's formula is 0/0, such as Clayton's 0. Below that, Clayton's copula
    has no density in one corner, and a single row there would end the recursion.
    """
    span = copula.family.ranges(copula.dim)[name]
    low, high = float(span.low), float(span.high)
    for limit in limits:
        if not low < limit < high:
            continue
        if copula.theta[position] >= limit:
            below = max((low + limit) / 2, limit - PAST_LIMIT)
            if _has_empty_corner(copula, position, below):
                low = limit
        else:
            above = min((high + limit) / 2, limit + PAST_LIMIT)
            if _has_empty_corner(copula, position, above):
                high = limit
    return Link(low, high)
