"""What a report is about: the rows, the copula that was fitted to them, and their margins."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..copulas.family import Copula
from ..copulas.labels import order_of
from ..data.frames import Data
from ..data.preparation import Preparation, prepare
from ..data.sample import Sample
from ..estimation.fitting import FitResult
from ..models.about import About, Interval
from ..models.joint_fit import JointFit, censored_sides
from ..models.margin_fits import MarginFit, fit_margin
from ..models.model import JointModel
from ..selection.ranking import Comparison
from .pairs import Pair

MOST_MARGINS = 6
"""With more columns, only those of one pair are shown, and the others get their own distribution, which is quick."""


def _rows_of(x: Data, fit: FitResult, weights: ArrayLike | None) -> Sample:
    """In the order of the fit's columns."""
    sample = prepare(x, Preparation("omit", weights=weights))
    if (sample.count, sample.dim) != (fit.n, fit.copula.dim):
        raise ValueError("x is not the data of this comparison; pass the table, and any weights, that it was given")
    order = order_of(sample.names, fit.columns)
    return sample if order == sorted(order) else sample.select(order)


def _check_rows(x: Data | None, joint: JointFit) -> None:
    """A joint fit holds its own rows, with their weights and censoring, so x need only agree with them."""
    if x is None:
        return
    given, own = prepare(x, Preparation("omit")), joint.sample
    if given.dim == own.dim:
        values = given.values[:, order_of(given.names, own.names)]
        if all(np.isin(mine, theirs).all() for mine, theirs in zip(own.values.T, values.T)):
            return
    raise ValueError("x is not the data of this fit; pass the table that it was given, or None")


@dataclass(frozen=True)
class Subject:
    """A ranking, a joint fit, or both. `fit` is that of the recommended copula."""

    comparison: Comparison | None
    joint: JointFit | None
    fit: FitResult
    sample: Sample
    about: About

    @classmethod
    def of(
        cls,
        result: Comparison | JointFit,
        x: Data | None,
        joint: JointFit | None,
        weights: ArrayLike | None,
        timing: tuple[Interval, str | None],
    ) -> Subject:
        comparison = result.ranking if isinstance(result, JointFit) else result
        joint = result if isinstance(result, JointFit) else joint
        if joint:
            _check_rows(x, joint)
            fit = comparison.recommended.fit if comparison else joint.fit
            return cls(comparison, joint, fit, joint.sample, joint.model.about.timed(*timing))
        if comparison is None or x is None:
            raise ValueError("a report on a ranking needs its data, as in write_report(ranking, x, path)")
        fit = comparison.recommended.fit
        sample = _rows_of(x, fit, weights)
        return cls(comparison, None, fit, sample, About.of(sample, *timing).warned(comparison.warnings))

    @cached_property
    def copula(self) -> Copula:
        """The one that `fit_joint` takes, so that the page and a saved model agree."""
        if self.joint:
            return self.joint.copula
        return self.comparison.average if self.comparison and len(self.comparison) > 1 else self.fit.copula

    @property
    def has_margins(self) -> bool:
        return bool(np.isfinite(self.sample.values).all())

    def shown_columns(self, pair: Pair) -> list[int]:
        return list(range(self.sample.dim) if self.sample.dim <= MOST_MARGINS else pair)

    def margin_fit(self, column: int, is_shown: bool) -> MarginFit:
        if self.joint:
            return self.joint.margins[column]
        sides = censored_sides(self.sample)[:, column]
        return fit_margin(
            self.sample.values[:, column], sides, "auto" if is_shown else "empirical", self.sample.weights
        )

    def model(self, copula: Copula, fits: dict[int, MarginFit]) -> JointModel:
        """Of the columns that `fits` has."""
        rows = self.sample.select(list(fits))
        notes = [note for name, fit in zip(rows.names, fits.values()) for note in fit.notes_on(name)]
        margins = [fit.margin for fit in fits.values()]
        return JointModel(copula, margins, rows.names, rows.count, about=self.about.warned(notes), record=rows)

    def drawn_models(self, seed: int) -> list[JointModel]:
        """For the intervals, as `symcop risk` draws them."""
        if self.joint is None:
            return []
        return list(replace(self.joint, about=self.about).resampled(rng=seed))
