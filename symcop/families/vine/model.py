"""A vine on blocks of points. pyvinecopulib clips its arguments to 1e-10 from the edges.

Its Rosenblatt transform goes through the columns in the vine's own order, and leaves each result in its column.
It is never asked for random numbers, so its seeds and threads do not matter.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import expit

from ...copulas.conditioning import Given
from ...copulas.model import Model
from ...copulas.simulated import SimulatedKendall
from ...copulas.tails import SCRAMBLES, Tails, mean_and_error, sobol_points
from ...runtime.cube import EDGE
from ...runtime.points import Points
from ...support.checks import NotApplicable

if TYPE_CHECKING:
    from pyvinecopulib import Bicop, Vinecop

DRAWS = 2**11
"""In each scramble of the sample that stands in for the copula."""


class VineModel(Model):
    """One vine, or one for each replicate; of its `columns` only, if those are fewer than all."""

    cdf_is_costly = True

    def __init__(self, vines: Sequence[Vinecop], columns: Sequence[int] | None = None, whole: VineModel | None = None):
        self.vines, self.whole = vines, whole or self
        self.columns = list(range(vines[0].dim) if columns is None else columns)
        self.dim = len(self.columns)

    def _each(self, method: str, u: np.ndarray) -> np.ndarray:
        if self.dim < self.whole.dim:
            raise NotApplicable("a vine has no formula for its margins; draw from it, and keep those columns")
        u = u[np.argsort(self.columns)]
        if len(self.vines) == 1:
            found = getattr(self.vines[0], method)(u.reshape(self.dim, -1).T).T
            found = found.reshape(*found.shape[:-1], *u.shape[1:])
        else:
            found = np.stack([getattr(vine, method)(u[:, b].T).T for b, vine in enumerate(self.vines)], axis=-2)
        return found[self.columns] if found.ndim == 3 else found

    def logpdf(self, points: Points) -> np.ndarray:
        return self._each("logpdf", points.u)

    def rosenblatt(self, points: Points) -> np.ndarray:
        return self._each("rosenblatt", points.u)

    def inverse_rosenblatt(self, z: np.ndarray) -> np.ndarray:
        return np.clip(self._each("inverse_rosenblatt", z), 1e-300, 1 - EDGE)

    def sample(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        return self.whole.inverse_rosenblatt(rng.random((self.whole.dim, *shape)))[self.columns]

    @cached_property
    def draws(self) -> np.ndarray:
        """Laid out as (coordinate, scramble, draw)."""
        if self.whole is not self:
            return self.whole.draws[self.columns]
        return self.inverse_rosenblatt(np.stack([sobol_points(self.dim, DRAWS, k) for k in range(SCRAMBLES)], axis=1))

    def sample_given(self, n: int, rng: np.random.Generator, given: Given) -> np.ndarray:
        """Values must be those of columns that the vine can draw first. Intervals are met by rejection."""
        order, exact = [j - 1 for j in self.vines[0].order[::-1]], list(given.values)
        if set(order[: len(exact)]) != set(exact):
            raise NotApplicable(
                f"a vine takes exact values only for the first of its columns in the order {order}; "
                "give the others a narrow interval, such as (0.94, 0.96)"
            )
        u, left = np.full((self.dim, n), 0.5), np.arange(n)
        u[exact] = np.reshape([given.values[j] for j in exact], (len(exact), n))
        known = self.rosenblatt(Points(u[:, None]))[:, 0]
        for _ in range(max(50, 2 * n)):
            rows = np.tile(left, max(1, 20_000 // len(left)))
            z = rng.random((self.dim, len(rows)))
            z[exact] = known[exact][:, rows]
            trial = self.inverse_rosenblatt(z[:, None])[:, 0]
            kept = np.all(
                [(trial[j] >= low) & (trial[j] <= high) for j, (low, high) in given.intervals.items()] + [rows >= 0],
                axis=0,
            )
            free = [j for j in range(self.dim) if j not in exact]
            u[np.ix_(np.array(free), rows[kept])] = trial[np.ix_(np.array(free), np.flatnonzero(kept))]
            if not len(left := np.setdiff1d(left, rows[kept])):
                return u.T
            if not kept.any() and len(left) > 20:
                break
        raise ValueError("the intervals in given are too improbable together; widen them")

    @property
    def tails(self) -> VineTails:
        return VineTails(self)

    def cdf(self, points: Points) -> np.ndarray:
        return np.vstack([self.tails.cdf(points.replicates([b])) for b in range(points.shape[1])])

    def c11(self, points: Points) -> np.ndarray:
        raise NotApplicable("a vine has no second derivative here; fit a bivariate family to the pair")

    def select(self, columns: Sequence[int]) -> VineModel:
        return VineModel(self.vines, [self.columns[j] for j in columns], self.whole)

    @cached_property
    def kendall(self) -> SimulatedKendall:
        return SimulatedKendall(self, np.random.default_rng(0), (1, 2**16))

    def first_tree_pair(self) -> tuple[Bicop, bool] | None:
        """The copula of the first two columns, and whether it takes them in this order, if the first tree has it."""
        for edge in self.vines[0].get_trees()[0] if self.vines[0].trunc_lvl else ():
            if {j - 1 for j in edge["conditioned"]} == set(self.columns[:2]):
                return edge["pair_copula"], edge["conditioned"][0] - 1 == self.columns[0]
        return None

    def tau(self) -> np.ndarray:
        from scipy.stats import kendalltau

        known = self.first_tree_pair()
        return np.array([known[0].tau if known else kendalltau(*self.draws[:2].reshape(2, -1)).statistic])

    def rho(self) -> np.ndarray:
        return np.corrcoef(self.draws[:2].reshape(2, -1))[0, 1:]

    def corner_dependence(self, first_high: bool, second_high: bool) -> float:
        """NaN for a pair that is not in the first tree, since no simulation gives a limit."""
        if (known := self.first_tree_pair()) is None:
            return np.nan
        return float(known[0].taildep[(int(first_high), int(second_high))[:: 1 if known[1] else -1]])


class VineTails(Tails):
    def __init__(self, model: VineModel):
        self.model = model

    def select(self, columns: Sequence[int]) -> Tails:
        return VineTails(self.model.select(columns))

    def conditionals(self, x: np.ndarray, first: int) -> np.ndarray:
        raise NotApplicable("a vine has its conditional laws in one order of the columns only")

    def _sequentially(self, u: np.ndarray, above: np.ndarray) -> np.ndarray:
        """Draw each column within its limit, in the vine's order, and weigh by the chances of those limits."""
        whole, limits = self.model.whole, dict(zip(self.model.columns, zip(u, above)))
        z = np.stack([sobol_points(whole.dim, 256, k) for k in range(SCRAMBLES)], axis=1)
        weights = np.ones(z.shape[1:])
        for column in (j - 1 for j in whole.vines[0].order[::-1] if j - 1 in limits):
            point = whole.inverse_rosenblatt(z)
            point[column], is_above = limits[column]
            law = whole.rosenblatt(Points(point))[column]
            share = 1 - law if is_above else law
            z[column], weights = law + share * z[column] if is_above else share * z[column], weights * share
        return mean_and_error(weights.mean(1)) + [0, 2e-10]

    def finite_orthant(self, x: np.ndarray, above: np.ndarray) -> np.ndarray:
        found = []
        for u in expit(x).T:
            shares = ((self.model.draws > u[:, None, None]) == above[:, None, None]).all(0).mean(1)
            found.append(
                mean_and_error(shares) + [0, 1 / DRAWS] if shares.mean() > 0.03 else self._sequentially(u, above)
            )
        return np.array(found).T

    def kendall_sf(self, levels: np.ndarray, dim: int) -> np.ndarray:
        """From the dominance counts within a large sample."""
        found = 1 - self.model.kendall.kendall_cdf(Points(expit(levels)[None, None]))[0]
        if found.min() < 1e-3:
            raise NotApplicable("a vine's Kendall return period is simulated, and reaches 1,000 at most; use and or or")
        return found
