"""What a ranking concludes: weights, an average and words. Each costs time, and is worked out when first asked for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..copulas.family import Copula
from ..data.sample import Sample
from .dependence import Strength, column_names, observed_taus, taus_sentence, weights_sentences
from .entry import CRITERIA, Entry
from .extremes import Extremes
from .findings import ranking_sentences, recommendation
from .fits import Fits
from .rows import subsample
from .screening import Screening
from .weighing import Weighing, weigh_fits, weigh_roughly


@dataclass(frozen=True)
class Settled:
    """Conclusions as they were saved."""

    weights: Mapping[str, float]
    average: Copula
    summary: tuple[str, ...]
    findings: tuple[str, ...]
    choice: str
    screened: bool

    @classmethod
    def of_entries(cls, entries: Sequence[Entry], findings: Sequence[str]) -> Settled:
        """Where neither the data nor saved weights are at hand."""
        weighing = weigh_roughly(entries)
        return cls(
            weighing.weights,
            weighing.average(entries[0].fit.copula.dim),
            summary=(),
            findings=tuple(findings),
            choice=" ".join(findings),
            screened=bool(findings),
        )


def _about_a_pair(sample: Sample, names: Sequence[str], weighing: Weighing, assumed: str = "") -> list[str]:
    """Two paragraphs. Where only a few families were weighed, `assumed` says so, and no tail is claimed."""
    strength = Strength.of(observed_taus(sample)[0, 1], sample)
    first = [strength.sentence(names, None if assumed else weighing.weights.get("independence", 0.0))]
    if not weighing.spans_parameters:
        return first
    extremes = Extremes(weighing.members, sample, names, is_opposed=strength.high < 0)
    second = extremes.chance_sentences()
    if not assumed:
        first += extremes.tail_sentences()
    elif extremes.corners:
        second.insert(0, assumed)
    return [" ".join(first), " ".join(second)]


class Conclusions:
    """From the fits and their data. `screened` says that `select` tried every model, and not `compare` a few."""

    def __init__(self, fits: Fits, entries: Sequence[Entry], criterion: str, screened: bool):
        self._fits = fits
        self._entries = list(entries)
        self._criterion = criterion
        self.screened = screened

    @cached_property
    def _weighing(self) -> Weighing:
        return weigh_fits(self._fits, self._entries)

    @property
    def weights(self) -> Mapping[str, float]:
        return self._weighing.weights

    @cached_property
    def average(self) -> Copula:
        return self._weighing.average(self._fits.sample.dim)

    def _assumption(self) -> str:
        if self.screened:
            return ""
        if len(self._entries) == 1:
            return f"Suppose that {self._entries[0].name} is the right family."
        return f"Suppose that one of the {len(self._entries)} models tried is right."

    def _about_the_closest_pair(self) -> list[str]:
        """Weighed by itself, since above two columns the models carry no doubt about their parameters."""
        sample = self._fits.sample
        taus = observed_taus(sample)
        rows, columns = np.triu_indices(sample.dim, 1)
        place = np.abs(taus[rows, columns]).argmax()
        pair = [int(rows[place]), int(columns[place])]
        if not Strength.of(taus[pair[0], pair[1]], subsample(sample).select(pair), among=len(rows)).has_direction:
            return [f"{taus_sentence(taus)} Among so many pairs, chance alone could give that."]
        names = [column_names(sample)[j] for j in pair]
        opening = f"{taus_sentence(taus)} The closest pair is {names[0]} and {names[1]}, here taken by itself."
        two = sample.select(pair)
        screening = Screening(subsample(two), [], "aic")
        weighing = weigh_fits(screening.fits, screening.ranked("aic"))
        first, *rest = _about_a_pair(two, names, weighing)
        return [f"{opening} {first}", *rest]

    def _about_the_data(self) -> list[str]:
        sample = self._fits.sample
        if sample.dim == 2:
            return _about_a_pair(sample, column_names(sample), self._weighing, self._assumption())
        return self._about_the_closest_pair() if self.screened else [taus_sentence(observed_taus(sample))]

    @property
    def _can_choose(self) -> bool:
        return len(self._entries) > 1 and self._entries[0].score(self._criterion) < np.inf

    def _advice(self) -> str:
        if self._can_choose:
            return " ".join(recommendation(self._fits, self.weights))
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
        """The last paragraph of the summary, and then how the first of the ranking stands."""
        return " ".join([self._advice(), *self._about_the_first()])

    @cached_property
    def summary(self) -> tuple[str, ...]:
        first, *rest = self._about_the_data()
        return (" ".join([first, *weights_sentences(self._fits.sample)]), *rest, self._advice())

    @property
    def findings(self) -> tuple[str, ...]:
        return (*self.summary[:-1], self.choice) if self.screened else ()
