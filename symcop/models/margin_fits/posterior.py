"""One law and one column: the likelihood, its best parameters, and draws of others that the data allow.

`thetas` holds many sets of parameters, one a row.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..margins.laws import Law
from .column import Column
from .mcmc import posterior_draws
from .priors import log_prior, search_limits
from .search import highest_point

GROWTH_FOR_FIT = 0.01
GROWTH_FOR_DRAWS = 0.2
"""See `Column.thinned`. The draws take far more calls of the likelihood than the fit does, and need less accuracy."""

FIRMNESS_OF_DRAWS = 0.2
"""Draws keep only this share of the prior's firmness.

A firm prior gives the best guess on average. An interval must also hold for the record that is not average.
"""

START_MOVES = (0, -3, -1, 1, 3, 8)
"""In a law's units. A far value can be impossible under the law's own start, so these moves of it are tried too."""


class Likelihood:
    """The log-likelihood of a column under a law. A count or a rounded value has the probability of its interval."""

    def __init__(self, law: Law, column: Column):
        self.law = law
        self._half_step = 0.5 if law.is_discrete else column.step / 2
        self._exact = column.exact
        self._left_censored = column.where(column.sides < 0)
        self._right_censored = column.where(column.sides > 0)

    def _interval_chances(self, values: np.ndarray, upper: bool, theta: np.ndarray) -> np.ndarray:
        at_top = self.law.chance(values + self._half_step, upper, theta)
        at_bottom = self.law.chance(values - self._half_step, upper, theta)
        return np.abs(at_top - at_bottom)

    def _exact_logs(self, theta: np.ndarray) -> np.ndarray:
        """One log-likelihood for each set of parameters and each exact entry."""
        values = self._exact.values
        if not self._half_step:
            return self.law.logpdf(values, theta)
        # The chance of each interval is taken from its nearer tail, where it keeps its digits.
        middle = np.searchsorted(self._exact.weights.cumsum(), self._exact.n / 2)
        lower_half = self._interval_chances(values[:middle], upper=False, theta=theta)
        upper_half = self._interval_chances(values[middle:], upper=True, theta=theta)
        return np.log(np.concatenate([lower_half, upper_half], axis=1))

    def __call__(self, thetas: np.ndarray) -> np.ndarray:
        theta = thetas.T[:, :, None]  # (parameter, set, entry)
        total = self._exact_logs(theta) @ self._exact.weights
        left, right = self._left_censored, self._right_censored
        if len(left):
            total += np.log(self.law.chance(left.values + self._half_step, False, theta)) @ left.weights
        if len(right):
            total += np.log(self.law.chance(right.values - self._half_step, True, theta)) @ right.weights
        return np.where(np.isfinite(total), total, -np.inf)


class Posterior:
    """The likelihood times the prior on the law's shapes, whose `firmness` runs from 0 to 1; see `priors`.

    With a `firmness` of None the best fit is by likelihood alone. The search also considers any `start`.
    """

    def __init__(self, law: Law, column: Column, firmness: float | None, start: np.ndarray | None = None):
        self.law = law
        self.column = column
        self.firmness = firmness
        self._start = start
        self._likelihood = Likelihood(law, column.thinned(GROWTH_FOR_FIT))

    def _objective(self, thetas: np.ndarray) -> np.ndarray:
        logs = self._likelihood(thetas)
        if self.firmness is None:
            return logs
        return logs + log_prior(self.law, thetas.T, self.firmness)

    def _first_point(self) -> np.ndarray:
        """The best of the given start, the law's own, and that one moved along each axis."""
        start = self.law.start(self.column.values, self.column.weights)
        axes = np.diag(self.law.units(start))
        moves = np.multiply.outer(START_MOVES, axes).reshape(-1, len(start))
        trials = search_limits(self.law, len(start)).clip(start + moves)
        if self._start is not None:
            trials = np.vstack([self._start, trials])
        values = self._objective(trials)
        if values.max() == -np.inf:
            raise ValueError(f'{self.law.name} gives some of the values no probability; use another law, or "auto"')
        return trials[values.argmax()]

    @cached_property
    def best(self) -> np.ndarray:
        """The parameters of the best fit."""
        start = self._first_point()
        return highest_point(self._objective, start, self.law.units, search_limits(self.law, len(start)))

    @property
    def loglik(self) -> float:
        """The log-likelihood at the best fit."""
        return float(self._likelihood(self.best[None])[0])

    @property
    def log_posterior(self) -> float:
        """The log-likelihood plus the log-prior, at the best fit."""
        return float(self._objective(self.best[None])[0])

    @property
    def is_at_limit(self) -> bool:
        """Whether the search ended at a limit of some shape."""
        return bool(np.isclose(self.best, search_limits(self.law, len(self.best))).any())

    def draws(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Sets of parameters, one a row. They are drawn with at least the loose prior, even if the fit had none."""
        likelihood = Likelihood(self.law, self.column.thinned(GROWTH_FOR_DRAWS))
        firmness = 0.0 if self.firmness is None else FIRMNESS_OF_DRAWS * self.firmness

        def log_posterior(thetas: np.ndarray) -> np.ndarray:
            return likelihood(thetas) + log_prior(self.law, thetas.T, firmness)

        return posterior_draws(log_posterior, self.best, self.law.units(self.best), count, rng)
