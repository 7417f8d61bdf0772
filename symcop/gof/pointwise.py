"""The pointwise test of local correlation (Berentsen et al., section 5): where does the model fail?"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Literal, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from ..copulas.family import Copula
from ..copulas.simulated import formula_holds
from ..data.counts import with_equal_rows
from ..data.frames import Data
from ..data.preparation import Preparation, prepare
from ..data.sample import Pair
from ..estimation.fitting import FitResult, PrintsAsText
from ..estimation.resampling import Resampler
from ..lgc.design import Design, grid_for, has_falling_diagonal
from ..support.checks import one_of, probability
from ..support.frames import DataFrame, data_frame
from ..support.parallel import Seed, resolve_seed
from .block import Block
from .bootstrap import Bootstrap
from .testing import Hypothesis, Null, Run, narrowed

CORRECTIONS = ("none", "fdr", "familywise")

QUARTILES = (0.25, 0.75)
"""In the summary, a coordinate is low below the first and high above the second."""

MOST_FAILED_SHARE = 0.5
"""A point is flagged if more of the replicates have no estimate there."""


@dataclass(frozen=True, eq=False, repr=False)
class PointwiseResult(PrintsAsText):
    """Where a copula departs from the data, from ``pointwise_test(x, "gumbel")``.

    The arrays have one entry for each grid point. A point without an estimate has NaN for `rho` and `pvalue`, and a
    `departure` of 0.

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
        """Where each point lies, in words."""
        first, second = self.fit.columns
        is_low = self.levels < QUARTILES[0]
        is_high = self.levels >= QUARTILES[1]
        regions = {
            f"where {first} is low and {second} high": is_low[:, 0] & is_high[:, 1],
            f"where {first} is high and {second} low": is_high[:, 0] & is_low[:, 1],
            "in the lower tail": is_low.any(1),
            "in the upper tail": is_high.any(1),
        }
        return np.select(list(regions.values()), list(regions), "in the centre")

    @property
    def summary(self) -> str:
        """A sentence on where the model departs from the data."""
        name = self.fit.family.name
        regions = self._regions()
        tested = self.converged.sum()
        sentences = []
        for sign, word in ((-1, "more"), (1, "less")):
            places, counts = np.unique(regions[self.departure == sign], return_counts=True)
            if len(places):
                where = ", ".join(f"{counts[k]} {places[k]}" for k in np.argsort(-counts, kind="stable"))
                sentences.append(
                    f"{name} has {word} local correlation than the data at {counts.sum()} of {tested} points: {where}."
                )
        return " ".join(sentences) or f"{name} departs significantly from the data at none of {tested} points."

    def __repr__(self) -> str:
        lines = [self.summary, f"  level {self.alpha:g}, correction {self.correction}, seed {self.seed}"]
        if untested := int((~self.converged).sum()):
            lines.append(f"  No estimate was possible at {untested} of the grid's points, which were not tested.")
        return "\n".join(lines)


def _estimates(design: Design, block: Block) -> np.ndarray:
    return design.estimate(block.batch).rho


def benjamini_hochberg(pvalues: np.ndarray) -> np.ndarray:
    """As `scipy.stats.false_discovery_control`, whose import would take longer than a report's whole map."""
    falling = np.argsort(-pvalues)
    ranks = np.arange(len(pvalues), 0, -1)
    adjusted = np.empty(len(pvalues))
    adjusted[falling] = np.minimum.accumulate(pvalues[falling] * len(pvalues) / ranks)
    return adjusted


def _familywise_pvalues(rho: np.ndarray, null: np.ndarray) -> np.ndarray:
    """Each point's departure, as a rank, against the largest departure of each replicate (Westfall and Young 1993)."""
    from scipy.stats import rankdata

    ranks = rankdata(np.vstack([rho, null]), axis=0, nan_policy="omit")
    count = np.nanmax(ranks, axis=0) + 1
    tails = np.minimum(ranks, count - ranks) / count
    least_of_replicates = np.fmin.reduce(tails[1:], axis=1)
    return (1 + (least_of_replicates[:, None] <= tails[0]).sum(0)) / len(tails)


