"""Sums over all pairs of observations, in tiles that keep memory bounded."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..core.extension import compiled_core

TILE = 2**15
"""A tile holds so many numbers, and then stays in the processor's cache."""

TILE_ROWS = 64
"""Few rows waste little on the diagonal, where a symmetric matrix is computed whole."""

LEAST_EXPONENT = -80.0
"""Single precision underflows soon after, where exp is many times slower."""


class _Tile(NamedTuple):
    """A part of the n x n matrices of some replicates, and how many `times` its sum counts."""

    replicates: slice
    rows: slice
    columns: slice
    times: int


def _column_spans(rows: slice, n: int, width: int, symmetric: bool) -> list[tuple[slice, int]]:
    """The columns that go with these rows, and how often each span counts."""
    if not symmetric:
        return [(slice(first, first + width), 1) for first in range(0, n, width)]
    above_diagonal = [(slice(first, first + width), 2) for first in range(rows.stop, n, width)]
    return [(rows, 1), *above_diagonal]


def _tiles(replicates: int, n: int, symmetric: bool) -> Iterator[_Tile]:
    """Tiles that cover the matrices. Of a symmetric matrix, one triangle is left out and the other counts twice."""
    height = min(n, TILE_ROWS)
    width = min(n, TILE // height)
    for first in range(0, n, height):
        rows = slice(first, first + height)
        for columns, times in _column_spans(rows, n, width, symmetric):
            column_count = min(columns.stop, n) - columns.start
            group = max(1, TILE // (height * column_count))
            for start in range(0, replicates, group):
                yield _Tile(slice(start, start + group), rows, columns, times)


def minimum_products(x: np.ndarray) -> np.ndarray:
    """The sum over i and k of the product over j of min(x_ji, x_jk), by replicate."""
    total = np.zeros(x.shape[1])
    if core := compiled_core():
        core.minimum_products(x.shape, np.ascontiguousarray(x, dtype=float), total)
        return total
    for group, rows, columns, times in _tiles(x.shape[1], x.shape[2], symmetric=True):
        left = x[:, group, rows, None]
        right = x[:, group, None, columns]
        product = np.minimum(left[0], right[0])
        factor = np.empty_like(product)
        with np.errstate(under="ignore"):
            for a, b in zip(left[1:], right[1:]):
                product *= np.minimum(a, b, out=factor)
        total[group] += times * product.sum((1, 2))
    return total


def gaussian_kernel_mean(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The mean over i and k of exp(-|x_i - y_k|^2 / 2). The exponent is one matrix product.

    For a block of replicates, exp runs in single precision: four times as fast, and ample to rank them.
    """
    precision = np.float32 if x.shape[1] > 1 else np.float64
    ones = np.ones((1, *x.shape[1:]))
    # (x, -|x|^2 / 2, 1) . (y, 1, -|y|^2 / 2) = -|x - y|^2 / 2
    left = np.concatenate([x, -(x * x).sum(0, keepdims=True) / 2, ones]).transpose(1, 2, 0).copy()
    right = np.concatenate([y, ones, -(y * y).sum(0, keepdims=True) / 2]).swapaxes(0, 1)
    total = np.zeros(x.shape[1])
    for group, rows, columns, times in _tiles(x.shape[1], x.shape[2], symmetric=x is y):
        exponents = (left[group, rows] @ right[group, :, columns]).astype(precision, copy=False)
        np.maximum(exponents, LEAST_EXPONENT, out=exponents)
        total[group] += times * np.exp(exponents, out=exponents).sum((1, 2))
    return total / x.shape[2] ** 2
