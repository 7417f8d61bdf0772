"""The words at the top of a report."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ..copulas.family import Copula
from ..selection.findings import recommendation
from ..selection.ranking import Comparison

_NAME_PARTS = {
    r"-180\b": "“-180” turns a family upside down, so that what it says of low values holds for high ones.",
    r"-(90|270)\b": "“-90” and “-270” mirror one column, for data in which one rises as the other falls.",
    r"\+": "“a+b” is a mixture: some rows behave as a, and the rest as b.",
    r"nested": "“nested” puts the columns in groups that are tied more closely inside than between.",
    r"vine": "A “vine” is built from a separate family for each of many pairs.",
}


def glossary(names: Sequence[str]) -> list[str]:
    return [meaning for part, meaning in _NAME_PARTS.items() if any(re.search(part, name) for name in names)]


_OUTCOMES = {
    "not rejected": "The tests do not reject {}, though it may still be wrong.",
    "rejected": "The tests reject {}, so it is an approximation: a model can be the closest tried, and not true.",
    "not tested": "No test was run on {}.",
    "too few resamples": "The tests had too few resamples to reject {}, so they say nothing of it.",
}


def finding(comparison: Comparison) -> str:
    """Which model to name, how sure that is, and how it fared in the tests."""
    name = comparison.recommended.name
    choice = recommendation(comparison.weights) if len(comparison) > 1 else []
    return " ".join([*choice, _OUTCOMES[comparison.outcome(name)].format(name)])


def lead(comparison: Comparison) -> list[str]:
    """Paragraphs: what the data show, in words that need no family's name, and then the `finding`."""
    about_the_data = comparison.summary[:-1]
    return [*about_the_data, finding(comparison)]


def _strength(tau: float) -> str:
    if abs(tau) < 0.05:
        return "hardly move together"
    degree = "weakly" if abs(tau) < 0.25 else "moderately" if abs(tau) < 0.5 else "strongly"
    return f"tend to move {'together' if tau > 0 else 'in opposite directions'}, {degree}"


def _limit(side: str, coefficient: float) -> str:
    if coefficient < 0.005:
        return f"The rarer the {side} values, the less often they come together."
    return f"However rare the {side} values, about {coefficient:.0%} of them come together."


def extremes(pair: Copula, names: Sequence[str], coefficients: tuple[float, float]) -> str:
    """What the copula of two columns says of their joint extremes."""
    high, low = float(pair.sf([0.99, 0.99])) / 0.01, float(pair.cdf([0.01, 0.01])) / 0.01
    return (
        f"In this model, {names[0]} and {names[1]} {_strength(float(pair.tau()))}. When one is in its highest 1%, the "
        f"other is too in {100 * high:.0f} cases of 100; if they were unrelated, it would be 1. For the lowest 1%, "
        f"it is {100 * low:.0f} of 100. {_limit('high', coefficients[1])} {_limit('low', coefficients[0])}"
    )
