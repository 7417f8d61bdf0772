"""`structure_test`: whether the data's copula has a property that whole classes of families share."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Literal, overload

import numpy as np

from ..copulas.counting import count_dominated, highest_positions
from ..data.assumptions import change_point_cautions
from ..data.concordance import mean_tau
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
from .bootstrap import count_at_least
from .change_point import find_change
from .process import Process, multipliers
from .results import LEVEL, verdict
from .serial import length_notes
from .untying import untied_ranks

GRID = 512
"""Beyond so many rows, the statistic of independence takes this many lines of its grid."""

LEAST_ROWS_FOR_CHANGE = 30
LIGHT_TIE = 0.01
"""The share of the rows that may share a value and leave the test for a change point as it is."""

Outcome = tuple[float, np.ndarray]


@dataclass(frozen=True, eq=False, repr=False)
class StructureResult(PrintsAsText):
    """From ``structure_test(x, "exchangeability")``. `rng=seed` repeats the run."""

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
        return float(1 + count_at_least(self.null_distribution, self.statistic)) / (self.n_resamples + 1)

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
    """From ``structure_test(x, "change-point")``. `row` is the number of rows before the likeliest change.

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


def _pairs(ranks: np.ndarray) -> Iterator[np.ndarray]:
    return (ranks[list(pair)] for pair in itertools.combinations(range(len(ranks)), 2))


def _distance_from_product(ranks: np.ndarray) -> float:
    """With ties, the product is that of the empirical margins."""
    n = ranks.shape[1]
    size = min(n, GRID)
    first, second = (ranks * size - 1) // n
    cdf = np.bincount(first * size + second, minlength=size**2).reshape(size, size).cumsum(0).cumsum(1) / n
    return float(n * np.mean((cdf - np.outer(cdf[:, -1], cdf[-1])) ** 2))


def _independence(ranks: np.ndarray, count: int, rng: np.random.Generator) -> Outcome:
    def statistic(ranks: np.ndarray) -> float:
        return sum(map(_distance_from_product, _pairs(ranks)))

    return statistic(ranks), np.array([statistic(rng.permuted(ranks, axis=1)) for _ in range(count)])


def _asymmetry(codes: np.ndarray) -> np.ndarray:
    """`codes` are twice the average ranks, from 0."""
    n = codes.shape[2]
    both = np.concatenate([codes, 2 * n - 2 - codes], axis=2)  # a count among both is the own count plus the mirror's
    own, joint = count_dominated(codes, 2 * n - 1), count_dominated(both, 2 * n - 1)[:, :n]
    return (((2 * own - joint) / n) ** 2).sum(1)


def _radial_symmetry(ranks: np.ndarray, count: int, rng: np.random.Generator) -> Outcome:
    from scipy.stats import rankdata

    n, null = ranks.shape[1], []
    for first in range(0, count, size := max(1, 2**16 // n)):
        flipped = rng.random((min(size, count - first), n)) < 0.5
        reflected = np.where(flipped, n + 1 - ranks[:, None], ranks[:, None])
        null.append(_asymmetry((2 * rankdata(reflected, axis=2) - 2).astype(ranks.dtype)))
    return float(_asymmetry(2 * ranks[:, None] - 2)[0]), np.concatenate(null)


Term = tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]
"""A difference of empirical copulas at the observations, and n times its error for given multipliers."""


def _exchange_terms(ranks: np.ndarray) -> Iterator[Term]:
    for pair in _pairs(ranks):
        own, swapped = Process(pair, pair), Process(pair, pair[::-1])
        yield (own.counts(pair) - own.counts(pair[::-1])) / pair.shape[1], lambda z, a=own, b=swapped: a(z) - b(z)  # type: ignore[misc]


def _stability_terms(ranks: np.ndarray) -> Iterator[Term]:
    """An extreme-value copula has C(u^(1/r))^r = C(u)."""
    n, own = ranks.shape[1], Process(ranks, ranks)
    for r in (3, 4, 5):
        at = np.floor((ranks / (n + 1)) ** (1 / r) * (n + 1)).astype(ranks.dtype)
        root, moved = own.counts(at) / (n + 0.75), Process(ranks, at)
        slope = (r * root ** (r - 1)).astype(np.float32)[:, None]
        yield root**r - own.counts(ranks) / (n + 0.75), lambda z, a=moved, b=slope: b * a(z) - own(z)  # type: ignore[misc]


def _by_multipliers(
    terms: Callable[[np.ndarray], Iterator[Term]],
) -> Callable[[np.ndarray, int, np.random.Generator], Outcome]:
    def run(ranks: np.ndarray, count: int, rng: np.random.Generator) -> Outcome:
        found, n = list(terms(ranks)), ranks.shape[1]
        null = [sum((error(z) ** 2).sum(0, dtype=float) for _, error in found) for z in multipliers(rng, n, count)]
        return float(sum((gap**2).sum() for gap, _ in found)), np.concatenate(null) / n**2

    return run


TESTS = {
    "independence": (_independence, ()),
    "exchangeability": (
        _by_multipliers(_exchange_terms),
        ("gaussian-exchangeable", "frank", "clayton", "gumbel", "clayton-180", "gumbel-180"),
    ),
    "radial-symmetry": (_radial_symmetry, ("gaussian", "t")),
    "extreme-value": (_by_multipliers(_stability_terms), ("gumbel", "tawn1", "tawn2")),
}
"""Each with the families, all of which have its property, that may order its tied values."""


def run_structure_test(sample: Sample, name: str, count: int, seed: int) -> StructureResult:
    (run, families), rng, notes = TESTS[name], stream(seed), []
    if sample.censored_inside > 0 and not families:
        notes.append("Censored values are taken at the middle of their intervals.")
    if sample.dim > 30 and name in ("independence", "exchangeability"):
        raise NotApplicable(f"{name} sums over all pairs, and takes 30 columns at most; choose some, or a pair")
    ranks = highest_positions(sample.u.T) + 1
    if families and any(len(np.unique(column)) < sample.n for column in ranks):
        ranks, used = untied_ranks(sample, families, rng)
        notes.append(f"Tied values were put in a random order, drawn from {used}.")
    return StructureResult(name, *run(ranks, count, rng), sample.names, seed, tuple(notes))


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
) -> ChangePoint: ...
@overload
def structure_test(
    x: Data, test: str, *, n_resamples: int = ..., rng: Seed = ..., pair: Pair | None = ..., nan_policy: str = ...
) -> StructureResult: ...
def structure_test(
    x: Data, test: str, *, n_resamples: int = 999, rng: Seed = None, pair: Pair | None = None, nan_policy: str = "raise"
) -> StructureResult:
    """Test a property of the copula of `x`, with no family: ``structure_test(x, "exchangeability", rng=1)``.

    `test` is "independence", "exchangeability", "radial-symmetry" or "extreme-value". Above two columns, the first two
    sum over all pairs; `pair` names two columns instead. "change-point" asks whether rows in time order share one
    copula, and its result has the `row` and `date` of the likeliest change. `n_resamples` are drawn from the seed
    `rng`, and `nan_policy` is "raise" or "omit".
    """
    sample = prepare(x, Preparation(nan_policy))
    name = one_of(str(test).lower().replace("_", "-").replace(" ", "-"), "test of structure", [*TESTS, "change-point"])
    count = whole_number(n_resamples, "n_resamples", 1, 10**7)
    sample = sample if pair is None else sample.pair(pair, name)
    if name == "change-point":
        return _change_point(sample, count, resolve_seed(rng))
    return run_structure_test(sample, name, count, resolve_seed(rng))
