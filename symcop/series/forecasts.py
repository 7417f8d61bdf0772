"""The value at risk and the shortfall of many later rows, each from the rows before it, under one fitted model.

The model's parameters stay as they were fitted. Only its volatilities and its copula follow the new rows.
"""

from __future__ import annotations

import numpy as np

from .dynamics import Draws, QuantileTable
from .estimated import Estimated
from .volatility import Filtered

DRAWS_BEYOND = 500
"""About this many of a row's draws lie beyond its value at risk, which is then good to about 1%."""
LEAST_DRAWS = 20_000
"""At a low level, such as 0.9, the rule above would give too few draws to show the body of the law."""
MOST_DRAWS = 2_000_000
"""Every row sums and partitions all the draws, so this limits the time that a backtest takes."""


def _ranks_among(known: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The pseudo-observations that `values` would have among the `known` rows, with ties at their average rank.

    Ranking all the rows together would let a forecast see the rows after it.
    """
    twice_ranks = []
    for ordered, column in zip(np.sort(known.T), values.T):
        below = np.searchsorted(ordered, column, "left")
        not_above = np.searchsorted(ordered, column, "right")
        twice_ranks.append(below + not_above + 1)
    return np.column_stack(twice_ranks) / (2 * len(known) + 2)


def _residual_draws(fitted: Estimated, residuals: np.ndarray, size: int, seed: int) -> Draws:
    """Draws for each row of `residuals` after those that were fitted. The first such row has the number 0."""
    model = fitted.joint.model
    start = fitted.history.n
    if fitted.dynamics is None:
        all_rows = np.arange(len(residuals) - start)
        draws = QuantileTable(model.margins).of_copula(model.copula, size, seed)
        return iter([(all_rows, draws)])
    u = _ranks_among(fitted.residuals.values, residuals[:-1])
    path = fitted.dynamics.path(u)
    return fitted.dynamics.draws(path[start:], model.margins, size, seed)


def forecast_risks(fitted: Estimated, values: np.ndarray, weights: np.ndarray, level: float, seed: int) -> np.ndarray:
    """The upper value at risk and shortfall of the weighted sum, as an array of (row, 2).

    `values` begins with the rows that were fitted, and the result is for the rest.
    """
    start = fitted.history.n
    filtered = Filtered.by(fitted.filtered.filters, values)
    size = int(np.clip(DRAWS_BEYOND / (1 - level), LEAST_DRAWS, MOST_DRAWS))
    rank_of_quantile = min(int(level * size), size - 1)
    risks = np.empty((len(values) - start, 2))
    for rows, draws in _residual_draws(fitted, filtered.residuals(values), size, seed):
        for row in rows:
            mean = weights @ filtered.means[start + row]
            shocks = (weights * filtered.volatilities[start + row]) @ draws
            worst = np.partition(shocks, rank_of_quantile)[rank_of_quantile:]
            risks[row] = mean + worst[0], mean + worst.mean()
    return risks
