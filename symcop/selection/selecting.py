"""`select`: screen every model that can apply, weigh them, and test the few that matter."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from numpy.typing import ArrayLike

from ..copulas.family import Family
from ..data.frames import Data
from ..data.preparation import Censoring, Preparation, prepare
from ..families.names import FamilyLike
from ..families.names import family as find_family
from ..gof.block import Test
from ..gof.named import TestLike
from ..gof.running import Run
from ..support.checks import NotApplicable, probability
from ..support.progress import progress_bar
from ..support.seeds import Seed
from .budget import tested_in_time
from .conclusions import Conclusions
from .defaults import chosen_tests
from .entry import Entry, checked_criterion
from .findings import reasons_for_rejection
from .ranking import Comparison
from .rows import MOST_ROWS, subsample
from .screening import Screening
from .weighing import heaviest

TESTED = 3
"""So many models are tested: the recommended one, and the first others of the ranking. Each takes a bootstrap."""


def _own_families(families: FamilyLike | Sequence[FamilyLike] | None) -> list[Family]:
    if families is None:
        return []
    if isinstance(families, str) or not isinstance(families, Sequence):
        return [find_family(families)]
    return [find_family(each) for each in families]


def _with_tests(
    screening: Screening, entries: Sequence[Entry], *, recommended: str, tests: Sequence[Test], run: Run
) -> list[Entry]:
    """The same entries, of which the few that matter have been tested. The screening's remarks say what was cut."""
    fits = screening.fits
    others = [entry.name for entry in entries if entry.name != recommended]
    to_test = {recommended, *others[: TESTED - 1]}
    found = []
    for entry in entries:
        if entry.name in to_test:
            found.append(tested_in_time(entry, fits.fitted[entry.name], tests, run, remarks=screening.remarks))
        else:
            found.append(entry)
    tested_rows = subsample(fits.sample).count
    if tested_rows < fits.sample.count and any(entry.tests for entry in found):
        screening.remarks.append(f"The tests are parametric bootstraps on {tested_rows:,} random rows.")
    return found


def _all_tested_are_rejected(entries: Sequence[Entry], alpha: float) -> bool:
    pvalues = [entry.pvalue for entry in entries if entry.tests]
    return bool(pvalues) and max(pvalues) <= alpha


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
    marginals: str = "ranks",
    nan_policy: str = "raise",
    ties: str = "auto",
    censored: Censoring = None,
    left_censored: Censoring = None,
    weights: ArrayLike | None = None,
    progress: bool = False,
    cross_validate: bool | None = None,
    margins: str | None = None,
    **options: object,
) -> Comparison:
    """Find the copulas that the raw data `x` support, as in ``select(x, rng=1).average``.

    It fits every family that can apply, with rotations and two-part mixtures, and above two columns nested copulas and
    a vine. `families` are more candidates, such as formulas of your own. They are ranked by `criterion`: "aic", "bic"
    or "cv". The result also has their `.weights`, the `.recommended` one and their `.average`, which is the safest
    source of answers. `tests` are run on the recommended model and the leaders of the ranking; ``tests=[]`` only fits.
    `cross_validate` adds the held-out log-likelihood of the leading models, as it does by default above two columns.
    The rest is as for `compare`.
    """
    preparation = Preparation(
        nan_policy=nan_policy,
        margins=margins or marginals,
        ties=ties,
        censored=censored,
        left_censored=left_censored,
        weights=weights,
    )
    sample = prepare(x, preparation)
    criterion = checked_criterion(criterion)
    alpha = probability(alpha, "alpha")
    run = Run.of(sample, n_resamples, rng, workers)
    chosen = chosen_tests(sample, tests, options)

    screening = Screening(sample, _own_families(families), criterion, progress)
    if cross_validate is None:
        cross_validate = sample.dim > 2 and sample.count <= MOST_ROWS
    if cross_validate or criterion == "cv":
        screening.validate_leaders()
    entries = screening.ranked(criterion)
    if not entries:
        raise NotApplicable("no family applies: " + "; ".join(screening.left_out.values()))
    screening.remarks += screening.own_families_missing_from(entries)
    conclusions = Conclusions(screening.fits, entries, criterion, screened=True)

    if chosen:
        with progress_bar("Testing", run.n_resamples * TESTED, progress) as advance:
            run = replace(run, advance=advance)
            entries = _with_tests(screening, entries, recommended=heaviest(conclusions.weights), tests=chosen, run=run)
    conclusions.take_in_tests(entries, alpha)
    if _all_tested_are_rejected(entries, alpha):
        screening.remarks += reasons_for_rejection(subsample(sample), run.seed, alpha)
    return Comparison(
        entries=tuple(entries),
        skipped=screening.left_out,
        tests=tuple(test.name for test in chosen),
        criterion=criterion,
        alpha=alpha,
        n_resamples=run.n_resamples,
        seed=run.seed,
        warnings=sample.warnings,
        remarks=tuple(screening.remarks),
        conclusions=conclusions,
    )
