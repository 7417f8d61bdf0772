"""The bivariate normal and t distribution functions, by fixed rules, so that results never vary."""

from functools import cache

import numpy as np

from ...copulas.calculus import legendre
from ...runtime.basics import Real

NUMBERS_AT_A_TIME = 2**14


@cache
def graded_rule(rough: bool) -> tuple[np.ndarray, np.ndarray]:
    """For an integral over (0, 1) with a layer at any distance from 0: panels in log x, wider where they weigh less."""
    edges: tuple[float, ...]
    counts: tuple[int, ...]
    edges, counts = (0, -1.2, -2.8, -5, -7.5, -10.5, -14, -18, -25), (12, 14, 15, 14, 12, 10, 7, 5)
    if rough:
        edges, counts = (0, -1.2, -2.8, -5, -8, -15), (7, 8, 8, 7, 5)
    panels = [(a + (b - a) * legendre(n)[0], (a - b) * legendre(n)[1]) for a, b, n in zip(edges, edges[1:], counts)]
    logs, weights = (np.concatenate(part) for part in zip(*panels))
    return np.exp(logs), weights * np.exp(logs)


def bivariate_cdf(u: np.ndarray, x: np.ndarray, rho: Real, df: Real | None) -> np.ndarray:
    """Integrate Plackett's derivative in rho: from 0 for a moderate Gaussian, else from the Frechet bound."""
    if df is None and np.abs(rho).max() < 0.9:
        result = _from_independence(u, x, rho)
    else:
        sign = np.where(rho < 0, -1.0, 1.0).astype(x.dtype)
        bound = np.where(rho < 0, np.maximum(u[0] + u[1] - 1, 0), np.minimum(u[0], u[1]))
        result = bound - sign * _distance_from_bound(x[0], sign * x[1], np.abs(rho), df)
    return np.clip(result, np.maximum(u[0] + u[1] - 1, 0), np.minimum(u[0], u[1]))


def _from_independence(u: np.ndarray, x: np.ndarray, rho: Real) -> np.ndarray:
    largest, angle = np.abs(rho).max(), np.arcsin(rho)
    product, squares = x[0] * x[1], (x[0] ** 2 + x[1] ** 2) / 2
    total = np.zeros_like(product)
    for node, weight in np.array(legendre(6 if largest < 0.55 else 10 if largest < 0.75 else 16), x.dtype).T:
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
    end, scale = np.sqrt((1 - rho) / (1 + rho)), 8 if df is None else 4 * df
    total, single = np.zeros_like(h), h.dtype == np.float32
    with np.errstate(over="ignore", under="ignore"):
        apart, along = (h - k) ** 2 / scale, (h + k) ** 2 / scale
        for node, weight in _in_batches(np.array(graded_rule(single), h.dtype), apart):
            square = (end * node) ** 2
            form = apart * (1 + 1 / square)
            form += along * (1 + square)
            form = -form if df is None else (np.log(1 + form) if single else np.log1p(form)) * (-df / 2)
            form = np.maximum(form, -60, out=form) if single else form  # exp is slow where it underflows
            total += (np.exp(form, out=form) * (weight / (1 + square))).sum(0)
    return total * (end / np.pi)
