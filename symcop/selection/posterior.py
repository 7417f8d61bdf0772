"""How far two columns of data support each family and each of its members.

A member's weight is its prior times a power of its likelihood, and a family's *evidence* is the integral of that over
its parameters. A ridge through a few rows, or an edge that rests on the outermost row, has a high likelihood only on a
sliver of the parameters. AIC cannot see that, and the integral does. It is taken by adaptive importance sampling on
fixed points, so the same data always get the same weights.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv, gammaln, logit, ndtri, softmax

from ..copulas.abilities import HasOwnEstimator, has
from ..data.sample import Sample
from ..estimation.fitting import FitResult
from ..families.average.lattice import lattice
from ..families.average.members import Members
from .member_likelihood import LONG_RECORD, MemberLikelihood
from .prior import NO_PARAMETERS, logistic_logs, member_prior
from .rows import effective_rows

POWER = 0.8
"""Of the likelihood. Ranks say less than known margins would."""

NEGLIGIBLE = 5.0
"""A family whose evidence must be this far, in logs, below another's is left at its fit, with a rough evidence."""

WIDEST = 3.0
"""In units of 1 / sqrt(n): the range of beta that data leave open. It is widest near independence."""

POINTS_A_PARAMETER = 32
"""In each round."""

MOST_ROUNDS = 6

EFFECTIVE_MEMBERS = 150
"""Wanted in all, shared out by weight. They place the ends of a 95% interval to a tenth of its half-width."""

FEWEST_EFFECTIVE = 3
"""For each parameter of any family. With fewer, the points may have missed where its weight lies."""

FIRST_WIDTH = 4.0
"""Of the first points about a fit, for each parameter, in units of 1 / sqrt(n)."""

WIDENING = 1.2
"""A proposal that is a little too wide costs little, and one that is too narrow costs much."""

TAIL_DF = 4
"""Of the t laws that propose points."""

MOST_FLATTENINGS = 20
"""Halvings of the log-weights, after which any finite ones are nearly equal."""

FAR_OUT = 5.0
"""A fit whose coordinate is this much beyond log n is on an end of its range, as far as n rows can tell."""

SCHWARZ_ROWS = 4
"""A typical posterior covers sqrt(SCHWARZ_ROWS / n) of the range of each parameter."""


@dataclass(frozen=True)
class _Proposal:
    """A t law with `TAIL_DF` degrees of freedom, whose scale matrix has the Cholesky factor `root`."""

    centre: np.ndarray
    root: np.ndarray

    def points(self, uniform: np.ndarray) -> np.ndarray:
        """From one more column than the law has."""
        radius = np.sqrt(TAIL_DF / (2 * gammaincinv(TAIL_DF / 2, uniform[:, -1:])))
        return self.centre + (ndtri(uniform[:, :-1]) * radius) @ self.root.T

    def logs(self, y: np.ndarray) -> np.ndarray:
        size = len(self.centre)
        squares = (np.linalg.solve(self.root, (y - self.centre).T) ** 2).sum(0)
        constant = gammaln((TAIL_DF + size) / 2) - gammaln(TAIL_DF / 2) - size / 2 * np.log(TAIL_DF * np.pi)
        return constant - np.log(np.diag(self.root)).sum() - (TAIL_DF + size) / 2 * np.log1p(squares / TAIL_DF)


def likelihood_power(sample: Sample) -> float:
    """Unequal relative weights leave fewer effective rows than their sum, and so a flatter likelihood."""
    return POWER * effective_rows(sample) / sample.count


def _effective_size(logs: np.ndarray) -> float:
    return float(1 / (softmax(logs) ** 2).sum())


def rough_evidence(fit: FitResult, density: float, power: float = POWER) -> float:
    """Its logarithm by Schwarz's rule, from the fit alone."""
    if not fit.n_params:
        return np.log(NO_PARAMETERS) + power * fit.loglik
    return np.log(density) + power * fit.loglik - fit.penalty / 2 * np.log(fit.n / SCHWARZ_ROWS)


