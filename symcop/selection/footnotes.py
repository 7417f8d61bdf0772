"""The small print of a ranking: its heading, how to read its table, and notes on its models and tests."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from ..copulas.labels import are_names
from ..estimation.result import FitResult
from ..support.text import listed
from .entry import Entry

MOST_NAMES = 24
FIRST_NAMES = 8
"""Of a table with more columns than `MOST_NAMES`, the heading names only the first so many."""


def heading_of(fit: FitResult) -> str:
    """The rows and the columns that were fitted."""
    dropped = f" ({fit.n_omitted:,} more dropped for missing values)" if fit.n_omitted else ""
    names = list(fit.columns)
    if not are_names(names):
        names = [f"{len(names):,} columns"]
    elif len(names) > MOST_NAMES:
        names[FIRST_NAMES:] = [f"{len(names) - FIRST_NAMES} more columns"]
    return f"{fit.n:,} rows{dropped} of {listed(names)}"


def table_legend(entries: Sequence[Entry]) -> str:
    """What the weights mean, and any held-out scores, and any signs in the models' names."""
    names = [entry.name for entry in entries]
    sentences = ["A model's weight says how far the data support it, and all the weights sum to 1."]
    if not all(math.isnan(entry.held_out) for entry in entries):
        sentences.append("Held out is the log-likelihood of rows that were left out of the fit; higher is better.")
    if any(re.search(r"-(90|180|270)\b", name) for name in names):
        sentences.append("In a name, -90, -180 or -270 rotates the family by so many degrees.")
    if any("+" in name for name in names):
        sentences.append("A + joins the parts of a mixture.")
    return " ".join(sentences)


def pvalue_legend(n_tests: int, n_resamples: int, seed: int, screened: bool) -> str:
    """How to read the table's p-values."""
    sentences = [f"p-values ± their Monte Carlo error, from {n_resamples:,} resamples with seed {seed}."]
    if n_tests > 1:
        sentences.append("The column p (all) joins the tests into one p-value, which decides what is rejected.")
    if screened:
        sentences.append("These models were picked for fitting the same data, so the tests reject them too rarely.")
    return " ".join(sentences)


def skipped_test_notes(entries: Sequence[Entry], tests: Sequence[str]) -> list[str]:
    """One note for each test that some models lack, with the reason of the first of them."""
    notes = []
    for test in tests:
        lacking = [entry for entry in entries if test in entry.skipped]
        if lacking:
            names = listed([entry.name for entry in lacking])
            notes.append(f"{test} was not run for {names}: {lacking[0].skipped[test]}.")
    return notes


def model_notes(entries: Sequence[Entry]) -> list[str]:
    """The models' own notes. One that several share is given once, and without their names if all share it."""
    names_by_note: dict[str, list[str]] = {}
    for entry in entries:
        for note in entry.notes:
            names_by_note.setdefault(note, []).append(entry.name)
    notes = []
    for note, names in names_by_note.items():
        is_about_all = len(entries) > 1 and len(names) == len(entries)
        notes.append(note if is_about_all else f"{listed(names)}: {note}")
    return notes
