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
from ..estimation.result import FitResult
from ..models.about import About, Interval
from ..models.evidence import censored_sides, censoring_warnings
from ..models.joint_fit import JointFit, warnings_among
from ..models.margin_fits import MarginFit, fit_margin
from ..models.model import JointModel
from ..selection.ranking import Comparison
from .pairs import Pair

MOST_MARGINS = 6
"""With more columns, the page shows the margins of one pair. The others get empirical ones, which need no fit."""


def _rows_of(x: Data, fit: FitResult, weights: ArrayLike | None) -> Sample:
    """The rows that a ranking was made from, in the order of the fit's columns."""
    sample = prepare(x, Preparation("omit", weights=weights))
    if (sample.count, sample.dim) != (fit.n, fit.copula.dim):
        raise ValueError("x is not the data of this comparison; pass the table, and any weights, that it was given")
    order = order_of(sample.names, fit.columns)
    return sample if order == sorted(order) else sample.select(order)


def _check_rows(x: Data | None, joint: JointFit) -> None:
    """A joint fit holds its own rows, with their weights and censoring, so x need only agree with them."""
    if x is None:
        return
    given = prepare(x, Preparation("omit"))
    own = joint.sample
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
        *,
        interval: Interval,
        time_unit: str | None,
    ) -> Subject:
        """The arguments are those of `write_report`."""
        comparison = result.ranking if isinstance(result, JointFit) else result
        if isinstance(result, JointFit):
            joint = result
        if joint:
            _check_rows(x, joint)
            fit = comparison.recommended.fit if comparison else joint.fit
            return cls(comparison, joint, fit, joint.sample, joint.model.about.timed(interval, time_unit))
        if comparison is None or x is None:
            raise ValueError("a report on a ranking needs its data, as in write_report(ranking, x, path)")
        fit = comparison.recommended.fit
        sample = _rows_of(x, fit, weights)
        about = About.of(sample, interval, time_unit).warned([*comparison.warnings, *censoring_warnings(sample)])
        return cls(comparison, None, fit, sample, about)

    @cached_property
    def copula(self) -> Copula:
        """The copula that gives the answers. It is the one that `fit_joint` takes, so a saved model agrees."""
        if self.joint:
            return self.joint.copula
        if self.comparison and len(self.comparison) > 1:
            return self.comparison.average
        return self.fit.copula

    @property
    def has_margins(self) -> bool:
        return bool(np.isfinite(self.sample.values).all())

    def shown_columns(self, pair: Pair) -> list[int]:
        return list(range(self.sample.dim) if self.sample.dim <= MOST_MARGINS else pair)

    def margin_fit(self, column: int, is_shown: bool) -> MarginFit:
        if self.joint:
            return self.joint.margins[column]
        sides = censored_sides(self.sample)[:, column]
        law = "auto" if is_shown else "empirical"
        return fit_margin(self.sample.values[:, column], sides, law, self.sample.weights)

    def model(self, copula: Copula, fits: dict[int, MarginFit]) -> JointModel:
        """A joint model of the columns that `fits` has, by their positions."""
        rows = self.sample.select(list(fits))
        notes = [note for name, fit in zip(rows.names, fits.values()) for note in fit.notes_on(name)]
        margins = [fit.margin for fit in fits.values()]
        about = self.about.warned(warnings_among(notes))
        return JointModel(copula, margins, rows.names, rows.count, about=about, record=rows)

    def drawn_models(self, seed: int) -> list[JointModel]:
        """Models that the data allow, for the intervals. They are drawn as `symcop risk` draws them."""
        if self.joint is None:
            return []
        return list(replace(self.joint, about=self.about).resampled(rng=seed))
