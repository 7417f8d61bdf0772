"""A quick guess at which parameters give a copula, for a search that follows the edge of the valid set.

It looks at the density and the conditional laws in plain doubles on the compiled core, and leaves the margins aside.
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
from ...core.rows import Rows
from ...core.running import by_row
from ...runtime.points import Points
from ...runtime.searches import negative_near, possible_dips
from .expression import SurfaceExpression

NOISE = 1e-9
"""Within the reach of the grid, plain doubles are taken to be right to this."""

_SIDE = np.array([-13, -6, -4, -2.8, -2, -1.3, -0.7, -0.2, 0.3, 0.8, 1.4, 2.1, 2.9, 4.1, 6, 13])
_LEVEL_OF_LINE = 16.0
"""The logit of u on the line through all t. It is near enough to 1 that the bend of A rules the density."""
_LINE = _LEVEL_OF_LINE + np.concatenate([[-11, -8], np.linspace(-5.9, 6, 35), [8, 11]])
_DIPS_FOLLOWED = 2


def _density_and_laws(expression: Expression, point: Point, theta: Theta) -> list[Node]:
    return cast(SurfaceExpression, expression).never_negative(point, theta)


def _in_square(points: np.ndarray) -> np.ndarray:
    return points if len(points) == 2 else np.concatenate([np.full_like(points, _LEVEL_OF_LINE), points])


@cache
def _grid(is_extreme_value: bool) -> tuple[Rows, int]:
    square = np.stack(np.meshgrid(_SIDE, _SIDE, indexing="ij")).reshape(2, -1)
    corners = np.array([[0.0, 15.0], [15.0, 0.0]])  # they show the slopes of A at its ends
    logits = np.hstack([_in_square(_LINE[None]), corners]) if is_extreme_value else square
    return rows_of(Points(expit(logits)[:, None])), logits.shape[1]


def seem_valid(expression: Expression, theta: np.ndarray, is_extreme_value: bool) -> np.ndarray:
    program = rough_program(_density_and_laws, expression, 2)
    rows, count = _grid(is_extreme_value)
    values = by_row(program, rows, theta, np.zeros(len(theta), dtype=np.intp), count)
    valid = ~np.any(values < -NOISE, axis=(0, 2))
    heights = values[0, :, : len(_LINE)] if is_extreme_value else values[0].reshape(-1, len(_SIDE), len(_SIDE))
    chosen, is_wanted = possible_dips(heights, _DIPS_FOLLOWED)
    side = _LINE if is_extreme_value else _SIDE
    cells = np.array(np.unravel_index(chosen, heights.shape[1:]))
    is_inner = ((cells > 0) & (cells < len(side) - 1)).any(0)
    own = np.flatnonzero(valid & (is_wanted & is_inner).any(1))

    def height(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        near = Points(expit(_in_square(points.clip(side[0], side[-1]))))
        density = by_row(program, rows_of(near), theta[own], np.arange(len(own)), points.shape[2])[0]
        return density, density < -NOISE

    if len(own):
        valid[own] = ~negative_near(height, side[cells[:, own]], np.gradient(side)[cells[:, own]], zooms=4)[0]
    return valid
