"""Finding a vine tree by tree: which pairs to join, and each pair's family by AIC (Dissmann et al. 2013).

The nodes of the first tree are the columns, and those of each later tree are the pairs of the tree before.
For a regular vine on discrete columns the library does all this itself, unless the weights of the rows are counts.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...copulas.observations import Observations
from .library_data import has_intervals, library_rows, library_weights, variable_types
from .pair_fits import best_pair
from .pairs import clipped
from .shapes import SHAPES, Join

if TYPE_CHECKING:
    from pyvinecopulib import Bicop, Vinecop


@dataclass(frozen=True)
class _Node:
    """A column, or a pair of the tree before."""

    columns: frozenset[int]
    """All its columns: those that it joins, and those that it is given."""
    ends: dict[int, np.ndarray]
    """For each column that it joins, the high and the low end of that column's law given the rest, as two rows."""
    below: frozenset[int]
    """The places of the two nodes that it joins, in the tree before."""


class _Edge(NamedTuple):
    given: list[int]
    copula: Bicop


_Tree = dict[tuple[int, int], _Edge]
"""The edges of one tree, keyed by the two columns that each joins, in the order of its copula."""


def _joined_columns(first: _Node, second: _Node) -> tuple[int, int]:
    """Each node has one column that the other lacks."""
    return min(first.columns - second.columns), min(second.columns - first.columns)


def _pair_rows(first: _Node, second: _Node) -> np.ndarray:
    """The data of the pair that would join two nodes: both high ends, then both low ends."""
    a, b = _joined_columns(first, second)
    return np.stack([first.ends[a], second.ends[b]], axis=1).reshape(4, -1).T


def _taus(nodes: list[_Node], weights: np.ndarray) -> np.ndarray:
    """Kendall's tau of each two nodes that may be joined, and NaN for the others.

    Any two columns may be joined, but two pairs only if they share a node.
    """
    from pyvinecopulib.utils import wdm

    taus = np.full((len(nodes), len(nodes)), np.nan)
    for (i, first), (j, second) in itertools.combinations(enumerate(nodes), 2):
        if len(first.columns) == 1 or first.below & second.below:
            rows = _pair_rows(first, second)
            tau = wdm(rows[:, 0].copy(), rows[:, 1].copy(), "tau", weights)
            taus[i, j] = taus[j, i] = np.nan_to_num(tau)
    return taus


def _ends_of_laws(copula: Bicop, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The high and low ends of the law of the pair's first column given its second, and the other way round."""
    if "d" not in copula.var_types:
        u = rows[:, :2]
        of_first = clipped(copula.hfunc2(u))
        of_second = clipped(copula.hfunc1(u))
        return np.array([of_first, of_first]), np.array([of_second, of_second])
    # The low end of a law is its value with that column's low end in place of the high one.
    first_lowered = rows[:, [2, 1, 2, 3]]
    second_lowered = rows[:, [0, 3, 2, 3]]
    of_first = np.array([copula.hfunc2(rows), copula.hfunc2(first_lowered)])
    of_second = np.array([copula.hfunc1(rows), copula.hfunc1(second_lowered)])
    return of_first, of_second


def _next_tree(nodes: list[_Node], shape: str, observations: Observations) -> tuple[_Tree, list[_Node]]:
    """The strongest tree of this shape on the nodes, and its edges as the nodes of the tree after it."""
    taus = _taus(nodes, library_weights(observations))
    strengths = np.nan_to_num(np.abs(taus), nan=-np.inf)
    joins: list[Join] = SHAPES[shape](strengths)
    tree = {}
    next_nodes = []
    for join in joins:
        first, second = (nodes[place] for place in join)
        joined = _joined_columns(first, second)
        rows = _pair_rows(first, second)
        copula = best_pair(rows, taus[join], observations)
        tree[joined] = _Edge(sorted(first.columns & second.columns), copula)
        ends = dict(zip(joined, _ends_of_laws(copula, rows)))
        next_nodes.append(_Node(first.columns | second.columns, ends, below=frozenset(join)))
    return tree, next_nodes


def _copula_of(tree: _Tree, first: int, second: int) -> Bicop:
    if (first, second) in tree:
        return tree[first, second].copula
    return tree[second, first].copula.flip()


def _assembled(dim: int, trees: list[_Tree]) -> Vinecop:
    """The library arranges the edges in its matrix, and wants the copulas in that order and direction."""
    import pyvinecopulib as pv

    def labelled(tree: _Tree) -> list[tuple[int, int, list[int]]]:
        return [(a + 1, b + 1, [j + 1 for j in edge.given]) for (a, b), edge in tree.items()]

    structure = pv.RVineStructure.from_trees(dim, [labelled(tree) for tree in trees])
    matrix = structure.matrix.astype(int) - 1
    copulas = []
    for level, tree in enumerate(trees):
        joined = [(matrix[dim - 1 - k, k], matrix[level, k]) for k in range(len(tree))]
        copulas.append([_copula_of(tree, first, second) for first, second in joined])
    return pv.Vinecop.from_structure(structure=structure, pair_copulas=copulas)


def _tree_by_tree(observations: Observations, shape: str, levels: int) -> Vinecop:
    ends = np.stack([observations.high.T, observations.low.T], axis=1)
    nodes = [_Node(frozenset({j}), {j: own}, below=frozenset()) for j, own in enumerate(ends)]
    trees = []
    for _ in range(levels):
        tree, nodes = _next_tree(nodes, shape, observations)
        trees.append(tree)
    return _assembled(len(ends), trees)


def _by_library(observations: Observations, levels: int) -> Vinecop:
    import pyvinecopulib as pv

    controls = pv.FitControlsVinecop(
        family_set=pv.families.parametric,
        selection_criterion="aic",
        trunc_lvl=levels,
        weights=library_weights(observations),
    )
    return pv.Vinecop.from_data(library_rows(observations), controls=controls, var_types=variable_types(observations))


def found_vine(observations: Observations, shape: str, trees: int | None) -> Vinecop:
    """The vine that is chosen for the data. `shape` is a key of `SHAPES`, and pairs beyond `trees` are independent."""
    most = observations.u.shape[1] - 1
    levels = min(trees or most, most)
    weights = observations.weights
    weights_are_counts = weights is not None and not np.any(weights % 1)
    if shape == "r" and has_intervals(observations) and not weights_are_counts:
        return _by_library(observations, levels)
    return _tree_by_tree(observations, shape, levels)
