"""`compare`: fit and test several families, and rank them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ..copulas.family import Copula, Family
from ..data.frames import Data
from ..data.preparation import Censoring, Preparation, prepare
from ..data.sample import Sample
from ..estimation.estimator import METHODS
from ..families.names import family as find_family
from ..gof.block import Options, Test
from ..gof.named import TestLike, find_tests
from ..gof.testing import Fitted, Null, Order, Run, name_of, run_tests
from ..support.checks import NotApplicable, one_of, probability
from ..support.parallel import Seed
from ..support.progress import progress_bar
from .defaults import default_families, default_tests
from .held_out import held_out_logs
from .ranking import CRITERIA, Comparison, Entry

Item = TypeVar("Item")


def as_list(items: Item | Sequence[Item]) -> list[Item]:
    return list(items) if isinstance(items, list | tuple | np.ndarray) else [items]  # type: ignore[list-item]


def chosen_tests(sample: Sample, tests: TestLike | Sequence[TestLike] | None, options: Options) -> list[Test]:
    chosen = find_tests(default_tests(sample) if tests is None else as_list(tests), options)
    for test in chosen:
        test.check(find_family("independence"), sample.dim)  # which every test suits, if the dimension does
    return chosen


def tested(name: str, fitted: Fitted, tests: Sequence[Test], run: Run) -> Entry:
    skipped: dict[str, str] = {}
    results = run_tests(fitted, tests, run, skipped)
    return Entry(name, fitted.fit, {result.test: result for result in results}, skipped)


def _nulls(named: Sequence[Null]) -> list[Family | Copula]:
    nulls = list(dict.fromkeys(null if isinstance(null, Copula) else find_family(null) for null in named))
    if not nulls or len({name_of(null) for null in nulls}) < len(nulls):
        raise ValueError("name at least one family, and give different formulas different names")
    return nulls


def compare(
    x: Data,
    families: Null | Sequence[Null] | None = None,
    tests: TestLike | Sequence[TestLike] | None = None,
    *,
    criterion: str = "aic",
    alpha: float = 0.05,
    method: str | None = None,
    n_resamples: int = 999,
    rng: Seed = None,
    workers: int = 1,
    margins: str = "ranks",
    nan_policy: str = "raise",
    order: Order = None,
    progress: bool = False,
    ties: str = "auto",
    censored: Censoring = None,
    left_censored: Censoring = None,
    **options: object,
) -> Comparison:
    """Fit, test and rank some families, as in ``compare(x, ["gumbel", "t"], ["sn", "snb"], rng=1)``.

    The default `families` and `tests` suit the data's dimension and sign of dependence; ``tests=[]`` only fits. The
    tests share one bootstrap a family, and are combined into one verdict at the level `alpha`. `criterion` is "aic",
    "bic" or "cv" (cross-validation). `x` and the other arguments are those of `gof_test`.
    """
    sample = prepare(x, Preparation(nan_policy, margins, ties, censored, left_censored))
    criterion, alpha = one_of(str(criterion).lower(), "criterion", CRITERIA), probability(alpha, "alpha")
    run, chosen = Run.of(sample, n_resamples, rng, workers, order), chosen_tests(sample, tests, options)
    nulls = _nulls(default_families(sample) if families is None else as_list(families))
    method = method if method is None else one_of(method, "method", METHODS)
    entries, skipped = [], {}
    with progress_bar("Bootstrap", run.n_resamples * len(nulls), progress and bool(chosen)) as advance:
        for null in nulls:
            try:
                entry = tested(name_of(null), Fitted.of(sample, null, method), chosen, replace(run, advance=advance))
                held_out = held_out_logs(sample, null, entry.fit).sum() if criterion == "cv" else np.nan
                entries.append(replace(entry, held_out=float(held_out)))
            except (NotApplicable, ArithmeticError) as reason:
                skipped[name_of(null)] = str(reason)
                advance(run.n_resamples)
    if not entries:
        raise NotApplicable("no family applies: " + "; ".join(skipped.values()))
    entries.sort(key=lambda entry: entry.score(criterion))
    names = tuple(test.name for test in chosen)
    return Comparison(tuple(entries), skipped, names, criterion, alpha, run.n_resamples, run.seed, sample.warnings)
