"""A copula with margins: a distribution in the data's units."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
from scipy.special import expit, logit

from ..copulas.abilities import has
from ..copulas.conditioning import Given
from ..copulas.distribution import check_inverting, model_of, model_to_simulate
from ..copulas.family import Copula
from ..copulas.labels import ByColumn, Labelled, are_names, by_position, in_order, numbered, order_of
from ..copulas.parts import IsAverage, parts_of
from ..copulas.scenarios import logits_given
from ..data.sample import Sample
from ..runtime.cube import Values
from ..support.checks import NotApplicable, positive, whole_number
from ..support.seeds import Seed, generator
from ..support.text import paragraphs
from .about import About, Interval
from .conditions import Conditions, condition_in_logits
from .events import Events, by_margin, is_lower
from .margins import Distribution, as_margin
from .probabilities import chance_given, log_density
from .record import Record
from .results import ALONE, Contributions, DesignEvent, Estimate, EventFacts, Period, Tally
from .risk import Simulator
from .sum_answers import SumQuestions
from .sums import WeightedSum
from .wording import amount

FAR_BEYOND = 5
"""An event that the data would hold once in so many times their length is mostly the model's guess."""

_CURVE_DIRECTIONS = np.column_stack([np.sinh(np.linspace(-3, 3, 61)), np.zeros(61)])

Result = TypeVar("Result", bound=Estimate)


def weights_of_sum(weights: Labelled | None, columns: tuple[str, ...]) -> np.ndarray:
    dim = len(columns)
    if weights is None:
        return np.ones(dim)
    complaint = f"weights must be {dim} finite numbers, not all of them 0"
    if not hasattr(weights, "items") and np.shape(weights) != (dim,):  # type: ignore[arg-type]
        raise ValueError(complaint)
    found = in_order(weights, columns, dim, "weights", dict.fromkeys(range(dim), 0.0))
    if found.shape != (dim,) or not np.isfinite(found).all() or not found.any():
        raise ValueError(complaint)
    return found


