"""What a ranking means, in a few plain sentences."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..data.sample import Sample
from ..gof.structure import run_structure_test
from .ranking import CRITERIA, Entry

CLEAR = 1.96
"""Vuong's statistic at the two-sided 5% level."""

MOST_ROWS = 3000
"""For the tests of structure."""

_MEANINGS = {
    "exchangeability": "are not exchangeable (p = {:.3g}), so no Archimedean family can fit",
    "radial-symmetry": "are not radially symmetric (p = {:.3g}), so no Gaussian, t or Frank copula can fit",
    "extreme-value": "are not max-stable (p = {:.3g}), so no extreme-value family, such as Gumbel's, can fit",
}


def vuong(first: Entry, second: Entry, logs: Mapping[str, np.ndarray], criterion: str) -> float:
    """How many standard errors the first leads by, after the criterion's penalty. `logs` are by row."""
    gaps = logs[first.name] - logs[second.name]
    lead = (second.score(criterion) - first.score(criterion)) / 2
    return lead / max(gaps.std() * len(gaps) ** 0.5, 1e-9) if np.isfinite(gaps).all() else np.inf


def simplest(entries: Sequence[Entry], logs: Mapping[str, np.ndarray], criterion: str) -> Entry:
    """The one with the fewest parameters that is not clearly worse than the first."""
    close = [
        entry
        for entry in entries
        if entry.score(criterion) < np.inf and vuong(entries[0], entry, logs, criterion) < CLEAR
    ]
    return min(close or entries[:1], key=lambda entry: entry.fit.n_params)


def _counted(entry: Entry) -> str:
    return f"{entry.fit.n_params or 'no'} parameter{'' if entry.fit.n_params == 1 else 's'}"


def findings(
    every: Sequence[Entry], entries: Sequence[Entry], logs: Mapping[str, np.ndarray], criterion: str
) -> list[str]:
    """`entries` are those of `every` that have `logs`."""
    best, simple = entries[0], simplest(entries, logs, criterion)
    sentences = [f"Of {len(every)} models, the best by {CRITERIA[criterion]} is {best.name}, with {_counted(best)}."]
    if len(entries) > 1:
        z = vuong(best, entries[1], logs, criterion)
        clearly = "clearly" if z >= CLEAR else "not clearly"
        sentences.append(
            f"It is {clearly} better than the next, {entries[1].name}"
            + (f" (Vuong's z = {z:.1f})." if z < np.inf else ".")
        )
    if simple is not best:
        sentences.append(f"The simplest that is not clearly worse is {simple.name}, with {_counted(simple)}.")
    elif any(entry.fit.n_params < best.fit.n_params for entry in entries):
        sentences.append("Every simpler model is clearly worse.")
    validated = max(entries, key=lambda entry: np.nan_to_num(entry.held_out, nan=-np.inf))
    if validated.held_out > best.held_out:
        sentences.append(f"On held-out rows, {validated.name} does better.")
    return sentences


def reasons_for_rejection(sample: Sample, seed: int, alpha: float) -> list[str]:
    """Which whole classes of family the data rule out."""
    sample = sample.rows(np.arange(0, sample.n, -(-sample.n // MOST_ROWS))).select(range(min(sample.dim, 6)))
    pvalues = {name: run_structure_test(sample, name, 199, seed).pvalue for name in _MEANINGS}
    found = [f"The data {_MEANINGS[name].format(p)}." for name, p in pvalues.items() if p <= alpha]
    return found or ["Tests of exchangeability, radial symmetry and max-stability find no reason for the rejections."]
