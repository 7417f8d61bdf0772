"""The laws that "auto" weighs for the continuous part of a column, and their average.

A law's weight is exp(-AIC / 2), with its prior on shapes. In a long record each law also stands with a Pareto tail
that is fitted to the extreme rows alone, so that the body, where most rows are, does not decide the tail.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...support.text import listed
from ..margins.averaged import Averaged
from ..margins.base import Margin
from ..margins.laws import LAWS
from ..margins.pieces import Spliced, kept_between
from ..wording import amount
from .column import Column
from .heaps import without_heaps
from .kinds import Rest, is_densest_at_least, rows_missing_near_zero, threshold_of
from .named import as_scipy, peaks_note
from .posterior import Posterior
from .priors import firmness_for, shapes_of
from .solution import Solution, of_posterior, weighed, weights_of
from .tails import FittedTail, last_of_body

POSITIVE = ("lognorm", "gamma", "weibull_min", "fisk", "genpareto", "log-pearson3")
SKEWED = ("genextreme", "gumbel_r", "pearson3", "norm")
TWO_SIDED = ("t", "logistic", "johnsonsu", "gumbel_l")
PEAKS = {"genpareto": 0.0, "weibull_min": -2.0, "gamma": -2.0}
"""With what each gains in score. Theory favours the Pareto law for peaks."""

WITH_A_TAIL_SHAPE = ("genextreme", "genpareto", "log-pearson3", "t")

SHAPE_REBATE = 0.9
"""Of the charge of 1 for a parameter. A shape with a prior is not wholly free."""

TAIL_REBATE = 1.0
"""Of the charge of 2 for a free tail. Where the law is right, the free tail then keeps about half the weight."""

ROWS_FOR_FREE_TAILS = 100
"""With fewer, the rows of a tail say less of its shape than the priors of the whole laws do."""

ROWS_MISSING_UNDER_PEAKS = 10
"""With fewer, the column may simply start at 0."""

LEAD_OF_PEAKS = (-1.0, 0.7)
"""In score over every other law, for a long and for a short record. By chance, few short ones of maxima have more."""

CLOSE_SCORE = 1.0
"""Two units of AIC."""

LEAST_WEIGHT = 0.002
FAR_FROM_ZERO = 0.5
"""A column whose least value is over this share of its median shows no sign of ending at 0."""

FREE_TAIL = "+pareto"

MAY_BE_PEAKS = (
    "may be peaks over a threshold, so its margin gives little chance to values under the least. "
    'For a question about low values, name a law such as "lognorm".'
)

LEAST_NAMED = 0.01
USUAL_NAMES = {
    "norm": "normal",
    "lognorm": "log-normal",
    "fisk": "log-logistic",
    "weibull_min": "Weibull",
    "genextreme": "GEV",
    "genpareto": "generalised Pareto",
    "gumbel_r": "Gumbel",
    "gumbel_l": "Gumbel for minima",
    "pearson3": "Pearson III",
    "log-pearson3": "log-Pearson III",
    "johnsonsu": "Johnson SU",
}


@dataclass(frozen=True)
class _FreeTail:
    """`fitted` is of the mirrored column, if the tail is the lower one."""

    fitted: FittedTail
    upper: bool

    @classmethod
    def of(cls, column: Column, upper: bool) -> _FreeTail:
        column = column if upper else column.mirrored()
        last = last_of_body(column)
        value, following = column.exact.values[last : last + 2]
        threshold = value + (column.step or following - value) / 2
        return cls(FittedTail.with_prior(column, float(threshold)), upper)

    @property
    def threshold(self) -> float:
        return self.fitted.threshold if self.upper else -self.fitted.threshold

    def censored(self, column: Column) -> Column:
        if self.upper:
            return column.censored_above(self.threshold)
        return column.mirrored().censored_above(self.fitted.threshold).mirrored()

    def added_to(self, body: Solution) -> Solution:
        def draw(count: int, rng: np.random.Generator) -> list[Margin]:
            pairs = zip(body.draw(count, rng), self.fitted.draws(count, rng))
            return [Spliced(margin, self.threshold, tail, self.upper) for margin, tail in pairs]

        posterior = self.fitted.posterior
        return replace(
            body,
            margin=Spliced(body.margin, self.threshold, self.fitted.best, self.upper),
            draw=draw,
            n_params=body.n_params + 2,
            loglik=body.loglik + posterior.loglik,
            score=body.score + posterior.height - 2 + TAIL_REBATE,
            has_free_tail=True,
        )


@dataclass(frozen=True)
class Candidate:
    """A positive law starts at `origin`. `gain` is added to its score."""

    name: str
    origin: float = 0.0
    gain: float = 0.0

    @property
    def label(self) -> str:
        return f"{self.name} from {amount(self.origin)}" if self.origin else self.name


class Field:
    """The candidates' fits to the same rows."""

    def __init__(self, rest: Rest):
        self.rest = replace(rest, column=without_heaps(rest.column))
        self._best: dict[Candidate, np.ndarray] = {}

    @cached_property
    def _tails(self) -> list[_FreeTail]:
        column = self.rest.column
        if column.n < ROWS_FOR_FREE_TAILS or len(column.exact) < 10:
            return []
        is_open = {True: self.rest.high == np.inf, False: self.rest.low == -np.inf}
        return [_FreeTail.of(column, upper) for upper in (True, False) if is_open[upper]]

    def _fit(self, candidate: Candidate, tails: Sequence[_FreeTail]) -> Solution:
        law = LAWS[candidate.name]
        start = candidate.origin if law.is_positive else -np.inf
        column, more_loglik, more_params = self.rest.seen_by(start, 1.0 if law.name == "beta" else np.inf)
        for tail in tails:
            column = tail.censored(column)
        firmness = firmness_for(self.rest.column.n)
        posterior = Posterior(law, column.measured_from(candidate.origin), firmness, self._best.get(candidate))
        self._best.setdefault(candidate, posterior.best)
        solution = of_posterior(posterior, candidate.origin)
        gain = candidate.gain + SHAPE_REBATE * len(shapes_of(law)) + more_loglik - more_params
        solution = replace(solution, loglik=solution.loglik + more_loglik, score=solution.score + gain)
        solution = replace(solution, has_free_tail=law.name in WITH_A_TAIL_SHAPE)
        for tail in tails:
            solution = tail.added_to(solution)
        return replace(solution, choice=candidate.label + (FREE_TAIL if tails else ""))

    def fits(self, candidates: Sequence[Candidate], free_tails: bool = False) -> list[Solution]:
        """Those that give every row a chance."""
        if free_tails and not self._tails:
            return []
        solutions = []
        for candidate in candidates:
            with suppress(ValueError):
                solutions.append(self._fit(candidate, self._tails if free_tails else ()))
        return solutions


