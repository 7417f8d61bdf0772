"""Margins and a copula fitted to data, and how sure their answers are."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..copulas.family import Copula
from ..data.sample import Sample
from ..estimation.fitting import FitResult, PrintsAsText
from ..selection.ranking import Comparison
from ..support.checks import probability, whole_number
from ..support.frames import DataFrame, data_frame
from ..support.parallel import map_in_order, worker_count
from ..support.quiet import quietly
from ..support.seeds import Seed, resolve_seed, stream
from ..support.text import paragraphs
from .about import About
from .copula_draws import draw_copulas
from .margin_fits import MarginFit, draw_margins
from .margins import Margin
from .model import JointModel
from .pairing import paired
from .risk import Estimate

Answer = Callable[[JointModel], ArrayLike | Estimate]

MOST_DRAWS = 100_000

MOST_UNANSWERED = 0.2
"""An interval from the other models says little when more than this share of them have no answer."""


class Span(NamedTuple):
    """The two ends of an interval: ``low, high = fit.interval(answer)``."""

    low: np.ndarray
    high: np.ndarray


def plain_answer(answer: ArrayLike | Estimate) -> np.ndarray:
    return np.asarray(answer.value if isinstance(answer, Estimate) else answer, dtype=float)


def censored_sides(sample: Sample) -> np.ndarray:
    return np.zeros(sample.values.shape, dtype=int) if sample.sides is None else sample.sides


def percentile_interval(values: Sequence[np.ndarray], level: float) -> Span:
    """NaN marks a model that had no answer. An end is NaN where too many had none."""
    tail = (1 - probability(level, "level")) / 2
    ordered = np.sort(np.array(np.broadcast_arrays(*values), dtype=float), axis=0)
    answered = (~np.isnan(ordered)).sum(0)
    # Between the k-th lowest and the k-th highest of m draws lies the share 1 - 2k / (m + 1).
    place = np.maximum(np.floor(tail * (answered + 1) + 1e-9).astype(int), 1)
    ends = np.take_along_axis(ordered, np.array([place - 1, answered - place]), axis=0)
    return Span(*np.where(answered >= (1 - MOST_UNANSWERED) * len(ordered), ends, np.nan))


def _value_or_refusal(answer: Answer, model: JointModel) -> np.ndarray | Exception:
    try:
        return plain_answer(answer(model))
    except (ValueError, ArithmeticError) as refusal:
        return refusal


def interval_over(models: Iterator[JointModel], count: int, answer: Answer, level: float, workers: int = 1) -> Span:
    values = []
    failures = 0
    for outcome in map_in_order(partial(_value_or_refusal, answer), models, worker_count(workers)):
        if not isinstance(outcome, Exception):
            values.append(outcome)
            continue
        failures += 1
        if failures > MOST_UNANSWERED * count:
            raise outcome
    return percentile_interval(values, level)


def value_or_nan(answer: Answer, model: JointModel) -> np.ndarray:
    """Another model than the user's may have no answer, as where a given value is outside its range."""
    try:
        with quietly():
            return plain_answer(answer(model))
    except (ValueError, ArithmeticError):
        return np.array(np.nan)


def spread_of(answer: Answer, models: Sequence[JointModel], level: float = 0.95) -> Span | None:
    """None if too few of the models have an answer."""
    span = percentile_interval([value_or_nan(answer, model) for model in models], level) if models else None
    return None if span is None or np.isnan(span).any() else span


