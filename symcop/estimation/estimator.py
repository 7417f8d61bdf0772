"""One estimator for one family, applied to blocks of samples."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import cast

import numpy as np
from scipy.special import ndtri

from ..copulas.abilities import (
    HasCaps,
    HasCorrelationMatrix,
    HasOwnEstimator,
    HasParts,
    Reorder,
    StartsFromTaus,
    has,
)
from ..copulas.family import Family
from ..copulas.observations import Narrowed, Observations, PairFits
from ..copulas.space import Space
from ..data.concordance import kendall_taus, normalised, pair_entries, second_moments, spearman_rhos
from ..data.ranks import Batch
from ..families.elliptical.family import EllipticalFamily
from ..families.elliptical.laws import correlation_matrices
from ..runtime.points import Points
from ..support.checks import NotApplicable, one_of
from .afresh import best_maximum, from_normal_scores, starts_of_mixture, starts_of_scan
from .cells import cells_for
from .correlation import averaged, nearest_correlation
from .newton import STUCK, Climb
from .pairwise import pairwise_matrix
from .profile import Profile
from .search import Search
from .searches import ChiSquare, Likelihood, space_of
from .solving import from_scan, from_start, nothing_free
from .traced import TracedLikelihood, likelihood
from .walls import COARSE, FINE, climb_along_wall, just_inside, last_inside

METHODS = ("mpl", "itau", "irho", "minchisq", "normal-scores")

FINAL, ROUGH = 1e-7, 2e-2
"""Newton stops after a step of the square root of this, in standard errors; what then remains is about its square."""
PAIR_TOLERANCE = 1e-4
"""For the many pairs of a vine, whose estimate in stages is no exact maximum anyway."""
SAME_DIGITS = 13
"""Ranks that agree to so many places differ by rounding alone."""
REACHED = 1e-9
"""A tau or a rho that misses its target by more lies beyond the family's range."""
FINAL_SCORING, ROUGH_SCORING = 1e-9, 3e-3
"""The steps at which Fisher scoring stops. The second is over the root of n, as a standard error is."""


