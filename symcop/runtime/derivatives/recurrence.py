"""The recurrence that gives every derivative of psi, at given parameter values.

A kernel writes -psi' as a sum of *pieces* P, and names a few functions of t, its *steps* X, such that

    -P_p' = P_p * sum_s start[p][s] X_s          -X_r' = X_r * sum_s growth[r][s] X_s.

So differentiating a product of pieces and steps only multiplies it by a weighted sum of the steps. The *weights*
`start` and `growth` depend on the parameters alone. For psi = 1 / (1 + t), the one piece is (1 + t)^-2 and the one
step is 1 / (1 + t), with start = 2 and growth = 1.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..arithmetics.linear import Linear
from ..arithmetics.logscale import LogScale
from ..basics import Kernel, Real, SignedLog


@dataclass(frozen=True)
class Weights:
    """The weights and their absolute errors, as (row, step, replicate, observation).

    The rows are those of `growth`, one for each step, and then those of `start`, one for each piece.
    """

    value: np.ndarray
    error: np.ndarray

    @classmethod
    def of(cls, kernel: Kernel, params: tuple[Real, ...]) -> Weights:
        """The weights of a kernel at these parameters."""
        shape = np.broadcast_shapes(*(np.shape(value) for value in params), (1, 1))
        with np.errstate(all="ignore"):
            start, growth = kernel.weights(Linear, *map(Linear.number, params))
            rows = [[Linear.number(weight) for weight in row] for row in (*growth, *start)]
        value, error = np.empty((2, len(rows), len(growth), *shape))
        for row, step in np.ndindex(value.shape[:2]):
            weight = rows[row][step]
            value[row, step] = weight.value
            error[row, step] = weight.errors_by_point()
        return cls(value, error)

    @property
    def steps(self) -> int:
        return self.value.shape[1]

    @property
    def is_polynomial(self) -> bool:
        """Whether there is one piece and at most two steps. A derivative is then a polynomial in the steps' ratio."""
        pieces = len(self.value) - self.steps
        return pieces == 1 and self.steps <= 2


@dataclass(frozen=True)
class Terms:
    """What the derivatives at some values of t are computed from."""

    pieces: list[SignedLog] = field(default_factory=list)
    steps: list[SignedLog] = field(default_factory=list)
    second: SignedLog | None = None
    """psi'', if the kernel has a formula of its own for it because negative weights could cancel."""
    t: SignedLog | None = None
    """t itself, for the methods that start again from it. It is left out where none will, to save a log."""
    on_log_scale: bool = False
    """Whether these came from `LogScale`. The slower ways to rescue a derivative are tried only then."""

    def argument(self) -> LogScale:
        """t as a number, for terms that hold it."""
        assert self.t is not None
        return LogScale(*self.t)

    def rows(self, chosen: slice) -> Terms:
        """The terms at some of the coordinates, for t of shape (coordinate, replicate, observation)."""

        def cut(number: SignedLog) -> SignedLog:
            sign, log, error = (part[chosen] if np.ndim(part) == 3 else part for part in number)
            return sign, log, error

        return Terms(
            pieces=[cut(piece) for piece in self.pieces],
            steps=[cut(step) for step in self.steps],
            second=None if self.second is None else cut(self.second),
            t=None if self.t is None else cut(self.t),
            on_log_scale=self.on_log_scale,
        )
