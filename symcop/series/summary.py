"""A model of a series, in words and tables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..data.history import next_row_of
from ..models.about import About
from ..models.wording import amount
from ..support.text import aligned, paragraphs
from .dynamics import Dynamics
from .estimated import Estimated
from .stepping import OWN

CLEAR_GAIN = 4.0
"""In AIC. Rows whose copula is constant gain more than this from dynamics in about one sample of a hundred."""


def _filter_table(estimated: Estimated) -> str:
    filtered = estimated.filtered
    names = list(filtered.filters[0].params)
    moves = estimated.recipe.volatility is not None
    cells = [["", *names, "next mean", *(["next volatility", "usual volatility"] if moves else [])]]
    for j, (column, each) in enumerate(zip(estimated.history.names, filtered.filters)):
        numbers = [*each.params.values(), filtered.means[-1, j]]
        if moves:
            numbers += [filtered.volatilities[-1, j], np.median(filtered.volatilities[:, j])]
        cells.append([column, *(amount(number, 3) for number in numbers)])
    return aligned(cells, 1)


def _with_error(name: str, value: float, error: float) -> str:
    return f"  {name} = {value:.5g}" + (f" (standard error {error:.2g})" if error > 0 else "")


def _comparison(gain: float) -> str:
    if gain > CLEAR_GAIN:
        return "The dependence clearly moves."
    if gain > 0:
        return "The evidence that the dependence moves is weak."
    return "Nothing shows that the dependence moves, and the constant copula serves as well."


def _dynamics_lines(estimated: Estimated, dynamics: Dynamics, taus: np.ndarray) -> list[str]:
    errors = dynamics.stderr
    constant = estimated.constant
    which = "Kendall's tau" if dynamics.dim == 2 else "The mean of Kendall's tau over the pairs"
    lines = [f"{dynamics.family.name} with {dynamics.title}"]
    lines += [_with_error(name, value, errors[name]) for name, value in dynamics.params.items()]
    lines += [
        f"  log-likelihood {dynamics.estimates.loglik:.3f}, AIC {dynamics.aic:.3f}",
        f"  the constant {constant.family.name}: log-likelihood {constant.loglik:.3f}, AIC {constant.aic:.3f}",
        _comparison(constant.aic - dynamics.aic),
        f"{which} runs from {taus[:-1].min():.2f} to {taus[:-1].max():.2f}, and is {taus[-1]:.2f} for the next row.",
    ]
    others = [f"{name} {aic:.1f}" for name, aic in (estimated.rivals or {}).items() if name != dynamics.family.name]
    if others:
        lines.append(f"It was chosen by AIC, ahead of these with the same dynamics: {', '.join(others)}.")
    notes = [f"Note on the constant copula: {note}" for note in constant.notes]
    if constant.at_bound and estimated.recipe.dynamics == "gas" and len(dynamics.estimates.values) > len(OWN):
        notes.append("A parameter on the edge of its range can hardly move; name another with moving= (--moving).")
    return [*lines, *notes]


def summary_of(estimated: Estimated, notes: Sequence[str], taus: np.ndarray | None) -> str:
    """`taus` is the path of a copula that moves, with the next row's at its end."""
    history = estimated.history
    heading = f"A model of {history.n:,} rows in time, by {estimated.description}."
    parts = [paragraphs([heading, f"Its forecasts are of {next_row_of(history)}, in the data's own units.", *notes])]
    if estimated.recipe.filters:
        parts.append(_filter_table(estimated))
    joint = replace(estimated.joint, about=About())  # its notes on units are not about the forecasts
    lines = ["The residuals:"] if estimated.recipe.filters else []
    if estimated.dynamics and taus is not None:
        for name, each in zip(history.names, joint.margins):
            lines += [f"{name}: {each.margin}.", *(f"Note: {note}" for note in each.notes_on(name))]
        parts += [paragraphs(lines), paragraphs(_dynamics_lines(estimated, estimated.dynamics, taus))]
        warnings = estimated.warnings
    else:
        parts.append("\n".join([*lines, repr(joint)]))
        warnings = tuple(warning for warning in estimated.warnings if warning not in joint.fit.warnings)
    parts.append(paragraphs([f"Warning: {warning}" for warning in warnings]))
    return "\n\n".join(filter(None, parts))
