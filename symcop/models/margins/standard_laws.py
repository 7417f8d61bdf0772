"""Laws at location 0 and scale 1, as plain functions of arrays.

A fit evaluates a law at many parameter values at once, and an interval makes hundreds of margins. The objects of
`scipy.stats` cost too much a call for that, so the few laws that "auto" weighs are written out here.
"""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
from scipy import special

LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)

XI_FOR_ZERO = 1e-14
"""It stands in for a tail shape of 0. `log1p` and `expm1` keep their digits there, so it can be this small."""

SKEW_FOR_ZERO = 1e-4
"""It stands in for a skew of 0. With a smaller one, the gamma law's shape 4 / skew² would cost too many digits."""

STIRLING_FROM = 1e3
"""Above this shape, the first term of Stirling's series is right to 3e-12, as good as a difference of large logs."""


def _away_from_zero(shape: np.ndarray, least: float) -> np.ndarray:
    """Where a formula is 0/0 at a shape of 0, a tiny shape gives its limit."""
    return np.where(np.abs(shape) < least, least, shape)


class Standard(ABC):
    """A law of z, at location 0 and scale 1. Any `shapes` broadcast against the values.

    `chance` is P(Z > z) if `upper`, and else P(Z <= z). `quantile` is its inverse.
    """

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
    """Gumbel's law of maxima if `sign` is 1, and of minima if it is -1. Either way, exp(-sign z) is exponential."""

    def __init__(self, sign: int):
        self.sign = sign

    def _exponential_is_upper(self, upper: bool) -> bool:
        """For maxima exp(-z) falls as z rises, which swaps the two tails."""
        return upper if self.sign < 0 else not upper

    def logpdf(self, z: np.ndarray, *shapes: np.ndarray) -> np.ndarray:
        return -self.sign * z - np.exp(-self.sign * z)

    def chance(self, z: np.ndarray, upper: bool, *shapes: np.ndarray) -> np.ndarray:
        return Exponential().chance(np.exp(-self.sign * z), self._exponential_is_upper(upper))

    def quantile(self, p: np.ndarray, upper: bool, *shapes: np.ndarray) -> np.ndarray:
        return -self.sign * np.log(Exponential().quantile(p, self._exponential_is_upper(upper)))


class Generalised(Standard):
    """The law of z = (exp(xi y) - 1) / xi, where y has the law `base` and xi is the tail shape.

    A Gumbel y gives the generalised extreme value law, and an exponential y gives the generalised Pareto law.
    """

    def __init__(self, base: Standard):
        self.base = base

    @staticmethod
    def _reduced(z: np.ndarray, xi: np.ndarray) -> np.ndarray:
        """The y of each z. It is infinite beyond the end of the law."""
        xi = _away_from_zero(xi, XI_FOR_ZERO)
        return np.log1p(np.maximum(xi * z, -1)) / xi

    def logpdf(self, z: np.ndarray, *shapes: np.ndarray) -> np.ndarray:
        (xi,) = shapes
        y = self._reduced(z, xi)
        return np.where(np.isinf(y), -np.inf, self.base.logpdf(y) - xi * y)

    def chance(self, z: np.ndarray, upper: bool, *shapes: np.ndarray) -> np.ndarray:
        (xi,) = shapes
        return self.base.chance(self._reduced(z, xi), upper)

    def quantile(self, p: np.ndarray, upper: bool, *shapes: np.ndarray) -> np.ndarray:
        xi = _away_from_zero(shapes[0], XI_FOR_ZERO)
        return np.expm1(xi * self.base.quantile(p, upper)) / xi


class Student(Standard):
    """Student's t. Its shape is the logarithm of the degrees of freedom."""

    def logpdf(self, z: np.ndarray, *shapes: np.ndarray) -> np.ndarray:
        (log_df,) = shapes
        df = np.exp(log_df)
        log_beta = special.betaln(df / 2, 0.5)
        return -(df + 1) / 2 * np.log1p(z * z / df) - log_df / 2 - log_beta

    def chance(self, z: np.ndarray, upper: bool, *shapes: np.ndarray) -> np.ndarray:
        df = np.exp(shapes[0])
        return special.stdtr(df, -z if upper else z)

    def quantile(self, p: np.ndarray, upper: bool, *shapes: np.ndarray) -> np.ndarray:
        df = np.exp(shapes[0])
        # Where the quantile overflows, stdtrit loses its sign.
        z = np.copysign(special.stdtrit(df, p), p - 0.5)
        return -z if upper else z


