"""A table of log R against its survival probability p, so that a large sample needs few roots.

For 100,000 draws it gives the radii seven to ten times as quickly as a root for each does.

It holds cubics and not the Chebyshev polynomials of checked/tables.py, for two reasons. Only p as a function of t is
cheap, so the nodes cannot be placed at chosen values of p. And a cubic is read in three multiplications a draw.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from ..arithmetics.logscale import error_share
from ..basics import Real
from ..generators.generator import Generator
from ..generators.mended import with_mending
from .inverses import kendall_of_log, log_radius

_ANCHOR_LEVELS = np.array([[1 - 1e-7, 0.99, 0.5, 0.01, 1e-7]])
_FIRST_NODES = 257
"""The first nodes are spread evenly in log t between the radii at these levels, 64 cells between each two."""

_ANCHOR_ERROR = 1e-3
_ANCHOR_MENDING = 1e-6
"""An anchor only places nodes, so it may have this relative error in p. One with more is mended to this tolerance."""

_OUTWARD_STEPS = np.array([0.3, 0.7, 1.2, 2, 3])
_FAR_TAIL = 1e-6
"""An outer anchor that doubles cannot solve for is replaced by the first of these steps beyond its neighbour that has
less than this probability left. They are multiples of the neighbour's distance from the median."""

_BEFORE_END = 1e-9
"""The nodes stay this far in log t before the end of psi, where K may jump."""

_PARTS_OF_RESOLUTION = 5
"""A mended value may use up one such part of the resolution, since K is a sum of several."""

_MOST_HALVINGS = 12
_MOST_CELLS = 20_000
_LEAST_CELL_PROBABILITY = 1e-8
"""These limit the work. A cell that is dropped leaves a gap, and the draws that fall in it are solved for."""

_GAIN_OF_HALVING = 8
"""Halving a cell divides the error of its cubic by 16. Half of that is counted on."""

_SLOTS = 2**13
"""The range of p is also cut into this many even slots. Nine draws in ten then need no search, and the table still
stays in cache."""


class _Nodes(NamedTuple):
    """Points on the curve: p, log t, the slope d(log t)/dp, and the absolute error of p."""

    p: np.ndarray
    log_t: np.ndarray
    slope: np.ndarray
    error: np.ndarray

    def at(self, chosen: np.ndarray | slice) -> _Nodes:
        return _Nodes(*(part[chosen] for part in self))

    def followed_by(self, others: _Nodes) -> _Nodes:
        return _Nodes(*map(np.concatenate, zip(self, others)))


class _Cells(NamedTuple):
    """Stretches of the curve, each from a `left` node to a `right` one with a larger p."""

    left: _Nodes
    right: _Nodes

    @property
    def widths(self) -> np.ndarray:
        return self.right.p - self.left.p

    def at(self, chosen: np.ndarray) -> _Cells:
        return _Cells(self.left.at(chosen), self.right.at(chosen))

    def halved(self, middle: _Nodes) -> _Cells:
        """All the left halves, and then all the right ones."""
        return _Cells(self.left.followed_by(middle), middle.followed_by(self.right))

    def cubics(self) -> np.ndarray:
        """Hermite's cubics for log t in the share of the way across a cell, as (power, cell)."""
        rise = self.right.log_t - self.left.log_t
        first = self.left.slope * self.widths
        last = self.right.slope * self.widths
        return np.stack([self.left.log_t, first, 3 * rise - 2 * first - last, first + last - 2 * rise])


def _cubic_at(cubics: np.ndarray, x: np.ndarray) -> np.ndarray:
    a, b, c, d = cubics
    return a + x * (b + x * (c + x * d))


