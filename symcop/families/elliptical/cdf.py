"""Distribution functions of the normal and t laws, by fixed rules, so that results never vary."""

from functools import cache

import numpy as np
from scipy import special

from ...runtime.basics import Real

SCRAMBLES = 8
POINTS_PER_SCRAMBLE = 2**11


@cache
def _legendre(count: int) -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


@cache
def _graded_rule(rough: bool) -> tuple[np.ndarray, np.ndarray]:
    """For an integral over (0, 1) with a layer at any distance from 0: panels in log x, wider where they weigh less."""
    edges: tuple[float, ...]
    counts: tuple[int, ...]
    edges, counts = (0, -1.2, -2.8, -5, -7.5, -10.5, -14, -18, -25), (12, 14, 15, 14, 12, 10, 7, 5)
    if rough:
        edges, counts = (0, -1.2, -2.8, -5, -8, -15), (7, 8, 8, 7, 5)
    panels = [(a + (b - a) * _legendre(n)[0], (a - b) * _legendre(n)[1]) for a, b, n in zip(edges, edges[1:], counts)]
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
    for node, weight in np.array(_legendre(6 if largest < 0.55 else 10 if largest < 0.75 else 16), x.dtype).T:
        sine = np.sin(angle * node)
        exponent = product * sine
        exponent -= squares
        exponent *= 1 / (1 - sine * sine)
        exponent += np.log(weight)
        total += np.exp(exponent, out=exponent)
    return u[0] * u[1] + total * (angle / (2 * np.pi))


def _distance_from_bound(h: np.ndarray, k: np.ndarray, rho: Real, df: Real | None) -> np.ndarray:
    """With s = tan(acos(r) / 2), the quadratic form is (1 + s^2) ((h - k)^2 / s^2 + (h + k)^2) / 4."""
    end, scale = np.sqrt((1 - rho) / (1 + rho)), 8 if df is None else 4 * df
    total, single = np.zeros_like(h), h.dtype == np.float32
    with np.errstate(over="ignore", under="ignore"):
        apart, along = (h - k) ** 2 / scale, (h + k) ** 2 / scale
        for node, weight in np.array(_graded_rule(single), h.dtype).T:
            square = (end * node) ** 2
            form = apart * (1 + 1 / square)
            form += along * (1 + square)
            form = -form if df is None else (np.log(1 + form) if single else np.log1p(form)) * (-df / 2)
            form = np.maximum(form, -60, out=form) if single else form  # exp is slow where it underflows
            total += np.exp(form, out=form) * (weight / (1 + square))
    return total * (end / np.pi)


@cache
def sobol_points(dim: int, count: int, seed: int = 0) -> np.ndarray:
    from scipy.stats import qmc

    return qmc.Sobol(dim, rng=seed).random(count).T + 2.0**-32


def multivariate_cdf(x: np.ndarray, corr: np.ndarray, df: float | None) -> tuple[np.ndarray, np.ndarray]:
    """Genz's separation of variables for points x of shape (d, n): the value, and three standard errors."""
    dim, count = x.shape
    w = np.concatenate([sobol_points(dim, POINTS_PER_SCRAMBLE, seed) for seed in range(SCRAMBLES)], axis=1)
    radius = 1.0 if df is None else np.sqrt(2 * special.gammaincinv(df / 2, w[0]) / df)
    w = w if df is None else w[1:]
    estimates = np.empty((count, SCRAMBLES))
    for row, point in enumerate(x.T):  # each point is a vector of 16,384 draws in itself
        order = np.argsort(point, kind="stable")  # the tightest limits first leave the least variance
        lower = np.linalg.cholesky(corr[np.ix_(order, order)])
        y, product = np.empty((dim, w.shape[1])), np.ones(w.shape[1])
        for j in range(dim):
            share = special.ndtr((point[order[j]] * radius - lower[j, :j] @ y[:j]) / lower[j, j])
            product *= share
            if j < dim - 1:
                y[j] = special.ndtri(np.maximum(w[j] * share, 1e-300))
        estimates[row] = product.reshape(SCRAMBLES, -1).mean(1)
    return estimates.mean(1), 3 * estimates.std(1, ddof=1) / np.sqrt(SCRAMBLES)
