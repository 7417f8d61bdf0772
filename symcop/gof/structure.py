"""`structure_test`: whether the data's copula has a property that whole classes of families share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Literal, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike

from ..copulas.counting import highest_positions
from ..data.assumptions import change_point_cautions
from ..data.concordance import mean_tau
from ..data.counts import with_equal_rows
from ..data.frames import Data
from ..data.history import in_time_order
from ..data.joining import date_text
from ..data.preparation import Preparation, prepare
from ..data.sample import Pair, Sample
from ..estimation.fitting import PrintsAsText
from ..support.checks import NotApplicable, one_of, whole_number
from ..support.frames import DataFrame, data_frame
from ..support.parallel import Seed, resolve_seed, stream
from ..support.text import listed, paragraphs
from . import properties
from .bootstrap import MAX_RESAMPLES, resampled_pvalue
from .change_point import find_change
from .results import LEVEL, verdict
from .serial import length_notes
from .untying import untied_ranks

MOST_COLUMNS_BY_PAIRS = 30
"""For a statistic that is a sum over all pairs, of which so many columns have 435."""

LEAST_ROWS_FOR_CHANGE = 30
LIGHT_TIE = 0.01
"""The share of the rows that may share a value and leave the test for a change point as it is."""


@dataclass(frozen=True, eq=False, repr=False)
class StructureResult(PrintsAsText):
    """The outcome of a test for a property that whole classes of copulas share.

    From ``structure_test(x, "exchangeability")``. `rng=seed` repeats the run.
    """

    test: str
    statistic: float
    null_distribution: np.ndarray
    columns: tuple[str, ...]
    seed: int
    notes: tuple[str, ...] = ()

    @property
    def n_resamples(self) -> int:
        return len(self.null_distribution)

    @property
    def pvalue(self) -> float:
        """How often a resample gave a statistic at least as large as the data's. A small value rejects."""
        return resampled_pvalue(self.null_distribution, self.statistic)

    def to_frame(self) -> DataFrame:
        """One row."""
        return data_frame(["test", "statistic", "pvalue"], [(self.test, self.statistic, self.pvalue)])

    def __repr__(self) -> str:
        lines = [
            f"{self.test} of {listed(self.columns)}: {verdict(self.pvalue, self.n_resamples)}",
            f"  p = {self.pvalue:.4g}, statistic {self.statistic:.6g}",
            f"  {self.n_resamples:,} resamples, seed {self.seed}",
        ]
        return paragraphs([*lines, *(f"  Note: {note}" for note in self.notes)])


@dataclass(frozen=True, eq=False, repr=False)
class ChangePoint(StructureResult):
    """Whether the copula changed during the record, and when.

    From ``structure_test(x, "change-point")``. `row` is the number of rows before the likeliest change.

    `date` is that of the first row after it, if the rows have dates. `taus` are Kendall's tau before and after, as a
    mean over the pairs.
    """

    _: KW_ONLY
    row: int
    date: np.datetime64 | None
    taus: tuple[float, float]

    def to_frame(self) -> DataFrame:
        """One row."""
        row = (self.test, self.statistic, self.pvalue, self.row, self.date, *self.taus)
        return data_frame(["test", "statistic", "pvalue", "row", "date", "tau_before", "tau_after"], [row])

    def __repr__(self) -> str:
        has_changed = self.pvalue <= LEVEL
        when = f"after row {self.row:,}" + ("" if self.date is None else f", from {date_text(self.date)} on")
        lines = [
            f"One copula of {listed(self.columns)} for all the rows: {verdict(self.pvalue, self.n_resamples)}",
            f"  p = {self.pvalue:.4g}, statistic {self.statistic:.6g}",
            f"  {'The likeliest change is' if has_changed else 'The two sides differ most when split'} {when}.",
            f"  Kendall's tau is {self.taus[0]:.2f} before it and {self.taus[1]:.2f} after.",
            f"  {self.n_resamples:,} resamples, seed {self.seed}",
        ]
        return paragraphs([*lines, *(f"  Note: {note}" for note in self.notes)])


class Property(NamedTuple):
    """`families` all have the property, and the best of them orders tied values. With none, ties do no harm."""

    run: Callable[[np.ndarray, int, np.random.Generator], properties.Outcome]
    families: tuple[str, ...] = ()
    sums_over_pairs: bool = False


TESTS = {
    "independence": Property(properties.independence, sums_over_pairs=True),
    "exchangeability": Property(
        properties.exchangeability,
        families=("gaussian-exchangeable", "frank", "clayton", "gumbel", "clayton-180", "gumbel-180"),
        sums_over_pairs=True,
    ),
    "radial-symmetry": Property(properties.radial_symmetry, families=("gaussian", "t")),
    "extreme-value": Property(properties.extreme_value, families=("gumbel", "tawn1", "tawn2")),
}


