"""The members of an average: copulas with weights, kept by family so that one call evaluates many."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from ...copulas.family import Copula, Family
from ...runtime.points import Points
from ...support.seeds import Seed

Corner = tuple[bool, bool]
"""Whether the first and the second column are high."""

CORNERS = ((False, False), (True, True), (False, True), (True, False))


@dataclass(frozen=True, eq=False)
class Members:
    """Copulas of one family: a row of `theta` and a weight for each."""

    family: Family
    theta: np.ndarray
    weights: np.ndarray

    @classmethod
    def alone(cls, copula: Copula, weight: float) -> Members:
        return cls(copula.family, copula.theta[None], np.array([weight]))

    def pair_cdf(self, u: np.ndarray) -> np.ndarray:
        """The cdf of each member at the points in the rows of `u`, as (member, point)."""
        points = Points(u.T[:, None]).repeated(len(self.theta))
        return self.family.model(self.theta, 2, relaxed=True).cdf(points)


@runtime_checkable
class HasMembers(Protocol):
    """A family whose one copula is the mean of others, any of which may be the true one."""

    spans_parameters: bool

    def draws(self, count: int, rng: Seed = None) -> list[Copula]: ...


def weights_of(groups: Sequence[Members]) -> np.ndarray:
    """The weights of all the members, group after group. A member's *place* is its index in this array."""
    return np.concatenate([group.weights for group in groups])


def member_at(groups: Sequence[Members], place: int, dim: int) -> Copula:
    for group in groups:
        if place < len(group.theta):
            return Copula(group.family, group.theta[place], dim)
        place -= len(group.theta)
    raise IndexError(place)


def evenly_drawn(weights: np.ndarray, count: int, offset: float = 0.5) -> np.ndarray:
    """`count` places, each about as often as its weight says, by even steps along the cumulative weights.

    That adds far less noise than independent draws do. `offset` is where in its step each draw lies, from 0 to 1.
    """
    ends = np.cumsum(weights)
    steps = (np.arange(count) + offset) / count
    return np.searchsorted(ends, steps * ends[-1], side="right").clip(max=len(ends) - 1)


def thinned(groups: Sequence[Members], count: int) -> list[Members]:
    """At most `count` members that stand for all, with weights that sum to 1."""
    weights = weights_of(groups)
    shares = np.bincount(evenly_drawn(weights, count), minlength=len(weights)) / count
    ends = np.cumsum([len(group.weights) for group in groups])
    kept = []
    for group, own_shares in zip(groups, np.split(shares, ends)):
        is_drawn = own_shares > 0
        if is_drawn.any():
            kept.append(Members(group.family, group.theta[is_drawn], own_shares[is_drawn]))
    return kept


def blomqvist_betas(group: Members) -> np.ndarray:
    """4 C(1/2, 1/2) - 1. It is close to Kendall's tau in most families, and takes one value of the cdf."""
    return 4 * group.pair_cdf(np.array([[0.5, 0.5]]))[:, 0] - 1


def corner_chances_at(groups: Sequence[Members], corners: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The chances of rectangles in the corners of the square, as (member, rectangle).

    A row of `corners` says whether each column is high, and that row of `shares` gives the two sides of the rectangle.
    The chances are differences of the cdf, so they are right in absolute terms only.
    """
    u = np.where(corners, 1 - shares, shares)
    cdf = np.concatenate([group.pair_cdf(u) for group in groups])
    first, second = u.T
    first_high, second_high = corners.T
    if_first_low = np.where(second_high, first - cdf, cdf)
    if_first_high = np.where(second_high, 1 - first - second + cdf, second - cdf)
    chances = np.where(first_high, if_first_high, if_first_low)
    return np.maximum(chances, 0)


def corner_chances(groups: Sequence[Members], levels: Sequence[float]) -> np.ndarray:
    """The chances of squares with these sides in each of the `CORNERS`, as (member, corner, level)."""
    corners = np.repeat(CORNERS, len(levels), axis=0)
    shares = np.tile(levels, len(CORNERS))
    chances = corner_chances_at(groups, corners, np.column_stack([shares, shares]))
    return chances.reshape(-1, len(CORNERS), len(levels))
