"""The strongest tree of each shape, where a tree's strength is the sum of |tau| over its edges.

`strengths` is a symmetric matrix, with -inf for two nodes that may not be joined.
"""

from __future__ import annotations

import itertools
from functools import partial

import numpy as np

Join = tuple[int, int]
"""The places of two nodes of a tree."""

LEAST_GAIN = 1e-12
"""A path that is stronger by less may only have been summed in another order."""


def _strongest_tree(strengths: np.ndarray) -> list[Join]:
    from scipy.sparse.csgraph import minimum_spanning_tree

    lengths = np.where(np.isfinite(strengths), 2 - strengths, 0)  # to SciPy, 0 is no edge
    first, second = minimum_spanning_tree(lengths).nonzero()
    return list(zip(first.tolist(), second.tolist()))


def _strongest_star(strengths: np.ndarray) -> list[Join]:
    totals = np.where(np.isfinite(strengths), strengths, 0).sum(1)
    centre = int(totals.argmax())
    return [(other, centre) for other in range(len(strengths)) if other != centre]


def _strength_of(strengths: np.ndarray, path: list[int]) -> float:
    return float(strengths[path[:-1], path[1:]].sum())


def _greedy_path(strengths: np.ndarray, start: int) -> list[int]:
    """A path from `start` that always goes on to the strongest neighbour that it has not visited."""
    path = [start]
    while len(path) < len(strengths):
        others = [node for node in range(len(strengths)) if node not in path]
        path.append(others[strengths[path[-1], others].argmax()])
    return path


def _improved_path(strengths: np.ndarray, path: list[int]) -> list[int]:
    """Reverse a stretch of the path for as long as that strengthens it."""
    strength = partial(_strength_of, strengths)
    while True:
        stretches = itertools.combinations(range(len(path) + 1), 2)
        variants = (path[:start] + path[start:stop][::-1] + path[stop:] for start, stop in stretches)
        best = max(variants, key=strength)
        if strength(best) <= strength(path) + LEAST_GAIN:
            return path
        path = best


def _strongest_path(strengths: np.ndarray) -> list[Join]:
    """The best of the greedy paths from each node, improved. Above its first tree, a D-vine has no choice."""
    count = len(strengths)
    allowed_joins = np.isfinite(strengths).sum() // 2
    if allowed_joins == count - 1:
        return _strongest_tree(strengths)
    paths = (_greedy_path(strengths, start) for start in range(count))
    best = max(paths, key=partial(_strength_of, strengths))
    return list(itertools.pairwise(_improved_path(strengths, best)))


SHAPES = {"r": _strongest_tree, "c": _strongest_star, "d": _strongest_path}
"""The search for each shape: a regular vine, a C-vine and a D-vine."""
