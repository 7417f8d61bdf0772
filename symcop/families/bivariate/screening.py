"""A quick guess at which parameters give a copula, for a search that follows the edge of the valid set.

It looks for a negative density or conditional law on a grid, in plain doubles on the compiled core, and then zooms in
on the deepest dips of the density. It does not check the margins. For a Pickands function, one line across the square
meets every t, and takes the place of the grid.
"""

from __future__ import annotations

from functools import cache
from typing import cast

import numpy as np
from scipy.special import expit

from ...copulas.coordinates import rows_of
from ...copulas.expression import Expression, Point, Theta
from ...copulas.programs import rough_program
from ...core.graph import Node
from ...core.program import Program
from ...core.rows import Rows
from ...core.running import by_row
from ...runtime.points import Points
from ...runtime.searches import negative_near, possible_dips
from .expression import SurfaceExpression

NOISE = 1e-9
"""Within the reach of the grid, plain doubles are taken to be right to this."""

SIDE = np.array([-13, -6, -4, -2.8, -2, -1.3, -0.7, -0.2, 0.3, 0.8, 1.4, 2.1, 2.9, 4.1, 6, 13])
"""The logits along each side of the grid."""

LEVEL_OF_LINE = 16.0
"""The logit of u on the line. It is near enough to 1 that the bend of A rules the density."""

LINE = LEVEL_OF_LINE + np.concatenate([[-11, -8], np.linspace(-5.9, 6, 35), [8, 11]])
"""The logits of v along it."""

ENDS_OF_A = np.array([[0.0, 15.0], [15.0, 0.0]])
"""Two more points, as logits, at which the conditional laws show the slopes of A at its ends."""

DIPS_FOLLOWED = 2
ZOOMS = 4
"""The screen follows this many dips of the density, through this many zooms. More of either would find narrower
dips, and would cost time in every step of a search."""


def _density_and_laws(expression: Expression, point: Point, theta: Theta) -> list[Node]:
    return cast(SurfaceExpression, expression).never_negative(point, theta)


def _in_square(logits: np.ndarray) -> np.ndarray:
    """Points of two coordinates are in the square already. Those of one lie on the line."""
    if len(logits) == 2:
        return logits
    return np.concatenate([np.full_like(logits, LEVEL_OF_LINE), logits])


@cache
def _grid(is_extreme_value: bool) -> tuple[Rows, int]:
    """The points, as the core reads them, and their number."""
    if is_extreme_value:
        logits = np.hstack([_in_square(LINE[None]), ENDS_OF_A])
    else:
        logits = np.stack(np.meshgrid(SIDE, SIDE, indexing="ij")).reshape(2, -1)
    return rows_of(Points(expit(logits)[:, None])), logits.shape[1]


def _dips_below_zero(program: Program, theta: np.ndarray, side: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """For each row of `theta`, whether the density is negative near its `cells`, which are places along `side`."""

    def density_at(logits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        logits = _in_square(logits.clip(side[0], side[-1]))
        rows = rows_of(Points(expit(logits)))
        density = by_row(program, rows, theta, np.arange(len(theta)), logits.shape[2])[0]
        return density, density < -NOISE

    is_negative, _ = negative_near(density_at, side[cells], np.gradient(side)[cells], zooms=ZOOMS)
    return is_negative


def seem_valid(expression: Expression, theta: np.ndarray, is_extreme_value: bool) -> np.ndarray:
    """For each row of `theta`, whether nothing negative was found."""
    program = rough_program(_density_and_laws, expression, 2)
    rows, count = _grid(is_extreme_value)
    values = by_row(program, rows, theta, np.zeros(len(theta), dtype=np.intp), count)
    valid = ~np.any(values < -NOISE, axis=(0, 2))
    if is_extreme_value:
        side = LINE
        densities = values[0, :, : len(LINE)]
    else:
        side = SIDE
        densities = values[0].reshape(-1, len(SIDE), len(SIDE))
    dips, is_dip = possible_dips(densities, DIPS_FOLLOWED)
    cells = np.array(np.unravel_index(dips, densities.shape[1:]))
    is_inner = ((cells > 0) & (cells < len(side) - 1)).any(0)
    suspects = np.flatnonzero(valid & (is_dip & is_inner).any(1))
    if len(suspects):
        valid[suspects] = ~_dips_below_zero(program, theta[suspects], side, cells[:, suspects])
    return valid
