"""Labels for contours on the unit square, each where it has the most room.

Matplotlib would put a label where its line is straightest. For a copula's density that is mostly along an edge, which
cuts the label in half, or in a corner, where all the lines meet.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .style import TINY_TEXT

if TYPE_CHECKING:
    from matplotlib.contour import ContourSet

LABEL_RADIUS = 0.045
"""Half the length of the longest label, "1.25", as a share of the side of a plot that is three inches wide."""


def _length(line: np.ndarray) -> float:
    return float(np.linalg.norm(np.diff(line, axis=0), axis=1).sum())


def _room(line: np.ndarray, taken: list[np.ndarray]) -> np.ndarray:
    """At each point of the line, the radius of the largest label that stays in the square and clear of the others."""
    room = np.minimum(line, 1 - line).min(axis=1)
    for place in taken:
        room = np.minimum(room, np.linalg.norm(line - place, axis=1) - LABEL_RADIUS)
    return room


def label_contours(contours: ContourSet) -> None:
    """Writes its level on each line that has room for it. The short lines have the least choice, and so go first."""
    lines = [line for of_level in contours.allsegs for line in of_level]
    long_enough = [line for line in lines if _length(line) > 2 * LABEL_RADIUS]
    taken: list[np.ndarray] = []
    for line in sorted(long_enough, key=_length):
        room = _room(line, taken)
        if room.max() >= LABEL_RADIUS:
            taken.append(line[room.argmax()])
    if taken:
        contours.clabel(fmt="%g", fontsize=TINY_TEXT, manual=[tuple(place) for place in taken])
