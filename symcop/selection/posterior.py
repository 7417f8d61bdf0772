"""How far two columns of data support each family and each of its members.

A member's weight is its prior times a power of its likelihood, and a family's *evidence* is the integral of that over
its parameters. A spike has a high likelihood only on a sliver of the parameters. AIC cannot see that, and the integral
does. It is taken by importance sampling, in rounds that each aim at where the earlier ones found weight. The points
come from a fixed lattice, so the same data always get the same weights. They lie in the coordinates y of `prior`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, gammaln, logit, ndtri, softmax

from ..copulas.abilities import HasOwnEstimator, has
from ..data.sample import Sample
from ..estimation.result import FitResult
from ..families.average.lattice import lattice
from ..families.average.members import Members
from .member_likelihood import LONG_RECORD, MemberLikelihood
from .prior import MASS_WITHOUT_PARAMETERS, logistic_logs, member_prior
from .rows import effective_rows

POWER = 0.8
"""The likelihood is raised to this power, because ranks say less than known margins would."""

NEGLIGIBLE_LOG_EVIDENCE = 5.0
"""A family whose log-evidence must be this far below another's is left at its fit, with a rough evidence."""

WIDEST_BETA_RANGE = 3.0
"""Over sqrt(n), this is the range of Blomqvist's beta that data leave open near independence, where it is widest."""

POINTS_PER_PARAMETER = 32
MOST_ROUNDS = 6
"""Each round has at least so many points for each parameter. Together the two bound the time that a family takes."""

EFFECTIVE_MEMBERS = 150
"""So many are wanted, shared out by weight. They place the ends of a 95% interval to a tenth of its half-width."""

FEWEST_EFFECTIVE = 3
"""Any family wants so many for each parameter. With fewer, its points may have missed where its weight lies."""

FIRST_WIDTH = 4.0
"""The first points spread about the fit by this, times the number of parameters, over sqrt(n)."""

WIDENING = 1.2
"""A proposal that is a little too wide costs little, and one that is too narrow costs much."""

TAIL_DF = 4
"""Points are proposed by t laws with so many degrees of freedom, whose heavy tails guard against a narrow proposal."""

MOST_FLATTENINGS = 20
"""After so many halvings of the log-weights, any finite ones are nearly equal."""

FAR_OUT = 5.0
"""A fit whose coordinate is this much beyond log n is on an end of its range, as far as n rows can tell."""

SCHWARZ_ROWS = 4
"""A typical posterior covers sqrt(SCHWARZ_ROWS / n) of the range of each parameter."""


@dataclass(frozen=True)
class _StudentProposal:
    """A t law with `TAIL_DF` degrees of freedom, whose scale matrix has the Cholesky factor `root`."""

    centre: np.ndarray
    root: np.ndarray

    def points(self, count: int, skipped: int = 0) -> np.ndarray:
        """From the points of the lattice that follow the first `skipped`."""
        uniform = lattice(count, len(self.centre) + 1, skipped)
        chi_square = 2 * gammaincinv(TAIL_DF / 2, uniform[:, -1:])
        standard = ndtri(uniform[:, :-1]) * np.sqrt(TAIL_DF / chi_square)
        return self.centre + standard @ self.root.T

    def logs(self, y: np.ndarray) -> np.ndarray:
        """The log-density at each row."""
        size = len(self.centre)
        standard = np.linalg.solve(self.root, (y - self.centre).T)
        squared_radii = (standard**2).sum(0)
        half_power = (TAIL_DF + size) / 2
        constant = gammaln(half_power) - gammaln(TAIL_DF / 2) - size / 2 * np.log(TAIL_DF * np.pi)
        log_scale = np.log(np.diag(self.root)).sum()
        return constant - log_scale - half_power * np.log1p(squared_radii / TAIL_DF)


@dataclass(frozen=True)
class _LogisticProposal:
    """The standard logistic law in each of `size` coordinates. It finds weight that lies far from the fit."""

    size: int

    def points(self, count: int) -> np.ndarray:
        return logit(lattice(count, self.size))

    def logs(self, y: np.ndarray) -> np.ndarray:
        return logistic_logs(y)


class _Draw(NamedTuple):
    """Points in the coordinates y, one a row, and the law that they stand for."""

    proposal: _StudentProposal | _LogisticProposal
    points: np.ndarray


def likelihood_power(sample: Sample) -> float:
    """Unequal relative weights leave fewer effective rows than their sum, and so a flatter likelihood."""
    return POWER * effective_rows(sample) / sample.count


def _effective_size(log_weights: np.ndarray) -> float:
    """The number of equally weighted points that would say as much."""
    return float(1 / (softmax(log_weights) ** 2).sum())


def rough_evidence(fit: FitResult, density: float, power: float = POWER) -> float:
    """The log-evidence by Schwarz's rule, from the fit alone. `density` is the family's prior, as in `prior`."""
    if not fit.n_params:
        return np.log(MASS_WITHOUT_PARAMETERS) + power * fit.loglik
    charge = fit.penalty / 2 * np.log(fit.n / SCHWARZ_ROWS)
    return np.log(density) + power * fit.loglik - charge


