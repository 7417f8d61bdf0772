"""The recursion of dynamic conditional correlation (Engle 2002), and each row's log-density along it.

With z the normal or t quantiles of the row's ranks, and n = min(z, 0) its falls, the matrix Q moves as

    Q <- (1 - alpha - beta) mean(zz') + alpha zz' + beta Q + gamma (nn' - mean(nn')),

and the correlations are Q scaled to a unit diagonal. Plain DCC has no gamma. The rule is linear in Q, so a linear
filter runs it for all entries at once.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..families.elliptical.laws import log_radial_density

HELD_AT_ONCE = 2**20
"""Each row has its own matrix, so rows are taken in stretches with this many entries in all, to limit the memory."""


class Parameters(NamedTuple):
    """`df` is None for the Gaussian copula."""

    alpha: float
    beta: float
    gamma: float
    df: float | None


class Targets(NamedTuple):
    """The long-run means: `both` is that of zz', for rises and falls alike, and `falls` is that of nn'."""

    both: np.ndarray
    falls: np.ndarray

    @classmethod
    def of(cls, z: np.ndarray, kind: str) -> Targets:
        falls = np.minimum(z, 0)
        if kind == "adcc-cov":
            falls = falls - falls.mean(0)
        return cls(both=z.T @ z / len(z), falls=falls.T @ falls / len(z))

    @property
    def weight_of_falls(self) -> float:
        """Q stays positive definite as long as alpha + beta + weight_of_falls * gamma is under 1."""
        eigenvalues = np.linalg.eigvals(np.linalg.solve(self.both, self.falls))
        return float(eigenvalues.real.max())


class Stretch(NamedTuple):
    """Some consecutive rows: their quantiles z, their matrices Q, and Q's derivatives in alpha, beta and any gamma."""

    z: np.ndarray
    q: np.ndarray
    slopes: list[np.ndarray]


class _DecayedSum:
    """Gives each row the sum of the terms of all earlier rows, where a term shrinks by beta with each further row.

    It remembers the sum from one call to the next, so the rows can come in stretches.
    """

    def __init__(self, beta: float, dim: int):
        self._denominator = np.array([1.0, -beta])
        self._state = np.zeros((1, dim, dim))

    def __call__(self, terms: np.ndarray) -> np.ndarray:
        from scipy.signal import lfilter

        delay_by_one_row = [0.0, 1.0]
        sums, self._state = lfilter(delay_by_one_row, self._denominator, terms, axis=0, zi=self._state)
        return sums


def _outer_products(z: np.ndarray) -> np.ndarray:
    return z[:, :, None] * z[:, None]


def diagonals(matrices: np.ndarray) -> np.ndarray:
    return np.einsum("nii->ni", matrices)


def stretches(
    z: np.ndarray, targets: Targets, given: Parameters, kind: str, *, with_slopes: bool = False
) -> Iterator[Stretch]:
    """Runs the recursion over the rows of `z`.

    Unrolled, Q is its target, plus alpha times a decayed sum of zz' - mean(zz'), plus gamma times one of
    nn' - mean(nn'). Those sums are its derivatives in alpha and gamma. That in beta is a decayed sum of Q - target.
    """
    dim = z.shape[1]
    sum_of_products = _DecayedSum(given.beta, dim)
    sum_of_falls = _DecayedSum(given.beta, dim)
    sum_of_departures = _DecayedSum(given.beta, dim)
    length = max(1, HELD_AT_ONCE // dim**2)
    for first in range(0, len(z), length):
        rows = z[first : first + length]
        in_alpha = sum_of_products(_outer_products(rows) - targets.both)
        departures = given.alpha * in_alpha
        in_gamma = []  # stays empty in plain DCC
        if kind != "dcc":
            falls = np.minimum(rows, 0)
            in_gamma.append(sum_of_falls(_outer_products(falls) - targets.falls))
            departures += given.gamma * in_gamma[0]
        slopes = [in_alpha, sum_of_departures(departures), *in_gamma] if with_slopes else []
        yield Stretch(rows, targets.both + departures, slopes)


def logs_and_scores(stretch: Stretch, df: float | None) -> np.ndarray:
    """For each row, the copula's log-density, and then its derivative along each of the stretch's slopes.

    The correlation matrix is never formed: z is scaled by the root of Q's diagonal instead.
    """
    z = stretch.z
    dim = z.shape[1]
    variances = diagonals(stretch.q)
    scaled = z * np.sqrt(variances)
    log_determinant_of_q = 2 * np.log(diagonals(np.linalg.cholesky(stretch.q))).sum(1)
    log_determinant = log_determinant_of_q - np.log(variances).sum(1)
    inverse = np.linalg.inv(stretch.q)
    solved = np.einsum("nij,nj->ni", inverse, scaled)
    squared_distance = np.einsum("ni,ni->n", solved, scaled)
    logs_of_columns = np.sum(log_radial_density(z * z, 1, df), axis=1)
    logs = log_radial_density(squared_distance, dim, df) - logs_of_columns - log_determinant / 2
    if not stretch.slopes:
        return logs[:, None]
    # The t copula gives less weight to a row that lies far out.
    weights = np.ones((len(z), 1)) if df is None else (df + dim) / (df + squared_distance[:, None])
    twice_slope_in_q = weights[:, :, None] * _outer_products(solved) - inverse
    twice_slope_in_q[:, range(dim), range(dim)] += (1 - weights * solved * scaled) / variances
    scores = [np.einsum("nij,nij->n", twice_slope_in_q, slope) / 2 for slope in stretch.slopes]
    return np.column_stack([logs, *scores])
