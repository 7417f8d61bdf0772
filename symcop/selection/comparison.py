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
from ..gof.named import TestLike
from ..gof.testing import Fitted, Null, Order, Run, name_of
from ..support.checks import NotApplicable, one_of, probability
from ..support.progress import progress_bar
from ..support.seeds import Seed
from .conclusions import Conclusions
from .defaults import as_list, default_families
from .entry import CRITERIA
from .fits import Fits
from .ranking import Comparison
from .testing import chosen_tests, tested


def _by_name(named: Sequence[Null]) -> dict[str, Family | Copula]:
    nulls = list(dict.fromkeys(null if isinstance(null, Copula) else find_family(null) for null in named))
    by_name = {name_of(null): null for null in nulls}
    if not nulls or len(by_name) < len(nulls):
        raise ValueError("name at least one family, and give different formulas different names")
    return by_name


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
    given = prepare(x, Preparation(nan_policy, margins or marginals, ties, censored, left_censored, weights))
    criterion = one_of(str(criterion).lower(), "criterion", CRITERIA)
    alpha = probability(alpha, "alpha")
    method = method if method is None else one_of(method, "method", METHODS)
    sample = counted_out(given, MOST_COUNTED_OUT)
    run = Run.of(sample, n_resamples, rng, workers, order)
    chosen = chosen_tests(sample, tests, options)
    nulls = _by_name(default_families(sample) if families is None else as_list(families))
    fits = Fits(sample, own=set(nulls))
    entries = []
    skipped = {}
    with progress_bar("Bootstrap", run.n_resamples * len(nulls), progress and bool(chosen)) as advance:
        for name, null in nulls.items():
            try:
                fits.keep(name, null, Fitted.of(sample, null, method))
                if criterion == "cv":
                    fits.validate(name)
                entries.append(tested(fits.entry(name), fits.fitted[name], chosen, replace(run, advance=advance)))
            except (NotApplicable, ArithmeticError) as reason:
                skipped[name] = str(reason)
                advance(run.n_resamples)
    if not entries:
        raise NotApplicable("no family applies: " + "; ".join(skipped.values()))
    entries.sort(key=lambda entry: entry.score(criterion))
    return Comparison(
        tuple(entries),
        skipped,
        tuple(test.name for test in chosen),
        criterion,
        alpha,
        run.n_resamples,
        run.seed,
        given.warnings,
        conclusions=Conclusions(fits, entries, criterion, screened=False),
    )
