"""What a ranking concludes: weights, an average and words. Each costs time, and is worked out when first asked for."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..copulas.family import Copula
from ..data.sample import Sample
from .dependence import Strength, column_names, observed_taus, row_weight_sentences, taus_sentence
from .entry import CRITERIA, Entry
from .extremes import Extremes
from .findings import ranking_sentences, recommendation
from .fits import Fits
from .outcomes import REJECTED, outcome_of
from .rows import subsample
from .screening import Screening
from .weighing import Weighing, weigh_fits, weigh_roughly


@dataclass(frozen=True, kw_only=True)
class SavedConclusions:
    """The attributes of `Conclusions` as a file holds them. It lacks the data, so they cannot be worked out again."""

    weights: Mapping[str, float]
    average: Copula
    summary: tuple[str, ...]
    findings: tuple[str, ...]
    choice: str
    screened: bool
    own: Collection[str] = ()
    """A file does not say which families the user named."""

    @classmethod
    def of_entries(cls, entries: Sequence[Entry], findings: Sequence[str]) -> SavedConclusions:
        """For a file that holds no weights either. They are estimated from the fits alone."""
        weighing = weigh_roughly(entries)
        return cls(
            weights=weighing.weights,
            average=weighing.average(entries[0].fit.copula.dim),
            summary=(),
            findings=tuple(findings),
            choice=" ".join(findings),
            screened=bool(findings),
        )


def _about_a_pair(
    two: Sample, names: Sequence[str], weighing: Weighing, assumption: str | None = None, rejected: Collection[str] = ()
) -> list[str]:
    """A paragraph on how the two columns move together, and usually one on their joint extremes.

    Where only a few families were weighed, `assumption` is a sentence that says so. The weights then prove nothing
    about independence, or about which tail is the stronger. `rejected` names the models that failed their tests.
    """
    strength = Strength.of(observed_taus(two)[0, 1], two)
    independence = weighing.weights.get("independence", 0.0) if assumption is None else None
    overall = [strength.sentence(names, independence, is_independence_rejected="independence" in rejected)]
    if not weighing.spans_parameters:
        return overall
    extremes = Extremes(weighing.members, two, names, is_opposed=strength.high < 0)
    chances = extremes.chance_sentences()
    if assumption is None:
        overall += extremes.tail_sentences()
    elif extremes.corners:
        chances.insert(0, assumption)
    return [" ".join(overall), " ".join(chances)]


def _about_the_closest_pair(sample: Sample) -> list[str]:
    """Paragraphs on the most dependent pair of a wider table.

    That pair is screened and weighed by itself. The average of a wider table holds only each model's best fit, so it
    would give no range for a joint chance.
    """
    taus = observed_taus(sample)
    firsts, seconds = np.triu_indices(sample.dim, 1)
    closest = np.abs(taus[firsts, seconds]).argmax()
    pair = [int(firsts[closest]), int(seconds[closest])]
    strength = Strength.of(taus[pair[0], pair[1]], subsample(sample).select(pair), among=len(firsts))
    if not strength.has_direction:
        return [f"{taus_sentence(taus)} Among so many pairs, chance alone could give that."]

    two = sample.select(pair)
    names = [column_names(sample)[column] for column in pair]
    screening = Screening(subsample(two), own=[], criterion="aic")
    weighing = weigh_fits(screening.fits, screening.ranked("aic"))
    first, *rest = _about_a_pair(two, names, weighing)
    opening = f"The most closely related pair is {names[0]} and {names[1]}, here taken by itself."
    return [f"{taus_sentence(taus)} {opening} {first}", *rest]


class Conclusions:
    """The weights, the average and the words, from the fits. `screened` is true for `select`, and not for `compare`."""

    def __init__(self, fits: Fits, entries: Sequence[Entry], criterion: str, screened: bool):
        self._fits = fits
        self._entries = list(entries)
        self._criterion = criterion
        self.screened = screened
        self.own = fits.own
        self._rejected: set[str] = set()

    def take_in_tests(self, entries: Sequence[Entry], alpha: float) -> None:
        """Note which of these entries were rejected. That changes only words, so call it before any are read."""
        self._rejected = {entry.name for entry in entries if outcome_of(entry, alpha) == REJECTED}

    @cached_property
    def _weighing(self) -> Weighing:
        return weigh_fits(self._fits, self._entries)

    @property
    def weights(self) -> Mapping[str, float]:
        return self._weighing.weights

    @cached_property
    def average(self) -> Copula:
        return self._weighing.average(self._fits.sample.dim)

    def _assumption(self) -> str | None:
        if self.screened:
            return None
        if len(self._entries) == 1:
            return f"Suppose that {self._entries[0].name} is the right family."
        return f"Suppose that one of the {len(self._entries)} models tried is right."

    def _about_the_data(self) -> list[str]:
        sample = self._fits.sample
        if sample.dim == 2:
            return _about_a_pair(sample, column_names(sample), self._weighing, self._assumption(), self._rejected)
        if self.screened:
            return _about_the_closest_pair(sample)
        return [taus_sentence(observed_taus(sample))]

    @property
    def _can_choose(self) -> bool:
        return len(self._entries) > 1 and self._entries[0].score(self._criterion) < np.inf

    def _advice(self) -> str:
        if self._can_choose:
            return " ".join(recommendation(self._fits, self.weights, self._rejected))
        if len(self._entries) == 1:
            return f"Only {self._entries[0].name} was fitted, so it was compared with no other model."
        return f"No model has a finite {CRITERIA[self._criterion]}, so they are in no particular order."

    def _about_the_first(self) -> list[str]:
        if not self._can_choose:
            return []
        if self.screened:
            return ranking_sentences(self._fits, self._entries, self.weights, self._criterion)
        extreme = "highest" if self._criterion == "cv" else "lowest"
        return [f"{self._entries[0].name} has the {extreme} {CRITERIA[self._criterion]}."]

    @cached_property
    def choice(self) -> str:
        """Which model to name, and then how the first of the ranking compares with it."""
        return " ".join([self._advice(), *self._about_the_first()])

    @cached_property
    def summary(self) -> tuple[str, ...]:
        """The paragraphs about the data, and a last one on which model to name."""
        first, *rest = self._about_the_data()
        first = " ".join([first, *row_weight_sentences(self._fits.sample)])
        return (first, *rest, self._advice())

    @property
    def findings(self) -> tuple[str, ...]:
        """For `select`, the summary with the whole `choice` as its last paragraph."""
        return (*self.summary[:-1], self.choice) if self.screened else ()
