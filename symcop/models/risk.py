"""Value at risk and expected shortfall of a weighted sum, by randomised quasi-Monte Carlo.

Half of the draws have one coordinate pushed into its tail, and all are weighted back. That keeps the variance finite
for heavy tails, and gives a far quantile enough draws beyond it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit
from scipy.stats import qmc

from ..copulas.abilities import has
from ..copulas.conditioning import SamplesGiven
from ..copulas.family import Copula
from ..runtime.cube import EDGE
from .margins import Margin

SCRAMBLES = 16
ERRORS = 4.0
"""Standard errors in the error that is stated: from 16 scramblings it then covers the truth 999 times in 1,000."""

DEPTH = 34.0
"""The copula is followed to probabilities of exp(-DEPTH); beyond that the dependence is taken to stay as it is."""

PLAIN_DEPTH = 22.0
"""Up to here the copula's plain transform serves, which is far quicker. A quantile or a rough answer needs no more."""

ROUGH_DRAWS = 2**12


@dataclass(frozen=True)
class Estimate:
    """A simulated answer. `error` is its Monte Carlo error, and says nothing of the uncertainty of the fit."""

    value: float
    error: float
    notes: tuple[str, ...] = ()

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        return " ".join([f"{self.value:.6g} ± {self.error:.2g}", *self.notes])


class WeightedSums:
    """Draws of the sum, by scrambling, with their weights."""

    def __init__(
        self, copula: Copula, margins: Sequence[Margin], weights: np.ndarray, level: float, rng: np.random.Generator
    ):
        self._copula, self._margins, self._weights, self.level = copula, margins, weights, level
        self._signs, self._pushed = np.where(weights < 0, -1.0, 1.0), np.flatnonzero(weights).tolist()
        self.shapes = np.array([margins[j].tail_shape(weights[j] > 0) for j in self._pushed])
        self._rate = float(np.clip(1 - self.shapes.max(), 0.05, 0.6))
        self._start = min(10 * (1 - level), 1.0)
        # A vine draws in one order only, and above a dozen columns no single one drives the sum.
        self._by_column = not has(copula._model, SamplesGiven) and len(self._pushed) <= 12
        self.count, self.depth = 0, DEPTH
        self._rng, self.sums, self.shares = rng, np.empty((SCRAMBLES, 0)), np.empty((SCRAMBLES, 0))

    def _uniform(self, count: int) -> np.ndarray:
        engines = (qmc.Sobol(self._copula.dim, rng=self._rng) for _ in range(SCRAMBLES))
        return np.concatenate([engine.random(count) for engine in engines]).T.clip(EDGE, 1 - EDGE)

    def _tail_density(self, tail: np.ndarray) -> np.ndarray:
        """Of the pushed probability of a tail, which has the cdf (p / start)^rate."""
        share = tail / self._start
        return np.where(share < 1, self._rate * np.maximum(share, 1e-300) ** (self._rate - 1) / self._start, 0.0)

    def _pushed_draws(self, column: int, count: int) -> np.ndarray:
        order, z = [column, *(j for j in range(self._copula.dim) if j != column)], self._uniform(count)
        first = -self._signs[column] * logit(np.maximum(self._start * z[:1] ** (1 / self._rate), 1e-200))
        near, model = first.clip(-self.depth, self.depth), self._copula._model.select(order)
        plain = model.inverse_rosenblatt(np.vstack([expit(near.clip(-PLAIN_DEPTH, PLAIN_DEPTH)), z[1:]])[:, None])
        rest = logit(plain[1:, 0].clip(1e-300, 1 - EDGE))
        if (far := np.abs(near[0]) > PLAIN_DEPTH).any():
            rest[:, far] = model.tails.extend(near[:, far], logit(z[1:, far]))
        # Further out, the others follow the first as far as they are tied to it there.
        rest = rest + (np.abs(rest) > 0.65 * self.depth) * np.sign(rest) * np.abs(first - near)
        return np.vstack([first, rest])[np.argsort(order)]

    def add(self, count: int) -> None:
        """`count` more plain draws in each scrambling, a power of two, and about as many pushed ones."""
        parts = [logit(self._copula.inverse_rosenblatt(self._uniform(count).T).clip(1e-300, 1 - EDGE).T)]
        each = count >> (len(self._pushed) - 1).bit_length() if self._by_column else 0
        parts += [self._pushed_draws(column, each) for column in self._pushed if each]
        x = np.concatenate([part.reshape(len(part), SCRAMBLES, -1) for part in parts], axis=2)
        tails = 1 / (1 + np.exp(np.minimum(self._signs[:, None, None] * x, 700)))
        density = 1 + each / count * self._tail_density(tails[self._pushed]).sum(0)
        sums = sum(self._weights[j] * self._margins[j].at_logits(x[j]) for j in self._pushed)
        self.sums, self.shares = np.hstack([self.sums, sums]), np.hstack([self.shares, 1 / density])
        self.count += count

    def measure(self, shortfall: bool) -> tuple[float, float]:
        def of(sums: np.ndarray, shares: np.ndarray) -> float:
            order = np.argsort(-sums)
            quantile = sums[
                order[min(int(np.searchsorted(shares[order].cumsum(), 1 - self.level, "right")), len(sums) - 1)]
            ]
            return quantile + shares @ np.maximum(sums - quantile, 0) / (1 - self.level) if shortfall else quantile

        each = [of(sums, shares / self.count) for sums, shares in zip(self.sums, self.shares)]
        value = of(self.sums.ravel(), self.shares.ravel() / (self.count * SCRAMBLES))
        return float(value), float(ERRORS * np.std(each, ddof=1) / SCRAMBLES**0.5)


def tail_measure(draws: WeightedSums, shortfall: bool, size: int | None) -> Estimate:
    """By default the draws are doubled until the error is under 1%."""
    if shortfall and draws.shapes.max() >= 0.999:
        return Estimate(np.inf, 0.0, ("The expected shortfall does not exist: a margin's tail has an infinite mean.",))
    if (size is not None and size <= ROUGH_DRAWS) or (not shortfall and draws.level < 1 - 1e-6):
        draws.depth = PLAIN_DEPTH
    draws.add(2**10 if size is None else 1 << max(size // (2 * SCRAMBLES) - 1, 15).bit_length())
    value, error = draws.measure(shortfall)
    while size is None and error > 0.008 * abs(value) and draws.count * len(draws.shapes) < 2**17:
        draws.add(draws.count)
        value, error = draws.measure(shortfall)
    return Estimate(value, error)
