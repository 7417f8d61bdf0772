"""Rejection rates with confidence intervals."""

from __future__ import annotations

import os
from dataclasses import astuple, dataclass, fields

import numpy as np
from scipy.stats import binomtest

from ..gof.bootstrap import count_at_least
from ..support.checks import one_of
from ..support.frames import DataFrame, data_frame
from ..support.table_files import write_table
from ..support.text import PrintsAsText, aligned, how_many, paragraphs

CONFIDENCE = 0.95
INTERVAL_QUANTILES = (0.025, 0.975)
INTERVAL_RESAMPLES = 200
"""The interval of a warp-speed rate resamples the data sets this often, which leaves five rates beyond each end."""
INTERVAL_SEED = 0
"""The same outcomes must always print the same interval."""

COUNT_SLACK = 1e-9
PVALUE_SLACK = 1e-12
"""A p-value that equals the level rejects, whichever way either of them was rounded."""


@dataclass(frozen=True)
class Row:
    """One test in one cell of a study. `rate` is the share of rejections, with a 95% interval `low` to `high`."""

    truth: str
    weight: float | None
    null: str
    test: str
    n: int
    dim: int
    tau: float | None
    rate: float
    low: float
    high: float
    datasets: int
    design: str


_COLUMNS = [field.name for field in fields(Row)]


def _warp_rate(values: np.ndarray, alpha: float) -> float:
    """The share of rejections, where each data set's statistic is ranked among the replicates of all of them."""
    statistics, replicates = values
    ranks = 1 + count_at_least(replicates, statistics)
    return float(np.mean(ranks <= alpha * (len(replicates) + 1) + COUNT_SLACK))


def _resampled_interval(values: np.ndarray, alpha: float) -> np.ndarray:
    rng = np.random.default_rng(INTERVAL_SEED)
    count = values.shape[1]
    rates = [_warp_rate(values[:, rng.integers(count, size=count)], alpha) for _ in range(INTERVAL_RESAMPLES)]
    return np.quantile(rates, INTERVAL_QUANTILES)


def rate_and_interval(values: np.ndarray, alpha: float) -> tuple[float, float, float]:
    """The share of rejections, and the ends of Wilson's interval for it.

    `values` is one row of p-values, or the two rows of statistics of a warp-speed run. In the latter the critical
    value is an estimate too, so the interval is widened to take in one from resampling.
    """
    count = values.shape[1]
    is_warp_speed = len(values) == 2
    if is_warp_speed:
        rate = _warp_rate(values, alpha)
    else:
        pvalues = values[0]
        rate = float(np.mean(pvalues <= alpha + PVALUE_SLACK))
    wilson = binomtest(round(rate * count), count).proportion_ci(CONFIDENCE, method="wilson")
    ends = [rate, wilson.low, wilson.high]
    if is_warp_speed:
        ends.extend(_resampled_interval(values, alpha))
    return rate, float(min(ends)), float(max(ends))


@dataclass(frozen=True, repr=False)
class StudyResult(PrintsAsText):
    """The rejection rates from ``power_study("clayton", "frank", tau=0.3)``.

    Attributes:
        rows: One for each test of one null on one truth. It has the fields `truth`, `weight`, `null`, `test`, `n`,
            `dim`, `tau`, `datasets` and `design`; and `rate`, the share of rejections, with a 95% interval from `low`
            to `high`.
        design: "full" if each data set had a full bootstrap, and "warp-speed" if each was resampled once.
        alpha: A test rejects at this level.
        seed: Pass it as `rng` to repeat the study.
        skipped: Sentences on which tests did not apply to which nulls.
    """

    rows: tuple[Row, ...]
    design: str
    alpha: float
    seed: int
    skipped: tuple[str, ...]

    def select(self, **where: object) -> list[Row]:
        """The rows with these values, as in ``select(null="gumbel", n=250)``."""
        for key in where:
            one_of(key, "column", _COLUMNS)
        return [row for row in self.rows if all(getattr(row, key) == value for key, value in where.items())]

    def to_frame(self) -> DataFrame:
        """The rows as a pandas frame."""
        return data_frame(_COLUMNS, map(astuple, self.rows))

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the rows to a file, as in ``to_csv("rates.csv")``. Its suffix may also be .xlsx, .parquet or .json."""
        write_table(path, _COLUMNS, [astuple(row) for row in self.rows])

    def __repr__(self) -> str:
        table = [["truth", "null", "test", "n", "dim", "tau", "rejected %", "95% interval"]]
        for row in self.rows:
            truth = row.truth if row.weight is None else f"{row.truth} at {row.weight:g}"
            tau = "-" if row.tau is None else f"{row.tau:.3g}"
            interval = f"{100 * row.low:.1f} to {100 * row.high:.1f}"
            table.append([truth, row.null, row.test, str(row.n), str(row.dim), tau, f"{100 * row.rate:.1f}", interval])
        if self.design == "full":
            how = "Each data set had a full bootstrap."
        else:
            how = "Warp-speed estimate: each data set was resampled once, and the resamples were pooled."
        datasets = how_many(self.rows[0].datasets, "data set")
        footing = f"Each rate is from {datasets}, tested at the level {self.alpha:g}. {how} The seed is {self.seed}."
        not_run = [f"Not run: {reason}." for reason in self.skipped]
        return aligned(table, text_columns=3) + "\n\n" + paragraphs([footing, *not_run])
