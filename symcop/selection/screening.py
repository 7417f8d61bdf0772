"""Fitting every candidate: roughly at first, and then the leaders exactly and on all rows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..copulas.abilities import HasOwnEstimator, KnowsItsCost, has
from ..copulas.family import Family
from ..copulas.open_family import OpenFamily
from ..data.sample import Sample
from ..estimation.estimator import Estimator
from ..estimation.fitting import fit_sample, with_structure
from ..estimation.modes import FitMode
from ..gof.testing import Fitted
from ..support.progress import Advance, no_progress, progress_bar
from .candidates import pair_candidates, vine_slowdown, wide_candidates
from .entry import Entry
from .fits import Fits
from .held_out import FOLDS
from .mixtures import MIXTURES, promising_mixtures
from .posterior import rough_evidence
from .prior import NAMED, density_of
from .rows import representative, subsample

LEADERS = 6

SIMPLE_LEADERS = 3
"""By BIC. They are cross-validated too, since a simple model that trails on AIC often predicts better."""

WITHIN_REACH = 4.0
"""Of AIC behind the first. A search that was cut short there may have enough to gain."""

SIGNAL = -2.0
"""The AIC below which a family has found dependence. Where none has, a mixture would only fit the noise."""

MOST_MIXED_COLUMNS = 10

SAME_LOGLIK, SAME_ROW = 0.01, 0.02
"""Two fits are one copula if their log-likelihoods differ by less, in all and in each row."""

VALIDATION_SECONDS, ASKED_VALIDATION_SECONDS = 60.0, 600.0
"""What one model's cross-validation may cost by a rough formula, unless it is the criterion and when it is."""