def _pvalues(rho: np.ndarray, null: np.ndarray, correction: str) -> np.ndarray:
    """Two-sided, among the replicates that have an estimate at each point."""
    if correction == "familywise":
        return _familywise_pvalues(rho, null)
    beyond = np.minimum((null <= rho).sum(0), (null >= rho).sum(0))
    estimated = (~np.isnan(null)).sum(0)
    pvalues = np.minimum(2 * (1 + beyond) / (1 + estimated), 1)
    return benjamini_hochberg(pvalues) if correction == "fdr" else pvalues


def _by_formula(copula: Copula, levels: np.ndarray) -> np.ndarray:
    """The copula's own local correlation, and NaN where its formula does not hold."""
    rho = np.full(len(levels), np.nan)
    holds = formula_holds(copula.family, levels)
    rho[holds] = copula.local_correlation(levels[holds])
    return rho


class _Keywords(TypedDict, total=False):
    """Those of `pointwise_test`, but for `pair`."""

    bandwidth: ArrayLike | None
    scale: str
    threshold: float | None
    alpha: float
    correction: str | None
    method: str | None
    n_resamples: int
    rng: Seed
    workers: int
    nan_policy: str
    ties: str
    weights: ArrayLike | None


@overload
def pointwise_test(
    x: Data, family: Null, grid: ArrayLike = ..., *, pair: Literal["all"], **keywords: Unpack[_Keywords]
) -> dict[tuple[str, str], PointwiseResult]: ...
@overload
def pointwise_test(
    x: Data, family: Null, grid: ArrayLike = ..., *, pair: Pair | None = ..., **keywords: Unpack[_Keywords]
) -> PointwiseResult: ...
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
    pair: Pair | Literal["all"] | None = None,
    method: str | None = None,
    n_resamples: int = 999,
    rng: Seed = None,
    workers: int = 1,
    nan_policy: str = "raise",
    ties: str = "auto",
    weights: ArrayLike | None = None,
) -> PointwiseResult | dict[tuple[str, str], PointwiseResult]:
    """Test at each grid point whether the data's local correlation is that of the fitted family or given copula.

    `grid` is "density" (a lattice, where the data's density passes `threshold`), "diagonal", a number
    of points on the diagonal, or an array of points. `correction` is None, "fdr" or "familywise".
    The default bandwidth is one standard deviation. `pair` names two columns, or is "all" for a dictionary by pair.
    The other arguments are those of `gof_test`.

    As in ``pointwise_test(x, "gumbel", rng=1)``.
    """
    arguments = dict(locals())
    sample = with_equal_rows(prepare(x, Preparation(nan_policy, ties=ties, weights=weights)), "a test")
    if isinstance(pair, str) and pair == "all":
        arguments |= {"x": sample, "rng": resolve_seed(rng)}
        return {key: pointwise_test(**{**arguments, "pair": key}) for key in sample.pairs()}
    sample, family = narrowed(sample, family, pair, "the pointwise test")
    run = Run.of(sample, n_resamples, rng, workers)
    alpha = probability(alpha, "alpha")
    correction = one_of(correction or "none", "correction", CORRECTIONS)
    fit = Hypothesis.of(family, method, 2, sample.n).fit(sample)
    points = grid_for(sample, scale, grid, threshold, falling=has_falling_diagonal(float(fit.copula.tau())))
    design = Design.of(sample, scale, points, bandwidth)
    bootstrap = Bootstrap(Resampler(fit.copula, sample.pattern, None), [partial(_estimates, design)], run.seed)
    rho = design.estimate(sample.batch).rho[0]
    null = bootstrap.run(run.n_resamples, run.workers).values[0]
    usable = ~np.isnan(rho) & (np.isnan(null).mean(0) <= MOST_FAILED_SHARE)
    pvalue = np.full(len(rho), np.nan)
    bands = np.full((3, len(rho)), np.nan)
    if usable.any():
        pvalue[usable] = _pvalues(rho[usable], null[:, usable], correction)
        bands[:, usable] = np.nanquantile(null[:, usable], [0.5, alpha / 2, 1 - alpha / 2], axis=0)
    median, lower, upper = bands
    return PointwiseResult(
        points=design.grid,
        levels=design.levels,
        observations=design.scores(sample.batch)[:, 0].T,
        rho=rho,
        model=_by_formula(fit.copula, design.levels),
        median=median,
        lower=lower,
        upper=upper,
        pvalue=pvalue,
        fit=fit,
        scale=scale,
        bandwidth=design.widths,
        alpha=alpha,
        correction=correction,
        seed=run.seed,
    )
