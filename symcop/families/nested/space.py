"""Search coordinates in which each child is at least as dependent as its parent, so that the valid set is a box."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...catalogue.ranges import Interval
from ...copulas.space import Space

SCAN_REACH = 10.0
SCANNED_ROOTS = 9
SCANNED_STEPS = (0.1, 0.6)
"""A scan tries so many roots within that reach of 0, each with children a little and a good deal more dependent."""


class OrderedSpace(Space):
    """For nodes of one family, with one free parameter each. A child's coordinate is its step beyond its parent's.

    `parents` gives the position of each node's parent, depth first; the root's entry is not read.
    `direction` is 1 if dependence grows with the parameter, and -1 if it falls.
    """

    def __init__(self, spans: Sequence[Interval], held: np.ndarray, parents: Sequence[int], direction: int):
        super().__init__(spans, held)
        self._parents = list(parents)
        self._direction = direction
        # All nodes have the root's range, and a step may be as long as that whole range.
        self._low, self._high = self.lower[0], self.upper[0]
        self.lower[1:] = 0.0
        self.upper[1:] = self._high - self._low

    @cached_property
    def mixing(self) -> np.ndarray:
        """The matrix that adds up the steps from the root to each node."""
        matrix = np.eye(len(self.axes))
        for child, parent in enumerate(self._parents[1:], 1):
            matrix[child] = matrix[parent] + self._direction * matrix[child]
        return matrix

    def to_theta(self, z: np.ndarray) -> np.ndarray:
        return super().to_theta(np.clip(z @ self.mixing.T, self._low, self._high))

    def to_z(self, theta: np.ndarray) -> np.ndarray:
        z = super().to_z(theta)
        steps = self._direction * (z[:, 1:] - z[:, self._parents[1:]])
        z[:, 1:] = np.maximum(steps, 0)
        return z

    def scan(self) -> np.ndarray:
        roots = np.linspace(*self.axes[0].usual(SCAN_REACH), SCANNED_ROOTS)
        children = len(self.axes) - 1
        return np.array([[root] + [step] * children for root in roots for step in SCANNED_STEPS])
