"""The chi-square method of Kazemi Rad, Golshani and Najjari (2022), with its tables."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from ..copulas.distribution import batched_model, format_params
from ..copulas.family import Copula
from ..data.counts import with_equal_rows
from ..data.frames import Data
from ..data.preparation import Preparation, prepare
from ..data.sample import Pair
from ..families.names import FamilyLike
from ..families.names import family as find_family
from ..support.frames import DataFrame, data_frame
from .cells import expected_counts, observed_counts, pearson_distance
from .estimator import Estimator
from .fitting import FitResult, PrintsAsText, fit_sample


@dataclass(frozen=True, eq=False, repr=False)
class ChiSquareResult(PrintsAsText):
    """The cell counts and the fit from ``chisq_method(x, "gumbel")``.

    `fit` minimises the statistic; `tau_fit` inverts Kendall's tau, and is None unless one parameter is free.
    """

    observed: np.ndarray
    fit: FitResult
    tau_fit: FitResult | None

    def _expected(self, copula: Copula) -> np.ndarray:
        return expected_counts(batched_model(copula), 1, len(self.observed), self.fit.n)[0]

    def _distance(self, copula: Copula) -> float:
        return float(pearson_distance(self.observed, self._expected(copula)))

    @property
    def expected(self) -> np.ndarray:
        return self._expected(self.fit.copula)

    @property
    def statistic(self) -> float:
        return self._distance(self.fit.copula)

    @property
    def tau_statistic(self) -> float:
        return np.nan if self.tau_fit is None else self._distance(self.tau_fit.copula)

    @property
    def df(self) -> int:
        """(r - 1)^2 as in the paper, which does not discount the estimated parameter."""
        return (len(self.observed) - 1) ** 2

    @property
    def chisq_pvalue(self) -> float:
        """From the chi-square law, which is conservative; the test `chisq` gives the bootstrap p-value."""
        return float(chdtrc(self.df, self.statistic))

    def statistic_at(self, theta: ArrayLike) -> np.ndarray:
        """The statistic at each of these values of the family's one free parameter."""
        self.fit.family.require_one_free("a curve", self.fit.n_params)
        return np.vectorize(lambda value: self._distance(self.fit.family(float(value))), otypes=[float])(theta)[()]

    def to_frame(self) -> DataFrame:
        """One row for each cell."""
        cells = np.indices(self.observed.shape).reshape(2, -1)
        return data_frame(
            ["row", "column", "observed", "expected"], zip(*cells, self.observed.flat, self.expected.flat)
        )

    def __repr__(self) -> str:
        lines = [
            f"{self.fit.family.name}: chi-square {self.statistic:.4g} at its minimum, "
            f"{format_params(self.fit.params, 5)}",
            f"  p = {self.chisq_pvalue:.3g} by the chi-square law with {self.df} degrees of freedom",
        ]
        if self.tau_fit is not None:
            lines.append(f"  {self.tau_statistic:.4g} at the tau estimate, {format_params(self.tau_fit.params, 5)}")
        cells = [[f"{o:5d} ({e:6.1f})" for o, e in zip(*rows)] for rows in zip(self.observed, self.expected)]
        return "\n".join([*lines, "  observed (expected):", *("  " + " ".join(row) for row in cells)])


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

    As in ``chisq_method(x, "gumbel").observed``. `weights` are whole numbers that count each row.
    """
    what = "the chi-square method"
    sample = with_equal_rows(prepare(x, Preparation(nan_policy, ties="average", weights=weights)), what).pair(
        pair, what
    )
    found = find_family(family)
    estimator = Estimator(found, "minchisq", 2, sample.n, cells)
    by_tau = fit_sample(sample, Estimator(found, "itau", 2, sample.n)) if estimator.free == 1 else None
    return ChiSquareResult(
        observed_counts(sample.batch.points, estimator.cells)[0], fit_sample(sample, estimator), by_tau
    )
