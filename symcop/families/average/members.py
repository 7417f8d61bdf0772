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
        """Of each member, at the points in the rows of `u`."""
        points = Points(u.T[:, None]).repeated(len(self.theta))
        return self.family.model(self.theta, 2, relaxed=True).cdf(points)


@runtime_checkable
class HasMembers(Protocol):
    """A family whose one copula is the mean of others, any of which may be the true one."""

    spans_parameters: bool

    def draws(self, count: int, rng: Seed = None) -> list[Copula]: ...


def weights_of(groups: Sequence[Members]) -> np.ndarray:
    return np.concatenate([group.weights for group in groups])


def member_at(groups: Sequence[Members], place: int, dim: int) -> Copula:
    """Places count through all the groups, as in `weights_of`."""
    for group in groups:
        if place < len(group.theta):
            return Copula(group.family, group.theta[place], dim)
        place -= len(group.theta)
    raise IndexError(place)


def evenly_drawn(weights: np.ndarray, count: int, offset: float = 0.5) -> np.ndarray:
    """Places, each about as often as its weight says. Even steps add far less noise than independent draws."""
    ends = np.cumsum(weights)
    steps = (np.arange(count) + offset) / count
    return np.searchsorted(ends, steps * ends[-1], side="right").clip(max=len(ends) - 1)


def thinned(groups: Sequence[Members], count: int) -> list[Members]:
    """At most `count` members that stand for all, with weights that sum to 1."""
    weights = weights_of(groups)
    shares = np.bincount(evenly_drawn(weights, count), minlength=len(weights)) / count
    ends = np.cumsum([len(group.weights) for group in groups])
    return [
        Members(group.family, group.theta[own > 0], own[own > 0])
        for group, own in zip(groups, np.split(shares, ends))
        if own.any()
    ]


def blomqvist_betas(group: Members) -> np.ndarray:
    """4 C(1/2, 1/2) - 1. It is close to Kendall's tau in most families, and takes one value of the cdf."""
    return 4 * group.pair_cdf(np.array([[0.5, 0.5]]))[:, 0] - 1


def corner_chances_at(groups: Sequence[Members], corners: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """That each column is in its outermost share, by member and by row of `corners` and `shares`.

    These are differences of the cdf, so they are right in absolute terms only.
    """
    u = np.where(corners, 1 - shares, shares)
    cdf = np.concatenate([group.pair_cdf(u) for group in groups])
    first, second = u.T
    first_high, second_high = corners.T
    both_high = 1 - first - second + cdf
    chances = np.select(
        [first_high & second_high, first_high, second_high], [both_high, second - cdf, first - cdf], cdf
    )
    return np.maximum(chances, 0)


def corner_chances(groups: Sequence[Members], levels: Sequence[float]) -> np.ndarray:
    """That both columns are in their outermost share `level`, laid out as (member, corner of `CORNERS`, level)."""
    corners = np.repeat(CORNERS, len(levels), axis=0)
    shares = np.tile(levels, len(CORNERS))
    chances = corner_chances_at(groups, corners, np.column_stack([shares, shares]))
    return chances.reshape(-1, len(CORNERS), len(levels))
