"""The tails of the Gaussian and t copulas. Both are symmetric, so each orthant is a cdf with some signs changed."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import special

from ...copulas.tails import Tails
from ...runtime.basics import Real
from .cdf import bivariate_cdf
from .laws import LARGEST_SCORE, quantile, require_range
from .tilting import tilted_cdf

FIXED_RULE_ERROR = 1e-10
"""The error of `bivariate_cdf`, as a share of the smaller margin."""

LOWER_BOUND_ERROR = 3e-16
"""For a negative correlation that rule starts from u + v - 1, which cancels and adds this absolute error."""

LARGEST_ERROR = 8e-9
"""With a larger relative error than this, the rule gives way to an adaptive integral."""

LEAST_MARGIN = 1e-12
"""It also gives way if the smaller margin is below this."""

FARTHEST_FOR_UNION = 30
"""Up to this logit, the rule gives the probability that either column is above its limit."""

FARTHEST_PER_DF = 250
"""Nor may the logit exceed this times df, since a t quantile grows as exp(logit / df), and is squared."""

LEAST_TAIL = 1e-305
"""A t quantile is taken at no smaller tail than this, and is cut off at LARGEST_SCORE."""

LARGEST_SECOND_SCORE = 1e130
"""One coordinate may be cut off only if it lies far beyond all the others."""


def _scores(x: np.ndarray, df: Real | None) -> np.ndarray:
    """From logits to the quantiles of the normal or t law. `_logits` is the inverse."""
    if df is None:
        return -np.sign(x) * special.ndtri_exp(special.log_expit(-np.abs(x)))
    tail = np.maximum(special.expit(-np.abs(x)), LEAST_TAIL)
    return -np.sign(x) * np.maximum(quantile(tail, df), -LARGEST_SCORE)


def _logits(y: np.ndarray, df: Real | None) -> np.ndarray:
    if df is None:
        return special.log_ndtr(y) - special.log_ndtr(-y)
    with np.errstate(divide="ignore"):
        return -np.sign(y) * special.logit(special.stdtr(df, -np.abs(y)))


class EllipticalTails(Tails):
    def __init__(self, corr: np.ndarray, df: float | None):
        self.corr = corr
        self.df = df

    def select(self, columns: Sequence[int]) -> Tails:
        return EllipticalTails(self.corr[np.ix_(columns, columns)], self.df)

    def _whitened(self, x: np.ndarray) -> np.ndarray:
        from scipy.linalg import solve_triangular

        factor = np.linalg.cholesky(self.corr[: len(x), : len(x)])
        return solve_triangular(factor, _scores(x, self.df), lower=True)

    def conditionals(self, x: np.ndarray, first: int) -> np.ndarray:
        y = self._whitened(x)
        if self.df is None:
            return _logits(y[first:], None)
        df = self.df + np.arange(first, len(x))[:, None]
        earlier_squares = np.cumsum(y**2, axis=0)[first - 1 : -1]
        return _logits(y[first:] / np.sqrt((self.df + earlier_squares) / df), df)

    def extend(self, known: np.ndarray, z: np.ndarray) -> np.ndarray:
        y = np.vstack([self._whitened(known), z])
        for j in range(len(known), len(y)):
            if self.df is None:
                y[j] = _scores(y[j], None)
            else:
                earlier_squares = (y[:j] ** 2).sum(0)
                y[j] = _scores(y[j], self.df + j) * np.sqrt((self.df + earlier_squares) / (self.df + j))
        return _logits(np.linalg.cholesky(self.corr)[len(known) :] @ y, self.df)

    def _by_fixed_rule(self, x: np.ndarray, rho: float) -> np.ndarray:
        return bivariate_cdf(special.expit(x), _scores(x, self.df), np.array(rho), self.df)

    def any_above(self, x: np.ndarray) -> np.ndarray:
        """For two columns, the sum of their upper tails less the chance that both are above."""
        farthest = FARTHEST_FOR_UNION if self.df is None else min(FARTHEST_FOR_UNION, FARTHEST_PER_DF * self.df)
        is_finite_pair = len(x) <= 2 and np.isfinite(x).all()
        lower_logits = x.min(0)
        if not is_finite_pair or lower_logits.max() > farthest:
            return super().any_above(x)
        return special.expit(-x).sum(0) - self._by_fixed_rule(-x, self.corr[0, 1])

    def finite_orthant(self, x: np.ndarray, above: np.ndarray) -> np.ndarray:
        """The chances and their errors. Above two columns they are simulated.

        For two they come from the fixed rule, or from an adaptive integral where that is too rough.
        """
        signs = np.where(above, -1.0, 1.0)
        turned = signs[:, None] * x
        corr = self.corr * np.outer(signs, signs)
        if self.df is not None:
            second_lowest = np.sort(turned, axis=0)[1]
            require_range(np.minimum(_scores(second_lowest, self.df), 0), LARGEST_SECOND_SCORE)
        if len(x) > 2:
            return np.array([tilted_cdf(point, corr, self.df) for point in _scores(turned, self.df).T]).T
        rho = corr[0, 1]
        smaller = special.expit(turned.min(0))
        value = self._by_fixed_rule(turned, rho)
        error = FIXED_RULE_ERROR * smaller
        if rho < 0:
            error += LOWER_BOUND_ERROR
        result = np.stack([value, error])
        is_rough = ~(error < LARGEST_ERROR * value) | (smaller < LEAST_MARGIN)
        if is_rough.any():
            result[:, is_rough] = self.integrated_orthant(x[:, is_rough], above)
        return result
