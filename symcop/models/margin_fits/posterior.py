"""One law and one column: the likelihood, its best parameters, and draws of others that the data allow."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..margins.laws import Law
from .column import Column
from .priors import log_prior, search_limits
from .search import climb, wander

FINE, COARSE = 0.01, 0.2
"""How a long column is thinned for the best fit, and for draws."""

FIRMNESS_OF_DRAWS = 0.2
"""A firm prior gives the best guess on average. An interval must also hold for the record that is not average."""


class Likelihood:
    """Called with one set of parameters a row."""

    def __init__(self, law: Law, column: Column):
        self.law = law
        self._half = 0.5 if law.is_discrete else column.step / 2
        self._exact = column.exact
        self._censored = {side > 0: column.where(column.sides == side) for side in (-1, 1) if side in column.sides}

    def _exact_logs(self, theta: np.ndarray) -> np.ndarray:
        values = self._exact.values
        if not self._half:
            return self.law.logpdf(values, theta)
        # The chance of each interval is taken from its nearer tail, where it keeps its digits.
        middle = np.searchsorted(self._exact.weights.cumsum(), self._exact.n / 2)
        halves = [
            self.law.chance(x + self._half, upper, theta) - self.law.chance(x - self._half, upper, theta)
            for upper, x in ((False, values[:middle]), (True, values[middle:]))
        ]
        return np.log(np.abs(np.concatenate(halves, axis=1)))

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        theta = rows.T[:, :, None]
        total = self._exact_logs(theta) @ self._exact.weights
        for upper, part in self._censored.items():
            limits = part.values - self._half if upper else part.values + self._half
            total += np.log(self.law.chance(limits, upper, theta)) @ part.weights
        return np.where(np.isfinite(total), total, -np.inf)


class Posterior:
    """`firmness` is that of the prior on shapes. With None the best fit is by likelihood alone."""

    def __init__(self, law: Law, column: Column, firmness: float | None, start: np.ndarray | None = None):
        self.law = law
        self.column = column
        self.firmness = firmness
        self._start = start
        self._likelihood = Likelihood(law, column.thinned(FINE))

    def _height(self, rows: np.ndarray) -> np.ndarray:
        logs = self._likelihood(rows)
        return logs if self.firmness is None else logs + log_prior(self.law, rows.T, self.firmness)

    def _first_point(self) -> np.ndarray:
        """The best of the law's own start and of that start moved along each axis, as a far value can spoil it."""
        start = self.law.start(self.column.values, self.column.weights)
        moves = np.multiply.outer([0, -3, -1, 1, 3, 8], np.diag(self.law.units(start))).reshape(-1, len(start))
        trials = np.clip(start + moves, *search_limits(self.law, len(start)))
        if self._start is not None:
            trials = np.vstack([self._start, trials])
        heights = self._height(trials)
        if heights.max() == -np.inf:
            raise ValueError(f'{self.law.name} gives some of the values no probability; use another law, or "auto"')
        return trials[heights.argmax()]

    @cached_property
    def best(self) -> np.ndarray:
        start = self._first_point()
        return climb(self._height, start, self.law.units, search_limits(self.law, len(start)))

    @property
    def loglik(self) -> float:
        return float(self._likelihood(self.best[None])[0])

    @property
    def height(self) -> float:
        """The log-likelihood and the prior, at the best fit."""
        return float(self._height(self.best[None])[0])

    @property
    def is_at_limit(self) -> bool:
        return bool(np.isclose(self.best, search_limits(self.law, len(self.best))).any())

    def draws(self, count: int, rng: np.random.Generator) -> np.ndarray:
        likelihood = Likelihood(self.law, self.column.thinned(COARSE))

        def height(rows: np.ndarray) -> np.ndarray:
            return likelihood(rows) + log_prior(self.law, rows.T, FIRMNESS_OF_DRAWS * (self.firmness or 0.0))

        return wander(height, self.best, self.law.units(self.best), count, rng)
