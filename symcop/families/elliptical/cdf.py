"""The bivariate normal and t distribution functions, by fixed rules, so that results never vary."""

from functools import cache

import numpy as np

from ...copulas.calculus import legendre
from ...runtime.basics import Real

NUMBERS_AT_A_TIME = 2**14

FROM_INDEPENDENCE_UP_TO = 0.9
NODES_UP_TO = ((0.55, 6), (0.75, 10), (FROM_INDEPENDENCE_UP_TO, 16))
"""Up to each correlation, the Gauss nodes of the Gaussian's integral from independence."""

FINE_PANELS = ((0, -1.2, -2.8, -5, -7.5, -10.5, -14, -18, -25), (12, 14, 15, 14, 12, 10, 7, 5))
ROUGH_PANELS = ((0, -1.2, -2.8, -5, -8, -15), (7, 8, 8, 7, 5))
"""Of the graded rule: the edges in log x, and the Gauss nodes in each panel."""

LEAST_SINGLE_EXPONENT = -60
"""In single precision, exp is slow where it underflows."""


@cache
def graded_rule(rough: bool) -> tuple[np.ndarray, np.ndarray]:
    """For an integral over (0, 1) with a layer at any distance from 0: panels in log x, wider where they weigh less."""
    edges, counts = ROUGH_PANELS if rough else FINE_PANELS
    logs = []
    widths = []
    for top, bottom, count in zip(edges, edges[1:], counts):
        nodes, weights = legendre(count)
        logs.append(top + (bottom - top) * nodes)
        widths.append((top - bottom) * weights)
    x = np.exp(np.concatenate(logs))
    return x, np.concatenate(widths) * x


def bivariate_cdf(u: np.ndarray, x: np.ndarray, rho: Real, df: Real | None) -> np.ndarray:
    """Integrate Plackett's derivative in rho: from 0 for a moderate Gaussian, else from the Frechet bound."""
    if df is None and np.abs(rho).max() < FROM_INDEPENDENCE_UP_TO:
        result = _from_independence(u, x, rho)
    else:
        sign = np.where(rho < 0, -1.0, 1.0).astype(x.dtype)
        bound = np.where(rho < 0, np.maximum(u[0] + u[1] - 1, 0), np.minimum(u[0], u[1]))
        result = bound - sign * _distance_from_bound(x[0], sign * x[1], np.abs(rho), df)
    return np.clip(result, np.maximum(u[0] + u[1] - 1, 0), np.minimum(u[0], u[1]))


def _from_independence(u: np.ndarray, x: np.ndarray, rho: Real) -> np.ndarray:
    largest = np.abs(rho).max()
    node_count = next(count for limit, count in NODES_UP_TO if largest < limit)
    angle = np.arcsin(rho)
    product = x[0] * x[1]
    squares = (x[0] ** 2 + x[1] ** 2) / 2
    total = np.zeros_like(product)
    for node, weight in np.array(legendre(node_count), x.dtype).T:
        sine = np.sin(angle * node)
        exponent = product * sine
        exponent -= squares
        exponent *= 1 / (1 - sine * sine)
        exponent += np.log(weight)
        total += np.exp(exponent, out=exponent)
    return u[0] * u[1] + total * (angle / (2 * np.pi))


def _in_batches(rule: np.ndarray, points: np.ndarray) -> list[np.ndarray]:
    """The nodes and weights along a new first axis, as many at a time as keep the arrays in cache."""
    size = max(NUMBERS_AT_A_TIME // max(points.size, 1), 1)
    shaped = rule.reshape(*rule.shape, *[1] * points.ndim)
    return [shaped[:, first : first + size] for first in range(0, rule.shape[1], size)]


def _distance_from_bound(h: np.ndarray, k: np.ndarray, rho: Real, df: Real | None) -> np.ndarray:
    """With s = tan(acos(r) / 2), the quadratic form is (1 + s^2) ((h - k)^2 / s^2 + (h + k)^2) / 4."""
    end = np.sqrt((1 - rho) / (1 + rho))
    scale = 8 if df is None else 4 * df
    single = h.dtype == np.float32
    total = np.zeros_like(h)
    with np.errstate(over="ignore", under="ignore"):
        apart = (h - k) ** 2 / scale
        along = (h + k) ** 2 / scale
        for node, weight in _in_batches(np.array(graded_rule(single), h.dtype), apart):
            square = (end * node) ** 2
            form = apart * (1 + 1 / square)
            form += along * (1 + square)
            form = -form if df is None else (np.log(1 + form) if single else np.log1p(form)) * (-df / 2)
            if single:
                np.maximum(form, LEAST_SINGLE_EXPONENT, out=form)
            total += (np.exp(form, out=form) * (weight / (1 + square))).sum(0)
    return total * (end / np.pi)
