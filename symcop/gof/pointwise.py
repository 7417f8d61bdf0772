"""The pointwise test of local correlation (Berentsen et al., section 5): where does the model fail?"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from ..copulas.family import Copula
from ..copulas.simulated import formula_holds
from ..data.counts import with_equal_rows
from ..data.frames import Data
from ..data.preparation import Preparation, prepare
from ..data.sample import Pair, Sample
from ..estimation.resampling import Resampler
from ..estimation.result import FitResult
from ..lgc.design import Design, grid_for, has_falling_diagonal
from ..support.checks import one_of, probability
from ..support.frames import DataFrame, data_frame
from ..support.seeds import Seed
from ..support.text import PrintsAsText
from .block import Block
from .bootstrap import Bootstrap
from .running import Hypothesis, Null, Run
from .testing import narrowed

CORRECTIONS = ("none", "fdr", "familywise")

QUARTILES = (0.25, 0.75)
"""In the summary, a coordinate is low below the first and high above the second."""

MOST_FAILED_SHARE = 0.5
"""A point is not tested if more than this share of the replicates have no estimate there."""


@dataclass(frozen=True, eq=False, repr=False)
class PointwiseResult(PrintsAsText):
    """Where a copula departs from the data, from ``pointwise_test(x, "gumbel")``.

    The arrays have one entry for each grid point. A point without an estimate has NaN for `rho` and `pvalue`, and a
    `departure` of 0.

    Attributes:
        points: The grid points, on the chosen `scale`.
        levels: The same points on the unit square.
        observations: The data, on the scale of `points`.
        rho: The data's local correlation.
        model: The copula's own local correlation, and NaN where its formula does not hold.
        median: The median of the estimate over samples from the fitted copula, which includes its smoothing bias.
        lower: Its quantile at alpha / 2.
        upper: Its quantile at 1 - alpha / 2.
        pvalue: The two-sided p-value, after any `correction` for testing many points.
        fit: The fit that was tested.
        scale: "normal" for normal scores, or "data".
        bandwidth: The kernel's standard deviation in each column, on that scale.
        alpha: The level at which a point departs.
        correction: "none", "fdr" or "familywise".
        seed: Pass it as `rng` to repeat the run.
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
        """Whether each point had an estimate, and so was tested."""
        return ~np.isnan(self.pvalue)

    @property
    def departure(self) -> np.ndarray:
        """1 where the data are significantly more correlated than the model, -1 where less."""
        return np.where(self.pvalue <= self.alpha, np.sign(self.rho - self.median), 0).astype(int)

    def to_frame(self) -> DataFrame:
        """One row for each grid point."""
        names = ("rho", "model", "median", "lower", "upper", "pvalue", "departure")
        columns = [*self.points.T, *(getattr(self, name) for name in names)]
        return data_frame([*self.fit.columns, *names], zip(*columns))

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
                commonest_first = np.argsort(-counts, kind="stable")
                where = ", ".join(f"{counts[k]} {places[k]}" for k in commonest_first)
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
    tails = np.minimum(ranks, count - ranks) / count  # the data's are in the first row
    least_of_replicates = np.fmin.reduce(tails[1:], axis=1)
    as_extreme = np.count_nonzero(least_of_replicates[:, None] <= tails[0], axis=0)
    return (1 + as_extreme) / len(tails)


def _pvalues(rho: np.ndarray, null: np.ndarray, correction: str) -> np.ndarray:
    """Two-sided, among the replicates that have an estimate at each point."""
    if correction == "familywise":
        return _familywise_pvalues(rho, null)
    beyond = np.minimum((null <= rho).sum(0), (null >= rho).sum(0))
    estimated = (~np.isnan(null)).sum(0)
    pvalues = np.minimum(2 * (1 + beyond) / (1 + estimated), 1)
    return benjamini_hochberg(pvalues) if correction == "fdr" else pvalues


class _Verdicts(NamedTuple):
    """At each point, the p-value and three quantiles of the replicates. All are NaN where it was not tested."""

    pvalue: np.ndarray
    median: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


def _verdicts(rho: np.ndarray, null: np.ndarray, alpha: float, correction: str) -> _Verdicts:
    """`rho` has the data's estimates, and `null` a row of them for each replicate."""
    is_tested = ~np.isnan(rho) & (np.isnan(null).mean(0) <= MOST_FAILED_SHARE)
    pvalue = np.full(len(rho), np.nan)
    quantiles = np.full((3, len(rho)), np.nan)
    if is_tested.any():
        pvalue[is_tested] = _pvalues(rho[is_tested], null[:, is_tested], correction)
        quantiles[:, is_tested] = np.nanquantile(null[:, is_tested], [0.5, alpha / 2, 1 - alpha / 2], axis=0)
    median, lower, upper = quantiles
    return _Verdicts(pvalue, median, lower, upper)


def _by_formula(copula: Copula, levels: np.ndarray) -> np.ndarray:
    """The copula's own local correlation, and NaN where its formula does not hold."""
    rho = np.full(len(levels), np.nan)
    holds = formula_holds(copula.family, levels)
    rho[holds] = copula.local_correlation(levels[holds])
    return rho


def _tested(
    sample: Sample, fit: FitResult, design: Design, run: Run, *, scale: str, alpha: float, correction: str
) -> PointwiseResult:
    """The replicates come from the fitted copula. They are not refitted, since only their local estimates count."""
    rho = design.estimate(sample.batch).rho[0]
    resampler = Resampler(fit.copula, sample.pattern, estimator=None)
    bootstrap = Bootstrap(resampler, [partial(_estimates, design)], run.seed)
    null = bootstrap.run(run.n_resamples, run.workers).values[0]
    verdicts = _verdicts(rho, null, alpha, correction)
    return PointwiseResult(
        points=design.grid,
        levels=design.levels,
        observations=design.scores(sample.batch)[:, 0].T,
        rho=rho,
        model=_by_formula(fit.copula, design.levels),
        median=verdicts.median,
        lower=verdicts.lower,
        upper=verdicts.upper,
        pvalue=verdicts.pvalue,
        fit=fit,
        scale=scale,
        bandwidth=design.widths,
        alpha=alpha,
        correction=correction,
        seed=run.seed,
    )


class _Keywords(TypedDict, total=False):
    """The keywords of `pointwise_test` other than `pair`, for its overloads."""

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
    whole = with_equal_rows(prepare(x, Preparation(nan_policy, ties=ties, weights=weights)), "a test")
    run = Run.of(whole, n_resamples, rng, workers)
    alpha = probability(alpha, "alpha")
    chosen_correction = one_of(correction or "none", "correction", CORRECTIONS)

    def tested(pair: Pair | None) -> PointwiseResult:
        sample, null = narrowed(whole, family, pair, "the pointwise test")
        fit = Hypothesis.of(null, method, dim=2, n=sample.n).fit(sample)
        points = grid_for(sample, scale, grid, threshold, falling=has_falling_diagonal(float(fit.copula.tau())))
        design = Design.of(sample, scale, points, bandwidth)
        return _tested(sample, fit, design, run, scale=scale, alpha=alpha, correction=chosen_correction)

    if isinstance(pair, str) and pair == "all":
        return {key: tested(key) for key in whole.pairs()}
    return tested(pair)
