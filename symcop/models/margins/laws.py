"""Families of laws for one column, and a margin that is one of them at given parameters.

`theta` holds the parameters along its first axis, on scales without bounds; its other axes broadcast against the
values. Laws are named as in `scipy.stats`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ...copulas.parametrisation import Structure
from ..wording import amount
from .base import TwoSided, as_floats
from .standards import Exponential, Gumbel, Johnson, Logistic, Normal, Pearson, Standard, Stretched, Student

Arguments = tuple[tuple[float, ...], float, float]
"""The shapes, location and scale that SciPy takes."""


class Law(ABC):
    name: str
    is_discrete = False
    is_positive = False
    has_priors = True
    """Whether its last parameters are the shapes that the priors know under its name."""

    @abstractmethod
    def logpdf(self, x: np.ndarray, theta: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def chance(self, x: np.ndarray, upper: bool, theta: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def quantile(self, p: np.ndarray, upper: bool, theta: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def start(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Rough parameters for these sorted values."""

    @abstractmethod
    def arguments(self, theta: np.ndarray) -> Arguments | None:
        """None if SciPy lacks the law."""

    def mass(self, x: np.ndarray, theta: np.ndarray) -> np.ndarray:
        return np.zeros(x.shape)

    def units(self, theta: np.ndarray) -> np.ndarray:
        """A change in each parameter that moves the law by about its own spread."""
        return np.ones(len(theta))


