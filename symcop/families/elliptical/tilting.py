"""Orthant probabilities of the normal and t laws above two dimensions, with a relative error that stays bounded.

Genz's separation of variables, with each variable shifted by the minimax tilt of Botev (2017). For the t law the
radius is drawn in proportion to that tilt's bound on the probability.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from ...copulas.tails import simulated_mean

POINTS_PER_SCRAMBLE = 2**11


def _hazard(t: np.ndarray) -> np.ndarray:
    """phi / Phi."""
    return np.sqrt(2 / np.pi) / special.erfcx(-t / np.sqrt(2))


def _tilts(lower: np.ndarray, limits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row of limits, the shifts and the log of the bound. `lower` has a unit diagonal.

    At the saddle point the standardised limits t solve t = b + (L L' - I) h(t), with h the hazard.
    """
    identity = np.eye(len(lower))
    coupling = lower @ lower.T - identity

    def residual(t: np.ndarray) -> np.ndarray:
        return t - limits - _hazard(t) @ coupling

    t, share = limits.copy(), np.ones((len(limits), 1))
    for _ in range(100):
        now, hazard = residual(t), _hazard(t)
        if np.abs(now).max() < 1e-6 * (1 + np.abs(t).max()):
            break
        jacobian = identity + coupling * np.clip(hazard * (t + hazard), 0, 1 - 1e-12)[:, None]
        trial = t - share * np.linalg.solve(jacobian, now[..., None])[..., 0]
        better = ((residual(trial) ** 2).sum(1) <= (now**2).sum(1))[:, None]
        t, share = np.where(better, trial, t), np.where(better, np.minimum(2 * share, 1), share / 4)
    shifts = -_hazard(t) @ (lower - identity)
    return shifts, (shifts * (_hazard(t) - shifts / 2) + special.log_ndtr(t)).sum(1)


def _log_weights(lower: np.ndarray, limits: np.ndarray, shifts: np.ndarray, uniform: np.ndarray) -> np.ndarray:
    z, total = np.empty(uniform.shape), np.zeros(uniform.shape[1])
    for j, shift in enumerate(shifts):
        log_share = special.log_ndtr(limits[j] - lower[j, :j] @ z[:j] - shift)
        z[j] = shift + special.ndtri_exp(np.log(uniform[j]) + log_share) if j < len(z) - 1 else 0.0
        total += log_share + shift * (shift / 2 - z[j])
    return total


class _Radius:
    """A law for log r, where r^2 is chi-square over df: level on small cells, and near the integrand's own."""

    def __init__(self, lower: np.ndarray, limits: np.ndarray, df: float):
        self._df = df
        centre = -np.logaddexp(0, 2 * np.log(np.abs(np.minimum(limits, 0)).max() + 1e-300) - np.log(df)) / 2
        for _ in range(2):  # the second pass centres on the peak that the first has found
            left, right = 25 / df + 8 / df**0.5, min(8 / df**0.5, 4) + 1.5 * min(1, 10 / df)
            self._nodes = centre + np.concatenate([-left * np.linspace(1, 0, 12)[:-1] ** 2, np.linspace(0, right, 10)])
            self.shifts, bounds = _tilts(lower, np.clip(np.exp(self._nodes)[:, None] * limits, -1e4, 1e4))
            self._edges = np.interp(np.linspace(0, 20, 801), np.arange(21), self._nodes)
            middles = (self._edges[1:] + self._edges[:-1]) / 2
            heights = np.interp(middles, self._nodes, bounds) + self._log_density(middles)
            centre = middles[heights.argmax()]
        masses = np.exp(0.85 * (heights - heights.max())) * np.diff(self._edges) + 1e-300
        self._cdf, self._log_heights = (
            np.append(0, masses.cumsum()) / masses.sum(),
            np.log(masses / masses.sum() / np.diff(self._edges)),
        )

    def _log_density(self, log_r: np.ndarray) -> np.ndarray:
        half = self._df / 2
        return np.log(2) + half * np.log(half) - special.gammaln(half) + half * (2 * log_r - np.exp(2 * log_r))

    def draw(self, uniform: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The radii, their shifts, and the logs of their weights."""
        log_r, cell = np.interp(uniform, self._cdf, self._edges), np.searchsorted(self._cdf[1:-1], uniform, "right")
        shifts = np.array([np.interp(log_r, self._nodes, column) for column in self.shifts.T])
        return np.exp(log_r), shifts, self._log_density(log_r) - self._log_heights[cell]


def tilted_cdf(x: np.ndarray, corr: np.ndarray, df: float | None) -> np.ndarray:
    """P(X <= x) at one point, and its error."""
    order = np.argsort(x, kind="stable")  # the tightest limits first leave the least variance
    lower = np.linalg.cholesky(corr[np.ix_(order, order)])
    lower, limits = lower / np.diag(lower)[:, None], x[order] / np.diag(lower)
    if df is None:
        shifts = _tilts(lower, limits[None])[0][0]
        return simulated_mean(lambda uniform: _log_weights(lower, limits, shifts, uniform), len(x), POINTS_PER_SCRAMBLE)
    radius = _Radius(lower, limits, df)

    def log_weights(uniform: np.ndarray) -> np.ndarray:
        r, shifts, logs = radius.draw(uniform[0])
        return logs + _log_weights(lower, np.clip(limits[:, None] * r, -1e6, 1e6), shifts, uniform[1:])

    return simulated_mean(log_weights, len(x) + 1, POINTS_PER_SCRAMBLE)
