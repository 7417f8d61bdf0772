"""Weighted draws of a sum that crowd its upper tail: importance sampling on scrambled Sobol' points.

There are three kinds of draw, which `copulas.pushing` makes and weighs. *Plain* ones follow the model. *Pushed* ones
have one column pushed into its tail, which is how a sum of heavy tails gets large. *Shifted* ones have all their normal
scores shifted together, which is how a sum of light tails does.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from ...copulas.pair_draws import PairTable
from ...copulas.parts import draws_in_one_order
from ...copulas.pushing import Blocks, Push, fixed_blocks, from_uniform, log_shift_ratio, weighted_draws
from ...copulas.pushing_given import DrawsGiven
from ...copulas.sobol import scrambled_sobol
from ...runtime.cube import EDGE
from .measures import Outcomes
from .weighted_sum import WeightedSum

SUM_SCRAMBLES = 16
"""The error comes from the spread between them. More would pin it down better, but leave each with fewer points."""

MOST_PUSHED = 12
"""Above so many columns no single one drives the sum, and none is pushed."""

PUSH_RANGE = 10
"""A column is pushed into a tail whose chance is so many times that of the sum's, since the others add to the sum."""

LEAST_RATE = 0.05
GREATEST_RATE = 0.6
"""A push has the rate 1 - ξ for the heaviest tail shape ξ, at which each draw adds equally to the mean of that tail.

These limits leave some draws near the start of a very heavy tail, and some far out in a light one.
"""

WIDE_RATE = 0.3
"""A push over the whole range of a column has at most this rate, which puts a quarter of its draws in the last 1%."""

SHIFT_FROM_LEVEL = 0.98
SHIFT_BELOW_SHAPE = 0.5
"""Shifted draws are used only beyond that level, and only if every tail is light enough to have a variance."""

MOST_SHIFT_ROUNDS = 12
SHIFT_DRAWS_PER_COLUMN = 100
SHIFT_DRAWS = (1024, 8192)
"""The shift is learned in rounds, each of so many draws, within these limits. Its error grows with the dimension."""

ELITE_DIVISOR = 5
LEAST_ELITE_DIVISOR = 20
"""A round learns from its best fifth of the draws. The last keeps only those beyond the quantile, but no fewer than
a twentieth, since a mean of fewer would be noisy."""

MOST_FIXED_COLUMNS = 4
FIXED_SCRAMBLES = 4
FIXED_COUNT = 2**8
"""A rough answer for a few columns takes so many fixed points, pushed over the whole range of each column."""


def next_power_of_two(count: int) -> int:
    """The least one that is at least `count`. Sobol' points are evenly spread only in such numbers."""
    return 1 << (count - 1).bit_length()


