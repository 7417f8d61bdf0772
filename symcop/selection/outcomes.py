"""What the goodness-of-fit tests of a ranking say, in words."""

from __future__ import annotations

from collections.abc import Sequence

from ..support.text import listed
from .entry import Entry

NOT_TESTED = "not tested"
TOO_FEW_RESAMPLES = "too few resamples"
REJECTED = "rejected"
NOT_REJECTED = "not rejected"

FEWEST_ADVISED_RESAMPLES = 99
STEPS_BELOW_THE_LEVEL = 5
"""The number of resamples that is advised allows at least this many different p-values that reject."""

_RANKS_HIGH_BUT_REJECTED = (
    "A model can rank high and still be rejected: the ranking and the weights compare the models with each other, "
    "while a test asks whether one could have produced these data."
)


def outcome_of(entry: Entry, alpha: float) -> str:
    if not entry.tests:
        return NOT_TESTED
    if entry.least_pvalue > alpha:
        return TOO_FEW_RESAMPLES
    return REJECTED if entry.pvalue <= alpha else NOT_REJECTED


def _all_rejected(names: Sequence[str], level: str, dim: int) -> list[str]:
    if len(names) == 1:
        sentences = [f"The tests reject {names[0]} at {level}: it is at most an approximation."]
    else:
        sentences = [f"Every family tested is rejected at {level}: each is at most an approximation."]
    if dim == 2:
        sentences.append("So the true chance of two extremes together may lie outside the range given for it.")
    return sentences


def outcomes_paragraph(entries: Sequence[Entry], alpha: float, is_leader_rejected: bool) -> str:
    """Which models were rejected at the level `alpha`, which were not, and what that means."""

    def names_with(outcome: str) -> list[str]:
        return [entry.name for entry in entries if outcome_of(entry, alpha) == outcome]

    passed = names_with(NOT_REJECTED)
    rejected = names_with(REJECTED)
    undecided = names_with(TOO_FEW_RESAMPLES)
    level = f"the {100 * alpha:g}% level"

    sentences = []
    if passed:
        sentences.append(f"Not rejected at {level}: {listed(passed)}.")
    if rejected and (passed or undecided):
        sentences.append(f"Rejected: {listed(rejected)}.")
    elif rejected:
        sentences += _all_rejected(rejected, level, entries[0].fit.copula.dim)
    if undecided:
        enough = max(FEWEST_ADVISED_RESAMPLES, round(STEPS_BELOW_THE_LEVEL / alpha) - 1)
        sentences.append(
            f"The resamples were too few to reject anything at {level}, so the tests say nothing of "
            f"{listed(undecided)}; use {enough:,} or more."
        )
    if is_leader_rejected:
        sentences.append(_RANKS_HIGH_BUT_REJECTED)
    if passed:
        sentences.append("A family that is not rejected may still be wrong.")
    return " ".join(sentences) or "No test was run."
