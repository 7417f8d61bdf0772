"""A coordinate of the cube in a graph, and the columns of data that stand behind it.

A formula needs a coordinate in several *forms*: u, v = 1 - u, their logs, and so on. A column of a program is labelled
(slot, form), where the *slot* is the number of the coordinate.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache, partial

import numpy as np
from scipy.special import ndtri

from ..core.graph import Graph, Node
from ..core.rows import Column, Rows, even_offsets, flat
from ..runtime.points import Points

MOST_KEPT_RANKS = 50_000
"""Beyond this, a table of ranks is cheap beside the work on it, and too large to keep."""

_FORMS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "u": lambda x: x,
    "v": lambda x: 1 - x,
    "log_u": np.log,
    "log_v": lambda x: np.log1p(-x),
    "log_log_u": lambda x: np.log(-np.log(x)),
    "log_log_v": lambda x: np.log(-np.log1p(-x)),
    "score": ndtri,
}
_MIRRORED = {"u": "v", "v": "u", "log_u": "log_v", "log_v": "log_u", "log_log_u": "log_log_v", "log_log_v": "log_log_u"}
"""For each form of 1 - u, the form of u that equals it."""


class Coordinate:
    """u, v = 1 - u, their logs and the normal score, each as a node. `form` makes one from its name."""

    def __init__(self, graph: Graph, form: Callable[[str], Node]):
        self.graph = graph
        self._form = form

    u = cached_property(lambda self: self._form("u"))
    v = cached_property(lambda self: self._form("v"))
    log_u = cached_property(lambda self: self._form("log_u"))
    log_v = cached_property(lambda self: self._form("log_v"))
    score = cached_property(lambda self: self._form("score"))

    @property
    def logit(self) -> Node:
        return self.log_u - self.log_v

    @cached_property
    def flipped(self) -> Coordinate:
        """The coordinate 1 - u, which loses no digits."""

        def mirrored(name: str) -> Node:
            return -self.score if name == "score" else getattr(self, _MIRRORED[name])

        return Coordinate(self.graph, mirrored)


def given_coordinate(xp: Graph, slot: int) -> Coordinate:
    """The coordinate in this slot of the data.

    A search meets the same rows many times, so it reads each form from a column. A checked program computes the forms
    from u, so that their errors are counted.
    """

    def read(name: str) -> Node:
        node = xp.column((slot, name))
        if name in ("log_u", "log_v"):  # `Graph.log` looks here, and then reads the log of this log too
            xp.memory["log", node] = xp.column((slot, f"log_{name}"))
        return node

    def computed(name: str) -> Node:
        u = xp.column((slot, "u"))
        return {"u": u, "v": 1 - u, "log_u": xp.log(u), "log_v": xp.log1p(-u)}[name]

    return Coordinate(xp, read if xp.rough else computed)


def at_logit(logit: Node) -> Coordinate:
    """The coordinate with this logit, as for the unknown of an equation."""
    xp = logit.graph
    odds = xp.exp(logit)
    v = 1 / (1 + odds)
    forms = {"u": odds * v, "v": v, "log_u": -xp.log1p(1 / odds), "log_v": -xp.log1p(odds)}
    return Coordinate(xp, forms.__getitem__)


def flipped_where(flips: Sequence[bool], point: Sequence[Coordinate]) -> list[Coordinate]:
    return [x.flipped if flip else x for flip, x in zip(flips, point)]


def form_of(values: np.ndarray, name: str) -> np.ndarray:
    """The named form of these values of u, as a flat array."""
    with np.errstate(all="ignore"):
        return flat(_FORMS[name](values))


@lru_cache(maxsize=4)
def _forms_of_ranks(n: int) -> dict[str, np.ndarray]:
    """The forms of the ranks, which all samples of n rows without ties share. Each is added when first needed."""
    ranks = np.arange(1, n + 1) / (n + 1)
    ranks.flags.writeable = False
    return {"u": ranks}


def plain_ranks(n: int) -> np.ndarray:
    """1 / (n + 1), ..., n / (n + 1). Points that use this very array share the tables of its forms."""
    return _forms_of_ranks(n)["u"] if n <= MOST_KEPT_RANKS else np.arange(1, n + 1) / (n + 1)


def _tables_of(points: Points) -> dict[str, np.ndarray]:
    n = len(points.values)
    is_shared = points.index is not None and n <= MOST_KEPT_RANKS and points.values is plain_ranks(n)
    return _forms_of_ranks(n) if is_shared else {}


def rows_of(points: Points, weights: np.ndarray | None = None) -> Rows:
    """The points as a program reads them, with each replicate as one sample."""
    _, replicates, n = points.shape
    column = partial(_column, points, _tables_of(points))
    if weights is not None:
        weights = flat(np.tile(weights, replicates))
    return Rows(column, even_offsets(replicates, n), weights)


def _column(points: Points, tables: dict[str, np.ndarray], label: tuple[int, str]) -> Column:
    """One form of one coordinate. Ranks take few values, so each form of them is a table with an index into it."""
    slot, name = label
    if points.flipped and name == "score":
        return Column(-form_of(points.values[slot], name))
    if points.flipped:
        name = _MIRRORED[name]
    if points.index is None:
        return Column(form_of(points.values[slot], name))
    if name not in tables:
        tables[name] = form_of(points.values, name)
    return Column(tables[name], np.ascontiguousarray(points.index[slot], dtype=np.intp).ravel())
