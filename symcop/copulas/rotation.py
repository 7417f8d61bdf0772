"""Rotations: the copula of a sample with some coordinates replaced by 1 - u."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..catalogue.declaration import Interval
from ..runtime.cube import EDGE
from ..runtime.points import Points
from ..support.checks import NotApplicable
from .family import Family
from .model import Model

MAX_CDF_FLIPS = 16
"""The cdf is a sum over all subsets of the flipped coordinates."""

_FLIPS = {0: (False, False), 90: (True, False), 180: (True, True), 270: (False, True)}


class RotatedModel(Model):
    def __init__(self, base: Model, flips: Sequence[bool]):
        self.base, self.flips, self.dim = base, tuple(flips), base.dim
        self.cdf_is_costly = base.cdf_is_costly or sum(flips) > 7
        self._mask = np.array(flips)[:, None, None]

    def _turn(self, u: np.ndarray) -> np.ndarray:
        return np.where(self._mask, 1 - u, u)

    def _base_points(self, points: Points) -> Points:
        return points.flip(self.flips)

    def logpdf(self, points: Points) -> np.ndarray:
        return self.base.logpdf(self._base_points(points))

    def loglik(self, points: Points, rough: bool = False) -> np.ndarray:
        return self.base.loglik(self._base_points(points), rough)

    def cdf(self, points: Points) -> np.ndarray:
        flipped = [j for j in range(self.dim) if self.flips[j]]
        if len(flipped) > MAX_CDF_FLIPS:
            raise NotApplicable(f"the cdf of a rotation is a sum of 2^d terms, and is limited to d = {MAX_CDF_FLIPS}")
        turned = self._base_points(points if points.index is not None else Points(np.minimum(points.u, 1 - EDGE)))
        kept, total = [j for j in range(self.dim) if not self.flips[j]], np.zeros(points.shape[1:])
        for count in range(len(flipped) + 1):
            for subset in itertools.combinations(flipped, count):
                columns = sorted([*kept, *subset])
                if len(columns) > 1:
                    total += (-1) ** count * self.base.select(columns).cdf(turned.columns(columns))
                else:
                    total += (-1) ** count * (turned.u[columns[0]] if columns else 1.0)
        return np.clip(total, 0, points.u.min(0))

    def rosenblatt(self, points: Points) -> np.ndarray:
        return np.concatenate([points.u[:1], self._turn(self.base.rosenblatt(self._base_points(points)))[1:]])

    def inverse_rosenblatt(self, z: np.ndarray) -> np.ndarray:
        return np.concatenate(
            [z[:1], self._turn(self.base.inverse_rosenblatt(np.minimum(self._turn(z), 1 - EDGE)))[1:]]
        )

    def sample(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        return np.minimum(self._turn(self.base.sample(rng, shape)), 1 - EDGE)

    def latent(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        return self.base.latent(rng, shape) * np.where(self._mask, -1.0, 1.0)

    @property
    def _sign(self) -> int:
        return 1 if self.flips[0] == self.flips[1] else -1

    def c11(self, points: Points) -> np.ndarray:
        return self._sign * self.base.c11(self._base_points(points))

    def local_correlation(self, points: Points) -> np.ndarray:
        return self._sign * self.base.local_correlation(self._base_points(points))

    def select(self, columns: Sequence[int]) -> Model:
        return RotatedModel(self.base.select(columns), [self.flips[j] for j in columns])

    def tau(self) -> np.ndarray:
        return self._sign * self.base.tau()

    def rho(self) -> np.ndarray:
        return self._sign * self.base.rho()

    def corner_dependence(self, first_high: bool, second_high: bool) -> float:
        return self.base.corner_dependence(first_high != self.flips[0], second_high != self.flips[1])


class RotatedFamily(Family):
    def __init__(self, base: Family, degrees: int):
        self.base, self.degrees = base, degrees
        self.base_name, self.parameters, self.held = f"{base.base_name}-{degrees}", base.parameters, base.held
        self.is_exchangeable = base.is_exchangeable and degrees == 180

    def flips(self, dim: int) -> tuple[bool, ...]:
        return (True,) * dim if self.degrees == 180 else _FLIPS[self.degrees]

    def checked_dim(self, dim: Any) -> int:
        if self.base.checked_dim(dim) != 2 and self.degrees != 180:
            raise NotApplicable(f"a rotation by {self.degrees} exists for dim=2, not {dim}; 180 works in any dimension")
        return int(dim)

    def fix(self, **params: float) -> Family:
        return RotatedFamily(self.base.fix(**params), self.degrees)

    def structure(self) -> dict[str, Any]:
        return {"kind": "rotation", "degrees": self.degrees, "of": self.base.structure()}

    def size(self, name: str, dim: int) -> int:
        return self.base.size(name, dim)

    def flatten(self, name: str, value: Any, dim: int) -> np.ndarray:
        return self.base.flatten(name, value, dim)

    def unflatten(self, name: str, values: np.ndarray, dim: int) -> Any:
        return self.base.unflatten(name, values, dim)

    def declared_range(self, name: str) -> Interval:
        return self.base.declared_range(name)

    def ranges(self, dim: int = 2) -> dict[str, Interval]:
        return self.base.ranges(self.checked_dim(dim))

    def check(self, theta: np.ndarray, dim: int) -> None:
        self.base.check(theta, dim)

    def is_singular(self, dim: int) -> bool:
        return self.base.is_singular(dim)

    def model(self, theta: np.ndarray, dim: int, relaxed: bool = False) -> Model:
        return RotatedModel(self.base.model(theta, dim, relaxed), self.flips(dim))

    def invert(self, measure: str, targets: np.ndarray, dim: int) -> tuple[np.ndarray, np.ndarray]:
        sign = 1 if self.degrees == 180 else -1
        theta, reached = self.base.invert(measure, sign * targets, dim)
        return theta, sign * reached


def rotated(family: Family, degrees: int) -> Family:
    if degrees not in _FLIPS:
        raise ValueError(f"a rotation is by 0, 90, 180 or 270 degrees, not {degrees!r}")
    if isinstance(family, RotatedFamily):  # flips compose
        flips = tuple(a != b for a, b in zip(_FLIPS[family.degrees], _FLIPS[degrees]))
        family, degrees = family.base, next(angle for angle, own in _FLIPS.items() if own == flips)
    return RotatedFamily(family, int(degrees)) if degrees else family
