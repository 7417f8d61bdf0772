"""The tails of the Gaussian and t copulas. Both are symmetric, so each orthant is a cdf with some signs changed."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import special

from ...copulas.tails import Tails
from ...runtime.basics import Real
from .cdf import bivariate_cdf
from .laws import quantile, require_range
from .tilting import tilted_cdf

FIXED_RULE_ERROR = 1e-10
"""Of `bivariate_cdf`, in units of the smaller margin."""


def _scores(x: np.ndarray, df: Real | None) -> np.ndarray:
    if df is None:
        return -np.sign(x) * special.ndtri_exp(special.log_expit(-np.abs(x)))
    return -np.sign(x) * np.maximum(quantile(np.maximum(special.expit(-np.abs(x)), 1e-305), df), -1e150)


def _logits(y: np.ndarray, df: Real | None) -> np.ndarray:
    if df is None:
        return special.log_ndtr(y) - special.log_ndtr(-y)
    with np.errstate(divide="ignore"):
        return -np.sign(y) * special.logit(special.stdtr(df, -np.abs(y)))


class EllipticalTails(Tails):
    def __init__(self, corr: np.ndarray, df: float | None):
        self.corr, self.df = corr, df

    def select(self, columns: Sequence[int]) -> Tails:
        return EllipticalTails(self.corr[np.ix_(columns, columns)], self.df)

    def _whitened(self, x: np.ndarray) -> np.ndarray:
        from scipy.linalg import solve_triangular

        return solve_triangular(np.linalg.cholesky(self.corr[: len(x), : len(x)]), _scores(x, self.df), lower=True)

    def conditionals(self, x: np.ndarray, first: int) -> np.ndarray:
        y = self._whitened(x)
        if self.df is None:
            return _logits(y[first:], None)
        df = self.df + np.arange(first, len(x))[:, None]
        return _logits(y[first:] / np.sqrt((self.df + np.cumsum(y**2, axis=0)[first - 1 : -1]) / df), df)

    def extend(self, known: np.ndarray, z: np.ndarray) -> np.ndarray:
        y = np.vstack([self._whitened(known), z])
        for j in range(len(known), len(y)):
            if self.df is None:
                y[j] = _scores(y[j], None)
            else:
                y[j] = _scores(y[j], self.df + j) * np.sqrt((self.df + (y[:j] ** 2).sum(0)) / (self.df + j))
        return _logits(np.linalg.cholesky(self.corr)[len(known) :] @ y, self.df)

    def _by_fixed_rule(self, x: np.ndarray, rho: float) -> np.ndarray:
        return bivariate_cdf(special.expit(x), _scores(x, self.df), np.array(rho), self.df)

    def any_above(self, x: np.ndarray) -> np.ndarray:
        if len(x) > 2 or not np.isfinite(x).all() or x.min(0).max() > min(30, 250 * (self.df or 1)):
            return super().any_above(x)
        return special.expit(-x).sum(0) - self._by_fixed_rule(-x, self.corr[0, 1])

    def finite_orthant(self, x: np.ndarray, above: np.ndarray) -> np.ndarray:
        signs = np.where(above, -1.0, 1.0)
        turned, corr = signs[:, None] * x, self.corr * np.outer(signs, signs)
        if self.df is not None:  # one coordinate may be cut off, if it lies far beyond all others
            require_range(np.minimum(_scores(np.sort(turned, axis=0)[1], self.df), 0), 1e130)
        if len(x) > 2:
            return np.array([tilted_cdf(point, corr, self.df) for point in _scores(turned, self.df).T]).T
        smaller = special.expit(turned.min(0))
        result = np.stack(
            [self._by_fixed_rule(turned, corr[0, 1]), FIXED_RULE_ERROR * smaller + 3e-16 * (corr[0, 1] < 0)]
        )
        if (rough := ~(result[1] < 8e-9 * result[0]) | (smaller < 1e-12)).any():
            result[:, rough] = self.integrated_orthant(x[:, rough], above)
        return result
