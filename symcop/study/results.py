"""Rejection rates with confidence intervals."""

from __future__ import annotations

import os
from dataclasses import astuple, dataclass, fields

import numpy as np
from scipy.stats import binomtest

from ..estimation.fitting import PrintsAsText
from ..gof.bootstrap import count_at_least
from ..support.checks import one_of
from ..support.frames import DataFrame, data_frame
from ..support.table_files import write_table
from ..support.text import aligned, paragraphs

INTERVAL_RESAMPLES = 200
"""Of the data sets, for the interval of a warp-speed rate."""

COUNT_SLACK = 1e-9
PVALUE_SLACK = 1e-12
"""A p-value that equals the level rejects, whichever way either of them was rounded."""


@dataclass(frozen=True)
class Row:
    """`low` and `high` are a 95% interval for `rate`."""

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


def _warp_rate(values: np.ndarray, alpha: float) -> float:
    """Each data set's statistic is ranked among the replicates of all the data sets."""
    statistics, replicates = values
    ranks = 1 + count_at_least(replicates, statistics)
    return float(np.mean(ranks <= alpha * (len(replicates) + 1) + COUNT_SLACK))


def _resampled_interval(values: np.ndarray, alpha: float) -> np.ndarray:
    rng = np.random.default_rng(0)
    count = values.shape[1]
    rates = [_warp_rate(values[:, rng.integers(count, size=count)], alpha) for _ in range(INTERVAL_RESAMPLES)]
    return np.quantile(rates, [0.025, 0.975])


def rate_and_interval(values: np.ndarray, alpha: float) -> tuple[float, float, float]:
    """From one row of p-values, with Wilson's interval; or from the two rows of statistics of a warp-speed run.

    There the critical value is an estimate too, which adds to the error.
    """
    count = values.shape[1]
    is_warp_speed = len(values) == 2
    rate = _warp_rate(values, alpha) if is_warp_speed else float(np.mean(values[0] <= alpha + PVALUE_SLACK))
    ends = [rate, *binomtest(round(rate * count), count).proportion_ci(0.95, method="wilson")]
    if is_warp_speed:
        ends.extend(_resampled_interval(values, alpha))
    return rate, float(min(ends)), float(max(ends))


@dataclass(frozen=True, repr=False)
class StudyResult(PrintsAsText):
    """The rejection rates from ``power_study("clayton", "frank", tau=0.3)``.

    `skipped` says which tests did not apply to which nulls.
    """

    rows: tuple[Row, ...]
    design: str
    alpha: float
    seed: int
    skipped: tuple[str, ...]

    def select(self, **where: object) -> list[Row]:
        """The rows with these values, as in ``select(null="gumbel", n=250)``."""
        for key in where:
            one_of(key, "column", [field.name for field in fields(Row)])
        return [row for row in self.rows if all(getattr(row, key) == value for key, value in where.items())]

    def to_frame(self) -> DataFrame:
        """The rows."""
        return data_frame([field.name for field in fields(Row)], map(astuple, self.rows))

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the rows, as in ``to_csv("rates.csv")``. The suffix .tsv, .xlsx, .parquet or .json gives that."""
        write_table(path, [field.name for field in fields(Row)], [astuple(row) for row in self.rows])

    def __repr__(self) -> str:
        table = [["truth", "null", "test", "n", "dim", "tau", "rejected %", "95% interval"]]
        for row in self.rows:
            truth = row.truth if row.weight is None else f"{row.truth} at {row.weight:g}"
            tau = "-" if row.tau is None else f"{row.tau:.3g}"
            interval = f"{100 * row.low:.1f} to {100 * row.high:.1f}"
            table.append([truth, row.null, row.test, str(row.n), str(row.dim), tau, f"{100 * row.rate:.1f}", interval])
        how = "Full double loop" if self.design == "full" else "Warp-speed estimate (one replicate a data set)"
        footing = f"{how}; {self.rows[0].datasets:,} data sets a row, level {self.alpha:g}, seed {self.seed}."
        return aligned(table, 3) + "\n\n" + paragraphs([footing, *(f"Not run: {reason}." for reason in self.skipped)])
