"""From users' arrays of shape (..., d) to blocks of interior points, and the rules for the edges."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .points import Points

BLOCK = 2**17
"""Numbers in a block: enough to hide the interpreter's share, and few enough to stay in cache."""

# Once it has freed a large block, glibc keeps smaller ones in the process. Otherwise every
# temporary array is mapped afresh, and its page faults cost more than its arithmetic.
np.empty(3 * 2**20)

EDGE = 2.0**-53

Values: TypeAlias = np.ndarray
"""One for each point. For a single point it is a NumPy float, which acts as an array of no dimensions."""

OnPoints = Callable[[Points], np.ndarray]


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
            f"pass an array of shape (..., {dim}), with one point a row"
        )
    return array


def in_blocks(function: OnPoints, u: np.ndarray, edges: Callable[..., np.ndarray]) -> Any:
    """Apply `function` to (..., d) points. A block with a point off the open cube goes through `edges`."""
    dim = u.shape[-1]
    rows = u.reshape(-1, dim)
    size = max(BLOCK // (dim + 2), 1024)
    result = np.empty(0)
    for first in range(0, max(len(rows), 1), size):
        block = np.ascontiguousarray(rows[first : first + size].T)[:, None] if len(rows) else np.full((dim, 1, 1), 0.5)
        interior = block.min() > 0 and block.max() < 1
        values = (function(Points(block)) if interior else edges(function, block))[..., 0, :].T
        if first == 0:
            result = np.empty((len(rows), *values.shape[1:]))
        result[first : first + size] = values[: len(rows)]
    return result.reshape(u.shape[:-1] + result.shape[1:])[()]


def density_edges(function: OnPoints, block: np.ndarray) -> np.ndarray:
    """A log-density is -inf off the open cube."""
    inside = np.all((block > 0) & (block < 1), axis=0)
    log = np.where(inside, function(Points(np.where(inside, block, 0.5))), -np.inf)
    return np.where(np.isnan(block).any(0), np.nan, log)


def cdf_edges(function: OnPoints, block: np.ndarray) -> np.ndarray:
    """Coordinates are clipped to [0, 1]; with all but one at 1, the value is that one."""
    clipped = np.clip(block, 0, 1)
    trivial = ~np.all(clipped > 0, axis=0) | ((clipped < 1).sum(0) <= 1)
    return np.where(trivial, clipped.min(0), function(Points(np.where(trivial, 0.5, clipped))))


def nearest_edges(function: OnPoints, block: np.ndarray) -> np.ndarray:
    """0 and 1 are read as the nearest points that doubles resolve at both ends; beyond them is an error."""
    if np.any((block < 0) | (block > 1)):
        raise ValueError("values must lie in [0, 1]; turn raw data into ranks with pseudo_obs first")
    missing = np.isnan(block).any(0)
    inner = np.where(missing, 0.5, np.where(block == 0, EDGE, np.minimum(block, 1 - EDGE)))
    return np.where(missing, np.nan, function(Points(inner)))


def conditional_edges(function: OnPoints, block: np.ndarray) -> np.ndarray:
    """As `nearest_edges`, but a conditional distribution function maps 0 to 0 and 1 to 1."""
    result = nearest_edges(function, block)
    return np.where(((block == 0) | (block == 1)) & ~np.isnan(result), block, result)
