"""Where the kinks of a bivariate formula cross the lines u = constant, and the mass that lies on them.

A curve carries mass where the conditional law C_1(u, v) jumps in v. Here x and y are the logits of u and v.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..basics import ROUNDING
from ..searches import sign_changes
from .surface import Surface

_BESIDE = 2e-13
"""At this distance from a kink, times 1 + |logit|, doubles can tell on which side of it a point lies."""

_STEPS_AROUND_KINK = (-100, -1, 3, 300)
"""The multiples of that distance at which the law is read: far below a kink, just below, just above and far above."""

_LEAST_JUMP = 1e-8
"""A smaller jump of C_1 is taken for rounding."""

_SWITCH_ROUNDING = 1000 * ROUNDING
"""The bound on the error of a switch that cancels, with the margin that a sure sign needs."""

_WIDEST_STEP = 1e-3
"""The step beside a kink never grows beyond this to allow for that error, or it would span smooth changes too."""

_SCANNED_LINES = np.array([[-2.9, -1.3, -0.2, 0.6, 1.7, 3.1]])
_SCAN_START = -9.1
_SCAN_WIDTH = 18.3
"""The x, and the range of y, in which hidden jumps are sought. They are uneven, so that no point falls on a kink."""

_SCAN_CELLS = (200, 30, 30, 30)
"""The cells in each round of that search. The last are about 3e-5 wide."""

_LEAST_HIDDEN_JUMP = 1e-4
"""A hidden jump must exceed this, plus ten times the rise that the density explains in its cell."""


def beside(logits: np.ndarray, side: int) -> np.ndarray:
    """The logits just above these, or just below for a `side` of -1."""
    return logits + side * _BESIDE * (1 + np.abs(logits))


def kinks_along(surface: Surface, x: np.ndarray) -> np.ndarray:
    """The y of the kinks on the lines x, as (kink, parameter value, line), sorted and padded with inf."""
    shape = np.broadcast_shapes(x.shape, surface.shape)
    if not surface.has_kinks:
        return np.empty((0, *shape))
    return sign_changes(lambda y: surface.switch_signs(x, y), shape)


class Jumps(NamedTuple):
    """The y of each kink, and C_1 below and above it, all as (kink, parameter value, line).

    Where there is no kink, or no jump, `below` and `above` are both 0.
    """

    logits: np.ndarray
    below: np.ndarray
    above: np.ndarray

    @property
    def sizes(self) -> np.ndarray:
        return self.above - self.below


def _laws_beside(surface: Surface, x: np.ndarray, y: np.ndarray, step: np.ndarray) -> np.ndarray:
    """C_1 below and above the kinks y where it jumps, along a first axis, and else 0.

    A law that is only steep changes far more over a hundred times the distance, and a jump does not.
    """
    laws, errors = surface.floats("c1", x, y + np.multiply.outer(_STEPS_AROUND_KINK, step))
    far_below, below, above, far_above = laws
    least = _LEAST_JUMP + errors[1] + errors[2] + np.abs(far_above - far_below) / 2
    return np.where(np.abs(above - below) > least, [below, above], 0.0)


def jumps_along(surface: Surface, x: np.ndarray) -> Jumps:
    """The jumps of the conditional law on the lines x."""
    logits = kinks_along(surface, x)
    if not len(logits):
        return Jumps(logits, logits, logits)
    is_kink = np.isfinite(logits)
    with np.errstate(all="ignore"):
        y = np.where(is_kink, logits, 0.0)
        step = beside(y, 1) - y
        laws = _laws_beside(surface, x, y, step)
        # A switch such as u + v - 1 places its kink only to the rounding of the larger coordinate.
        wider_step = step + np.minimum(_SWITCH_ROUNDING * np.exp(np.abs(y)), _WIDEST_STEP)
        laws = np.where(laws.any(0), laws, _laws_beside(surface, x, y, wider_step))
    below, above = np.where(is_kink, laws, 0.0)
    # Two switches may share a curve, whose jump must count once.
    already_counted = np.minimum(np.maximum.accumulate(above)[:-1], above[1:])
    below[1:] = np.maximum(below[1:], already_counted)
    return Jumps(logits, below, above)


def _rises(surface: Surface, y: np.ndarray, width: float) -> tuple[np.ndarray, np.ndarray]:
    """The rise of C_1 that the density explains, and the rest, in the cells of this `width` between the y.

    Both are (cell, line). The rest is reduced by the errors of C_1, and is negative where it is unknown.
    """
    law, error = surface.floats("c1", _SCANNED_LINES, y)
    density, _ = surface.floats("density", _SCANNED_LINES, y)
    with np.errstate(all="ignore"):
        slope = density / (2 + 2 * np.cosh(y))  # dv/dy = v (1 - v)
    explained = width * (slope[1:] + slope[:-1]) / 2
    rest = np.abs(np.diff(law, axis=0) - explained) - error[1:] - error[:-1]
    return explained[:, 0], np.nan_to_num(rest, nan=-1.0)[:, 0]


def hidden_jump(surface: Surface) -> tuple[float, float] | None:
    """For one parameter value, the (x, y) of a point at which C_1 jumps although no switch changes sign.

    Each round narrows in on the cell in which C_1 rises most beyond what the density explains.
    """
    x = _SCANNED_LINES
    lines = np.arange(x.size)
    low = np.full(x.shape, _SCAN_START)
    span = _SCAN_WIDTH
    for cells in _SCAN_CELLS:
        y = low + np.linspace(0, span, cells + 1)[:, None, None]
        width = span / cells
        explained, unexplained = _rises(surface, y, width)
        worst = unexplained.argmax(0)
        # The next round covers that cell and half of each neighbour.
        low = y[worst, 0, lines][None] - width / 2
        span = 2 * width
    is_jump = unexplained[worst, lines] > _LEAST_HIDDEN_JUMP + 10 * np.abs(explained[worst, lines])
    is_known = (np.abs(kinks_along(surface, x) - low) < 4 * span).any(0)[0]
    is_hidden = is_jump & ~is_known
    if not is_hidden.any():
        return None
    line = is_hidden.argmax()
    return x[0, line], low[0, line]
