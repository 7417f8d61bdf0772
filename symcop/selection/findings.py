"""What the weights, the ranking and the tests say about the models, in plain sentences."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..data.sample import Sample
from ..gof.structure import run_structure_test
from .entry import CRITERIA, Entry
from .fits import Fits
from .leads import is_clearly_better

DECISIVE = 0.9
"""The weight from which the data are said to single a model out."""

MOST_ROWS, MOST_COLUMNS, RESAMPLES = 3000, 6, 199
"""For the tests of structure."""

_MEANINGS = {
    "exchangeability": "are not exchangeable (p = {:.3g}), so no Archimedean family can fit",
    "radial-symmetry": "are not radially symmetric (p = {:.3g}), so no Gaussian, t or Frank copula can fit",
    "extreme-value": "are not max-stable (p = {:.3g}), so no extreme-value family, such as Gumbel's, can fit",
}


def percent(weight: float) -> str:
    """Never rounded to all or nothing, which no data show."""
    return "over 99%" if weight >= 0.995 else "under 1%" if weight < 0.005 else f"{weight:.0%}"


def recommendation(weights: Mapping[str, float]) -> list[str]:
    """Among two models or more."""
    first, second, *_ = sorted(weights, key=lambda name: -weights[name])
    head = f"The recommended model is {first}, with {percent(weights[first])} of the weight among {len(weights)} models"
    if weights[first] >= DECISIVE:
        return [f"{head}."]
    rest = f"{second} has {percent(weights[second])}"
    if first == "independence":
        rest = f"the models with some dependence share the other {percent(1 - weights[first])}"
    return [
        f"{head}; {rest}.",
        "The data do not single out one model, so answers are safest from the weighted average of all.",
    ]


def _counted(entry: Entry) -> str:
    return f"{entry.fit.n_params or 'no'} parameter{'' if entry.fit.n_params == 1 else 's'}"


def ranking_sentences(fits: Fits, entries: Sequence[Entry], recommended: Entry, criterion: str) -> list[str]:
    """How the first by the criterion stands against the recommended model, or else against the next."""
    best, *others = [entry for entry in entries if entry.score(criterion) < np.inf] or entries[:1]
    if not others:
        return []
    rival = others[0] if best is recommended else recommended
    clearly = "and is clearly" if is_clearly_better(fits, best, rival) else "but is not clearly"
    against = f"the next, {rival.name}" if best is recommended else rival.name
    sentences = [
        f"By {CRITERIA[criterion]}, {best.name} ranks first, with {_counted(best)}, {clearly} better than {against}."
    ]
    simpler = [entry for entry in others if entry.fit.n_params < best.fit.n_params]
    if best is recommended and simpler and all(is_clearly_better(fits, best, entry, quickly=True) for entry in simpler):
        sentences.append("Every model with fewer parameters is clearly worse.")
    validated = max(entries, key=lambda entry: np.nan_to_num(entry.held_out, nan=-np.inf))
    if validated.held_out > best.held_out:
        sentences.append(f"On held-out rows, {validated.name} scores higher.")
    return sentences


def reasons_for_rejection(sample: Sample, seed: int, alpha: float) -> list[str]:
    """Which whole classes of family the data rule out."""
    if alpha < 1 / (RESAMPLES + 1):
        return []
    step = -(-sample.n // MOST_ROWS)
    sample = sample.rows(np.arange(0, sample.n, step)).select(range(min(sample.dim, MOST_COLUMNS)))
    pvalues = {name: run_structure_test(sample, name, RESAMPLES, seed).pvalue for name in _MEANINGS}
    found = [f"The data {_MEANINGS[name].format(p)}." for name, p in pvalues.items() if p <= alpha]
    return found or ["Tests of exchangeability, radial symmetry and max-stability find no reason for the rejections."]
