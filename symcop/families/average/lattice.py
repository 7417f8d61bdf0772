"""Evenly spread points. Sobol' points would serve, but `scipy.stats` takes half a second to import."""

import numpy as np

ITERATIONS = 40
"""Each shrinks the error by a factor of 3 or more, so these reach the precision of a double."""


def lattice(count: int, dim: int, start: int = 0) -> np.ndarray:
    """`count` points of the open unit cube, one a row, after skipping `start` of them.

    Each point is the one before plus a fixed step, modulo 1. The steps are powers of a generalised golden ratio.
    """
    ratio = 2.0
    for _ in range(ITERATIONS):  # to the root of x^(dim + 1) = 1 + x
        ratio = (1 + ratio) ** (1 / (dim + 1))
    steps = ratio ** -np.arange(1.0, dim + 1)
    numbers = np.arange(start + 1, start + count + 1)[:, None]
    return (0.5 + numbers * steps) % 1
