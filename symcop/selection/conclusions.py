"""What a ranking concludes: weights, an average and words. Each costs time, and is worked out when first asked for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..copulas.family import Copula
from ..data.sample import Sample
from .dependence import JointChances, Strength, column_names, observed_taus, taus_sentence
from .entry import CRITERIA, Entry
from .findings import ranking_sentences, recommendation
from .fits import Fits
from .rows import subsample
from .screening import Screening
from .weighing import Weighing, weigh_fits, weigh_roughly


def heaviest(weights: Mapping[str, float]) -> str:
    return max(weights, key=lambda name: weights[name])


@dataclass(frozen=True)
class Settled:
    """Conclusions as they were saved."""

    weights: Mapping[str, float]
    average: Copula
    summary: tuple[str, ...]
    findings: tuple[str, ...]
    screened: bool

    @property
    def choice(self) -> str:
        return self.summary[-1] if self.summary else " ".join(self.findings)

    @classmethod
    def of_entries(cls, entries: Sequence[Entry], findings: Sequence[str]) -> Settled:
        """Where neither the data nor saved weights are at hand."""
        weighing = weigh_roughly(entries)
        return cls(weighing.weights, weighing.average(entries[0].fit.copula.dim), (), tuple(findings), bool(findings))


def _about_a_pair(sample: Sample, names: Sequence[str], weighing: Weighing, assumed: str = "") -> list[str]:
    """Two paragraphs. Where only a few families were weighed, `assumed` says so, and no tail is claimed."""
    strength = Strength.of(observed_taus(sample)[0, 1], sample)
    first = [strength.sentence(names, None if assumed else weighing.weights.get("independence", 0.0))]
    if not weighing.spans_parameters:
        return first
    chances = JointChances(weighing.members, names, is_opposed=strength.high < 0)
    if not assumed:
        first.append(chances.tail_sentence())
    return [" ".join(first), " ".join(filter(None, [assumed, *chances.chance_sentences(sample.count)]))]


class Conclusions:
    """From the fits and their data. `screened` says that `select` tried every model, and not `compare` a few."""

    def __init__(self, fits: Fits, entries: Sequence[Entry], criterion: str, screened: bool):
        self._fits, self._entries, self._criterion = fits, list(entries), criterion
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
        names = [column_names(sample)[j] for j in pair]
        opening = f"{taus_sentence(taus)} The closest pair is {names[0]} and {names[1]}, here taken by itself."
        screening = Screening(subsample(sample.select(pair)), [], "aic")
        weighing = weigh_fits(screening.fits, screening.ranked("aic"))
        first, *rest = _about_a_pair(screening.fits.sample, names, weighing)
        return [f"{opening} {first}", *rest]

    def _about_the_data(self) -> list[str]:
        sample = self._fits.sample
        if sample.dim == 2:
            return _about_a_pair(sample, column_names(sample), self._weighing, self._assumption())
        return self._about_the_closest_pair() if self.screened else [taus_sentence(observed_taus(sample))]

    def _about_the_models(self) -> list[str]:
        entries, criterion = self._entries, self._criterion
        if len(entries) == 1:
            return [f"Only {entries[0].name} was fitted, so it was compared with no other model."]
        if not entries[0].score(criterion) < np.inf:
            return [f"No model has a finite {CRITERIA[criterion]}, so they are in no particular order."]
        sentences = recommendation(self.weights)
        if not self.screened:
            extreme = "highest" if criterion == "cv" else "lowest"
            return [*sentences, f"{entries[0].name} has the {extreme} {CRITERIA[criterion]}."]
        recommended = next(entry for entry in entries if entry.name == heaviest(self.weights))
        return [*sentences, *ranking_sentences(self._fits, entries, recommended, criterion)]

    @property
    def choice(self) -> str:
        """The last paragraph of the summary."""
        return " ".join(self._about_the_models())

    @cached_property
    def summary(self) -> tuple[str, ...]:
        return (*self._about_the_data(), self.choice)

    @property
    def findings(self) -> tuple[str, ...]:
        return self.summary if self.screened else ()
