"""One method of estimation for one family. It chooses what to maximise and where to start, for a batch of samples."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import replace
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
from .cells import ChiSquare, cells_for
from .climbing import from_scan, from_start, nothing_to_search
from .correlation import averaged, nearest_correlation
from .estimates import Estimates
from .fast_likelihood import FastLikelihood, fastest_likelihood
from .likelihood import Likelihood, space_of
from .modes import FitMode
from .multistart import best_maximum
from .newton import STUCK, Climb
from .objective import Objective
from .pairwise import pairwise_matrix
from .profile import AtGivenMatrices, Profile
from .starts import start_from_normal_scores, starts_from_scan, starts_of_mixture
from .walls import move_inside

METHODS = ("mpl", "itau", "irho", "minchisq", "normal-scores")

_INVERTED_MEASURES = {"itau": "tau", "irho": "rho"}
"""These methods take the member whose rank correlation is that of the data."""

REACHED = 1e-9
"""If the member's tau or rho misses the data's by more, that lies beyond the family's range."""
SAME_DIGITS = 13
"""Ranks that agree to so many places differ by rounding alone."""


def default_method(family: Family, dim: int) -> str:
    """Maximum pseudo-likelihood, unless the family has no likelihood."""
    if not family.is_singular(dim):
        return "mpl"
    return "itau" if len(family.space(dim).free) <= 1 else "minchisq"


