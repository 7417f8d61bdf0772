"""Finding a vine tree by tree: which pairs to join, and each pair's family by AIC (Dissmann et al. 2013).

The library does this itself for a regular vine on discrete columns, unless their weights are counts.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...copulas.observations import Observations
from .graph import CLIP
from .pair_fits import best_pair, library_weights

if TYPE_CHECKING:
    from pyvinecopulib import Bicop, Vinecop

Join = tuple[int, int]
"""The places of two nodes of a tree."""


def variable_types(observations: Observations) -> list[str]:
    """To the library, a column with any interval is discrete. It takes the exact values among them as exact."""
    return ["d" if wide else "c" for wide in map(np.any, observations.low.T < observations.high.T)]


def library_rows(observations: Observations) -> np.ndarray:
    if "d" in variable_types(observations):
        return np.hstack([observations.high, observations.low])
    return observations.u


def _are_counts(weights: np.ndarray | None) -> bool:
    return weights is not None and not np.any(weights % 1)


@dataclass(frozen=True)
class _Node:
    """A pair of the tree below, or a column. `ends` has the high and low ends of each one's law, given the others."""

    columns: frozenset[int]
    ends: dict[int, np.ndarray]
    below: frozenset[int]
    """The places of the two nodes that it joined."""


def _joined_columns(first: _Node, second: _Node) -> tuple[int, int]:
    return min(first.columns - second.columns), min(second.columns - first.columns)


def _pair_rows(first: _Node, second: _Node) -> np.ndarray:
    """As the library takes them: both high ends, then both low ends."""
    a, b = _joined_columns(first, second)
    return np.stack([first.ends[a], second.ends[b]], axis=1).reshape(4, -1).T


def _taus(nodes: list[_Node], weights: np.ndarray) -> np.ndarray:
    """Of each two nodes that may be joined, and NaN for the others."""
    from pyvinecopulib.utils import wdm

    taus = np.full((len(nodes), len(nodes)), np.nan)
    for (i, first), (j, second) in itertools.combinations(enumerate(nodes), 2):
        if len(first.columns) == 1 or first.below & second.below:
            rows = _pair_rows(first, second)
            taus[i, j] = taus[j, i] = np.nan_to_num(wdm(rows[:, 0].copy(), rows[:, 1].copy(), "tau", weights))
    return taus


def _strongest_tree(strengths: np.ndarray) -> list[Join]:
    from scipy.sparse.csgraph import minimum_spanning_tree

    lengths = np.where(np.isfinite(strengths), 2 - strengths, 0)  # to SciPy, 0 is no edge
    first, second = minimum_spanning_tree(lengths).nonzero()
    return list(zip(first.tolist(), second.tolist()))


def _strongest_star(strengths: np.ndarray) -> list[Join]:
    root = int(np.where(np.isfinite(strengths), strengths, 0).sum(1).argmax())
    return [(other, root) for other in range(len(strengths)) if other != root]


def _improved_path(path: list[int], strength: Callable[[list[int]], float]) -> list[int]:
    """Reverse a stretch of the path for as long as that strengthens it."""
    while True:
        stretches = itertools.combinations(range(len(path) + 1), 2)
        best = max(([*path[:i], *path[i:j][::-1], *path[j:]] for i, j in stretches), key=strength)
        if strength(best) <= strength(path) + 1e-12:
            return path
        path = best


def _strongest_path(strengths: np.ndarray) -> list[Join]:
    """The best of the greedy paths from each node, improved. Above its first tree, a D-vine has no choice."""
    if np.isfinite(strengths).sum() == 2 * (len(strengths) - 1):
        return _strongest_tree(strengths)

    def strength(path: list[int]) -> float:
        return float(strengths[path[:-1], path[1:]].sum())

    paths = [[start] for start in range(len(strengths))]
    for path in paths:
        while len(path) < len(strengths):
            others = [node for node in range(len(strengths)) if node not in path]
            path.append(others[strengths[path[-1], others].argmax()])
    return list(itertools.pairwise(_improved_path(max(paths, key=strength), strength)))


SHAPES = {"r": _strongest_tree, "c": _strongest_star, "d": _strongest_path}


def _node_of(pair: Bicop, nodes: list[_Node], join: Join) -> _Node:
    first, second = (nodes[place] for place in join)
    a, b = _joined_columns(first, second)
    rows = _pair_rows(first, second)
    columns = first.columns | second.columns
    if "d" not in pair.var_types:
        laws = {a: pair.hfunc2(rows[:, :2]), b: pair.hfunc1(rows[:, :2])}
        return _Node(
            columns, {j: np.tile(law.clip(CLIP, 1 - CLIP), (2, 1)) for j, law in laws.items()}, frozenset(join)
        )
    # The low end of a law is its value with that column's low end in place of the high one.
    ends = {
        a: np.array([pair.hfunc2(rows[:, order]) for order in ([0, 1, 2, 3], [2, 1, 2, 3])]),
        b: np.array([pair.hfunc1(rows[:, order]) for order in ([0, 1, 2, 3], [0, 3, 2, 3])]),
    }
    return _Node(columns, ends, frozenset(join))


def _assembled(dim: int, trees: list[dict[tuple[int, int], tuple[list[int], Bicop]]]) -> Vinecop:
    """From each tree's given columns and copula, by the two columns that it joins."""
    import pyvinecopulib as pv

    edges = [[(a + 1, b + 1, [j + 1 for j in given]) for (a, b), (given, _) in tree.items()] for tree in trees]
    structure = pv.RVineStructure.from_trees(dim, edges)
    matrix = structure.matrix.astype(int) - 1
    pairs = []
    for level, tree in enumerate(trees):
        joined = [(matrix[dim - 1 - k, k], matrix[level, k]) for k in range(len(tree))]
        pairs.append([tree[a, b][1] if (a, b) in tree else tree[b, a][1].flip() for a, b in joined])
    return pv.Vinecop.from_structure(structure=structure, pair_copulas=pairs)


def _tree_by_tree(observations: Observations, shape: str, levels: int) -> Vinecop:
    weights = library_weights(observations)
    ends = np.stack([observations.high.T, observations.low.T], axis=1)
    nodes = [_Node(frozenset({j}), {j: own}, frozenset()) for j, own in enumerate(ends)]
    trees = []
    for _ in range(levels):
        tree = {}
        above = []
        taus = _taus(nodes, weights)
        for join in SHAPES[shape](np.nan_to_num(np.abs(taus), nan=-np.inf)):
            first, second = (nodes[place] for place in join)
            pair = best_pair(_pair_rows(first, second), taus[join], observations)
            tree[_joined_columns(first, second)] = (sorted(first.columns & second.columns), pair)
            above.append(_node_of(pair, nodes, join))
        trees.append(tree)
        nodes = above
    return _assembled(len(ends), trees)


def found_vine(observations: Observations, shape: str, trees: int | None) -> Vinecop:
    """`shape` is a key of `SHAPES`. Pairs beyond the first `trees` are independent."""
    import pyvinecopulib as pv

    most = observations.u.shape[1] - 1
    levels = min(trees or most, most)
    if shape != "r" or _are_counts(observations.weights) or "d" not in variable_types(observations):
        return _tree_by_tree(observations, shape, levels)
    controls = pv.FitControlsVinecop(
        family_set=pv.families.parametric,
        selection_criterion="aic",
        trunc_lvl=levels,
        weights=library_weights(observations),
    )
    return pv.Vinecop.from_data(library_rows(observations), controls=controls, var_types=variable_types(observations))
