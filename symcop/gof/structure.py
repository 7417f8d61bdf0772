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
from ..support.checks import NotApplicable, one_of, whole_number
from ..support.frames import DataFrame, data_frame
from ..support.parallel import worker_count
from ..support.seeds import Seed, resolve_seed, stream
from ..support.text import PrintsAsText, listed, paragraphs
from . import properties
from .bootstrap import MAX_RESAMPLES, resampled_pvalue
from .change_point import find_change
from .results import LEVEL, verdict
from .serial import length_notes
from .untying import untied_ranks

MOST_COLUMNS_BY_PAIRS = 30
"""A statistic that is a sum over all pairs takes no more columns than this, which have 435 pairs."""

LEAST_ROWS_FOR_CHANGE = 30
"""The multipliers imitate the error of a large sample, and each side of a split needs some rows."""

LIGHT_TIE = 0.01
"""If more of the rows than this share one value, the test for a change point puts ties in a random order."""


@dataclass(frozen=True, eq=False, repr=False)
class StructureResult(PrintsAsText):
    """The outcome of a test for a property that whole classes of copulas share.

    From ``structure_test(x, "exchangeability")``.

    Attributes:
        test: The name of the property.
        statistic: Its value for the data. A large one speaks against the property.
        null_distribution: Its value for each resample, which shows how large it gets when the property holds.
        columns: The names of the columns that were tested.
        seed: Pass it as `rng` to repeat the run.
        notes: Sentences on how ties, censoring or the order of the rows were dealt with.
    """

    test: str
    statistic: float
    null_distribution: np.ndarray
    columns: tuple[str, ...]
    seed: int
    notes: tuple[str, ...] = ()

    @property
    def n_resamples(self) -> int:
        """The number of resamples that were drawn."""
        return len(self.null_distribution)

    @property
    def pvalue(self) -> float:
        """How often a resample gave a statistic at least as large as the data's. A small value rejects."""
        return resampled_pvalue(self.null_distribution, self.statistic)

    def to_frame(self) -> DataFrame:
        """The test, its statistic and its p-value, as a frame of one row."""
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

    From ``structure_test(x, "change-point")``. It has the attributes of a `StructureResult` too.

    Attributes:
        row: The number of rows before the likeliest change.
        date: The date of the first row after it, if the rows have dates.
        taus: Kendall's tau before and after it, as a mean over the pairs of columns.
    """

    _: KW_ONLY
    row: int
    date: np.datetime64 | None
    taus: tuple[float, float]

    def to_frame(self) -> DataFrame:
        """The test, its p-value and the likeliest change, as a frame of one row."""
        row = (self.test, self.statistic, self.pvalue, self.row, self.date, *self.taus)
        return data_frame(["test", "statistic", "pvalue", "row", "date", "tau_before", "tau_after"], [row])

    def __repr__(self) -> str:
        what = "The likeliest change is" if self.pvalue <= LEVEL else "The two sides differ most when split"
        when = f"after row {self.row:,}"
        if self.date is not None:
            when += f", from {date_text(self.date)} on"
        lines = [
            f"One copula of {listed(self.columns)} for all the rows: {verdict(self.pvalue, self.n_resamples)}",
            f"  p = {self.pvalue:.4g}, statistic {self.statistic:.6g}",
            f"  {what} {when}.",
            f"  Kendall's tau is {self.taus[0]:.2f} before it and {self.taus[1]:.2f} after.",
            f"  {self.n_resamples:,} resamples, seed {self.seed}",
        ]
        return paragraphs([*lines, *(f"  Note: {note}" for note in self.notes)])


class Property(NamedTuple):
    observe: Callable[[np.ndarray], properties.Observed]
    families: tuple[str, ...] = ()
    """These all have the property, and the best of them puts tied values in order. With none, ties do no harm."""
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


def _has_ties(ranks: np.ndarray) -> bool:
    return any(len(np.unique(column)) < len(column) for column in ranks)


def run_structure_test(sample: Sample, name: str, count: int, seed: int, workers: int = 1) -> StructureResult:
    """One of the `TESTS`, on unweighted rows, with `count` resamples."""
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
    if test.families and _has_ties(ranks):
        ranks, used = untied_ranks(sample, test.families, rng)
        notes.append(f"Tied values were put in a random order, drawn from a copula that has the property: {used}.")
    observed = test.observe(ranks)
    return StructureResult(
        test=name,
        statistic=observed.statistic,
        null_distribution=observed.resamples.null_distribution(count, rng, workers),
        columns=sample.names,
        seed=seed,
        notes=tuple(notes),
    )


def _mean_tau_of(ranks: np.ndarray, names: tuple[str, ...]) -> float:
    """NaN for a single row."""
    if ranks.shape[1] <= 1:
        return np.nan
    return float(mean_tau(Sample(ranks.T.astype(float), names).batch))


def _with_ties_shuffled(column: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    order = np.lexsort((rng.random(len(column)), column))
    return order.argsort() + 1


def _change_point(sample: Sample, count: int, seed: int, workers: int) -> ChangePoint:
    """The test for a change point, with `count` resamples. Dated rows are put in time order first."""
    if sample.sides is not None or sample.weights is not None:
        raise NotApplicable("the test for a change point takes neither censored values nor weights; leave them out")
    if sample.n < LEAST_ROWS_FOR_CHANGE:
        raise NotApplicable(f"the test for a change point needs {LEAST_ROWS_FOR_CHANGE} rows or more, not {sample.n}")
    sample, notes = in_time_order(sample)
    rng = stream(seed)
    ranks = highest_positions(sample.values.T) + 1
    largest_tie = max(np.bincount(column).max() for column in ranks)
    if largest_tie > LIGHT_TIE * sample.n + 1:
        ranks = np.array([_with_ties_shuffled(column, rng) for column in ranks])
        notes.append("Tied values were put in a random order.")

    change = find_change(ranks)
    notes += length_notes(change.length, sample.n)
    notes += change_point_cautions(sample.warnings)
    dates = sample.timing.dates
    before, after = ranks[:, : change.row], ranks[:, change.row :]
    return ChangePoint(
        test="change-point",
        statistic=change.statistic,
        null_distribution=change.resamples.null_distribution(count, rng, workers),
        columns=sample.names,
        seed=seed,
        notes=tuple(notes),
        row=change.row,
        date=None if dates is None else dates[change.row],
        taus=(_mean_tau_of(before, sample.names), _mean_tau_of(after, sample.names)),
    )


@overload
def structure_test(
    x: Data,
    test: Literal["change-point"],
    *,
    n_resamples: int = ...,
    rng: Seed = ...,
    workers: int = ...,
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
    workers: int = ...,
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
    workers: int = 1,
    pair: Pair | None = None,
    nan_policy: str = "raise",
    weights: ArrayLike | None = None,
) -> StructureResult:
    """Test a property of the copula of `x`, with no family: ``structure_test(x, "exchangeability", rng=1)``.

    Args:
        x: An array, or a pandas or Polars frame, with one observation a row.
        test: "independence", "exchangeability", "radial-symmetry", "extreme-value" or "change-point". Above two
            columns, the first two sum over all pairs. The last asks whether rows in time order share one copula, and
            its result has the `row` and `date` of the likeliest change.
        n_resamples: How many resamples give the p-value.
        rng: A seed, which makes the result repeat.
        workers: How many processes share the resamples; -1 takes all cores. The resamples are the same on any number,
            and their statistics agree to within the rounding of single precision.
        pair: Two columns to test, in place of all.
        nan_policy: What to do with a row that has a missing value: "raise" an error, or "omit" the row.
        weights: Whole numbers that count each row.
    """
    sample = prepare(x, Preparation(nan_policy, weights=weights))
    spelled = str(test).lower().replace("_", "-").replace(" ", "-")
    name = one_of(spelled, "test of structure", [*TESTS, "change-point"])
    count = whole_number(n_resamples, "n_resamples", 1, MAX_RESAMPLES)
    seed = resolve_seed(rng)
    workers = worker_count(workers)
    if pair is not None:
        sample = sample.pair(pair, name)
    if name == "change-point":
        return _change_point(sample, count, seed, workers)
    return run_structure_test(with_equal_rows(sample, "a test"), name, count, seed, workers)
