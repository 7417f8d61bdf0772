"""Stand-ins for a model's own `Tails`, for searches that ask many times and need fewer digits."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from ..runtime.cube import EDGE
from ..runtime.points import Points
from .floors import finite_logit
from .model import CDF_ERROR, Model
from .sobol import SIMULATED
from .tails import Tails, signed_subsets

FARTHEST = 30.0
"""In logits. A limit beyond it moves a probability by under 1e-13, and would send the kernels to mpmath."""

MOST_SIDES = 4
"""An orthant that is open above in more coordinates is a sum of too many cdfs."""


def _points(x: np.ndarray) -> Points:
    return Points(expit(x.clip(-FARTHEST, FARTHEST))[:, None])


class QuickTails(Tails):
    """Tails from the plain cdf and Rosenblatt transform. They are far quicker, and right in absolute terms only."""

    def __init__(self, model: Model):
        self.model = model

    def select(self, columns: Sequence[int]) -> Tails:
        return QuickTails(self.model.select(columns))

    def conditionals(self, x: np.ndarray, first: int) -> np.ndarray:
        return finite_logit(self.model.rosenblatt(_points(x))[first:, 0])

    def extend(self, known: np.ndarray, z: np.ndarray) -> np.ndarray:
        count = len(known)
        known_z = _points(known).u
        if count > 1:
            known_z = self.model.select(range(count)).rosenblatt(Points(known_z)).clip(EDGE, 1 - EDGE)
        u = self.model.inverse_rosenblatt(np.concatenate([known_z, _points(z).u]))
        return finite_logit(u[count:, 0])

    def any_above(self, x: np.ndarray) -> np.ndarray:
        return np.maximum(1 - self.model.cdf(_points(x))[0], expit(-x.min(0)))

    def _below(self, x: np.ndarray, columns: list[int]) -> np.ndarray:
        if len(columns) < 2:
            return expit(x[columns]).prod(0)
        model = self.model if len(columns) == len(x) else self.model.select(columns)
        return model.cdf(_points(x[columns]))[0]

    def finite_orthant(self, x: np.ndarray, above: np.ndarray) -> np.ndarray:
        if above.sum() > MOST_SIDES:
            return self.model.tails.finite_orthant(x, above)
        total = np.zeros(x.shape[1])
        for sign, columns in signed_subsets(above):
            total += sign * self._below(x, columns)
        return np.array([np.maximum(total, 0), np.full(x.shape[1], CDF_ERROR)])


class CountedTails(Tails):
    """Tails that are counted on weighted draws, for a model whose cdf is itself a simulation. They are good to 1%.

    `draws` are logits as (coordinate, draw), and `shares` the probability for which each stands.
    """

    COMPARISONS = 2**18
    """So many are made at a time, which keeps them in the processor's cache."""

    def __init__(self, draws: np.ndarray, shares: np.ndarray):
        self.draws = draws.astype(np.float32)
        self.shares = shares.astype(np.float32)

    def select(self, columns: Sequence[int]) -> Tails:
        return CountedTails(self.draws[list(columns)], self.shares)

    def conditionals(self, x: np.ndarray, first: int) -> np.ndarray:
        raise NotImplementedError("draws do not give conditional laws")

    def _share_in(self, x: np.ndarray, above: np.ndarray, combine: np.ufunc) -> np.ndarray:
        """The share of the draws that are on the asked side of x. `combine` says if in all coordinates, or in any."""
        found = []
        tests = [np.greater if side else np.less_equal for side in above]
        size = max(self.COMPARISONS // len(self.shares), 1)
        for first in range(0, x.shape[1], size):
            block = x[:, first : first + size].astype(np.float32)
            sides = (test(own, limits[:, None]) for test, own, limits in zip(tests, self.draws, block))
            inside = next(sides)
            for side in sides:
                combine(inside, side, out=inside)
            found.append(inside.view(np.uint8).astype(np.float32) @ self.shares)
        return np.concatenate(found).astype(float)

    def finite_orthant(self, x: np.ndarray, above: np.ndarray) -> np.ndarray:
        value = self._share_in(x, above, np.logical_and)
        return np.array([value, SIMULATED * value])

    def any_above(self, x: np.ndarray) -> np.ndarray:
        return self._share_in(x, np.ones(len(x), dtype=bool), np.logical_or)