def mean_and_deviation(values: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    mean = np.average(values, weights=weights)
    deviation = np.sqrt(np.average((values - mean) ** 2, weights=weights))
    return float(mean), float(deviation or abs(mean) or 1.0)


def weighted_quantiles(values: np.ndarray, weights: np.ndarray, levels: list[float]) -> np.ndarray:
    """Of sorted values."""
    return np.interp(levels, (weights.cumsum() - weights / 2) / weights.sum(), values)


class Located(Law):
    """A standard law, moved and scaled: theta is the location, the logarithm of the scale, and then the shapes.

    With `on_logs` that is the law of log x. `convert` gives SciPy's arguments from the location, scale and shapes.
    """

    def __init__(
        self,
        name: str,
        standard: Standard,
        convert: Callable[..., Arguments] | None,
        shapes: tuple[float, ...] = (),
        on_logs: bool = False,
    ):
        self.name = name
        self.is_positive = on_logs
        self._standard = standard
        self._convert = convert
        self._usual_shapes = shapes

    def _transformed(self, x: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(x, 0)) if self.is_positive else x

    def logpdf(self, x: np.ndarray, theta: np.ndarray) -> np.ndarray:
        y = self._transformed(x)
        logs = self._standard.logpdf((y - theta[0]) * np.exp(-theta[1]), *theta[2:]) - theta[1]
        return np.where(np.isinf(y), -np.inf, logs - y if self.is_positive else logs)

    def chance(self, x: np.ndarray, upper: bool, theta: np.ndarray) -> np.ndarray:
        return self._standard.chance((self._transformed(x) - theta[0]) * np.exp(-theta[1]), upper, *theta[2:])

    def quantile(self, p: np.ndarray, upper: bool, theta: np.ndarray) -> np.ndarray:
        y = theta[0] + np.exp(theta[1]) * self._standard.quantile(p, upper, *theta[2:])
        return np.exp(y) if self.is_positive else y

    def start(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        levels = [0.25, 0.5, 0.75]
        y = self._transformed(values)
        low, middle, high = weighted_quantiles(y, weights, levels)
        own = self._standard.quantile(np.array(levels), False, *np.array(self._usual_shapes))
        scale = (high - low) / (own[2] - own[0]) or mean_and_deviation(y, weights)[1]
        return np.array([middle - scale * own[1], np.log(scale), *self._usual_shapes])

    def units(self, theta: np.ndarray) -> np.ndarray:
        return np.array([np.exp(theta[1]), *np.ones(len(theta) - 1)])

    def arguments(self, theta: np.ndarray) -> Arguments | None:
        return self._convert(theta[0], np.exp(theta[1]), *theta[2:]) if self._convert else None


class Pareto(Law):
    """The generalised Pareto law from 0: theta is the logarithm of the scale, and xi."""

    name = "genpareto"
    is_positive = True
    _standard = Stretched(Exponential())

    def logpdf(self, x: np.ndarray, theta: np.ndarray) -> np.ndarray:
        return self._standard.logpdf(x * np.exp(-theta[0]), theta[1]) - theta[0]

    def chance(self, x: np.ndarray, upper: bool, theta: np.ndarray) -> np.ndarray:
        return self._standard.chance(x * np.exp(-theta[0]), upper, theta[1])

    def quantile(self, p: np.ndarray, upper: bool, theta: np.ndarray) -> np.ndarray:
        return np.exp(theta[0]) * self._standard.quantile(p, upper, theta[1])

    def start(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        median = weighted_quantiles(values, weights, [0.5])[0] or values[-1]
        return np.array([np.log(median / np.log(2)), 0.1])

    def arguments(self, theta: np.ndarray) -> Arguments:
        return (theta[1],), 0.0, np.exp(theta[0])


class Gamma(Law):
    """Theta is the logarithms of the mean and of the shape, which the data inform separately."""

    name = "gamma"
    is_positive = True

    def logpdf(self, x: np.ndarray, theta: np.ndarray) -> np.ndarray:
        shape = np.exp(theta[1])
        y = x * np.exp(theta[1] - theta[0])
        logs = special.xlogy(shape - 1, y) - y - special.gammaln(shape) + theta[1] - theta[0]
        return np.where((x <= 0) | (x == np.inf), -np.inf, logs)

    def chance(self, x: np.ndarray, upper: bool, theta: np.ndarray) -> np.ndarray:
        function = special.gammaincc if upper else special.gammainc
        return function(np.exp(theta[1]), np.maximum(x, 0) * np.exp(theta[1] - theta[0]))

    def quantile(self, p: np.ndarray, upper: bool, theta: np.ndarray) -> np.ndarray:
        function = special.gammainccinv if upper else special.gammaincinv
        return function(np.exp(theta[1]), p) * np.exp(theta[0] - theta[1])

    def start(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        mean, deviation = mean_and_deviation(values, weights)
        return np.log([mean, (mean / deviation) ** 2])

    def units(self, theta: np.ndarray) -> np.ndarray:
        return np.array([min(np.exp(-theta[1] / 2), 1.0), 1.0])

    def arguments(self, theta: np.ndarray) -> Arguments:
        return (np.exp(theta[1]),), 0.0, np.exp(theta[0] - theta[1])


class Beta(Law):
    """On (0, 1): theta is the logit of the mean, and the logarithm of the sum of the two shapes."""

    name = "beta"
    is_positive = True

    @staticmethod
    def _shapes(theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return special.expit(theta[0]) * np.exp(theta[1]), special.expit(-theta[0]) * np.exp(theta[1])

    def logpdf(self, x: np.ndarray, theta: np.ndarray) -> np.ndarray:
        a, b = self._shapes(theta)
        logs = (a - 1) * np.log(x) + (b - 1) * np.log1p(-x) - special.betaln(a, b)
        return np.where((x <= 0) | (x >= 1), -np.inf, logs)

    def chance(self, x: np.ndarray, upper: bool, theta: np.ndarray) -> np.ndarray:
        a, b = self._shapes(theta)
        x = np.clip(x, 0, 1)
        return special.betainc(b, a, 1 - x) if upper else special.betainc(a, b, x)

    def quantile(self, p: np.ndarray, upper: bool, theta: np.ndarray) -> np.ndarray:
        a, b = self._shapes(theta)
        return 1 - special.betaincinv(b, a, p) if upper else special.betaincinv(a, b, p)

    def start(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        mean, deviation = mean_and_deviation(values, weights)
        return np.array([special.logit(mean), np.log(max(mean * (1 - mean) / deviation**2 - 1, 0.1))])

    def units(self, theta: np.ndarray) -> np.ndarray:
        return np.array([min(min(self._shapes(theta)) ** -0.5, 1.0), 1.0])

    def arguments(self, theta: np.ndarray) -> Arguments:
        a, b = self._shapes(theta)
        return (float(a), float(b)), 0.0, 1.0


def _plain(location: float, scale: float, *shapes: float) -> Arguments:
    return shapes, location, scale


def _log_normal(location: float, scale: float) -> Arguments:
    return (scale,), 0.0, np.exp(location)


def _power(location: float, scale: float) -> Arguments:
    return (1 / scale,), 0.0, np.exp(location)


def _extreme(location: float, scale: float, xi: float) -> Arguments:
    return (-xi,), location, scale


def _student(location: float, scale: float, log_df: float) -> Arguments:
    return (np.exp(log_df),), location, scale


def _johnson(location: float, scale: float, lean: float, log_weight: float) -> Arguments:
    weight = np.exp(log_weight)
    width = scale / (weight * np.cosh(lean))
    return (-lean / weight, 1 / weight), location - width * np.sinh(lean), width


LAWS: dict[str, Law] = {
    law.name: law
    for law in (
        Located("norm", Normal(), _plain),
        Located("logistic", Logistic(), _plain),
        Located("gumbel_r", Gumbel(1), _plain),
        Located("gumbel_l", Gumbel(-1), _plain),
        Located("genextreme", Stretched(Gumbel(1)), _extreme, (0.0,)),
        Located("pearson3", Pearson(), _plain, (0.01,)),
        Located("t", Student(), _student, (np.log(5),)),
        Located("johnsonsu", Johnson(), _johnson, (0.0, np.log(0.5))),
        Located("lognorm", Normal(), _log_normal, on_logs=True),
        Located("fisk", Logistic(), _power, on_logs=True),
        Located("weibull_min", Gumbel(-1), _power, on_logs=True),
        Located("log-pearson3", Pearson(), None, (0.01,), on_logs=True),
        Pareto(),
        Gamma(),
        Beta(),
    )
}


def scipy_name(name: str, shapes: tuple[float, ...], keywords: dict[str, float]) -> str:
    """As the law is written in Python, and then its tail shape xi, since SciPy's GEV takes the opposite sign."""

    def text(value: float) -> str:
        return amount(value).replace(",", "") if np.ndim(value) == 0 else f"{np.size(value)} values"

    values = [*map(text, shapes), *(f"{key}={text(value)}" for key, value in keywords.items())]
    written = f"{name}({', '.join(values)})"
    sign = {"genextreme": -1, "genpareto": 1}.get(name)
    return f"{written}, with tail shape ξ = {sign * shapes[0]:.3f}" if sign and shapes else written


class Parametric(TwoSided):
    """A law at `theta`, whose 0 is moved to `origin`."""

    def __init__(self, family: Law, theta: np.ndarray, origin: float = 0.0):
        self.family = family
        self.theta = np.asarray(theta, dtype=float)
        self.origin = origin
        self.is_discrete = family.is_discrete

    @cached_property
    def name(self) -> str:  # type: ignore[override]
        saved = self.to_dict()
        if saved["kind"] == "scipy":
            return scipy_name(saved["name"], saved["args"], saved["keywords"])
        mean, deviation = np.array([self.theta[0], np.exp(self.theta[1])]) / np.log(10)
        logarithm = f"log10(x - {self.origin:g})" if self.origin else "log10"
        moments = f"mean {mean:.5f}, deviation {deviation:.5f} and skew {self.theta[2]:.5f}"
        return f"{self.family.name}, whose {logarithm} has {moments}"

    def _chance(self, x: np.ndarray, upper: bool) -> np.ndarray:
        return self.family.chance(x - self.origin, upper, self.theta)

    def _quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        return self.origin + self.family.quantile(p, upper, self.theta)

    def _logpdf(self, x: np.ndarray) -> np.ndarray:
        return self.family.logpdf(x - self.origin, self.theta)

    def mass(self, x: ArrayLike) -> np.ndarray:
        return self.family.mass(as_floats(x), self.theta)[()]

    def to_dict(self) -> Structure:
        arguments = self.family.arguments(self.theta)
        if arguments is None:
            return {"kind": "law", "name": self.family.name, "theta": self.theta, "origin": self.origin}
        shapes, location, scale = arguments
        keywords = {} if self.is_discrete else {"loc": float(location + self.origin), "scale": float(scale)}
        return {"kind": "scipy", "name": self.family.name, "args": [*map(float, shapes)], "keywords": keywords}