def _learned_shift(total: WeightedSum, level: float, rng: np.random.Generator) -> np.ndarray:
    """The mean normal scores of the Rosenblatt coordinates beyond the sum's quantile, by the cross-entropy method.

    Each round draws around the last shift, and moves it to the weighted mean of the draws with the highest sums.
    """
    _, heaviest_part = total.parts[0]
    dim = heaviest_part.dim
    count = int(np.clip(SHIFT_DRAWS_PER_COLUMN * dim, *SHIFT_DRAWS))
    shift = np.zeros(dim)
    for _ in range(MOST_SHIFT_ROUNDS):
        scores = shift[:, None] + rng.standard_normal((dim, count))
        sums = total.terms(from_uniform(heaviest_part, ndtr(scores))).sum(0)
        elite = scores[:, np.argsort(-sums)[: count // ELITE_DIVISOR]]
        shares = np.exp(-log_shift_ratio(shift, elite)) / count
        count_beyond = int(np.searchsorted(shares.cumsum(), 1 - level))
        kept = slice(max(count_beyond, count // LEAST_ELITE_DIVISOR))
        shift = elite[:, kept] @ shares[kept] / shares[kept].sum()
        if count_beyond < len(shares):  # the elite reach the quantile
            break
    return shift


def suits_fixed_points(total: WeightedSum) -> bool:
    """Whether a few pushed points are enough for a rough answer. A vine cannot be pushed."""
    return len(total.columns) <= MOST_FIXED_COLUMNS and not draws_in_one_order(total.model)


def _fixed_uniform(dim: int, count: int) -> np.ndarray:
    return fixed_blocks(dim, 1, count, FIXED_SCRAMBLES).pushed[0]


class Draws:
    """A growing set of draws of the sum `total`, crowded around its quantile at `level`.

    `depth` is how far into its tails the copula is followed, in logits. `count` is the number of plain draws in each
    scramble so far, or where the draws are not of the three kinds, the number of points that they were made from.
    """

    sums: np.ndarray
    shares: np.ndarray
    """Both are laid out as (scramble, draw). The shares of each scramble add up to about 1."""
    terms: np.ndarray
    """As (column of the sum, scramble, draw). It has no columns unless `keeps_terms`."""

    def __init__(self, total: WeightedSum, level: float, rng: np.random.Generator, depth: float, keeps_terms: bool):
        self.total = total
        self.count = 0
        self._level = level
        self._rng = rng
        self._keeps_terms = keeps_terms
        self._shift: np.ndarray | None = None

        heaviest_shape = float(total.tail_shapes()[total.columns].max())
        self._needs_shift = level > SHIFT_FROM_LEVEL and heaviest_shape < SHIFT_BELOW_SHAPE
        signs = np.where(total.weights < 0, -1.0, 1.0)
        start = min(PUSH_RANGE * (1 - level), 1.0)
        rate = float(np.clip(1 - heaviest_shape, LEAST_RATE, GREATEST_RATE))
        self._push = Push(total.columns, signs, start, rate, depth)
        # Without plain draws beside them, the pushed ones must cover the whole range.
        self._wide_push = replace(self._push, start=1.0, rate=min(rate, WIDE_RATE))

        self._given = None
        if total.conditions:
            self._given = DrawsGiven(total.model, total.conditions.logits, self._wide_push, rng)

    def pooled(self) -> Outcomes:
        """The draws of all the scrambles together."""
        shares = self.shares.ravel() / len(self.shares)
        return Outcomes(self.sums.ravel(), shares, self.terms.reshape(-1, self.sums.size))

    def by_scramble(self) -> list[Outcomes]:
        return [Outcomes(self.sums[k], self.shares[k], self.terms[:, k]) for k in range(len(self.sums))]

    def _uniform(self, dim: int, count: int) -> np.ndarray:
        """New points, as (coordinate, scramble, point)."""
        if count == 0:
            return np.empty((dim, SUM_SCRAMBLES, 0))
        points = [scrambled_sobol(dim, count, self._rng) for _ in range(SUM_SCRAMBLES)]
        return np.stack(points, axis=1).clip(EDGE, 1 - EDGE)

    def _blocks(self, count: int) -> Blocks:
        """New points for each kind of draw. The pushed ones are shared among the columns."""
        dim = self.total.model.dim
        columns = self.total.columns
        plain = self._uniform(dim, count)
        pushed = []
        are_all_vines = all(draws_in_one_order(part) for _, part in self.total.parts)
        if len(columns) <= MOST_PUSHED and not are_all_vines:
            count_of_each = count // next_power_of_two(len(columns))
            pushed = [self._uniform(dim, count_of_each) for _ in columns]
        shifted = self._uniform(dim, 0 if self._shift is None else count)
        return Blocks(plain, pushed, shifted)

    def add(self, count: int) -> None:
        """`count` more plain draws in each scramble, a power of two, and about as many of each other kind."""
        if self._given:
            logits, shares = self._given.draw(self._uniform, 2 * count)
        else:
            if self._needs_shift and self._shift is None:
                self._shift = _learned_shift(self.total, self._level, self._rng)
            logits, shares = weighted_draws(self.total.parts, self._push, self._shift, self._blocks(count))
        self._keep(logits, shares, count)

    def add_from_table(self, table: PairTable, uniform: np.ndarray) -> None:
        """Pushed draws of two columns, from points laid out as (coordinate, scramble, point)."""
        logits, shares = table.draws(self._wide_push, uniform)
        self._keep(logits, shares, count=uniform.shape[2])

    def add_fixed(self) -> None:
        """A few draws from points that are the same each time. Nothing may be added to them."""
        if self._given:
            logits, shares = self._given.draw(_fixed_uniform, 2 * FIXED_COUNT)
        else:
            blocks = fixed_blocks(self.total.model.dim, len(self.total.columns), FIXED_COUNT, FIXED_SCRAMBLES)
            logits, shares = weighted_draws(self.total.parts, self._wide_push, None, blocks)
        self._keep(logits, shares, FIXED_COUNT)

    def _keep(self, logits: np.ndarray, shares: np.ndarray, count: int) -> None:
        """Add these draws of the copula. The old and the new are weighted by their counts."""
        with np.errstate(over="ignore"):
            terms = self.total.terms(logits)
            sums = terms.sum(0)
        if not self._keeps_terms:
            terms = terms[:0]
        if self.count:
            weight_of_new = count / (self.count + count)
            sums = np.hstack([self.sums, sums])
            shares = np.hstack([self.shares * (1 - weight_of_new), shares * weight_of_new])
            terms = np.concatenate([self.terms, terms], axis=2)
        self.sums = sums
        self.shares = shares
        self.terms = terms
        self.count += count
