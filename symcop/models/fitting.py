"""`fit_joint`: margins and a copula from data, and how sure the answers are."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..copulas.family import Copula
from ..data.frames import Data
from ..data.preparation import Censoring, Preparation, prepare
from ..data.sample import Sample
from ..estimation.estimator import Estimator
from ..estimation.fitting import FitResult, PrintsAsText
from ..gof.testing import Fitted, Null
from ..selection.ranking import Comparison
from ..selection.selecting import select
from ..support.checks import probability, whole_number
from ..support.frames import DataFrame, data_frame
from ..support.parallel import Seed, resolve_seed, stream
from ..support.text import paragraphs
from .margin_fits import MarginFit, fit_margin
from .margins import Distribution
from .model import JointModel
from .risk import Estimate

Marginals = str | Sequence[str | Distribution] | Mapping[str, str | Distribution]
Answer = Callable[[JointModel], ArrayLike | Estimate]


class Span(NamedTuple):
    low: np.ndarray
    high: np.ndarray


def plain_answer(answer: ArrayLike | Estimate) -> np.ndarray:
    return np.asarray(answer.value if isinstance(answer, Estimate) else answer, dtype=float)


def censored_sides(sample: Sample) -> np.ndarray:
    return np.zeros(sample.values.shape, dtype=int) if sample.sides is None else sample.sides


@dataclass(frozen=True, eq=False, repr=False)
class JointFit(PrintsAsText):
    """From ``fit_joint(x, "gumbel")``. `rivals` are the other copulas that the tests left standing, by name."""

    fit: FitResult
    margins: tuple[MarginFit, ...]
    sample: Sample
    rivals: Mapping[str, Copula] = field(default_factory=dict)
    verdict: str = ""

    def _with(self, copula: Copula) -> JointModel:
        return JointModel(copula, [each.margin for each in self.margins], self.sample.names, self.sample.n)

    @property
    def model(self) -> JointModel:
        return self._with(self.fit.copula)

    @property
    def notes(self) -> list[str]:
        poor = [name for name, each in zip(self.sample.names, self.margins) if each.is_poor]
        return [*self.fit.notes, *(f'The margin of {name!r} fits poorly; try "auto" or "empirical".' for name in poor)]

    def by_copula(self, answer: Answer) -> dict[str, ArrayLike | Estimate]:
        """The same `answer` under this copula and each rival: ``by_copula(lambda m: m.value_at_risk(0.99, rng=1))``."""
        return {
            name: answer(self._with(copula))
            for name, copula in {self.fit.family.name: self.fit.copula, **self.rivals}.items()
        }

    def _refitted(self, rng: np.random.Generator) -> JointModel:
        """Repeated rows are no ties, so the copula is fitted to each row once, with its count as a weight."""
        sample, copula, rows = self.sample, self.fit.copula, rng.integers(self.sample.n, size=self.sample.n)
        margins = [
            own.margin if own.choice == "given" else fit_margin(x[rows], sides[rows], own.choice).margin
            for x, sides, own in zip(sample.values.T, censored_sides(sample).T, self.margins)
        ]
        if self.fit.n_params:
            distinct, counts = np.unique(rows, return_counts=True)
            drawn = (
                replace(sample.rows(distinct), weights=counts.astype(float))
                if self.fit.method == "mpl"
                else sample.rows(rows)
            )
            theta = (
                Estimator(copula.family, self.fit.method, sample.dim, drawn.n)
                .estimate(drawn.batch, copula.theta[None])
                .theta
            )
            copula = Copula.of_estimate(copula.family, theta[0], sample.dim)
        return JointModel(copula, margins, sample.names)

    def resampled(self, n_resamples: int = 200, rng: Seed = None) -> Iterator[JointModel]:
        """Models refitted to rows drawn with replacement, with the same families and structure."""
        seed, count, failures = resolve_seed(rng), whole_number(n_resamples, "n_resamples", 1), 0
        for number in range(2 * count):
            if number - failures == count:
                return
            try:
                yield self._refitted(stream(seed, number))
            except ValueError:
                if (failures := failures + 1) > 2 + count // 20:
                    raise

    def interval(self, answer: Answer, level: float = 0.95, n_resamples: int = 200, rng: Seed = None) -> Span:
        """A bootstrap interval for the uncertainty of the fit: ``interval(lambda m: m.design_event(100), rng=1)``."""
        return percentile_interval([plain_answer(answer(model)) for model in self.resampled(n_resamples, rng)], level)

    def to_frame(self) -> DataFrame:
        """One row for each margin."""
        rows = [(name, x.margin.name, x.aic, x.distance, x.is_poor) for name, x in zip(self.sample.names, self.margins)]
        return data_frame(["column", "margin", "aic", "distance", "poor"], rows)

    def __repr__(self) -> str:
        lines = [self.verdict] if self.verdict else []
        for name, each in zip(self.sample.names, self.margins):
            chosen = f", chosen among {len(each.rivals)} laws" if each.rivals else ""
            lines.append(f"{name}: {each.margin}{chosen}; its cdf is within {each.distance:.3f} of the data's")
        lines += [f"Note: {note}" for note in self.notes if note not in self.fit.notes]
        return f"{paragraphs(lines)}\n{self.fit}"


def percentile_interval(values: Sequence[np.ndarray], level: float) -> Span:
    tail = (1 - probability(level, "level")) / 2
    return Span(*np.quantile(values, [tail, 1 - tail], axis=0, method="inverted_cdf"))


def _choices(marginals: Marginals, sample: Sample) -> list[str | Distribution]:
    if isinstance(marginals, Mapping):
        named = {sample.column(key): choice for key, choice in marginals.items()}
        return [named.get(j, "auto") for j in range(sample.dim)]
    choices = [marginals] * sample.dim if isinstance(marginals, str) else list(marginals)
    if len(choices) != sample.dim:
        raise ValueError(f"the data have {sample.dim} columns; give one margin for each, or one name for all")
    return choices


def fit_joint(
    x: Data,
    family: Null | Comparison | None = None,
    marginals: Marginals = "auto",
    *,
    method: str | None = None,
    nan_policy: str = "raise",
    ties: str = "auto",
    censored: Censoring = None,
    left_censored: Censoring = None,
    rng: Seed = None,
) -> JointFit:
    """Fit margins and a copula to the data `x`, as in ``fit_joint(x, "gumbel", ["lognorm", "gamma"]).model``.

    `family` is as for `fit`, a `Copula`, or a result of `select` or `compare` on these data; by default `select` is
    run, with the seed `rng`. `marginals` has for each column, or once for all, a name from `scipy.stats`, a frozen law,
    "empirical" (with a generalised Pareto tail) or "auto". The copula is fitted on ranks, so a wrong margin cannot
    spoil it. The other arguments are those of `fit`.
    """
    sample = prepare(x, Preparation(nan_policy, "ranks", ties, censored, left_censored))
    if not np.isfinite(sample.values).all():
        raise ValueError("the data have infinite values, which no margin fits; drop them, or mark them as censored")
    margins = tuple(map(fit_margin, sample.values.T, censored_sides(sample).T, _choices(marginals, sample)))
    chosen = select(sample, n_resamples=199, rng=rng) if family is None else family
    if not isinstance(chosen, Comparison):
        return JointFit(Fitted.of(sample, chosen, method).fit, margins, sample)
    if (chosen.best.fit.n, chosen.best.fit.copula.dim) != sample.values.shape:
        raise ValueError("x is not the data of this comparison; pass the table that select or compare was given")
    first, *others = [chosen[name] for name in chosen.standing] or [chosen.best]
    return JointFit(first.fit, margins, sample, {entry.name: entry.fit.copula for entry in others}, chosen.verdict)
