"""`score` and `hessian`: derivatives of a log-density in the parameters, each within `TOLERANCE` or refused."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.cube import as_cube_array
from ..support.checks import NotApplicable

TOLERANCE = 5e-9
"""Relative to the larger of 1 and the derivative. It is half of the 1e-8 that symcop promises."""

BLOCK_NUMBERS = 2**20
"""So many results are worked out at a time, so that many points take little more memory than their result."""


class Derivatives(NamedTuple):
    """A log-density and its derivatives, with one point a row. Outside the support they are -inf and NaN."""

    log: np.ndarray
    score: np.ndarray
    hessian: np.ndarray | None

    @classmethod
    def unpacked(cls, results: np.ndarray, count: int) -> Derivatives:
        """From rows of the log, the `count` slopes and, if there are more, the lower triangle of the Hessian."""
        score = np.moveaxis(results[1 : count + 1], 0, -1)
        triangle = results[count + 1 :]
        return cls(results[0], score, symmetric(triangle, count) if len(triangle) else None)


def symmetric(triangle: np.ndarray, count: int) -> np.ndarray:
    """Symmetric matrices along the last two axes, from their lower triangles, row by row, along the first."""
    i, j = np.indices((count, count))
    row, column = np.maximum(i, j), np.minimum(i, j)
    place = row * (row + 1) // 2 + column
    return np.moveaxis(triangle, 0, -1)[..., place]


class _Differentiable(Protocol):
    """What is needed here of a family, whose own module imports this one."""

    @property
    def name(self) -> str: ...

    def log_derivatives(self, theta: np.ndarray, u: np.ndarray, flips: Sequence[bool], order: int) -> Derivatives: ...


class _Member(Protocol):
    dim: int
    theta: np.ndarray

    @property
    def family(self) -> _Differentiable: ...


def of_log_density(copula: _Member, u: ArrayLike, order: int) -> np.ndarray:
    """The score if `order` is 1, and the Hessian if it is 2. They are NaN outside the open cube."""
    points = as_cube_array(u, copula.dim)
    count = len(copula.theta)
    if not count:
        raise NotApplicable(f"{copula.family.name} has no parameters, so it has no score or Hessian")
    rows = points.reshape(-1, copula.dim)
    shape = (count,) * order
    result = np.full((len(rows), *shape), np.nan)
    inside = np.flatnonzero(np.all((rows > 0) & (rows < 1), axis=1))
    no_flips = [False] * copula.dim
    size = max(1, BLOCK_NUMBERS // max(count**order, copula.dim))
    for first in range(0, len(inside), size):
        block = inside[first : first + size]
        found = copula.family.log_derivatives(copula.theta, rows[block].T, no_flips, order)
        result[block] = found.score if order == 1 else found.hessian
    return result.reshape(points.shape[:-1] + shape)
