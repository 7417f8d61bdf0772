"""The derived recurrence of a family, at given parameter values.

A kernel writes -psi' as a sum of *pieces* P, and names a few *steps* X, such that

    -P_p' = P_p * sum_s start[p][s] X_s          -X_r' = X_r * sum_s growth[r][s] X_s.

The weights depend on the parameters alone. They give every derivative of psi.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arithmetics.linear import Linear
from ..basics import Real


@dataclass(frozen=True)
class Weights:
    """Rows are the steps, then the pieces; columns are the steps; further axes are the parameters'."""

    value: np.ndarray
    error: np.ndarray

    @classmethod
    def of(cls, kernel: Any, params: tuple[Real, ...]) -> Weights:
        shape = np.broadcast_shapes(*(np.shape(value) for value in params), (1, 1))
        with np.errstate(all="ignore"):
            start, growth = kernel.weights(Linear, *map(Linear.number, params))
            rows = [[Linear.number(weight) for weight in row] for row in (*growth, *start)]
        value, error = np.empty((2, len(rows), len(growth), *shape))
        for place in np.ndindex(value.shape[:2]):
            weight = rows[place[0]][place[1]]
            value[place], error[place] = weight.value, weight.rel * np.abs(weight.value) + weight.abs
        return cls(value, error)

    @property
    def steps(self) -> int:
        return self.value.shape[1]

    @property
    def is_polynomial(self) -> bool:
        """One piece and two steps at most: a derivative is then a polynomial in one ratio."""
        return self.steps <= 2 and len(self.value) == self.steps + 1


@dataclass(frozen=True)
class Terms:
    """The pieces and steps at some points, each as (sign, log, error of the log).

    Where negative weights could cancel, `second` holds psi'' in a form of its own.
    """

    pieces: list[tuple[Real, Real, Real]]
    steps: list[tuple[Real, Real, Real]]
    second: list[tuple[Real, Real, Real]]
    at: list[tuple[Real, Real, Real]] = field(default_factory=list)
    """t itself, for a generator that may have to start again from it."""
    origin: list[tuple[Real, Real, Real]] = field(default_factory=list)
    """Likewise for one whose derivatives come from a series about t, which it needs in every arithmetic."""

    def rows(self, chosen: object) -> Terms:
        """Those at some of the coordinates, for terms computed at (coordinate, replicate, observation)."""

        def cut(numbers: list[tuple[Real, Real, Real]]) -> Any:
            return [tuple(a[chosen] if np.ndim(a) == 3 else a for a in number) for number in numbers]

        return Terms(cut(self.pieces), cut(self.steps), cut(self.second), cut(self.at), cut(self.origin))