@dataclass(frozen=True, eq=False, repr=False)
class JointFit(PrintsAsText):
    """Laws for the columns and a copula, fitted to data. Its `model` gives answers in the data's units.

    From ``fit_joint(x)``. `rivals` are the other copulas that the tests did not reject, by name.

    If the copula was chosen from a ranking, `fit` is the recommended one and `average` the ranking's average, which
    `model` uses if `averaged`.
    """

    fit: FitResult
    margins: tuple[MarginFit, ...]
    sample: Sample
    rivals: Mapping[str, Copula] = field(default_factory=dict)
    verdict: str = ""
    _: KW_ONLY
    average: Copula | None = None
    averaged: bool = False
    about: About = field(default_factory=About)
    ranking: Comparison | None = None
    """What the copula was chosen from. It is not saved."""

    @property
    def copula(self) -> Copula:
        """The copula of `model`."""
        return self.average if self.averaged and self.average else self.fit.copula

    @property
    def marginal_fits(self) -> tuple[MarginFit, ...]:
        """How the law of each column was fitted. The laws themselves are `model.marginals`."""
        return self.margins

    def _joined(self, copula: Copula, margins: Sequence[Margin], about: About) -> JointModel:
        return JointModel(copula, margins, self.sample.names, self.sample.count, about=about, record=self.sample)

    def _with(self, copula: Copula) -> JointModel:
        return self._joined(copula, [each.margin for each in self.margins], self.about.warned(self.notes))

    @cached_property
    def model(self) -> JointModel:
        """The fitted model, which answers questions in the data's units."""
        return self._with(self.copula)

    @property
    def _margin_notes(self) -> list[str]:
        return [note for name, each in zip(self.sample.names, self.margins) for note in each.notes_on(name)]

    @property
    def notes(self) -> list[str]:
        return [*self.fit.notes, *self._margin_notes]

    def by_copula(self, answer: Answer) -> dict[str, ArrayLike | Estimate]:
        """The same `answer` under this copula and each rival: ``by_copula(lambda m: m.value_at_risk(0.99, rng=1))``."""
        copulas = {self.copula.family.name: self.copula, self.fit.family.name: self.fit.copula, **self.rivals}
        return {name: answer(self._with(copula)) for name, copula in copulas.items()}

    @property
    def interval_covers(self) -> str:
        """The doubts that an interval of this fit allows for."""
        chosen = []
        if any(each.asked == "auto" for each in self.margins):
            chosen.append("margins")
        if self.average or self.rivals:
            chosen.append("copula")
        if not chosen:
            return "the parameters of the margins and the copula, whose kinds are taken as given"
        return f"the choice of {' and of '.join(chosen)}, and the parameters"

    def resampled(self, n_resamples: int = 200, rng: Seed = None) -> Iterator[JointModel]:
        """Models that the data allow, each as often as they support it.

        Where the laws of the margins or the copula were left to symcop, the models differ in those too.
        """
        count = whole_number(n_resamples, "n_resamples", 1, MOST_DRAWS)
        seed, sample = resolve_seed(rng), self.sample
        margins = [
            draw_margins(each, x, sides, sample.weights, count, stream(seed, 2, j))
            for j, (each, x, sides) in enumerate(zip(self.margins, sample.values.T, censored_sides(sample).T))
        ]
        sources = [self.average] if self.average else [self.fit.copula, *self.rivals.values()]
        method = None if self.rivals else self.fit.method
        copulas = draw_copulas(sources, method, sample, count, stream(seed, 1))
        about = self.about.for_draws()
        return (self._joined(*parts, about) for parts in paired(copulas, margins, sample, stream(seed, 0)))

    def interval(
        self, answer: Answer, level: float = 0.95, n_resamples: int = 200, rng: Seed = None, *, workers: int = 1
    ) -> Span:
        """How sure an answer is: ``interval(lambda m: m.design_event(100), rng=1)``.

        It is the middle share `level` of the answers of `n_resamples` models from `resampled`, which
        `workers` processes share.
        """
        probability(level, "level")
        return interval_over(self.resampled(n_resamples, rng), n_resamples, answer, level, workers)

    def to_frame(self) -> DataFrame:
        """One row for each margin."""
        rows = [(name, x.margin.name, x.aic, x.distance, x.is_poor) for name, x in zip(self.sample.names, self.margins)]
        return data_frame(["column", "margin", "aic", "distance", "poor"], rows)

    def __repr__(self) -> str:
        lines = [self.verdict] if self.verdict else []
        for name, each in zip(self.sample.names, self.margins):
            lines.append(f"{name}: {each.margin}. Its cdf is within {each.distance:.3f} of the data's.")
        lines += [f"Note: {note}" for note in self._margin_notes]
        lines += self.about.lines()
        if self.averaged:
            lines.append("Answers come from the average of the copulas that the data support. The recommended one:")
        return f"{paragraphs(lines)}\n{self.fit}"
