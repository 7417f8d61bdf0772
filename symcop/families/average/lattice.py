"""Evenly spread points, without the half second that importing SciPy's takes."""

import numpy as np

ITERATIONS = 40
"""Each shrinks the error by a factor of 3 or more, so these reach the precision of a double."""


def lattice(count: int, dim: int, start: int = 0) -> np.ndarray:
    """Rows `start` on of an additive recurrence in the open unit cube, whose steps generalise the golden ratio."""
    ratio = 2.0
    for _ in range(ITERATIONS):  # to the root of x^(dim + 1) = 1 + x
        ratio = (1 + ratio) ** (1 / (dim + 1))
    steps = ratio ** -np.arange(1.0, dim + 1)
    return (0.5 + np.arange(start + 1, start + count + 1)[:, None] * steps) % 1
