"""Runs tests on a fitted null hypothesis. `gof_test`, the rankings and the studies all go through `run_tests`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..copulas.family import Copula, Family
from ..copulas.labels import order_of
from ..copulas.open_family import OpenFamily
from ..data.assumptions import is_met_by_dependent_bootstrap
from ..data.sample import Key, Sample
from ..estimation.estimator import Estimator
from ..estimation.fitting import fit_sample, known_fit, with_structure
from ..estimation.resampling import Resampler
from ..estimation.result import FitResult
from ..families.names import FamilyLike
from ..families.names import family as find_family
from ..support.checks import NotApplicable, whole_number
from ..support.parallel import on_one_thread, worker_count
from ..support.progress import Advance, no_progress
from ..support.seeds import Seed, resolve_seed, stream
from .block import Block, Setting, Statistic, Test
from .bootstrap import MAX_RESAMPLES, Bootstrap
from .dependent import dependent_bootstrap
from .multiplier import multiplier_bootstrap
from .panchenko import as_printed
from .results import GofResult

OWN_SCHEMES = {"multiplier": multiplier_bootstrap, "dependent": dependent_bootstrap, "printed": as_printed}
"""The bootstraps that draw resamples for one test alone. Each returns the statistic and its null distribution."""

Null = FamilyLike | Copula
"""A null hypothesis: a family, or a copula whose parameters are known."""

Order = Sequence[Key] | str | None


def _checked_order(order: Order, sample: Sample, seed: int) -> tuple[int, ...] | None:
    """The positions of the columns, in the order in which a transform is to take them."""
    if order is None:
        return None
    if isinstance(order, str) and order == "random":
        return tuple(stream(seed, 0, 0).permutation(sample.dim).tolist())
    columns = tuple(sample.column(key) for key in order) if np.ndim(order) == 1 else ()
    if sorted(columns) != list(range(sample.dim)):
        raise ValueError(f'order must be "random", or list each of the {sample.dim} columns once')
    return columns


@dataclass(frozen=True)
class Run:
    """The checked arguments that all bootstrap runs take."""

    n_resamples: int
    seed: int
    workers: int
    order: tuple[int, ...] | None = None
    advance: Advance = no_progress

    @classmethod
    def of(cls, sample: Sample, n_resamples: int, rng: Seed, workers: int, order: Order = None) -> Run:
        count = whole_number(n_resamples, "n_resamples", 1, MAX_RESAMPLES)
        seed = resolve_seed(rng)
        return cls(count, seed, worker_count(workers), order=_checked_order(order, sample, seed))


@dataclass(frozen=True)
class Hypothesis:
    """A family with its estimator, or one copula."""

    null: Family | Copula
    estimator: Estimator | None

    @classmethod
    def of(cls, null: Null, method: str | None, dim: int, n: int, tests: Sequence[Test] = ()) -> Hypothesis:
        """If the only test is `chisq`, the default method is the one that minimises its statistic."""
        if isinstance(null, Copula):
            if method is not None:
                raise ValueError(
                    "a Copula has known parameters, so it takes no method; pass its family to estimate them"
                )
            return cls(null, None)
        family = find_family(null)
        cells = next((test.options["cells"] for test in tests if "cells" in test.options), None)
        is_chisq_alone = len(tests) == 1 and "cells" in tests[0].accepts
        if method is None and is_chisq_alone:
            tests[0].check(family, dim)
            method = "minchisq"
        return cls(family, Estimator(family, method, dim=dim, n=n, cells=cells))

    @property
    def family(self) -> Family:
        return self.null.family if isinstance(self.null, Copula) else self.null

    def fit(self, sample: Sample) -> FitResult:
        if isinstance(self.null, Copula):
            return known_fit(sample, self.null)
        assert self.estimator is not None
        return fit_sample(sample, self.estimator)


@dataclass(frozen=True)
class Fitted:
    """A hypothesis that has been fitted to a sample. `searched` says that its structure was found from that too."""

    sample: Sample
    fit: FitResult
    estimator: Estimator | None
    searched: bool = False

    @classmethod
    def of(cls, sample: Sample, null: Null, method: str | None, tests: Sequence[Test] = ()) -> Fitted:
        """Any of the `tests` that does not apply raises before the fit is made."""
        given = null if isinstance(null, Copula) else find_family(null)
        found: Family | Copula = given
        if isinstance(given, Copula):
            sample = in_its_order(sample, given)
        else:
            found = with_structure(given, sample)
        hypothesis = Hypothesis.of(found, method, sample.dim, sample.n, tests)
        for test in tests:
            test.check_data(sample)
            test.check(hypothesis.family, sample.dim)
        return cls(sample, hypothesis.fit(sample), hypothesis.estimator, searched=isinstance(given, OpenFamily))


def in_its_order(sample: Sample, null: object) -> Sample:
    """The sample with its columns in the order of a copula's names, if `null` is a copula that has names."""
    if not isinstance(null, Copula) or null.columns is None or null.dim != sample.dim:
        return sample
    order = order_of(sample.names, null.columns)
    return sample if order == sorted(order) else sample.select(order)


