"""`compare`: fit and test several families, and rank them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from numpy.typing import ArrayLike

from ..copulas.family import Copula, Family
from ..data.counts import MOST_COUNTED_OUT, counted_out
from ..data.frames import Data
from ..data.preparation import Censoring, Preparation, prepare
from ..estimation.estimator import METHODS
from ..families.names import family as find_family
from ..gof.block import Test
from ..gof.named import TestLike
from ..gof.running import Fitted, Null, Order, Run, name_of
from ..support.checks import NotApplicable, one_of, probability
from ..support.progress import progress_bar
from ..support.seeds import Seed
from .budget import tested
from .conclusions import Conclusions
from .defaults import as_list, chosen_tests, default_families
from .entry import Entry, checked_criterion
from .fits import Fits
from .ranking import Comparison


def _by_name(given: Sequence[Null]) -> dict[str, Family | Copula]:
    """The families and known copulas that the user gave, each once."""
    distinct = dict.fromkeys(null if isinstance(null, Copula) else find_family(null) for null in given)
    by_name = {name_of(null): null for null in distinct}
    if not distinct or len(by_name) < len(distinct):
        raise ValueError("name at least one family, and give different formulas different names")
    return by_name


def _fit_and_test(
    fits: Fits,
    nulls: dict[str, Family | Copula],
    *,
    method: str | None,
    cross_validate: bool,
    tests: Sequence[Test],
    run: Run,
) -> tuple[list[Entry], dict[str, str]]:
    """An entry for each model that applies to the data, and the reason for each that does not."""
    entries = []
    skipped = {}
    for name, null in nulls.items():
        try:
            fitted = Fitted.of(fits.sample, null, method)
            fits.keep(name, null, fitted)
            if cross_validate:
                fits.validate(name)
            entries.append(tested(fits.entry(name), fitted, tests, run))
        except (NotApplicable, ArithmeticError) as reason:
            skipped[name] = str(reason)
            run.advance(run.n_resamples)
    return entries, skipped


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
    marginals: str = "ranks",
    nan_policy: str = "raise",
    order: Order = None,
    progress: bool = False,
    ties: str = "auto",
    censored: Censoring = None,
    left_censored: Censoring = None,
    weights: ArrayLike | None = None,
    margins: str | None = None,
    **options: object,
) -> Comparison:
    """Fit, test and rank some families, as in ``compare(x, ["gumbel", "t"], ["sn", "snb"], rng=1)``.

    The default `families` and `tests` suit the data's dimension and sign of dependence; ``tests=[]`` only fits. The
    tests share one bootstrap a family, and are combined into one verdict at the level `alpha`. `criterion` is "aic",
    "bic" or "cv" (cross-validation). `weights` are by row, as for `fit`; tests run only if they are whole numbers.
    `x` and the other arguments are those of `gof_test`.
    """
    preparation = Preparation(
        nan_policy=nan_policy,
        margins=margins or marginals,
        ties=ties,
        censored=censored,
        left_censored=left_censored,
        weights=weights,
    )
    given = prepare(x, preparation)
    criterion = checked_criterion(criterion)
    alpha = probability(alpha, "alpha")
    if method is not None:
        method = one_of(method, "method", METHODS)
    sample = counted_out(given, MOST_COUNTED_OUT)
    run = Run.of(sample, n_resamples, rng, workers, order=order)
    chosen = chosen_tests(sample, tests, options)
    nulls = _by_name(default_families(sample) if families is None else as_list(families))

    fits = Fits(sample, own=set(nulls))
    with progress_bar("Bootstrap", run.n_resamples * len(nulls), progress and bool(chosen)) as advance:
        run = replace(run, advance=advance)
        entries, skipped = _fit_and_test(
            fits, nulls, method=method, cross_validate=criterion == "cv", tests=chosen, run=run
        )
    if not entries:
        raise NotApplicable("no family applies: " + "; ".join(skipped.values()))
    entries.sort(key=lambda entry: entry.score(criterion))
    conclusions = Conclusions(fits, entries, criterion, screened=False)
    conclusions.take_in_tests(entries, alpha)
    return Comparison(
        entries=tuple(entries),
        skipped=skipped,
        tests=tuple(test.name for test in chosen),
        criterion=criterion,
        alpha=alpha,
        n_resamples=run.n_resamples,
        seed=run.seed,
        warnings=given.warnings,
        conclusions=conclusions,
    )