def run_structure_test(sample: Sample, name: str, count: int, seed: int) -> StructureResult:
    test = TESTS[name]
    if test.sums_over_pairs and sample.dim > MOST_COLUMNS_BY_PAIRS:
        raise NotApplicable(
            f"{name} sums over all pairs, and takes {MOST_COLUMNS_BY_PAIRS} columns at most; choose some, or a pair"
        )
    rng = stream(seed)
    notes = []
    if sample.censored_inside > 0 and not test.families:
        notes.append("Censored values are taken at the middle of their intervals.")
    ranks = highest_positions(sample.u.T) + 1
    if test.families and any(len(np.unique(column)) < sample.n for column in ranks):
        ranks, used = untied_ranks(sample, test.families, rng)
        notes.append(f"Tied values were put in a random order, drawn from a copula that has the property: {used}.")
    statistic, null = test.run(ranks, count, rng)
    return StructureResult(name, statistic, null, columns=sample.names, seed=seed, notes=tuple(notes))


def _tau_of(ranks: np.ndarray, names: tuple[str, ...]) -> float:
    return float(mean_tau(Sample(ranks.T.astype(float), names).batch)) if ranks.shape[1] > 1 else np.nan


def _change_point(sample: Sample, count: int, seed: int) -> ChangePoint:
    if sample.sides is not None or sample.weights is not None:
        raise NotApplicable("the test for a change point takes neither censored values nor weights; leave them out")
    if sample.n < LEAST_ROWS_FOR_CHANGE:
        raise NotApplicable(f"the test for a change point needs {LEAST_ROWS_FOR_CHANGE} rows or more, not {sample.n}")
    sample, notes = in_time_order(sample)
    rng = stream(seed)
    ranks = highest_positions(sample.values.T) + 1
    if max(np.bincount(column).max() for column in ranks) > LIGHT_TIE * sample.n + 1:
        ranks = np.array([np.lexsort((rng.random(sample.n), column)).argsort() for column in ranks]) + 1
        notes.append("Tied values were put in a random order.")
    change = find_change(ranks, count, rng)
    notes += length_notes(change.length, sample.n)
    notes += change_point_cautions(sample.warnings)
    dates = sample.timing.dates
    return ChangePoint(
        "change-point",
        change.statistic,
        change.null_distribution,
        sample.names,
        seed,
        tuple(notes),
        row=change.row,
        date=None if dates is None else dates[change.row],
        taus=(_tau_of(ranks[:, : change.row], sample.names), _tau_of(ranks[:, change.row :], sample.names)),
    )


@overload
def structure_test(
    x: Data,
    test: Literal["change-point"],
    *,
    n_resamples: int = ...,
    rng: Seed = ...,
    pair: Pair | None = ...,
    nan_policy: str = ...,
    weights: ArrayLike | None = ...,
) -> ChangePoint: ...
@overload
def structure_test(
    x: Data,
    test: str,
    *,
    n_resamples: int = ...,
    rng: Seed = ...,
    pair: Pair | None = ...,
    nan_policy: str = ...,
    weights: ArrayLike | None = ...,
) -> StructureResult: ...
def structure_test(
    x: Data,
    test: str,
    *,
    n_resamples: int = 999,
    rng: Seed = None,
    pair: Pair | None = None,
    nan_policy: str = "raise",
    weights: ArrayLike | None = None,
) -> StructureResult:
    """Test a property of the copula of `x`, with no family: ``structure_test(x, "exchangeability", rng=1)``.

    `test` is "independence", "exchangeability", "radial-symmetry" or "extreme-value". Above two columns, the first two
    sum over all pairs; `pair` names two columns instead. "change-point" asks whether rows in time order share one
    copula, and its result has the `row` and `date` of the likeliest change. `n_resamples` are drawn from the seed
    `rng`, and `nan_policy` is "raise" or "omit". `weights` are whole numbers that count each row.
    """
    sample = prepare(x, Preparation(nan_policy, weights=weights))
    name = one_of(str(test).lower().replace("_", "-").replace(" ", "-"), "test of structure", [*TESTS, "change-point"])
    count = whole_number(n_resamples, "n_resamples", 1, MAX_RESAMPLES)
    sample = sample if pair is None else sample.pair(pair, name)
    if name == "change-point":
        return _change_point(sample, count, resolve_seed(rng))
    return run_structure_test(with_equal_rows(sample, "a test"), name, count, resolve_seed(rng))
