"""One estimator for one family, applied to blocks of samples."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import cast

import numpy as np
from scipy.special import ndtri

from ..copulas.abilities import (
    HasCaps,
    HasCorrelationMatrix,
    HasGenerator,
    HasOwnEstimator,
    HasParts,
    StartsFromTaus,
    has,
)
from ..copulas.family import Family
from ..data.concordance import kendall_taus, normalised, pair_entries, second_moments, spearman_rhos
from ..data.ranks import Batch
from ..families.elliptical.family import EllipticalFamily
from ..families.elliptical.laws import correlation_matrices
from ..support.checks import NotApplicable, one_of
from .cells import cells_for
from .correlation import averaged, nearest_correlation
from .newton import maximise
from .pairwise import pairwise_matrix
from .searches import ChiSquare, Likelihood, Profile, Search, restricted
from .solving import Found, best_of_many, solve
from .starts import is_spike, mixture_starts, near_tau, rough_tau, start_at_tau
from .walls import climb_along_wall, last_inside
from .window import Window

METHODS = ("mpl", "itau", "irho", "minchisq", "normal-scores")

EXACT, ROUGH = 1e-10, 1e-2
"""Newton stops after a step of the square root of this, in standard errors; what then remains is about its square."""


@dataclass(frozen=True)
class Estimates:
    """By replicate. `repaired` marks pairwise correlations that had to be made positive definite."""

    theta: np.ndarray
    converged: np.ndarray
    at_bound: np.ndarray
    repaired: np.ndarray

    @classmethod
    def given(cls, theta: np.ndarray, replicates: int) -> Estimates:
        """Parameters that nothing had to estimate."""
        no = np.zeros(replicates, dtype=bool)
        return cls(theta, ~no, no, no)


def default_method(family: Family, dim: int) -> str:
    if not family.is_singular(dim):
        return "mpl"
    return "itau" if len(family.space(dim).free) <= 1 else "minchisq"


class Estimator:
    """Refuses, when made, a method that does not suit the family or the data's shape."""

    def __init__(self, family: Family, method: str | None, dim: int, n: int, cells: int | None = None):
        self.family, self.dim, self.n, self.cells = family, family.checked_dim(dim), n, cells_for(n, cells)
        self.free = len(family.space(dim).free)
        self.method = default_method(family, dim) if method is None else one_of(method, "method", METHODS)
        # A rotation is fitted as its base family on flipped ranks.
        self._base, self._flips = family.unrotated(dim)
        self._has_matrix = has(self._base, HasCorrelationMatrix) and "corr" not in family.held
        if self.free:
            self._refuse_unsuitable()

    def _refuse_unsuitable(self) -> None:
        family, method = self.family, self.method
        if method == "mpl" and family.is_singular(self.dim):
            raise NotApplicable(
                f"{family.name} has a singular part, so it has no likelihood; estimate it by itau or minchisq"
            )
        if method != "mpl" and has(self._base, HasOwnEstimator):
            raise NotApplicable(f"{family.name} is estimated by mpl, pair by pair; leave out {method}")
        if method == "minchisq" and self.dim != 2:
            raise NotApplicable(f"minchisq takes two columns, not {self.dim}; use mpl or itau, or choose a pair")
        if method == "normal-scores" and not (self._has_matrix and "df" not in family.parameters):
            raise NotApplicable(f"normal-scores estimates the gaussian family, not {family.name}; use mpl or itau")
        if method in ("itau", "irho") and not self._has_matrix:
            family.require_one_free(method[1:], self.free)
        if method == "irho" and self._has_matrix and "df" in set(family.parameters) - set(family.held):
            raise NotApplicable('irho needs the df of a t copula held, as in "t(df=4)"; or use itau or mpl')
        if method == "mpl" and self._has_matrix and family.size("corr", self.dim) > 1 and self.n <= self.dim + 1:
            raise NotApplicable(
                f"{self.n} rows are too few for the likelihood of a {self.dim} x {self.dim} correlation matrix; "
                f"use itau or {self._base.base_name}-exchangeable"
            )

    def estimate(
        self,
        batch: Batch,
        start: np.ndarray | None = None,
        window: Window | None = None,
        tolerance: float = ROUGH,
    ) -> Estimates:
        """`start` has one row, or one a replicate; without it the search box is scanned."""
        no = np.zeros(batch.replicates, dtype=bool)
        if not self.free:
            return Estimates.given(np.tile(self.family.held_vector(self.dim), (len(no), 1)), len(no))
        if has(self._base, HasOwnEstimator):
            return self._own_estimates(self._base, batch)
        if self.method in ("itau", "irho") and not self._has_matrix:
            targets = pair_entries(self._concordance(batch)).mean(1)
            theta, reached = self._base.invert(self.method[1:], targets, self.dim)
            return Estimates(theta, ~no, np.abs(reached - targets) > 1e-9, no)
        if self.method == "mpl" and batch.intervals and self._has_matrix and self.family.size("corr", self.dim) > 1:
            return Estimates(*pairwise_matrix(self._base, batch, tolerance))
        search, repaired = self._search(batch, tolerance)
        if start is None and isinstance(search, Likelihood):
            z, converged = self._afresh(search, tolerance)
        else:
            z, converged = solve(search, len(no), None if start is None else search.to_z(start), window, tolerance)
        walled = self._keep_valid(search, z, tolerance)
        theta, settled = search.to_theta(z)
        converged, at_bound = converged | walled, walled | np.any((z <= search.lower) | (z >= search.upper), axis=1)
        return Estimates(theta, converged & settled, at_bound, no | repaired)

    def _own_estimates(self, base: HasOwnEstimator, batch: Batch) -> Estimates:
        if self.family in batch.fitted:
            thetas = [batch.fitted[self.family]]
        else:
            thetas = [base.estimate(batch.observations(k).flipped(self._flips)) for k in range(batch.replicates)]
        at_bound = np.array([has(base, HasCaps) and base.is_capped(theta) for theta in thetas])
        no = np.zeros(len(thetas), dtype=bool)
        return Estimates(np.array(thetas), ~no, at_bound, no)

    def _afresh(self, search: Likelihood, tolerance: float) -> Found:
        family, batch, dim = search.family, search.batch, self.dim
        if has(self._base, StartsFromTaus):
            start = search.to_z(np.array([self._base.start(taus) for taus in kendall_taus(batch)]))
            if not np.isnan(start).any():
                return solve(search, batch.replicates, start, None, tolerance)
        if self.free == 1 and self.method == "mpl" and not has(family, HasParts):
            start = start_at_tau(family, dim, rough_tau(batch))
            if not np.isnan(start).any():
                z, converged = solve(search, batch.replicates, start, None, tolerance)
                near = np.abs(z - start).max() < 0.7 and not search.space.on_bound(z).any()
                if converged.all() and (near or tolerance > EXACT):  # far from the start, a higher maximum may exist
                    return z, converged
        if batch.replicates > 1 or (self.free == 1 and not has(family, HasParts)):
            return solve(search, batch.replicates, None, None, tolerance)
        grid, spare, count = search.scan(), np.empty((0, self.free)), 1 if tolerance > EXACT else 4
        if tolerance > EXACT and not has(family, HasParts) and self.method == "mpl":
            grid = near_tau(family, dim, rough_tau(batch)[0])
        if has(family, HasParts) and self.method == "mpl":
            fits = [_own_fit(cast(Family, part), batch) for part in family.parts]
            grid, spare = map(search.to_z, mixture_starts(family, dim, fits))
            count = 3 if tolerance > EXACT else 8
        return best_of_many(
            search, grid, spare, lambda z: is_spike(family, search.space.to_theta(z[None])[0], batch), tolerance, count
        )

    def _keep_valid(self, search: Search, z: np.ndarray, tolerance: float) -> np.ndarray:
        """Move the estimates that are no copula to the best point of the valid set's wall, and mark them."""
        if self.family.fills_box(self.dim):
            return np.zeros(len(z), dtype=bool)

        def admits(points: np.ndarray) -> np.ndarray:
            return self.family.admits(search.to_theta(points)[0], self.dim)

        if (outside := ~admits(z)).any():
            centre, box = _middle_of_valid_set(self.family, self.dim), (search.lower, search.upper)
            objective = restricted(search, np.flatnonzero(outside))
            if z.shape[1] == 1:
                z[outside] = last_inside(admits, centre, z[outside], 1e-9)
            else:
                z[outside] = climb_along_wall(objective, admits, centre, z[outside], box, tolerance < ROUGH)
        return outside

    def window(self, pilot: Batch, start: np.ndarray) -> Window:
        """Where refits will fall, judged by a few of them."""
        search = self._search(pilot, ROUGH)[0]
        first = np.tile(search.to_z(start), (pilot.replicates, 1))
        z = maximise(search, first, search.lower, search.upper, 0.5, steps=3 if self.free == 1 else 20)[0]
        return Window.around(z, search.lower, search.upper)

    @property
    def gains_from_window(self) -> bool:
        if has(self._base, HasOwnEstimator):
            return False
        if self._has_matrix and self.method != "minchisq":
            return "df" in set(self.family.parameters) - set(self.family.held)
        if self.method == "mpl" and has(self._base, HasGenerator):
            return self.free in (1, 2)
        return self.free == 1 and self.method in ("mpl", "minchisq")

    def _concordance(self, batch: Batch) -> np.ndarray:
        signs = np.where(self._flips, -1.0, 1.0)
        return (kendall_taus if self.method == "itau" else spearman_rhos)(batch) * np.outer(signs, signs)

    def _search(self, batch: Batch, tolerance: float) -> tuple[Search, np.ndarray | bool]:
        if self.method == "minchisq":
            return ChiSquare(self.family, batch, self.cells), False
        if batch.intervals and self.method == "mpl":
            return Likelihood(self.family, batch), False
        points = batch.points.flip(self._flips) if any(self._flips) else batch.points
        turned = Batch(points, has_ties=batch.has_ties, weights=batch.weights) if any(self._flips) else batch
        if not (self._has_matrix and has(self._base, HasCorrelationMatrix)):
            return Likelihood(self._base, turned), False
        if self.method == "mpl":
            return Profile(
                cast(EllipticalFamily, self._base), turned, 1e-9 if tolerance < ROUGH else 3e-3 / batch.n**0.5
            ), False
        if self.method == "normal-scores":
            pairwise = normalised(second_moments(points.spread(ndtri(points.values))))
        else:
            pairwise = self._concordance(batch)
        pairwise = averaged(pairwise) if self._base.one_correlation else pairwise
        corr, repaired = nearest_correlation(self._to_correlations(pairwise))
        return Profile(cast(EllipticalFamily, self._base), turned, 0.0, corr), repaired

    def _to_correlations(self, pairwise: np.ndarray) -> np.ndarray:
        if self.method != "irho":
            return np.sin(np.pi / 2 * pairwise) if self.method == "itau" else pairwise
        entries = self._base.invert("rho", pair_entries(pairwise).ravel(), 2)[0][:, 0]
        return correlation_matrices(entries.reshape(len(pairwise), -1), self.dim)


def _own_fit(part: Family, batch: Batch) -> np.ndarray:
    if part not in batch.fitted:
        batch.fitted[part] = Estimator(part, None, batch.dim, batch.n).estimate(batch).theta[0]
    return batch.fitted[part]


@lru_cache(maxsize=16)
def _middle_of_valid_set(family: Family, dim: int) -> np.ndarray:
    space = family.space(dim)
    valid = space.scan()[family.admits(space.to_theta(space.scan()), dim)]
    if not len(valid):
        raise NotApplicable(
            f"no parameters that were tried make {family.name} a copula; check that its parts fit together"
        )
    return valid[np.abs(valid - valid.mean(0)).sum(1).argmin()]
