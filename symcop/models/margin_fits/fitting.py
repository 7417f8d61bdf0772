"""From a column and what the user asked for it, to its margin or to draws of margins."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...support.quiet import quietly
from ..margins import Distribution, Margin, as_margin
from ..wording import FULL_DIGITS, amount
from .automatic import fit_automatically
from .column import Column
from .column_kinds import rounding_step
from .diagnostics import diagnose, log_likelihood
from .named_law import fit_named_law
from .requests import AUTOMATIC, Request
from .result import MarginFit
from .solution import Solution, allot

WIDTH_LEVELS = np.array([0.01, 0.99])
WIDTH_POWER = 0.75
GREATEST_WIDTH_RATIO = 2.0
"""A drawn margin's width is the distance between those two quantiles. The draw is weighted by that power of the ratio
of its width to the median width, up to that ratio.

Without this, nearly every interval that missed in simulations of short records was too mild, and hardly any too severe.
"""

NOTED_CENSORING = 0.01
"""With a smaller share beyond the last exact value, a margin extrapolates no more than any other does."""


def _column(x: np.ndarray, sides: np.ndarray, weights: np.ndarray | None) -> Column:
    column = Column.of(x, sides, weights)
    return replace(column, step=rounding_step(column))


def _solve(request: Request, column: Column) -> Solution:
    if request.name in AUTOMATIC:
        return fit_automatically(request, column)
    try:
        # A named law takes rounded values as exact, as SciPy's own fit does.
        return fit_named_law(request, column.taken_as_exact())
    except (RuntimeError, FloatingPointError, np.linalg.LinAlgError) as error:
        raise ValueError(f'{request.name} cannot be fitted ({error}); use another law, or "auto"') from None


def _censoring_notes(column: Column) -> list[str]:
    """A note for each end at which a fair share of the rows is censored beyond every exact value."""
    ends = [
        ("above", column.values[-1], 1 - column.cdf.at[-1]),
        ("below", column.values[0], 1 - column.mirrored().cdf.at[-1]),
    ]
    return [
        f"has an estimated {share:.0%} of its values {side} {amount(limit, FULL_DIGITS)}, where all are censored. "
        "The margin is extrapolated there, so read each answer together with its interval."
        for side, limit, share in ends
        if share >= NOTED_CENSORING
    ]


def _rounding_note(column: Column) -> str:
    example = column.values[len(column) // 2]
    low = amount(example - column.step / 2, FULL_DIGITS)
    high = amount(example + column.step / 2, FULL_DIGITS)
    return (
        f"is taken as rounded to steps of {amount(column.step)}. Answers are about the value before rounding, so a "
        f"recorded {amount(example, FULL_DIGITS)} stands for {low} to {high}."
    )


def _request_in(choice: str | Distribution) -> Request | None:
    """None for a law with its parameters. One without them, such as `stats.gamma`, stands for its name."""
    if isinstance(choice, str):
        return Request.of(choice)
    is_family = callable(choice) and hasattr(choice, "freeze") and type(choice).__name__.endswith("_gen")
    return Request.of(choice.name) if is_family else None


def _given(margin: Margin) -> Solution:
    return Solution(margin, draw=lambda count, rng: [margin] * count, choice="given")


def _result(solution: Solution, asked: str, column: Column) -> MarginFit:
    """The solution, checked against the data."""
    diagnosis = diagnose(solution.margin, column)
    if solution.choice == "empirical":
        loglik = np.nan
    else:
        loglik = log_likelihood(solution.margin, column if asked == "auto" else column.taken_as_exact())
    return MarginFit(
        margin=solution.margin,
        choice=solution.choice,
        loglik=loglik,
        n_params=solution.n_params,
        distance=diagnosis.distance,
        n=round(column.rows.sum()),
        rivals=dict(solution.rivals),
        request=asked,
        weights=dict(solution.weights),
        fault=diagnosis.fault,
        notes=solution.notes,
    )


def fit_margin(
    x: np.ndarray, sides: np.ndarray, choice: str | Distribution, weights: np.ndarray | None = None
) -> MarginFit:
    """The margin of the values `x`. `sides` marks the censored ones, as in `Column`.

    `choice` is "auto", "empirical", the name of a law with any options, or a frozen law, which is taken as it is.
    """
    column = _column(x, sides, weights)
    request = _request_in(choice)
    with np.errstate(all="ignore"), quietly():  # NumPy and SciPy warn about values that a search only tries
        if request is None:
            return _result(_given(as_margin(choice)), "given", column)
        asked = str(request)
        solution = _solve(request, column).with_notes(*_censoring_notes(column))
        if column.step and asked in ("auto", "empirical") and not solution.margin.is_discrete:
            solution = solution.with_notes(_rounding_note(column))
        return _result(solution, asked, column)


def _favouring_the_wide(drawn: list[Margin], rng: np.random.Generator) -> list[Margin]:
    """The draws, with a few of the narrowest replaced by copies of the widest."""
    widths = np.array([np.ptp(margin.ppf(WIDTH_LEVELS)) for margin in drawn])
    if not np.all(np.isfinite(widths) & (widths > 0)):
        return drawn
    order = np.argsort(widths)
    weights = np.minimum(widths[order] / np.median(widths), GREATEST_WIDTH_RATIO) ** WIDTH_POWER
    copies = allot(weights / weights.sum(), len(drawn), rng)
    return [drawn[k] for k in order.repeat(copies)]


def draw_margins(
    fit: MarginFit, x: np.ndarray, sides: np.ndarray, weights: np.ndarray | None, count: int, rng: np.random.Generator
) -> list[Margin]:
    """Margins that the data of this `fit` allow, in random order: laws by weight, and parameters by their posterior.

    The column is fitted again, since a `MarginFit` keeps only what can be saved.
    """
    if fit.asked == "given":
        return [fit.margin] * count
    with np.errstate(all="ignore"), quietly():
        solution = _solve(Request.of(fit.asked), _column(x, sides, weights))
        drawn = solution.draw(count, rng)
        if fit.asked == "auto":
            drawn = _favouring_the_wide(drawn, rng)
    return [drawn[k] for k in rng.permutation(count)]
