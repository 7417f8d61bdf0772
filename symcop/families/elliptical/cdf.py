"""The bivariate normal and t distribution functions, by fixed rules, so that results never vary.

By Plackett's identity, the derivative of the cdf in the correlation has a closed form. It is integrated from a
correlation at which the cdf is known: from 0 for a moderate Gaussian, and otherwise from 1 or -1, where the cdf is a
Fréchet bound.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ...copulas.calculus import legendre
from ...runtime.basics import Real

NUMBERS_AT_A_TIME = 2**14
"""Nodes are taken in batches whose arrays have about this size, and so stay in the cache."""

FROM_INDEPENDENCE_UP_TO = 0.9
NODES_UP_TO = ((0.55, 6), (0.75, 10), (FROM_INDEPENDENCE_UP_TO, 16))
"""Up to each correlation, the number of Gauss nodes in the Gaussian's integral from independence."""


class Panels(NamedTuple):
    """The edges of panels in log x, and the number of Gauss nodes in each."""

    edges: tuple[float, ...]
    counts: tuple[int, ...]


FINE_PANELS = Panels(edges=(0, -1.2, -2.8, -5, -7.5, -10.5, -14, -18, -25), counts=(12, 14, 15, 14, 12, 10, 7, 5))
COARSE_PANELS = Panels(edges=(0, -1.2, -2.8, -5, -8, -15), counts=(7, 8, 8, 7, 5))
"""The fine panels give the cdf to about 1e-10, and the coarse ones to about 1e-7."""


@cache
def graded_rule(coarse: bool) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights on (0, 1), for an integrand that may change sharply at any distance from 0.

    The panels are in log x, and are wider where they weigh less.
    """
    edges, counts = COARSE_PANELS if coarse else FINE_PANELS
    logs = []
    widths = []
    for top, bottom, count in zip(edges, edges[1:], counts):
        nodes, weights = legendre(count)
        logs.append(top + (bottom - top) * nodes)
        widths.append((top - bottom) * weights)
    x = np.exp(np.concatenate(logs))
    return x, np.concatenate(widths) * x


def bivariate_cdf(u: np.ndarray, x: np.ndarray, rho: Real, df: Real | None) -> np.ndarray:
    """The cdf at the points u, whose scores are x. Both have a first axis for the two coordinates."""
    lower_bound = np.maximum(u[0] + u[1] - 1, 0)
    upper_bound = np.minimum(u[0], u[1])
    if df is None and np.abs(rho).max() < FROM_INDEPENDENCE_UP_TO:
        result = u[0] * u[1] + _from_independence(x[0], x[1], rho)
    else:
        sign = np.where(rho < 0, -1.0, 1.0)
        bound = np.where(rho < 0, lower_bound, upper_bound)
        result = bound - sign * _distance_from_bound(x[0], sign * x[1], np.abs(rho), df)
    return np.clip(result, lower_bound, upper_bound)


def _from_independence(h: np.ndarray, k: np.ndarray, rho: Real) -> np.ndarray:
    """C - uv for the Gaussian, at the scores h and k.

    It is the integral of exp((h k sin a - (h^2 + k^2) / 2) / cos^2 a) / (2 pi) over a from 0 to arcsin(rho).
    """
    largest = np.abs(rho).max()
    node_count = next(count for limit, count in NODES_UP_TO if largest < limit)
    angle = np.arcsin(rho)
    product = h * k
    squares = (h**2 + k**2) / 2
    total = np.zeros_like(product)
    for node, weight in zip(*legendre(node_count)):
        sine = np.sin(angle * node)
        exponent = product * sine  # the steps are in place, to spare temporary arrays
        exponent -= squares
        exponent *= 1 / (1 - sine * sine)
        exponent += np.log(weight)
        total += np.exp(exponent, out=exponent)
    return total * (angle / (2 * np.pi))


def _in_batches(rule: np.ndarray, points: np.ndarray) -> list[np.ndarray]:
    """The nodes and weights along a new first axis, as many at a time as keep the arrays in cache."""
    size = max(NUMBERS_AT_A_TIME // max(points.size, 1), 1)
    shaped = rule.reshape(*rule.shape, *[1] * points.ndim)
    return [shaped[:, first : first + size] for first in range(0, rule.shape[1], size)]


def _distance_from_bound(h: np.ndarray, k: np.ndarray, rho: Real, df: Real | None) -> np.ndarray:
    """min(u, v) - C at the scores h and k, for rho >= 0.

    With s = tan(acos(r) / 2), the form at the correlation r is Q = (1 + s^2) ((h - k)^2 / s^2 + (h + k)^2) / 4.
    The integrand in s is exp(-Q / 2), or (1 + Q / df)^(-df / 2), over pi (1 + s^2).
    """
    end = np.sqrt((1 - rho) / (1 + rho))
    scale = 4 * (2 if df is None else df)
    total = np.zeros_like(h)
    with np.errstate(over="ignore", under="ignore"):
        apart = (h - k) ** 2 / scale
        along = (h + k) ** 2 / scale
        for node, weight in _in_batches(np.array(graded_rule(coarse=False)), apart):
            square = (end * node) ** 2
            form = apart * (1 + 1 / square)
            form += along * (1 + square)
            form = -form if df is None else np.log1p(form) * (-df / 2)
            total += (np.exp(form, out=form) * (weight / (1 + square))).sum(0)
    return total * (end / np.pi)
