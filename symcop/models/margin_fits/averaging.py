"""The margin that "auto" gives a continuous column: the average of the candidate laws, weighted by their scores.

Two readings of the column change the range of that average: as peaks over a threshold, and as shares of a whole.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...support.text import listed
from ..margins.averaged import Averaged
from ..margins.base import Margin
from ..margins.parametric import USUAL_NAMES
from ..margins.pieces import Spliced, kept_between
from ..margins.stored import as_scipy
from .candidates import WITH_FREE_TAILS, Candidate, CandidateFitter, candidates_for_peaks, usual_candidates
from .free_tails import ROWS_FOR_FREE_TAILS
from .masses import Rest
from .peaks import MAY_BE_PEAKS, may_be_peaks, peaks_note, threshold_under
from .priors import firmness_for
from .solution import Solution, best_of, weights_of

LEAD_OF_PEAKS_IF_LONG = -1.0
LEAD_OF_PEAKS_IF_SHORT = 0.7
"""A column is taken as peaks if the Pareto law leads every other by so much in score. A short record must show more,
because short records of maxima often give that law a small lead by chance."""

ROWS_FOR_FREE_TAILS_OF_PEAKS = 3 * ROWS_FOR_FREE_TAILS
"""A Pareto law is a free tail already, so a second one is tried only where the rows could tell the two apart."""

CLOSE_SCORE = 1.0
"""Two units of AIC, within which two laws are usually taken to fit equally well."""

LEAST_WEIGHT = 0.002
"""A law with less weight hardly moves the average, and is left out of it."""

MOST_NAMED = 3
LEAST_NAMED = 0.01
"""The name of an average mentions so many laws, and none with less than this weight."""

TAKEN_AS_SHARES = 'is taken as a proportion, which cannot exceed 1. If it can, name a law such as "gev".'


def _has_free_tails(solution: Solution) -> bool:
    return solution.choice.endswith(WITH_FREE_TAILS)


def _top_score(solutions: Sequence[Solution]) -> float:
    return max((solution.score for solution in solutions), default=-np.inf)


def _in_words(label: str) -> str:
    """Such as "Weibull from 10", for "weibull_min from 10"."""
    law, space, origin = label.partition(" ")
    return USUAL_NAMES.get(law, law) + space + origin


def _laws_in_words(solutions: Sequence[Solution], weights: np.ndarray) -> str:
    """The laws of most weight. A law's fits with and without free tails count together."""
    shares: dict[str, float] = {}
    for solution, weight in zip(solutions, weights):
        law = solution.choice.removesuffix(WITH_FREE_TAILS)
        shares[law] = shares.get(law, 0.0) + weight
    laws = sorted(shares, key=shares.__getitem__, reverse=True)
    if len(laws) == 1:
        return _in_words(laws[0])
    named = [law for law in laws[:MOST_NAMED] if shares[law] >= LEAST_NAMED]
    parts = [f"{_in_words(law)} ({shares[law]:.0%})" for law in named]
    if len(laws) > len(named):
        parts.append("others")
    return f"the average of {listed(parts)}"


def _free_tails_in_words(margin: Margin) -> str:
    """Which ends of this margin have a free tail. A margin with two is spliced twice."""
    assert isinstance(margin, Spliced)
    if isinstance(margin.body, Spliced):
        return "each tail"
    return "the upper tail" if margin.upper else "the lower tail"


def _name(solutions: Sequence[Solution], weights: np.ndarray) -> str:
    laws = _laws_in_words(solutions, weights)
    share_with_tails = weights[[_has_free_tails(solution) for solution in solutions]].sum()
    if share_with_tails < LEAST_NAMED:
        return laws
    tails = _free_tails_in_words(next(filter(_has_free_tails, solutions)).margin)
    return f"{laws}, with {tails} taken {share_with_tails:.0%} from a separate Pareto fit to its most extreme values"


def _average_margin(solutions: Sequence[Solution], low: float, high: float) -> Margin:
    kept = [solution for solution, weight in zip(solutions, weights_of(solutions)) if weight >= LEAST_WEIGHT]
    if len(kept) == 1:
        return kept_between(as_scipy(kept[0].margin), low, high)
    weights = weights_of(kept)
    parts = [kept_between(solution.margin, low, high) for solution in kept]
    return Averaged.of(_name(kept, weights), parts, weights, low, high)


def _average(solutions: Sequence[Solution], rest: Rest) -> Solution:
    """Its margin is the average of the solutions, and each of its draws comes from one of them."""
    if not solutions:
        raise ValueError("no law gives every value a probability")
    best = best_of(solutions).kept_between(rest.low, rest.high)
    return replace(best, margin=_average_margin(solutions, rest.low, rest.high))


def _average_under_one(solutions: list[Solution], fitter: CandidateFitter) -> Solution:
    """Values under 1 may be shares, or small measurements. They are taken as shares if the beta law fits as well."""
    rest = fitter.rest
    beta = fitter.fit([Candidate("beta")])
    everything = solutions + beta
    average = _average(everything, rest)

    allowance = CLOSE_SCORE if rest.column.n >= ROWS_FOR_FREE_TAILS else 0.0
    whole_laws = [solution for solution in solutions if not _has_free_tails(solution)]
    is_capped_already = rest.high <= 1
    if is_capped_already or _top_score(beta) < _top_score(whole_laws) - allowance:
        return average

    weight_of_beta = weights_of(everything)[-1]
    if weight_of_beta > 0.5:  # otherwise the draws allow for either reading
        average = average.kept_between(rest.low, 1.0)
    return replace(average, margin=_average_margin(everything, rest.low, 1.0)).with_notes(TAKEN_AS_SHARES)


def average_over_threshold(rest: Rest, threshold: float) -> Solution:
    """The average of the laws for peaks, which all start at the threshold."""
    fitter = CandidateFitter(replace(rest, low=threshold))
    candidates = candidates_for_peaks(threshold)
    solutions = fitter.fit(candidates)
    if rest.column.n >= ROWS_FOR_FREE_TAILS_OF_PEAKS:
        solutions += fitter.fit_with_free_tails(candidates)
    return _average(solutions, fitter.rest)


def _lead_needed_by_peaks(rows: float) -> float:
    return float(np.interp(firmness_for(rows), [0, 1], [LEAD_OF_PEAKS_IF_LONG, LEAD_OF_PEAKS_IF_SHORT]))


def average_of_laws(rest: Rest) -> Solution:
    """The average of the laws that suit these rows. It raises ValueError if none gives them all a probability."""
    fitter = CandidateFitter(rest)
    candidates = usual_candidates(rest)
    solutions = fitter.fit(candidates)
    notes = []
    if may_be_peaks(rest):
        threshold = threshold_under(rest.column)
        # The threshold is one more parameter, which costs 1.
        pareto = fitter.fit([Candidate("genpareto", threshold, bonus=-1.0)])
        lead = _top_score(pareto) - _top_score(solutions)
        if lead >= _lead_needed_by_peaks(rest.column.n):
            return average_over_threshold(rest, threshold).with_notes(peaks_note(rest.column))
        if lead > 0:
            notes.append(MAY_BE_PEAKS)
        solutions += pareto
    solutions += fitter.fit_with_free_tails(candidates)

    has_cap_over_one = 1 < rest.high < np.inf
    may_be_shares = rest.low >= 0 and rest.column.values[-1] < 1 and not has_cap_over_one
    average = _average_under_one(solutions, fitter) if may_be_shares else _average(solutions, rest)
    return average.with_notes(*notes)
