"""Observations that are known only to lie in an interval, and the likelihood of a pair of them.

In a pair of columns each row is a *cell*: a rectangle, a line or a point. A coordinate is *wide* if it is an interval.
A cell's likelihood is its probability divided by the widths of its intervals, so that independence has a log of 0.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import logsumexp

from ..copulas.calculus import legendre
from ..copulas.model import Model
from ..runtime.checked.acceptance import Care
from ..runtime.points import Points

LEAST_DIFFERENCE = 1e-11
"""A smaller difference of distribution functions is mostly rounding, so the density is integrated instead."""

NARROW = 0.04
"""With three or more columns, an interval about u is exact if at most this times sqrt(u (1 - u)) wide: 0.02 at u = 1/2.

One heavily tied column would otherwise make every chance tie of the others a costly difference of cdfs. Taking the
middle instead moves a correlation by less than 0.001.
"""

DENSITY_NODES = 5
"""Gauss-Legendre nodes for each side of a cell whose density is integrated. Such a cell costs 25 densities."""

Wide = tuple[bool, bool]

_KINDS: list[Wide] = [(False, False), (False, True), (True, False), (True, True)]
"""The kinds of cell. A kind's place in this list is its two flags as a binary number."""

_SORTING_WEIGHTS = np.array([0.1732051, 0.2236068, 0.2645751, 0.3316625, 1.0])
"""For a cell's four ends and its group. The ends' weights add up to less than 1, so the groups stay in order."""


def _cdf(model: Model, u: np.ndarray) -> np.ndarray:
    """C(u, v), also on the edges of the square, where it is min(u, v)."""
    on_edge = np.any((u <= 0) | (u >= 1), axis=0)
    return np.where(on_edge, u.min(0), model.cdf(Points(np.where(on_edge, 0.5, u))))


def _conditional(model: Model, u: np.ndarray) -> np.ndarray:
    """P(V <= v | U = u), also at v = 0 and v = 1."""
    on_edge = (u[1] <= 0) | (u[1] >= 1)
    return np.where(on_edge, u[1], model.rosenblatt(Points(np.where(on_edge, 0.5, u)))[1])


