"""The methods that every margin has. All follow from its cdf, its quantiles and its density."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from ...copulas.floors import LARGEST_LOGIT
from ...copulas.parametrisation import Structure
from ...support.seeds import Seed, generator

Distribution = Any
"""A distribution of `scipy.stats`, frozen or of its new interface. The two kinds share no base class."""

SHAPE_CHANCES = np.array([1e-10, 1e-11, 1e-12])
"""A tail's shape is read off the quantiles at these chances: far out, but where 1 - p still has a few digits."""

MOMENT_NODES = 2**14 + 1
"""Nodes for a mean or a variance. They are so many because a quantile function may have kinks and steps."""


def as_floats(x: ArrayLike) -> np.ndarray:
    return np.asarray(x, dtype=float)


def logit_quadrature(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Logits and weights with which E g(X) is about `weights @ g(margin.at_logits(logits))`.

    This is the trapezoidal rule in t, where the logit is sinh t. The shared `tanh_sinh` gives its nodes as
    probabilities, and so ends 4e-13 from 1. The mean of a heavy tail needs the quantiles far beyond that.
    """
    t = np.linspace(-1, 1, count) * np.arcsinh(LARGEST_LOGIT / 2)
    logits = np.sinh(t)
    weights = np.cosh(t) * expit(logits) * expit(-logits)
    return logits, weights / weights.sum()


class Margin(ABC):
    """The law of one column, as in ``fit_joint(x).model.marginals[0].ppf(0.99)``.

    Its methods are named as those of `scipy.stats`, and take numbers or arrays.
    """

    name: str
    """The law in words, with its parameters."""
    is_discrete = False
    """Whether it takes only separate values, such as counts or grades."""

    @abstractmethod
    def cdf(self, x: ArrayLike) -> np.ndarray:
        """P(X <= x)."""

    @abstractmethod
    def sf(self, x: ArrayLike) -> np.ndarray:
        """P(X > x), the probability of exceeding x."""

    @abstractmethod
    def ppf(self, p: ArrayLike) -> np.ndarray:
        """The quantile: the least value at which the cdf reaches p."""

    @abstractmethod
    def isf(self, p: ArrayLike) -> np.ndarray:
        """The value that is exceeded with probability p. For annual maxima, ``isf(0.01)`` is the 100-year level."""

    @abstractmethod
    def logpdf(self, x: ArrayLike) -> np.ndarray:
        """The log-density of the continuous part. For values with a probability of their own, see `mass`."""

    @abstractmethod
    def to_dict(self) -> Structure:
        """The margin as it is written in a saved file."""

    def mass(self, x: ArrayLike) -> np.ndarray:
        """P(X = x), which is 0 except at a count, a grade, or a value that many rows share, such as 0 or a cap."""
        return np.zeros(np.shape(x))

    @property
    def highest_step(self) -> float:
        """The cdf at the highest value that has a mass, or 0 if no value has one."""
        return 1.0 if self.is_discrete else 0.0

    def logits(self, x: ArrayLike) -> np.ndarray:
        """The logit of P(X <= x)."""
        with np.errstate(divide="ignore"):
            return np.log(self.cdf(x)) - np.log(self.sf(x))

    def logits_before(self, x: ArrayLike) -> np.ndarray:
        """The logit of P(X < x), which leaves out any mass at x."""
        mass = self.mass(x)
        with np.errstate(divide="ignore"):
            below = np.maximum(self.cdf(x) - mass, 0)
            return np.log(below) - np.log(self.sf(x) + mass)

    def at_logits(self, logits: ArrayLike) -> np.ndarray:
        """The quantiles at these logits. Each is taken from the nearer tail, whose chance keeps its digits."""
        logits = as_floats(logits)
        tail_chances = 1 / (1 + np.exp(np.minimum(np.abs(logits), LARGEST_LOGIT)))
        is_upper = logits > 0
        is_lower = ~is_upper
        quantiles = np.empty(logits.shape)
        if is_upper.any():
            quantiles[is_upper] = self.isf(tail_chances[is_upper])
        if is_lower.any():
            quantiles[is_lower] = self.ppf(tail_chances[is_lower])
        return quantiles

    def tail_shape(self, upper: bool) -> float:
        """The shape ξ of the upper or lower tail: far out, the value passed with probability p grows as p^(-ξ).

        The variance is infinite from ξ = 1/2 on, and the mean from ξ = 1 on.
        """
        with np.errstate(all="ignore"):
            far = quantile_of(self, SHAPE_CHANCES, upper)
        if not np.isfinite(far).all():
            return np.inf
        # Each chance is a tenth of the one before, so each step is 10^ξ times as long as the one before.
        steps = np.abs(np.diff(far))
        if not steps.all():
            return 0.0
        return float(np.log10(steps[1] / steps[0]))

    def pdf(self, x: ArrayLike) -> np.ndarray:
        """The density of the continuous part."""
        return np.exp(self.logpdf(x))

    def pmf(self, x: ArrayLike) -> np.ndarray:
        """SciPy's name for `mass`."""
        return self.mass(x)

    def support(self) -> tuple[float, float]:
        """The least and the greatest possible value. Either may be infinite."""
        return float(self.ppf(0.0)), float(self.isf(0.0))

    def median(self) -> float:
        """The quantile at 1/2."""
        return float(self.ppf(0.5))

    def _moment(self, order: int, centre: float) -> float:
        """E (X - centre)^order. It is NaN if one tail makes it inf and the other -inf."""
        infinite_parts = []
        if order * self.tail_shape(upper=False) >= 1:
            infinite_parts.append((-np.inf) ** order)
        if order * self.tail_shape(upper=True) >= 1:
            infinite_parts.append(np.inf)
        if infinite_parts:
            return float(sum(infinite_parts))
        logits, weights = logit_quadrature(MOMENT_NODES)
        return float(weights @ (self.at_logits(logits) - centre) ** order)

    def mean(self) -> float:
        """The mean. It is infinite if one tail is too heavy to have a mean, and NaN if both are."""
        return self._moment(1, centre=0.0)

    def var(self) -> float:
        """The variance. It is infinite if a tail is too heavy to have one."""
        return self._moment(2, centre=self.mean())

    def std(self) -> float:
        """The standard deviation."""
        return self.var() ** 0.5

    def rvs(self, size: int | tuple[int, ...] = (), random_state: Seed = None) -> np.ndarray:
        """Random values, in an array of shape `size`."""
        uniform = generator(random_state).random(size)
        return self.at_logits(logit(uniform))[()]

    def __repr__(self) -> str:
        return self.name


class TwoSided(Margin):
    """A margin that computes both of its tails by one method.

    A subclass defines the three methods below on arrays of floats, and may let NumPy overflow or divide by 0 in them.
    """

    @abstractmethod
    def _chance(self, x: np.ndarray, upper: bool) -> np.ndarray:
        """P(X > x) if `upper`, and else P(X <= x)."""

    @abstractmethod
    def _quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        """The inverse of `_chance`."""

    @abstractmethod
    def _logpdf(self, x: np.ndarray) -> np.ndarray: ...

    def cdf(self, x: ArrayLike) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self._chance(as_floats(x), upper=False)[()]

    def sf(self, x: ArrayLike) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self._chance(as_floats(x), upper=True)[()]

    def ppf(self, p: ArrayLike) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self._quantile(as_floats(p), upper=False)[()]

    def isf(self, p: ArrayLike) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self._quantile(as_floats(p), upper=True)[()]

    def logpdf(self, x: ArrayLike) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self._logpdf(as_floats(x))[()]


def chance_of(margin: Margin, x: ArrayLike, upper: bool) -> np.ndarray:
    return margin.sf(x) if upper else margin.cdf(x)


def quantile_of(margin: Margin, p: ArrayLike, upper: bool) -> np.ndarray:
    return margin.isf(p) if upper else margin.ppf(p)
