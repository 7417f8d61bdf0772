"""The tests of a ranking's models, and what `select` can afford of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..copulas.abilities import HasCorrelationMatrix, HasSimulatedCdf, KnowsItsCost, has
from ..data.sample import Sample
from ..families.names import family as find_family
from ..gof.block import Options, Test
from ..gof.named import TestLike, find_tests
from ..gof.testing import Fitted, Run, run_tests
from .candidates import vine_slowdown
from .defaults import as_list, default_tests
from .entry import Entry
from .rows import subsample

TEST_SECONDS = 45.0
"""What one model's bootstrap may cost, by a rough formula."""

FEWER_RESAMPLES = (499, 199, 99, 39)

OVERRUN = 2
"""The fewest resamples may take this many times the budget, before rows are left out."""

FEWEST_ROWS = 200
ROWS_A_COLUMN = 5
"""A test on fewer rows would hardly see anything, so it keeps these whatever they cost."""

_TOO_LONG = "it would take too long; gof_test runs it"
_WEIGHTED = "the bootstrap draws rows of equal weight, so it takes weights only as counts of up to a million rows"

_USING_THE_CDF = ("sn", "tn")


def chosen_tests(sample: Sample, tests: TestLike | Sequence[TestLike] | None, options: Options) -> list[Test]:
    chosen = find_tests(default_tests(sample) if tests is None else as_list(tests), options)
    for test in chosen:
        test.check(find_family("independence"), sample.dim)  # which every test suits, if the dimension does
    return chosen


def _untested(entry: Entry, tests: Sequence[Test], reason: str) -> Entry:
    return replace(entry, skipped=dict.fromkeys((test.name for test in tests), reason))


def tested(entry: Entry, fitted: Fitted, tests: Sequence[Test], run: Run) -> Entry:
    if fitted.sample.weights is not None:
        return _untested(entry, tests, _WEIGHTED)
    skipped: dict[str, str] = {}
    results = run_tests(fitted, tests, run, skipped)
    return replace(entry, tests={result.test: result for result in results}, skipped=skipped)


def _replicate_seconds(fitted: Fitted) -> float:
    n, dim = fitted.sample.values.shape
    base = fitted.fit.family.unrotated(dim)[0]
    if has(base, KnowsItsCost):
        return base.refit_seconds(n) * vine_slowdown(fitted.sample) + 2e-5 * n * dim**2
    parameters = 1 if has(base, HasCorrelationMatrix) else max(fitted.fit.n_params, 1)
    refit = n * dim * parameters * (5e-6 if fitted.searched else 1e-6)
    return refit + 1e-7 * n * dim**2


def _affordable_resamples(fitted: Fitted, asked: int) -> int:
    affordable = TEST_SECONDS / _replicate_seconds(fitted)
    fewer = [count for count in (asked, *FEWER_RESAMPLES) if count <= min(asked, affordable)]
    return fewer[0] if fewer else min(asked, FEWER_RESAMPLES[-1])


def _affordable_rows(fitted: Fitted, count: int) -> int:
    """For `count` resamples, whose cost is about in proportion to the rows."""
    share = TEST_SECONDS / (count * _replicate_seconds(fitted))
    fewest = max(FEWEST_ROWS, ROWS_A_COLUMN * fitted.sample.dim)
    return fitted.sample.n if share * OVERRUN >= 1 else max(int(share * fitted.sample.n), fewest)


def _on_a_part(fitted: Fitted, rows: int | None = None) -> Fitted:
    part = subsample(fitted.sample, rows)
    if part is fitted.sample or part.weights is not None:
        return fitted
    return replace(Fitted.of(part, fitted.fit.family, None), searched=fitted.searched)


def tested_in_time(entry: Entry, fitted: Fitted, tests: Sequence[Test], run: Run, remarks: list[str]) -> Entry:
    """With fewer resamples or tests, and then on fewer rows, where all would take too long."""
    usual = _on_a_part(fitted)
    count = _affordable_resamples(usual, run.n_resamples)
    fitted = _on_a_part(usual, _affordable_rows(usual, count))
    costly = {}
    if has(fitted.fit.family.unrotated(fitted.sample.dim)[0], HasSimulatedCdf) and len(tests) > 1:
        costly = {test.name: _TOO_LONG for test in tests if test.name in _USING_THE_CDF}
    try:
        found = tested(entry, fitted, [x for x in tests if x.name not in costly], replace(run, n_resamples=count))
    except ArithmeticError as reason:
        return _untested(entry, tests, str(reason))
    if found.tests and (count < run.n_resamples or fitted is not usual):
        rows = "" if fitted is usual else f", on {fitted.sample.n:,} random rows"
        remarks.append(f"To save time, {entry.name} was tested with {count} resamples{rows}.")
    return replace(found, skipped={**costly, **found.skipped})
