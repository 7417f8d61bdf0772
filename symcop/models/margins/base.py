"""What every margin offers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from ...copulas.parametrisation import Structure
from ...support.seeds import Seed, generator

Distribution = Any
"""Of `scipy.stats`, frozen or of its new interface; the two share no class."""

LARGEST_LOGIT = 700.0
"""Beyond it a chance is too small for a double."""


def as_floats(x: ArrayLike) -> np.ndarray:
    return np.asarray(x, dtype=float)


def quadrature(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Logits and weights that give the mean of a function of the quantile, however heavy its tail."""
    steps = np.linspace(-1, 1, count) * np.arcsinh(LARGEST_LOGIT / 2)
    logits = np.sinh(steps)
    weights = np.cosh(steps) * expit(logits) * expit(-logits)
    return logits, weights / weights.sum()


class Margin(ABC):
    """The law of one column, as in ``fit_joint(x).model.marginals[0].ppf(0.99)``.

    Its methods are named as those of `scipy.stats`, and take numbers or arrays.
    """

    name: str
    is_discrete = False

    @abstractmethod
    def cdf(self, x: ArrayLike) -> np.ndarray: ...

    @abstractmethod
    def sf(self, x: ArrayLike) -> np.ndarray: ...

    @abstractmethod
    def ppf(self, p: ArrayLike) -> np.ndarray: ...

    @abstractmethod
    def isf(self, p: ArrayLike) -> np.ndarray: ...

    @abstractmethod
    def logpdf(self, x: ArrayLike) -> np.ndarray:
        """Of the continuous part."""

    @abstractmethod
    def to_dict(self) -> Structure: ...

    def mass(self, x: ArrayLike) -> np.ndarray:
        """The chance of exactly x."""
        return np.zeros(np.shape(x))

    @property
    def highest_step(self) -> float:
        """The cdf at the highest value that has a mass; 0 if none has."""
        return float(self.is_discrete)

    def logits_before(self, x: ArrayLike) -> np.ndarray:
        """Without the mass at x."""
        mass = self.mass(x)
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(self.cdf(x) - mass, 0)) - np.log(self.sf(x) + mass)

    def logits(self, x: ArrayLike) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return np.log(self.cdf(x)) - np.log(self.sf(x))

    def at_logits(self, logits: ArrayLike) -> np.ndarray:
        """Each quantile from its nearer end."""
        logits = as_floats(logits)
        tails = 1 / (1 + np.exp(np.minimum(np.abs(logits), LARGEST_LOGIT)))
        is_upper = logits > 0
        found = np.empty(logits.shape)
        for chosen, quantile in ((is_upper, self.isf), (~is_upper, self.ppf)):
            if chosen.any():
                found[chosen] = quantile(tails[chosen])
        return found

    def tail_shape(self, upper: bool) -> float:
        """The power at which quantiles grow far out. The mean is infinite from 1 on, and the variance from 1/2."""
        quantile = self.isf if upper else self.ppf
        with np.errstate(all="ignore"):
            far = quantile(np.array([1e-10, 1e-11, 1e-12]))
        if not np.isfinite(far).all():
            return np.inf
        steps = np.abs(np.diff(far))
        return float(np.log10(steps[1] / steps[0])) if steps.all() else 0.0

    def pdf(self, x: ArrayLike) -> np.ndarray:
        return np.exp(self.logpdf(x))

    def pmf(self, x: ArrayLike) -> np.ndarray:
        return self.mass(x)

    def support(self) -> tuple[float, float]:
        return float(self.ppf(0.0)), float(self.isf(0.0))

    def median(self) -> float:
        return float(self.ppf(0.5))

    def _moment(self, order: int, about: float) -> float:
        # Infinite ends of opposite signs leave NaN, as the moment then has no value.
        infinite = [sign**order * np.inf for sign in (-1, 1) if order * self.tail_shape(sign > 0) >= 1]
        if infinite:
            return float(sum(infinite))
        logits, weights = quadrature(2**14 + 1)
        return float(weights @ (self.at_logits(logits) - about) ** order)

    def mean(self) -> float:
        return self._moment(1, 0.0)

    def var(self) -> float:
        return self._moment(2, self.mean())

    def std(self) -> float:
        return self.var() ** 0.5

    def rvs(self, size: int | tuple[int, ...] = (), random_state: Seed = None) -> np.ndarray:
        return self.at_logits(logit(generator(random_state).random(size)))[()]

    def __repr__(self) -> str:
        return self.name


class TwoSided(Margin):
    """A margin that computes both tails by one formula. `upper` says from which end a chance is measured."""

    @abstractmethod
    def _chance(self, x: np.ndarray, upper: bool) -> np.ndarray: ...

    @abstractmethod
    def _quantile(self, p: np.ndarray, upper: bool) -> np.ndarray: ...

    @abstractmethod
    def _logpdf(self, x: np.ndarray) -> np.ndarray: ...

    def cdf(self, x: ArrayLike) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self._chance(as_floats(x), False)[()]

    def sf(self, x: ArrayLike) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self._chance(as_floats(x), True)[()]

    def ppf(self, p: ArrayLike) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self._quantile(as_floats(p), False)[()]

    def isf(self, p: ArrayLike) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self._quantile(as_floats(p), True)[()]

    def logpdf(self, x: ArrayLike) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self._logpdf(as_floats(x))[()]


def chance_of(margin: Margin, x: ArrayLike, upper: bool) -> np.ndarray:
    return margin.sf(x) if upper else margin.cdf(x)


def quantile_of(margin: Margin, p: ArrayLike, upper: bool) -> np.ndarray:
    return margin.isf(p) if upper else margin.ppf(p)
