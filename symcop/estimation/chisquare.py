"""The chi-square method of Kazemi Rad, Golshani and Najjari (2022), with its tables."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from ..copulas.distribution import format_params, model_of
from ..copulas.family import Copula
from ..data.counts import with_equal_rows
from ..data.frames import Data
from ..data.preparation import Preparation, prepare
from ..data.sample import Pair
from ..families.names import FamilyLike
from ..families.names import family as find_family
from ..support.checks import NotApplicable
from ..support.frames import DataFrame, data_frame
from ..support.text import PrintsAsText
from .cells import expected_counts, observed_counts, pearson_distance
from .estimator import Estimator
from .fitting import fit_sample
from .result import FitResult

_WHAT = "the chi-square method"


@dataclass(frozen=True, eq=False, repr=False)
class ChiSquareResult(PrintsAsText):
    """The cell counts and the fit from ``chisq_method(x, "gumbel")``.

    Attributes:
        observed: The number of rows in each cell. The first column of the data runs down the table.
        fit: The fit that minimises the statistic.
        tau_fit: The fit that matches Kendall's tau, or None unless exactly one parameter is free.
    """

    observed: np.ndarray
    fit: FitResult
    tau_fit: FitResult | None

    def _expected(self, copula: Copula) -> np.ndarray:
        return expected_counts(model_of(copula), replicates=1, cells=len(self.observed), n=self.fit.n)[0]

    def _distance(self, copula: Copula) -> float:
        return float(pearson_distance(self.observed, self._expected(copula)))

    @property
    def expected(self) -> np.ndarray:
        """The number of rows that the fitted copula expects in each cell."""
        return self._expected(self.fit.copula)

    @property
    def statistic(self) -> float:
        """The sum of (observed - expected)^2 / expected over the cells."""
        return self._distance(self.fit.copula)

    @property
    def tau_statistic(self) -> float:
        """The statistic at `tau_fit`, or NaN if there is none."""
        return np.nan if self.tau_fit is None else self._distance(self.tau_fit.copula)

    @property
    def df(self) -> int:
        """The degrees of freedom: (r - 1)^2 for r cells a side. None is taken off for the estimate."""
        return (len(self.observed) - 1) ** 2

    @property
    def chisq_pvalue(self) -> float:
        """The p-value by the chi-square law, which tends to be too large. The test `chisq` gives a better one."""
        return float(chdtrc(self.df, self.statistic))

    def statistic_at(self, theta: ArrayLike) -> np.ndarray:
        """The statistic at each of these values of the family's one free parameter."""
        if self.fit.n_params != 1:
            raise NotApplicable(
                f"statistic_at varies one parameter, and {self.fit.family.name} has {self.fit.n_params} free; "
                "hold the others with fix()"
            )
        values = np.asarray(theta, dtype=float)
        distances = [self._distance(self.fit.family(value)) for value in values.ravel().tolist()]
        return np.reshape(distances, values.shape)[()]

    def to_frame(self) -> DataFrame:
        """One row for each cell."""
        rows, columns = np.indices(self.observed.shape)
        records = zip(rows.flat, columns.flat, self.observed.flat, self.expected.flat)
        return data_frame(["row", "column", "observed", "expected"], records)

    def __repr__(self) -> str:
        lines = [
            f"{self.fit.family.name}: chi-square {self.statistic:.4g} at its minimum, "
            f"{format_params(self.fit.params, digits=5)}",
            f"  p = {self.chisq_pvalue:.3g} by the chi-square law with {self.df} degrees of freedom",
        ]
        if self.tau_fit is not None:
            by_tau = format_params(self.tau_fit.params, digits=5)
            lines.append(f"  chi-square {self.tau_statistic:.4g} at the estimate from Kendall's tau, {by_tau}")
        lines.append("  observed (expected):")
        for observed_row, expected_row in zip(self.observed, self.expected):
            cells = [f"{observed:5d} ({expected:6.1f})" for observed, expected in zip(observed_row, expected_row)]
            lines.append("  " + " ".join(cells))
        return "\n".join(lines)


def chisq_method(
    x: Data,
    family: FamilyLike,
    cells: int | None = None,
    *,
    pair: Pair | None = None,
    nan_policy: str = "raise",
    weights: ArrayLike | None = None,
) -> ChiSquareResult:
    """Count two columns in `cells` x `cells` equal cells, and minimise Pearson's statistic over the family.

    As in ``chisq_method(x, "gumbel").observed``. `pair` names two columns of a wider table. `nan_policy` is "raise" or
    "omit", and `weights` are whole numbers that count each row. Equal values always get their average rank, since a row
    must fall in one cell.
    """
    sample = prepare(x, Preparation(nan_policy, ties="average", weights=weights))
    sample = with_equal_rows(sample, _WHAT).pair(pair, _WHAT)
    found = find_family(family)
    estimator = Estimator(found, "minchisq", dim=2, n=sample.n, cells=cells)
    tau_fit = None
    if estimator.n_free == 1:
        tau_fit = fit_sample(sample, Estimator(found, "itau", dim=2, n=sample.n))
    return ChiSquareResult(
        observed=observed_counts(sample.batch.points, estimator.cells)[0],
        fit=fit_sample(sample, estimator),
        tau_fit=tau_fit,
    )
