"""A tree as people read it: its short name, a node in a message, and the outline of a fit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ...copulas.distribution import format_params
from ...support.text import listed
from .tree import TreeNode

MOST_COLUMNS_NAMED = 8
"""A message about a node names this many of its columns, and counts the rest."""


def label(node: TreeNode) -> str:
    """As in gumbel[0 gumbel[1 2]]."""
    items = (label(item) if isinstance(item, TreeNode) else str(item) for item in node.items)
    return f"{node.family.base_name}[{' '.join(items)}]"


def described(node: TreeNode) -> str:
    """As in "gumbel(theta=2) over columns 1 and 2"."""
    params = format_params(node.family.named(node.theta[0], 2))
    columns = [str(column) for column in node.leaves[:MOST_COLUMNS_NAMED]]
    if len(node.leaves) > MOST_COLUMNS_NAMED:
        columns.append(f"{len(node.leaves) - MOST_COLUMNS_NAMED} more")
    return f"{node.family.base_name}({params}) over columns {listed(columns)}"


def outline_lines(node: TreeNode, errors: TreeNode, names: Sequence[str], depth: int = 0) -> Iterator[str]:
    """A line for each node. `errors` is the same tree, with standard errors in place of parameters."""
    words = [node.family.base_name]
    for name, value, error in zip(node.family.parameters, node.theta[0], errors.theta[0]):
        words.append(f"{name} = {value:.4g} ± {error:.2g}" if error > 0 else f"{name} = {value:.4g}")
    tau = node.family.model(node.theta, 2, relaxed=True).rough_tau()[0]
    words.append(f"tau {tau:.2f}")
    line = "| " * depth + ", ".join(words)
    if node.columns:
        line += ": " + ", ".join(names[column] for column in node.columns)
    yield line
    for child, child_errors in zip(node.children, errors.children):
        yield from outline_lines(child, child_errors, names, depth + 1)