def name_of(null: Family | Copula) -> str:
    return repr(null) if isinstance(null, Copula) else null.name


class Outcome(NamedTuple):
    """The statistic, its null values, and how many refits ended on a bound or did not converge."""

    statistic: float
    null: np.ndarray
    at_bound: int = 0
    unconverged: int = 0


def _on_one_bootstrap(fitted: Fitted, statistics: list[Statistic], run: Run) -> list[Outcome]:
    sample = fitted.sample
    copula = fitted.fit.copula
    data = Block.of_data(sample, copula, key=(run.seed, 0), order=run.order)
    observed = [float(on_one_thread(statistic, data)[0]) for statistic in statistics]
    resampler = Resampler(copula, sample.pattern, fitted.estimator)
    bootstrap = Bootstrap(resampler, statistics, run.seed, run.order)
    null = bootstrap.run(run.n_resamples, run.workers, run.advance)
    return [Outcome(value, values, null.at_bound, null.unconverged) for value, values in zip(observed, null.values)]


def _warnings(setting: Setting) -> tuple[str, ...]:
    if setting.options.get("bootstrap") == "dependent":
        return tuple(warning for warning in setting.sample.warnings if not is_met_by_dependent_bootstrap(warning))
    return setting.sample.warnings


def _result(name: str, outcome: Outcome, setting: Setting, fitted: Fitted, run: Run) -> GofResult:
    """Its details are the test's own choices, and what the run adds to them."""
    details = dict(setting.details)
    if run.order is not None:
        details["order"] = list(run.order)
    if fitted.searched:
        details["structure"] = "fixed"
    return GofResult(
        test=name,
        statistic=outcome.statistic,
        null_distribution=outcome.null,
        fit=fitted.fit,
        seed=run.seed,
        n_at_bound=outcome.at_bound,
        n_unconverged=outcome.unconverged,
        details=details,
        warnings=_warnings(setting),
    )


def run_tests(
    fitted: Fitted, tests: Sequence[Test], run: Run, skipped: dict[str, str] | None = None
) -> list[GofResult]:
    """All the tests on one bootstrap, but for those that ask for a bootstrap of their own.

    A test that does not apply raises, unless `skipped` is there to take the reason.
    """
    sample = fitted.sample
    settings: dict[str, Setting] = {}
    outcomes: dict[str, Outcome] = {}
    on_shared_bootstrap: dict[str, Statistic] = {}
    for test in tests:
        setting = Setting(sample, fitted.fit.copula, fitted.estimator, run.n_resamples, test.options)
        try:
            test.check_data(sample)
            test.check(fitted.fit.family, sample.dim)
            if scheme := OWN_SCHEMES.get(test.options.get("bootstrap", "")):
                setting.details["bootstrap"] = test.options["bootstrap"]
                outcomes[test.name] = Outcome(*scheme(setting, run.seed))
            else:
                on_shared_bootstrap[test.name] = on_one_thread(test.build, setting)
        except NotApplicable as reason:
            if skipped is None:
                raise
            skipped[test.name] = str(reason)
        else:
            settings[test.name] = setting
    if on_shared_bootstrap:
        statistics = list(on_shared_bootstrap.values())
        outcomes.update(zip(on_shared_bootstrap, _on_one_bootstrap(fitted, statistics, run)))
    return [_result(name, outcomes[name], setting, fitted, run) for name, setting in settings.items()]
