"""Weighted draws of a weighted sum of the columns, by randomised quasi-Monte Carlo."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from ..copulas.model import Model
from ..copulas.pair_draws import PairTable
from ..copulas.parts import Parts, draws_in_one_order
from ..copulas.pushing import Blocks, Push, fixed_blocks, from_uniform, log_shift_ratio, weighted_draws
from ..copulas.pushing_given import DrawsGiven
from ..copulas.sobol import scrambled_sobol
from ..runtime.cube import EDGE
from .conditions import Conditions
from .margins import Margin

SCRAMBLINGS = 16

MOST_PUSHED = 12
"""Above so many columns no single one drives the sum, and none is pushed."""

SHIFT_FROM_LEVEL = 0.98
SHIFT_BELOW_SHAPE = 0.5
"""Far out, light tails reach a large sum together, and the draws are shifted that way too."""

MOST_FIXED = 4
FIXED_SCRAMBLINGS = 4
FIXED_COUNT = 2**8
FIXED_RATE = 0.3
"""A rough answer for a few columns takes fixed points, pushed over the whole range of each column."""


@dataclass(frozen=True)
class WeightedSum:
    """`parts` are the model's, or the model itself as its one part."""

    model: Model
    parts: Parts
    margins: Sequence[Margin]
    weights: np.ndarray
    conditions: Conditions

    @property
    def columns(self) -> list[int]:
        return np.flatnonzero(self.weights).tolist()

    def tail_shapes(self) -> np.ndarray:
        """By column, of the tail that makes the sum large. A column that is not in it, or is bounded, has 0."""
        shapes = np.zeros(len(self.weights))
        for j in self.columns:
            is_upper = bool(self.weights[j] > 0)
            if np.isinf(self.conditions.logits[j, int(is_upper)]):
                shapes[j] = self.margins[j].tail_shape(is_upper)
        return shapes

    def term(self, column: int, logits: np.ndarray) -> np.ndarray:
        if self.conditions.is_exact[column]:
            return np.full(logits.shape, self.weights[column] * self.conditions.values[column, 0])
        values = self.margins[column].at_logits(logits).clip(*self.conditions.values[column])
        return self.weights[column] * values

    def terms(self, x: np.ndarray) -> np.ndarray:
        return np.array([self.term(j, x[j]) for j in self.columns])


class Draws:
    """Of the sum, laid out as (scrambling, draw), and crowded around its quantile at `level`.

    The `shares` of each scrambling sum to about 1. `terms` holds each column's part of every draw, if it is asked to.
    """

    def __init__(self, total: WeightedSum, level: float, rng: np.random.Generator, depth: float, keeps_terms: bool):
        self.total = total
        self.count = 0
        self._level = level
        self._rng = rng
        self._keeps_terms = keeps_terms
        self._heaviest = float(total.tail_shapes()[total.columns].max())
        signs = np.where(total.weights < 0, -1.0, 1.0)
        rate = float(np.clip(1 - self._heaviest, 0.05, 0.6))
        self._push = Push(total.columns, signs, min(10 * (1 - level), 1.0), rate, depth)
        self._wide_push = replace(self._push, start=1.0, rate=min(rate, FIXED_RATE))
        self._given = (
            DrawsGiven(total.model, total.conditions.logits, self._wide_push, rng) if total.conditions else None
        )
        self._shift: np.ndarray | None = None

    def _uniform(self, dim: int, count: int) -> np.ndarray:
        if not count:
            return np.empty((dim, SCRAMBLINGS, 0))
        points = [scrambled_sobol(dim, count, self._rng) for _ in range(SCRAMBLINGS)]
        return np.stack(points, axis=1).clip(EDGE, 1 - EDGE)

    def _learned_shift(self) -> np.ndarray:
        """The mean normal scores of the Rosenblatt coordinates beyond the quantile, by the cross-entropy method."""
        model = self.total.parts[0][1]
        shift = np.zeros(model.dim)
        count = max(1024, min(100 * model.dim, 8192))
        for _ in range(12):
            scores = shift[:, None] + self._rng.standard_normal((model.dim, count))
            sums = self.total.terms(from_uniform(model, ndtr(scores))).sum(0)
            best = scores[:, np.argsort(-sums)[: count // 5]]
            chances = np.exp(-log_shift_ratio(shift, best)) / count
            needed = int(np.searchsorted(chances.cumsum(), 1 - self._level))
            kept = slice(max(needed, count // 20))
            shift = best[:, kept] @ chances[kept] / chances[kept].sum()
            if needed < len(chances):
                break
        return shift

    def _blocks(self, count: int) -> Blocks:
        dim, columns = self.total.model.dim, self._push.columns
        is_pushed = len(columns) <= MOST_PUSHED and not all(draws_in_one_order(part) for _, part in self.total.parts)
        plain = self._uniform(dim, count)
        pushed = [self._uniform(dim, count >> (len(columns) - 1).bit_length()) for _ in columns] if is_pushed else []
        return Blocks(plain, pushed, self._uniform(dim, 0 if self._shift is None else count))

    def add_from(self, table: PairTable, uniform: np.ndarray) -> None:
        self._keep(*table.draws(self._wide_push, uniform), uniform.shape[2])

    def add(self, count: int) -> None:
        """`count` more plain draws in each scrambling, a power of two, and about as many of each other kind."""
        if self._given:
            return self._keep(*self._given.draw(self._uniform, 2 * count), count)
        if not self.count and self._level > SHIFT_FROM_LEVEL and self._heaviest < SHIFT_BELOW_SHAPE:
            self._shift = self._learned_shift()
        return self._keep(*weighted_draws(self.total.parts, self._push, self._shift, self._blocks(count)), count)

    @property
    def suits_fixed_points(self) -> bool:
        return len(self.total.columns) <= MOST_FIXED and not draws_in_one_order(self.total.model)

    def add_fixed(self) -> None:
        """A few draws from points that are the same each time. Nothing may be added to them."""
        if self._given:
            x, shares = self._given.draw(_fixed_uniform, 2 * FIXED_COUNT)
        else:
            blocks = fixed_blocks(self.total.model.dim, len(self.total.columns), FIXED_COUNT, FIXED_SCRAMBLINGS)
            x, shares = weighted_draws(self.total.parts, self._wide_push, None, blocks)
        self._keep(x, shares, FIXED_COUNT)

    def _keep(self, x: np.ndarray, shares: np.ndarray, count: int) -> None:
        with np.errstate(over="ignore"):
            terms = self.total.terms(x)
            sums = terms.sum(0)
        terms = terms if self._keeps_terms else terms[:0]
        if self.count:
            new = count / (self.count + count)
            sums = np.hstack([self.sums, sums])
            shares = np.hstack([self.shares * (1 - new), shares * new])
            terms = np.concatenate([self.terms, terms], axis=2)
        self.sums: np.ndarray = sums
        self.shares: np.ndarray = shares
        self.terms: np.ndarray = terms
        self.count += count


def _fixed_uniform(dim: int, count: int) -> np.ndarray:
    return fixed_blocks(dim, 1, count, FIXED_SCRAMBLINGS).pushed[0]
