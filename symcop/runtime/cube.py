"""From users' arrays of shape (..., d) to blocks of interior points, and the rules for the edges of the cube."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .points import Points

BLOCK = 2**17
"""The numbers in a block: enough to hide the interpreter's share of the time, and few enough to stay in cache."""

_LEAST_BLOCK_ROWS = 1024
"""In high dimensions a block grows beyond that size, so that the cost of each call is still shared by many points."""

# Once it has freed a large block, glibc keeps smaller ones in the process. Otherwise every
# temporary array is mapped afresh, and its page faults cost more than its arithmetic.
np.empty(3 * 2**20)

EDGE = 2.0**-53
"""The least distance from an end of (0, 1) that doubles can show at both ends."""

_STAND_IN = 0.5
"""The coordinate that is evaluated in place of one that cannot be. Its result is thrown away."""

Values: TypeAlias = np.ndarray
"""One value for each point. For a single point it is a NumPy float, which acts as an array of no dimensions."""

OnPoints = Callable[[Points], np.ndarray]
"""A function of interior points. Its result is (replicate, observation), or has a first axis of coordinates too."""

EdgeRule = Callable[[OnPoints, np.ndarray], np.ndarray]
"""Applies such a function to a block in which some coordinates are 0, 1, NaN or outside the cube."""


def as_real_array(values: Any, name: str) -> np.ndarray:
    try:
        if not np.iscomplexobj(values):
            return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{name} must be a rectangular array of real numbers")


def as_cube_array(u: ArrayLike, dim: int) -> np.ndarray:
    array = as_real_array(u, "u")
    if array.ndim == 0 or array.shape[-1] != dim:
        raise ValueError(
            f"u has shape {array.shape}, but this copula has dimension {dim}; "
            f"pass an array of shape (..., {dim}), with one point in each row"
        )
    return array


def in_blocks(function: OnPoints, u: np.ndarray, edges: EdgeRule) -> Any:
    """Apply `function` to (..., d) points. A block with a point off the open cube goes through `edges`."""
    dim = u.shape[-1]
    rows = u.reshape(-1, dim)
    count = len(rows)
    if not count:  # one point is evaluated all the same, to learn the shape of a result
        rows = np.full((1, dim), _STAND_IN)
    size = max(BLOCK // (dim + 2), _LEAST_BLOCK_ROWS)
    result = np.empty(0)
    for first in range(0, len(rows), size):
        block = np.ascontiguousarray(rows[first : first + size].T)[:, None]
        is_interior = block.min() > 0 and block.max() < 1
        found = function(Points(block)) if is_interior else edges(function, block)
        by_point = found[..., 0, :].T
        if first == 0:
            result = np.empty((count, *by_point.shape[1:]))
        result[first : first + size] = by_point[:count]
    return result.reshape(u.shape[:-1] + result.shape[1:])[()]


def density_edges(function: OnPoints, block: np.ndarray) -> np.ndarray:
    """A log-density is -inf off the open cube."""
    inside = np.all((block > 0) & (block < 1), axis=0)
    log = function(Points(np.where(inside, block, _STAND_IN)))
    log = np.where(inside, log, -np.inf)
    return np.where(np.isnan(block).any(0), np.nan, log)


def cdf_edges(function: OnPoints, block: np.ndarray) -> np.ndarray:
    """Coordinates are clipped to [0, 1]. If one is 0, or all but one are 1, the cdf is the smallest of them."""
    clipped = np.clip(block, 0, 1)
    has_zero_or_nan = ~np.all(clipped > 0, axis=0)
    is_trivial = has_zero_or_nan | ((clipped < 1).sum(0) <= 1)
    values = function(Points(np.where(is_trivial, _STAND_IN, clipped)))
    return np.where(is_trivial, clipped.min(0), values)


def nearest_edges(function: OnPoints, block: np.ndarray) -> np.ndarray:
    """0 is read as `EDGE` and 1 as 1 - `EDGE`. A coordinate outside [0, 1] is an error."""
    if np.any((block < 0) | (block > 1)):
        raise ValueError("values must lie in [0, 1]; turn raw data into ranks with pseudo_obs first")
    missing = np.isnan(block).any(0)
    inner = np.where(block == 0, EDGE, np.minimum(block, 1 - EDGE))
    values = function(Points(np.where(missing, _STAND_IN, inner)))
    return np.where(missing, np.nan, values)


def conditional_edges(function: OnPoints, block: np.ndarray) -> np.ndarray:
    """As `nearest_edges`, but a conditional distribution function maps 0 to 0 and 1 to 1."""
    result = nearest_edges(function, block)
    is_on_edge = (block == 0) | (block == 1)
    return np.where(is_on_edge & ~np.isnan(result), block, result)
