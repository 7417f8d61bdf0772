"""The continuous laws that "auto" tries on a column, and their fits.

Each fit gets a score, the logarithm of its weight in the average: -AIC / 2, plus the log-prior of its shapes.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..margins.laws import LAWS
from ..wording import amount
from .free_tails import FreeTail, free_tails_of
from .masses import Rest
from .posterior import Posterior
from .priors import firmness_for, priors_of
from .round_amounts import without_heaps
from .solution import Solution

FOR_ANY_COLUMN = ("genextreme", "gumbel_r", "pearson3", "norm")
FOR_POSITIVE = ("lognorm", "gamma", "weibull_min", "fisk", "genpareto", "log-pearson3")
FOR_TWO_TAILS = ("t", "logistic", "johnsonsu", "gumbel_l")
"""The laws that are tried on every column, on positive ones, and on those that show no lower end."""

BONUS_FOR_PEAKS = {"genpareto": 0.0, "weibull_min": -2.0, "gamma": -2.0}
"""The laws for peaks over a threshold, with what is added to the score of each. Theory favours the Pareto law."""

WITH_A_TAIL_SHAPE = ("genextreme", "genpareto", "log-pearson3", "t")
"""The laws whose fits get `Solution.has_tail_shape`."""

SHAPE_REBATE = 0.9
"""It is taken off the charge of 1 for a parameter, since a shape with a prior is not wholly free."""

FAR_FROM_ZERO = 0.5
"""A column whose least value is over this share of its median shows no sign of ending at 0."""

WITH_FREE_TAILS = "+pareto"
"""It ends the label of a law that was fitted with free tails."""


@dataclass(frozen=True)
class Candidate:
    """A law by its name. A positive one starts at `origin`. The `bonus` is added to its score."""

    name: str
    origin: float = 0.0
    bonus: float = 0.0

    @property
    def label(self) -> str:
        return f"{self.name} from {amount(self.origin)}" if self.origin else self.name


def usual_candidates(rest: Rest) -> list[Candidate]:
    """The laws that suit the range of the values."""
    values = rest.column.values
    candidates = [Candidate(name) for name in FOR_ANY_COLUMN]
    if rest.low >= 0:
        candidates += [Candidate(name) for name in FOR_POSITIVE]
    if rest.floor_weight and rest.low != 0:
        candidates += [Candidate(name, origin=rest.low) for name in FOR_POSITIVE]
    if rest.low < 0 or values[0] > FAR_FROM_ZERO * np.median(values):
        candidates += [Candidate(name) for name in FOR_TWO_TAILS]
    return candidates


def candidates_for_peaks(threshold: float) -> list[Candidate]:
    return [Candidate(name, threshold, bonus) for name, bonus in BONUS_FOR_PEAKS.items()]


class CandidateFitter:
    """Fits candidates to the same rows, so that their scores can be compared."""

    def __init__(self, rest: Rest):
        self.rest = replace(rest, column=without_heaps(rest.column))
        # A candidate's first fit is the start of its second, which has free tails.
        self._first_estimates: dict[Candidate, np.ndarray] = {}

    @cached_property
    def _free_tails(self) -> list[FreeTail]:
        return free_tails_of(self.rest)

    def _fit(self, candidate: Candidate, tails: Sequence[FreeTail]) -> Solution:
        """The candidate's law for the body, and these `tails` beyond it."""
        law = LAWS[candidate.name]
        rows = self.rest.rows_for_law(*law.range_from(candidate.origin))
        column = rows.column
        for tail in tails:
            column = tail.censored(column)
        posterior = Posterior(
            law,
            column.measured_from(candidate.origin),
            firmness=firmness_for(self.rest.column.n),
            start=self._first_estimates.get(candidate),
        )
        self._first_estimates.setdefault(candidate, posterior.best)

        body = Solution.of(posterior, candidate.origin)
        more_score = candidate.bonus + SHAPE_REBATE * len(priors_of(law)) + rows.more_loglik - rows.more_params
        solution = replace(
            body,
            choice=candidate.label + WITH_FREE_TAILS if tails else candidate.label,
            loglik=body.loglik + rows.more_loglik,
            score=body.score + more_score,
            has_tail_shape=law.name in WITH_A_TAIL_SHAPE,
        )
        for tail in tails:
            solution = tail.added_to(solution)
        return solution

    def _fit_each(self, candidates: Sequence[Candidate], tails: Sequence[FreeTail]) -> list[Solution]:
        solutions = []
        for candidate in candidates:
            with suppress(ValueError):  # the law gives some row no probability
                solutions.append(self._fit(candidate, tails))
        return solutions

    def fit(self, candidates: Sequence[Candidate]) -> list[Solution]:
        """The fits of those candidates that give every row a probability."""
        return self._fit_each(candidates, tails=())

    def fit_with_free_tails(self, candidates: Sequence[Candidate]) -> list[Solution]:
        """As `fit`. There are none if the record is too short for free tails, or has no open end."""
        return self._fit_each(candidates, self._free_tails) if self._free_tails else []
