"""A value at risk for each later row from the rows before it, and how often the rows went beyond it."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date

import numpy as np
from scipy.special import chdtrc

from ..copulas.labels import Labelled
from ..copulas.parametrisation import Structure
from ..data.history import rows_of_history
from ..data.joining import date_text
from ..data.sample import Sample
from ..estimation.fitting import PrintsAsText
from ..models.events import is_lower
from ..models.model import weights_of_sum
from ..models.wording import GAINS_NOT_LOSSES, amount, percent
from ..support.checks import probability, whole_number
from ..support.frames import DataFrame, data_frame
from ..support.progress import progress_bar
from ..support.seeds import Seed, resolve_seed
from ..support.text import paragraphs
from .coverage import clustering_statistic, count_statistic
from .dynamics import Draws, QuantileTable
from .estimated import Estimated, Recipe, estimate
from .volatility import LEAST_ROWS, Filtered

Start = int | str | date | np.datetime64 | None

DRAWS_BEYOND = 500
"""Of a row's draws, about so many lie beyond its value at risk. That is then good to about 1%."""
LEAST_DRAWS, MOST_DRAWS = 20_000, 2_000_000
TEST_LEVEL = 0.05
FEW_EXPECTED = 5
"""With fewer breaches expected, a value at risk that is breached twice too often mostly passes."""


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(PrintsAsText):
    """How often the outcomes went beyond their forecast value at risk.

    From ``fit_series(x, "t").backtest(0.99, start=1000)``. The arrays have an entry for each row from `start` on.

    `outcomes` are the weighted sums that came about. `value_at_risk` and `shortfall` are their forecasts.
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
        return len(self.outcomes)

    @property
    def is_breach(self) -> np.ndarray:
        return self.outcomes < self.value_at_risk if self.tail == "lower" else self.outcomes > self.value_at_risk

    @property
    def breaches(self) -> int:
        """How many outcomes went beyond their value at risk."""
        return int(self.is_breach.sum())

    @property
    def expected(self) -> float:
        """How many breaches right forecasts would have on average."""
        return self.n * (1 - self.level)

    @property
    def pvalue(self) -> float:
        """Of Kupiec's test of the number of breaches, which may be too high or too low."""
        return float(chdtrc(1, count_statistic(self.is_breach, 1 - self.level)))

    @property
    def clustering_pvalue(self) -> float:
        """Of Christoffersen's test that a breach does not make the next row's more or less likely."""
        return float(chdtrc(1, clustering_statistic(self.is_breach)))

    @property
    def joint_pvalue(self) -> float:
        """Of both at once."""
        return float(chdtrc(2, count_statistic(self.is_breach, 1 - self.level) + clustering_statistic(self.is_breach)))

    def table(self) -> tuple[list[str], list[tuple[str | int | float, ...]]]:
        """A header, and a line for each row. Rows without dates are numbered from 1."""
        numbers = list(range(self.start + 1, self.start + self.n + 1))
        labels = numbers if self.dates is None else [*map(date_text, self.dates)]
        columns = (self.outcomes, self.value_at_risk, self.shortfall, self.is_breach.astype(int))
        header = ["row" if self.dates is None else "date", "outcome", "value_at_risk", "shortfall", "breach"]
        return header, list(zip(labels, *(column.tolist() for column in columns)))

    def to_frame(self) -> DataFrame:
        """One line for each row that was forecast."""
        return data_frame(*self.table())

    def to_dict(self) -> Structure:
        names = "level tail weights start refit n breaches expected pvalue clustering_pvalue joint_pvalue seed model"
        dates = None if self.dates is None else [*map(date_text, self.dates)]
        paths = {name: getattr(self, name) for name in ("outcomes", "value_at_risk", "shortfall")}
        return {name: getattr(self, name) for name in [*names.split(), "warnings"]} | paths | {"dates": dates}

    def _verdict(self) -> str:
        if self.pvalue <= TEST_LEVEL and self.breaches > self.expected:
            return "There are too many breaches: the model understates the risk."
        if self.pvalue <= TEST_LEVEL:
            return "There are too few breaches: the model overstates the risk."
        if self.clustering_pvalue <= TEST_LEVEL:
            do_cluster = self.is_breach[1:][self.is_breach[:-1]].mean() > self.is_breach.mean()
            fault = "they cluster: the model is slow to react" if do_cluster else "one follows another too seldom"
            return f"The number of breaches is plausible, but {fault}."
        few = " With so few expected, they can detect only a gross fault." if self.expected < FEW_EXPECTED else ""
        return f"Neither test rejects the forecasts at the 5% level.{few}"

    def __repr__(self) -> str:
        span = "" if self.dates is None else f", {date_text(self.dates[0])} to {date_text(self.dates[-1])}"
        terms = " + ".join(f"{amount(weight)} × {name}" for name, weight in self.weights.items() if weight)
        again = f", and again every {self.refit:,} rows" if self.refit else ""
        bad = "Low" if self.tail == "lower" else "High"
        lines = [
            f"Backtest of the {percent(self.level)} value at risk on {self.n:,} rows{span}.",
            f"The sum is {terms.replace('+ -', '- ')}. {bad} values are the bad ones.",
            f"Each row is forecast from those before it, by {self.model}.",
            f"That model is fitted to the first {self.start:,} rows{again}.",
            f"  breaches: {self.breaches:,}, where {amount(self.expected, 3)} are expected",
            f"  their number (Kupiec): p = {self.pvalue:.3g}",
            f"  their clustering (Christoffersen): p = {self.clustering_pvalue:.3g}",
        ]
        if self.breaches:
            seen, foreseen = (amount(x[self.is_breach].mean(), 3) for x in (self.outcomes, self.shortfall))
            lines.append(f"  mean sum in those rows: {seen}, where the expected shortfall was {foreseen}")
        lines.append(f"{self._verdict()} The seed is {self.seed}.")
        return paragraphs([*lines, *(f"Warning: {warning}" for warning in self.warnings)])


