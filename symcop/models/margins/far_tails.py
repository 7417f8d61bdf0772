"""The far tail of a law, worked out from its density or from its masses.

Many of SciPy's laws take sf as 1 - cdf and isf as ppf(1 - p), so both end near a chance of 1e-16. The expected
shortfall of a heavy tail depends on what lies beyond that.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...copulas.calculus import legendre
from .masses import Frequencies
from .rising_curve import RisingCurve

Function = Callable[[np.ndarray], np.ndarray]

FAR_CHANCE = 1e-7
"""The far tail starts at this chance, where 1 - cdf still has nine digits."""

FIRST_PROBE = 1e-3
LAST_PROBE = 690.0
PROBES = 400
"""The density is first probed at so many t, from next to the start to just before exp(t) overflows."""

LEAST_LOG_DENSITY = -720.0
"""A density below exp(-720) has lost most of its digits to underflow, if SciPy takes the log of it afterwards."""

CELLS = 500
NODES_IN_CELL = 6
"""The density is integrated over so many cells, by Gauss's rule. The tests ask six digits of the quantiles."""

FIRST_REACH = 64
GREATEST_REACH = 2**18
"""Whole numbers on each side of the median whose masses are listed, at first and at most."""

POWER_SPAN_DIVISOR = 16
"""The power at which masses fall is measured over the last sixteenth of the reach, where it is nearest its limit."""

MOST_UNLISTED = 1e-7
"""A list of masses stands for its law only if they sum to within this of 1."""

STEP_ROUNDING = 1e-12
"""Relative. A chance this close to a step of the cdf belongs to that step."""


class FarTail:
    """A continuous law beyond `start`, which it passes with the chance `FAR_CHANCE`.

    `sign` is 1 for the upper tail and -1 for the lower. Values are written as x = start + unit (exp(t) - 1), because
    the log-chance of a power tail is then nearly straight in t. The density of t is integrated from the far end
    inward, and the *depth* log(FAR_CHANCE / chance) is kept as a curve of t.
    """

    def __init__(self, logpdf: Function, start: float, sign: float):
        self._logpdf = logpdf
        self.start = start
        self.sign = sign
        density_at_start = float(np.exp(logpdf(np.array([start]))[0]))
        self._unit = sign * FAR_CHANCE / density_at_start
        edges = self._cell_edges()
        log_densities = self._log_density(edges)
        log_chances = self._log_integrals_beyond(edges, log_densities)
        depths = log_chances[0] - log_chances
        self._depth_at = RisingCurve(edges, depths, slopes=np.exp(log_densities - log_chances))

    def _log_density(self, t: np.ndarray) -> np.ndarray:
        """The log-density of t, up to a constant."""
        return self._logpdf(self.start + self._unit * np.expm1(t)) + t

    def _usable_probes(self) -> tuple[np.ndarray, np.ndarray]:
        """Values of t and their log-densities, as far as the density can be computed and keeps falling."""
        last = LAST_PROBE - max(np.log(abs(self._unit)), 0)
        probes = np.append(0.0, np.geomspace(FIRST_PROBE, last, PROBES))
        logs = self._log_density(probes)
        # The factor exp(t) lets the density rise a little at first.
        is_falling = (np.diff(logs) < 0) | (probes[1:] < 1)
        is_computed = (logs[1:] > LEAST_LOG_DENSITY) & np.isfinite(logs[1:])
        is_usable = np.append(True, is_falling & is_computed)
        count = len(probes) if is_usable.all() else int(is_usable.argmin())
        if count < 3 or not logs[count - 1] < logs[count - 2]:
            raise ValueError("the density does not fall")
        return probes[:count], logs[:count]

    def _cell_edges(self) -> np.ndarray:
        """Edges in t, which lie closer together where the density falls faster."""
        probes, logs = self._usable_probes()
        lengths = np.sqrt(np.abs(np.diff(logs))) + np.diff(probes)
        distances = np.append(0.0, np.cumsum(lengths))
        return np.interp(np.linspace(0, distances[-1], CELLS + 1), distances, probes)

    def _log_integrals_beyond(self, edges: np.ndarray, log_densities: np.ndarray) -> np.ndarray:
        """The log of the density's integral beyond each edge. After the last edge it goes on falling exponentially."""
        nodes, weights = legendre(NODES_IN_CELL)
        widths = np.diff(edges)[:, None]
        at_nodes = self._log_density(edges[:-1, None] + widths * nodes)
        in_cells = np.logaddexp.reduce(at_nodes + np.log(widths * weights), axis=1)
        last_rate = (log_densities[-2] - log_densities[-1]) / (edges[-1] - edges[-2])
        after_cells = log_densities[-1] - np.log(last_rate)
        from_far_end = np.append(in_cells, after_cells)[::-1]
        return np.logaddexp.accumulate(from_far_end)[::-1]

    def chance(self, x: np.ndarray) -> np.ndarray:
        t = np.log1p((x - self.start) / self._unit)
        return FAR_CHANCE * np.exp(-self._depth_at(t))

    def quantile(self, p: np.ndarray) -> np.ndarray:
        t = self._depth_at.inverse(np.log(FAR_CHANCE / p))
        return self.start + self._unit * np.expm1(t)


