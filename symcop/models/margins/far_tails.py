"""The far tail of a law, worked out from its density or its masses.

Many of SciPy's laws take sf as 1 - cdf and isf as ppf(1 - p), so both end near 1e-16. A shortfall needs more.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .curves import RisingCurve
from .masses import Frequencies

Function = Callable[[np.ndarray], np.ndarray]

FAR = 1e-7
"""Up to this chance 1 - cdf keeps nine digits."""

LEAST_LOG = -720.0
CELLS = 500
NODES, NODE_WEIGHTS = np.polynomial.legendre.leggauss(6)

WIDEST_WINDOW = 2**18
"""Whole numbers on each side of the median, whose masses are listed."""


class FarTail:
    """Beyond `start`, whose chance is `FAR`; `sign` is 1 for the upper tail and -1 for the lower.

    The density is summed inwards along t, where x = start + unit (exp(t) - 1). A power tail is a straight line there.
    """

    def __init__(self, logpdf: Function, start: float, sign: float):
        self._logpdf = logpdf
        self.start = start
        self.sign = sign
        self._unit = sign * FAR / float(np.exp(logpdf(np.array([start]))[0]))
        edges = self._edges()
        half_widths = np.diff(edges)[:, None] / 2
        inside = self._log_height(edges[:-1, None] + half_widths * (1 + NODES))
        cells = np.logaddexp.reduce(inside + np.log(half_widths * NODE_WEIGHTS), axis=1)
        heights = self._log_height(edges)
        decay = (heights[-2] - heights[-1]) / (edges[-1] - edges[-2])
        logs = np.logaddexp.accumulate(np.append(cells, heights[-1] - np.log(decay))[::-1])[::-1]
        self._depth_at = RisingCurve(edges, logs[0] - logs, np.exp(heights - logs))

    def _log_height(self, t: np.ndarray) -> np.ndarray:
        """Of the density of t, but for a constant."""
        return self._logpdf(self.start + self._unit * np.expm1(t)) + t

    def _edges(self) -> np.ndarray:
        """Of cells in t, as far as the density can be had and keeps falling. It falls by little in each."""
        probes = np.append(0.0, np.geomspace(1e-3, 690 - max(np.log(abs(self._unit)), 0), 400))
        heights = self._log_height(probes)
        # The factor exp(t) lets the height rise a little at first.
        falls = (np.diff(heights) < 0) | (probes[1:] < 1)
        usable = np.append(True, falls & (heights[1:] > LEAST_LOG) & np.isfinite(heights[1:]))
        count = len(probes) if usable.all() else int(usable.argmin())
        if count < 3 or not heights[count - 1] < heights[count - 2]:
            raise ValueError("the density does not fall")
        progress = np.append(0.0, np.cumsum(np.sqrt(np.abs(np.diff(heights[:count]))) + np.diff(probes[:count])))
        return np.interp(np.linspace(0, progress[-1], CELLS + 1), progress, probes[:count])

    def chance(self, x: np.ndarray) -> np.ndarray:
        return FAR * np.exp(-self._depth_at(np.log1p((x - self.start) / self._unit)))

    def quantile(self, p: np.ndarray) -> np.ndarray:
        return self.start + self._unit * np.expm1(self._depth_at.inverse(np.log(FAR / p)))


class ListedCounts:
    """A law on whole numbers, with its masses listed around its `median`. A power law goes on above the list."""

    def __init__(self, pmf: Function, median: float, low: float, high: float):
        reach = 64
        while reach < WIDEST_WINDOW and pmf(np.array([median - reach, median + reach])).any():
            reach *= 4
        values = median + np.arange(-min(reach, median - low), min(reach, high - median) + 1)
        masses = pmf(values)
        self._last = values[-1] + 0.5
        self._power = np.inf
        self._beyond = 0.0
        if values[-1] < high and masses[-1] > 0 and values[-1] > reach / 2:
            earlier = len(values) - 1 - reach // 16
            exponent = np.log(masses[earlier] / masses[-1]) / np.log(values[-1] / values[earlier])
            self._power = exponent - 1
            self._beyond = masses[-1] * self._last * (values[-1] / self._last) ** exponent / self._power
        self._listed = Frequencies(values[masses > 0], masses[masses > 0])
        self.is_complete = bool(self._power > 0 and abs(masses.sum() + self._beyond - 1) < 1e-7)

    def chance(self, x: np.ndarray, upper: bool) -> np.ndarray:
        ratio = np.maximum((np.floor(x) + 0.5) / self._last, 1) if self._beyond else np.ones(x.shape)
        beyond = self._beyond * ratio**-self._power
        return self._listed.sf(x) + beyond if upper else self._listed.cdf(x) + (self._beyond - beyond)

    def quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        above = p if upper else 1 - p
        # A chance that is a step of the cdf, but for rounding, belongs to that step.
        listed = self._listed.isf((p - self._beyond) * (1 + 1e-12)) if upper else self._listed.ppf(p * (1 - 1e-12))
        far = np.ceil(self._last * (self._beyond / above) ** (1 / self._power) - 0.5)
        return np.where(above < self._beyond, far, listed)