class Screening:
    """`left_out` gives the reason for each family that has no fit, and `remarks` say what was cut to save time."""

    def __init__(self, sample: Sample, own: Sequence[Family], criterion: str, progress: bool = False):
        self.left_out: dict[str, str] = {}
        self.remarks: list[str] = []
        self._criterion = criterion
        self._advance: Advance = no_progress
        self.fits = Fits(subsample(sample), {family.name for family in own})
        candidates = self._candidates(list(own))
        with progress_bar("Screening", len(candidates) + MIXTURES + LEADERS, progress) as self._advance:
            for family in candidates:
                self._add(family)
            for family in self._mixtures():
                self._add(family)
            if self.fits.sample.count < sample.count:
                self._fit_leaders_to_all(sample)
            else:
                self._polish_leaders()
        # What the user did not name, and cannot apply, is no news.
        wanted = {*self.fits.own, "vine", "gaussian", "t"}
        self.left_out = {name: reason for name, reason in self.left_out.items() if name in wanted}

    def _candidates(self, own: list[Family]) -> list[Family]:
        rows = representative(self.fits.sample)
        if rows.dim == 2:
            candidates = pair_candidates(rows, own)
        else:
            candidates = wide_candidates(rows, own, self.left_out, self.remarks)
        if len({family.name for family in candidates}) < len(candidates):
            raise ValueError("a formula of your own has the name of another family; give it a different name")
        return candidates

    def _lowest_aic(self) -> float:
        return min((x.fit.aic for x in self.fits.fitted.values() if not x.fit.degenerate), default=0.0)

    def _mixtures(self) -> list[Family]:
        if self.fits.sample.dim > MOST_MIXED_COLUMNS or not self._lowest_aic() < SIGNAL:
            return []
        return promising_mixtures(self.fits.sample)

    def _add(self, named: Family, mode: FitMode = FitMode.SCREENING, earlier: Fitted | None = None) -> None:
        try:
            sample = self.fits.sample
            family = with_structure(named, sample)
            estimator = Estimator(family, "mpl", sample.dim, sample.n)
            start = earlier.fit.copula.theta if earlier and earlier.fit.family == family else None
            fit = fit_sample(sample, estimator, mode, start)
        except (ValueError, ArithmeticError) as reason:
            self.left_out[named.name] = str(reason)
        else:
            self.fits.keep(named.name, named, Fitted(sample, fit, estimator, isinstance(named, OpenFamily)))
        self._advance(1)

    def _best_supported(self) -> list[str]:
        """Those that would get most weight, and independence, which the words about the data rest on."""
        fits = {entry.name: entry.fit for entry in self.ranked("aic") if not entry.fit.degenerate}
        evidence = {
            name: rough_evidence(fit, NAMED if name in self.fits.own else density_of(fit.family))
            for name, fit in fits.items()
        }
        names = sorted(evidence, key=lambda name: -evidence[name])[:LEADERS]
        return [*names, "independence"] if "independence" in fits else names

    def _leaders(self, others: Sequence[str] = ()) -> dict[str, tuple[Family, Fitted]]:
        fits = self.fits
        ranked = self.ranked("aic" if self._criterion == "cv" else self._criterion)
        reach = self._lowest_aic() + WITHIN_REACH
        names = [*(entry.name for entry in ranked[:LEADERS]), *others]
        names += [name for name, x in fits.fitted.items() if not x.fit.converged and x.fit.aic < reach]
        return {name: (named, fits.fitted[name]) for name in names if isinstance(named := fits.named[name], Family)}

    def _polish_leaders(self) -> None:
        for named, fitted in self._leaders().values():
            if not fitted.searched:
                self._add(named, FitMode.EXACT, fitted)

    def _fit_leaders_to_all(self, sample: Sample) -> None:
        part = self.fits
        leaders = self._leaders(self._best_supported() if sample.dim == 2 else ())
        self.remarks.append(
            f"{len(part.fitted)} models were screened on {part.sample.n:,} random rows, and the best fitted to all."
        )
        self.fits = Fits(sample, part.own)
        for named, fitted in leaders.values():
            # Finding a vine's structure again, on all rows, would take too long.
            keeps_structure = has(fitted.fit.family.unrotated(sample.dim)[0], HasOwnEstimator)
            self._add(fitted.fit.family if keeps_structure else named, FitMode.EXACT, fitted)

    def _twin_of(self, entry: Entry, kept: Sequence[Entry]) -> str | None:
        for other in kept:
            if abs(other.fit.loglik - entry.fit.loglik) >= SAME_LOGLIK:
                continue
            if np.abs(self.fits.logs(other.name) - self.fits.logs(entry.name)).max() < SAME_ROW:
                return other.name
        return None

    def ranked(self, criterion: str) -> list[Entry]:
        """Of models that are one copula at their fits, only the simplest."""
        entries = [self.fits.entry(name) for name, x in self.fits.fitted.items() if np.isfinite(x.fit.loglik)]
        kept: list[Entry] = []
        self.fits.twins.clear()
        for entry in sorted(entries, key=lambda entry: (entry.fit.n_params, entry.fit.at_bound)):
            if twin := self._twin_of(entry, kept):
                self.fits.twins[entry.name] = twin
            else:
                kept.append(entry)
        return sorted(kept, key=lambda entry: (entry.score(criterion), entry.score("aic")))

    def validate_leaders(self) -> None:
        sample = self.fits.sample
        is_asked = self._criterion == "cv"
        budget = ASKED_VALIDATION_SECONDS if is_asked else VALIDATION_SECONDS
        leaders = self.ranked("aic")[: 2 * LEADERS if is_asked else LEADERS] + self.ranked("bic")[:SIMPLE_LEADERS]
        for name, fit in {entry.name: entry.fit for entry in leaders}.items():
            base = fit.family.unrotated(fit.copula.dim)[0]
            if has(base, KnowsItsCost) and FOLDS * base.search_seconds(sample.n) * vine_slowdown(sample) > budget:
                self.remarks.append(f"To save time, {name} was not cross-validated.")
                continue
            try:
                self.fits.validate(name)
            except (ValueError, ArithmeticError) as reason:
                self.remarks.append(f"{name} was not cross-validated: {reason}.")