def _reach_of_masses(pmf: Function, median: float) -> int:
    """A distance from the median at which the masses have underflowed on both sides, or else `GREATEST_REACH`."""
    reach = FIRST_REACH
    while reach < GREATEST_REACH and pmf(np.array([median - reach, median + reach])).any():
        reach *= 4
    return reach


class ListedCounts:
    """A law on the whole numbers from `low` to `high`, with its masses listed around its `median`.

    If the masses go on above the list, they do so as a power law: P(X > x) = unlisted ((x + 1/2) / end)^(-power),
    where `end` lies half a step above the list. `is_complete` says whether all this accounts for the whole law.
    """

    def __init__(self, pmf: Function, median: float, low: float, high: float):
        reach = _reach_of_masses(pmf, median)
        values = median + np.arange(-min(reach, median - low), min(reach, high - median) + 1)
        masses = pmf(values)
        self._listed = Frequencies(values[masses > 0], masses[masses > 0])

        last = values[-1]
        last_mass = masses[-1]
        self._end = last + 0.5
        self._power = np.inf
        self._unlisted = 0.0
        goes_on = last < high and last_mass > 0
        if goes_on and last > reach / 2:
            earlier = len(values) - 1 - reach // POWER_SPAN_DIVISOR
            power_of_masses = np.log(masses[earlier] / last_mass) / np.log(last / values[earlier])
            self._power = power_of_masses - 1
            self._unlisted = last_mass * self._end * (last / self._end) ** power_of_masses / self._power

        total = masses.sum() + self._unlisted
        self.is_complete = bool(self._power > 0 and abs(total - 1) < MOST_UNLISTED)

    def _unlisted_above(self, x: np.ndarray) -> np.ndarray | float:
        if not self._unlisted:
            return 0.0
        ratio = np.maximum((np.floor(x) + 0.5) / self._end, 1)
        return self._unlisted * ratio**-self._power

    def chance(self, x: np.ndarray, upper: bool) -> np.ndarray:
        unlisted_above = self._unlisted_above(x)
        if upper:
            return self._listed.sf(x) + unlisted_above
        return self._listed.cdf(x) + (self._unlisted - unlisted_above)

    def quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        if upper:
            above = p
            in_list = self._listed.isf((p - self._unlisted) * (1 + STEP_ROUNDING))
        else:
            above = 1 - p
            in_list = self._listed.ppf(p * (1 - STEP_ROUNDING))
        above_list = np.ceil(self._end * (self._unlisted / above) ** (1 / self._power) - 0.5)
        return np.where(above < self._unlisted, above_list, in_list)
