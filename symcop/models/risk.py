"""Value at risk and expected shortfall of a weighted sum, by randomised quasi-Monte Carlo.

Some of the draws have one coordinate pushed into its tail, which is how a heavy-tailed sum gets large. Where the tails
are light, others have all coordinates shifted together. All are weighted back.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri
from scipy.stats import qmc

from ..copulas.abilities import has
from ..copulas.conditioning import SamplesGiven
from ..copulas.family import Copula
from ..runtime.cube import EDGE
from .margins import Margin

SCRAMBLES = 16
ERRORS = 5.0
"""Standard errors in the error that is stated. Weighted draws are skewed, and four miss the truth 3 times in 1,000."""

DEPTH = 34.0
"""The copula is followed to probabilities of exp(-DEPTH); beyond that the dependence is taken to stay as it is."""

PLAIN_DEPTH = 22.0
"""Up to here the copula's plain transform serves, which is far quicker. A quantile or a rough answer needs no more."""

ROUGH_DRAWS = 2**12

LEAST_BEYOND = 10 * SCRAMBLES
"""With fewer draws beyond the quantile, the scramblings can agree on a wrong one."""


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


def _log_ratio(shift: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Of the shifted normal density to the standard one."""
    return shift[:, 0] @ scores - (shift**2).sum() / 2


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
        self._shift = self._learned_shift() if level > 0.98 and self.shapes.max() < 0.5 else None

    def _uniform(self, count: int) -> np.ndarray:
        engines = (qmc.Sobol(self._copula.dim, rng=self._rng) for _ in range(SCRAMBLES))
        return np.concatenate([engine.random(count) for engine in engines]).T.clip(EDGE, 1 - EDGE)

    def _from_uniform(self, z: np.ndarray) -> np.ndarray:
        return logit(self._copula.inverse_rosenblatt(z.clip(EDGE, 1 - EDGE).T).clip(1e-300, 1 - EDGE).T)

    def _sums(self, x: np.ndarray) -> np.ndarray:
        return np.sum([self._weights[j] * self._margins[j].at_logits(x[j]) for j in self._pushed], axis=0)

    def _learned_shift(self) -> np.ndarray:
        """The mean normal scores of the Rosenblatt coordinates beyond the quantile, by the cross-entropy method."""
        shift, count = np.zeros((self._copula.dim, 1)), max(1024, min(100 * self._copula.dim, 8192))
        for _ in range(12):
            scores = shift + self._rng.standard_normal((len(shift), count))
            best = scores[:, np.argsort(-self._sums(self._from_uniform(ndtr(scores))))[: count // 5]]
            chances = np.exp(-_log_ratio(shift, best)) / count
            needed = int(np.searchsorted(chances.cumsum(), 1 - self.level))
            kept = slice(max(needed, count // 20))
            shift = best[:, kept] @ chances[kept, None] / chances[kept].sum()
            if needed < len(chances):
                break
        return shift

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
        """`count` more plain draws in each scrambling, a power of two, and about as many of each other kind."""
        parts = [self._from_uniform(self._uniform(count))]
        each = count >> (len(self._pushed) - 1).bit_length() if self._by_column else 0
        parts += [self._pushed_draws(column, each) for column in self._pushed if each]
        if self._shift is not None:
            parts.append(self._from_uniform(ndtr(self._shift + ndtri(self._uniform(count)))))
        x = np.concatenate([part.reshape(len(part), SCRAMBLES, -1) for part in parts], axis=2)
        tails = 1 / (1 + np.exp(np.minimum(self._signs[:, None, None] * x, 700)))
        density = 1 + each / count * self._tail_density(tails[self._pushed]).sum(0)
        if self._shift is not None:  # these draws count only where doubles can give every draw's scores
            inside = np.abs(x).max(0) < DEPTH - 4
            scores = ndtri(self._copula.rosenblatt(expit(x[:, inside].T)).clip(EDGE, 1 - EDGE)).T
            density[inside] += np.exp(np.minimum(_log_ratio(self._shift, scores), 700))
            density[:, -count:][~inside[:, -count:]] = np.inf
        self.sums, self.shares = np.hstack([self.sums, self._sums(x)]), np.hstack([self.shares, 1 / density])
        self.count += count

    def draws_beyond(self, value: float) -> float:
        """The effective number, given their weights."""
        shares = self.shares[self.sums >= value]
        return float(shares.sum() ** 2 / max((shares**2).sum(), 1e-300))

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

    def is_thin() -> bool:
        return draws.draws_beyond(draws.measure(False)[0]) < LEAST_BEYOND

    while size is None and (error > 0.008 * abs(value) or is_thin()) and draws.count * len(draws.shapes) < 2**17:
        draws.add(draws.count)
        value, error = draws.measure(shortfall)
    thin = ("Few draws reached this level, so the error may be larger than it says; raise size.",)
    return Estimate(value, error, thin if is_thin() else ())
