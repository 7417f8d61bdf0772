"""From a column and what the user asked for it, to its margin or to draws of margins."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...support.quiet import quietly
from ..margins import Distribution, Margin, as_margin
from ..wording import amount
from .automatic import automatic
from .column import Column
from .judging import judged, log_likelihood
from .kinds import rounding_step
from .named import named
from .requests import Request
from .result import MarginFit
from .solution import Solution, allotted

AUTOMATIC = ("auto", "empirical", "frequencies")

REACH_LEVELS = np.array([0.01, 0.99])
LEAN = 0.75
WIDEST_LEANED_TO = 2.0
"""A draw counts as this power of its reach over the median draw's, up to that ratio.

Without it, nearly every interval that missed in simulations of short records was too mild, and hardly any too severe.
"""

NOTED_CENSORING = 0.01
"""With a smaller share beyond the last exact value, a margin extrapolates no more than any other does."""


def _solved(request: Request, column: Column) -> Solution:
    if request.name in AUTOMATIC:
        return automatic(request, column)
    try:
        return named(request, replace(column, step=0.0))
    except (RuntimeError, FloatingPointError, np.linalg.LinAlgError) as error:
        raise ValueError(f'{request.name} cannot be fitted ({error}); use another law, or "auto"') from None


def _column(x: np.ndarray, sides: np.ndarray, weights: np.ndarray | None) -> Column:
    column = Column.of(x, sides, weights)
    return replace(column, step=rounding_step(column))


def _censoring_notes(column: Column) -> list[str]:
    notes = []
    for own, sign, side in ((column, 1, "above"), (column.mirrored(), -1, "below")):
        unseen = 1 - own.levels[1][-1]
        if unseen >= NOTED_CENSORING:
            notes.append(
                f"has {unseen:.0%} of its chance {side} {amount(sign * own.values[-1], 6)}, where no value is known "
                "exactly. The margin is extrapolated there, so read the interval with any answer."
            )
    return notes


def _rounding_note(column: Column) -> str:
    value, half = column.values[len(column) // 2], column.step / 2
    return (
        f"is taken as rounded to steps of {amount(column.step)}. Answers are about the value before rounding, so a "
        f"recorded {amount(value, 6)} stands for {amount(value - half, 6)} to {amount(value + half, 6)}."
    )


def _as_text(choice: str | Distribution) -> str | None:
    """A law of SciPy without its parameters stands for its name."""
    if isinstance(choice, str):
        return choice
    is_family = callable(choice) and hasattr(choice, "freeze") and type(choice).__name__.endswith("_gen")
    return choice.name if is_family else None


def fit_margin(
    x: np.ndarray, sides: np.ndarray, choice: str | Distribution, weights: np.ndarray | None = None
) -> MarginFit:
    """`choice` is "auto", "empirical", the name of a law with any options, or a frozen law, which is taken as it is."""
    column, text = _column(x, sides, weights), _as_text(choice)
    with np.errstate(all="ignore"), quietly():  # about values that a search only tries
        if text is None:
            asked, margin = "given", as_margin(choice)
            solution = Solution(margin, lambda count, _: [margin] * count, asked)
        else:
            request = Request.of(text)
            asked, solution = str(request), _solved(request, column).noted(*_censoring_notes(column))
        if column.step and asked in ("auto", "empirical") and not solution.margin.is_discrete:
            solution = solution.noted(_rounding_note(column))
        judgement = judged(solution.margin, column)
        loglik = log_likelihood(solution.margin, column if asked == "auto" else replace(column, step=0.0))
    return MarginFit(
        solution.margin,
        solution.choice,
        np.nan if solution.choice == "empirical" else loglik,
        solution.n_params,
        judgement.distance,
        round(column.rows.sum()),
        dict(solution.rivals),
        asked,
        dict(solution.weights),
        judgement.fault,
        solution.notes,
    )


def _leaning_to_the_wide(drawn: list[Margin], rng: np.random.Generator) -> list[Margin]:
    """A few of the narrowest draws give way to copies of the widest."""
    reaches = np.array([np.ptp(margin.ppf(REACH_LEVELS)) for margin in drawn])
    if not np.all(np.isfinite(reaches) & (reaches > 0)):
        return drawn
    order = np.argsort(reaches)
    weights = np.minimum(reaches[order] / np.median(reaches), WIDEST_LEANED_TO) ** LEAN
    return [drawn[k] for k in order.repeat(allotted(weights / weights.sum(), len(drawn), rng))]


def draw_margins(
    fit: MarginFit, x: np.ndarray, sides: np.ndarray, weights: np.ndarray | None, count: int, rng: np.random.Generator
) -> list[Margin]:
    """Margins that the data of this `fit` allow, in random order: laws by weight, and parameters by their posterior."""
    if fit.asked == "given":
        return [fit.margin] * count
    with np.errstate(all="ignore"), quietly():
        drawn = _solved(Request.of(fit.asked), _column(x, sides, weights)).draw(count, rng)
        if fit.asked == "auto":
            drawn = _leaning_to_the_wide(drawn, rng)
    return [drawn[k] for k in rng.permutation(count)]
