"""Where the kinks of a bivariate formula cross the lines u = constant, and the mass that lies on them.

A curve carries mass where the conditional law C_1(u, v) jumps in v. Coordinates are logits.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..basics import ROUNDING
from ..searches import sign_changes
from .surface import Surface

BESIDE = 2e-13
"""Times 1 + |logit|. So far from a kink, doubles can tell on which side of it a point lies."""

LEAST_JUMP = 1e-8
"""A smaller jump of C_1 is taken for rounding."""

_SWITCH_ROUNDING = 1000 * ROUNDING
"""The bound on the error of a switch that cancels, with the margin that a sure sign needs."""


def beside(logits: np.ndarray, side: int) -> np.ndarray:
    return logits + side * BESIDE * (1 + np.abs(logits))


def kinks_along(surface: Surface, x: np.ndarray) -> np.ndarray:
    """The logits of v on the kinks, as (kink, parameter value, line), sorted and padded with inf."""
    shape = np.broadcast_shapes(x.shape, surface.shape)
    if not surface.has_kinks:
        return np.empty((0, *shape))
    return sign_changes(lambda y: surface.switch_signs(x, y), shape)


class Jumps(NamedTuple):
    """Each as (kink, parameter value, line). Where there is no kink, or no jump, both laws are 0."""

    logits: np.ndarray
    below: np.ndarray
    above: np.ndarray

    @property
    def sizes(self) -> np.ndarray:
        return self.above - self.below


def _laws_beside(surface: Surface, x: np.ndarray, y: np.ndarray, step: np.ndarray) -> np.ndarray:
    """C_1 below and above the kinks where it jumps, and else 0. One that is only steep changes more over more steps."""
    (far_below, below, above, far_above), errors = surface.floats(
        "c1", x, y + np.multiply.outer([-100, -1, 3, 300], step)
    )
    is_jump = np.abs(above - below) > LEAST_JUMP + errors[1] + errors[2] + np.abs(far_above - far_below) / 2
    return np.where(is_jump, [below, above], 0.0)


def jumps_along(surface: Surface, x: np.ndarray) -> Jumps:
    logits = kinks_along(surface, x)
    if not len(logits):
        return Jumps(logits, logits, logits)
    with np.errstate(all="ignore"):
        y = np.where(np.isfinite(logits), logits, 0.0)
        step = beside(y, 1) - y
        laws = _laws_beside(surface, x, y, step)
        # A switch such as u + v - 1 places its kink only to the rounding of the larger coordinate.
        rounded_step = step + np.minimum(_SWITCH_ROUNDING * np.exp(np.abs(y)), 1e-3)
        laws = np.where(laws.any(0), laws, _laws_beside(surface, x, y, rounded_step))
    below, above = np.where(np.isfinite(logits), laws, 0.0)
    # Two switches may share a curve, whose jump must count once.
    passed = np.minimum(np.maximum.accumulate(above)[:-1], above[1:])
    below[1:] = np.maximum(below[1:], passed)
    return Jumps(logits, below, above)


def hidden_jump(surface: Surface) -> tuple[float, float] | None:
    """For one parameter value, the logits of a point at which C_1 jumps although no switch changes sign.

    Each round narrows in on the cell in which C_1 rises most beyond what the density accounts for.
    """
    x = np.array([[-2.9, -1.3, -0.2, 0.6, 1.7, 3.1]])
    low, width, lines = np.full(x.shape, -9.1), 18.3, np.arange(x.size)
    for cells in (200, 30, 30, 30):
        y = low + np.linspace(0, width, cells + 1)[:, None, None]
        with np.errstate(all="ignore"):
            (law, error), (density, _) = (surface.floats(name, x, y) for name in ("c1", "density"))
            slope = density / (2 + 2 * np.cosh(y))
        width /= cells
        explained = width * (slope[1:] + slope[:-1]) / 2
        excess = np.nan_to_num(np.abs(np.diff(law, axis=0) - explained) - error[1:] - error[:-1], nan=-1.0)[:, 0]
        cell = excess.argmax(0)
        low = y[cell, 0, lines][None] - width / 2
        width *= 2
    is_known = (np.abs(kinks_along(surface, x) - low) < 4 * width).any(0)[0]
    is_hidden = ~is_known & (excess[cell, lines] > 1e-4 + 10 * np.abs(explained[cell, 0, lines]))
    return (x[0, is_hidden][0], low[0, is_hidden][0]) if is_hidden.any() else None