class Estimator:
    """It is made for data of `n` rows and `dim` columns, and at once refuses a method that does not suit them.

    `space` is a narrower box to search than the family's own.
    """

    def __init__(
        self,
        family: Family,
        method: str | None,
        dim: int,
        n: int,
        cells: int | None = None,
        *,
        space: Space | None = None,
    ):
        self.family = family
        self.dim = family.checked_dim(dim)
        self.n = n
        self.cells = cells_for(n, cells)
        self.n_free = len(family.space(dim).free)
        self.method = default_method(family, dim) if method is None else one_of(method, "method", METHODS)
        self._space = space
        self._uses_checked_densities = False
        # A rotation is fitted as its base family on flipped ranks.
        self._base, self._flips = family.unrotated(dim)
        self._fits_correlations = has(self._base, HasCorrelationMatrix) and "corr" not in family.held
        if self.n_free:
            self._refuse_unsuitable()

    @property
    def _fits_many_correlations(self) -> bool:
        return self._fits_correlations and self.family.size("corr", self.dim) > 1

    def _refuse_unsuitable(self) -> None:
        family = self.family
        method = self.method
        has_df = "df" in family.parameters
        if method == "mpl" and family.is_singular(self.dim):
            raise NotApplicable(
                f"{family.name} puts some probability on a curve (a singular part), so it has no likelihood; "
                f"use the method {'itau or minchisq' if self.n_free == 1 else 'minchisq'}"
            )
        if method != "mpl" and has(self._base, HasOwnEstimator):
            raise NotApplicable(f"{family.name} is estimated by mpl, pair by pair; leave out the method {method}")
        if method == "minchisq" and self.dim != 2:
            raise NotApplicable(f"minchisq takes two columns, not {self.dim}; use mpl or itau, or choose a pair")
        if method == "normal-scores" and (has_df or not self._fits_correlations):
            raise NotApplicable(f"normal-scores estimates the gaussian family, not {family.name}; use mpl or itau")
        if method in _INVERTED_MEASURES and not self._fits_correlations:
            family.require_one_free(_INVERTED_MEASURES[method], self.n_free)
        if method == "irho" and self._fits_correlations and has_df and "df" not in family.held:
            raise NotApplicable(
                'irho cannot estimate the df of a t copula; give it, as in "t(df=4)", or use itau or mpl'
            )
        if method == "mpl" and self._fits_many_correlations and self.n <= self.dim + 1:
            raise NotApplicable(
                f"{self.n} rows are too few for the likelihood of a {self.dim} x {self.dim} correlation matrix; "
                f"use the method itau, or the family {self._base.base_name}-exchangeable"
            )

    def checked(self) -> Estimator:
        """The same estimator on checked densities in place of plain doubles, which is much slower."""
        other = copy.copy(self)
        other._uses_checked_densities = True
        return other

    def estimate(self, batch: Batch, start: np.ndarray | None = None, mode: FitMode = FitMode.QUICK) -> Estimates:
        """Fit each replicate. `start` has one row of parameters, or one for each replicate; without it, scan."""
        if not self.n_free:
            held = np.tile(self.family.held_vector(self.dim), (batch.replicates, 1))
            return Estimates.given(held, batch.replicates)
        if has(self._base, HasOwnEstimator):
            return self._by_own_estimator(self._base, batch, None if start is None else start[0])
        if self.method in _INVERTED_MEASURES and not self._fits_correlations:
            return self._by_inversion(batch)
        if self.method == "mpl" and batch.intervals and self._fits_many_correlations:
            return pairwise_matrix(self._base, batch, mode.tolerance)
        if start is None and has(self._base, HasParts) and batch.replicates == 1:
            ordered, reorder = self._base.in_fixed_order()
            if ordered is not self._base:
                return self._with_parts_in_order(cast(Family, ordered), reorder, batch, mode)

        if self.method == "minchisq":
            return self._maximised(ChiSquare(self.family, batch, self.cells), batch, start, mode)
        if self.method == "mpl":
            return self._maximised(self._likelihood(batch, mode), batch, start, mode)
        return self._by_matrix_of_pairs(batch, start, mode)

    def _by_own_estimator(self, base: HasOwnEstimator, batch: Batch, start: np.ndarray | None) -> Estimates:
        if self.family in batch.fitted:  # as after the search for a vine's structure
            thetas = [batch.fitted[self.family]]
        else:
            samples = (observations_of(batch, replicate) for replicate in range(batch.replicates))
            thetas = [base.estimate(sample.flipped(self._flips), start) for sample in samples]
        at_bound = np.array([has(base, HasCaps) and base.is_capped(theta) for theta in thetas])
        return Estimates.without_search(np.array(thetas), at_bound)

    def _rank_correlations(self, batch: Batch) -> np.ndarray:
        """The matrices of Kendall's tau or Spearman's rho, with the signs that they have for the unrotated family."""
        matrices = kendall_taus(batch) if self.method == "itau" else spearman_rhos(batch)
        signs = np.where(self._flips, -1.0, 1.0)
        return matrices * np.outer(signs, signs)

    def _by_inversion(self, batch: Batch) -> Estimates:
        targets = pair_entries(self._rank_correlations(batch)).mean(1)
        theta, reached = self._base.invert(_INVERTED_MEASURES[self.method], targets, self.dim)
        return Estimates.without_search(theta, at_bound=np.abs(reached - targets) > REACHED)

    def _pair_correlations(self, batch: Batch) -> np.ndarray:
        """The correlation matrices that itau, irho or normal-scores give. They need not be positive definite."""
        if self.method == "normal-scores":
            points = batch.flipped(self._flips).points
            measures = normalised(second_moments(points.spread(ndtri(points.values))))
        else:
            measures = self._rank_correlations(batch)
        if cast(EllipticalFamily, self._base).one_correlation:
            measures = averaged(measures)

        if self.method == "itau":
            return np.sin(np.pi / 2 * measures)
        if self.method == "irho":
            pair_thetas, _ = self._base.invert("rho", pair_entries(measures).ravel(), 2)
            return correlation_matrices(pair_thetas[:, 0].reshape(len(measures), -1), self.dim)
        return measures

    def _by_matrix_of_pairs(self, batch: Batch, start: np.ndarray | None, mode: FitMode) -> Estimates:
        """Each correlation comes from its own pair of columns, and then any free df from the likelihood."""
        matrices, repaired = nearest_correlation(self._pair_correlations(batch))
        objective = AtGivenMatrices(cast(EllipticalFamily, self._base), batch.flipped(self._flips), matrices)
        return replace(self._maximised(objective, batch, start, mode), repaired=repaired)

    def _with_parts_in_order(self, ordered: Family, reorder: Reorder, batch: Batch, mode: FitMode) -> Estimates:
        """A mixture is searched with its parts in one fixed order, so that the order given cannot change the fit."""
        other = copy.copy(self)
        other._base = ordered
        other.family = ordered.rotate(getattr(self.family, "degrees", 0))
        found = other.estimate(batch, None, mode)
        return replace(found, theta=reorder(found.theta, self.dim))

    def _likelihood_of(self, family: Family, batch: Batch) -> Likelihood:
        likelihood = Likelihood(family, batch) if self._uses_checked_densities else fastest_likelihood(family, batch)
        return likelihood if self._space is None else likelihood.within(self._space)

    def _likelihood(self, batch: Batch, mode: FitMode) -> Objective:
        """The form of the likelihood that is quickest to maximise."""
        if batch.intervals:  # which a flipped batch would not keep
            return self._likelihood_of(self.family, batch)
        flipped = batch.flipped(self._flips)
        if not self._fits_correlations:
            return self._likelihood_of(self._base, flipped)
        elliptical = cast(EllipticalFamily, self._base)
        # A Gaussian matrix needs only the second moments, on which Fisher scoring beats any pass over the rows.
        if elliptical.student or self.dim == 2:
            likelihood = self._likelihood_of(elliptical, flipped)
            if isinstance(likelihood, FastLikelihood):
                return likelihood
        return Profile(elliptical, flipped, mode)

    def _maximised(self, objective: Objective, batch: Batch, start: np.ndarray | None, mode: FitMode) -> Estimates:
        """Climb to the maximum, and move it onto the wall if it lies outside the valid parameters."""
        found = self._climbed(objective, batch.replicates, start, mode.tolerance)
        on_wall = move_inside(objective, found.z, self.family, self.dim, mode)
        theta, inner_converged = objective.to_theta(found.z)
        heights = None
        if isinstance(objective, FastLikelihood) and not on_wall.any():
            heights = found.heights
            if mode is FitMode.EXACT:  # a climb may be stuck because its score has lost its digits
                heights = np.where(found.outcomes == STUCK, np.nan, heights)
        return Estimates(
            theta=theta,
            converged=(found.converged | on_wall) & inner_converged,
            at_bound=on_wall | objective.on_bound(found.z),
            repaired=np.full(len(theta), False),
            heights=heights,
        )

    def _climbed(self, objective: Objective, replicates: int, start: np.ndarray | None, tolerance: float) -> Climb:
        """Climb from the best start that is to be had."""
        if not len(objective.lower):
            return nothing_to_search(replicates)
        if start is None and isinstance(objective, Likelihood):
            start = self._start_from_ranks(objective)
        if start is not None:
            return from_start(objective, objective.to_z(start), replicates, tolerance)
        if replicates > 1 or not isinstance(objective, Likelihood):
            return from_scan(objective, np.arange(replicates), tolerance)
        if has(objective.family, HasParts) and self.method == "mpl":
            part_fits = [_fit_alone(cast(Family, part), objective.batch) for part in objective.family.parts]
            return best_maximum(objective, starts_of_mixture(objective, part_fits), tolerance)
        return best_maximum(objective, starts_from_scan(objective), tolerance)

    def _start_from_ranks(self, likelihood: Likelihood) -> np.ndarray | None:
        """A start for a family that has too many parameters for a scan, if rank correlations nearly determine them."""
        if has(self._base, StartsFromTaus):
            thetas = np.array([self._base.start(taus) for taus in kendall_taus(likelihood.batch)])
            return None if np.isnan(thetas).any() else thetas
        if self._fits_correlations and self.method == "mpl" and likelihood.batch.intervals is None:
            return start_from_normal_scores(likelihood)
        return None


