"""`JointFit`: margins and a copula fitted to data, and intervals from the answers of many drawn models."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property

from numpy.typing import ArrayLike

from ..copulas.family import Copula
from ..data.sample import Sample
from ..estimation.result import FitResult
from ..selection.ranking import Comparison
from ..support.checks import probability, whole_number
from ..support.frames import DataFrame, data_frame
from ..support.seeds import Seed, resolve_seed, stream
from ..support.text import PrintsAsText, paragraphs
from .about import About
from .copula_draws import draw_copulas
from .evidence import censored_sides, censoring_warnings
from .intervals import Answer, Span, interval_over
from .margin_fits import MarginFit, draw_margins
from .margins import Margin
from .matching_draws import matched
from .model import JointModel
from .results import Estimate

MOST_MODELS = 100_000
"""All the draws are made at once and held in memory, and far fewer settle any interval."""

MATCHING_STREAM, COPULA_STREAM, MARGIN_STREAM = range(3)
"""Each part of the drawn models has its own random stream, so that a change in one leaves the others alone."""


_ONLY_ON_METHOD = (
    "taken as intervals",
    "values as intervals",
    "sum over pairs",
    "singular part",
    "fitted by L-moments",
)
"""A note with one of these phrases only says how a fit was computed. Notes are saved as text, so text must tell."""


def warnings_among(notes: Iterable[str]) -> list[str]:
    """The notes of a fit that bear on its answers. The others give the reader nothing to do."""
    return [note for note in notes if not any(phrase in note for phrase in _ONLY_ON_METHOD)]


def _margin_in_words(name: str, fit: MarginFit) -> str:
    verdict = "It fits poorly" if fit.is_poor else "It passes the checks of fit"
    return f"{name}: {fit.margin}. {verdict}; its cdf is within {fit.distance:.3f} of the data's."


@dataclass(frozen=True, eq=False, repr=False)
class JointFit(PrintsAsText):
    """A law for each column and a copula, as from ``fit_joint(x)``.

    Its `model` gives answers in the data's units, and `interval` says how sure they are.

    Attributes:
        fit: The fit of the copula. If that was chosen from a ranking, it is the recommended one.
        rivals: The other copulas that the tests did not reject, by name.
        verdict: What the ranking concluded, in words.
        average: The average of the ranking's copulas, or None.
        averaged: Whether `model` uses that average.
        about: The time between rows, what was done to them, and any warnings about them.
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

    def _model_of(self, copula: Copula, margins: Sequence[Margin], about: About) -> JointModel:
        return JointModel(copula, margins, self.sample.names, self.sample.count, about=about, record=self.sample)

    def _fitted_margins_with(self, copula: Copula) -> JointModel:
        margins = [fit.margin for fit in self.margins]
        warnings = [*censoring_warnings(self.sample), *warnings_among(self.notes)]
        return self._model_of(copula, margins, self.about.warned(warnings))

    @cached_property
    def model(self) -> JointModel:
        """The fitted model, which answers questions in the data's units."""
        return self._fitted_margins_with(self.copula)

    @property
    def _margins_by_name(self) -> list[tuple[str, MarginFit]]:
        return list(zip(self.sample.names, self.margins))

    @property
    def _margin_notes(self) -> list[str]:
        return [note for name, fit in self._margins_by_name for note in fit.notes_on(name)]

    @property
    def notes(self) -> list[str]:
        """What to know of the fits of the copula and of the margins. Answers repeat those that bear on them."""
        return [*self.fit.notes, *self._margin_notes]

    def by_copula(self, answer: Answer) -> dict[str, ArrayLike | Estimate]:
        """The same `answer` under this copula and each rival: ``by_copula(lambda m: m.value_at_risk(0.99, rng=1))``.

        The margins stay the same, so it shows how much the choice of copula matters.
        """
        copulas = {self.copula.family.name: self.copula, self.fit.family.name: self.fit.copula, **self.rivals}
        return {name: answer(self._fitted_margins_with(copula)) for name, copula in copulas.items()}

    @property
    def interval_covers(self) -> str:
        """In words, the uncertainties that an `interval` of this fit allows for."""
        chosen = []
        if any(fit.asked == "auto" for fit in self.margins):
            chosen.append("margins")
        if self.average or self.rivals:
            chosen.append("copula")
        if not chosen:
            return "the parameters of the margins and the copula, whose kinds are taken as given"
        return f"the choice of {' and of '.join(chosen)}, and the parameters"

    def _draw_margins(self, count: int, seed: int) -> list[list[Margin]]:
        """`count` draws for each column."""
        sample = self.sample
        sides = censored_sides(sample)
        return [
            draw_margins(fit, sample.values[:, j], sides[:, j], sample.weights, count, stream(seed, MARGIN_STREAM, j))
            for j, fit in enumerate(self.margins)
        ]

    def _draw_copulas(self, count: int, seed: int) -> list[Copula]:
        sources = [self.average] if self.average else [self.fit.copula, *self.rivals.values()]
        # The method of the fit may not suit its rivals, so then each family takes its default.
        method = None if self.rivals else self.fit.method
        return draw_copulas(sources, method, self.sample, count, stream(seed, COPULA_STREAM))

    def resampled(self, n_resamples: int = 200, rng: Seed = None) -> Iterator[JointModel]:
        """`n_resamples` models that the data allow, each drawn about as often as the data support it.

        They differ in their parameters, and also in any laws and copulas that were left to symcop to choose. To be
        quick, their answers are rough, and carry no notes and no counts from the data. Most are good to 1 or 2%, but
        the far tail of a sum under a vine can be off by 10% or more; its `.error` says so.
        """
        count = whole_number(n_resamples, "n_resamples", 1, MOST_MODELS)
        seed = resolve_seed(rng)
        margins = self._draw_margins(count, seed)
        copulas = self._draw_copulas(count, seed)
        models = matched(copulas, margins, self.sample, stream(seed, MATCHING_STREAM))
        about = self.about.for_draws()
        return (self._model_of(copula, own_margins, about) for copula, own_margins in models)

    def interval(
        self, answer: Answer, level: float = 0.95, n_resamples: int = 200, rng: Seed = None, *, workers: int = 1
    ) -> Span:
        """How sure an answer is: ``low, high = fit.interval(lambda model: model.design_event(100), rng=1)``.

        It is the middle of the answers of the models from `resampled`. `interval_covers` says what it allows for.

        Args:
            answer: A function that takes a `JointModel`, and gives a number, an array or an `Estimate`.
            level: The share of the models' answers that lie in the interval.
            n_resamples: The number of models. For a heavy tail, use 1,000 before you quote the upper end.
            rng: The seed for drawing the models.
            workers: The number of processes that share the models.
        """
        probability(level, "level")
        return interval_over(self.resampled(n_resamples, rng), n_resamples, answer, level, workers)

    def to_frame(self) -> DataFrame:
        """A pandas frame of the `marginal_fits`, with one row for each column of the data."""
        rows = [(name, fit.margin.name, fit.aic, fit.distance, fit.is_poor) for name, fit in self._margins_by_name]
        return data_frame(["column", "margin", "aic", "distance", "poor"], rows)

    def __repr__(self) -> str:
        lines = [self.verdict] if self.verdict else []
        lines += [_margin_in_words(name, fit) for name, fit in self._margins_by_name]
        lines += [f"Note: {note}" for note in self._margin_notes]
        lines += self.about.lines()
        if self.averaged:
            lines.append(
                "Answers come from the average of the copulas that the data support. The recommended single copula is:"
            )
        return f"{paragraphs(lines)}\n{self.fit}"
