"""Finding the tree: cluster on Kendall's tau, then merge the nodes that the data cannot tell apart."""

from __future__ import annotations

import numpy as np

from ...copulas.family import Family
from ...copulas.observations import Observations
from ...copulas.open_family import OpenFamily
from ...copulas.parametrisation import Structure
from ...support.checks import NotApplicable
from ..archimedean.family import ArchimedeanFamily
from .family import NestedFamily, cross_pairs
from .tree import Node

MOST_NODES = 12
"""A Newton step takes a likelihood for each pair of them."""

MOST_PARTNERS = 3000


def _concordances(u: np.ndarray) -> np.ndarray:
    """By (row, column, column): the mean sign of concordance with the other rows. Its mean is tau."""
    step = -(-len(u) // MOST_PARTNERS)
    rows, others = u[:: -(-len(u) * u.shape[1] ** 2 // 2**25)].astype(np.float32), u[::step].T.astype(np.float32)
    found = np.empty((len(rows), len(others), len(others)), np.float32)
    for own, row in zip(found, rows):
        signs = np.sign(others - row[:, None])
        np.matmul(signs, signs.T, out=own)
    return found / others.shape[1]


def _clustered(taus: np.ndarray, family: ArchimedeanFamily) -> Node:
    from scipy.cluster.hierarchy import linkage

    items: list[int | Node] = list(range(len(taus)))
    for first, second, _, _ in linkage(1 - taus[np.triu_indices(len(taus), 1)], "average"):
        items.append(Node(family, np.empty((0, 0)), (items[int(first)], items[int(second)])))
    assert isinstance(items[-1], Node)
    return items[-1]


def _merged(node: Node, merging: Node | None) -> Node:
    """With the items of `merging` handed to its parent; columns come first, and all in the order of their numbers."""
    items = [x for item in node.items for x in (item.items if isinstance(item, Node) and item is merging else [item])]
    children = sorted((_merged(x, merging) for x in items if isinstance(x, Node)), key=lambda child: min(child.leaves))
    return Node(node.family, node.theta, (*sorted(x for x in items if isinstance(x, int)), *children))


def find_tree(u: np.ndarray, family: ArchimedeanFamily) -> Node:
    """A child stays if its tau exceeds its parent's by more standard errors than BIC asks, and a little more for
    having been picked as the closest of many pairs."""
    by_row = _concordances(u)
    root, needed = _clustered(by_row.mean(0), family), np.sqrt(np.log(len(u)) + 2 * np.log(u.shape[1]))
    while root.children:
        means = {node: by_row[:, *cross_pairs(node)].mean(1) for node in root.nodes()}
        gaps = {child: means[child] - means[node] for node in means for child in node.children}
        scores = {child: gap.mean() / (2 * gap.std() / len(gap) ** 0.5 + 1e-9) for child, gap in gaps.items()}
        scores |= {child: 0.0 for child in gaps if means[child].mean() <= 0}  # no node can be negative
        weakest = min(scores, key=lambda child: scores[child])
        if scores[weakest] > needed and len(means) <= MOST_NODES:
            break
        root = _merged(root, weakest)
    return _merged(root, None)


class TreeSearch(OpenFamily):
    def __init__(self, family: Family):
        if not isinstance(family, ArchimedeanFamily) or len(family.parameters) != len(family.held) + 1:
            raise NotApplicable(
                f"a tree is found for an unrotated Archimedean family with one free parameter, and {family.name} is "
                "not one; hold its other parameters, or write the tree with nested()"
            )
        self.family, self.base_name = family, f"nested-{family.name}"

    def structure(self) -> Structure:
        return {"kind": "tree search", "of": self.family.to_dict()}

    def specified(self, observations: Observations) -> tuple[Family, None]:
        u = observations.u
        return NestedFamily(find_tree(u, self.family), self.base_name), None