def _usual(rest: Rest) -> Iterator[Candidate]:
    column = rest.column
    yield from map(Candidate, SKEWED)
    if rest.low >= 0:
        yield from map(Candidate, POSITIVE)
    if rest.at_ends[0] and rest.low != 0:
        yield from (Candidate(name, rest.low) for name in POSITIVE)
    if rest.low < 0 or column.values[0] > FAR_FROM_ZERO * np.median(column.values):
        yield from map(Candidate, TWO_SIDED)


def _peaks(threshold: float) -> list[Candidate]:
    return [Candidate(name, threshold, gain) for name, gain in PEAKS.items()]


def _may_be_peaks(rest: Rest) -> bool:
    column = rest.column
    is_clear_of_zero = column.values[0] < 0 or rows_missing_near_zero(column) >= ROWS_MISSING_UNDER_PEAKS
    return not rest.at_ends[0] and is_clear_of_zero and is_densest_at_least(column)


def _top_score(solutions: Sequence[Solution]) -> float:
    return max((solution.score for solution in solutions), default=-np.inf)


def _in_words(label: str) -> str:
    law, space, origin = label.partition(" ")
    return USUAL_NAMES.get(law, law) + space + origin


def _name(solutions: Sequence[Solution], weights: np.ndarray) -> str:
    shares: dict[str, float] = {}
    for solution, weight in zip(solutions, weights):
        law = solution.choice.removesuffix(FREE_TAIL)
        shares[law] = shares.get(law, 0.0) + weight
    laws = sorted(shares, key=shares.__getitem__, reverse=True)
    parts = [f"{_in_words(law)} ({shares[law]:.0%})" for law in laws[:3] if shares[law] >= LEAST_NAMED]
    if len(laws) > len(parts):
        parts.append("others")
    name = f"the average of {listed(parts)}" if len(laws) > 1 else _in_words(laws[0])
    free = weights @ [solution.choice.endswith(FREE_TAIL) for solution in solutions]
    return f"{name}, with {free:.0%} of the weight on a free Pareto tail" if free >= LEAST_NAMED else name


