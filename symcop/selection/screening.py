"""Fitting every candidate of `select`: roughly at first, and then the leaders exactly and on all rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..copulas.abilities import HasOwnEstimator, KnowsItsCost, has
from ..copulas.family import Family
from ..copulas.open_family import OpenFamily
from ..data.sample import Sample
from ..estimation.estimator import Estimator
from ..estimation.fitting import fit_sample, with_structure
from ..estimation.modes import FitMode
from ..gof.running import Fitted
from ..support.progress import Advance, progress_bar
from .candidates import candidates_for, vine_slowdown
from .entry import Entry
from .fits import Fits
from .held_out import FOLDS
from .mixtures import MIXTURES, promising_mixtures
from .posterior import rough_evidence
from .rows import representative, subsample

LEADERS = 6
"""So many of the first models get the costly steps: an exact fit, all the rows, and cross-validation."""

SIMPLE_LEADERS = 3
"""The first so many by BIC are cross-validated too, since a simple model that trails on AIC often predicts better."""

WITHIN_REACH = 4.0
"""A search that did not converge is taken up again if its AIC is no further behind, since it may yet gain that much."""

AIC_OF_DEPENDENCE = -2.0
"""A family with a lower AIC has found dependence. Where none has, a mixture would only fit the noise."""

MOST_MIXED_COLUMNS = 10
"""For a wider table no mixtures are tried, to save time."""

SAME_LOGLIK = 0.01
SAME_ROW_LOGLIK = 0.02
"""Two fits are twins if their log-likelihoods differ by less than the first in all, and the second in each row."""

VALIDATION_SECONDS = 60.0
"""One model's cross-validation may take this long, by a rough formula."""
ASKED_VALIDATION_SECONDS = 600.0
"""The same, where cross-validation is the criterion."""

_EXPECTED = ("vine", "gaussian", "t")
"""A user would miss these models, so the ranking says why if one is left out. It does so too for any they named."""


class _Leader(NamedTuple):
    """A family as it was named, before any structure was found, and its first fit."""

    named: Family
    fitted: Fitted


