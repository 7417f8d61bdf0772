"""What the weights, the ranking and the tests say about the models, in plain sentences."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ..data.sample import Sample
from ..gof.structure import run_structure_test
from .entry import CRITERIA, Entry
from .fits import Fits
from .leads import is_clearly_better
from .weighing import heaviest

DECISIVE = 0.9
"""The weight from which the data are said to single a model out."""

SLIGHT = 0.05
"""The weight below which a model hardly matters."""

ROUNDS_TO_NOTHING = 0.005

MOST_ROWS = 3000
MOST_COLUMNS = 6
RESAMPLES = 199
"""For the tests of structure. They only explain a rejection, so they get little time."""

_UNSURE = "The data do not single out one model, so answers are safest from the weighted average of all."

_BLENDED = "Answers are safest from the weighted average, which blends them."
"""Above two columns, a model that is clearly worse by itself can still earn a share of the weight."""

_MEANINGS = {
    "exchangeability": "are not exchangeable (p = {:.3g}), so no Archimedean family can fit",
    "radial-symmetry": "are not radially symmetric (p = {:.3g}), so no Gaussian, t or Frank copula can fit",
    "extreme-value": "are not max-stable (p = {:.3g}), so no extreme-value family, such as Gumbel's, can fit",
}


def percent(weight: float) -> str:
    """Never rounded to all or nothing, which no data show."""
    if weight >= 1 - ROUNDS_TO_NOTHING:
        return "over 99%"
    return "under 1%" if weight < ROUNDS_TO_NOTHING else f"{weight:.0%}"


def _equals_of(fits: Fits, name: str) -> list[str]:
    """Different copulas, as simple as this one, that ties or censoring leave the data unable to tell from it."""
    if fits.sample.batch.intervals is None:
        return []
    size = fits.fitted[name].fit.n_params
    return [other for other, twin in fits.twins.items() if twin == name and fits.fitted[other].fit.n_params == size]


def recommendation(fits: Fits, weights: Mapping[str, float]) -> list[str]:
    """Among two models or more."""
    first, second, *_ = sorted(weights, key=lambda name: -weights[name])
    head = f"The recommended model is {first}, with {percent(weights[first])} of the weight among {len(weights)} models"
    if len(equals := _equals_of(fits, first)) > 1:
        return [
            f"The recommended model is {first}, but {len(equals)} other families fit these tied values exactly as "
            "well, and their weight is counted with it.",
            _UNSURE,
        ]
    if weights[first] >= DECISIVE:
        return [f"{head}."]
    rest = f"{second} has {percent(weights[second])}"
    if first == "independence":
        rest = f"the models with some dependence share the other {percent(1 - weights[first])}"
    return [f"{head}; {rest}.", _UNSURE if fits.sample.dim == 2 else _BLENDED]


def _parameter_count(entry: Entry) -> str:
    count = entry.fit.n_params
    return "1 parameter" if count == 1 else f"{count or 'no'} parameters"


def _against(best: Entry, is_clear: bool, rival_words: str, criterion: str) -> str:
    clearly = "and is clearly" if is_clear else "but is not clearly"
    first = f"By {CRITERIA[criterion]}, {best.name} ranks first, with {_parameter_count(best)}"
    return f"{first}, {clearly} better than {rival_words}."


def _beats_every_simpler(fits: Fits, best: Entry, others: Sequence[Entry]) -> bool:
    simpler = [entry for entry in others if entry.fit.n_params < best.fit.n_params]
    return len(simpler) > 1 and all(is_clearly_better(fits, best, entry, quickly=True) for entry in simpler)


def ranking_sentences(fits: Fits, entries: Sequence[Entry], weights: Mapping[str, float], criterion: str) -> list[str]:
    """How the first by the criterion stands against the recommended model, or else against the next."""
    scored = [entry for entry in entries if entry.score(criterion) < np.inf]
    if len(scored) < 2:
        return []
    best, *others = scored
    recommended = next(entry for entry in entries if entry.name == heaviest(weights))
    if best is recommended:
        is_clear = is_clearly_better(fits, best, others[0])
        sentences = [_against(best, is_clear, f"the next, {others[0].name}", criterion)]
        if weights[best.name] >= DECISIVE and not is_clear:
            sentences.append("That comparison asks for more proof than the weights do, and favours no family.")
        if _beats_every_simpler(fits, best, others):
            sentences.append("Every model with fewer parameters is clearly worse.")
    else:
        sentences = [_against(best, is_clearly_better(fits, best, recommended), recommended.name, criterion)]
        if weights[best.name] < SLIGHT:
            sentences.append(f"It has {percent(weights[best.name])} of the weight, so take no answer from it alone.")
    validated = max(entries, key=lambda entry: np.nan_to_num(entry.held_out, nan=-np.inf))
    if validated.held_out > best.held_out:
        sentences.append(f"On held-out rows, {validated.name} scores higher.")
    return sentences


def reasons_for_rejection(sample: Sample, seed: int, alpha: float) -> list[str]:
    """Which whole classes of family the data rule out."""
    if alpha < 1 / (RESAMPLES + 1):
        return []
    step = math.ceil(sample.n / MOST_ROWS)
    sample = sample.rows(np.arange(0, sample.n, step)).select(range(min(sample.dim, MOST_COLUMNS)))
    pvalues = {name: run_structure_test(sample, name, RESAMPLES, seed).pvalue for name in _MEANINGS}
    found = [f"The data {_MEANINGS[name].format(p)}." for name, p in pvalues.items() if p <= alpha]
    return found or ["Tests of exchangeability, radial symmetry and max-stability find no reason for the rejections."]
