"""A vine, or some of its columns in any order, on blocks of points.

The library is never asked for random numbers, so its seeds and threads do not matter.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ...copulas.conditioning import Given
from ...copulas.floors import TINY
from ...copulas.model import Model
from ...copulas.simulated import SimulatedKendall
from ...copulas.sobol import fixed_scrambles
from ...copulas.tails import Tails
from ...runtime.cube import EDGE
from ...runtime.points import Points
from .graph import VineGraph
from .integrals import NextLaw, log_density, log_mean_density
from .pairs import first_tree_pair, our_model
from .scenarios import sample_given
from .tails import VineTails
from .walk import Walk

if TYPE_CHECKING:
    from pyvinecopulib import Bicop, Vinecop

DRAWS = 2**11
"""The sample that stands in for the copula has this many draws in each scramble."""

KENDALL_DRAWS = 2**16
"""The Kendall distribution is counted from a sample of this size."""

KENDALL_SEED = 0
"""Its seed is fixed, so that answers repeat."""

SLOPE_STEP = 1e-3
"""The step of the difference that gives C_11, as a share of the distance to the nearer edge."""


def _inside(u: np.ndarray) -> np.ndarray:
    return np.clip(u, TINY, 1 - EDGE)


class Vines:
    """One vine, or one for each replicate, with what all selections of its columns share."""

    def __init__(self, vines: Sequence[Vinecop]):
        self.vines = vines
        self.dim = vines[0].dim

    @cached_property
    def graphs(self) -> list[VineGraph]:
        return [VineGraph(vine) for vine in self.vines]

    def each(self, function: Callable[..., np.ndarray], *arrays: np.ndarray) -> np.ndarray:
        """Apply a function of one vine to arrays that are laid out as (coordinate, replicate, observation).

        `function(replicate, *arrays)` takes arrays as (coordinate, point), and gives points on its last axis.
        """
        if len(self.vines) == 1:
            flat = [array.reshape(len(array), -1) for array in arrays]
            result = function(0, *flat)
            return result.reshape(*result.shape[:-1], *arrays[0].shape[1:])
        results = []
        for replicate in range(len(self.vines)):
            own = [array[:, replicate % array.shape[1]] for array in arrays]  # all may share one sample
            results.append(function(replicate, *own))
        return np.stack(results, axis=-2)

    def from_library(self, method: str, u: np.ndarray) -> np.ndarray:
        """A method of the library's vine, which takes one point a row."""
        return self.each(lambda replicate, own: getattr(self.vines[replicate], method)(own.T).T, u)

    def from_uniform(self, z: np.ndarray) -> np.ndarray:
        return _inside(self.from_library("inverse_rosenblatt", z))

    @cached_property
    def draws(self) -> np.ndarray:
        """An evenly spread sample that stands in for the copula, laid out as (coordinate, scramble, draw)."""
        return self.from_uniform(fixed_scrambles(self.dim, DRAWS))