class FamilyPosterior:
    """One family's members with their weights. It starts as the fit alone, and each `refine` adds a round of points."""

    def __init__(self, fit: FitResult, density: float, sample: Sample):
        self._fit = fit
        self._density = density
        self._is_long = sample.n >= LONG_RECORD
        self._likelihood = MemberLikelihood(fit, sample)
        self._power = likelihood_power(sample)
        self._base, _ = fit.family.unrotated(2)
        self.can_vary = fit.n_params > 0 and not has(self._base, HasOwnEstimator)
        """Whether its parameters are integrated over. If not, the fit alone stands for the family."""
        self.rounds = 0
        self.log_evidence = rough_evidence(fit, density, self._power)

        # The points so far, and at each the log of the prior times the power of the likelihood.
        self._draws: list[_Draw] = []
        self._y = np.empty((0, fit.n_params))
        self._heights = np.empty(0)
        # The members, and the logs of their shares of the evidence.
        self._theta = fit.copula.theta[None]
        self._log_weights = np.array([self.log_evidence])

    @property
    def log_evidence_bound(self) -> float:
        """An upper bound, as if every member of a likely strength were as good as the fit.

        On a long record that is far too generous to spare parameters, and Schwarz's rule is close enough.
        """
        if self._fit.method != "mpl":  # then the fit is not the likeliest member
            return np.inf
        if self._is_long:
            return rough_evidence(self._fit, self._density, self._power)
        prior_mass = self._density * WIDEST_BETA_RANGE / self._fit.n**0.5
        return np.log(prior_mass) + self._power * self._fit.loglik

    def members(self, weight: float) -> Members:
        """They share `weight`, and are sorted by the first parameter, so that even draws cover its range evenly."""
        order = np.argsort(self._theta[:, 0]) if len(self._theta) > 1 else [0]
        return Members(self._fit.family, self._theta[order], weight * softmax(self._log_weights)[order])

    def needs_more_points(self, weight: float) -> bool:
        """Whether a family that has had a round, and has this weight, should have another."""
        if not self.can_vary or not 0 < self.rounds < MOST_ROUNDS:
            return False
        wanted = max(FEWEST_EFFECTIVE * self._fit.n_params, EFFECTIVE_MEMBERS * weight)
        return _effective_size(self._log_weights) < wanted

    def _proposal_about_the_fit(self) -> _StudentProposal:
        n = self._fit.n
        centre = member_prior(self._base).to_y(self._fit.copula.theta)
        width = min(FIRST_WIDTH * self._fit.n_params / n**0.5, 1.0)
        # A fit on an end of its range has its weight within about 1 / sqrt(n) of that end.
        is_at_end = np.abs(centre) > np.log(n) + FAR_OUT
        near_the_end = np.sign(centre) * (np.log(n) / 2 + 1)
        widths = np.where(is_at_end, 1.0, width)
        return _StudentProposal(np.where(is_at_end, near_the_end, centre), np.diag(widths))

    def _proposal_about_the_weight(self) -> _StudentProposal:
        """With the mean and spread of the points so far. Where a few hold all the weight, it is flattened first."""
        size = self._fit.n_params
        centre = softmax(self._log_weights) @ self._y
        flattened = self._log_weights
        for _ in range(MOST_FLATTENINGS):
            if _effective_size(flattened) >= FEWEST_EFFECTIVE * size:
                break
            flattened = flattened / 2
        gaps = self._y - centre
        covariance = gaps.T @ (gaps * softmax(flattened)[:, None])
        least_covariance = np.eye(size) / self._fit.n
        return _StudentProposal(centre, WIDENING * np.linalg.cholesky(covariance + least_covariance))

    def _next_draws(self, weight: float) -> list[_Draw]:
        count = POINTS_PER_PARAMETER * self._fit.n_params
        if self.rounds == 0:
            everywhere = _LogisticProposal(self._fit.n_params)
            near_fit = self._proposal_about_the_fit()
            return [_Draw(everywhere, everywhere.points(count // 2)), _Draw(near_fit, near_fit.points(count))]
        count += int(EFFECTIVE_MEMBERS * weight)
        near_weight = self._proposal_about_the_weight()
        return [_Draw(near_weight, near_weight.points(count, skipped=len(self._y)))]

    def _heights_at(self, y: np.ndarray) -> np.ndarray:
        prior = member_prior(self._base)
        heights = np.log(self._density) + prior.logs(y)
        possible = heights > -np.inf
        if possible.any():
            heights[possible] += self._power * self._likelihood.at(prior.to_theta(y[possible]))
        return heights

    def refine(self, weight: float = 0.0) -> None:
        """Add a round of points. The more `weight` the family has, the more it gets."""
        draws = self._next_draws(weight)
        y = np.vstack([draw.points for draw in draws])
        self._draws += draws
        self._y = np.vstack([self._y, y])
        self._heights = np.append(self._heights, self._heights_at(y))
        self.rounds += 1
        if not np.isfinite(self._heights).any():  # the fit alone must stand for the family
            self.can_vary = False
            return
        # Each point is weighed against the mixture of all the proposals so far, whichever of them it came from.
        log_intensities = [np.log(len(draw.points)) + draw.proposal.logs(self._y) for draw in self._draws]
        self._log_weights = self._heights - np.logaddexp.reduce(log_intensities)
        self.log_evidence = float(np.logaddexp.reduce(self._log_weights))
        self._theta = member_prior(self._base).to_theta(self._y)


def weigh(posteriors: Sequence[FamilyPosterior]) -> np.ndarray:
    """Refine the families that matter until they have enough points, and return the weight of each."""
    highest = max((family.log_evidence for family in posteriors if not family.can_vary), default=-np.inf)
    for family in sorted(posteriors, key=lambda family: -family.log_evidence_bound):
        if family.can_vary and family.log_evidence_bound > highest - NEGLIGIBLE_LOG_EVIDENCE:
            family.refine()
            highest = max(highest, family.log_evidence)
    while True:
        weights = softmax([family.log_evidence for family in posteriors])
        wanting = [(family, weight) for family, weight in zip(posteriors, weights) if family.needs_more_points(weight)]
        if not wanting:
            return weights
        for family, weight in wanting:
            family.refine(weight)