def _average(solutions: Sequence[Solution], low: float, high: float) -> Margin:
    weights = weights_of(solutions)
    solutions = [solution for solution, weight in zip(solutions, weights) if weight >= LEAST_WEIGHT]
    if len(solutions) == 1:
        return kept_between(as_scipy(solutions[0].margin), low, high)
    weights = weights_of(solutions)
    parts = [kept_between(solution.margin, low, high) for solution in solutions]
    return Averaged.of(_name(solutions, weights), parts, weights, low, high)


def _combined(solutions: Sequence[Solution], rest: Rest) -> Solution:
    if not solutions:
        raise ValueError("no law gives every value a probability")
    combined = weighed(solutions).changed(lambda margin: kept_between(margin, rest.low, rest.high))
    return replace(combined, margin=_average(solutions, rest.low, rest.high))


def over_threshold(rest: Rest, threshold: float) -> Solution:
    field = Field(replace(rest, low=threshold))
    candidates = _peaks(threshold)
    solutions = field.fits(candidates)
    # A Pareto law is a free tail already, so a second one is tried only where the rows could tell them apart.
    if rest.column.n >= 3 * ROWS_FOR_FREE_TAILS:
        solutions += field.fits(candidates, free_tails=True)
    return _combined(solutions, field.rest)


def average_of_laws(rest: Rest) -> Solution:
    field = Field(rest)
    candidates = list(_usual(rest))
    solutions = field.fits(candidates)
    notes = []
    if _may_be_peaks(rest):
        threshold = threshold_of(rest.column)
        # The threshold is one more parameter.
        pareto = field.fits([Candidate("genpareto", threshold, gain=-1.0)])
        lead = _top_score(pareto) - _top_score(solutions)
        if lead >= np.interp(firmness_for(rest.column.n), [0, 1], LEAD_OF_PEAKS):
            return over_threshold(rest, threshold).noted(peaks_note(rest.column))
        if lead > 0:
            notes.append(MAY_BE_PEAKS)
        solutions += pareto
    solutions += field.fits(candidates, free_tails=True)
    if rest.low < 0 or rest.column.values[-1] >= 1 or (1 < rest.high < np.inf):
        return _combined(solutions, rest).noted(*notes)
    return _within_unit(solutions, field).noted(*notes)


def _within_unit(solutions: list[Solution], field: Field) -> Solution:
    """Values under 1 may be shares, or small measurements. They are taken as shares if the beta law fits as well."""
    rest = field.rest
    beta = field.fits([Candidate("beta")])
    allowance = CLOSE_SCORE if rest.column.n >= ROWS_FOR_FREE_TAILS else 0.0
    whole = [solution for solution in solutions if not solution.choice.endswith(FREE_TAIL)]
    combined = _combined(solutions + beta, rest)
    if rest.high <= 1 or _top_score(beta) < _top_score(whole) - allowance:
        return combined
    if weights_of(solutions + beta)[-1] > 0.5:  # else the interval allows for either reading
        combined = combined.changed(lambda margin: kept_between(margin, rest.low, 1.0))
    note = 'is taken as a share, which cannot pass 1. If it can, name a law such as "gev".'
    return replace(combined, margin=_average(solutions + beta, rest.low, 1.0)).noted(note)
