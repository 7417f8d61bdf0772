"""`gof_test`: a p-value for the hypothesis that the data's copula is in a family."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..copulas.distribution import format_params
from ..copulas.family import Copula
from ..data.preparation import Preparation, prepare
from ..data.sample import Sample
from ..estimation.estimator import Estimator
from ..estimation.fitting import FitResult, PrintsAsText, fit_sample, known_fit
from ..estimation.resampling import Resampler
from ..families.names import family as find_family
from ..support.checks import NotApplicable, whole_number
from ..support.parallel import on_one_thread, resolve_seed, stream, worker_count
from ..support.progress import Advance, progress_bar
from ..support.text import paragraphs
from .block import Block, Setting, Test
from .bootstrap import Bootstrap, count_at_least
from .multiplier import multiplier_bootstrap
from .named import find_tests
from .panchenko import as_printed

MAX_RESAMPLES = 10**7
OWN_SCHEMES = {"multiplier": multiplier_bootstrap, "printed": as_printed}


@dataclass(frozen=True, eq=False, repr=False)
class GofResult(PrintsAsText):
    """`details` holds the test's own choices, such as a bandwidth. `rng=seed` repeats the run."""

    test: str
    statistic: float
    null_distribution: np.ndarray
    fit: FitResult
    seed: int
    n_at_bound: int
    n_unconverged: int
    details: Mapping[str, Any]
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        self.null_distribution.flags.writeable = False
        count_at_least(self.null_distribution, self.statistic)

    @property
    def n_resamples(self) -> int:
        return len(self.null_distribution)

    @property
    def pvalue(self) -> float:
        return float(1 + count_at_least(self.null_distribution, self.statistic)) / (self.n_resamples + 1)

    @property
    def pvalue_error(self) -> float:
        """The Monte Carlo standard error of the p-value."""
        return (self.pvalue * (1 - self.pvalue) / self.n_resamples) ** 0.5

    @property
    def notes(self) -> list[str]:
        counts = ((self.n_at_bound, "ended on a bound"), (self.n_unconverged, "did not converge"))
        notes = [f"{count} of {self.n_resamples} refits {what}; they are kept." for count, what in counts if count]
        if flagged := self.details.get("flagged_points"):
            notes.append(f"{flagged} grid points have no estimate and are left out.")
        if "chisq_pvalue" in self.details:
            notes.append(f"By the chi-square law with {self.details['df']} df, p = {self.details['chisq_pvalue']:.3g}.")
        return notes

    def __repr__(self) -> str:
        fit = self.fit
        verdict = "rejected" if self.pvalue <= 0.05 else "not rejected"
        lines = [
            f"{self.test} test of {fit.family.name}: {verdict} at the 5% level",
            f"  p = {self.pvalue:.4g} (Monte Carlo error {self.pvalue_error:.2g}), statistic {self.statistic:.6g}",
            f"  {format_params(fit.params) or 'no parameters'} ({fit.method}), {fit.n:,} rows",
            f"  {self.n_resamples:,} resamples, seed {self.seed}",
        ]
        lines += [f"  Note: {note}" for note in (*fit.notes, *self.notes)]
        return paragraphs([*lines, *(f"  Warning: {warning}" for warning in self.warnings)])


@dataclass(frozen=True)
class Run:
    """The checked arguments that all bootstrap runs take."""

    n_resamples: int
    seed: int
    workers: int
    order: tuple[int, ...] | None = None

    @classmethod
    def of(cls, sample: Sample, n_resamples: int, rng: Any, workers: int, order: Any = None) -> Run:
        seed = resolve_seed(rng)
        if isinstance(order, str) and order == "random":
            order = stream(seed, 0, 0).permutation(sample.dim)
        if order is not None:
            order = tuple(sample.column(key) for key in order) if np.ndim(order) == 1 else ()
            if sorted(order) != list(range(sample.dim)):
                raise ValueError(f'order must be "random", or list each of the {sample.dim} columns once')
        return cls(whole_number(n_resamples, "n_resamples", 1, MAX_RESAMPLES), seed, worker_count(workers), order)


@dataclass(frozen=True)
class Hypothesis:
    """A family with its estimator, or one copula."""

    null: Any
    estimator: Estimator | None

    @classmethod
    def of(cls, null: Any, method: str | None, dim: int, n: int, tests: Sequence[Test] = ()) -> Hypothesis:
        if isinstance(null, Copula):
            if method is not None:
                raise ValueError(
                    "a Copula has known parameters, so it takes no method; pass its family to estimate them"
                )
            return cls(null, None)
        family, cells = (
            find_family(null),
            next((t.options["cells"] for t in tests if "cells" in t.options), None),
        )
        if method is None and len(tests) == 1 and "cells" in tests[0].accepts:
            tests[0].check(family, dim)
            method = "minchisq"
        return cls(family, Estimator(family, method, dim, n, cells))

    @property
    def family(self) -> Any:
        return self.null.family if self.estimator is None else self.null

    def fit(self, sample: Sample) -> FitResult:
        return known_fit(sample, self.null) if self.estimator is None else fit_sample(sample, self.estimator)


