"""How often two columns are extreme together: in the record, and under a copula.

A *corner* says for each of the two whether it is high or low, so (True, False) is high with low.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..copulas.family import Copula
from ..data.sample import Sample
from ..families.average.members import Corner, Members, corner_chances_at


def leaning_corners(is_opposed: bool) -> tuple[Corner, Corner]:
    """The two corners in which rows gather, if the columns move in opposite directions or if they move together."""
    return ((True, False), (False, True)) if is_opposed else ((True, True), (False, False))


class CornerCount(NamedTuple):
    """How many rows lie in the tail of the `first` column, and in those of `both`. `shares` are the tails' sizes."""

    first: int
    both: int
    shares: tuple[float, float]


def _in_the_tail(u: np.ndarray, is_high: bool, share: float) -> np.ndarray:
    """A tie is never split, so the most extreme value is in the tail however often it occurs."""
    depths = 1 - u if is_high else u
    return depths <= max(share, depths.min())


def corner_count(two: Sample, corner: Corner, share: float) -> CornerCount:
    """Count unweighted rows in the outermost `share` of each column. With ties a tail may hold more, or less."""
    first, second = (_in_the_tail(u, is_high, share) for u, is_high in zip(two.u.T, corner))
    shares = float(first.mean()), float(second.mean())
    return CornerCount(first=int(first.sum()), both=int((first & second).sum()), shares=shares)


def corner_chance(copula: Copula, corner: Corner, shares: tuple[float, float]) -> float:
    """The chance that both of two columns are in their outermost `shares`."""
    chances = corner_chances_at([Members.alone(copula, 1.0)], np.array([corner]), np.array([shares]))
    return float(chances[0, 0])
