"""Rotations: the copula of a sample with some coordinates replaced by 1 - u.

Such a coordinate is *flipped*. Each class here wraps that of the unrotated copula, its `base`.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.graph import Node
from ..runtime.checked.acceptance import Care
from ..runtime.cube import EDGE
from ..runtime.points import Points
from ..support.checks import NotApplicable
from .coordinates import Coordinate, flipped_where
from .expression import Expression, Point, Positions, Theta
from .model import Model
from .tails import Tails

MAX_CDF_FLIPS = 16
"""The cdf is a sum over all subsets of the flipped coordinates."""

MOST_CHEAP_FLIPS = 7
"""With more, a test counts a simulated sample in place of that sum."""

FLIPS = {0: (False, False), 90: (True, False), 180: (True, True), 270: (False, True)}
"""By the degrees of a rotation, whether it flips each of a pair's coordinates."""


def combined_flips(first: Sequence[bool], second: Sequence[bool]) -> tuple[bool, ...]:
    """The flips of one rotation after another. Two flips of a coordinate cancel."""
    return tuple(a != b for a, b in zip(first, second))


class RotatedTails(Tails):
    """Flipping a coordinate changes the sign of its logit, so nothing is lost."""

    def __init__(self, base: Tails, flips: Sequence[bool]):
        self.base = base
        self.flips = np.array(flips)
        self._signs = np.where(self.flips, -1.0, 1.0)[:, None]

    def select(self, columns: Sequence[int]) -> Tails:
        return RotatedTails(self.base.select(columns), self.flips[list(columns)].tolist())

    def conditionals(self, x: np.ndarray, first: int) -> np.ndarray:
        return self._signs[first:] * self.base.conditionals(self._signs * x, first)

    def extend(self, known: np.ndarray, z: np.ndarray) -> np.ndarray:
        before, after = np.split(self._signs, [len(known)])
        return after * self.base.extend(before * known, after * z)

    def finite_orthant(self, x: np.ndarray, above: np.ndarray) -> np.ndarray:
        return self.base.finite_orthant(self._signs * x, above != self.flips)


@dataclass(frozen=True)
class RotatedExpression(Expression):
    """A rotation as a graph. A flipped `Coordinate` loses no digits."""

    base: Expression
    flips: tuple[bool, ...]

    @property
    def size(self) -> int:
        return self.base.size

    @property
    def limits(self) -> list[tuple[int, float]]:
        return self.base.limits

    def is_small(self, dim: int) -> bool:
        return self.base.is_small(dim)

    def log_density(self, point: Point, theta: Theta) -> Node:
        return self.base.log_density(flipped_where(self.flips, point), theta)

    def _base_cdf(self, point: Sequence[Coordinate | None], theta: Theta) -> Node | float:
        present = [x for x in point if x is not None]
        if len(present) > 1:
            return self.base.cdf(point, theta)
        return present[0].u if present else 1.0

    def cdf(self, point: Sequence[Coordinate | None], theta: Theta) -> Node:
        """By inclusion and exclusion: each flipped coordinate is left out, or enters with a minus sign."""
        xp = next(x for x in point if x is not None).graph
        choices: list[list[tuple[int, Coordinate | None]]] = []
        for is_flipped, x in zip(self.flips, point):
            if is_flipped and x is not None:
                choices.append([(1, None), (-1, x.flipped)])
            else:
                choices.append([(1, x)])
        total = xp.zero
        for choice in itertools.product(*choices):
            signs, corner = zip(*choice)
            total += math.prod(signs) * self._base_cdf(corner, theta)
        return total

    def conditional(self, point: Point, theta: Theta) -> tuple[Node, Node]:
        law, rest = self.base.conditional(flipped_where(self.flips, point), theta)
        return (rest, law) if self.flips[len(point) - 1] else (law, rest)

    def pair(self, first: int, second: int) -> tuple[Expression, Positions]:
        base, positions = self.base.pair(first, second)
        return RotatedExpression(base, (self.flips[first], self.flips[second])), positions


