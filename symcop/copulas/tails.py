"""What a copula knows about its tails: orthants and conditional laws, right in relative terms.

Coordinates and conditional probabilities are logits, log(u / (1 - u)), laid out as (coordinate, point).
A logit resolves both ends of the unit interval, and turning u into 1 - u only changes its sign.

An *orthant* is the event that each coordinate lies on a given side of its limit. To *walk* through some intervals is to
draw each coordinate in turn inside its own, given those before it, and to multiply the chances of the intervals.
"""

from __future__ import annotations

import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from scipy.special import expit, log_expit, logit

from ..runtime.points import Points
from .calculus import integrate, root_near
from .floors import off_the_edges
from .sobol import simulated_mean

LOGIT_LIMIT = 744.0
"""Beyond this logit, a probability is too small for a double."""

ACCEPTED_ERROR = 2e-9
"""The largest relative error bound that counts as exact: a fifth of the 1e-8 that is promised."""

FARTHEST_START = 8
"""A search for a conditional quantile starts at its level, as under independence, but at no logit beyond this."""

MARGIN_ERROR = 1e-13
"""The relative error of one margin's probability. It is the rounding of a logit of several hundred."""

POINTS_PER_SCRAMBLE = 2**9
"""In a simulated orthant. Scrambles are added until they agree, so this only sets the size of a batch."""

INTEGRALS_AT_ONCE = 500
"""Each has hundreds of nodes, and this keeps them within memory."""

INTEGRAL_TOLERANCE = 1e-10
INTEGRAND_ERROR = 1e-11
"""Panels are halved to the first relative error. The second is that of the conditional laws, which halving misses."""

HIGHEST_END = 40.0
"""The probability above this logit is lost in the rounding of 1."""

_BELOW_THE_END = np.array([90, 45, 25, 14, 8, 4, 2, 0.7, 0.2, 0.03, 3e-3, 2e-4, 0])
"""The edges of an integral's first panels, in logits below its end. They crowd it, as strong dependence does."""


