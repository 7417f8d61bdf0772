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
"""Of the t law of that distance."""

UNLIKE_ANY = 0.2
"""The prior probability that a corner is like that of none of the models."""

MISSED = 0.1
"""The models are said to miss a corner if the record leaves them less credence there than this."""

COUNTED_ROWS = (4, 6, 9, 14, 20)
"""The record is counted in tails of these many rows, or in the outermost `RARE` if that has more."""

WIDEST_TAIL = 0.2
"""A larger share of a column is no tail."""

_FADINGS = np.array([0, 0, 0, 0.25, 0.5, 0.75, 1])
"""Further out, the chance falls as some power of the tail's share, each of these as likely as the others.

The power is 1 for unrelated columns, and 0 for all that have tail dependence.
"""

_LOG_ODDS = np.linspace(-10, 8, 451)

CHANCES = expit(_LOG_ODDS)
"""The values that are weighed: from 1 in 20,000 to 99.97%, in steps of a fifth of `MISFIT`."""

_ANY_CHANCE = np.log(softmax((log_expit(_LOG_ODDS) + log_expit(-_LOG_ODDS)) / 2))
"""The logs of Jeffreys's prior."""


class Miss(NamedTuple):
    """A count in the record, and the chance that the models give each of its rows."""

    seen: CornerCount
    modelled: float


def _near(chances: np.ndarray) -> np.ndarray:
    """The log-probability of each of `CHANCES`, in a row for each member."""
    centres = logit(chances.clip(CHANCES[0], CHANCES[-1]))
    misfits = (_LOG_ODDS - centres[:, None]) / MISFIT
    logs = -(MISFIT_DF + 1) / 2 * np.log1p(misfits**2 / MISFIT_DF)
    return logs - logsumexp(logs, axis=1, keepdims=True)


def _count_logs(count: CornerCount) -> np.ndarray:
    """Its log-likelihood at each of `CHANCES`."""
    return count.both * log_expit(_LOG_ODDS) + (count.first - count.both) * log_expit(-_LOG_ODDS)


def _further_out(beliefs: np.ndarray, share: float) -> np.ndarray:
    """From beliefs about the outermost `share` to those about the outermost `RARE`."""
    chances = CHANCES * min(RARE / share, 1.0) ** _FADINGS[:, None]
    places = np.searchsorted(CHANCES, chances).clip(max=len(CHANCES) - 1)
    return np.bincount(places.ravel(), np.tile(beliefs, len(_FADINGS)), len(CHANCES)) / len(_FADINGS)


def _tail_counts(rows: Sample, effective: float, corner: Corner) -> list[CornerCount]:
    """Censoring hides which rows are the outermost."""
    if rows.sides is not None:
        return []
    shares = sorted({max(size / effective, RARE) for size in COUNTED_ROWS})
    counts = [corner_count(rows, corner, share) for share in shares]
    return [count for count in counts if max(count.shares) <= WIDEST_TAIL]


class CornerBelief:
    """`chance` is the models' own, and `beliefs` says how likely each of `CHANCES` is.

    `miss` is the count that speaks most against the models, if the corner is very likely like none of theirs.
    """

    def __init__(self, members: Sequence[Members], two: Sample, corner: Corner, record: CornerCount | None):
        """`record` is the count in the outermost `RARE` itself, where there are enough rows for one."""
        rows = representative(two)
        counts = _tail_counts(rows, effective_rows(two), corner)
        shares = np.array([(RARE, RARE), *(count.shares for count in counts)])
        rare, *counted = (corner_chances_at(members, np.array([corner] * len(shares)), shares) / shares[:, 0]).T
        weights = weights_of(members)
        self.chance = float(weights @ rare)

        # The record does not weigh the members again, since their weights have seen its rows.
        beliefs = [weights @ softmax(_near(rare) + (_count_logs(record) if record else 0.0), axis=1)]
        log_odds = [np.log(1 - UNLIKE_ANY)]
        power = min(effective_rows(two) / rows.n, 1.0)
        for count, chances in zip(counts, counted):
            logs = power * _count_logs(count)
            by_models = logsumexp(_near(chances) + logs, b=weights[:, None])
            log_odds.append(np.log(UNLIKE_ANY / len(counts)) + logsumexp(_ANY_CHANCE + logs) - by_models)
            beliefs.append(_further_out(softmax(_ANY_CHANCE + logs), count.shares[1]))
        credences = softmax(log_odds)
        self.beliefs = credences @ beliefs

        self.miss = None
        if credences[0] < MISSED:
            worst = int(credences[1:].argmax())
            self.miss = Miss(counts[worst], float(weights @ counted[worst]))
