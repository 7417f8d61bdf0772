"""Search coordinates in which each child is at least as dependent as its parent, so that the valid set is a box."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...catalogue.declaration import Interval
from ...copulas.space import Space


class OrderedSpace(Space):
    """For nodes of one family with one free parameter each. A child's coordinate is its step beyond its parent's.

    `direction` is 1 if dependence grows with the parameter, and -1 if it falls.
    """

    def __init__(self, spans: Sequence[Interval], held: np.ndarray, parents: Sequence[int], direction: int):
        super().__init__(spans, held)
        self._parents, self._direction, self._ends = parents, direction, (self.lower[0], self.upper[0])
        self.lower[1:], self.upper[1:] = 0.0, self._ends[1] - self._ends[0]

    @cached_property
    def mixing(self) -> np.ndarray:
        matrix = np.eye(len(self.axes))
        for child, parent in enumerate(self._parents[1:], 1):
            matrix[child] = matrix[parent] + self._direction * matrix[child]
        return matrix

    def to_theta(self, z: np.ndarray) -> np.ndarray:
        return super().to_theta(np.clip(z @ self.mixing.T, *self._ends))

    def to_z(self, theta: np.ndarray) -> np.ndarray:
        z = super().to_z(theta)
        z[:, 1:] = np.maximum(self._direction * (z[:, 1:] - z[:, list(self._parents[1:])]), 0)
        return z

    def scan(self) -> np.ndarray:
        roots = np.linspace(*self.axes[0].usual(10.0), 9)
        return np.array([[root, *[step] * (len(self.axes) - 1)] for root in roots for step in (0.1, 0.6)])
