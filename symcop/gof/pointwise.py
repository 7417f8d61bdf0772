"""The pointwise test of local correlation (Berentsen et al., section 5): where does the model fail?"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..copulas.simulated import formula_holds
from ..data.frames import Data
from ..data.preparation import Preparation, prepare
from ..data.sample import Pair
from ..estimation.fitting import FitResult, PrintsAsText
from ..estimation.resampling import Resampler
from ..lgc.design import Design, grid_for
from ..support.checks import one_of, probability
from ..support.frames import DataFrame, data_frame
from ..support.parallel import Seed, resolve_seed
from .block import Block
from .bootstrap import Bootstrap
from .testing import Hypothesis, Null, Run, narrowed

CORRECTIONS = ("none", "fdr", "familywise")


@dataclass(frozen=True, eq=False, repr=False)
class PointwiseResult(PrintsAsText):
    """By grid point. A flagged point has NaN for `rho` and `pvalue`, and a `departure` of 0.

    `median`, `lower` and `upper` describe the estimate under the fitted copula, smoothing bias
    included. `model` is the copula's own local correlation, where its formula holds. `levels` are
    the points on the unit square, and `observations` the data on the scale of `points`.
    """

    points: np.ndarray
    levels: np.ndarray
    observations: np.ndarray
    rho: np.ndarray
    model: np.ndarray
    median: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    pvalue: np.ndarray
    fit: FitResult
    scale: str
    bandwidth: np.ndarray
    alpha: float
    correction: str
    seed: int

    @property
    def converged(self) -> np.ndarray:
        return ~np.isnan(self.pvalue)

    @property
    def departure(self) -> np.ndarray:
        """1 where the data are significantly more correlated than the model, -1 where less."""
        return np.where(self.pvalue <= self.alpha, np.sign(self.rho - self.median), 0).astype(int)

    def to_frame(self) -> DataFrame:
        """One row for each grid point."""
        names = ("rho", "model", "median", "lower", "upper", "pvalue", "departure")
        return data_frame([*self.fit.columns, *names], zip(*self.points.T, *(getattr(self, name) for name in names)))

    def _regions(self) -> np.ndarray:
        thirds = np.digitize(self.levels, [0.25, 0.75])
        first, second = self.fit.columns
        mixed = [f"where {first} is low and {second} high", f"where {first} is high and {second} low"]
        low, high, gap = thirds.sum(1) <= 1, thirds.sum(1) >= 3, thirds[:, 0] - thirds[:, 1]
        return np.select(
            [gap == -2, gap == 2, low, high],
            [*mixed, "in the lower tail", "in the upper tail"],
            "in the centre",
        )

    @property
    def summary(self) -> str:
        name, regions, sentences = self.fit.family.name, self._regions(), []
        for sign, word in ((-1, "more"), (1, "less")):
            places, counts = np.unique(regions[self.departure == sign], return_counts=True)
            if len(places):
                where = ", ".join(f"{counts[k]} {places[k]}" for k in np.argsort(-counts, kind="stable"))
                sentences.append(
                    f"{name} has {word} local correlation than the data at {counts.sum()} of "
                    f"{self.converged.sum()} points: {where}."
                )
        return (
            " ".join(sentences)
            or f"{name} departs significantly from the data at none of {self.converged.sum()} points."
        )

    def __repr__(self) -> str:
        flagged = f", {(~self.converged).sum()} points flagged" if not self.converged.all() else ""
        return f"{self.summary}\n  level {self.alpha:g}, correction {self.correction}, seed {self.seed}{flagged}"


def _estimates(design: Design, block: Block) -> np.ndarray:
    return design.estimate(block.batch).rho


def benjamini_hochberg(pvalues: np.ndarray) -> np.ndarray:
    """As `scipy.stats.false_discovery_control`, whose import would take longer than a report's whole map."""
    falling = np.argsort(-pvalues)
    ranks = np.arange(len(pvalues), 0, -1)
    adjusted = np.empty(len(pvalues))
    adjusted[falling] = np.minimum.accumulate(pvalues[falling] * len(pvalues) / ranks)
    return adjusted


