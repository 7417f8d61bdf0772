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
from .stepping import OF_FAMILY

CLEAR_GAIN = 4.0
"""Where the true copula is constant, dynamics lower the AIC by more than this in about one sample of a hundred."""


def _filter_table(estimated: Estimated) -> str:
    """A line for each column, with its parameters and what they forecast."""
    filtered = estimated.filtered
    has_volatility = estimated.recipe.volatility is not None
    header = ["", *filtered.filters[0].params, "next mean"]
    if has_volatility:
        header += ["next volatility", "usual volatility"]
    lines = [header]
    for column, name in enumerate(estimated.history.names):
        numbers = [*filtered.filters[column].params.values(), filtered.means[-1, column]]
        if has_volatility:
            volatilities = filtered.volatilities[:, column]
            numbers += [volatilities[-1], np.median(volatilities)]
        lines.append([name, *(amount(number, 3) for number in numbers)])
    return aligned(lines, text_columns=1)


def _with_error(name: str, value: float, error: float) -> str:
    return f"  {name} = {value:.5g}" + (f" (standard error {error:.2g})" if error > 0 else "")


def _comparison(gain: float) -> str:
    """What it means that the dynamics lowered the AIC by `gain`."""
    if gain > CLEAR_GAIN:
        return "The dependence clearly moves."
    if gain > 0:
        return "The evidence that the dependence moves is weak."
    return "Nothing shows that the dependence moves, and the constant copula serves as well."


def _dynamics_lines(estimated: Estimated, dynamics: Dynamics, taus: np.ndarray) -> list[str]:
    """The moving copula's parameters, and how it compares with the constant one and with other families."""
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
    has_other_parameters = len(dynamics.estimates.values[OF_FAMILY]) > 0
    if constant.at_bound and estimated.recipe.dynamics == "gas" and has_other_parameters:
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
            lines.append(f"{name}: {each.margin}.")
            lines += [f"Note: {note}" for note in each.notes_on(name)]
        parts.append(paragraphs(lines))
        parts.append(paragraphs(_dynamics_lines(estimated, estimated.dynamics, taus)))
        warnings = estimated.warnings
    else:
        parts.append("\n".join([*lines, repr(joint)]))
        # The joint fit has just printed its own warnings.
        warnings = tuple(warning for warning in estimated.warnings if warning not in joint.fit.warnings)
    parts.append(paragraphs([f"Warning: {warning}" for warning in warnings]))
    return "\n\n".join(filter(None, parts))