class VineModel(Model):
    """Some `columns` of the `whole` vine.

    A pair of the first tree is computed by symcop's own family, and everything else through the library.
    """

    def __init__(self, whole: Vines, columns: Sequence[int] | None = None):
        self.whole = whole
        self.columns = list(range(whole.dim) if columns is None else columns)
        self.dim = len(self.columns)
        self.cdf_is_costly = self.dim > 2 or self._first_pair is None

    @cached_property
    def _first_pair(self) -> list[Bicop] | None:
        """The copula of the first two columns in each replicate, if it has a formula."""
        if self.dim < 2:
            return None
        pairs = [first_tree_pair(vine, *self.columns[:2]) for vine in self.whole.vines]
        return None if pairs[0] is None else pairs

    @cached_property
    def _formula(self) -> Model | None:
        """symcop's own model, if these columns are a pair of the first tree."""
        return our_model(self._first_pair) if self.dim == 2 and self._first_pair else None

    @property
    def graph(self) -> VineGraph:
        """The first replicate's graph. So the tails, the cdf and conditional draws serve only one vine."""
        return self.whole.graphs[0]

    @property
    def draws(self) -> np.ndarray:
        return self.whole.draws[self.columns]

    def select(self, columns: Sequence[int]) -> VineModel:
        return VineModel(self.whole, [self.columns[j] for j in columns])

    def _in_vines_order(self, u: np.ndarray) -> np.ndarray:
        """The coordinates in the order of the whole vine. The model must have all the vine's columns."""
        return u[np.argsort(self.columns)]

    def logpdf(self, points: Points) -> np.ndarray:
        if self._formula:
            return self._formula.logpdf(points)
        if self.dim == self.whole.dim:
            return self.whole.from_library("logpdf", self._in_vines_order(points.u))
        return self.whole.each(self._log_density_of_margin, points.u)

    def _log_density_of_margin(self, replicate: int, u: np.ndarray) -> np.ndarray:
        return log_density(self.whole.graphs[replicate], self.columns, u)

    def _log_mean_density(self, replicate: int, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        return log_mean_density(self.whole.graphs[replicate], self.columns, low, high)

    def cell_logs(self, low: np.ndarray, high: np.ndarray) -> np.ndarray | None:
        if self._formula:
            return None
        return self.whole.each(self._log_mean_density, low, high)

    def _next_laws(self, replicate: int) -> list[NextLaw]:
        return [NextLaw(self.whole.graphs[replicate], self.columns[: j + 1]) for j in range(1, self.dim)]

    def _transformed(self, replicate: int, u: np.ndarray) -> np.ndarray:
        laws = [law.cdf(u[:j], u[j]) for j, law in enumerate(self._next_laws(replicate), 1)]
        return np.array([u[0], *laws])

    def _transformed_back(self, replicate: int, z: np.ndarray) -> np.ndarray:
        u = np.array(z)
        for j, law in enumerate(self._next_laws(replicate), 1):
            u[j] = _inside(law.quantile(u[:j], z[j]))
        return u

    def rosenblatt(self, points: Points) -> np.ndarray:
        return self._formula.rosenblatt(points) if self._formula else self.whole.each(self._transformed, points.u)

    def inverse_rosenblatt(self, z: np.ndarray) -> np.ndarray:
        return self._formula.inverse_rosenblatt(z) if self._formula else self.whole.each(self._transformed_back, z)

    @property
    def _keeps_the_columns_order(self) -> bool:
        """Whether `to_uniform` and `from_uniform` take the columns in the model's order, and not in the library's.

        They must choose alike, since weighted draws rely on each undoing the other.
        """
        return self.dim < self.whole.dim or self.dim == 2

    def to_uniform(self, points: Points) -> np.ndarray:
        if self._keeps_the_columns_order:
            return self.rosenblatt(points)
        return self.whole.from_library("rosenblatt", self._in_vines_order(points.u))[self.columns]

    def from_uniform(self, z: np.ndarray) -> np.ndarray:
        if self._keeps_the_columns_order:
            return self.inverse_rosenblatt(z)
        return self.whole.from_uniform(self._in_vines_order(z))[self.columns]

    def _drawn(self, rng: np.random.Generator, shape: tuple[int, int], rough: bool) -> np.ndarray:
        def walked(replicate: int, z: np.ndarray) -> np.ndarray:
            graph = self.whole.graphs[replicate]
            walk = Walk(graph, rough)
            steps = graph.steps(dict.fromkeys(self.columns, 0.0))
            walk.go(steps, conditions={}, uniforms=iter(z))
            return _inside(np.array([walk.value(column) for column in self.columns]))

        return self.whole.each(walked, rng.random((self.whole.dim, *shape)))

    def sample(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        return self._formula.sample(rng, shape) if self._formula else self._drawn(rng, shape, rough=False)

    def latent(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        if self._formula:
            return self._formula.latent(rng, shape)
        # Tables of quantiles pay only where all the replicates share them.
        return self._drawn(rng, shape, rough=len(self.whole.vines) == 1)

    def sample_given(self, n: int, rng: np.random.Generator, given: Given) -> np.ndarray:
        values = {self.columns[j]: known for j, known in given.values.items()}
        intervals = {self.columns[j]: ends for j, ends in given.intervals.items()}
        draws = sample_given(self.graph, n, rng, Given(values, intervals))
        return _inside(draws[self.columns].T)

    @property
    def tails(self) -> Tails:
        return self._formula.tails if self._formula else VineTails(self)

    def cdf(self, points: Points) -> np.ndarray:
        if self._formula:
            return self._formula.cdf(points)
        samples = (points.replicates([replicate]) for replicate in range(points.shape[1]))
        return np.vstack([self.tails.cdf(sample) for sample in samples])

    def rough_cdf(self, points: Points) -> np.ndarray:
        return self._formula.rough_cdf(points) if self._formula else self.cdf(points)

    def c11(self, points: Points) -> np.ndarray:
        if self._formula:
            return self._formula.c11(points)
        u, v = points.u
        step = SLOPE_STEP * np.minimum(u, 1 - u)
        _, before = self.rosenblatt(Points(np.stack([u - step, v])))
        _, after = self.rosenblatt(Points(np.stack([u + step, v])))
        return (after - before) / (2 * step)

    @cached_property
    def kendall(self) -> SimulatedKendall:
        return SimulatedKendall(self, np.random.default_rng(KENDALL_SEED), (1, KENDALL_DRAWS))

    def tau(self) -> np.ndarray:
        from scipy.stats import kendalltau

        if self._first_pair:
            return np.array([pair.tau for pair in self._first_pair])
        u, v = self.draws[:2].reshape(2, -1)
        return np.array([kendalltau(u, v).statistic])

    def rho(self) -> np.ndarray:
        if self._first_pair:
            return our_model(self._first_pair).rho()
        return np.corrcoef(self.draws[:2].reshape(2, -1))[0, 1:]

    def corner_dependence(self, first_high: bool, second_high: bool) -> float:
        """NaN for a pair that is not in the first tree, since no simulation gives a limit."""
        if not self._first_pair:
            return np.nan
        by_corner = self._first_pair[0].taildep  # each index is 0 for the low side, and 1 for the high
        return float(by_corner[int(first_high), int(second_high)])
