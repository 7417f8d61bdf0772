"""From prices to returns, and from returns to GARCH residuals."""

from collections.abc import Callable, Sequence

import numpy as np

from ...support.quiet import quietly

LEAST_GARCH_ROWS = 50
"""Fewer rows say nothing of how volatility persists."""

RowLabel = Callable[[int], str]
"""Says where a user finds a row, as in "row 12"."""


def to_log_returns(prices: np.ndarray, names: Sequence[str], row_label: RowLabel) -> np.ndarray:
    if np.any(prices <= 0):
        row, column = np.argwhere(prices <= 0)[0]
        raise ValueError(
            f"log-returns need positive prices, and column {names[column]!r} has {prices[row, column]:g} in "
            f"{row_label(row)}; if these are returns already, leave out --log-returns"
        )
    return np.diff(np.log(prices), axis=0)


def garch_residuals(returns: np.ndarray, names: Sequence[str], notes: list[str]) -> np.ndarray:
    """Standardised residuals of a GARCH(1,1) with a constant mean, by Gaussian quasi-likelihood, column by column."""
    try:
        from arch import arch_model
    except ImportError:
        raise ValueError("GARCH filtering needs the package arch; install it with: pip install arch") from None
    if len(returns) < LEAST_GARCH_ROWS or not returns.std(0).all():
        raise ValueError(
            f"GARCH filtering needs at least {LEAST_GARCH_ROWS} rows, and no constant column; leave out --garch"
        )
    with quietly():
        fits = [arch_model(x / x.std(), rescale=False).fit(disp="off", show_warning=False) for x in returns.T]
    notes.append("Each column was filtered by GARCH(1,1).")
    notes += [f"The GARCH fit of {name!r} did not converge." for name, fit in zip(names, fits) if fit.convergence_flag]
    return np.column_stack([fit.std_resid for fit in fits])
