"""Running the tests of a ranking's models, and cutting them down to what `select` has time for.

Times come from formulas and never from a clock, so that a seeded run gives the same result on any machine.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..copulas.abilities import HasCorrelationMatrix, HasSimulatedCdf, KnowsItsCost, has
from ..gof.block import Test
from ..gof.running import Fitted, Run, run_tests
from .candidates import vine_slowdown
from .entry import Entry
from .rows import subsample

TEST_SECONDS = 45.0
"""One model's bootstrap may take this long."""

REFIT_SECONDS = 1e-6
TREE_REFIT_SECONDS = 5e-6
"""A refit takes about this long for each row, column and parameter: of most families, and of a nested copula."""

STATISTIC_SECONDS = 1e-7
VINE_STATISTIC_SECONDS = 2e-5
"""The rest of a replicate takes about this long for each row and pair of columns: for most families, and for a vine."""

FEWER_RESAMPLES = (499, 199, 99, 39)
"""The numbers to fall back on, in turn. Each is one less than a multiple of 20, so the 5% level is exact."""

OVERRUN = 2
"""The fewest resamples may take this many times the budget, before rows are left out."""

FEWEST_ROWS = 200
FEWEST_ROWS_PER_COLUMN = 5
"""A test on fewer rows would see hardly anything, so it keeps so many whatever they cost."""

_TOO_LONG = "it would take too long here, but gof_test can run it"
_WEIGHTED = "the bootstrap draws rows of equal weight, so it takes weights only as counts of up to a million rows"

_USING_THE_CDF = ("sn", "tn")


def _untested(entry: Entry, tests: Sequence[Test], reason: str) -> Entry:
    return replace(entry, skipped={test.name: reason for test in tests})


def tested(entry: Entry, fitted: Fitted, tests: Sequence[Test], run: Run) -> Entry:
    """The entry with the results of the tests that apply to it, and the reason for each that does not."""
    if fitted.sample.weights is not None:
        return _untested(entry, tests, _WEIGHTED)
    skipped: dict[str, str] = {}
    results = run_tests(fitted, tests, run, skipped)
    return replace(entry, tests={result.test: result for result in results}, skipped=skipped)


def _replicate_seconds(fitted: Fitted) -> float:
    n, dim = fitted.sample.values.shape
    base, _ = fitted.fit.family.unrotated(dim)
    if has(base, KnowsItsCost):
        return base.refit_seconds(n) * vine_slowdown(fitted.sample) + VINE_STATISTIC_SECONDS * n * dim**2
    # Fisher scoring finds a whole correlation matrix for about the price of one parameter.
    parameters = 1 if has(base, HasCorrelationMatrix) else max(fitted.fit.n_params, 1)
    refit_seconds = TREE_REFIT_SECONDS if fitted.searched else REFIT_SECONDS
    return n * dim * parameters * refit_seconds + STATISTIC_SECONDS * n * dim**2


def _affordable_resamples(fitted: Fitted, asked: int) -> int:
    affordable = TEST_SECONDS / _replicate_seconds(fitted)
    for count in (asked, *FEWER_RESAMPLES):
        if count <= min(asked, affordable):
            return count
    return min(asked, FEWER_RESAMPLES[-1])


def _affordable_rows(fitted: Fitted, resamples: int) -> int:
    """The cost is taken to be in proportion to the rows."""
    share = TEST_SECONDS / (resamples * _replicate_seconds(fitted))
    if share * OVERRUN >= 1:
        return fitted.sample.n
    return max(int(share * fitted.sample.n), FEWEST_ROWS, FEWEST_ROWS_PER_COLUMN * fitted.sample.dim)


def _on_a_part(fitted: Fitted, rows: int | None = None) -> Fitted:
    """Refitted to a `subsample`, or the same object if that would change nothing or could not be tested."""
    part = subsample(fitted.sample, rows)
    if part is fitted.sample or part.weights is not None:
        return fitted
    return replace(Fitted.of(part, fitted.fit.family, method=None), searched=fitted.searched)


def _too_costly(fitted: Fitted, tests: Sequence[Test]) -> list[str]:
    """The tests that would have to simulate the cdf of each replicate. The only test of a model is run anyway."""
    base, _ = fitted.fit.family.unrotated(fitted.sample.dim)
    if has(base, HasSimulatedCdf) and len(tests) > 1:
        return [test.name for test in tests if test.name in _USING_THE_CDF]
    return []


def tested_in_time(entry: Entry, fitted: Fitted, tests: Sequence[Test], run: Run, remarks: list[str]) -> Entry:
    """As `tested`, but with fewer resamples, rows or tests where all would take too long. It adds a remark on that."""
    on_usual_rows = _on_a_part(fitted)
    resamples = _affordable_resamples(on_usual_rows, run.n_resamples)
    on_affordable_rows = _on_a_part(on_usual_rows, _affordable_rows(on_usual_rows, resamples))
    too_costly = _too_costly(on_affordable_rows, tests)
    affordable_tests = [test for test in tests if test.name not in too_costly]
    try:
        found = tested(entry, on_affordable_rows, affordable_tests, replace(run, n_resamples=resamples))
    except ArithmeticError as reason:
        return _untested(entry, tests, str(reason))

    has_fewer_rows = on_affordable_rows is not on_usual_rows
    if found.tests and (resamples < run.n_resamples or has_fewer_rows):
        rows = f", on {on_affordable_rows.sample.n:,} random rows" if has_fewer_rows else ""
        remarks.append(f"To save time, {entry.name} was tested with {resamples} resamples{rows}.")
    return replace(found, skipped={**dict.fromkeys(too_costly, _TOO_LONG), **found.skipped})