class Screening:
    """It fits all the candidates when it is made. `own` are the families that the user named.

    `left_out` gives the reason for each family that has no fit, and `remarks` say what was cut to save time.
    """

    def __init__(self, sample: Sample, own: Sequence[Family], criterion: str, progress: bool = False):
        self._criterion = criterion
        self.fits = Fits(subsample(sample), own={family.name for family in own})
        candidates = candidates_for(representative(self.fits.sample), list(own))
        self.left_out = candidates.left_out
        self.remarks = candidates.remarks
        with progress_bar("Screening", len(candidates.families) + MIXTURES + LEADERS, progress) as advance:
            self._screen(candidates.families, advance)
            self._screen(self._mixtures(), advance)
            if self.fits.sample.count < sample.count:
                self._fit_leaders_to_all_rows(sample, advance)
            else:
                self._fit_leaders_exactly(advance)

    def _fit(self, named: Family, mode: FitMode, earlier: Fitted | None = None) -> None:
        """Keep the family's fit, or the reason why it has none. It starts from an `earlier` fit where it can."""
        sample = self.fits.sample
        try:
            family = with_structure(named, sample)
            estimator = Estimator(family, "mpl", dim=sample.dim, n=sample.n)
            start = earlier.fit.copula.theta if earlier and earlier.fit.family == family else None
            fit = fit_sample(sample, estimator, mode, start)
        except (ValueError, ArithmeticError) as reason:
            if named.name in self.fits.own or named.name in _EXPECTED:
                self.left_out[named.name] = str(reason)
        else:
            self.fits.keep(named.name, named, Fitted(sample, fit, estimator, searched=isinstance(named, OpenFamily)))

    def _screen(self, families: Sequence[Family], advance: Advance) -> None:
        for family in families:
            self._fit(family, FitMode.SCREENING)
            advance(1)

    def _lowest_aic(self) -> float:
        return min((fitted.fit.aic for fitted in self.fits.fitted.values() if not fitted.fit.degenerate), default=0.0)

    def _mixtures(self) -> list[Family]:
        has_dependence = self._lowest_aic() < AIC_OF_DEPENDENCE
        if has_dependence and self.fits.sample.dim <= MOST_MIXED_COLUMNS:
            return promising_mixtures(self.fits.sample)
        return []

    def _best_supported(self) -> list[str]:
        """The models that would get most weight, and independence, on whose weight the words about the data rest."""
        evidence = {
            entry.name: rough_evidence(entry.fit, self.fits.prior_density(entry.name))
            for entry in self.ranked("aic")
            if not entry.fit.degenerate
        }
        names = sorted(evidence, key=lambda name: -evidence[name])[:LEADERS]
        return [*names, "independence"] if "independence" in evidence else names

    def _leaders(self, others: Sequence[str] = ()) -> list[_Leader]:
        """The first models of the ranking, these `others`, and any unfinished search that could catch up."""
        ranked = self.ranked("aic" if self._criterion == "cv" else self._criterion)
        first = [entry.name for entry in ranked[:LEADERS]]
        reach = self._lowest_aic() + WITHIN_REACH
        unfinished = [
            name for name, fitted in self.fits.fitted.items() if not fitted.fit.converged and fitted.fit.aic < reach
        ]
        leaders = []
        for name in dict.fromkeys([*first, *others, *unfinished]):
            named = self.fits.named[name]
            assert isinstance(named, Family)
            leaders.append(_Leader(named, self.fits.fitted[name]))
        return leaders

    def _fit_leaders_exactly(self, advance: Advance) -> None:
        for named, fitted in self._leaders():
            if not fitted.searched:
                self._fit(named, FitMode.EXACT, earlier=fitted)
                advance(1)

    def _fit_leaders_to_all_rows(self, sample: Sample, advance: Advance) -> None:
        """The other models are dropped, since their fits to a part of the rows cannot be ranked beside these."""
        on_part = self.fits
        leaders = self._leaders(self._best_supported() if sample.dim == 2 else ())
        screened = f"{len(on_part.fitted)} models were screened on {on_part.sample.n:,} random rows"
        self.remarks.append(f"{screened}, and the best of them were fitted to all rows.")
        self.fits = Fits(sample, own=on_part.own)
        for named, fitted in leaders:
            base, _ = fitted.fit.family.unrotated(sample.dim)
            # Finding a vine's structure again, on all rows, would take too long.
            family = fitted.fit.family if has(base, HasOwnEstimator) else named
            self._fit(family, FitMode.EXACT, earlier=fitted)
            advance(1)

    def _twin_among(self, kept: Sequence[Entry], entry: Entry) -> str | None:
        for other in kept:
            if abs(other.fit.loglik - entry.fit.loglik) >= SAME_LOGLIK:
                continue
            if np.abs(self.fits.logs(other.name) - self.fits.logs(entry.name)).max() < SAME_ROW_LOGLIK:
                return other.name
        return None

    def ranked(self, criterion: str) -> list[Entry]:
        """The models from best to worst. Of twins only the simplest is listed, and `fits.twins` records the others."""
        entries = [self.fits.entry(name) for name, fitted in self.fits.fitted.items() if np.isfinite(fitted.fit.loglik)]
        simplest_first = sorted(entries, key=lambda entry: (entry.fit.n_params, entry.fit.at_bound))
        kept: list[Entry] = []
        self.fits.twins.clear()
        for entry in simplest_first:
            if twin := self._twin_among(kept, entry):
                self.fits.twins[entry.name] = twin
            else:
                kept.append(entry)
        return sorted(kept, key=lambda entry: (entry.score(criterion), entry.score("aic")))

    def own_families_missing_from(self, entries: Sequence[Entry]) -> list[str]:
        """A remark for each family that the user named, and that was fitted but is not among the ranked `entries`."""
        remarks = []
        missing = set(self.fits.own) - {entry.name for entry in entries} - set(self.left_out)
        for name in sorted(missing):
            if name in self.fits.twins:
                reason = f"it fits just as {self.fits.twins[name]} does, which stands for both"
            elif name in self.fits.fitted:
                reason = "its fit has no finite likelihood"
            else:
                reason = "it was not among the best in the screening; compare ranks any families that you name"
            remarks.append(f"{name} is not in the ranking, since {reason}.")
        return remarks

    def _is_too_slow_to_validate(self, family: Family) -> bool:
        sample = self.fits.sample
        base, _ = family.unrotated(sample.dim)
        if not has(base, KnowsItsCost):
            return False
        budget = ASKED_VALIDATION_SECONDS if self._criterion == "cv" else VALIDATION_SECONDS
        return FOLDS * base.search_seconds(sample.n) * vine_slowdown(sample) > budget

    def validate_leaders(self) -> None:
        """Cross-validate the first models: twice as many of them where that is the criterion."""
        count = 2 * LEADERS if self._criterion == "cv" else LEADERS
        leaders = self.ranked("aic")[:count] + self.ranked("bic")[:SIMPLE_LEADERS]
        for name in dict.fromkeys(entry.name for entry in leaders):
            if self._is_too_slow_to_validate(self.fits.fitted[name].fit.family):
                self.remarks.append(f"To save time, {name} was not cross-validated.")
                continue
            try:
                self.fits.validate(name)
            except (ValueError, ArithmeticError) as reason:
                self.remarks.append(f"{name} was not cross-validated: {reason}.")
