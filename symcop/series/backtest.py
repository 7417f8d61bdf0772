"""A value at risk for each later row from the rows before it, and how often the rows went beyond it."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from ..copulas.labels import Labelled
from ..copulas.parametrisation import Structure
from ..data.history import rows_of_history
from ..data.joining import date_text
from ..data.sample import Sample
from ..models.events import is_lower
from ..models.risk.weighted_sum import weights_of_sum
from ..models.wording import GAINS_NOT_LOSSES, amount, percent
from ..support.checks import probability, whole_number
from ..support.frames import DataFrame, data_frame
from ..support.progress import progress_bar
from ..support.seeds import Seed, resolve_seed
from ..support.text import PrintsAsText, how_many, paragraphs
from .coverage import clustering_statistic, count_statistic
from .estimated import Recipe, estimate
from .forecasts import MOST_DRAWS, forecast_risks
from .volatility import LEAST_ROWS

Start = int | str | date | np.datetime64 | None

LEAST_DRAWS_BEYOND = 50
"""A level so high that fewer of a row's draws would lie beyond its value at risk is refused."""
LEAST_FORECASTS = 2
"""The test of clustering looks at pairs of neighbouring rows."""
TEST_LEVEL = 0.05
"""The printed verdict calls a test's result a rejection at or under this p-value."""
FEW_EXPECTED = 5
"""With fewer breaches expected, a value at risk that is breached twice too often mostly passes."""
_SAVED = (
    *("level", "tail", "weights", "start", "refit", "n", "breaches", "expected"),
    *("pvalue", "clustering_pvalue", "joint_pvalue", "seed", "model", "warnings"),
    *("outcomes", "value_at_risk", "shortfall"),
)


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(PrintsAsText):
    """How often the outcomes went beyond their forecast value at risk.

    From ``fit_series(x, "t").backtest(0.99, start=1000)``. The arrays have an entry for each row from `start` on.

    Attributes:
        level: The level of the value at risk, such as 0.99.
        tail: "upper" if high sums are the bad ones, and "lower" if low ones are.
        weights: The weight of each column in the sum, by name.
        start: The number of rows that the first model was fitted to.
        refit: The number of rows between fits, or None if the model was fitted only once.
        outcomes: The weighted sums that came about.
        value_at_risk: The value at risk that was forecast for each of them.
        shortfall: The expected shortfall that was forecast for each of them.
        dates: Their dates, or None if the rows have none.
        seed: Pass it as `rng` to repeat the run.
        model: What made the forecasts, in words.
        warnings: Sentences on reasons to doubt the forecasts.
    """

    level: float
    tail: str
    weights: dict[str, float]
    start: int
    refit: int | None
    outcomes: np.ndarray
    value_at_risk: np.ndarray
    shortfall: np.ndarray
    dates: np.ndarray | None
    seed: int
    model: str
    warnings: tuple[str, ...] = ()

    @property
    def n(self) -> int:
        """How many rows were forecast."""
        return len(self.outcomes)

    @property
    def is_breach(self) -> np.ndarray:
        """For each row, whether its outcome went beyond its value at risk."""
        if self.tail == "lower":
            return self.outcomes < self.value_at_risk
        return self.outcomes > self.value_at_risk

    @property
    def breaches(self) -> int:
        """How many outcomes went beyond their value at risk."""
        return int(self.is_breach.sum())

    @property
    def expected(self) -> float:
        """The number of breaches that right forecasts would have on average."""
        return self.n * (1 - self.level)

    @property
    def pvalue(self) -> float:
        """The p-value of Kupiec's test. It is small if there are too many breaches, or too few."""
        return float(chdtrc(1, count_statistic(self.is_breach, 1 - self.level)))

    @property
    def clustering_pvalue(self) -> float:
        """The p-value of Christoffersen's test. It is small if a breach changes the next row's chance of one."""
        return float(chdtrc(1, clustering_statistic(self.is_breach)))

    @property
    def joint_pvalue(self) -> float:
        """The p-value of both tests at once, which is the test of conditional coverage."""
        statistic = count_statistic(self.is_breach, 1 - self.level) + clustering_statistic(self.is_breach)
        return float(chdtrc(2, statistic))

    def _dates_as_text(self) -> list[str] | None:
        return None if self.dates is None else [date_text(each) for each in self.dates]

    def table(self) -> tuple[list[str], list[tuple[str | int | float, ...]]]:
        """A header, and a line for each row that was forecast. Rows without dates are numbered from 1."""
        dates = self._dates_as_text()
        labels = {"date": dates} if dates else {"row": range(self.start + 1, self.start + self.n + 1)}
        columns = {
            "outcome": self.outcomes.tolist(),
            "value_at_risk": self.value_at_risk.tolist(),
            "shortfall": self.shortfall.tolist(),
            "breach": self.is_breach.astype(int).tolist(),
        }
        return [*labels, *columns], list(zip(*labels.values(), *columns.values()))

    def to_frame(self) -> DataFrame:
        """A pandas frame with one line for each row that was forecast."""
        return data_frame(*self.table())

    def to_dict(self) -> Structure:
        """The settings, the tests and each row's forecast, by name."""
        return {name: getattr(self, name) for name in _SAVED} | {"dates": self._dates_as_text()}

    def _verdict(self) -> str:
        """What the two tests say, in a sentence."""
        if self.pvalue <= TEST_LEVEL and self.breaches > self.expected:
            return "There are too many breaches: the model understates the risk."
        if self.pvalue <= TEST_LEVEL:
            return "There are too few breaches: the model overstates the risk."
        if self.clustering_pvalue <= TEST_LEVEL:
            after_a_breach = self.is_breach[1:][self.is_breach[:-1]]
            if after_a_breach.mean() > self.is_breach.mean():
                return "The number of breaches is plausible, but they cluster: the model is slow to react."
            return "The number of breaches is plausible, but one follows another too seldom."
        verdict = f"Neither test rejects the forecasts at the {TEST_LEVEL:.0%} level."
        if self.expected < FEW_EXPECTED:
            verdict += " With so few breaches expected, the tests can detect only a gross fault."
        return verdict

    def _setting_lines(self) -> list[str]:
        span = "" if self.dates is None else f", {date_text(self.dates[0])} to {date_text(self.dates[-1])}"
        terms = [f"{amount(weight)} × {name}" for name, weight in self.weights.items() if weight]
        weighted_sum = " + ".join(terms).replace("+ -", "- ")
        again = ""
        if self.refit:
            again = ", and again at every row" if self.refit == 1 else f", and again every {self.refit:,} rows"
        bad = "Low" if self.tail == "lower" else "High"
        return [
            f"Backtest of the {percent(self.level)} value at risk on {how_many(self.n, 'row')}{span}.",
            f"The sum is {weighted_sum}. {bad} values are the bad ones.",
            f"Each row is forecast from those before it, by {self.model}.",
            f"That model is fitted to the first {self.start:,} rows{again}.",
        ]

    def _finding_lines(self) -> list[str]:
        lines = [
            f"  breaches: {self.breaches:,}, where {amount(self.expected, 3)} are expected",
            f"  their number (Kupiec): p = {self.pvalue:.3g}",
            f"  their clustering (Christoffersen): p = {self.clustering_pvalue:.3g}",
        ]
        if self.breaches:
            seen = amount(self.outcomes[self.is_breach].mean(), 3)
            forecast = amount(self.shortfall[self.is_breach].mean(), 3)
            lines.append(f"  mean sum in those rows: {seen}, where the expected shortfall was {forecast}")
        return lines

    def __repr__(self) -> str:
        lines = [*self._setting_lines(), *self._finding_lines(), f"{self._verdict()} The seed is {self.seed}."]
        lines += [f"Warning: {warning}" for warning in self.warnings]
        return paragraphs(lines)


