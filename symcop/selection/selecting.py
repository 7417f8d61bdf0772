"""`select`: screen every model that can apply, and test the few best."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..copulas.abilities import FitsItself, HasCorrelationMatrix, has
from ..copulas.family import Family
from ..copulas.open_family import OpenFamily
from ..data.frames import Data
from ..data.preparation import Censoring, Preparation, prepare
from ..data.sample import Sample
from ..estimation.estimator import EXACT, Estimator
from ..estimation.fitting import fit_sample, fitted_logs, specified
from ..families.names import FamilyLike
from ..families.names import family as find_family
from ..families.vine.family import PAIR_SECONDS
from ..gof.block import Test
from ..gof.named import TestLike
from ..gof.testing import Fitted, Run
from ..support.checks import NotApplicable, one_of, probability
from ..support.parallel import Seed
from ..support.progress import Advance, progress_bar
from .candidates import MIXTURES, pair_candidates, promising_mixtures, wide_candidates
from .comparison import chosen_tests, tested
from .findings import findings, reasons_for_rejection, simplest
from .held_out import FOLDS, held_out_logs
from .ranking import CRITERIA, Comparison, Entry

SCREENING = 3e-3
"""The gain in log-likelihood below which a first fit stops; what it then lacks is far less."""

MOST_ROWS = 20_000
"""For screening and for tests. The leading models are fitted to all rows."""

LEADERS, TESTED = 6, 3
TEST_SECONDS, VALIDATION_SECONDS = 45.0, 60.0
"""What one model's bootstrap, and a vine's cross-validation, may cost by a rough formula."""


@dataclass
class _Screening:
    """Fits by name, with the families as they were named and the log-likelihood of each row."""

    sample: Sample
    criterion: str
    advance: Advance
    fits: dict[str, Fitted] = field(default_factory=dict)
    named: dict[str, Family] = field(default_factory=dict)
    logs: dict[str, np.ndarray] = field(default_factory=dict)
    held_out: dict[str, np.ndarray] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)

    def add(self, named: Family, tolerance: float = SCREENING) -> None:
        try:
            family, sample = specified(named, self.sample)
            estimator = Estimator(family, "mpl", sample.dim, sample.n)
            start = self.fits[named.name].fit.copula if named.name in self.fits else None
            fit = fit_sample(sample, estimator, tolerance, start.theta if start and start.family == family else None)
        except (ValueError, ArithmeticError) as reason:
            self.left_out[named.name] = str(reason)
        else:
            self.fits[named.name] = Fitted(sample, fit, estimator, isinstance(named, OpenFamily))
            self.named[named.name], self.logs[named.name] = named, fitted_logs(fit.copula, sample.batch)
        self.advance(1)

    def ranked(self, criterion: str) -> list[Entry]:
        """Of models that are one copula at their fits, only the simplest."""
        entries = [
            Entry(name, x.fit, {}, {}, float(self.held_out.get(name, np.array(np.nan)).sum()))
            for name, x in self.fits.items()
        ]
        kept: list[Entry] = []
        for entry in sorted(entries, key=lambda entry: (entry.fit.n_params, entry.fit.at_bound)):
            close = (self.logs[other.name] for other in kept if abs(other.fit.loglik - entry.fit.loglik) < 0.01)
            if np.isfinite(entry.fit.loglik) and not any(
                np.abs(logs - self.logs[entry.name]).max() < 0.02 for logs in close
            ):
                kept.append(entry)
        return sorted(kept, key=lambda entry: (entry.score(criterion), entry.score("aic")))

    def validate(self, entries: Sequence[Entry], remarks: list[str]) -> None:
        for entry in entries:
            size = FOLDS * self.sample.n * self.sample.dim * (self.sample.dim - 1) / 2
            if has(entry.fit.family, FitsItself) and size * PAIR_SECONDS > VALIDATION_SECONDS * (
                1 + 9 * (self.criterion == "cv")
            ):
                remarks.append(f"To save time, {entry.name} was not cross-validated.")
                continue
            try:
                self.held_out[entry.name] = held_out_logs(self.sample, self.named[entry.name], entry.fit)
            except (ValueError, ArithmeticError) as reason:
                remarks.append(f"{entry.name} was not cross-validated: {reason}.")


def _subsample(sample: Sample) -> Sample:
    most = max(2000, 2 * MOST_ROWS // sample.dim)
    if sample.n <= max(most, MOST_ROWS // 4):
        return sample
    return sample.rows(np.sort(np.random.default_rng(0).choice(sample.n, max(most, MOST_ROWS // 4), replace=False)))


def _screened(sample: Sample, own: list[Family], criterion: str, progress: bool, remarks: list[str]) -> _Screening:
    part, left_out = _subsample(sample), dict[str, str]()
    first = pair_candidates(part, own) if sample.dim == 2 else wide_candidates(part, own, left_out, remarks)
    if len({family.name for family in first}) < len(first):
        raise ValueError("a formula of your own has the name of another family; give it a different name")
    by = "aic" if criterion == "cv" else criterion
    with progress_bar("Screening", len(first) + MIXTURES + LEADERS, progress) as advance:
        found = _Screening(part, criterion, advance, left_out=left_out)
        for family in first:
            found.add(family)
        # Where no family finds any dependence, a mixture would only fit the noise.
        has_signal = any(x.fit.aic < -2 and not x.fit.degenerate for x in found.fits.values())
        for family in promising_mixtures(part) if sample.dim <= 10 and has_signal else ():
            found.add(family)
        leaders = [entry.name for entry in found.ranked(by)[:LEADERS]]
        # A search that was cut short may have more to gain.
        lowest = min((x.fit.aic for x in found.fits.values() if not x.fit.degenerate), default=0.0)
        leaders += [
            name
            for name, x in found.fits.items()
            if not x.fit.converged and x.fit.aic < lowest + 4 and name not in leaders
        ]
        if part is not sample:
            remarks.append(
                f"{len(found.fits)} models were screened on {part.n:,} random rows, and the best fitted to all."
            )
            kept = {name: found.fits[name] for name in leaders}
            found = _Screening(sample, criterion, advance, kept, found.named, left_out=left_out)
        for name in leaders:
            concrete = found.fits[name].fit.family
            if part is not sample and has(concrete, FitsItself):
                found.add(found.fits[name].fit.family)
            elif part is not sample or not found.fits[name].searched:
                found.add(found.named[name], EXACT)
        found.fits = {name: x for name, x in found.fits.items() if x.fit.n == sample.n}
    # What the user did not name, and cannot apply, is no news.
    wanted = {*(family.name for family in own), "vine", "gaussian", "t"}
    found.left_out = {name: reason for name, reason in found.left_out.items() if name in wanted}
    return found


def _replicate_seconds(fitted: Fitted) -> float:
    family, (n, dim) = fitted.fit.family.unrotated(fitted.sample.dim)[0], fitted.sample.values.shape
    if has(family, FitsItself):
        return family.refit_seconds(n) + 2e-5 * n * dim**2
    count = fitted.fit.n_params if not has(family, HasCorrelationMatrix) else 1
    return n * dim * (5e-6 * count if fitted.searched else 1e-6 * max(count, 1)) + 1e-7 * n * dim**2


def _with_tests(entry: Entry, fitted: Fitted, tests: Sequence[Test], run: Run, remarks: list[str]) -> Entry:
    if (part := _subsample(fitted.sample)) is not fitted.sample:
        fitted = replace(Fitted.of(part, fitted.fit.family, None), searched=fitted.searched)
    affordable = int(TEST_SECONDS / _replicate_seconds(fitted))
    count = (
        run.n_resamples
        if run.n_resamples <= affordable
        else next((k for k in (499, 199, 99, 39) if k <= max(affordable, 39 if affordable > 12 else 0)), 0)
    )
    if not (count := min(count, run.n_resamples)):
        return replace(
            entry, skipped=dict.fromkeys((test.name for test in tests), "it would take too long; gof_test runs it")
        )
    if count < run.n_resamples:
        remarks.append(f"To save time, {entry.name} was tested with {count} resamples.")
    skipped = {}
    if has(fitted.fit.family, FitsItself) and len(tests) > 1:  # its cdf is simulated anew for every replicate
        skipped = {test.name: "it would take too long; gof_test runs it" for test in tests if test.name in ("sn", "tn")}
    try:
        found = tested(entry.name, fitted, [x for x in tests if x.name not in skipped], replace(run, n_resamples=count))
    except ArithmeticError as reason:
        return replace(entry, skipped=dict.fromkeys((test.name for test in tests), str(reason)))
    return replace(entry, tests=found.tests, skipped={**skipped, **found.skipped})


def select(
    x: Data,
    families: FamilyLike | Sequence[FamilyLike] = (),
    tests: TestLike | Sequence[TestLike] | None = None,
    *,
    criterion: str = "aic",
    alpha: float = 0.05,
    n_resamples: int = 999,
    rng: Seed = None,
    workers: int = 1,
    margins: str = "ranks",
    nan_policy: str = "raise",
    ties: str = "auto",
    censored: Censoring = None,
    left_censored: Censoring = None,
    progress: bool = False,
    cross_validate: bool | None = None,
    **options: object,
) -> Comparison:
    """Find the copula that fits the raw data `x` best, as in ``select(x, rng=1)``.

    It fits every family that can apply, with rotations and two-part mixtures, and above two columns nested copulas and
    a vine. `families` are more candidates, such as formulas of your own. They are ranked by `criterion`: "aic", "bic"
    or "cv". Then `tests` are run on the few best; ``tests=[]`` only fits. `cross_validate` adds the held-out
    log-likelihood of the leading models, as it does by default above two columns. The rest is as for `compare`.
    """
    sample = prepare(x, Preparation(nan_policy, margins, ties, censored, left_censored))
    criterion, alpha = one_of(str(criterion).lower(), "criterion", CRITERIA), probability(alpha, "alpha")
    run, chosen, remarks = Run.of(sample, n_resamples, rng, workers), chosen_tests(sample, tests, options), list[str]()
    own = [families] if isinstance(families, str) or not isinstance(families, Sequence | None) else families or ()
    found = _screened(sample, [find_family(each) for each in own], criterion, progress, remarks)
    if criterion == "cv" or (sample.dim > 2 and sample.n <= MOST_ROWS if cross_validate is None else cross_validate):
        found.validate(found.ranked("aic")[: 2 * LEADERS if criterion == "cv" else LEADERS], remarks)
    if not (entries := found.ranked(criterion)):
        raise NotApplicable("no family applies: " + "; ".join(found.left_out.values()))
    logs = found.held_out if criterion == "cv" else found.logs
    ranked = [entry for entry in entries if entry.name in logs] or entries[:1]
    sentences = findings(entries, ranked, logs, criterion)
    names = list(dict.fromkeys([entries[0].name, simplest(ranked, logs, criterion).name, *(x.name for x in entries)]))[
        :TESTED
    ]
    if chosen and (part := _subsample(sample)) is not sample:
        remarks.append(f"The tests are parametric bootstraps on {part.n:,} random rows.")
    with progress_bar("Testing", run.n_resamples * TESTED, progress and bool(chosen)) as advance:
        run = replace(run, advance=advance)
        entries = [
            _with_tests(x, found.fits[x.name], chosen, run, remarks) if chosen and x.name in names else x
            for x in entries
        ]
    if any(entry.tests for entry in entries) and not any(entry.pvalue > alpha for entry in entries):
        remarks += reasons_for_rejection(sample, run.seed, alpha)
    about = (criterion, alpha, run.n_resamples, run.seed, sample.warnings, tuple(sentences), tuple(remarks))
    return Comparison(tuple(entries), found.left_out, tuple(test.name for test in chosen), *about)
