"""The Archimedean likelihood of ranks at a few fixed parameter values, with no logarithm per observation.

Ranks take few values, so phi is a table. The rest is log |psi^(d)| of one sum S, a smooth function
that is read from straight segments; the leading bits of S, as a double, number its segment.
"""

from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array

from ..copulas.abilities import HasGenerator, has
from ..copulas.family import Family
from ..runtime.arithmetics.logscale import LogScale
from ..runtime.basics import Real
from ..runtime.checked.acceptance import ROUGH, Care
from ..runtime.generators.evaluator import Evaluator
from ..runtime.generators.generator import Generator
from ..runtime.generators.mended import with_mending
from ..runtime.points import GivenValues, Points
from .window import Window

MOST_SEGMENTS = 2**16
NODE_SPACING = 0.15
MOST_BEND = 0.01
"""A segment across which the slope changes more than this, as near the end of the support, holds NaN."""


def _phi_and_slope(generator: Generator, u: np.ndarray) -> tuple[Real, Real, Real]:
    t, log_slope, error = generator.phi_and_log_slope(LogScale, GivenValues(LogScale, u))
    return t.magnitude, log_slope, t.error + error


def _log_derivative(generator: Generator, x: np.ndarray, dim: int) -> np.ndarray:
    """At rising x = log t. Where the knots are many, by quintics through every few of them."""
    evaluator, count = Evaluator(generator), int(np.ptp(x, axis=1).max() / NODE_SPACING) + 6
    if not generator.is_strict or 3 * count > x.shape[1]:
        return evaluator.log_psi_derivative(np.exp(x), dim, Care.CLIMB)
    nodes = np.linspace(x[:, 0], x[:, -1], count, axis=1)
    logs = evaluator.log_psi_derivative(np.exp(nodes), dim, Care.CLIMB)
    places = (x - nodes[:, :1]) / (nodes[:, 1:2] - nodes[:, :1])
    first = np.clip(places.astype(np.intp) - 2, 0, count - 6)
    total, share = np.zeros(x.shape), places - first
    for order in range(5, -1, -1):  # Newton's forward differences
        total = total * (share - order) / (order + 1) + np.take_along_axis(np.diff(logs, order), first, 1)
    return total


def _lines(generator: Generator, knots: np.ndarray, dim: int) -> tuple[np.ndarray, np.ndarray]:
    logs = _log_derivative(generator, np.log(knots), dim)
    slopes = np.diff(logs) / np.diff(knots)
    slopes[~(np.abs(np.gradient(slopes, axis=1)) * np.diff(knots) < MOST_BEND)] = np.nan
    return (logs[:, :-1] - slopes * knots[:, :-1]).ravel(), slopes.ravel()


class TabulatedLikelihood:
    def __init__(self, generator: Generator, ranks: np.ndarray, dim: int):
        # Segments an octave: enough that their errors, summed over a sample, stay near 0.001.
        self._shift = 52 - round(np.log2(10 * np.sqrt(dim * np.sqrt(len(ranks)))))
        with np.errstate(all="ignore"):
            log_phi, log_slopes, errors = with_mending(_phi_and_slope, generator, ranks[None], ROUGH.relative, 1e-7)
            self._phi, self._log_slopes = np.exp(log_phi).T.copy(), log_slopes.T
            ends = (dim * np.array([self._phi.min(0), self._phi.max(0)])).view(np.int64) >> self._shift
            length = np.ptp(ends, axis=0).max() + 3
            self.usable = np.max(errors) <= ROUGH.relative and np.abs(log_phi).max() < 600 and length < MOST_SEGMENTS
            if self.usable:
                numbers = np.minimum(ends[0, :, None] - 1 + np.arange(length + 1), ends[1, :, None] + 3)
                self._offsets = length * np.arange(len(numbers)) - (ends[0] - 1)
                self._levels, self._slopes = _lines(generator, (numbers << self._shift).view(np.float64), dim)

    def __call__(self, points: Points) -> np.ndarray:
        """Shape (replicates, parameter values)."""
        assert points.index is not None
        (dim, replicates, n), count = points.shape, self._phi.shape[1]
        result, group = np.empty((replicates, count)), max(1, 2**16 // (n * count))
        ones = np.ones(group * n * dim)
        for first in range(0, replicates, group):
            ranks = points.index[:, first : first + group].transpose(1, 2, 0).astype(np.int32, order="C").ravel()
            starts = np.arange(0, len(ranks) + 1, dim, dtype=np.int32)
            sums = csr_array((ones[: len(ranks)], ranks, starts), shape=(len(starts) - 1, len(self._phi))) @ self._phi
            segments = (sums.view(np.int64) >> self._shift).reshape(-1, n * count)
            segments += np.tile(self._offsets, n)
            logs = self._slopes.take(segments, mode="wrap")
            logs *= sums.reshape(logs.shape)
            logs += self._levels.take(segments, mode="wrap")
            result[first : first + group] = ones[:n] @ logs.reshape(-1, n, count)
        return result + points.multiplicity @ self._log_slopes


@lru_cache(maxsize=48)
def tabulated(family: Family, window: Window, ranks: bytes, dim: int) -> TabulatedLikelihood:
    assert has(family, HasGenerator)
    return TabulatedLikelihood(family.generator(family.space(dim).to_theta(window.nodes)), np.frombuffer(ranks), dim)
