"""How likely each value is of the chance that one column is extreme when the other is.

The members of an average show the doubt about the family and its parameters. But no family is exactly right, and each
is fitted mostly to ordinary rows. So the truth may lie some way from each member, and it may be like none of them. How
far to believe the latter is judged by the record's own counts, at levels where it has enough rows to count.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_expit, logit, logsumexp, softmax

from ..data.sample import Sample
from ..families.average.members import Corner, Members, corner_chances_at, weights_of
from .corners import CornerCount, corner_count
from .rows import effective_rows, representative

RARE = 0.01
"""The share of a column whose joint chances are quoted."""

MISFIT = 0.2
"""How far the truth typically lies from a member that fits well, in the log-odds of the chance."""

MISFIT_DF = 3
"""That distance follows a t law with so few degrees of freedom, since a member is now and then far off."""

UNLIKE_ANY = 0.2
"""The prior probability that a corner is like that of none of the models."""

MISSED = 0.1
"""The models are said to miss a corner if, after the counts, it is less likely than this to be like any of theirs."""

COUNTED_ROWS = (4, 6, 9, 14, 20)
"""The record is counted in tails of these many rows, or in the outermost `RARE` if that has more."""

WIDEST_TAIL = 0.2
"""A larger share of a column is no tail."""

_FADING_POWERS = np.array([0, 0, 0, 0.25, 0.5, 0.75, 1])
"""Further out, the chance falls as some power of the tail's share, each of these as likely as the others.

The power is 1 for unrelated columns, and 0 for all that have tail dependence.
"""

_LOG_ODDS = np.linspace(-10, 8, 451)

CHANCES = expit(_LOG_ODDS)
"""The values that are weighed: from 1 in 20,000 to 99.97%, in steps of a fifth of `MISFIT`."""

_JEFFREYS_LOGS = np.log(softmax((log_expit(_LOG_ODDS) + log_expit(-_LOG_ODDS)) / 2))
"""The log-probability of each of `CHANCES` for a corner that is like no model: Jeffreys's prior."""


class Miss(NamedTuple):
    """A count in the record, and the chance that the models give each of its rows."""

    seen: CornerCount
    modelled: float


def _logs_near(chances: np.ndarray) -> np.ndarray:
    """For each member (row), the log-probability that the truth is each of `CHANCES`, given the member's own chance."""
    centres = logit(chances.clip(CHANCES[0], CHANCES[-1]))
    misfits = (_LOG_ODDS - centres[:, None]) / MISFIT
    logs = -(MISFIT_DF + 1) / 2 * np.log1p(misfits**2 / MISFIT_DF)
    return logs - logsumexp(logs, axis=1, keepdims=True)


def _count_logs(count: CornerCount) -> np.ndarray:
    """The binomial log-likelihood of the count at each of `CHANCES`."""
    return count.both * log_expit(_LOG_ODDS) + (count.first - count.both) * log_expit(-_LOG_ODDS)


def _further_out(beliefs: np.ndarray, share: float) -> np.ndarray:
    """From beliefs about the outermost `share` to those about the outermost `RARE`."""
    chances = CHANCES * min(RARE / share, 1.0) ** _FADING_POWERS[:, None]
    places = np.searchsorted(CHANCES, chances).clip(max=len(CHANCES) - 1)
    sums = np.bincount(places.ravel(), weights=np.tile(beliefs, len(_FADING_POWERS)), minlength=len(CHANCES))
    return sums / len(_FADING_POWERS)


def _tail_counts(rows: Sample, effective: float, corner: Corner) -> list[CornerCount]:
    """The counts in tails of several sizes. `effective` is the number of equal rows that the record is worth."""
    if rows.sides is not None:  # censoring hides which rows are the outermost
        return []
    shares = sorted({max(size / effective, RARE) for size in COUNTED_ROWS})
    counts = [corner_count(rows, corner, share) for share in shares]
    return [count for count in counts if max(count.shares) <= WIDEST_TAIL]


class CornerBelief(NamedTuple):
    """About the chance that the second column is in its outermost `RARE` when the first is."""

    chance: float
    """The models' own figure."""
    beliefs: np.ndarray
    """The probability that the true chance is each of `CHANCES`."""
    miss: Miss | None
    """The count that speaks most against the models, if the corner is very likely like none of theirs."""


class _Hypothesis(NamedTuple):
    """One account of a corner: how likely it is, up to a common factor, and what it implies for each of `CHANCES`."""

    log_odds: float
    beliefs: np.ndarray


def _member_chances(members: Sequence[Members], corner: Corner, shares: Sequence[tuple[float, float]]) -> np.ndarray:
    """The chance that the second column is in its tail when the first is, as (pair of tail sizes, member)."""
    sizes = np.array(shares)
    joint = corner_chances_at(members, np.array([corner] * len(sizes)), sizes)
    return (joint / sizes[:, 0]).T


def corner_belief(members: Sequence[Members], two: Sample, corner: Corner, record: CornerCount | None) -> CornerBelief:
    """Weigh the hypothesis that the corner is like the models' against one for each count, that it is like that alone.

    `record` is the count in the outermost `RARE` itself, where there are enough rows for one.
    """
    rows = representative(two)
    counts = _tail_counts(rows, effective_rows(two), corner)
    at_rare, *at_counts = _member_chances(members, corner, [(RARE, RARE), *(count.shares for count in counts)])
    weights = weights_of(members)

    # The record sharpens each member's belief. It does not weigh the members again, since their weights have seen it.
    logs = _logs_near(at_rare)
    if record is not None:
        logs = logs + _count_logs(record)
    hypotheses = [_Hypothesis(np.log(1 - UNLIKE_ANY), weights @ softmax(logs, axis=1))]

    power = min(effective_rows(two) / rows.n, 1.0)  # rows that stand in for weighted ones say less than their number
    for count, chances in zip(counts, at_counts):
        count_logs = power * _count_logs(count)
        log_evidence_of_models = logsumexp(_logs_near(chances) + count_logs, b=weights[:, None])
        log_evidence_alone = logsumexp(_JEFFREYS_LOGS + count_logs)
        log_odds = np.log(UNLIKE_ANY / len(counts)) + log_evidence_alone - log_evidence_of_models
        beliefs = _further_out(softmax(_JEFFREYS_LOGS + count_logs), count.shares[1])
        hypotheses.append(_Hypothesis(log_odds, beliefs))

    probabilities = softmax([hypothesis.log_odds for hypothesis in hypotheses])
    miss = None
    if probabilities[0] < MISSED:
        worst = int(probabilities[1:].argmax())
        miss = Miss(seen=counts[worst], modelled=float(weights @ at_counts[worst]))
    beliefs = probabilities @ [hypothesis.beliefs for hypothesis in hypotheses]
    return CornerBelief(chance=float(weights @ at_rare), beliefs=beliefs, miss=miss)