class FamilyPosterior:
    """One family's members with their weights. It starts as the fit alone, and each `refine` adds a round of points."""

    def __init__(self, fit: FitResult, density: float, sample: Sample):
        self._fit = fit
        self._density = density
        self._is_long = sample.n >= LONG_RECORD
        self._likelihood = MemberLikelihood(fit, sample)
        self._power = likelihood_power(sample)
        self._base = fit.family.unrotated(2)[0]
        self.can_vary = fit.n_params > 0 and not has(self._base, HasOwnEstimator)
        self.rounds = 0
        self._proposals: list[tuple[int, _Proposal | None]] = []
        self._y = np.empty((0, fit.n_params))
        self._heights = np.empty(0)
        self.log_evidence = rough_evidence(fit, density, self._power)
        self._logs = np.array([self.log_evidence])
        self._theta = fit.copula.theta[None]

    @property
    def log_bound(self) -> float:
        """Above the log of the evidence: as if every member of a likely strength were as good as the fit.

        On a long record that is far too generous to spare parameters, and Schwarz's rule is close enough.
        """
        if self._fit.method != "mpl":
            return np.inf
        if self._is_long:
            return rough_evidence(self._fit, self._density, self._power)
        return np.log(self._density * WIDEST / self._fit.n**0.5) + self._power * self._fit.loglik

    def members(self, weight: float) -> Members:
        """In the order of the first parameter, so that even draws from them cover its range evenly."""
        order = np.argsort(self._theta[:, 0]) if len(self._theta) > 1 else [0]
        return Members(self._fit.family, self._theta[order], weight * softmax(self._logs)[order])

    def is_rough(self, weight: float) -> bool:
        wanted = max(FEWEST_EFFECTIVE * self._fit.n_params, EFFECTIVE_MEMBERS * weight)
        return self.can_vary and self.rounds < MOST_ROUNDS and _effective_size(self._logs) < wanted

    def _about_the_fit(self) -> _Proposal:
        size = self._fit.n_params
        n = self._fit.n
        centre = member_prior(self._base).to_y(self._fit.copula.theta)
        # A fit on an end of its range has its weight within about 1 / sqrt(n) of that end.
        at_end = np.abs(centre) > np.log(n) + FAR_OUT
        centre = np.where(at_end, np.sign(centre) * (np.log(n) / 2 + 1), centre)
        widths = np.where(at_end, 1.0, min(FIRST_WIDTH * size / n**0.5, 1.0))
        return _Proposal(centre, np.diag(widths))

    def _about_the_weight(self) -> _Proposal:
        """With the mean and spread of the points so far. Where a few hold all the weight, it is flattened first."""
        size = self._fit.n_params
        logs = self._logs
        centre = softmax(logs) @ self._y
        for _ in range(MOST_FLATTENINGS):
            if _effective_size(logs) >= FEWEST_EFFECTIVE * size:
                break
            logs = logs / 2
        gaps = self._y - centre
        spread = gaps.T @ (gaps * softmax(logs)[:, None]) + np.eye(size) / self._fit.n
        return _Proposal(centre, WIDENING * np.linalg.cholesky(spread))

    def _next_points(self, weight: float) -> np.ndarray:
        size = self._fit.n_params
        count = POINTS_A_PARAMETER * size
        if self.rounds:
            count += int(EFFECTIVE_MEMBERS * weight)
            proposal = self._about_the_weight()
            self._proposals.append((count, proposal))
            return proposal.points(lattice(count, size + 1, len(self._y)))
        # The first prior, written None, finds weight that lies far from the fit.
        proposal = self._about_the_fit()
        self._proposals += [(count // 2, None), (count, proposal)]
        return np.vstack([logit(lattice(count // 2, size)), proposal.points(lattice(count, size + 1))])

    def refine(self, weight: float = 0.0) -> None:
        """The more `weight` the family has, the more points it gets."""
        prior = member_prior(self._base)
        y = self._next_points(weight)
        heights = np.log(self._density) + prior.logs(y)
        possible = heights > -np.inf
        if possible.any():
            heights[possible] += self._power * self._likelihood.at(prior.to_theta(y[possible]))
        self._y = np.vstack([self._y, y])
        self._heights = np.append(self._heights, heights)
        self.rounds += 1
        if not np.isfinite(self._heights).any():  # the fit alone must stand for the family
            self.can_vary = False
            return
        proposed = [
            np.log(count) + (logistic_logs(self._y) if proposal is None else proposal.logs(self._y))
            for count, proposal in self._proposals
        ]
        self._logs = self._heights - np.logaddexp.reduce(proposed)
        self.log_evidence = float(np.logaddexp.reduce(self._logs))
        self._theta = prior.to_theta(self._y)


def weigh(posteriors: Sequence[FamilyPosterior]) -> np.ndarray:
    """Refine those that matter until they are sharp enough, and give the weight of each."""
    highest = max((each.log_evidence for each in posteriors if not each.can_vary), default=-np.inf)
    for each in sorted(posteriors, key=lambda each: -each.log_bound):
        if each.can_vary and each.log_bound > highest - NEGLIGIBLE:
            each.refine()
            highest = max(highest, each.log_evidence)
    while True:
        weights = softmax([each.log_evidence for each in posteriors])
        rough = [(each, weight) for each, weight in zip(posteriors, weights) if each.rounds and each.is_rough(weight)]
        if not rough:
            return weights
        for each, weight in rough:
            each.refine(weight)
