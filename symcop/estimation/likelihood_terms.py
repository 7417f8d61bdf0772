"""A likelihood laid out for the compiled core: which formula is summed over which rows.

With exact values that is the log-density, over all rows. With tied or censored values each pair of columns gives a
*cell*, whose two sides are each an exact value or an interval. Its term is the log of the copula's mean density on the
cell, so there are four formulas. Equal cells are computed once, and weighted by their count.
"""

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
CELL_SLOTS = 6
"""A cell is a point with six coordinates: its two lower ends, its two upper ends and its middle, from those slots."""


class RowSet(NamedTuple):
    """Rows that one formula serves. Each has `slots` coordinates, and no replicate has more than `most_rows`."""

    formula: programs.Question
    slots: int
    rows: Rows
    most_rows: int


@dataclass(frozen=True)
class TermGroup:
    """The terms that share an expression, whose parameters lie at `positions` among the family's.

    With intervals it serves so many `pairs` of columns. `cell_of_row` then has, for each replicate and each row of each
    pair, the place of that row's cell among the rows of all the `row_sets`.
    """

    expression: Expression
    positions: Positions
    row_sets: list[RowSet]
    pairs: int = 1
    cell_of_row: np.ndarray | None = None


class _End(NamedTuple):
    """One end of an interval. A formula may fail at 0 or 1, so there its `coordinate` is a harmless 1/2."""

    coordinate: Coordinate
    is_inside: Node
    value: Node

    @classmethod
    def of(cls, point: Point, slot: int) -> _End:
        graph = point[slot].graph
        return cls(point[slot], graph.column((slot, "inside")), graph.column((slot, "end")))


def _one_interval(expression: Expression, point: Point, theta: Theta, interval_side: int) -> list[Node]:
    """log((F(high) - F(low)) / (high - low)), where F is the law of the interval's column given the exact value."""
    graph = point[0].graph
    exact_side = 1 - interval_side
    exact_first, _ = expression.pair(exact_side, interval_side)
    low = _End.of(point, LOW + interval_side)
    high = _End.of(point, HIGH + interval_side)

    def chances_below_and_above(end: _End) -> tuple[Node, Node]:
        below, above = exact_first.conditional([point[LOW + exact_side], end.coordinate], theta)
        return graph.where(end.is_inside, below, end.value), graph.where(end.is_inside, above, 1 - end.value)

    below_low, above_low = chances_below_and_above(low)
    below_high, above_high = chances_below_and_above(high)
    # Both differences are the same mass. The one between the smaller chances keeps more digits.
    mass = graph.where(below_low - above_high, above_low - above_high, below_high - below_low)
    return [graph.positive_log(mass / (high.value - low.value))]


def _first_is_interval(expression: Expression, point: Point, theta: Theta) -> list[Node]:
    return _one_interval(expression, point, theta, interval_side=0)


def _second_is_interval(expression: Expression, point: Point, theta: Theta) -> list[Node]:
    return _one_interval(expression, point, theta, interval_side=1)


def _both_are_intervals(expression: Expression, point: Point, theta: Theta) -> list[Node]:
    """The log of a rectangle's mass over its area, or the density at its middle where that mass is lost in rounding."""
    graph = point[0].graph

    def cdf_at(first_slot: int, second_slot: int) -> Node:
        first = _End.of(point, first_slot)
        second = _End.of(point, second_slot + 1)
        is_inside = first.is_inside * second.is_inside
        inside = expression.cdf([first.coordinate, second.coordinate], theta)
        return graph.where(is_inside, inside, first.value * second.value)

    def length(side: int) -> Node:
        return _End.of(point, HIGH + side).value - _End.of(point, LOW + side).value

    mass = (cdf_at(HIGH, HIGH) - cdf_at(HIGH, LOW)) - (cdf_at(LOW, HIGH) - cdf_at(LOW, LOW))
    width, height = length(0), length(1)
    at_middle = expression.log_density(point[MIDDLE:], theta)
    return [graph.where(LEAST_DIFFERENCE - mass, at_middle, graph.positive_log(mass / (width * height)))]


def _both_are_exact(expression: Expression, point: Point, theta: Theta) -> list[Node]:
    return programs.log_density(expression, point[:HIGH], theta)


_CELL_FORMULAS = {
    (False, False): _both_are_exact,
    (True, False): _first_is_interval,
    (False, True): _second_is_interval,
    (True, True): _both_are_intervals,
}
"""The key says whether each side of the cell is an interval."""


def _cell_column(ends: np.ndarray, label: tuple[int, str]) -> Column:
    """The column of numbers that a program asks for by this label. `ends` has the first four slots of each cell."""
    slot, name = label
    if slot < MIDDLE:
        values = ends[slot]
    else:
        side = slot - MIDDLE
        values = (ends[LOW + side] + ends[HIGH + side]) / 2
    if name == "end":
        return Column(flat(values))
    is_inside = (values > 0) & (values < 1)
    if name == "inside":
        return Column(flat(is_inside))
    return Column(form_of(np.where(is_inside, values, 0.5), name))


def _cell_row_sets(cells: PairCells, weights: np.ndarray) -> list[RowSet]:
    """One set for each kind of cell. `weights` are those of the rows in which the cells were found."""
    sizes = [ends.shape[2] for ends in cells.groups.values()]
    replicates = len(cells.slots)
    places = cells.slots + sum(sizes) * np.arange(replicates)[:, None]
    counts = np.bincount(places.ravel(), np.tile(weights, replicates), replicates * sum(sizes))
    counts_by_kind = np.split(counts.reshape(replicates, -1), np.cumsum(sizes), axis=1)

    row_sets = []
    for (kind, ends), own_counts in zip(cells.groups.items(), counts_by_kind):
        is_used = own_counts > 0  # the rest is padding, at the end of each replicate
        offsets = np.append(0, np.cumsum(is_used.sum(1)))
        rows = Rows(partial(_cell_column, ends[:, is_used]), offsets, flat(own_counts[is_used]))
        row_sets.append(RowSet(_CELL_FORMULAS[kind], CELL_SLOTS, rows, most_rows=own_counts.shape[1]))
    return row_sets


def term_groups(expression: Expression, batch: Batch) -> list[TermGroup]:
    """One group for exact values. With intervals, one for each set of pairs of columns that have the same copula."""
    if batch.intervals is None:
        every_row = RowSet(programs.log_density, batch.dim, batch.rows, most_rows=batch.n)
        return [TermGroup(expression, tuple(range(expression.size)), [every_row])]

    alike: dict[tuple[Expression, Positions], list[tuple[int, ...]]] = {}
    for pair in batch.intervals.pairs:
        alike.setdefault(expression.pair(*pair), []).append(pair)
    row_weights = np.ones(batch.n) if batch.weights is None else batch.weights
    weights = row_weights / (batch.dim - 1)  # since each column is in d - 1 pairs

    groups = []
    for (pair_expression, positions), pairs in alike.items():
        key = tuple(pairs)
        cells = batch.intervals.cells(key)
        if key not in batch.terms:
            batch.terms[key] = _cell_row_sets(cells, np.tile(weights, len(pairs)))
        groups.append(
            TermGroup(pair_expression, positions, batch.terms[key], pairs=len(pairs), cell_of_row=cells.slots)
        )
    return groups