def name_of(null: Any) -> str:
    return repr(null) if isinstance(null, Copula) else null.name


def run_tests(
    sample: Sample,
    fit: FitResult,
    estimator: Estimator | None,
    tests: Sequence[Test],
    run: Run,
    advance: Advance,
    skipped: dict[str, str] | None = None,
) -> list[GofResult]:
    """All the tests on one bootstrap, but for those that ask for a scheme of their own.

    A test that does not apply raises, unless `skipped` is there to take the reason.
    """
    settings = {test.name: Setting(sample, fit.copula, estimator, run.n_resamples, test.options) for test in tests}
    found: dict[str, Any] = {}
    shared = {}
    for test in tests:
        try:
            test.check(fit.family, sample.dim)
            if scheme := OWN_SCHEMES.get(test.options.get("bootstrap", "")):
                settings[test.name].details["bootstrap"] = test.options["bootstrap"]
                found[test.name] = (*scheme(settings[test.name], run.seed), 0, 0)
            else:
                shared[test.name] = on_one_thread(test.build, settings[test.name])
        except NotApplicable as reason:
            if skipped is None:
                raise
            skipped[test.name] = str(reason)
            del settings[test.name]
    if shared:
        data = Block(sample.batch, fit.family, fit.copula.theta[None], (run.seed, 0), run.order)
        observed = [float(on_one_thread(statistic, data)[0]) for statistic in shared.values()]
        resampler = on_one_thread(Resampler.planned, fit.copula, sample.pattern, estimator, run.n_resamples)
        null = Bootstrap(resampler, list(shared.values()), run.seed, run.order).run(
            run.n_resamples, run.workers, advance
        )
        found |= {name: (*pair, null.at_bound, null.unconverged) for name, *pair in zip(shared, observed, null.values)}
    order = {} if run.order is None else {"order": list(run.order)}
    return [
        GofResult(
            name,
            found[name][0],
            found[name][1],
            fit,
            run.seed,
            found[name][2],
            found[name][3],
            {**setting.details, **order},
            sample.warnings,
        )
        for name, setting in settings.items()
    ]


def narrowed(sample: Sample, null: Any, pair: Any, what: str) -> tuple[Sample, Any]:
    """The chosen pair of columns, and that margin of a known copula."""
    chosen = sample.pair(pair, what)
    if isinstance(null, Copula) and null.dim == sample.dim > 2:
        null = null.margin([sample.column(key) for key in pair])
    return chosen, null


def gof_test(
    x: Any,
    family: Any,
    test: Any = "sn",
    *,
    method: str | None = None,
    n_resamples: int = 999,
    rng: Any = None,
    workers: int = 1,
    margins: str = "ranks",
    nan_policy: str = "raise",
    order: Any = None,
    pair: Any = None,
    progress: bool = False,
    **options: Any,
) -> Any:
    """Test whether the copula of the raw data `x` is in `family`, by the parametric bootstrap.

    A `Copula` in place of the family has known parameters, and is not refitted. `test` is a name
    from `list_tests`, a pipeline such as "t/product/ad", or a function of (u, copula) that is large
    when the fit is bad. `order` is the column order for transforms: a list, or "random". `pair`
    names two columns, or is "all" for a dictionary of `GofResult` by pair. The `options` are the
    test's own: bandwidth, bootstrap, cells, grid, gumbel_theta, scale, threshold and weight.
    """
    sample, tests = prepare(x, Preparation(nan_policy, margins)), find_tests([test], options)
    if isinstance(pair, str) and pair == "all":
        shared: dict[str, Any] = {
            "method": method,
            "n_resamples": n_resamples,
            "rng": resolve_seed(rng),
            "workers": workers,
            "order": order,
        }
        return {
            key: gof_test(sample, family, tests[0], pair=key, progress=progress, **shared) for key in sample.pairs()
        }
    if pair is not None:
        sample, family = narrowed(sample, family, pair, "the test")
    hypothesis = Hypothesis.of(family, method, sample.dim, sample.n, tests)
    tests[0].check(hypothesis.family, sample.dim)
    run = Run.of(sample, n_resamples, rng, workers, order)
    with progress_bar("Bootstrap", run.n_resamples, progress) as advance:
        return run_tests(sample, hypothesis.fit(sample), hypothesis.estimator, tests, run, advance)[0]