class Tails(ABC):
    """The tails at one set of parameters. A kind of copula may replace any default here with a better way."""

    noise = 0.0
    """The absolute error of a conditional probability. It is 0 where both ends are right in relative terms."""

    @abstractmethod
    def select(self, columns: Sequence[int]) -> Tails:
        """The tails of these coordinates, in this order."""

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

        return root_near(gap, np.clip(z, -FARTHEST_START, FARTHEST_START), LOGIT_LIMIT)

    def orthant(self, x: np.ndarray, above: Sequence[bool]) -> np.ndarray:
        """P(U_j > u_j where `above`, and U_j <= u_j elsewhere), then its absolute error: shape (2, points)."""
        sides = np.array(above, dtype=bool)
        if len(x) > 1 and np.isfinite(x).all():
            return self.finite_orthant(x, sides)
        # An infinite limit rules out everything or nothing. If one limit at most is left, its margin is the answer.
        margins = np.where(sides[:, None], -x, x)
        tightest = expit(margins.min(0))
        result = np.stack([tightest, MARGIN_ERROR * tightest])
        is_binding = (margins < np.inf) & (tightest > 0)
        has_several = is_binding.sum(0) > 1
        for pattern in np.unique(is_binding[:, has_several], axis=1).T:
            rows = (pattern == is_binding.T).all(1)
            columns = np.flatnonzero(pattern)
            binding = self.select(columns.tolist())
            result[:, rows] = binding.finite_orthant(x[columns][:, rows], sides[columns])
        return result

    def cdf(self, points: Points) -> np.ndarray:
        return self.orthant(logits_of(points), [False] * points.shape[0])[:1]

    def cdf_error(self, points: Points) -> np.ndarray:
        return self.orthant(logits_of(points), [False] * points.shape[0])[1:]

    def any_above(self, x: np.ndarray) -> np.ndarray:
        """1 - C(u), as a sum over which coordinate is the first above its limit, taking the likeliest first."""
        orders = np.argsort(x, axis=0, kind="stable")
        total = expit(-x.min(0))
        for order in np.unique(orders, axis=1).T:
            rows = (order == orders.T).all(1)
            for j in range(1, len(x)):
                columns = order[: j + 1]
                only_the_last = [False] * j + [True]
                leading = self.select(columns.tolist())
                total[rows] += leading.orthant(x[columns][:, rows], only_the_last)[0]
        return np.minimum(total, 1.0)

    def limits_of_next(self, known: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """The law of the coordinate after those `known` at each row of `ends`, which may be infinite."""
        laws = np.array(np.broadcast_to(ends, (len(ends), known.shape[1])))
        if not len(known):
            return laws
        for law in laws:
            inside = np.isfinite(law)
            if inside.any():
                x = np.vstack([known, law])[:, inside]
                law[inside] = self.select(range(len(x))).conditionals(x, len(known))[0]
        return laws

    def walk(self, known: np.ndarray, ends: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Draw each next coordinate within its `ends`, which are laid out as (coordinate, low and high, point).

        `places` are logits of uniform values, and say what share of the interval's probability lies below the draw.
        Returns all the coordinates, and the log-probability of each interval given the coordinates before it.
        """
        logs = []
        for limits, place in zip(ends, places):
            low, high = self.limits_of_next(known, limits)
            log = log_between(low, high)
            with np.errstate(invalid="ignore"):
                log_below = np.logaddexp(log_expit(low), log + log_expit(place))
                log_above = np.logaddexp(log_expit(-high), log + log_expit(-place))
                z = np.where(log > -np.inf, log_below - log_above, 0.0)
            drawn = z
            if len(known):
                drawn = self.select(range(len(known) + 1)).extend(known, z[None])[0]
            known = np.vstack([known, np.clip(drawn, *limits)])
            logs.append(log)
        return known, np.array(logs)

    def integrated_orthant(self, x: np.ndarray, above: np.ndarray) -> np.ndarray:
        """A pair's orthant, as the integral of one coordinate's conditional law over the other's smaller tail."""
        signs = np.where(above, -1.0, 1.0)
        smaller_tail = np.argmin(signs[:, None] * x, axis=0)
        result = np.empty(x.shape)
        for outer, inner in ((0, 1), (1, 0)):
            own = np.flatnonzero(smaller_tail == outer)
            if not len(own):
                continue
            ordered = self.select([outer, inner])
            for rows in np.array_split(own, 1 + len(own) // INTEGRALS_AT_ONCE):
                density = partial(ordered._tail_density, signs[[outer, inner]], x[inner, rows])
                edges = _panel_edges(signs[outer] * x[outer, rows])
                result[:, rows] = integrate(density, edges, INTEGRAL_TOLERANCE)
        result[1] += INTEGRAND_ERROR * result[0]
        return result

    def _tail_density(self, signs: np.ndarray, limits: np.ndarray, y: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """The chance of the second coordinate's side given the first's logit `y`, times the density of that logit."""
        law = self.conditionals(np.stack([signs[0] * y, limits[rows]]), 1)[0]
        return expit(signs[1] * law) * expit(y) * expit(-y)

    def simulated_orthant(self, x: np.ndarray, above: np.ndarray) -> np.ndarray:
        """One point's orthant as a mean over walks, tightest limit first: the Geweke-Hajivassiliou-Keane simulator."""
        order = np.argsort(np.where(above, -x, x), kind="stable")
        low = np.where(above, x, -np.inf)
        high = np.where(above, np.inf, x)
        ends = np.stack([low, high], axis=1)[order, :, None]
        ordered = self.select(order.tolist())

        def log_weights(uniform: np.ndarray) -> np.ndarray:
            none_known = uniform[:0]
            _, logs = ordered.walk(none_known, ends, logit(uniform))
            return logs.sum(0)

        return simulated_mean(log_weights, len(x), POINTS_PER_SCRAMBLE)


def _panel_edges(ends: np.ndarray) -> np.ndarray:
    """For an integral over all logits up to each end. The first edge is far in the lower tail, wherever the end is."""
    ends = np.minimum(ends, HIGHEST_END)
    edges = ends[:, None] - _BELOW_THE_END
    edges[:, 0] -= ends.clip(min=0)
    return edges


def signed_subsets(above: np.ndarray) -> Iterator[tuple[int, list[int]]]:
    """The terms of an orthant by inclusion and exclusion: each is a sign, and the columns whose cdf it multiplies.

    A coordinate that must be `above` its limit is left out of a term, or enters it with a minus sign.
    """
    choices = [[False, True] if is_above else [True] for is_above in above]
    for chosen in itertools.product(*choices):
        columns = np.flatnonzero(chosen).tolist()
        yield (-1) ** above[columns].sum(), columns


def logits_of(points: Points) -> np.ndarray:
    """The logits of the first replicate, as (coordinate, point)."""
    logits = logit(points.stored[:, 0])
    return -logits if points.flipped else logits


def unit_values(x: np.ndarray) -> np.ndarray:
    """The probabilities with these logits, as the nearest doubles inside (0, 1)."""
    smaller = expit(-np.abs(x))
    return off_the_edges(np.where(x > 0, 1 - smaller, smaller))


def log_between(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """log(expit(high) - expit(low)), which is -inf unless high is the larger."""
    with np.errstate(all="ignore"):
        log = log_expit(high) + log_expit(-low) + np.log(-np.expm1(low - high))
        return np.where(high > low, log, -np.inf)