def _ranks_among(known: np.ndarray, values: np.ndarray) -> np.ndarray:
    """By column, on the scale of the pseudo-observations of `known`, which are all that a forecast has seen."""
    places = [
        np.searchsorted(column, x, "left") + np.searchsorted(column, x, "right")
        for column, x in zip(np.sort(known.T), values.T)
    ]
    return (np.column_stack(places) + 1) / (2 * len(known) + 2)


def _residual_draws(fitted: Estimated, residuals: np.ndarray, size: int, seed: int) -> Draws:
    """For the rows of `residuals` after those that were fitted, which are numbered from 0."""
    model, start = fitted.joint.model, fitted.history.n
    if fitted.dynamics is None:
        draws = QuantileTable(model.margins).of_copula(model.copula, size, seed)
        return iter([(np.arange(len(residuals) - start), draws)])
    path = fitted.dynamics.path(_ranks_among(fitted.residuals.values, residuals[:-1]))
    return fitted.dynamics.draws(path[start:], model.margins, size, seed)


def _forecasts(fitted: Estimated, values: np.ndarray, weights: np.ndarray, level: float, seed: int) -> np.ndarray:
    """The upper value at risk and shortfall of the rows of `values` after those that were fitted, as (row, 2)."""
    start = fitted.history.n
    filtered = Filtered.by(fitted.filtered.filters, values)
    size = int(np.clip(DRAWS_BEYOND / (1 - level), LEAST_DRAWS, MOST_DRAWS))
    place = min(int(level * size), size - 1)
    found = np.empty((len(values) - start, 2))
    for rows, draws in _residual_draws(fitted, filtered.residuals(values), size, seed):
        for row in rows:
            beyond = np.partition((weights * filtered.volatilities[start + row]) @ draws, place)[place:]
            found[row] = weights @ filtered.means[start + row] + np.array([beyond[0], beyond.mean()])
    return found


def _rows_before(start: str | date | np.datetime64, dates: np.ndarray | None) -> int:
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
    n = history.n
    if n < LEAST_ROWS + 2:
        raise ValueError(
            f"a backtest needs {LEAST_ROWS} rows to fit and more to forecast, and there are {n}; give more"
        )
    if isinstance(start, str | date | np.datetime64):
        return _rows_before(start, history.timing.dates)
    return max(n // 2, LEAST_ROWS) if start is None else whole_number(start, "start", LEAST_ROWS, n - 1)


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
    if (1 - level) * MOST_DRAWS < LEAST_ROWS:
        raise ValueError(f"no record is long enough to test the level {level}; use one such as 0.99")
    sign = -1.0 if is_lower(tail) else 1.0
    start = _checked_start(start, history)
    every = history.n if refit is None else whole_number(refit, "refit", 1)
    seed = resolve_seed(rng)
    own_weights = weights_of_sum(weights, history.names)
    firsts = range(start, history.n, every)
    parts = []
    warnings: list[str] = []
    with progress_bar("Forecasting", len(firsts), progress) as advance:
        for first in firsts:
            fitted = estimate(rows_of_history(history, np.arange(first)), recipe)
            parts.append(_forecasts(fitted, history.values[: first + every], sign * own_weights, level, seed))
            warnings += fitted.warnings if first == start else []
            advance(1)
    value_at_risk, shortfall = sign * np.concatenate(parts).T
    dates = history.timing.dates
    if "log-returns" in history.timing.transforms and tail == "upper" and own_weights.min() >= 0:
        warnings.append(GAINS_NOT_LOSSES)
    return Backtest(
        level=level,
        tail=tail,
        weights=dict(zip(history.names, own_weights.tolist())),
        start=start,
        refit=refit,
        outcomes=history.values[start:] @ own_weights,
        value_at_risk=value_at_risk,
        shortfall=shortfall,
        dates=None if dates is None else dates[start:],
        seed=seed,
        model=fitted.description,
        warnings=tuple(warnings),
    )
