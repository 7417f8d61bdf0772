"""`gof_test`: a p-value for the hypothesis that the data's copula is in a family."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal, TypedDict, TypeVar, Unpack, overload

from numpy.typing import ArrayLike

from ..copulas.family import Copula
from ..data.counts import with_equal_rows
from ..data.frames import Data
from ..data.preparation import Censoring, Preparation, prepare
from ..data.sample import Pair, Sample
from ..support.progress import progress_bar
from ..support.seeds import Seed, resolve_seed
from .named import TestLike, find_tests
from .results import GofResult
from .running import Fitted, Null, Order, Run, in_its_order, run_tests

GivenNull = TypeVar("GivenNull", Copula, Null)


def narrowed(sample: Sample, null: GivenNull, pair: Pair | None, what: str) -> tuple[Sample, GivenNull]:
    """The chosen pair of columns, and the hypothesis for them: of a known copula, the copula of that pair."""
    if pair is not None and isinstance(null, Copula) and null.columns:
        pair = list(sample.pair(pair, what).names)  # a position in the data may be another in the copula
    sample = in_its_order(sample, null)
    chosen = sample.pair(pair, what)
    if isinstance(null, Copula) and null.dim == sample.dim > 2:
        return chosen, null.of_columns([sample.column(key) for key in pair or ()])
    return chosen, null


class _Keywords(TypedDict, total=False):
    """The keywords of `gof_test` and of its tests, for its overloads."""

    method: str | None
    n_resamples: int
    rng: Seed
    workers: int
    marginals: str
    margins: str | None
    weights: ArrayLike | None
    nan_policy: str
    order: Order
    progress: bool
    ties: str
    censored: Censoring
    left_censored: Censoring
    bandwidth: ArrayLike | None
    bootstrap: str | None
    cells: int | None
    grid: ArrayLike | None
    gumbel_theta: float | None
    scale: str | None
    threshold: float | None
    weight: object


@overload
def gof_test(
    x: Data, family: Null, test: TestLike = ..., *, pair: Literal["all"], **keywords: Unpack[_Keywords]
) -> dict[tuple[str, str], GofResult]: ...
@overload
def gof_test(
    x: Data, family: Null, test: TestLike = ..., *, pair: Pair | None = ..., **keywords: Unpack[_Keywords]
) -> GofResult: ...
def gof_test(
    x: Data,
    family: Null,
    test: TestLike = "sn",
    *,
    method: str | None = None,
    n_resamples: int = 999,
    rng: Seed = None,
    workers: int = 1,
    marginals: str = "ranks",
    nan_policy: str = "raise",
    order: Order = None,
    pair: Pair | Literal["all"] | None = None,
    progress: bool = False,
    ties: str = "auto",
    censored: Censoring = None,
    left_censored: Censoring = None,
    weights: ArrayLike | None = None,
    margins: str | None = None,
    **options: object,
) -> GofResult | dict[tuple[str, str], GofResult]:
    """Test whether the copula of the raw data `x` is in `family`, as in ``gof_test(x, "gumbel", "sn", rng=1)``.

    `x`, `method`, `marginals`, `nan_policy`, `ties`, `censored`, `left_censored` and `weights` are those of `fit`,
    except that weights must be whole numbers.

    Args:
        family: As for `fit`. A `Copula` in its place has known parameters, and is not refitted.
        test: A name from `list_tests`, a pipeline such as "t/product/ad", or a function of (u, copula) that is large
            when the fit is bad.
        n_resamples: How many samples the bootstrap draws from the fitted copula.
        rng: A seed, which makes the result repeat.
        workers: How many processes share the work; -1 takes all cores.
        order: The order of the columns for a test that transforms them: a list, or "random".
        pair: Two columns to test, or "all" for a dictionary of results by pair.
        progress: Whether to show a progress bar.
        margins: An older spelling of `marginals`.
        **options: The test's own: bandwidth, bootstrap, cells, grid, gumbel_theta, scale, threshold and weight.
    """
    preparation = Preparation(
        nan_policy=nan_policy,
        margins=margins or marginals,
        ties=ties,
        censored=censored,
        left_censored=left_censored,
        weights=weights,
    )
    whole = prepare(x, preparation)
    tests = find_tests([test], options)
    seed = resolve_seed(rng)
    if tests[0].options.get("bootstrap") != "dependent":  # it needs the rows' order, and refuses weights itself
        whole = with_equal_rows(whole, "a test")

    def tested(pair: Pair | None) -> GofResult:
        sample = in_its_order(whole, family)
        null = family
        if pair is not None:
            sample, null = narrowed(whole, family, pair, "the test")
        run = Run.of(sample, n_resamples, seed, workers, order=order)
        with progress_bar("Bootstrap", run.n_resamples, progress) as advance:
            fitted = Fitted.of(sample, null, method, tests)
            return run_tests(fitted, tests, replace(run, advance=advance))[0]

    if isinstance(pair, str) and pair == "all":
        return {key: tested(key) for key in whole.pairs()}
    return tested(pair)
