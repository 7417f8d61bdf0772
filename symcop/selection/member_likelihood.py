"""The log-likelihood of each of many members of one family of two columns."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..data.counts import row_weights
from ..data.sample import Sample
from ..estimation.objective import first_replicate
from ..estimation.result import FitResult
from .rough import likelihood_as_fitted, rough_terms

LONG_RECORD = 10_000
"""From so many rows on, a pass over them is costly, and a regular likelihood is a parabola where it matters."""

LARGEST_STANDARD_ERROR = 0.1
"""The largest standard error, in the coordinates of the search, over which a parabola is trusted."""

TERMS_AT_ONCE = 2**18
"""Members are evaluated in groups with about this many terms in all, which bounds the memory."""


class MemberLikelihood:
    """Summed over the rows, or on a long record from its curvature at the fit (Laplace's approximation)."""

    def __init__(self, fit: FitResult, sample: Sample):
        self._fit = fit
        self._sample = sample
        self._space = fit.family.space(2)

    @cached_property
    def _information(self) -> np.ndarray | None:
        """Minus the Hessian at the fit, or None if a parabola cannot stand in for the likelihood."""
        fit = self._fit
        if self._sample.n < LONG_RECORD or fit.method != "mpl" or fit.at_bound or not fit.converged:
            return None
        likelihood = likelihood_as_fitted(fit.family, self._sample.batch)
        _, _, hessians = likelihood.quadratic(self._space.to_z(fit.copula.theta[None]), first_replicate())
        information = -hessians[0]
        is_regular = np.isfinite(information).all() and np.linalg.eigvalsh(information)[0] > LARGEST_STANDARD_ERROR**-2
        return information if is_regular else None

    def _summed(self, theta: np.ndarray) -> np.ndarray:
        """No row counts for more than log n, the most that a copula can put on the cell of one pair of ranks."""
        sample = self._sample
        logs = rough_terms(self._fit.family, theta, sample.batch)[:, 0]
        return np.minimum(logs, np.log(sample.count)) @ row_weights(sample)

    def at(self, theta: np.ndarray) -> np.ndarray:
        """The log-likelihood at each row of `theta`."""
        if self._information is None:
            step = max(1, TERMS_AT_ONCE // self._sample.n)
            groups = [theta[first : first + step] for first in range(0, len(theta), step)]
            return np.concatenate([self._summed(group) for group in groups])
        gaps = self._space.to_z(theta) - self._space.to_z(self._fit.copula.theta[None])
        return self._fit.loglik - ((gaps @ self._information) * gaps).sum(1) / 2