class RadiusTable:
    """Cubics on cells that are halved until each is right to `resolution` in p, for one parameter value.

    Where no cell becomes so accurate, as in the far tails or at a jump, the table gives NaN.
    """

    def __init__(self, generator: Generator, dim: int, resolution: float):
        self._generator = generator
        self._dim = dim
        self._resolution = resolution
        with np.errstate(all="ignore"):
            accurate = self._refined(self._first_cells())
            # An empty cell below p = 0 comes first, so that every p has a cell that starts before it.
            starts = np.concatenate([[-1.0], *(cells.left.p for cells in accurate)])
            widths = np.concatenate([[0.5], *(cells.widths for cells in accurate)])
            cubics = np.hstack([np.full((4, 1), np.nan), *(cells.cubics() for cells in accurate)])
        order = np.argsort(starts)
        self._starts = starts[order]
        self._widths = widths[order]
        self._cubics = cubics[:, order]
        self._slots = self._on_slots()

    def _nodes(self, log_t: np.ndarray) -> _Nodes:
        def compute(generator: Generator, log_t: np.ndarray) -> tuple[Real, ...]:
            log, error, log_rate = kendall_of_log(generator, log_t, self._dim)
            return np.exp(log), log_t, -np.exp(-log_rate), error_share(log, error)

        tolerance = self._resolution / _PARTS_OF_RESOLUTION
        parts = with_mending(compute, self._generator, log_t[None], self._resolution, tolerance)
        return _Nodes(*(part[0] for part in parts))

    def _anchors(self) -> np.ndarray:
        """log t at about the `_ANCHOR_LEVELS`."""
        solve = partial(log_radius, dim=self._dim)
        (anchors,), (errors,) = solve(self._generator, _ANCHOR_LEVELS)
        is_solved = errors < _ANCHOR_ERROR
        if is_solved.all():
            return anchors
        inner, _ = with_mending(solve, self._generator, _ANCHOR_LEVELS[:, 1:-1], _ANCHOR_ERROR, _ANCHOR_MENDING)
        low, median, high = inner[0]
        lowest = anchors[0] if is_solved[0] else self._step_outwards(low, median)
        highest = anchors[-1] if is_solved[-1] else self._step_outwards(high, median)
        return np.array([lowest, low, median, high, highest])

    def _step_outwards(self, near: float, median: float) -> float:
        """A log t far in the tail that lies beyond `near`, found without solving for it."""
        log_t = near + (near - median) * _OUTWARD_STEPS
        p = self._nodes(log_t).p
        is_far = np.minimum(p, 1 - p) < _FAR_TAIL
        return log_t[is_far.argmax()] if is_far.any() else log_t[-1]

    def _first_cells(self) -> _Cells:
        anchors = np.minimum(self._anchors(), self._generator.log_end.item() - _BEFORE_END)
        positions = np.linspace(0, len(anchors) - 1, _FIRST_NODES)
        log_t = np.unique(np.interp(positions, np.arange(len(anchors)), anchors))
        nodes = self._nodes(log_t[::-1])  # p rises as t falls
        return _Cells(nodes.at(slice(None, -1)), nodes.at(slice(1, None)))

    def _refined(self, cells: _Cells) -> list[_Cells]:
        """The accurate cells from each round of halving. A cubic is judged at the node that halves its cell."""
        accurate = []
        for _ in range(_MOST_HALVINGS):
            cells = cells.at(cells.widths > _LEAST_CELL_PROBABILITY)
            if not 0 < len(cells.widths) < _MOST_CELLS:
                break
            middle = self._nodes((cells.left.log_t + cells.right.log_t) / 2)
            share = (middle.p - cells.left.p) / cells.widths
            miss_in_p = np.abs((_cubic_at(cells.cubics(), share) - middle.log_t) / middle.slope)
            is_known = middle.error <= self._resolution
            fits = miss_in_p < _GAIN_OF_HALVING * self._resolution
            halves = cells.halved(middle)
            accurate.append(halves.at(np.tile(is_known & fits, 2)))
            cells = halves.at(np.tile(is_known & ~fits, 2))
        return accurate

    def _on_slots(self) -> np.ndarray:
        """The cubics again, on even slots of p that need no search. A slot that is not within one cell holds NaN."""
        edges = np.arange(_SLOTS) / _SLOTS
        cell = np.searchsorted(self._starts, edges, side="right") - 1
        # Where each slot starts, and how wide it is, as shares of its cell.
        start = (edges - self._starts[cell]) / self._widths[cell]
        width = 1 / (_SLOTS * self._widths[cell])
        cubics = self._cubics[:, cell]
        _, b, c, d = cubics
        slope = b + start * (2 * c + 3 * start * d)
        half_curvature = c + 3 * start * d
        shifted = np.stack([_cubic_at(cubics, start), slope * width, half_curvature * width**2, d * width**3])
        return np.where(start + width <= 1, shifted, np.nan)

    def __call__(self, p: np.ndarray) -> np.ndarray:
        """log t at these p, or NaN. Horner's rule runs in place, since this is a large part of the cost of a draw."""
        share = p * _SLOTS
        slot = share.astype(np.intp)
        share -= slot
        found = self._slots[3].take(slot)
        for row in self._slots[2::-1]:
            found *= share
            found += row.take(slot)
        left = np.flatnonzero(np.isnan(found))
        found.put(left, self._by_search(p.take(left)))
        return found

    def _by_search(self, p: np.ndarray) -> np.ndarray:
        cell = np.searchsorted(self._starts, p, side="right") - 1
        share = (p - self._starts[cell]) / self._widths[cell]
        return np.where(share <= 1, _cubic_at(self._cubics.take(cell, axis=1), share), np.nan)
