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
    return float(np.mean(1 + count_at_least(values[1], values[0]) <= alpha * (values.shape[1] + 1) + 1e-9))


def rate_and_interval(values: np.ndarray, alpha: float) -> tuple[float, float, float]:
    """From p-values, with Wilson's interval; or from warp-speed pairs, whose critical value adds to the error."""
    count = values.shape[1]
    rate = float(np.mean(values[0] <= alpha + 1e-12)) if len(values) == 1 else _warp_rate(values, alpha)
    low, high = binomtest(round(rate * count), count).proportion_ci(0.95, method="wilson")
    if len(values) == 2:
        rng = np.random.default_rng(0)
        ends = np.quantile(
            [_warp_rate(values[:, rng.integers(count, size=count)], alpha) for _ in range(200)],
            [0.025, 0.975],
        )
        low, high = min(low, ends[0]), max(high, ends[1])
    return rate, float(min(low, rate)), float(max(high, rate))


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
            numbers = [
                str(row.n),
                str(row.dim),
                "-" if row.tau is None else f"{row.tau:.3g}",
                f"{100 * row.rate:.1f}",
            ]
            table.append([truth, row.null, row.test, *numbers, f"{100 * row.low:.1f} to {100 * row.high:.1f}"])
        how = "Full double loop" if self.design == "full" else "Warp-speed estimate (one replicate a data set)"
        footing = f"{how}; {self.rows[0].datasets:,} data sets a row, level {self.alpha:g}, seed {self.seed}."
        return aligned(table, 3) + "\n\n" + paragraphs([footing, *(f"Not run: {reason}." for reason in self.skipped)])
