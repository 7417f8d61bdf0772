"""Orthant probabilities of the normal and t laws above two dimensions, with a relative error that stays bounded.

Genz's separation of variables, with each variable shifted by the minimax tilt of Botev (2017). For the t law the
radius is drawn in proportion to that tilt's bound on the probability.
"""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy import special

from ...copulas.floors import TINY
from ...copulas.sobol import simulated_mean

POINTS_PER_SCRAMBLE = 2**11
"""The simulation adds scrambles of this many Sobol' points until they agree."""

MOST_STEPS = 100
TILT_TOLERANCE = 1e-6
"""The limits of Newton's method for the tilt. One that is a little off adds variance, and no bias."""

STEEPEST_HAZARD = 1 - 1e-12
"""The slope of the reversed hazard is under 1 in size, and rounding must not take it further."""

LARGEST_TILTED_LIMIT = 1e4
LARGEST_LIMIT = 1e6
"""A large radius scales the limits up without bound. Far sooner than these, the probability is 0 or 1."""

NODES_BELOW = 11
NODES_ABOVE = 10
CELLS_BETWEEN_NODES = 40
"""A tilt is solved for at each node of the log radius, and interpolated on the cells."""

DEVIATIONS = 8
"""log r has a spread of about 1 / sqrt(df), and the nodes reach this many times that from its peak."""

FALL_BELOW = 25
"""Below the peak its density falls only as r^df, so they reach this over df further."""

MOST_REACH_ABOVE = 4
"""Above the peak the density falls far faster, and the reach is capped at this."""

EXTRA_REACH_ABOVE = 1.5
"""This is then added to it."""

SMALL_DF = 10
"""For a df above this, the addition shrinks in proportion to 1 / df."""

FLATTENING = 0.85
"""The radius is drawn from this power of the bound. Its tails are then the heavier, which keeps the weights bounded."""


def _reversed_hazard(t: np.ndarray) -> np.ndarray:
    """The normal density over its distribution function."""
    return np.sqrt(2 / np.pi) / special.erfcx(-t / np.sqrt(2))


