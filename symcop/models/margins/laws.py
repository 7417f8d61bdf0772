"""The families of laws that symcop computes itself, in the form that a fit needs. They are named as in `scipy.stats`.

`theta` holds a law's parameters along its first axis, on scales without bounds, such as the logarithm of a scale. Its
other axes broadcast against the values, so one call can evaluate many sets of parameters.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .standard_laws import Exponential, Generalised, Gumbel, Johnson, Logistic, Normal, Pearson, Standard, Student

QUARTILES = (0.25, 0.5, 0.75)

START_XI = 0.1
"""The fit of a Pareto law starts from a mildly heavy tail, which has no end and so leaves no value impossible."""

LEAST_START_CONCENTRATION = 0.1
"""The sum of a beta law's shapes must be positive, and its estimate from the moments may not be."""


class SciPyArguments(NamedTuple):
    shapes: tuple[float, ...]
    location: float
    scale: float


class Law(ABC):
    """A family of laws. `chance` is P(X > x) if `upper`, and else P(X <= x); `quantile` is its inverse."""

    name: str
    is_discrete = False
    is_positive = False
    """Whether it starts at 0, and has no parameter for its location."""
    has_priors = True
    """Whether `margin_fits.priors` may look it up by name. It then takes the last entries of theta as the shapes."""

    @abstractmethod
    def logpdf(self, x: np.ndarray, theta: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def chance(self, x: np.ndarray, upper: bool, theta: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def quantile(self, p: np.ndarray, upper: bool, theta: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def start(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Rough parameters for these sorted values, from which a fit starts."""

    @abstractmethod
    def scipy_arguments(self, theta: np.ndarray) -> SciPyArguments | None:
        """The same law as SciPy takes it, or None if SciPy lacks the family."""

    def mass(self, x: np.ndarray, theta: np.ndarray) -> np.ndarray:
        return np.zeros(x.shape)

    def range_from(self, origin: float) -> tuple[float, float]:
        """The ends that hold for all parameters, if a positive law starts at `origin`."""
        return origin if self.is_positive else -np.inf, np.inf

    def units(self, theta: np.ndarray) -> np.ndarray:
        """For each parameter, a change that moves the law by about its own spread. A fit measures its steps in them."""
        return np.ones(len(theta))


def mean_and_deviation(values: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """The deviation serves as a scale, so it is never 0: for equal values it is the size of the mean, or else 1."""
    mean = np.average(values, weights=weights)
    deviation = np.sqrt(np.average((values - mean) ** 2, weights=weights))
    return float(mean), float(deviation or abs(mean) or 1.0)


def weighted_quantiles(values: np.ndarray, weights: np.ndarray, levels: ArrayLike) -> np.ndarray:
    """Quantiles of sorted values, each of which sits at the middle of its own weight."""
    middles = (weights.cumsum() - weights / 2) / weights.sum()
    return np.interp(np.asarray(levels), middles, values)


class LocationScale(Law):
    """A `standard` law, moved and scaled: theta is the location, the logarithm of the scale, and then the shapes.

    With `on_logs` that is the law of log x. `to_scipy` takes the location, the scale and the shapes.
    """

    def __init__(
        self,
        name: str,
        standard: Standard,
        to_scipy: Callable[..., SciPyArguments] | None,
        start_shapes: tuple[float, ...] = (),
        on_logs: bool = False,
    ):
        self.name = name
        self.is_positive = on_logs
        self._standard = standard
        self._to_scipy = to_scipy
        self._start_shapes = start_shapes

    def _transformed(self, x: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(x, 0)) if self.is_positive else x

    def logpdf(self, x: np.ndarray, theta: np.ndarray) -> np.ndarray:
        location, log_scale, *shapes = theta
        y = self._transformed(x)
        logs = self._standard.logpdf((y - location) * np.exp(-log_scale), *shapes) - log_scale
        if self.is_positive:
            logs = logs - y
        return np.where(np.isinf(y), -np.inf, logs)

    def chance(self, x: np.ndarray, upper: bool, theta: np.ndarray) -> np.ndarray:
        location, log_scale, *shapes = theta
        z = (self._transformed(x) - location) * np.exp(-log_scale)
        return self._standard.chance(z, upper, *shapes)

    def quantile(self, p: np.ndarray, upper: bool, theta: np.ndarray) -> np.ndarray:
        location, log_scale, *shapes = theta
        y = location + np.exp(log_scale) * self._standard.quantile(p, upper, *shapes)
        return np.exp(y) if self.is_positive else y

    def start(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The location and scale that match the data's median and interquartile range."""
        y = self._transformed(values)
        low, median, high = weighted_quantiles(y, weights, QUARTILES)
        shapes = np.array(self._start_shapes)
        own_low, own_median, own_high = self._standard.quantile(np.array(QUARTILES), False, *shapes)
        scale = (high - low) / (own_high - own_low)
        if scale == 0:
            _, scale = mean_and_deviation(y, weights)
        return np.array([median - scale * own_median, np.log(scale), *shapes])

    def units(self, theta: np.ndarray) -> np.ndarray:
        units = np.ones(len(theta))
        units[0] = np.exp(theta[1])
        return units

    def scipy_arguments(self, theta: np.ndarray) -> SciPyArguments | None:
        if self._to_scipy is None:
            return None
        location, log_scale, *shapes = theta
        return self._to_scipy(location, np.exp(log_scale), *shapes)


class Pareto(Law):
    """The generalised Pareto law from 0: theta is the logarithm of the scale, and the tail shape xi."""

    name = "genpareto"
    is_positive = True
    _standard = Generalised(Exponential())

    def logpdf(self, x: np.ndarray, theta: np.ndarray) -> np.ndarray:
        log_scale, xi = theta
        return self._standard.logpdf(x * np.exp(-log_scale), xi) - log_scale

    def chance(self, x: np.ndarray, upper: bool, theta: np.ndarray) -> np.ndarray:
        log_scale, xi = theta
        return self._standard.chance(x * np.exp(-log_scale), upper, xi)

    def quantile(self, p: np.ndarray, upper: bool, theta: np.ndarray) -> np.ndarray:
        log_scale, xi = theta
        return np.exp(log_scale) * self._standard.quantile(p, upper, xi)

    def start(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The scale of the exponential law that has the data's median."""
        median = weighted_quantiles(values, weights, 0.5)
        scale = (median or values[-1]) / np.log(2)
        return np.array([np.log(scale), START_XI])

    def scipy_arguments(self, theta: np.ndarray) -> SciPyArguments:
        log_scale, xi = theta
        return SciPyArguments((xi,), 0.0, np.exp(log_scale))


class Gamma(Law):
    """Theta is the logarithms of the mean and of the shape, whose estimates are nearly uncorrelated."""

    name = "gamma"
    is_positive = True

    def logpdf(self, x: np.ndarray, theta: np.ndarray) -> np.ndarray:
        log_mean, log_shape = theta
        shape = np.exp(log_shape)
        y = x * np.exp(log_shape - log_mean)
        logs = special.xlogy(shape - 1, y) - y - special.gammaln(shape) + log_shape - log_mean
        return np.where((x <= 0) | (x == np.inf), -np.inf, logs)

    def chance(self, x: np.ndarray, upper: bool, theta: np.ndarray) -> np.ndarray:
        log_mean, log_shape = theta
        function = special.gammaincc if upper else special.gammainc
        return function(np.exp(log_shape), np.maximum(x, 0) * np.exp(log_shape - log_mean))

    def quantile(self, p: np.ndarray, upper: bool, theta: np.ndarray) -> np.ndarray:
        log_mean, log_shape = theta
        function = special.gammainccinv if upper else special.gammaincinv
        return function(np.exp(log_shape), p) * np.exp(log_mean - log_shape)

    def start(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        mean, deviation = mean_and_deviation(values, weights)
        return np.log([mean, (mean / deviation) ** 2])

    def units(self, theta: np.ndarray) -> np.ndarray:
        _, log_shape = theta
        relative_spread = np.exp(-log_shape / 2)
        return np.array([min(relative_spread, 1.0), 1.0])

    def scipy_arguments(self, theta: np.ndarray) -> SciPyArguments:
        log_mean, log_shape = theta
        return SciPyArguments((np.exp(log_shape),), 0.0, np.exp(log_mean - log_shape))


class Beta(Law):
    """On (0, 1): theta is the logit of the mean, and the logarithm of the concentration, the sum of the two shapes."""

    name = "beta"
    is_positive = True

    def range_from(self, origin: float) -> tuple[float, float]:
        return origin, 1.0

    @staticmethod
    def _shapes(theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        logit_mean, log_concentration = theta
        concentration = np.exp(log_concentration)
        return special.expit(logit_mean) * concentration, special.expit(-logit_mean) * concentration

    def logpdf(self, x: np.ndarray, theta: np.ndarray) -> np.ndarray:
        a, b = self._shapes(theta)
        logs = (a - 1) * np.log(x) + (b - 1) * np.log1p(-x)
        return np.where((x <= 0) | (x >= 1), -np.inf, logs - special.betaln(a, b))

    def chance(self, x: np.ndarray, upper: bool, theta: np.ndarray) -> np.ndarray:
        a, b = self._shapes(theta)
        x = np.clip(x, 0, 1)
        return special.betainc(b, a, 1 - x) if upper else special.betainc(a, b, x)

    def quantile(self, p: np.ndarray, upper: bool, theta: np.ndarray) -> np.ndarray:
        a, b = self._shapes(theta)
        return 1 - special.betaincinv(b, a, p) if upper else special.betaincinv(a, b, p)

    def start(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        mean, deviation = mean_and_deviation(values, weights)
        concentration = max(mean * (1 - mean) / deviation**2 - 1, LEAST_START_CONCENTRATION)
        return np.array([special.logit(mean), np.log(concentration)])

    def units(self, theta: np.ndarray) -> np.ndarray:
        spread_of_logit = min(self._shapes(theta)) ** -0.5
        return np.array([min(spread_of_logit, 1.0), 1.0])

    def scipy_arguments(self, theta: np.ndarray) -> SciPyArguments:
        a, b = self._shapes(theta)
        return SciPyArguments((float(a), float(b)), 0.0, 1.0)


def _unchanged(location: float, scale: float, *shapes: float) -> SciPyArguments:
    return SciPyArguments(shapes, location, scale)


def _to_lognorm(location: float, scale: float) -> SciPyArguments:
    return SciPyArguments((scale,), 0.0, np.exp(location))


def _to_power_shape(location: float, scale: float) -> SciPyArguments:
    """The shape of the Weibull and log-logistic laws is a power of x: one over the scale of log x."""
    return SciPyArguments((1 / scale,), 0.0, np.exp(location))


def _to_genextreme(location: float, scale: float, xi: float) -> SciPyArguments:
    return SciPyArguments((-xi,), location, scale)


def _to_t(location: float, scale: float, log_df: float) -> SciPyArguments:
    return SciPyArguments((np.exp(log_df),), location, scale)


def _to_johnsonsu(location: float, scale: float, lean: float, log_weight: float) -> SciPyArguments:
    weight = np.exp(log_weight)
    width = scale / (weight * np.cosh(lean))
    return SciPyArguments((-lean / weight, 1 / weight), location - width * np.sinh(lean), width)


LAWS: dict[str, Law] = {
    law.name: law
    for law in (
        LocationScale("norm", Normal(), _unchanged),
        LocationScale("logistic", Logistic(), _unchanged),
        LocationScale("gumbel_r", Gumbel(1), _unchanged),
        LocationScale("gumbel_l", Gumbel(-1), _unchanged),
        LocationScale("genextreme", Generalised(Gumbel(1)), _to_genextreme, start_shapes=(0.0,)),
        LocationScale("pearson3", Pearson(), _unchanged, start_shapes=(0.01,)),
        LocationScale("t", Student(), _to_t, start_shapes=(np.log(5),)),
        LocationScale("johnsonsu", Johnson(), _to_johnsonsu, start_shapes=(0.0, np.log(0.5))),
        LocationScale("lognorm", Normal(), _to_lognorm, on_logs=True),
        LocationScale("fisk", Logistic(), _to_power_shape, on_logs=True),
        LocationScale("weibull_min", Gumbel(-1), _to_power_shape, on_logs=True),
        LocationScale("log-pearson3", Pearson(), to_scipy=None, start_shapes=(0.01,), on_logs=True),
        Pareto(),
        Gamma(),
        Beta(),
    )
}
