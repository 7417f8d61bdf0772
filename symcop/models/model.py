"""`JointModel`: a copula with margins. Its methods read their arguments, and hand the work to other modules."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..copulas.distribution import model_of
from ..copulas.family import Copula
from ..copulas.labels import ByColumn, Labelled, are_names, by_position, in_order, numbered, order_of
from ..data.sample import Sample
from ..runtime.cube import Values
from ..support.checks import whole_number
from ..support.seeds import Seed
from ..support.text import paragraphs
from .about import About, Interval
from .conditions import Conditions
from .distribution import by_margin, chance_given, log_density, sample_rows
from .event_answers import EventQuestions
from .events import Events
from .evidence import Evidence
from .margins import Distribution, as_margin
from .results import Contributions, Estimate, Tally
from .risk.answers import SumQuestions
from .risk.simulation import Simulator
from .risk.weighted_sum import weights_of_sum


class JointModel:
    """A copula with a law for each column, which answers questions in the data's units.

    It comes from ``fit_joint(x).model``, or from ``joint(copula, [lognorm(0.8), gamma(3)])``. Every answer is about one
    row of the data, such as one year or one claim. For its uncertainty, see `JointFit.interval`.

    Many methods share these arguments:

    - `x` is one point or an array of shape (..., dim). A dict, series or frame is matched to `columns` by its names.
    - `given` restricts a question to the rows in which some columns have a value, as in ``{"Q": 150}``, or lie in an
      interval, as in ``{"Q": (150, inf)}``.
    - `tail` says which values are the bad ones: "upper" for floods and losses, "lower" for droughts and returns.

    Attributes:
        copula: The dependence between the columns.
        marginals: The law of each column.
        columns: The names of the columns.
        dim: The number of columns.
        n: The number of rows that it was fitted to, or None.
        about: The time between those rows, what was done to them, and the warnings of the fit.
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
        # `margins` all have the methods of `Margin`. In `marginals`, a law of SciPy is SciPy's own object.
        self.margins = tuple(map(as_margin, marginals))
        self.marginals = tuple(getattr(margin, "law", margin) for margin in self.margins)
        self.n = n
        self.about = about or About()
        self.record = record
        self._events_by_tail: dict[str, Events] = {}
        self._simulator = Simulator(self.copula, is_rough=self.about.is_draw)

    def __getstate__(self) -> dict[str, object]:
        """A pickle leaves out what was kept from earlier answers."""
        return vars(self) | {"_events_by_tail": {}, "_simulator": Simulator(self.copula, is_rough=self.about.is_draw)}

    def __repr__(self) -> str:
        lines = [repr(self.copula)]
        lines += [f"  {name}: {margin}" for name, margin in zip(self.columns, self.margins)]
        remarks = self.about.lines() + [f"Warning: {warning}" for warning in self.warnings]
        if remarks:
            lines.append(paragraphs(remarks))
        return "\n".join(lines)

    def with_about(self, about: About) -> JointModel:
        """The same model with another `about`, as in ``model.with_about(model.about.timed("1d"))``."""
        return JointModel(self.copula, self.margins, self.columns, self.n, about=about, record=self.record)

    @property
    def interval(self) -> float | None:
        """The time between rows, in the unit `about.time_unit`. If it is None, return periods count rows."""
        return self.about.interval

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings about the data and the fit. Each answer repeats them in its notes."""
        return self.about.warnings

    def cautions(self, chance: float) -> tuple[str, ...]:
        """The note that an answer gets if its event, which has this probability in each row, is far beyond the data."""
        return self._evidence().cautions(chance)

    def cdf(self, x: Labelled, given: ByColumn | None = None) -> Values:
        """The probability that every column is at or below its value in `x`. A column in `given` may be left out."""
        if given is not None:
            return self._chance_given(x, given, above=False)
        return self.copula.cdf(by_margin(self.margins, "cdf", self._points(x)))

    def sf(self, x: Labelled, given: ByColumn | None = None) -> Values:
        """The probability that every column exceeds its value in `x`: ``sf({"loss": 1e6}, given={"alae": 1e5})``.

        This is not 1 - cdf, which is the probability that any column does. It keeps its digits however small it is.
        """
        if given is not None:
            return self._chance_given(x, given, above=True)
        return self._events("upper").chance(self._points(x), "and")

    def logpdf(self, x: Labelled) -> Values:
        """The logarithm of `pdf`."""
        return log_density(model_of(self.copula), self.margins, self._points(x))

    def pdf(self, x: Labelled) -> Values:
        """The joint density. A value that has a probability of its own, such as a count, enters by that probability."""
        return np.exp(self.logpdf(x))

    def sample(self, n: int, rng: Seed = None, given: ByColumn | None = None) -> np.ndarray:
        """`n` simulated rows, of shape (n, dim). A column of `given` may also have one value for each row."""
        n = whole_number(n, "n", 0)
        by_column = {} if given is None else by_position(given, self.columns, self.dim, "given")
        return sample_rows(self.copula, self.margins, self.columns, n, rng, given=by_column)

    def exceedances(
        self, x: Labelled, kind: str = "and", *, tail: str = "upper", given: ByColumn | None = None
    ) -> Tally | None:
        """How many rows of the data went beyond the point `x`, and how many the model expects to.

        `kind` is as for `return_period`. It is None if the model does not hold its data, if it was drawn for an
        interval, or if no row meets `given`.
        """
        return self._event_questions(tail).exceedances(x, kind, self._conditions(given))

    def return_period(
        self, x: Labelled, kind: str = "kendall", interval: Interval = None, *, tail: str = "upper"
    ) -> Values:
        """The mean time between rows that go beyond `x`: ``return_period({"Q": 150, "S": 0.5}, "and")``.

        It is the time between rows, divided by the probability of that event in one row.

        Args:
            x: The values of the event.
            kind: A row counts if all columns pass their values ("and"), if any column does ("or"), or if its joint
                cdf is more extreme than that of `x` ("kendall").
            interval: The time between rows, as 0.25, "1/365" or "1d". By default it is the model's own. If the model
                has none, the period is a number of rows.
            tail: With "lower", a value is passed by those at or below it.

        Returns:
            One period for each point. That of a single point also has `.unit`, `.notes` and `.record`, the count in
                the data.
        """
        return self._event_questions(tail, interval).return_period(self._points(x), kind)

    def return_curve(
        self, period: float, kind: str = "kendall", interval: Interval = None, *, tail: str = "upper"
    ) -> np.ndarray:
        """For two columns, pairs of values that all have this return period, one a row and in order along their curve.

        The other arguments are those of `return_period`.
        """
        return self._event_questions(tail, interval).return_curve(period, kind)

    def design_event(
        self, period: float, kind: str = "kendall", interval: Interval = None, *, tail: str = "upper"
    ) -> np.ndarray:
        """The likeliest values among all those that have this joint return period: ``design_event(100, "or")``.

        Its discharge is not the 100-year discharge. For the kinds "kendall" and "and", each column alone passes its
        value more often; `return_levels` gives the values for single columns. The other arguments are those of
        `return_period`.

        Returns:
            A `DesignEvent`: an array of one value for each column, which has their `own_periods` too.

        Raises:
            NotApplicable: If a column is discrete, or if the period jumps past this one at a value such as 0.
        """
        return self._event_questions(tail, interval).design_event(period, kind)

    def return_levels(self, period: float, interval: Interval = None, *, tail: str = "upper") -> np.ndarray:
        """The value that each column by itself passes once in this period, such as the 100-year discharge.

        The copula plays no part in it. The answer is a `DesignEvent`, and `interval` is as for `return_period`.

        In a model of one column's peaks or annual maxima, the other columns hold only their values during those
        events. Their levels here are then not their own return levels; for those, fit a model to their own events.
        """
        return self._event_questions(tail, interval).return_levels(period)

    def sum_weights(self, weights: Labelled | None) -> np.ndarray:
        """The `weights` of `value_at_risk`, as one number for each column."""
        return weights_of_sum(weights, self.columns)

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
        """The value that the sum of the columns exceeds with probability 1 - `level`: ``value_at_risk(0.995, rng=1)``.

        Args:
            level: Such as 0.995, for the sum that one row in 200 exceeds.
            weights: The factor of each column in the sum, in order or by name. They are 1 by default, and 0 for a
                column that a dict leaves out.
            rng: The seed of the simulation.
            size: About how many rows to simulate. By default they are doubled, up to a limit, until the `.error` is
                under 1% of the `.value`.
            given: Values or intervals for some columns, which restrict the rows.
            tail: With "lower", it is the value that the sum falls below with that probability. It keeps the sign of
                the data, so a fall of 2% is -0.02.
        """
        return self._sum_questions(weights, rng, size, given, tail).value_at_risk(level)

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
        """The mean of the sum in its worst share 1 - `level` of rows, also called the tail value at risk.

        It is infinite, with a note, if a column's tail has no mean. The arguments are those of `value_at_risk`.
        """
        return self._sum_questions(weights, rng, size, given, tail).expected_shortfall(level)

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
        """Each column's part of the expected shortfall: its weighted mean in the rows where the sum is worst.

        The parts add up to the shortfall. The arguments are those of `value_at_risk`.
        """
        return self._sum_questions(weights, rng, size, given, tail).contributions(level, self.columns)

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
        """What a layer of cover pays in one row, on average: the mean of min(max(sum - attachment, 0), limit).

        ``layer(10, 40)`` is 40 in excess of 10, and the `limit` may be infinite. In the lower `tail` the layer pays
        what the sum falls short of the attachment, up to the limit. The other arguments are those of `value_at_risk`.
        """
        return self._sum_questions(weights, rng, size, given, tail).layer(attachment, limit)

    def _points(self, x: Labelled) -> np.ndarray:
        return in_order(x, self.columns, self.dim, "x")

    def _conditions(self, given: ByColumn | None) -> Conditions:
        return Conditions.of(given, self.margins, self.columns)

    def _chance_given(self, x: Labelled, given: ByColumn, above: bool) -> Values:
        conditions = self._conditions(given)
        limits = conditions.limits(x, self.columns, above)
        return chance_given(model_of(self.copula), self.margins, limits, conditions, above)

    def _evidence(self, interval: Interval = None) -> Evidence:
        return Evidence(self.about.timed(interval), self.n, self.record)

    def _events(self, tail: str) -> Events:
        if tail not in self._events_by_tail:
            self._events_by_tail[tail] = Events(model_of(self.copula), self.margins, tail, rough=self.about.is_draw)
        return self._events_by_tail[tail]

    def _event_questions(self, tail: str, interval: Interval = None) -> EventQuestions:
        return EventQuestions(self.copula, self.columns, self._events(tail), self._evidence(interval))

    def _sum_questions(
        self, weights: Labelled | None, rng: Seed, size: int | None, given: ByColumn | None, tail: str
    ) -> SumQuestions:
        return SumQuestions(
            self._simulator,
            self.margins,
            self._evidence(),
            conditions=self._conditions(given),
            weights=self.sum_weights(weights),
            tail=tail,
            rng=rng,
            size=size,
        )


def joint(
    copula: Copula,
    marginals: Sequence[Distribution] | Mapping[str, Distribution],
    *,
    interval: Interval = None,
    time_unit: str | None = None,
) -> JointModel:
    """A model from a copula and laws that you state, as in ``joint(c, [stats.lognorm(0.8), stats.poisson(3)])``.

    Args:
        copula: A copula with its parameters, such as ``family("gumbel")(2.0)``.
        marginals: A distribution of `scipy.stats` for each column: frozen or of its new interface, continuous or
            discrete. A dict names the columns, or is matched to the names of a fitted copula.
        interval: The time between rows, as 0.25, "1/365" or "1d". Without it, return periods count rows.
        time_unit: The unit of return periods, and of an `interval` that has none of its own. The default is "year".
    """
    about = About().timed(interval, time_unit)
    if not hasattr(marginals, "items"):
        return JointModel(copula, marginals, about=about)
    names = [str(name) for name, _ in marginals.items()]
    laws = [law for _, law in marginals.items()]
    copula_names = getattr(copula, "columns", None)
    order = order_of(names, copula_names or numbered(len(names)))
    columns = copula_names if are_names(copula_names) else [names[j] for j in order]
    return JointModel(copula, [laws[j] for j in order], columns, about=about)