def _rows_before(start: str | date | np.datetime64, dates: np.ndarray | None) -> int:
    """How many rows lie before this date."""
    if dates is None:
        raise ValueError(f"the rows have no dates, so start must be a number of rows, not {start!r}")
    try:
        rows = int(np.searchsorted(dates, np.array(start, dtype="datetime64[s]")))
    except ValueError:
        raise ValueError(f"start must be a number of rows, or a date such as 2020-01-31, not {start!r}") from None
    if not LEAST_ROWS <= rows < len(dates):
        raise ValueError(
            f"start must lie from {date_text(dates[LEAST_ROWS])} to {date_text(dates[-1])}, not at {start}"
        )
    return rows


def _checked_start(start: Start, history: Sample) -> int:
    """The number of rows before the first one to forecast."""
    n = history.n
    if n < LEAST_ROWS + LEAST_FORECASTS:
        raise ValueError(
            f"a backtest needs {LEAST_ROWS} rows to fit and {LEAST_FORECASTS} to forecast, and there are {n}; give more"
        )
    if start is None:
        return max(n // 2, LEAST_ROWS)
    if isinstance(start, str | date | np.datetime64):
        return _rows_before(start, history.timing.dates)
    return whole_number(start, "start", LEAST_ROWS, n - 1)


class _Forecasts(NamedTuple):
    """`model` describes the last model that was fitted, and `warnings` are those of the first."""

    value_at_risk: np.ndarray
    shortfall: np.ndarray
    model: str
    warnings: list[str]


def _upper_forecasts(
    history: Sample, recipe: Recipe, refits: range, weights: np.ndarray, *, level: float, seed: int, progress: bool
) -> _Forecasts:
    """At each row in `refits`, fits the model to the rows before, and forecasts the rows up to the next."""
    risks = []
    with progress_bar("Forecasting", len(refits), progress) as advance:
        for first in refits:
            fitted = estimate(rows_of_history(history, np.arange(first)), recipe)
            values = history.values[: first + refits.step]
            risks.append(forecast_risks(fitted, values, weights, level, seed))
            if first == refits.start:
                warnings = list(fitted.warnings)
            advance(1)
    value_at_risk, shortfall = np.concatenate(risks).T
    return _Forecasts(value_at_risk, shortfall, fitted.description, warnings)


def backtest(
    history: Sample,
    recipe: Recipe,
    level: float,
    weights: Labelled | None = None,
    start: Start = None,
    rng: Seed = None,
    *,
    tail: str = "upper",
    refit: int | None = None,
    progress: bool = False,
) -> Backtest:
    """See `SeriesFit.backtest`."""
    level = probability(level, "level")
    if (1 - level) * MOST_DRAWS < LEAST_DRAWS_BEYOND:
        raise ValueError(f"no record is long enough to test the level {level}; use one such as 0.99")
    # The lower tail of a sum is the upper tail of its negative.
    sign = -1.0 if is_lower(tail) else 1.0
    start = _checked_start(start, history)
    every = history.n if refit is None else whole_number(refit, "refit", 1)
    seed = resolve_seed(rng)
    own_weights = weights_of_sum(weights, history.names)
    refits = range(start, history.n, every)
    upper = _upper_forecasts(history, recipe, refits, sign * own_weights, level=level, seed=seed, progress=progress)
    dates = history.timing.dates
    if "log-returns" in history.timing.transforms and tail == "upper" and own_weights.min() >= 0:
        upper.warnings.append(GAINS_NOT_LOSSES)
    return Backtest(
        level=level,
        tail=tail,
        weights=dict(zip(history.names, own_weights.tolist())),
        start=start,
        refit=refit,
        outcomes=history.values[start:] @ own_weights,
        value_at_risk=sign * upper.value_at_risk,
        shortfall=sign * upper.shortfall,
        dates=None if dates is None else dates[start:],
        seed=seed,
        model=upper.model,
        warnings=tuple(upper.warnings),
    )