@dataclass(frozen=True)
class Estimates:
    """By replicate. `repaired` marks pairwise correlations that had to be made positive definite."""

    theta: np.ndarray
    converged: np.ndarray
    at_bound: np.ndarray
    repaired: np.ndarray
    heights: np.ndarray | None = None
    """The log-likelihoods, where plain doubles found them and they are still to be checked; NaN where in doubt."""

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

    is_checked = False
    """Whether it searches on checked densities, which is slow, in place of plain doubles."""
    space: Space | None = None
    """A narrower box than the family's own."""

    def __init__(self, family: Family, method: str | None, dim: int, n: int, cells: int | None = None):
        self.family = family
        self.dim = family.checked_dim(dim)
        self.n = n
        self.cells = cells_for(n, cells)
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

    def checked(self) -> Estimator:
        other = copy.copy(self)
        other.is_checked = True
        return other

    def estimate(self, batch: Batch, start: np.ndarray | None = None, tolerance: float = ROUGH) -> Estimates:
        """`start` has one row, or one a replicate; without it the search box is scanned."""
        no = np.zeros(batch.replicates, dtype=bool)
        if not self.free:
            return Estimates.given(np.tile(self.family.held_vector(self.dim), (len(no), 1)), len(no))
        if has(self._base, HasOwnEstimator):
            return self._own_estimates(self._base, batch, None if start is None else start[0])
        if self.method in ("itau", "irho") and not self._has_matrix:
            targets = pair_entries(self._concordance(batch)).mean(1)
            theta, reached = self._base.invert(self.method[1:], targets, self.dim)
            return Estimates(theta, ~no, np.abs(reached - targets) > REACHED, no)
        if self.method == "mpl" and batch.intervals and self._has_matrix and self.family.size("corr", self.dim) > 1:
            return Estimates(*pairwise_matrix(self._base, batch, tolerance))
        if start is None and has(self._base, HasParts) and batch.replicates == 1:
            ordered, reorder = self._base.in_fixed_order()
            if ordered is not self._base:
                return self._in_order(cast(Family, ordered), reorder, batch, tolerance)
        return self._searched(batch, start, tolerance)

    def _in_order(self, ordered: Family, reorder: Reorder, batch: Batch, tolerance: float) -> Estimates:
        """A mixture is searched with its parts in one fixed order, so that the order given cannot matter."""
        other = copy.copy(self)
        other._base = ordered
        other.family = ordered.rotate(getattr(self.family, "degrees", 0))
        found = other.estimate(batch, None, tolerance)
        return replace(found, theta=reorder(found.theta, self.dim))

    def _searched(self, batch: Batch, start: np.ndarray | None, tolerance: float) -> Estimates:
        search, repaired = self._search(batch, tolerance)
        if self.space is not None and isinstance(search, Likelihood):
            search = search.within(self.space)
        if start is None:
            found = self._afresh(search, batch.replicates, tolerance)
        else:
            found = from_start(search, search.to_z(start), batch.replicates, tolerance)
        walled = self._keep_valid(search, found.z, tolerance)
        theta, settled = search.to_theta(found.z)
        at_bound = walled | search.on_bound(found.z)
        heights = None
        if isinstance(search, TracedLikelihood) and not walled.any():
            # Newton's method cannot settle on a score that has lost its digits.
            heights = np.where((found.outcomes == STUCK) & (tolerance <= FINAL), np.nan, found.heights)
        return Estimates(theta, (found.converged | walled) & settled, at_bound, np.full(len(theta), repaired), heights)

    def _own_estimates(self, base: HasOwnEstimator, batch: Batch, start: np.ndarray | None) -> Estimates:
        if self.family in batch.fitted:
            thetas = [batch.fitted[self.family]]
        else:
            samples = (observations_of(batch, k).flipped(self._flips) for k in range(batch.replicates))
            thetas = [base.estimate(observations, start) for observations in samples]
        at_bound = np.array([has(base, HasCaps) and base.is_capped(theta) for theta in thetas])
        no = np.zeros(len(thetas), dtype=bool)
        return Estimates(np.array(thetas), ~no, at_bound, no)

    def _afresh(self, search: Search, replicates: int, tolerance: float) -> Climb:
        if not isinstance(search, Likelihood):
            return (
                from_scan(search, np.arange(replicates), tolerance) if len(search.lower) else nothing_free(replicates)
            )
        if (start := self._known_start(search)) is not None:
            return from_start(search, search.to_z(start), replicates, tolerance)
        if replicates > 1:
            return from_scan(search, np.arange(replicates), tolerance)
        if has(search.family, HasParts) and self.method == "mpl":
            fits = [_own_fit(cast(Family, part), search.batch) for part in search.family.parts]
            return best_maximum(search, starts_of_mixture(search, fits), tolerance)
        return best_maximum(search, starts_of_scan(search), tolerance)

    def _known_start(self, search: Likelihood) -> np.ndarray | None:
        """For a family whose parameters the ranks nearly determine, and which has too many for a scan."""
        if has(self._base, StartsFromTaus):
            thetas = np.array([self._base.start(taus) for taus in kendall_taus(search.batch)])
            return None if np.isnan(thetas).any() else thetas
        if self._has_matrix and self.method == "mpl" and search.batch.intervals is None:
            return from_normal_scores(search)
        return None

    def _keep_valid(self, search: Search, z: np.ndarray, tolerance: float) -> np.ndarray:
        """Move the estimates that are no copula to the best point of the valid set's wall, and mark them."""
        if self.family.fills_box(self.dim):
            return np.zeros(len(z), dtype=bool)

        def admits(points: np.ndarray) -> np.ndarray:
            return self.family.admits(search.to_theta(points)[0], self.dim)

        def seems_to_admit(points: np.ndarray) -> np.ndarray:
            return self.family.seems_to_admit(search.to_theta(points)[0], self.dim)

        are_replicates = len(z) > 1
        outside = ~(seems_to_admit if are_replicates else admits)(z)
        if not outside.any():
            return outside
        centre = _middle_of_valid_set(self.family, self.dim)
        if z.shape[1] == 1:
            z[outside] = last_inside(admits, centre, z[outside], FINE.resolution)
            return outside
        guide = seems_to_admit if seems_to_admit(centre[None])[0] else admits
        effort = FINE if tolerance < ROUGH else COARSE
        on_wall = climb_along_wall(search, np.flatnonzero(outside), guide, centre, z[outside], effort)
        z[outside] = just_inside(None if are_replicates else admits, centre, on_wall)
        return outside

    def _concordance(self, batch: Batch) -> np.ndarray:
        signs = np.where(self._flips, -1.0, 1.0)
        return (kendall_taus if self.method == "itau" else spearman_rhos)(batch) * np.outer(signs, signs)

    def _search(self, batch: Batch, tolerance: float) -> tuple[Search, np.ndarray | bool]:
        if self.method == "minchisq":
            return ChiSquare(self.family, batch, self.cells), False
        make = Likelihood if self.is_checked else likelihood
        if batch.intervals and self.method == "mpl":
            return make(self.family, batch), False
        turned = batch.flipped(self._flips)
        points = turned.points
        if not (self._has_matrix and has(self._base, HasCorrelationMatrix)):
            return make(self._base, turned), False
        elliptical = cast(EllipticalFamily, self._base)
        if self.method == "mpl":
            # A Gaussian matrix needs only the second moments, on which Fisher scoring is quicker than any pass.
            wants_passes = self._base.student or self.dim == 2
            if wants_passes and isinstance(search := make(elliptical, turned), TracedLikelihood):
                return search, False
            inner_tolerance = FINAL_SCORING if tolerance < ROUGH else ROUGH_SCORING / batch.n**0.5
            return Profile(elliptical, turned, inner_tolerance), False
        if self.method == "normal-scores":
            pairwise = normalised(second_moments(points.spread(ndtri(points.values))))
        else:
            pairwise = self._concordance(batch)
        pairwise = averaged(pairwise) if self._base.one_correlation else pairwise
        corr, repaired = nearest_correlation(self._to_correlations(pairwise))
        return Profile(elliptical, turned, 0.0, corr), repaired

    def _to_correlations(self, pairwise: np.ndarray) -> np.ndarray:
        if self.method != "irho":
            return np.sin(np.pi / 2 * pairwise) if self.method == "itau" else pairwise
        entries = self._base.invert("rho", pair_entries(pairwise).ravel(), 2)[0][:, 0]
        return correlation_matrices(entries.reshape(len(pairwise), -1), self.dim)


