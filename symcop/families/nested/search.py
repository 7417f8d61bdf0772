"""Finding the tree: cluster the columns on Kendall's tau, then merge the nodes that the data cannot tell apart."""

from __future__ import annotations

import math

import numpy as np

from ...copulas.family import Family
from ...copulas.observations import Observations
from ...copulas.open_family import OpenFamily
from ...copulas.parametrisation import Structure
from ...support.checks import NotApplicable
from ..archimedean.family import ArchimedeanFamily
from .family import NestedFamily, cross_pairs
from .tree import NO_PARAMETERS, TreeNode

MOST_NODES = 12
"""A tree that is found has at most this many nodes, since the cost of its fit grows as the square of their number."""

MOST_PARTNERS = 3000
"""Each row is compared with at most this many others."""

MOST_CONCORDANCES = 2**25
"""Rows are skipped to keep the array of concordances to this many numbers."""

LEAST_STANDARD_ERROR = 1e-9
"""It keeps a score finite where every row gives the same difference."""


def _concordances(u: np.ndarray) -> np.ndarray:
    """By (row, column, column): the mean sign of that row's concordance with the others. Its mean over rows is tau."""
    n, dim = u.shape
    rows = u[:: math.ceil(n * dim**2 / MOST_CONCORDANCES)].astype(np.float32)
    partners = u[:: math.ceil(n / MOST_PARTNERS)].T.astype(np.float32)
    totals = np.empty((len(rows), dim, dim), np.float32)
    for total, row in zip(totals, rows):
        signs = np.sign(partners - row[:, None])
        np.matmul(signs, signs.T, out=total)
    return totals / partners.shape[1]


def _clustered(taus: np.ndarray, family: ArchimedeanFamily) -> TreeNode:
    """The binary tree of average linkage, with 1 - tau as the distance."""
    from scipy.cluster.hierarchy import linkage

    distances = 1 - taus[np.triu_indices(len(taus), 1)]
    clusters: list[int | TreeNode] = list(range(len(taus)))
    for first, second, _, _ in linkage(distances, "average"):
        joined = (clusters[int(first)], clusters[int(second)])
        clusters.append(TreeNode(family, NO_PARAMETERS, joined))
    assert isinstance(clusters[-1], TreeNode)
    return clusters[-1]


def _tidied(node: TreeNode, dissolving: TreeNode | None = None) -> TreeNode:
    """The tree with columns before children, each in the order of their numbers.

    The node `dissolving` is merged into its parent.
    """
    columns = list(node.columns)
    children = []
    for child in node.children:
        if child is dissolving:
            columns += child.columns
            children += child.children
        else:
            children.append(child)
    children = [_tidied(child, dissolving) for child in children]
    children.sort(key=lambda child: min(child.leaves))
    return TreeNode(node.family, node.theta, (*sorted(columns), *children))


def _scores(root: TreeNode, concordances: np.ndarray) -> dict[TreeNode, float]:
    """For each node below the root, by how many standard errors its tau exceeds its parent's."""
    by_row = {node: concordances[:, *cross_pairs(node)].mean(1) for node in root.nodes()}
    scores = {}
    for parent in root.nodes():
        for child in parent.children:
            gaps = by_row[child] - by_row[parent]
            standard_error = 2 * gaps.std() / len(gaps) ** 0.5  # of a U-statistic in pairs of rows
            is_positive = by_row[child].mean() > 0  # no node can have negative dependence
            scores[child] = gaps.mean() / (standard_error + LEAST_STANDARD_ERROR) if is_positive else 0.0
    return scores


def find_tree(u: np.ndarray, family: ArchimedeanFamily) -> TreeNode:
    """The weakest node is merged into its parent, again and again, until each that is left has a high enough score.

    BIC asks for a squared score of log n. Another 2 log d allows for the node being the closest of many pairs.
    """
    n, dim = u.shape
    needed = np.sqrt(np.log(n) + 2 * np.log(dim))
    concordances = _concordances(u)
    root = _clustered(concordances.mean(0), family)
    while root.children:
        scores = _scores(root, concordances)
        weakest = min(scores, key=scores.__getitem__)
        count = len(scores) + 1
        if scores[weakest] > needed and count <= MOST_NODES:
            break
        root = _tidied(root, dissolving=weakest)
    return _tidied(root)


class TreeSearch(OpenFamily):
    """A nested family whose tree is yet to be found from the data."""

    def __init__(self, family: Family):
        if not isinstance(family, ArchimedeanFamily) or len(family.parameters) != len(family.held) + 1:
            raise NotApplicable(
                "a tree can be found from the data only for an unrotated Archimedean family with one free parameter, "
                f"and {family.name} is not one; hold its other parameters with fix(), or write the tree with nested()"
            )
        self.family = family
        self.base_name = f"nested-{family.name}"

    def structure(self) -> Structure:
        return {"kind": "tree search", "of": self.family.to_dict()}

    def specified(self, observations: Observations) -> tuple[Family, None]:
        return NestedFamily(find_tree(observations.u, self.family), self.base_name), None