class Johnson(Standard):
    """Johnson's SU: sinh(lean + weight y) for a normal y, moved and scaled to pass through 0 with a slope of 1.

    Its shapes are `lean`, which skews it, and the logarithm of `weight`, which makes both tails heavier.
    """

    @staticmethod
    def _lean_and_weight(shapes: tuple[np.ndarray, ...]) -> tuple[np.ndarray, np.ndarray]:
        lean, log_weight = shapes
        return lean, np.exp(log_weight)

    @staticmethod
    def _angle(z: np.ndarray, lean: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """The value of lean + weight y at each z."""
        return np.arcsinh(z * weight * np.cosh(lean) + np.sinh(lean))

    def logpdf(self, z: np.ndarray, *shapes: np.ndarray) -> np.ndarray:
        lean, weight = self._lean_and_weight(shapes)
        angle = self._angle(z, lean, weight)
        log_slope = np.log(np.cosh(lean) / np.cosh(angle))
        return Normal().logpdf((angle - lean) / weight) + log_slope

    def chance(self, z: np.ndarray, upper: bool, *shapes: np.ndarray) -> np.ndarray:
        lean, weight = self._lean_and_weight(shapes)
        y = (self._angle(z, lean, weight) - lean) / weight
        return Normal().chance(y, upper)

    def quantile(self, p: np.ndarray, upper: bool, *shapes: np.ndarray) -> np.ndarray:
        lean, weight = self._lean_and_weight(shapes)
        angle = lean + weight * Normal().quantile(p, upper)
        return (np.sinh(angle) - np.sinh(lean)) / (weight * np.cosh(lean))


def _stirling_error(shape: np.ndarray) -> np.ndarray:
    """How far log Γ(shape) exceeds Stirling's approximation of it."""
    difference = special.gammaln(shape) - (shape - 0.5) * np.log(shape) + shape - LOG_ROOT_TWO_PI
    return np.where(shape > STIRLING_FROM, 1 / (12 * shape), difference)


def _standardised_gamma_logpdf(excess: np.ndarray, shape: np.ndarray) -> np.ndarray:
    """The log-density of a gamma variable, measured in standard deviations, at 1 + `excess` times its mean.

    It is written around Stirling's formula, so that no large terms cancel where the shape is large.
    """
    log_ratio = np.log1p(np.maximum(excess, -1))
    logs = shape * (log_ratio - excess) - log_ratio - LOG_ROOT_TWO_PI - _stirling_error(shape)
    return np.where(excess <= -1, -np.inf, logs)


def _either(is_first: np.ndarray, first: np.ufunc, second: np.ufunc, shape: np.ndarray, x: np.ndarray) -> np.ndarray:
    """`np.where` between two costly functions of (shape, x), which calls only one of them if that is enough."""
    if is_first.all():
        return first(shape, x)
    if not is_first.any():
        return second(shape, x)
    return np.where(is_first, first(shape, x), second(shape, x))


class Pearson(Standard):
    """Pearson's type III, with a mean of 0 and a standard deviation of 1. Its shape is its skew.

    It is a gamma law of shape 4 / skew², mirrored if the skew is negative.
    """

    def logpdf(self, z: np.ndarray, *shapes: np.ndarray) -> np.ndarray:
        skew = _away_from_zero(shapes[0], SKEW_FOR_ZERO)
        return _standardised_gamma_logpdf(z * skew / 2, 4 / skew**2)

    def chance(self, z: np.ndarray, upper: bool, *shapes: np.ndarray) -> np.ndarray:
        skew = _away_from_zero(shapes[0], SKEW_FOR_ZERO)
        shape = 4 / skew**2
        y = shape * np.maximum(1 + z * skew / 2, 0)
        is_long_tail = (skew > 0) == upper
        return _either(is_long_tail, special.gammaincc, special.gammainc, shape, y)

    def quantile(self, p: np.ndarray, upper: bool, *shapes: np.ndarray) -> np.ndarray:
        skew = _away_from_zero(shapes[0], SKEW_FOR_ZERO)
        shape = 4 / skew**2
        is_long_tail = (skew > 0) == upper
        y = _either(is_long_tail, special.gammainccinv, special.gammaincinv, shape, p)
        return (y / shape - 1) * 2 / skew
