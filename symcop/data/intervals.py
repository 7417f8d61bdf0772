"""Observations that are known only to lie in an interval, and the likelihood of a pair of them.

Each term is divided by the widths of its intervals, so that independence scores 0.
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
"""Above two columns, an interval about u counts as exact up to this many times sqrt(u (1 - u)): 2% at the median.

One heavily tied column would otherwise make every chance tie of the others a costly difference of cdfs. Taking the
middle instead moves a correlation by less than 0.001.
"""

_BLEND = np.array([0.1732051, 0.2236068, 0.2645751, 0.3316625, 1.0])
"""The weights of the four ends add up to less than 1, so cells stay in the order of their replicate and kind."""


def _cdf(model: Model, u: np.ndarray) -> np.ndarray:
    on_edge = np.any((u <= 0) | (u >= 1), axis=0)
    return np.where(on_edge, u.min(0), model.cdf(Points(np.where(on_edge, 0.5, u))))


def _conditional(model: Model, u: np.ndarray) -> np.ndarray:
    on_edge = (u[1] <= 0) | (u[1] >= 1)
    return np.where(on_edge, u[1], model.rosenblatt(Points(np.where(on_edge, 0.5, u)))[1])


def _mean_density(model: Model, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    nodes, weights = legendre(5)
    shares = np.stack(np.meshgrid(nodes, nodes)).reshape(2, 1, 1, -1)
    u = low[..., None] + (high - low)[..., None] * shares
    logs = model.log_densities(Points(u.reshape(2, low.shape[1], -1)), Care.SCAN).reshape(u.shape[1:])
    return logsumexp(logs + np.log(np.outer(weights, weights).ravel()), axis=-1)


def _cell_logs(model: Model, low: np.ndarray, high: np.ndarray, wide: tuple[bool, bool], care: Care) -> np.ndarray:
    """For cells whose coordinates are intervals where `wide`, and exact elsewhere."""
    if (own := model.cell_logs(low, high)) is not None:
        return own
    if not any(wide):
        return model.log_densities(Points(low), care)
    if wide == (True, False):
        return _cell_logs(model.select([1, 0]), low[::-1], high[::-1], (False, True), care)
    if all(wide):
        corners = [np.stack([a[0], b[1]]) for a, b in itertools.product((high, low), repeat=2)]
        a, b, c, d = np.split(_cdf(model, np.concatenate(corners, axis=2)), 4, axis=1)
        mass, width = (a - b) - (c - d), (high - low).prod(0)
    else:
        a, b = np.split(_conditional(model, np.concatenate([high, low], axis=2)), 2, axis=1)
        mass, width = a - b, high[1] - low[1]
    logs, lost = np.log(np.maximum(mass, LEAST_DIFFERENCE) / width), mass < LEAST_DIFFERENCE
    if len(columns := np.flatnonzero(lost.any(0))):
        integrated = np.minimum(_mean_density(model, low[..., columns], high[..., columns]), logs[:, columns])
        logs[:, columns] = np.where(lost[:, columns], integrated, logs[:, columns])
    return logs


@dataclass(frozen=True)
class PairCells:
    """The distinct rows of each replicate, by which coordinates are intervals; `slots` finds each row among them."""

    groups: dict[tuple[bool, bool], np.ndarray]
    slots: np.ndarray

    @classmethod
    def of(cls, low: np.ndarray, high: np.ndarray) -> PairCells:
        _, replicates, n = low.shape
        kinds = 2 * (low[0] < high[0]) + (low[1] < high[1])
        keys = np.stack([*low, *high, kinds + 4 * np.arange(replicates)[:, None]]).reshape(5, -1)
        # Equal cells need only end up side by side, and one sort of a blend of their ends is enough for that.
        order = np.argsort(_BLEND @ keys)
        keys, owner = keys[:, order], keys[4, order].astype(np.intp)
        distinct = np.cumsum(np.append(0, np.diff(keys).any(0)))
        place, groups, offset = distinct - distinct[np.searchsorted(owner, owner)], {}, 0
        slots = np.empty(len(order), dtype=np.intp)
        for kind in np.unique(owner % 4).tolist():
            own, wide = owner % 4 == kind, (kind >= 2, kind % 2 == 1)
            # Replicates with fewer cells are padded with a harmless one.
            ends = np.full((4, replicates, place[own].max() + 1), 0.5) + 0.25 * np.array([0, 0, *wide])[:, None, None]
            ends[:, owner[own] // 4, place[own]] = keys[:4, own]
            groups[wide], slots[order[own]] = ends, offset + place[own]
            offset += ends.shape[2]
        return cls(groups, slots.reshape(replicates, n))

    def logs(self, model: Model, rows: np.ndarray, care: Care) -> np.ndarray:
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
        """Not cached: holding itself would keep each block's cells in memory until Python next looks for cycles."""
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
        """Of these pairs of columns, one after another."""
        if pairs not in self._cells:
            kept = self.for_likelihood
            ends = (np.concatenate([x[list(pair)] for pair in pairs], axis=2) for x in (kept.low, kept.high))
            self._cells[pairs] = PairCells.of(*ends)
        return self._cells[pairs]

    def pair_logs(self, model: Model, alike: bool, rows: np.ndarray, care: Care) -> np.ndarray:
        """Shape (the replicates `rows`, pair, observation). Pairs that are `alike` share their cells."""
        if alike:
            logs = self.cells(tuple(self.pairs)).logs(model.select([0, 1]), rows, care)
            return logs.reshape(len(rows), -1, self.low.shape[2])
        return np.stack([self.cells((pair,)).logs(model.select(pair), rows, care) for pair in self.pairs], axis=1)
