"""Laws that SciPy computes: those for counts, and any other that a user names."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np
from scipy.special import expit

from ..margins.base import Distribution
from ..margins.laws import Arguments, Law, mean_and_deviation, weighted_quantiles
from ..margins.scipy_laws import LEAST_COMPLEMENT, named_law
from .column import Column

MOST_ROWS = 20_000
"""SciPy's own fit, which is only the start, gets no more rows than this."""


class Borrowed(Law):
    def __init__(self, name: str):
        self.name = name

    @property
    def _law(self) -> Distribution:
        return named_law(self.name)

    @abstractmethod
    def _values(self, theta: np.ndarray) -> tuple[np.ndarray, ...]:
        """The arguments of SciPy's functions."""

    def chance(self, x: np.ndarray, upper: bool, theta: np.ndarray) -> np.ndarray:
        return np.asarray((self._law.sf if upper else self._law.cdf)(x, *self._values(theta)))

    def quantile(self, p: np.ndarray, upper: bool, theta: np.ndarray) -> np.ndarray:
        function = self._law.isf if upper else self._law.ppf
        return np.asarray(function(np.maximum(p, LEAST_COMPLEMENT), *self._values(theta)))


class Counts(Borrowed):
    """Theta is the logarithm of the mean; for nbinom, then that of the variance's excess over the mean, as a share."""

    NAMES = ("poisson", "nbinom", "geom")
    is_discrete = True

    def _values(self, theta: np.ndarray) -> tuple[np.ndarray, ...]:
        if self.name == "nbinom":
            return np.exp(theta[0] - theta[1]), expit(-theta[1])
        return (np.exp(theta[0] if self.name == "poisson" else -theta[0]),)

    def logpdf(self, x: np.ndarray, theta: np.ndarray) -> np.ndarray:
        return np.full(x.shape, -np.inf)

    def mass(self, x: np.ndarray, theta: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return np.where(np.isinf(x), 0.0, self._law.pmf(x, *self._values(theta)))

    def start(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        mean, deviation = mean_and_deviation(values, weights)
        return np.log([mean, max(deviation**2 / mean - 1, 0.1)] if self.name == "nbinom" else [mean])

    def units(self, theta: np.ndarray) -> np.ndarray:
        return np.array([min(np.exp(-theta[0] / 2), 1.0), 1.0])[: len(theta)]

    def arguments(self, theta: np.ndarray) -> Arguments:
        return tuple(map(float, self._values(theta))), 0.0, 1.0


class Continuous(Borrowed):
    """Theta is SciPy's shapes, the logarithm of the scale, and then the location, unless the law is held at 0."""

    has_priors = False

    def __init__(self, name: str, is_positive: bool):
        super().__init__(name)
        self.is_positive = is_positive

    def _values(self, theta: np.ndarray) -> tuple[np.ndarray, ...]:
        count = self._law.numargs
        return *theta[:count], np.zeros(()) if self.is_positive else theta[-1], np.exp(theta[count])

    def logpdf(self, x: np.ndarray, theta: np.ndarray) -> np.ndarray:
        return np.asarray(self._law.logpdf(x, *self._values(theta)))

    def start(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return self.fitted(Column(values, np.zeros(len(values), dtype=int), weights, weights))

    def fitted(self, column: Column) -> np.ndarray:
        """By SciPy, whose starting values suit data of about unit size. Its fit takes censoring but no weights."""
        from scipy.stats import CensoredData

        times = np.ceil(column.weights * min(1, MOST_ROWS / column.n) - 1e-9).astype(int)
        low, median, high = weighted_quantiles(column.values, column.weights, [0.25, 0.5, 0.75])
        centre = 0.0 if self.is_positive else median
        unit = median if self.is_positive else high - low or mean_and_deviation(column.values, column.weights)[1]
        x = (column.values.repeat(times) - centre) / unit
        sides = column.sides.repeat(times)
        data = CensoredData(x[sides == 0], left=x[sides < 0], right=x[sides > 0]) if sides.any() else x
        *shapes, location, scale = self._law.fit(data, **({"floc": 0} if self.is_positive else {}))
        # Where a law ends at a row, rounding must not leave that row outside.
        scale *= 1 + 4e-12
        theta = [*shapes, np.log(unit * scale), centre + unit * (location - 1e-12 * scale)]
        return np.array(theta[:-1] if self.is_positive else theta)

    def units(self, theta: np.ndarray) -> np.ndarray:
        count = self._law.numargs
        return np.array([*np.maximum(np.abs(theta[:count]), 0.1), 1.0, np.exp(theta[count])])[: len(theta)]

    def arguments(self, theta: np.ndarray) -> Arguments:
        *shapes, location, scale = map(float, self._values(theta))
        return tuple(shapes), location, scale
