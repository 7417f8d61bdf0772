"""The parameters of a kernel, as the compiled core takes them.

A *limit* is a value of a parameter at which the formula is 0/0. The kernel is evaluated just beside it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache
from types import ModuleType

import numpy as np

from ..copulas.expression import Expression, Theta
from ..core.graph import Graph, Node
from ..runtime.basics import Real
from ..runtime.checked.parameters import ArrayKernel, box_of


@dataclass(frozen=True)
class KernelExpression(Expression):
    """The base of the Archimedean and the bivariate expression."""

    kernel: ModuleType

    @property
    def size(self) -> int:
        return len(self.kernel.PARAMETERS)

    @property
    def limits(self) -> list[tuple[int, float]]:
        """Each limit, with the position of its parameter."""
        return [(position, limit) for position, own in enumerate(_limits_of(self.kernel)) for limit, _ in own]

    def parameters(self, xp: Graph, theta: Theta) -> list[Node]:
        """The nodes of the parameters, moved off their limits."""
        return [xp.off_limits(parameter, limits) for parameter, limits in zip(theta, _limits_of(self.kernel))]


@cache
def _limits_of(kernel: ModuleType) -> list[list[tuple[float, int]]]:
    """For each parameter, its limits with the valid side of each. An open end of a range often is one, so all count."""
    found = []
    for name in kernel.PARAMETERS:
        sides = _open_ends(box_of(kernel)[name]) | dict(kernel.LIMITS.get(name, ()))
        found.append(list(sides.items()))
    return found


def _open_ends(interval: str) -> dict[float, int]:
    """The finite open ends of an interval such as "(0, 1]", each with the side on which the interval lies."""
    low, high = map(float, interval[1:-1].split(","))
    ends = {}
    if interval.startswith("(") and math.isfinite(low):
        ends[low] = 1
    if interval.endswith(")") and math.isfinite(high):
        ends[high] = -1
    return ends


def parameter_rows(kernel: ArrayKernel, count: int = 1) -> np.ndarray:
    """The parameters, moved off their limits, with a row for each replicate. One row is repeated `count` times."""
    rows = np.empty((max(count, kernel.shape[0]), len(kernel.params)))
    for column, values in enumerate(kernel.params):
        rows[:, column : column + 1] = values
    return rows


def parameters_at(kernel: ArrayKernel, rows: np.ndarray) -> tuple[Real, ...]:
    """The parameters of these replicates, as they were given. One that all replicates share stays as it is."""
    return tuple(values[rows] if np.size(values) > 1 else values for values in kernel.given)
