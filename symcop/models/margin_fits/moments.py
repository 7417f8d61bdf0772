"""Fits that match a law's moments or L-moments to the data's."""

from __future__ import annotations

import numpy as np
from scipy.special import eval_sh_legendre, expit

from ..margins.base import logit_quadrature
from ..margins.laws import LAWS, Law
from ..margins.parametric import Parametric
from .column import Column

PEARSON = ("pearson3", "log-pearson3")

MOST_REPEATED_ROWS = 10**7
"""Whole weights are written out as rows up to this many. Beyond it the unbiased form differs too little to matter."""

NODES = 801
"""For a law's L-moments. Its quantiles are smooth, so far fewer nodes do than for the mean of any margin."""

SOLVER_SETTINGS = {"jac": "3-point", "x_scale": 0.1, "xtol": 1e-13, "ftol": 1e-13, "gtol": 1e-13}
"""The equations can be solved exactly, so the solver goes on until only rounding is left."""

MOST_MISMATCH = 1e-6
"""Relative to the second L-moment. A solver that ends further away has found no solution."""


def _refuse_censoring(column: Column, method: str) -> None:
    if column.is_censored:
        raise ValueError(f"method={method} takes no censored rows; use method=ml or method=prior")


def by_moments(law: Law, column: Column) -> np.ndarray:
    """Theta from the mean, the deviation and the unbiased skew; for log-Pearson III, those of the logarithms."""
    if law.name not in PEARSON:
        raise ValueError(
            f"method=moments is for pearson3 and log-pearson3; fit {law.name} with method=ml or method=lmoments"
        )
    _refuse_censoring(column, "moments")
    x = np.log(column.values) if law.is_positive else column.values
    n = column.n
    mean = column.weights @ x / n
    deviation = np.sqrt(column.weights @ (x - mean) ** 2 / (n - 1))
    sum_of_cubes = column.weights @ ((x - mean) / deviation) ** 3
    skew = n / ((n - 1) * (n - 2)) * sum_of_cubes
    return np.array([mean, np.log(deviation), skew])


def _sample_lmoments(column: Column, x: np.ndarray, count: int) -> np.ndarray:
    """The first `count` L-moments of the values `x`, which have the column's weights."""
    from scipy.stats import lmoment

    orders = np.arange(1, count + 1)
    if not np.any(column.weights % 1) and column.n <= MOST_REPEATED_ROWS:
        return lmoment(x.repeat(column.weights.astype(int)), orders, standardize=False)
    # Relative weights have no unbiased form; these are the L-moments of the weighted rows as a law.
    edges = np.append(0.0, column.weights.cumsum() / column.n)
    integrals = [np.polynomial.Legendre.basis(order - 1, [0, 1]).integ() for order in orders]
    return np.array([np.diff(integral(edges)) @ x for integral in integrals])


def by_lmoments(law: Law, column: Column, start: np.ndarray) -> np.ndarray:
    """Theta that matches as many L-moments as it has entries (Hosking 1990); for log-Pearson III, of the logarithms.

    The L-moment of order r is the integral of the quantile times the shifted Legendre polynomial of degree r - 1.
    """
    from scipy.optimize import least_squares

    _refuse_censoring(column, "lmoments")
    x = column.values
    if law.name == "log-pearson3":
        law = LAWS["pearson3"]
        x = np.log(x)
    count = len(start)
    of_sample = _sample_lmoments(column, x, max(count, 2))
    spread = of_sample[1]
    logits, weights = logit_quadrature(NODES)
    degrees = np.arange(count)[:, None]
    weighted_polynomials = eval_sh_legendre(degrees, expit(logits)) * weights
    units = law.units(start)

    def mismatches(shift: np.ndarray) -> np.ndarray:
        quantiles = Parametric(law, start + shift * units).at_logits(logits)
        of_law = weighted_polynomials @ np.where(np.isfinite(quantiles), quantiles, 0.0)
        # A tail with no mean has huge L-moments, which arcsinh keeps from throwing the solver off.
        return np.arcsinh((of_law - of_sample[:count]) / spread)

    found = least_squares(mismatches, np.zeros(count), **SOLVER_SETTINGS)
    if not np.abs(found.fun).max() < MOST_MISMATCH:
        raise ValueError(f"no {law.name} law has the L-moments of this column; use method=ml, or another law")
    return start + found.x * units