def _tilts(lower: np.ndarray, limits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row of limits, the shifts and the log of the bound. `lower` has a unit diagonal.

    At the saddle point the standardised limits t solve t = b + (L L' - I) h(t), with h the reversed hazard.
    That system is solved for all rows at once, by Newton steps that shrink until the residual falls.
    """
    identity = np.eye(len(lower))
    coupling = lower @ lower.T - identity

    def residual(t: np.ndarray) -> np.ndarray:
        return t - limits - _reversed_hazard(t) @ coupling

    t = limits.copy()
    share = np.ones((len(limits), 1))  # of a full Newton step
    for _ in range(MOST_STEPS):
        now = residual(t)
        if np.abs(now).max() < TILT_TOLERANCE * (1 + np.abs(t).max()):
            break
        hazard = _reversed_hazard(t)
        jacobian = identity + coupling * np.clip(hazard * (t + hazard), 0, STEEPEST_HAZARD)[:, None]
        trial = t - share * np.linalg.solve(jacobian, now[..., None])[..., 0]
        trial_squares = (residual(trial) ** 2).sum(1, keepdims=True)
        better = trial_squares <= (now**2).sum(1, keepdims=True)
        t = np.where(better, trial, t)
        share = np.where(better, np.minimum(2 * share, 1), share / 4)
    shifts = -_reversed_hazard(t) @ (lower - identity)
    log_bounds = shifts * (_reversed_hazard(t) - shifts / 2) + special.log_ndtr(t)
    return shifts, log_bounds.sum(1)


def _log_weights(lower: np.ndarray, limits: np.ndarray, shifts: np.ndarray, uniform: np.ndarray) -> np.ndarray:
    """Each variable in turn is drawn below its limit, from a normal law moved by its shift."""
    z = np.empty(uniform.shape)
    total = np.zeros(uniform.shape[1])
    for j, shift in enumerate(shifts):
        log_share = special.log_ndtr(limits[j] - lower[j, :j] @ z[:j] - shift)
        is_last = j == len(z) - 1  # nothing depends on the last, so it is not drawn
        z[j] = 0.0 if is_last else shift + special.ndtri_exp(np.log(uniform[j]) + log_share)
        total += log_share + shift * (shift / 2 - z[j])
    return total


def _node_offsets(df: float) -> np.ndarray:
    """The nodes of log r, measured from its peak. Its density falls as r^df below the peak, and far faster above."""
    below = FALL_BELOW / df + DEVIATIONS / df**0.5
    above = min(DEVIATIONS / df**0.5, MOST_REACH_ABOVE) + EXTRA_REACH_ABOVE * min(1, SMALL_DF / df)
    crowding_the_peak = np.linspace(1, 0, NODES_BELOW + 1)[:-1] ** 2
    return np.concatenate([-below * crowding_the_peak, np.linspace(0, above, NODES_ABOVE)])


def _subdivided(nodes: np.ndarray) -> np.ndarray:
    gaps = len(nodes) - 1
    return np.interp(np.linspace(0, gaps, gaps * CELLS_BETWEEN_NODES + 1), np.arange(len(nodes)), nodes)


class _Radius:
    """A law from which to draw log r, where r^2 is chi-square over df.

    Its density is constant on small cells, and near to the true density times the bound on the probability.
    """

    def __init__(self, lower: np.ndarray, limits: np.ndarray, df: float):
        self._df = df
        # The integrand's peak is near r^2 = 1 / (1 + b^2 / df), for the most negative limit b.
        deepest = np.abs(np.minimum(limits, 0)).max()
        log_ratio = 2 * np.log(deepest + TINY) - np.log(df)
        centre = -np.logaddexp(0, log_ratio) / 2
        for _ in range(2):  # the second pass centres on the peak that the first has found
            self._nodes = centre + _node_offsets(df)
            scaled = np.exp(self._nodes)[:, None] * limits
            self.shifts, bounds = _tilts(lower, np.clip(scaled, -LARGEST_TILTED_LIMIT, LARGEST_TILTED_LIMIT))
            self._edges = _subdivided(self._nodes)
            middles = (self._edges[1:] + self._edges[:-1]) / 2
            heights = np.interp(middles, self._nodes, bounds) + self._log_density(middles)
            centre = middles[heights.argmax()]
        widths = np.diff(self._edges)
        masses = np.exp(FLATTENING * (heights - heights.max())) * widths + TINY
        self._cdf = np.append(0, masses.cumsum()) / masses.sum()
        self._log_heights = np.log(masses / masses.sum() / widths)

    def _log_density(self, log_r: np.ndarray) -> np.ndarray:
        half = self._df / 2
        return np.log(2) + half * np.log(half) - special.gammaln(half) + half * (2 * log_r - np.exp(2 * log_r))

    def draw(self, uniform: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The radii, their shifts, and the logs of their weights."""
        log_r = np.interp(uniform, self._cdf, self._edges)
        cell = np.searchsorted(self._cdf[1:-1], uniform, "right")
        shifts = np.array([np.interp(log_r, self._nodes, column) for column in self.shifts.T])
        return np.exp(log_r), shifts, self._log_density(log_r) - self._log_heights[cell]


def tilted_cdf(x: np.ndarray, corr: np.ndarray, df: float | None) -> np.ndarray:
    """P(X <= x) at one point, and its error."""
    order = np.argsort(x, kind="stable")  # the tightest limits first leave the least variance
    lower = np.linalg.cholesky(corr[np.ix_(order, order)])
    limits = x[order] / np.diag(lower)
    lower = lower / np.diag(lower)[:, None]
    if df is None:
        (shifts,), _ = _tilts(lower, limits[None])
        return simulated_mean(partial(_log_weights, lower, limits, shifts), len(x), POINTS_PER_SCRAMBLE)
    radius = _Radius(lower, limits, df)

    def log_weights(uniform: np.ndarray) -> np.ndarray:
        r, shifts, logs = radius.draw(uniform[0])
        scaled = np.clip(limits[:, None] * r, -LARGEST_LIMIT, LARGEST_LIMIT)
        return logs + _log_weights(lower, scaled, shifts, uniform[1:])

    return simulated_mean(log_weights, len(x) + 1, POINTS_PER_SCRAMBLE)