def _pvalues(rho: np.ndarray, null: np.ndarray, correction: str) -> np.ndarray:
    """Two-sided, among the replicates that have an estimate at each point."""
    if correction == "familywise":  # the largest standardised departure (Westfall and Young 1993)
        from scipy.stats import rankdata

        ranks = rankdata(np.vstack([rho, null]), axis=0, nan_policy="omit")
        count = np.nanmax(ranks, axis=0) + 1
        tails = np.minimum(ranks, count - ranks) / count
        return (1 + (np.fmin.reduce(tails[1:], axis=1)[:, None] <= tails[0]).sum(0)) / len(tails)
    pvalues = np.minimum(
        2 * (1 + np.minimum((null <= rho).sum(0), (null >= rho).sum(0))) / (1 + (~np.isnan(null)).sum(0)), 1
    )
    return benjamini_hochberg(pvalues) if correction == "fdr" else pvalues


def pointwise_test(
    x: Data,
    family: Null,
    grid: ArrayLike = "density",
    *,
    bandwidth: ArrayLike | None = None,
    scale: str = "normal",
    threshold: float | None = None,
    alpha: float = 0.05,
    correction: str | None = None,
    pair: Pair | None = None,
    method: str | None = None,
    n_resamples: int = 999,
    rng: Seed = None,
    workers: int = 1,
    nan_policy: str = "raise",
) -> Any:
    """Test at each grid point whether the data's local correlation is that of the fitted family or given copula.

    `grid` is "density" (a lattice, where the data's density passes `threshold`), "diagonal", a number
    of points on the diagonal, or an array of points. `correction` is None, "fdr" or "familywise".
    The default bandwidth is one standard deviation. `pair` names two columns, or is "all".

    As in ``pointwise_test(x, "gumbel", rng=1)``.
    """
    arguments, sample = dict(locals()), prepare(x, Preparation(nan_policy))
    if isinstance(pair, str) and pair == "all":
        arguments |= {"x": sample, "rng": resolve_seed(rng)}
        return {key: pointwise_test(**{**arguments, "pair": key}) for key in sample.pairs()}
    sample, family = narrowed(sample, family, pair, "the pointwise test")
    run, alpha = Run.of(sample, n_resamples, rng, workers), probability(alpha, "alpha")
    correction = one_of(correction or "none", "correction", CORRECTIONS)
    fit = Hypothesis.of(family, method, 2, sample.n).fit(sample)
    design = Design.of(
        sample, scale, grid_for(sample, scale, grid, threshold, float(fit.copula.tau()) < -0.05), bandwidth
    )
    bootstrap = Bootstrap(Resampler(fit.copula, sample.pattern, None), [partial(_estimates, design)], run.seed)
    rho, null = design.estimate(sample.batch).rho[0], bootstrap.run(run.n_resamples, run.workers).values[0]
    usable = ~np.isnan(rho) & (np.isnan(null).mean(0) <= 0.5)
    pvalue, model, bands = (
        np.full(len(rho), np.nan),
        np.full(len(rho), np.nan),
        np.full((3, len(rho)), np.nan),
    )
    if usable.any():
        pvalue[usable] = _pvalues(rho[usable], null[:, usable], correction)
        bands[:, usable] = np.nanquantile(null[:, usable], [0.5, alpha / 2, 1 - alpha / 2], axis=0)
    exact = formula_holds(fit.family, design.levels)
    model[exact] = fit.copula.local_correlation(design.levels[exact])
    return PointwiseResult(
        design.grid,
        design.levels,
        design.scores(sample.batch)[:, 0].T,
        rho,
        model,
        bands[0],
        bands[1],
        bands[2],
        pvalue,
        fit,
        scale,
        design.widths,
        alpha,
        correction,
        run.seed,
    )
