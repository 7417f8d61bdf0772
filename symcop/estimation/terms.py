"""A likelihood as sums of a family's expression: over the rows, or with intervals over the cells of each pair."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..copulas import programs
from ..copulas.coordinates import Coordinate, form_of
from ..copulas.expression import Expression, Point, Positions, Theta
from ..core.graph import Node
from ..core.rows import Column, Rows, flat
from ..data.intervals import LEAST_DIFFERENCE, PairCells
from ..data.ranks import Batch

LOW, HIGH, MIDDLE = 0, 2, 4
"""A cell has six coordinates: its two lower ends from this slot on, its upper ends, and its middle."""


class Term(NamedTuple):
    """Each sample has up to `width` rows, of `slots` coordinates each."""

    question: programs.Question
    slots: int
    rows: Rows
    width: int


@dataclass(frozen=True)
class Group:
    """The terms that share an expression, whose parameters lie at `positions` among the family's.

    With intervals they serve the `pairs` of columns, and `places` finds each pair's rows among the terms' own.
    """

    expression: Expression
    positions: Positions
    terms: list[Term]
    pairs: int = 1
    places: np.ndarray | None = None


def _end(point: Point, slot: int) -> tuple[Coordinate, Node, Node]:
    """The coordinate, which stands at 1/2 if the end is 0 or 1; whether it is inside; and the end itself."""
    xp = point[slot].graph
    return point[slot], xp.column((slot, "inside")), xp.column((slot, "end"))


def _one_interval(expression: Expression, point: Point, theta: Theta, wide: int) -> list[Node]:
    xp, exact = point[0].graph, point[LOW + 1 - wide]
    ordered = expression.pair(1 - wide, wide)[0]
    laws, rests, ends = [], [], []
    for other, inside, end in (_end(point, LOW + wide), _end(point, HIGH + wide)):
        law, rest = ordered.conditional([exact, other], theta)
        laws.append(xp.where(inside, law, end))
        rests.append(xp.where(inside, rest, 1 - end))
        ends.append(end)
    mass = xp.where(laws[0] - rests[1], rests[0] - rests[1], laws[1] - laws[0])
    return [xp.positive_log(mass / (ends[1] - ends[0]))]


def _first_wide(expression: Expression, point: Point, theta: Theta) -> list[Node]:
    return _one_interval(expression, point, theta, 0)


def _second_wide(expression: Expression, point: Point, theta: Theta) -> list[Node]:
    return _one_interval(expression, point, theta, 1)


def _both_wide(expression: Expression, point: Point, theta: Theta) -> list[Node]:
    xp = point[0].graph

    def corner(first_slot: int, second_slot: int) -> Node:
        first, first_inside, a = _end(point, first_slot)
        second, second_inside, b = _end(point, second_slot + 1)
        return xp.where(first_inside * second_inside, expression.cdf([first, second], theta), a * b)

    mass = (corner(HIGH, HIGH) - corner(HIGH, LOW)) - (corner(LOW, HIGH) - corner(LOW, LOW))
    first, second = (_end(point, HIGH + k)[2] - _end(point, LOW + k)[2] for k in (0, 1))
    at_middle = expression.log_density(point[MIDDLE:], theta)
    return [xp.where(LEAST_DIFFERENCE - mass, at_middle, xp.positive_log(mass / (first * second)))]


def _both_exact(expression: Expression, point: Point, theta: Theta) -> list[Node]:
    return programs.log_density(expression, point[:HIGH], theta)


_BY_WIDE = {
    (False, False): _both_exact,
    (True, False): _first_wide,
    (False, True): _second_wide,
    (True, True): _both_wide,
}


def _cell_column(ends: np.ndarray, label: tuple[int, str]) -> Column:
    slot, name = label
    values = ends[slot] if slot < MIDDLE else (ends[slot - MIDDLE + LOW] + ends[slot - MIDDLE + HIGH]) / 2
    inside = (values > 0) & (values < 1)
    if name in ("end", "inside"):
        return Column(flat(values if name == "end" else inside))
    return Column(form_of(np.where(inside, values, 0.5), name))


def _cell_terms(cells: PairCells, weights: np.ndarray) -> list[Term]:
    """`weights` go with the rows that the cells were found from."""
    widths = [ends.shape[2] for ends in cells.groups.values()]
    replicates = len(cells.slots)
    places = cells.slots + sum(widths) * np.arange(replicates)[:, None]
    counts = np.bincount(places.ravel(), np.tile(weights, replicates), replicates * sum(widths)).reshape(replicates, -1)
    terms = []
    for (wide, ends), own in zip(cells.groups.items(), np.split(counts, np.cumsum(widths), axis=1)):
        is_used = own > 0  # the rest is padding, at the end of each replicate
        offsets = np.append(0, np.cumsum(is_used.sum(1)))
        rows = Rows(partial(_cell_column, ends[:, is_used]), offsets, flat(own[is_used]))
        terms.append(Term(_BY_WIDE[wide], MIDDLE + 2, rows, own.shape[1]))
    return terms


def groups_of(expression: Expression, batch: Batch) -> list[Group]:
    """Each column is in d - 1 pairs, so a sum over pairs is divided by that."""
    if batch.intervals is None:
        term = Term(programs.log_density, batch.dim, batch.rows, batch.n)
        return [Group(expression, tuple(range(expression.size)), [term])]
    alike: dict[tuple[Expression, Positions], list[tuple[int, ...]]] = {}
    for pair in batch.intervals.pairs:
        alike.setdefault(expression.pair(*pair), []).append(pair)
    weights = (np.ones(batch.n) if batch.weights is None else batch.weights) / (batch.dim - 1)
    groups = []
    for (own, positions), pairs in alike.items():
        cells = batch.intervals.cells(tuple(pairs))
        if tuple(pairs) not in batch.terms:
            batch.terms[tuple(pairs)] = _cell_terms(cells, np.tile(weights, len(pairs)))
        groups.append(Group(own, positions, batch.terms[tuple(pairs)], len(pairs), cells.slots))
    return groups
