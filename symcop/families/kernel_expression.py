"""What the expressions of all kernels share."""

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
    kernel: ModuleType

    @property
    def size(self) -> int:
        return len(self.kernel.PARAMETERS)

    @property
    def limits(self) -> list[tuple[int, float]]:
        return [(position, limit) for position, own in enumerate(_limits_of(self.kernel)) for limit, _ in own]

    def parameters(self, xp: Graph, theta: Theta) -> list[Node]:
        """As the kernel takes them."""
        return [xp.off_limits(parameter, limits) for parameter, limits in zip(theta, _limits_of(self.kernel))]


@cache
def _limits_of(kernel: ModuleType) -> list[list[tuple[float, int]]]:
    """By parameter: where the formula is 0/0, and the valid side. An open end of a range is often such a place."""
    found = []
    for name in kernel.PARAMETERS:
        text = box_of(kernel)[name]
        ends = zip(map(float, text[1:-1].split(",")), (1, -1), (text[0], text[-1]))
        open_ends = {end: side for end, side, bracket in ends if bracket in "()" and math.isfinite(end)}
        found.append(list((open_ends | dict(kernel.LIMITS.get(name, ()))).items()))
    return found


def parameter_rows(kernel: ArrayKernel, count: int = 1) -> np.ndarray:
    """One row a replicate, and at least `count`, moved off any 0/0."""
    rows = np.empty((max(count, kernel.shape[0]), len(kernel.params)))
    for column, values in enumerate(kernel.params):
        rows[:, column : column + 1] = values
    return rows


def parameters_at(kernel: ArrayKernel, rows: np.ndarray) -> tuple[Real, ...]:
    return tuple(values[rows] if np.size(values) > 1 else values for values in kernel.given)
