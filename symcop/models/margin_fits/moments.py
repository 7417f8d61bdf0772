"""Fits that match a law's moments or L-moments to the data's."""

from __future__ import annotations

import numpy as np
from scipy.special import eval_sh_legendre, expit

from ..margins.base import quadrature
from ..margins.laws import LAWS, Law, Parametric
from .column import Column

PEARSON = ("pearson3", "log-pearson3")
MOST_ROWS = 10**7


def _refuse_censoring(column: Column, method: str) -> None:
    if column.sides.any():
        raise ValueError(f"method={method} takes no censored rows; use method=ml or method=prior")


def by_moments(law: Law, column: Column) -> np.ndarray:
    """The mean, the deviation and the unbiased skew, of the logarithms for log-Pearson III."""
    if law.name not in PEARSON:
        raise ValueError(f"method=moments is for pearson3 and log-pearson3; fit {law.name} by ml or lmoments")
    _refuse_censoring(column, "moments")
    x = np.log(column.values) if law.is_positive else column.values
    n, weights = column.n, column.weights
    mean = weights @ x / n
    deviation = np.sqrt(weights @ (x - mean) ** 2 / (n - 1))
    skew = n / ((n - 1) * (n - 2)) * (weights @ ((x - mean) / deviation) ** 3)
    return np.array([mean, np.log(deviation), skew])


def _sample_lmoments(column: Column, x: np.ndarray, count: int) -> np.ndarray:
    from scipy.stats import lmoment

    orders = np.arange(1, count + 1)
    if not np.any(column.weights % 1) and column.n <= MOST_ROWS:
        return lmoment(x.repeat(column.weights.astype(int)), orders, standardize=False)
    # Relative weights have no unbiased form; these are the L-moments of the weighted rows as a law.
    edges = np.append(0.0, column.weights.cumsum() / column.n)
    integrals = [np.polynomial.Legendre.basis(order - 1, [0, 1]).integ() for order in orders]
    return np.array([np.diff(integral(edges)) @ x for integral in integrals])


def by_lmoments(law: Law, column: Column, start: np.ndarray) -> np.ndarray:
    """As many L-moments as the law has parameters (Hosking 1990), of the logarithms for log-Pearson III."""
    from scipy.optimize import least_squares

    _refuse_censoring(column, "lmoments")
    x = column.values
    if law.name == "log-pearson3":
        law, x = LAWS["pearson3"], np.log(x)
    count = len(start)
    wanted = _sample_lmoments(column, x, max(count, 2))
    logits, weights = quadrature(801)
    polynomials = eval_sh_legendre(np.arange(count)[:, None], expit(logits)) * weights
    units = law.units(start)

    def gaps(shift: np.ndarray) -> np.ndarray:
        quantiles = Parametric(law, start + shift * units).at_logits(logits)
        own = polynomials @ np.where(np.isfinite(quantiles), quantiles, 0.0)
        return np.arcsinh((own - wanted[:count]) / wanted[1])

    found = least_squares(gaps, np.zeros(count), jac="3-point", x_scale=0.1, xtol=1e-13, ftol=1e-13, gtol=1e-13)
    if not np.abs(found.fun).max() < 1e-6:
        raise ValueError(f"no {law.name} law has the L-moments of this column; use method=ml, or another law")
    return start + found.x * units
