"""Families that SciPy computes, in the form of a `Law`: those for counts, and any continuous one that a user names."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np
from scipy.special import expit

from ..margins.base import Distribution
from ..margins.laws import QUARTILES, Law, SciPyArguments, mean_and_deviation, weighted_quantiles
from ..margins.scipy_laws import LEAST_COMPLEMENT, named_law
from .column import WEIGHT_ROUNDING, Column

LEAST_START_DISPERSION = 0.1
"""A negative binomial law's variance must exceed its mean, and the data's may not."""

MOST_ROWS = 20_000
"""SciPy's own fit is only the start of the search, so it is given no more rows than this."""

END_ROOM = 1e-12
"""In scales. Where SciPy's fit ends at a row, it is widened by this, so that rounding cannot leave that row outside."""

LEAST_SHAPE_UNIT = 0.1
"""A shape moves in units of its own size, but in no smaller ones than this, so that it can leave 0."""


class SciPyFamily(Law):
    """The family that `scipy.stats` has under the `name`."""

    @property
    def _family(self) -> Distribution:
        return named_law(self.name)

    @abstractmethod
    def _arguments(self, theta: np.ndarray) -> tuple[np.ndarray, ...]:
        """What SciPy's functions take after the value."""

    def chance(self, x: np.ndarray, upper: bool, theta: np.ndarray) -> np.ndarray:
        function = self._family.sf if upper else self._family.cdf
        return np.asarray(function(x, *self._arguments(theta)))

    def quantile(self, p: np.ndarray, upper: bool, theta: np.ndarray) -> np.ndarray:
        function = self._family.isf if upper else self._family.ppf
        return np.asarray(function(np.maximum(p, LEAST_COMPLEMENT), *self._arguments(theta)))


class CountFamily(SciPyFamily):
    """A law for counts, whose first parameter is the logarithm of the mean."""

    is_discrete = True

    def logpdf(self, x: np.ndarray, theta: np.ndarray) -> np.ndarray:
        return np.full(x.shape, -np.inf)

    def mass(self, x: np.ndarray, theta: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return np.where(np.isinf(x), 0.0, self._family.pmf(x, *self._arguments(theta)))

    def start(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        mean, _ = mean_and_deviation(values, weights)
        return np.log([mean])

    def units(self, theta: np.ndarray) -> np.ndarray:
        relative_spread = np.exp(-theta[0] / 2)  # of Poisson's law
        units = np.ones(len(theta))
        units[0] = min(relative_spread, 1.0)
        return units

    def scipy_arguments(self, theta: np.ndarray) -> SciPyArguments:
        return SciPyArguments(tuple(map(float, self._arguments(theta))), 0.0, 1.0)


class Poisson(CountFamily):
    name = "poisson"

    def _arguments(self, theta: np.ndarray) -> tuple[np.ndarray, ...]:
        return (np.exp(theta[0]),)


class Geometric(CountFamily):
    name = "geom"

    def _arguments(self, theta: np.ndarray) -> tuple[np.ndarray, ...]:
        return (np.exp(-theta[0]),)


class NegativeBinomial(CountFamily):
    """Its second parameter is the logarithm of the dispersion, variance / mean - 1."""

    name = "nbinom"

    def _arguments(self, theta: np.ndarray) -> tuple[np.ndarray, ...]:
        log_mean, log_dispersion = theta
        return np.exp(log_mean - log_dispersion), expit(-log_dispersion)

    def start(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        mean, deviation = mean_and_deviation(values, weights)
        return np.log([mean, max(deviation**2 / mean - 1, LEAST_START_DISPERSION)])


COUNT_FAMILIES: dict[str, Law] = {law.name: law for law in (Poisson(), NegativeBinomial(), Geometric())}


class ContinuousFamily(SciPyFamily):
    """Theta is SciPy's shapes, the logarithm of the scale, and then the location, which a positive law lacks."""

    has_priors = False

    def __init__(self, name: str, is_positive: bool):
        self.name = name
        self.is_positive = is_positive

    def _arguments(self, theta: np.ndarray) -> tuple[np.ndarray, ...]:
        n_shapes = self._family.numargs
        location = np.zeros(()) if self.is_positive else theta[-1]
        return *theta[:n_shapes], location, np.exp(theta[n_shapes])

    def logpdf(self, x: np.ndarray, theta: np.ndarray) -> np.ndarray:
        return np.asarray(self._family.logpdf(x, *self._arguments(theta)))

    def start(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        uncensored = np.zeros(len(values), dtype=int)
        return self.scipy_fit(Column(values, uncensored, weights, rows=weights))

    def _centre_and_unit(self, column: Column) -> tuple[float, float]:
        """They bring the data to about unit size, which SciPy's starting values suit."""
        low, median, high = weighted_quantiles(column.values, column.weights, QUARTILES)
        if self.is_positive:
            return 0.0, median
        if high > low:
            return median, high - low
        _, deviation = mean_and_deviation(column.values, column.weights)
        return median, deviation

    def scipy_fit(self, column: Column) -> np.ndarray:
        """Theta by SciPy's own fit. That takes censoring but no weights, so each entry is repeated by its weight."""
        from scipy.stats import CensoredData

        thinning = min(1, MOST_ROWS / column.n)
        repeats = np.ceil(column.weights * thinning - WEIGHT_ROUNDING).astype(int)
        centre, unit = self._centre_and_unit(column)
        x = (column.values.repeat(repeats) - centre) / unit
        sides = column.sides.repeat(repeats)
        data = x
        if sides.any():
            data = CensoredData(x[sides == 0], left=x[sides < 0], right=x[sides > 0])
        held = {"floc": 0} if self.is_positive else {}
        *shapes, location, scale = self._family.fit(data, **held)

        scale *= 1 + 4 * END_ROOM
        location -= END_ROOM * scale
        theta = [*shapes, np.log(unit * scale)]
        if not self.is_positive:
            theta.append(centre + unit * location)
        return np.array(theta)

    def units(self, theta: np.ndarray) -> np.ndarray:
        n_shapes = self._family.numargs
        units = np.ones(len(theta))
        units[:n_shapes] = np.maximum(np.abs(theta[:n_shapes]), LEAST_SHAPE_UNIT)
        if not self.is_positive:
            units[-1] = np.exp(theta[n_shapes])
        return units

    def scipy_arguments(self, theta: np.ndarray) -> SciPyArguments:
        *shapes, location, scale = map(float, self._arguments(theta))
        return SciPyArguments(tuple(shapes), location, scale)
