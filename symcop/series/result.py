"""A model of a series, and what it says of the next row."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..copulas.distribution import model_of
from ..copulas.family import Copula, Family
from ..copulas.labels import Labelled
from ..data.history import next_row_of
from ..data.sample import Key, Sample
from ..data.table import Table
from ..estimation.result import FitResult
from ..models.about import About
from ..models.intervals import Answer, Span, interval_over
from ..models.margin_fits import MarginFit
from ..models.margins.scaled import Scaled
from ..models.model import JointModel
from ..models.results import Estimate
from ..runtime.basics import PrecisionError
from ..support.checks import whole_number
from ..support.frames import DataFrame, data_frame
from ..support.seeds import Seed, resolve_seed, stream
from ..support.text import PrintsAsText
from .backtest import Backtest, Start, backtest
from .dynamics import PairOfPositions, mean_tau, pairs_of
from .estimated import Estimated
from .summary import summary_of
from .volatility import Filter

DRAW_STREAM = 3
"""The random stream for drawn volatilities and dynamics. The residuals' joint fit uses others of the same seed."""


@dataclass(frozen=True, eq=False, repr=False)
class SeriesFit(PrintsAsText):
    """A model of rows in time order, whose volatility and dependence may move.

    From ``fit_series(returns, "t", dynamics="dcc")``. `forecast()` gives the answers, and `backtest` tests them.

    `params`, `stderr`, `loglik` and `aic` are those of the copula of the residuals, with any dynamics. `constant` is
    the fit in which nothing moves. `filters` has each column's own `params` and `stderr`, by its name.
    """

    estimated: Estimated
    history_notes: tuple[str, ...] = ()
    """Sentences on the rows that were left out or reordered before the fit."""

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the columns."""
        return self.estimated.history.names

    @property
    def n(self) -> int:
        """The number of rows."""
        return self.estimated.history.n

    @property
    def dates(self) -> np.ndarray | None:
        """The date of each row, or None if the data had none."""
        return self.estimated.history.timing.dates

    @property
    def constant(self) -> FitResult:
        """The fit of the residuals' copula in which nothing moves."""
        return self.estimated.constant

    @property
    def family(self) -> Family:
        """The family of the residuals' copula."""
        return self.constant.family

    @property
    def params(self) -> Mapping[str, Any]:
        """The copula's parameters by name. With dynamics these include alpha, the reaction, and beta, the memory."""
        return (self.estimated.dynamics or self.constant).params

    @property
    def stderr(self) -> Mapping[str, Any]:
        """The standard errors of `params`, by name. One is 0 if it is held fixed, and NaN on an end of its range."""
        return (self.estimated.dynamics or self.constant).stderr

    @property
    def loglik(self) -> float:
        """The log-likelihood of the residuals' copula."""
        dynamics = self.estimated.dynamics
        return dynamics.estimates.loglik if dynamics else self.constant.loglik

    @property
    def n_params(self) -> int:
        """How many parameters of the copula were estimated."""
        return (self.estimated.dynamics or self.constant).n_params

    @property
    def aic(self) -> float:
        """The AIC of the residuals' copula. Lower is better; compare it with ``constant.aic``."""
        return (self.estimated.dynamics or self.constant).aic

    @property
    def converged(self) -> bool:
        """Whether the search for the copula's parameters reached a maximum."""
        dynamics = self.estimated.dynamics
        return dynamics.estimates.converged if dynamics else self.constant.converged

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the model, as sentences."""
        return self.estimated.warnings

    @property
    def filters(self) -> dict[str, Filter]:
        """Each column's model of its mean and volatility, by the column's name. Each has `params` and `stderr`."""
        return dict(zip(self.columns, self.estimated.filtered.filters))

    @property
    def residuals(self) -> Table:
        """Each row less its mean, divided by its volatility. Give these to `gof_test` or `structure_test`."""
        return Table(self.estimated.residuals.values.copy(), self.columns, timing=self.estimated.residuals.timing)

    @property
    def volatility(self) -> Table:
        """Each row's standard deviation, as forecast from the rows before it. It is 1 if none was fitted."""
        volatilities = self.estimated.filtered.volatilities[:-1]
        return Table(volatilities.copy(), self.columns, timing=self.estimated.history.timing)

    @cached_property
    def _path(self) -> np.ndarray:
        assert self.estimated.dynamics is not None
        return self.estimated.dynamics.path(self.estimated.residuals.u)

    def _taus(self, pairs: list[PairOfPositions]) -> np.ndarray:
        if self.estimated.dynamics:
            return self.estimated.dynamics.taus(self._path[:-1], pairs)
        model = model_of(self.estimated.joint.copula)
        return np.full(self.n, mean_tau(model, pairs)[0])

    @cached_property
    def tau_path(self) -> np.ndarray:
        """Kendall's tau of each row's copula. Above two columns it is the mean over the pairs; see `pair_tau_path`."""
        return self._taus(pairs_of(len(self.columns)))

    def pair_tau_path(self, first: Key, second: Key) -> np.ndarray:
        """Kendall's tau of two columns at each row. Give the columns by name, or by position from 0."""
        low, high = sorted(map(self.estimated.history.column, (first, second)))
        if low == high:
            raise ValueError(f"name two different columns, not {first!r} and {second!r}")
        return self._taus([(low, high)])

    def copula_at(self, row: int) -> Copula:
        """The copula of this row, counted from 0, given the rows before it. Row `n` is the next one."""
        row = whole_number(row, "row", 0, self.n)
        dynamics = self.estimated.dynamics
        if dynamics is None:
            return self.estimated.joint.copula
        return dynamics.copula(self._path[row]).with_columns(self.columns)

    def _about(self, about: About) -> About:
        """What every answer about the next row says of itself."""
        subject = f"The answers are about {next_row_of(self.estimated.history)}, in the data's own units."
        if self.estimated.recipe.volatility:
            subject += (
                " They hold for that row alone. Where an answer is compared with the record, the past rows are first"
                " rescaled to that row's volatility."
            )
        if self.estimated.dynamics:
            subject += f" The copula is that row's, by {self.estimated.dynamics.title}."
        about = replace(about, subject=subject, transforms=self.estimated.history.timing.transforms)
        return about if about.is_draw else about.warned(self.warnings)

    def _in_units(self, of_residuals: JointModel, copula: Copula | None, factors: ArrayLike = 1.0) -> JointModel:
        """Turns a model of the residuals into one of the next row, by that row's mean and volatility.

        A draw for an interval multiplies the volatilities by `factors`, and may put its own `copula` in.
        """
        filtered = self.estimated.filtered
        residuals = self.estimated.residuals
        means = filtered.means[-1]
        scales = filtered.volatilities[-1] * np.asarray(factors)
        margins = of_residuals.margins
        if self.estimated.recipe.filters:
            margins = tuple(map(Scaled, margins, means, scales))
        record = replace(residuals, values=means + scales * residuals.values)
        about = self._about(of_residuals.about)
        return JointModel(copula or of_residuals.copula, margins, self.columns, self.n, about=about, record=record)

    @cached_property
    def model(self) -> JointModel:
        """The same as `forecast()`."""
        return self._in_units(self.estimated.joint.model, self.copula_at(self.n))

    def forecast(self) -> JointModel:
        """The next row, in the data's units: ``forecast().value_at_risk(0.99, weights=w, tail="lower", rng=1)``."""
        return self.model

    # A program that loads what `symcop model --garch` saves may expect a `JointFit`, so these parts of one are here.

    @property
    def fit(self) -> FitResult:
        """The same as `constant`."""
        return self.constant

    @property
    def margins(self) -> tuple[MarginFit, ...]:
        """The laws of the residuals, with how well they fit."""
        return self.estimated.joint.margins

    @property
    def rivals(self) -> Mapping[str, Copula]:
        """The other constant copulas that the tests of a selection did not reject."""
        return self.estimated.joint.rivals

    @property
    def verdict(self) -> str:
        """What the tests of a selection said of the constant copula, in words."""
        return self.estimated.joint.verdict

    @property
    def notes(self) -> list[str]:
        """Remarks on the residuals' joint fit, as sentences."""
        return self.estimated.joint.notes

    @property
    def sample(self) -> Sample:
        """The residuals as checked data. For draws of the next row, use ``forecast().sample``."""
        return self.estimated.residuals

    @property
    def averaged(self) -> bool:
        """Whether the forecast's copula is an average of those that the residuals support."""
        return self.estimated.joint.averaged

    def by_copula(self, answer: Answer) -> dict[str, ArrayLike | Estimate]:
        """The same `answer` about the next row, under its own copula and under each rival of a constant one."""
        if self.estimated.dynamics:
            return {self.family.name: answer(self.model)}
        return self.estimated.joint.by_copula(lambda model: answer(self._in_units(model, None)))

    @property
    def interval_covers(self) -> str:
        """The sources of doubt that `interval` allows for, in words."""
        covers = self.estimated.joint.interval_covers
        return f"the next row's volatility, {covers}" if self.estimated.recipe.volatility else covers

    def _volatility_factors(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draws of the true volatilities over the estimated ones, as (draw, column).

        The columns' errors go together about as their squared residuals do.
        """
        errors = np.array([each.next_error for each in self.estimated.filtered.filters])
        if not errors.any():
            return np.ones((count, len(errors)))
        correlation = np.corrcoef(self.estimated.residuals.values.T**2)
        return np.exp(errors * rng.multivariate_normal(np.zeros(len(errors)), correlation, count))

    def _drawn_copula(self, rng: np.random.Generator) -> Copula | None:
        """The next row's copula under dynamics drawn from their errors, or None if the copula does not move."""
        if self.estimated.dynamics is None:
            return None
        drawn = self.estimated.dynamics.perturbed(rng)
        try:
            return drawn.copula(drawn.path(self.estimated.residuals.u)[-1])
        except (ValueError, PrecisionError):  # the drawn path left the family's valid range
            return self.model.copula

    def resampled(self, n_resamples: int = 200, rng: Seed = None) -> Iterator[JointModel]:
        """Models of the next row that the data allow, each as often as they support it."""
        seed = resolve_seed(rng)
        models = self.estimated.joint.resampled(n_resamples, seed)
        draws = stream(seed, DRAW_STREAM)
        factors = self._volatility_factors(n_resamples, draws)
        return (self._in_units(model, self._drawn_copula(draws), factor) for model, factor in zip(models, factors))

    def interval(
        self, answer: Answer, level: float = 0.95, n_resamples: int = 200, rng: Seed = None, *, workers: int = 1
    ) -> Span:
        """How sure an answer about the next row is: ``interval(lambda m: m.value_at_risk(0.99, rng=1), rng=1)``."""
        return interval_over(self.resampled(n_resamples, rng), n_resamples, answer, level, workers)

    def backtest(
        self,
        level: float = 0.99,
        weights: Labelled | None = None,
        start: Start = None,
        rng: Seed = None,
        *,
        tail: str = "upper",
        refit: int | None = None,
        progress: bool = False,
    ) -> Backtest:
        """Count how often later rows went beyond their value at risk: ``backtest(0.99, w, start=1000, tail="lower")``.

        The whole model, with any choice of a family, is fitted again to the first `start` rows, by default half of
        them, and then every `refit` rows if that is given. Each later row is forecast from the rows before it.
        `start` may also be the first date to forecast. The other arguments are those of `value_at_risk`.
        """
        return backtest(
            self.estimated.history,
            self.estimated.recipe,
            level,
            weights=weights,
            start=start,
            rng=rng,
            tail=tail,
            refit=refit,
            progress=progress,
        )

    def to_frame(self) -> DataFrame:
        """A pandas frame with a line for each parameter of the filters and the copula, with its standard error."""
        rows = [
            (f"{name}[{column}]", value, each.stderr[name])
            for column, each in self.filters.items()
            for name, value in each.params.items()
        ]
        if self.estimated.dynamics:
            rows += [(name, value, self.stderr[name]) for name, value in self.params.items()]
        else:
            constant = self.constant.to_frame()
            if "estimate" in constant:  # a vine's frame lists its pairs instead
                rows += constant.itertuples(index=False)
        return data_frame(["parameter", "estimate", "stderr"], rows)

    def __repr__(self) -> str:
        dynamics = self.estimated.dynamics
        taus = dynamics.taus(self._path, pairs_of(dynamics.dim)) if dynamics else None
        return summary_of(self.estimated, self.history_notes, taus)
