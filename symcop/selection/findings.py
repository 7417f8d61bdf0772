"""What the weights, the ranking and the tests say about the models, in plain sentences."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from ..data.sample import Sample
from ..gof.structure import run_structure_test
from .entry import CRITERIA, Entry
from .fits import Fits
from .leads import is_clearly_better
from .weighing import heaviest

DECISIVE_WEIGHT = 0.9
"""From this weight on, the data are said to single a model out."""

MOST_OF_THE_WEIGHT = 0.5
"""From this weight on, a model outweighs all the others together."""

SLIGHT_WEIGHT = 0.05
"""Below this weight a model hardly matters."""

HALF_A_PERCENT = 0.005
"""A weight that is this near to 0 or 1 would be rounded to it."""

STRUCTURE_ROWS = 3000
STRUCTURE_COLUMNS = 6
STRUCTURE_RESAMPLES = 199
"""The tests of structure only explain a rejection, so they get no more than these, and little time."""

_UNSURE = "The data do not single out one model, so answers are safest from the weighted average of all."

_BLENDED = "Answers are safest from the weighted average, which blends the models."
"""Above two columns, a model that is clearly worse by itself can still earn a share of the weight."""

_MEANINGS = {
    "exchangeability": (
        "The dependence changes when two columns are swapped (it is not exchangeable, p = {:.3g}), so no Archimedean "
        "family can fit."
    ),
    "radial-symmetry": (
        "High values depend on each other differently from low ones (they are not radially symmetric, p = {:.3g}), so "
        "no Gaussian, t or Frank copula can fit."
    ),
    "extreme-value": (
        "The dependence is not of the kind that maxima have (it is not max-stable, p = {:.3g}), so no extreme-value "
        "family, such as Gumbel's, can fit."
    ),
}
"""What a rejection by each test of structure means."""

_NO_REASON = (
    "No whole class of families is ruled out: the data pass the tests of exchangeability, radial symmetry and "
    "extreme-value dependence."
)


def _percent(weight: float) -> str:
    """It is never rounded to all or nothing, which no data show."""
    if weight >= 1 - HALF_A_PERCENT:
        return "over 99%"
    return "under 1%" if weight < HALF_A_PERCENT else f"{weight:.0%}"


def _equals_of(fits: Fits, name: str) -> list[str]:
    """Different copulas, as simple as this one, that ties or censoring leave the data unable to tell from it."""
    if fits.sample.batch.intervals is None:
        return []
    twins = [other for other, simplest in fits.twins.items() if simplest == name]
    return [twin for twin in twins if fits.fitted[twin].fit.n_params == fits.fitted[name].fit.n_params]


def _rejected_independence(weights: Mapping[str, float], rejected: Collection[str]) -> list[str]:
    """What it means, and what to do, if independence has the most weight of any model but fails its test."""
    weight = weights["independence"]
    opening = (
        f"The recommended model is independence, with {_percent(weight)} of the weight among {len(weights)} models, "
        "but the tests reject it: there is evidence that the columns are related."
    )
    unrejected = {name: weights[name] for name in weights if name not in rejected}
    if weight < MOST_OF_THE_WEIGHT:
        sentences = [
            opening,
            f"It has the most weight only because the other {_percent(1 - weight)} is split among the models with "
            "dependence.",
            "So do not treat the columns as independent. Take answers from the weighted average of all the models, as "
            "symcop model and fit_joint do by default.",
        ]
    else:
        sentences = [
            opening,
            "The dependence may be weak, or of a kind that none of these models has, or the rejection may be chance.",
            "The weighted average is mostly independence too, so check how far your answer moves under a model with "
            "dependence.",
        ]
    if unrejected:
        rival = heaviest(unrejected)
        sentences.append(
            f"If you need one family with dependence, take {rival}, which has {_percent(weights[rival])} of the weight."
        )
    return sentences


def recommendation(fits: Fits, weights: Mapping[str, float], rejected: Collection[str]) -> list[str]:
    """Which of two or more models to name, and how sure that is. `rejected` names those that failed their tests."""
    first, second, *_ = sorted(weights, key=lambda name: -weights[name])
    if first == "independence" and first in rejected:
        return _rejected_independence(weights, rejected)
    opening = f"The recommended model is {first}"
    equals = _equals_of(fits, first)
    if len(equals) > 1:
        return [
            f"{opening}, but {len(equals)} other families fit these tied values exactly as well, and their weight is "
            "counted with it.",
            _UNSURE,
        ]
    opening += f", with {_percent(weights[first])} of the weight among {len(weights)} models"
    if weights[first] >= DECISIVE_WEIGHT:
        return [f"{opening}."]
    if first == "independence":
        rest = f"the models with some dependence share the other {_percent(1 - weights[first])}"
    else:
        rest = f"{second} has {_percent(weights[second])}"
    return [f"{opening}; {rest}.", _UNSURE if fits.sample.dim == 2 else _BLENDED]


def _parameter_count(entry: Entry) -> str:
    count = entry.fit.n_params
    if count == 0:
        return "no parameters"
    return "1 parameter" if count == 1 else f"{count} parameters"


def _ranks_first(best: Entry, criterion: str, rival: str, is_clear: bool) -> str:
    clearly = "and is clearly" if is_clear else "but is not clearly"
    first = f"By {CRITERIA[criterion]}, {best.name} ranks first, with {_parameter_count(best)}"
    return f"{first}, {clearly} better than {rival}."


def _against_the_others(fits: Fits, scored: Sequence[Entry], weight: float, criterion: str) -> list[str]:
    """For a ranking whose first model is also the recommended one, and has this `weight`."""
    best, *others = scored
    is_clear = is_clearly_better(fits, best, others[0])
    sentences = [_ranks_first(best, criterion, rival=f"the next, {others[0].name}", is_clear=is_clear)]
    if weight >= DECISIVE_WEIGHT and not is_clear:
        sentences.append(
            "Its weight is still high, since the weights ask for less proof, and favour simple and common families."
        )
    simpler = [entry for entry in others if entry.fit.n_params < best.fit.n_params]
    if len(simpler) > 1 and all(is_clearly_better(fits, best, entry, quickly=True) for entry in simpler):
        sentences.append("Every model with fewer parameters is clearly worse.")
    return sentences


def ranking_sentences(fits: Fits, entries: Sequence[Entry], weights: Mapping[str, float], criterion: str) -> list[str]:
    """How the first model by the criterion compares with the recommended one, or if it is that one, with the next."""
    scored = [entry for entry in entries if entry.score(criterion) < np.inf]
    if len(scored) < 2:
        return []
    best = scored[0]
    weight = weights[best.name]
    recommended = next(entry for entry in entries if entry.name == heaviest(weights))
    if best is recommended:
        sentences = _against_the_others(fits, scored, weight, criterion)
    else:
        is_clear = is_clearly_better(fits, best, recommended)
        sentences = [_ranks_first(best, criterion, rival=recommended.name, is_clear=is_clear)]
        if weight < SLIGHT_WEIGHT:
            sentences.append(f"As {best.name} has {_percent(weight)} of the weight, take no answer from it alone.")

    best_held_out = max(entries, key=lambda entry: np.nan_to_num(entry.held_out, nan=-np.inf))
    if best_held_out.held_out > best.held_out:
        sentences.append(f"On rows that were held out of the fit, {best_held_out.name} scores higher.")
    return sentences


def reasons_for_rejection(sample: Sample, seed: int, alpha: float) -> list[str]:
    """Which whole classes of family the data rule out."""
    least_pvalue = 1 / (STRUCTURE_RESAMPLES + 1)
    if alpha < least_pvalue:
        return []
    step = math.ceil(sample.n / STRUCTURE_ROWS)
    part = sample.rows(np.arange(0, sample.n, step)).select(range(min(sample.dim, STRUCTURE_COLUMNS)))
    reasons = []
    for test, meaning in _MEANINGS.items():
        pvalue = run_structure_test(part, test, STRUCTURE_RESAMPLES, seed).pvalue
        if pvalue <= alpha:
            reasons.append(meaning.format(pvalue))
    if sample.dim > STRUCTURE_COLUMNS and not reasons:
        return [f"{_NO_REASON} Only the first {STRUCTURE_COLUMNS} columns were tested for these."]
    return reasons or [_NO_REASON]