def _log_mean_density(model: Model, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    nodes, weights = legendre(DENSITY_NODES)
    shares = np.stack(np.meshgrid(nodes, nodes)).reshape(2, 1, 1, -1)
    u = low[..., None] + (high - low)[..., None] * shares
    logs = model.log_densities(Points(u.reshape(2, low.shape[1], -1)), Care.SCAN).reshape(u.shape[1:])
    return logsumexp(logs + np.log(np.outer(weights, weights).ravel()), axis=-1)


def _rectangle_mass(model: Model, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    corners = [np.stack([first[0], second[1]]) for first, second in itertools.product((high, low), repeat=2)]
    high_high, high_low, low_high, low_low = np.split(_cdf(model, np.concatenate(corners, axis=2)), 4, axis=1)
    return (high_high - high_low) - (low_high - low_low)


def _line_mass(model: Model, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The probability of the second coordinate's interval, given the exact first one."""
    at_high, at_low = np.split(_conditional(model, np.concatenate([high, low], axis=2)), 2, axis=1)
    return at_high - at_low


def _cell_logs(model: Model, low: np.ndarray, high: np.ndarray, wide: Wide, care: Care) -> np.ndarray:
    """The log-likelihoods of cells of one kind. The ends are (coordinate, replicate, cell)."""
    if (own := model.cell_logs(low, high)) is not None:
        return own
    if not any(wide):
        return model.log_densities(Points(low), care)
    if wide == (True, False):
        return _cell_logs(model.select([1, 0]), low[::-1], high[::-1], (False, True), care)
    if all(wide):
        mass = _rectangle_mass(model, low, high)
        size = (high - low).prod(0)
    else:
        mass = _line_mass(model, low, high)
        size = high[1] - low[1]
    logs = np.log(np.maximum(mass, LEAST_DIFFERENCE) / size)

    # Where rounding has swamped the mass, `logs` is only an upper bound.
    is_lost = mass < LEAST_DIFFERENCE
    cells = np.flatnonzero(is_lost.any(0))
    if len(cells):
        integrated = np.minimum(_log_mean_density(model, low[..., cells], high[..., cells]), logs[:, cells])
        logs[:, cells] = np.where(is_lost[:, cells], integrated, logs[:, cells])
    return logs


def _padding(wide: Wide, replicates: int, count: int) -> np.ndarray:
    """Ends of a harmless cell of this kind, in the middle of the square, for replicates with fewer than `count`."""
    ends = np.full((4, replicates, count), 0.5)
    ends[2:][list(wide)] = 0.75
    return ends


@dataclass(frozen=True)
class PairCells:
    """The distinct cells of each replicate. Tied rows share a cell, so its likelihood is computed once.

    For each kind, `groups` has an array of (end, replicate, cell), whose ends are the two low and the two high ones.
    With those arrays side by side, `slots` has the place of each row's cell, as (replicate, observation).
    """

    groups: dict[Wide, np.ndarray]
    slots: np.ndarray

    @classmethod
    def of(cls, low: np.ndarray, high: np.ndarray) -> PairCells:
        """From the ends of two columns, as (coordinate, replicate, observation)."""
        _, replicates, n = low.shape
        is_wide = low < high
        kinds = 2 * is_wide[0] + is_wide[1]
        group_numbers = kinds + len(_KINDS) * np.arange(replicates)[:, None]  # one for each replicate and kind
        keys = np.stack([*low, *high, group_numbers]).reshape(5, -1)

        # Equal cells need only end up side by side, and one sort of a weighted sum of their keys is enough for that.
        order = np.argsort(_SORTING_WEIGHTS @ keys)
        keys = keys[:, order]
        group_of = keys[4].astype(np.intp)
        replicate_of, kind_of = np.divmod(group_of, len(_KINDS))
        cell_number = np.cumsum(np.append(0, np.diff(keys).any(0)))
        place_in_group = cell_number - cell_number[np.searchsorted(group_of, group_of)]

        groups = {}
        slots = np.empty(len(order), dtype=np.intp)
        earlier_cells = 0
        for kind in np.unique(kind_of).tolist():
            is_own = kind_of == kind
            places = place_in_group[is_own]
            ends = _padding(_KINDS[kind], replicates, places.max() + 1)
            ends[:, replicate_of[is_own], places] = keys[:4, is_own]
            groups[_KINDS[kind]] = ends
            slots[order[is_own]] = earlier_cells + places
            earlier_cells += ends.shape[2]
        return cls(groups, slots.reshape(replicates, n))

    def logs(self, model: Model, rows: np.ndarray, care: Care) -> np.ndarray:
        """The log-likelihood of each observation, in the replicates `rows`."""
        parts = [_cell_logs(model, ends[:2, rows], ends[2:, rows], wide, care) for wide, ends in self.groups.items()]
        return np.take_along_axis(np.concatenate(parts, axis=1), self.slots[rows], 1)


@dataclass(frozen=True)
class Intervals:
    """Ends laid out as (coordinate, replicate, observation). They are equal for a value that is exact."""

    low: np.ndarray
    high: np.ndarray

    @property
    def pairs(self) -> list[tuple[int, ...]]:
        return list(itertools.combinations(range(len(self.low)), 2))

    def columns(self, chosen: list[int]) -> Intervals:
        return Intervals(self.low[chosen], self.high[chosen])

    @property
    def for_likelihood(self) -> Intervals:
        """The intervals that a likelihood uses: above two columns, the `NARROW` ones count as exact."""
        # Not cached: an object that held itself would stay in memory until Python next looks for cycles.
        return self if len(self.low) == 2 else self._without_narrow

    @cached_property
    def _without_narrow(self) -> Intervals:
        """With those that are `NARROW` shrunk to their middles. One that reaches 0 or 1 is never narrow."""
        middle = (self.low + self.high) / 2
        is_narrow = self.high - self.low <= NARROW * np.sqrt(middle * (1 - middle))
        is_narrow &= (self.low > 0) & (self.high < 1)
        return Intervals(np.where(is_narrow, middle, self.low), np.where(is_narrow, middle, self.high))

    @cached_property
    def _cells(self) -> dict[tuple[tuple[int, ...], ...], PairCells]:
        return {}

    def cells(self, pairs: tuple[tuple[int, ...], ...]) -> PairCells:
        """The cells of these pairs of columns, with the rows of one pair after those of another."""
        if pairs not in self._cells:
            kept = self.for_likelihood
            low = np.concatenate([kept.low[list(pair)] for pair in pairs], axis=2)
            high = np.concatenate([kept.high[list(pair)] for pair in pairs], axis=2)
            self._cells[pairs] = PairCells.of(low, high)
        return self._cells[pairs]

    def pair_logs(self, model: Model, alike: bool, rows: np.ndarray, care: Care) -> np.ndarray:
        """Log-likelihoods as (replicate in `rows`, pair, observation). `alike` says that all pairs have one copula."""
        if alike:
            logs = self.cells(tuple(self.pairs)).logs(model.select([0, 1]), rows, care)
            return logs.reshape(len(rows), -1, self.low.shape[2])
        return np.stack([self.cells((pair,)).logs(model.select(pair), rows, care) for pair in self.pairs], axis=1)
