"""What a copula knows about its tails: orthants and conditional laws, right in relative terms.

Coordinates and conditional probabilities are logits, log(u / (1 - u)), laid out as (coordinate, point).
A logit resolves both ends of the unit interval, and turning u into 1 - u only changes its sign.
"""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import lru_cache, partial

import numpy as np
from scipy.special import expit, log_expit, logit

from ..runtime.cube import EDGE
from ..runtime.points import Points
from .calculus import integrate, root_near

LOGIT_LIMIT = 744.0
"""Beyond it a probability is not a double."""

EXACT = 2e-9
"""The largest relative error bound that counts as exact: a fifth of the 1e-8 that is promised."""

SIMULATED = 0.01
"""The relative error promised of a simulated probability."""

SCRAMBLES = 8

_TOWARDS_THE_END = np.array([90, 45, 25, 14, 8, 4, 2, 0.7, 0.2, 0.03, 3e-3, 2e-4, 0])


class Tails(ABC):
    """For one set of parameters. A kind of copula supplies `conditionals`, and the rest where it knows better."""

    noise = 0.0
    """The absolute error of a conditional probability. It is 0 where both ends are right in relative terms."""

    @abstractmethod
    def select(self, columns: Sequence[int]) -> Tails:
        """For these coordinates, in this order."""

    @abstractmethod
    def conditionals(self, x: np.ndarray, first: int) -> np.ndarray:
        """The law of each coordinate from `first` (1 or more) on, given those before it, at x."""

    @abstractmethod
    def finite_orthant(self, x: np.ndarray, above: np.ndarray) -> np.ndarray:
        """As `orthant`, for two or more coordinates that are all finite."""

    def extend(self, known: np.ndarray, z: np.ndarray) -> np.ndarray:
        """The coordinates that follow those `known` (one or more) and have the `conditionals` z."""
        x = np.concatenate([known, z])
        for j in range(len(known), len(x)):
            x[j] = self.select(range(j + 1))._last_quantile(x[:j], x[j])
        return x[len(known) :]

    def _last_quantile(self, known: np.ndarray, z: np.ndarray) -> np.ndarray:
        def gap(last: np.ndarray, rows: np.ndarray) -> np.ndarray:
            return self.conditionals(np.vstack([known[:, rows], last]), len(known))[0] - z[rows]

        return root_near(gap, np.clip(z, -8, 8), LOGIT_LIMIT)

    def orthant(self, x: np.ndarray, above: Sequence[bool]) -> np.ndarray:
        """P(U_j > u_j where `above`, and U_j <= u_j elsewhere), then its absolute error: shape (2, points)."""
        sides = np.array(above, dtype=bool)
        if len(x) > 1 and np.isfinite(x).all():
            return self.finite_orthant(x, sides)
        margins = np.where(sides[:, None], -x, x)
        result = expit(margins.min(0)) * np.array([[1.0], [1e-13]])
        binding = (margins < np.inf) & (result[0] > 0)
        for pattern in np.unique(binding[:, binding.sum(0) > 1], axis=1).T:
            rows, columns = (pattern == binding.T).all(1), np.flatnonzero(pattern)
            result[:, rows] = self.select(columns.tolist()).finite_orthant(x[columns][:, rows], sides[columns])
        return result

    def cdf(self, points: Points) -> np.ndarray:
        return self.orthant(logits_of(points), [False] * points.shape[0])[:1]

    def cdf_error(self, points: Points) -> np.ndarray:
        return self.orthant(logits_of(points), [False] * points.shape[0])[1:]

    def any_above(self, x: np.ndarray) -> np.ndarray:
        """1 - C(u), as a sum over which coordinate is the first above its limit, taking the likeliest first."""
        orders, total = np.argsort(x, axis=0, kind="stable"), expit(-x.min(0))
        for order in np.unique(orders, axis=1).T:
            rows = (order == orders.T).all(1)
            for j in range(1, len(x)):
                columns = order[: j + 1]
                total[rows] += self.select(columns.tolist()).orthant(x[columns][:, rows], [False] * j + [True])[0]
        return np.minimum(total, 1.0)

    def limits_of_next(self, known: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """The law of the coordinate after those `known` at each row of `ends`, which may be infinite."""
        laws = np.array(np.broadcast_to(ends, (len(ends), known.shape[1])))
        for law in laws if len(known) else ():
            if (inside := np.isfinite(law)).any():
                x = np.vstack([known, law])[:, inside]
                law[inside] = self.select(range(len(x))).conditionals(x, len(known))[0]
        return laws

    def walk(self, known: np.ndarray, ends: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Draw each next coordinate within its `ends`, laid out as (coordinate, low and high, point).

        `shares` are logits of uniform draws. Returns all the coordinates, and the log-probability of each interval.
        """
        logs = []
        for limits, share in zip(ends, shares):
            low, high = self.limits_of_next(known, limits)
            log = log_between(low, high)
            with np.errstate(invalid="ignore"):
                z = np.logaddexp(log_expit(low), log + log_expit(share))
                z -= np.logaddexp(log_expit(-high), log + log_expit(-share))
            z = np.where(log > -np.inf, z, 0.0)
            drawn = self.select(range(len(known) + 1)).extend(known, z[None])[0] if len(known) else z
            known = np.vstack([known, np.clip(drawn, *limits)])
            logs.append(log)
        return known, np.array(logs)

    def integrated_orthant(self, x: np.ndarray, above: np.ndarray) -> np.ndarray:
        """At d=2: the conditional law of one coordinate, integrated over the smaller tail, which is the other's."""
        signs, result = np.where(above, -1.0, 1.0), np.empty(x.shape)
        for outer, inner in ((0, 1), (1, 0)):
            own = np.argmin(signs[:, None] * x, axis=0) == outer
            for rows in np.array_split(np.flatnonzero(own), 1 + own.sum() // 500) if own.any() else ():
                density = partial(self.select([outer, inner])._tail_density, signs[[outer, inner]], x[inner, rows])
                ends = np.minimum(signs[outer] * x[outer, rows], 40.0)[:, None]
                result[:, rows] = integrate(
                    density, ends - _TOWARDS_THE_END - (_TOWARDS_THE_END > 50) * ends.clip(0), 1e-10
                )
        return result + np.array([[0], [1e-11]]) * result[:1]

    def _tail_density(self, signs: np.ndarray, limits: np.ndarray, y: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return expit(signs[1] * self.conditionals(np.stack([signs[0] * y, limits[rows]]), 1)[0]) * expit(y) * expit(-y)

    def simulated_orthant(self, x: np.ndarray, above: np.ndarray) -> np.ndarray:
        """For one point, by Geweke's, Hajivassiliou's and Keane's simulator, with the tightest limits first."""
        order = np.argsort(np.where(above, -x, x), kind="stable")
        ends = np.stack([np.where(above, x, -np.inf), np.where(above, np.inf, x)], axis=1)[order, :, None]
        ordered = self.select(order.tolist())

        def log_weights(uniform: np.ndarray) -> np.ndarray:
            return ordered.walk(uniform[:0], ends, logit(uniform))[1].sum(0)

        return simulated_mean(log_weights, len(x), 2**9)


def logits_of(points: Points) -> np.ndarray:
    return logit(points.stored[:, 0]) * (-1 if points.flipped else 1)


def unit_values(x: np.ndarray) -> np.ndarray:
    """The nearest doubles inside (0, 1)."""
    smaller = expit(-np.abs(x))
    return np.clip(np.where(x > 0, 1 - smaller, smaller), 5e-324, 1 - EDGE)


def log_between(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """log(expit(high) - expit(low)), which is -inf unless high is the larger."""
    with np.errstate(all="ignore"):
        return np.where(high > low, log_expit(high) + log_expit(-low) + np.log(-np.expm1(low - high)), -np.inf)


@lru_cache(maxsize=8 * SCRAMBLES)
def sobol_points(dim: int, count: int, seed: int = 0) -> np.ndarray:
    from scipy.stats import qmc

    return qmc.Sobol(dim, rng=seed).random(count).T + 2.0**-32


def mean_and_error(estimates: np.ndarray) -> np.ndarray:
    """Five standard errors, since so few and such skewed estimates say little about their own spread."""
    scale = estimates.max() or 1.0  # their squares may underflow
    spread = 5 * (estimates / scale).std(ddof=1) / np.sqrt(len(estimates))
    return np.array([estimates.mean(), (spread + 1e-11) * scale])


def simulated_mean(log_weights: Callable[[np.ndarray], np.ndarray], dim: int, count: int) -> np.ndarray:
    """A mean over the unit cube and its error, from scrambles of `count` points, added until they agree."""
    estimates: list[float] = []
    while len(estimates) < 32 * SCRAMBLES:
        seeds = range(len(estimates), len(estimates) + SCRAMBLES)
        logs = log_weights(np.concatenate([sobol_points(dim, count, seed) for seed in seeds], axis=1))
        with np.errstate(under="ignore"):
            estimates.extend(np.exp(logs).reshape(SCRAMBLES, -1).mean(1))
        value, error = result = mean_and_error(np.array(estimates))
        if error <= SIMULATED * value or value == 0:
            return result
    warnings.warn(
        f"the simulated probability {value:.3g} is good to only {error / value:.1%}; "
        "fewer dimensions or a less extreme point would give a sharper one",
        RuntimeWarning,
        stacklevel=2,
    )
    return result