class RotatedModel(Model):
    """Points are flipped on their way to the base model, and draws on their way back."""

    def __init__(self, base: Model, flips: Sequence[bool]):
        self.base = base
        self.flips = tuple(flips)
        self.dim = base.dim
        self.cdf_is_costly = base.cdf_is_costly or sum(flips) > MOST_CHEAP_FLIPS
        self._mask = np.array(flips)[:, None, None]

    def _turn(self, u: np.ndarray) -> np.ndarray:
        return np.where(self._mask, 1 - u, u)

    def _base_points(self, points: Points) -> Points:
        return points.flip(self.flips)

    @property
    def tails(self) -> Tails:
        return RotatedTails(self.base.tails, self.flips)

    def logpdf(self, points: Points) -> np.ndarray:
        return self.base.logpdf(self._base_points(points))

    def log_densities(self, points: Points, care: Care) -> np.ndarray:
        return self.base.log_densities(self._base_points(points), care)

    def cdf(self, points: Points) -> np.ndarray:
        """By inclusion and exclusion: a signed sum of the base's cdfs, one for each subset of the flipped columns."""
        flipped = [j for j in range(self.dim) if self.flips[j]]
        if len(flipped) > MAX_CDF_FLIPS:
            raise NotApplicable(f"the cdf of a rotation is a sum of 2^d terms, and is limited to d = {MAX_CDF_FLIPS}")
        below_one = points if points.index is not None else Points(np.minimum(points.u, 1 - EDGE))
        turned = self._base_points(below_one)
        kept = [j for j in range(self.dim) if not self.flips[j]]
        total = np.zeros(points.shape[1:])
        for count in range(len(flipped) + 1):
            for subset in itertools.combinations(flipped, count):
                total += (-1) ** count * self._base_cdf(turned, sorted([*kept, *subset]))
        return np.clip(total, 0, points.u.min(0))

    def _base_cdf(self, points: Points, columns: list[int]) -> np.ndarray | float:
        if len(columns) > 1:
            return self.base.select(columns).cdf(points.columns(columns))
        return points.u[columns[0]] if columns else 1.0

    def rough_cdf(self, points: Points) -> np.ndarray:
        found = self.base.rotated_rough_cdf(points, self.flips)
        return self.cdf(points) if found is None else found

    def rosenblatt(self, points: Points) -> np.ndarray:
        z = self._turn(self.base.rosenblatt(self._base_points(points)))
        return np.concatenate([points.u[:1], z[1:]])

    def inverse_rosenblatt(self, z: np.ndarray) -> np.ndarray:
        turned = np.minimum(self._turn(z), 1 - EDGE)
        u = self._turn(self.base.inverse_rosenblatt(turned))
        return np.concatenate([z[:1], u[1:]])

    def cell_logs(self, low: np.ndarray, high: np.ndarray) -> np.ndarray | None:
        return self.base.cell_logs(np.where(self._mask, 1 - high, low), np.where(self._mask, 1 - low, high))

    def to_uniform(self, points: Points) -> np.ndarray:
        if not self._base_has_own_order:
            return self.rosenblatt(points)
        return self._turn(self.base.to_uniform(self._base_points(points)))

    def from_uniform(self, z: np.ndarray) -> np.ndarray:
        if not self._base_has_own_order:
            return self.inverse_rosenblatt(z)
        return self._turn(self.base.from_uniform(np.minimum(self._turn(z), 1 - EDGE)))

    @property
    def _base_has_own_order(self) -> bool:
        """Whether the base draws its columns in an order of its own.

        If not, the first coordinate passes through unchanged, and must not be rounded by two flips.
        """
        return type(self.base).from_uniform is not Model.from_uniform

    def sample(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        return np.minimum(self._turn(self.base.sample(rng, shape)), 1 - EDGE)

    def latent(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        return self.base.latent(rng, shape) * np.where(self._mask, -1.0, 1.0)

    def reference_sample(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        return self.base.reference_sample(rng, shape) * np.where(self._mask, -1.0, 1.0)

    @property
    def _sign(self) -> int:
        """Flipping just one of the first two coordinates reverses their dependence."""
        return 1 if self.flips[0] == self.flips[1] else -1

    def c11(self, points: Points) -> np.ndarray:
        return self._sign * self.base.c11(self._base_points(points))

    def local_correlation(self, points: Points) -> np.ndarray:
        return self._sign * self.base.local_correlation(self._base_points(points))

    def select(self, columns: Sequence[int]) -> Model:
        return RotatedModel(self.base.select(columns), [self.flips[j] for j in columns])

    def tau(self) -> np.ndarray:
        return self._sign * self.base.tau()

    def rough_tau(self) -> np.ndarray:
        return self._sign * self.base.rough_tau()

    def rho(self) -> np.ndarray:
        return self._sign * self.base.rho()

    def corner_dependence(self, first_high: bool, second_high: bool) -> float:
        return self.base.corner_dependence(first_high != self.flips[0], second_high != self.flips[1])
