"""`score` and `hessian`: derivatives of a log-density in the parameters, each within `TOLERANCE` or refused."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.cube import as_cube_array
from ..support.checks import NotApplicable

TOLERANCE = 5e-9
"""Half of the 1e-8 that symcop promises, of the larger of 1 and the derivative."""
BLOCK_NUMBERS = 2**20
"""Results at a time, so that the work on many points takes little more memory than its result."""


class Derivatives(NamedTuple):
    """By point, along the first axis. Outside the support the log is -inf, and its derivatives are NaN."""

    log: np.ndarray
    score: np.ndarray
    hessian: np.ndarray | None

    @classmethod
    def unpacked(cls, results: np.ndarray, count: int) -> Derivatives:
        """From rows of the log, the `count` slopes and, if there are more, the lower triangle of the Hessian."""
        log, slopes, triangle = results[0], results[1 : count + 1], results[count + 1 :]
        return cls(log, np.moveaxis(slopes, 0, -1), symmetric(triangle, count) if len(triangle) else None)


def symmetric(triangle: np.ndarray, count: int) -> np.ndarray:
    """From the lower triangle along the first axis, to matrices along the last two."""
    row, column = np.indices((count, count))
    larger = np.maximum(row, column)
    return np.moveaxis(triangle, 0, -1)[..., larger * (larger + 1) // 2 + np.minimum(row, column)]


class _Differentiable(Protocol):
    @property
    def name(self) -> str: ...

    def log_derivatives(self, theta: np.ndarray, u: np.ndarray, flips: Sequence[bool], order: int) -> Derivatives: ...


class _Member(Protocol):
    dim: int
    theta: np.ndarray

    @property
    def family(self) -> _Differentiable: ...


def _derivative(copula: _Member, u: ArrayLike, order: int) -> np.ndarray:
    points, count = as_cube_array(u, copula.dim), len(copula.theta)
    if not count:
        raise NotApplicable(f"{copula.family.name} has no parameters, so it has no score or Hessian")
    rows = points.reshape(-1, copula.dim)
    result = np.full((len(rows), *[count] * order), np.nan)
    inside = np.flatnonzero(np.all((rows > 0) & (rows < 1), axis=1))
    size = max(1, BLOCK_NUMBERS // max(count**order, copula.dim))
    for first in range(0, len(inside), size):
        own = inside[first : first + size]
        result[own] = copula.family.log_derivatives(copula.theta, rows[own].T, [False] * copula.dim, order)[order]
    return result.reshape(points.shape[:-1] + result.shape[1:])


def score(copula: _Member, u: ArrayLike) -> np.ndarray:
    return _derivative(copula, u, 1)


def hessian(copula: _Member, u: ArrayLike) -> np.ndarray:
    return _derivative(copula, u, 2)