class JointModel:
    """A copula with a law for each column, which answers questions in the data's units.

    From ``joint(copula, [lognorm(0.8), gamma(3)])`` or `fit_joint`.

    Points `x` have shape (..., dim). Frames, series and dicts are put in the order of `columns` by their names.
    `given` maps columns to values, or to intervals such as (100, inf). `tail` is "upper" or "lower".

    `marginals` holds the law of each column. `n` is the number of rows that it was fitted to, and `record` those rows.
    `about` holds the time between them, what was done to them, and the warnings of the fit.
    """

    def __init__(
        self,
        copula: Copula,
        marginals: Sequence[Distribution],
        columns: Sequence[str] | None = None,
        n: int | None = None,
        *,
        about: About | None = None,
        record: Sample | None = None,
    ):
        if not isinstance(copula, Copula):
            raise ValueError(
                'joint takes a copula with its parameters, such as family("gumbel")(2.0) or a fit\'s .copula'
            )
        if not isinstance(marginals, Sequence) or len(marginals) != copula.dim:
            raise ValueError(f"the copula has dimension {copula.dim}; give a list of that many marginals")
        self.dim = copula.dim
        self.columns = tuple(columns or copula.columns or numbered(self.dim))
        self.copula = copula.with_columns(self.columns) if are_names(self.columns) else copula
        self.margins = tuple(map(as_margin, marginals))
        self.marginals = tuple(getattr(margin, "law", margin) for margin in self.margins)
        self.n = n
        self.about = about or About()
        self.record = record
        self._events_by_tail: dict[str, Events] = {}
        self._simulator = self._new_simulator()

    @property
    def _is_drawn_by_parts(self) -> bool:
        """Any other copula is inverted whole, so that a seed gives the answer that it gave when the model was saved."""
        return self.about.is_draw or has(self.copula.family, IsAverage)

    def _new_simulator(self) -> Simulator:
        return Simulator(rough=self.about.is_draw, tabulated=self.copula if self._is_drawn_by_parts else None)

    def __getstate__(self) -> dict[str, object]:
        """Without what was kept from earlier answers."""
        return vars(self) | {"_events_by_tail": {}, "_simulator": self._new_simulator()}

    def with_about(self, about: About) -> JointModel:
        """The same model, with another time between rows, for instance."""
        return JointModel(self.copula, self.margins, self.columns, self.n, about=about, record=self.record)

    def __repr__(self) -> str:
        margins = [f"  {name}: {margin}" for name, margin in zip(self.columns, self.margins)]
        about = paragraphs([*self.about.lines(), *(f"Warning: {warning}" for warning in self.warnings)])
        return "\n".join(filter(None, [repr(self.copula), *margins, about]))

    @property
    def interval(self) -> float | None:
        """The time between rows, in the unit `about.time_unit`. None if periods count rows."""
        return self.about.interval

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of the fit. Each answer repeats them in its notes."""
        return self.about.warnings

    def _points(self, x: Labelled, free: Mapping[int, float] | None = None) -> np.ndarray:
        return in_order(x, self.columns, self.dim, "x", free)

    def _conditions(self, given: ByColumn | None) -> Conditions:
        return Conditions.of(given, self.margins, self.columns)

    def _events(self, tail: str) -> Events:
        if tail not in self._events_by_tail:
            self._events_by_tail[tail] = Events(model_of(self.copula), self.margins, tail, self.about.is_draw)
        return self._events_by_tail[tail]

    def _limits(self, x: Labelled, conditions: Conditions, above: bool) -> np.ndarray:
        """A column that is given needs no limit of its own."""
        return self._points(x, dict.fromkeys(conditions.columns, -np.inf if above else np.inf))

    def _chance_given(self, x: Labelled, given: ByColumn, above: bool) -> Values:
        conditions = self._conditions(given)
        logits = by_margin(self.margins, "logits", self._limits(x, conditions, above))
        return chance_given(model_of(self.copula), logits, above, conditions)

    def cdf(self, x: Labelled, given: ByColumn | None = None) -> Values:
        """P(every X_j <= x_j)."""
        if given is not None:
            return self._chance_given(x, given, above=False)
        return self.copula.cdf(by_margin(self.margins, "cdf", self._points(x)))

    def sf(self, x: Labelled, given: ByColumn | None = None) -> Values:
        """P(every X_j > x_j), right in relative terms however small: ``sf({"loss": 1e6}, given={"alae": 1e5})``."""
        if given is not None:
            return self._chance_given(x, given, above=True)
        return self._events("upper").chance(self._points(x), "and")

    def logpdf(self, x: Labelled) -> Values:
        """The log-density; in a coordinate that has a mass at x, the log-probability."""
        return log_density(model_of(self.copula), self.margins, self._points(x))

    def pdf(self, x: Labelled) -> Values:
        """The joint density."""
        return np.exp(self.logpdf(x))

    def sample(self, n: int, rng: Seed = None, given: ByColumn | None = None) -> np.ndarray:
        """`n` draws, one a row. A column of `given` may also have one value for each draw."""
        n = whole_number(n, "n", 0)
        values = {} if given is None else by_position(given, self.columns, self.dim, "given")
        conditions = {j: condition_in_logits(self.margins[j], self.columns[j], x, n) for j, x in values.items()}
        known = Given.of(conditions, n, (-np.inf, np.inf))
        if conditions and n:
            check_inverting(self.copula, n)
            logits = logits_given(model_of(self.copula), n, generator(rng), known).T
        else:
            logits = logit(self.copula.sample(n, rng))
        x = by_margin(self.margins, "at_logits", logits)
        for j in known.values:
            x[:, j] = values[j]
        return x

    def cautions(self, chance: float) -> tuple[str, ...]:
        """About an answer for an event that has this probability in each observation."""
        if self.n is None or self.about.is_draw or not chance * self.n * FAR_BEYOND < 1:
            return ()
        return (f"This lies far beyond the data ({self.n:,} rows), so it rests on the model's tails.",)

    def _warn(self, chance: float) -> None:
        for caution in self.cautions(chance):
            warnings.warn(caution, stacklevel=3)

    def _record(self, conditions: Conditions | None = None) -> Record | None:
        return None if self.about.is_draw else Record.of(self.record, conditions)

    def exceedances(
        self, x: Labelled, kind: str = "and", *, tail: str = "upper", given: ByColumn | None = None
    ) -> Tally | None:
        """How many rows of the record lie beyond the point x. None with no record, or no row that meets `given`."""
        events, conditions = self._events(tail), self._conditions(given)
        if conditions and kind != "and":
            raise NotApplicable('with given, an event is of the kind "and"')
        point = self._limits(x, conditions, above=not events.is_lower)
        if point.ndim != 1:
            raise ValueError(f"exceedances takes one point of {self.dim} values")
        record = self._record(conditions)
        if record is None:
            return None
        if conditions:
            chance = self.cdf(point, given) if events.is_lower else self.sf(point, given)
        else:
            chance = events.chance(point, kind)
        return record.tally(events.rows_beyond(record.values, point, kind), float(chance))

    def return_period(
        self, x: Labelled, kind: str = "kendall", interval: Interval = None, *, tail: str = "upper"
    ) -> Values:
        """The mean time between events beyond x. `kind` is that of `Copula.return_period`.

        `interval` is the time between rows, as 0.25, "1/365" or "1d". By default it is the model's own; where there
        is none, a period counts rows.
        """
        about, events, x = self.about.timed(interval), self._events(tail), self._points(x)
        chance = events.chance(x, kind)
        self._warn(float(np.min(chance, initial=1.0)))
        with np.errstate(divide="ignore"):
            period = about.row_length / chance
        if x.ndim > 1 or about.is_draw or np.isnan(period):
            return period
        record = self._record()
        tally = record.tally(events.rows_beyond(record.values, x, kind), float(chance)) if record else None
        return Period.of(period, about, tally, (*self.cautions(float(chance)), *about.notes))  # type: ignore[return-value]

    def _chance_of(self, period: float, about: About) -> float:
        if not positive(period, "the period") > about.row_length:
            raise ValueError(
                f"the period must be longer than the interval between observations, {amount(about.row_length)}"
            )
        return about.row_length / period

    def return_curve(
        self, period: float, kind: str = "kendall", interval: Interval = None, *, tail: str = "upper"
    ) -> np.ndarray:
        """At d=2, points along the curve of events that have this return period."""
        if self.dim != 2:
            raise NotApplicable(f"a curve takes two columns, not {self.dim}")
        return self._events(tail).curve(self._chance_of(period, self.about.timed(interval)), kind, _CURVE_DIRECTIONS)

    def design_event(
        self, period: float, kind: str = "kendall", interval: Interval = None, *, tail: str = "upper"
    ) -> np.ndarray:
        """The point of highest density among those with this return period: ``design_event(100, "or")``.

        It prints with each column's `own_periods`, which for the Kendall kind can be far shorter than `period`.
        """
        if any(margin.is_discrete for margin in self.margins):
            raise NotApplicable(
                "a design event needs a density, and a margin is discrete; use return_period on its values, "
                'or for rounded measurements name a law such as "gev"'
            )
        check_inverting(self.copula)
        about, events = self.about.timed(interval), self._events(tail)
        chance = self._chance_of(period, about)
        self._warn(chance)
        x = events.design_event(chance, kind)
        return self._described(x, period, kind, tail, about)

    def return_levels(self, period: float, interval: Interval = None, *, tail: str = "upper") -> np.ndarray:
        """The value that each column by itself passes once in this period, such as the 100-year discharge."""
        about = self.about.timed(interval)
        chance = self._chance_of(period, about)
        self._warn(chance)
        x = self._events(tail).values(np.full((1, self.dim), -logit(chance)))[0]
        return self._described(x, period, ALONE, tail, about)

    def _described(self, x: np.ndarray, period: float, kind: str, tail: str, about: About) -> np.ndarray:
        """With each column's own period, and with what the record says."""
        if about.is_draw:
            return x
        events, chance = self._events(tail), about.row_length / period
        own_chances = expit(-events.logits(x))
        tally, own_tallies = None, []
        if record := self._record():
            tally = None if kind == ALONE else record.tally(events.rows_beyond(record.values, x, kind), chance)
            passed = events.passes(record.values, x).T
            own_tallies = [record.tally(passed[j], own_chances[j], np.array([j])) for j in range(self.dim)]
        with np.errstate(divide="ignore"):
            own_periods = about.row_length / own_chances
        notes = (*self.cautions(chance), *about.notes)
        facts = EventFacts(self.columns, period, kind, tail, about, own_periods, tuple(own_tallies), tally, notes)
        return DesignEvent.of(x, facts)

    def sum_weights(self, weights: Labelled | None) -> np.ndarray:
        """One for each column. They are 1 by default, and 0 for a column that a dict or series leaves out."""
        return weights_of_sum(weights, self.columns)

    def _about_sum(
        self, weights: Labelled | None, rng: Seed, size: int | None, given: ByColumn | None, tail: str
    ) -> SumQuestions:
        check_inverting(self.copula)
        sign = -1.0 if is_lower(tail) else 1.0
        model = model_to_simulate(self.copula)
        conditions = self._conditions(given)
        parts = parts_of(model) if self._is_drawn_by_parts else [(1.0, model)]
        total = WeightedSum(model, parts, self.margins, sign * self.sum_weights(weights) + 0.0, conditions)
        if conditions.is_exact[total.columns].all():
            raise ValueError("given fixes every column of the sum, which leaves nothing to chance; weigh another too")
        return SumQuestions(total, sign, self._simulator, self._record(conditions), rng, size)

    def _noted(self, result: Result, chance: float, given: ByColumn | None) -> Result:
        """`chance` is that of the event behind the answer, among the rows that meet `given`."""
        if self.about.is_draw:
            return result
        conditions = self._conditions(given)
        if conditions:  # an exact value is as rare as the nearer tail beyond it
            low, high = conditions.logits.T
            chance *= float(np.where(conditions.is_exact, 2 * expit(-np.abs(low)), expit(high) - expit(low)).min())
        cautions = self.cautions(chance) if np.isfinite(result.value).all() else ()
        return replace(result, notes=(*result.notes, *cautions, *self.about.notes))

    def value_at_risk(
        self,
        level: float,
        weights: Labelled | None = None,
        rng: Seed = None,
        size: int | None = None,
        *,
        given: ByColumn | None = None,
        tail: str = "upper",
    ) -> Estimate:
        """The value that the sum with these `weights` exceeds with chance 1 - `level`: ``value_at_risk(0.995, rng=1)``.

        In the lower `tail` it is the value that the sum falls below with that chance, such as a negative return.
        `size` is about the number of draws; by default there are enough for an `.error` under 1% of the `.value`.
        """
        return self._noted(self._about_sum(weights, rng, size, given, tail).value_at_risk(level), 1 - level, given)

    def expected_shortfall(
        self,
        level: float,
        weights: Labelled | None = None,
        rng: Seed = None,
        size: int | None = None,
        *,
        given: ByColumn | None = None,
        tail: str = "upper",
    ) -> Estimate:
        """The mean of the sum beyond its value at risk; infinite, with a note, where that mean does not exist."""
        return self._noted(self._about_sum(weights, rng, size, given, tail).expected_shortfall(level), 1 - level, given)

    def contributions(
        self,
        level: float,
        weights: Labelled | None = None,
        rng: Seed = None,
        size: int | None = None,
        *,
        given: ByColumn | None = None,
        tail: str = "upper",
    ) -> Contributions:
        """The mean of each weighted column where the sum is beyond its value at risk. They add up to the shortfall."""
        found = self._about_sum(weights, rng, size, given, tail).contributions(level, self.columns)
        return self._noted(found, 1 - level, given)

    def layer(
        self,
        attachment: float,
        limit: float,
        weights: Labelled | None = None,
        rng: Seed = None,
        size: int | None = None,
        *,
        given: ByColumn | None = None,
        tail: str = "upper",
    ) -> Estimate:
        """The expected loss of a layer in one row: the mean of min(max(sum - attachment, 0), limit).

        In the lower `tail` the layer pays what the sum falls short of the attachment, up to the limit.
        """
        found, chance = self._about_sum(weights, rng, size, given, tail).layer(attachment, limit)
        return self._noted(found, chance, given)


def joint(
    copula: Copula,
    marginals: Sequence[Distribution] | Mapping[str, Distribution],
    *,
    interval: Interval = None,
    time_unit: str | None = None,
) -> JointModel:
    """A `copula` with one of `marginals` for each column, as in ``joint(c, [stats.lognorm(0.8), stats.poisson(3)])``.

    They are distributions of `scipy.stats`, frozen or of its new interface, continuous or discrete. A dict names the
    columns, or is matched to the names of a fitted copula. `interval` is the time between rows, as 0.25, "1/365" or
    "1d". It and all return periods are in years, or in another `time_unit`.
    """
    about = About().timed(interval, time_unit)
    if not hasattr(marginals, "items"):
        return JointModel(copula, marginals, about=about)
    names, laws = [str(name) for name, _ in marginals.items()], [law for _, law in marginals.items()]
    own = getattr(copula, "columns", None)
    order = order_of(names, own or numbered(len(names)))
    columns = own if are_names(own) else [names[j] for j in order]
    return JointModel(copula, [laws[j] for j in order], columns, about=about)