def _fit_narrowed(batch: Batch, narrowed: Narrowed) -> tuple[np.ndarray, float]:
    family = cast(Family, narrowed.family)
    estimator = Estimator(family, "mpl", 2, batch.n)
    estimator.space = space_of(narrowed.spans, family.held_vector(2).tobytes())
    if narrowed.start is None:
        found = estimator.estimate(batch, None, PAIR_TOLERANCE)
    else:
        found = estimator.estimate(batch, narrowed.start[None], ROUGH)
    return found.theta[0], -np.inf if found.heights is None else float(found.heights[0])


def _fit_pair(u: np.ndarray, weights: np.ndarray | None, families: Sequence[Narrowed]) -> PairFits:
    """Equal rows become one, so that a table of counts is searched exactly as its repeated rows are."""
    rows, places = np.unique(u[:, 0].round(SAME_DIGITS) + 1j * u[:, 1].round(SAME_DIGITS), return_inverse=True)
    counts = np.bincount(places, weights).astype(float)
    batch = Batch(Points(np.stack([rows.real, rows.imag])[:, None]), weights=None if np.all(counts == 1) else counts)
    return [_fit_narrowed(batch, narrowed) for narrowed in families]


def observations_of(batch: Batch, replicate: int = 0) -> Observations:
    return replace(batch.observations(replicate), fitter=_fit_pair)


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