def _fit_alone(part: Family, batch: Batch) -> np.ndarray:
    """The estimate of one part of a mixture by itself, which the batch keeps for other mixtures."""
    if part not in batch.fitted:
        batch.fitted[part] = Estimator(part, None, batch.dim, batch.n).estimate(batch).theta[0]
    return batch.fitted[part]


def _fit_narrowed(batch: Batch, narrowed: Narrowed) -> tuple[np.ndarray, float]:
    """The estimate of one family for one pair of a vine, and its log-likelihood."""
    family = cast(Family, narrowed.family)
    estimator = Estimator(family, "mpl", dim=2, n=batch.n, space=space_of(narrowed.spans, family.held_vector(2)))
    if narrowed.start is None:
        found = estimator.estimate(batch, None, FitMode.VINE_PAIR)
    else:
        found = estimator.estimate(batch, narrowed.start[None], FitMode.QUICK)
    loglik = -np.inf if found.heights is None else float(found.heights[0])
    return found.theta[0], loglik


def _fit_pair(u: np.ndarray, weights: np.ndarray | None, families: Sequence[Narrowed]) -> PairFits:
    """Fit each family to two columns. Equal rows become one, so a table of counts fits just as its rows would."""
    first, second = u.round(SAME_DIGITS).T
    # NumPy finds the distinct complex numbers much faster than the distinct rows.
    distinct, places = np.unique(first + 1j * second, return_inverse=True)
    counts = np.bincount(places, weights).astype(float)
    points = Points(np.stack([distinct.real, distinct.imag])[:, None])
    batch = Batch(points, weights=None if np.all(counts == 1) else counts)
    return [_fit_narrowed(batch, narrowed) for narrowed in families]


def observations_of(batch: Batch, replicate: int = 0) -> Observations:
    """One replicate as a vine or a tree takes it, with the means to fit a pair, which its own layer lacks."""
    return replace(batch.observations(replicate), fitter=_fit_pair)
