"""Laws at location 0 and scale 1, as plain functions of arrays.

A fit evaluates a law at many parameter values at once, and an interval makes hundreds of margins. The objects of
`scipy.stats` cost too much a call for that, so the few laws that "auto" weighs are written out here.
"""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
from scipy import special

LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


def _away_from_zero(shape: np.ndarray, least: float) -> np.ndarray:
    """Where a formula is 0/0 at a shape of 0, a tiny shape gives its limit."""
    return np.where(np.abs(shape) < least, least, shape)


class Standard(ABC):
    """`upper` says from which end a chance is measured. Shapes follow it, and broadcast against the values."""

    @abstractmethod
    def logpdf(self, z: np.ndarray, *shapes: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def chance(self, z: np.ndarray, upper: bool, *shapes: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def quantile(self, p: np.ndarray, upper: bool, *shapes: np.ndarray) -> np.ndarray: ...


class Normal(Standard):
    def logpdf(self, z: np.ndarray, *shapes: np.ndarray) -> np.ndarray:
        return -z * z / 2 - LOG_ROOT_TWO_PI

    def chance(self, z: np.ndarray, upper: bool, *shapes: np.ndarray) -> np.ndarray:
        return special.ndtr(-z if upper else z)

    def quantile(self, p: np.ndarray, upper: bool, *shapes: np.ndarray) -> np.ndarray:
        return -special.ndtri(p) if upper else special.ndtri(p)


class Logistic(Standard):
    def logpdf(self, z: np.ndarray, *shapes: np.ndarray) -> np.ndarray:
        return -np.abs(z) - 2 * np.log1p(np.exp(-np.abs(z)))

    def chance(self, z: np.ndarray, upper: bool, *shapes: np.ndarray) -> np.ndarray:
        return special.expit(-z if upper else z)

    def quantile(self, p: np.ndarray, upper: bool, *shapes: np.ndarray) -> np.ndarray:
        return -special.logit(p) if upper else special.logit(p)


class Exponential(Standard):
    def logpdf(self, z: np.ndarray, *shapes: np.ndarray) -> np.ndarray:
        return np.where(z < 0, -np.inf, -z)

    def chance(self, z: np.ndarray, upper: bool, *shapes: np.ndarray) -> np.ndarray:
        z = np.maximum(z, 0)
        return np.exp(-z) if upper else -np.expm1(-z)

    def quantile(self, p: np.ndarray, upper: bool, *shapes: np.ndarray) -> np.ndarray:
        return -np.log(p) if upper else -np.log1p(-p)


class Gumbel(Standard):
    """Of maxima for `sign` 1, and of minima for -1. Then exp(-sign z) is exponential."""

    def __init__(self, sign: int):
        self.sign = sign

    def logpdf(self, z: np.ndarray, *shapes: np.ndarray) -> np.ndarray:
        return -self.sign * z - np.exp(-self.sign * z)

    def chance(self, z: np.ndarray, upper: bool, *shapes: np.ndarray) -> np.ndarray:
        return Exponential().chance(np.exp(-self.sign * z), upper == (self.sign < 0))

    def quantile(self, p: np.ndarray, upper: bool, *shapes: np.ndarray) -> np.ndarray:
        return -self.sign * np.log(Exponential().quantile(p, upper == (self.sign < 0)))


class Stretched(Standard):
    """z = (exp(xi y) - 1) / xi. It makes the GEV of a Gumbel y, and the generalised Pareto of an exponential y."""

    def __init__(self, base: Standard):
        self.base = base

    @staticmethod
    def _reduced(z: np.ndarray, xi: np.ndarray) -> np.ndarray:
        xi = _away_from_zero(xi, 1e-14)
        return np.log1p(np.maximum(xi * z, -1)) / xi

    def logpdf(self, z: np.ndarray, *shapes: np.ndarray) -> np.ndarray:
        y = self._reduced(z, shapes[0])
        return np.where(np.isinf(y), -np.inf, self.base.logpdf(y) - shapes[0] * y)

    def chance(self, z: np.ndarray, upper: bool, *shapes: np.ndarray) -> np.ndarray:
        return self.base.chance(self._reduced(z, shapes[0]), upper)

    def quantile(self, p: np.ndarray, upper: bool, *shapes: np.ndarray) -> np.ndarray:
        xi = _away_from_zero(shapes[0], 1e-14)
        return np.expm1(xi * self.base.quantile(p, upper)) / xi


class Student(Standard):
    """Its shape is the logarithm of the degrees of freedom."""

    def logpdf(self, z: np.ndarray, *shapes: np.ndarray) -> np.ndarray:
        df = np.exp(shapes[0])
        return -(df + 1) / 2 * np.log1p(z * z / df) - shapes[0] / 2 - special.betaln(df / 2, 0.5)

    def chance(self, z: np.ndarray, upper: bool, *shapes: np.ndarray) -> np.ndarray:
        return special.stdtr(np.exp(shapes[0]), -z if upper else z)

    def quantile(self, p: np.ndarray, upper: bool, *shapes: np.ndarray) -> np.ndarray:
        # Where the quantile overflows, stdtrit loses its sign.
        z = np.copysign(special.stdtrit(np.exp(shapes[0]), p), p - 0.5)
        return -z if upper else z


class Johnson(Standard):
    """Johnson's SU, sinh(lean + weight y) of a normal y, with a median of 0 and a slope of 1 there.

    Its shapes are `lean` and the logarithm of `weight`.
    """

    @staticmethod
    def _angle(z: np.ndarray, lean: np.ndarray, weight: np.ndarray) -> np.ndarray:
        return np.arcsinh(z * weight * np.cosh(lean) + np.sinh(lean))

    def logpdf(self, z: np.ndarray, *shapes: np.ndarray) -> np.ndarray:
        lean, weight = shapes[0], np.exp(shapes[1])
        angle = self._angle(z, lean, weight)
        return Normal().logpdf((angle - lean) / weight) + np.log(np.cosh(lean) / np.cosh(angle))

    def chance(self, z: np.ndarray, upper: bool, *shapes: np.ndarray) -> np.ndarray:
        lean, weight = shapes[0], np.exp(shapes[1])
        return Normal().chance((self._angle(z, lean, weight) - lean) / weight, upper)

    def quantile(self, p: np.ndarray, upper: bool, *shapes: np.ndarray) -> np.ndarray:
        lean, weight = shapes[0], np.exp(shapes[1])
        return (np.sinh(lean + weight * Normal().quantile(p, upper)) - np.sinh(lean)) / (weight * np.cosh(lean))


def log_gamma_density(excess: np.ndarray, shape: np.ndarray) -> np.ndarray:
    """Of a gamma variable in standard deviations, where it is 1 + `excess` times its mean. No large terms cancel."""
    direct = special.gammaln(shape) - (shape - 0.5) * np.log(shape) + shape - LOG_ROOT_TWO_PI
    stirling_error = np.where(shape > 1e3, 1 / (12 * shape), direct)
    log_ratio = np.log1p(np.maximum(excess, -1))
    return np.where(excess <= -1, -np.inf, shape * (log_ratio - excess) - log_ratio - LOG_ROOT_TWO_PI - stirling_error)


class Pearson(Standard):
    """Pearson's type III, with a mean of 0 and a deviation of 1: a gamma law, mirrored if its skew is negative."""

    LEAST_SKEW = 1e-4

    def logpdf(self, z: np.ndarray, *shapes: np.ndarray) -> np.ndarray:
        skew = _away_from_zero(shapes[0], self.LEAST_SKEW)
        return log_gamma_density(z * skew / 2, 4 / skew**2)

    def chance(self, z: np.ndarray, upper: bool, *shapes: np.ndarray) -> np.ndarray:
        skew = _away_from_zero(shapes[0], self.LEAST_SKEW)
        shape = 4 / skew**2
        y = shape * np.maximum(1 + z * skew / 2, 0)
        return self._by_side((skew > 0) == upper, special.gammaincc, special.gammainc, shape, y)

    def quantile(self, p: np.ndarray, upper: bool, *shapes: np.ndarray) -> np.ndarray:
        skew = _away_from_zero(shapes[0], self.LEAST_SKEW)
        shape = 4 / skew**2
        y = self._by_side((skew > 0) == upper, special.gammainccinv, special.gammaincinv, shape, p)
        return (y / shape - 1) * 2 / skew

    @staticmethod
    def _by_side(is_long: np.ndarray, long: np.ufunc, short: np.ufunc, shape: np.ndarray, x: np.ndarray) -> np.ndarray:
        """`long` where the gamma law's own upper tail is wanted. Both are costly, so one alone is used if it can be."""
        if is_long.all():
            return long(shape, x)
        if not is_long.any():
            return short(shape, x)
        return np.where(is_long, long(shape, x), short(shape, x))
