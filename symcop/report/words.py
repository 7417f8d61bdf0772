"""The words at the top of a report."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ..copulas.family import Copula
from ..data.sample import Sample
from ..estimation.result import FitResult
from ..models.joint_fit import JointFit
from ..selection.corners import corner_chance, corner_count, leaning_corners
from ..selection.dependence import observed_taus
from ..selection.ranking import Comparison
from ..support.text import listed

_BETWEEN_SENTENCES = r"(?<=\.) (?=[A-Z])"
_NAME_PARTS = {
    r"-180\b": "“-180” turns a family upside down, so that what it says of low values holds for high ones.",
    r"-(90|270)\b": "“-90” and “-270” mirror one column, for data in which one rises as the other falls.",
    r"\+": "“+” makes a mixture: some rows behave as the first family, and the rest as the second.",
    r"nested": "“nested” puts the columns in groups that are tied more closely inside than between.",
    r"vine": "A “vine” is built from a separate family for each of many pairs.",
}


def glossary(names: Sequence[str]) -> list[str]:
    """A sentence for each sign, such as -180 or +, that these names of models use."""
    return [meaning for part, meaning in _NAME_PARTS.items() if any(re.search(part, name) for name in names)]


_SAYS_REJECTED = "the tests reject it"
"""Where a ranking's own advice has these words, the outcome of the tests needs no second sentence."""

_OUTCOMES = {
    "not rejected": "The tests do not reject {}, though it may still be wrong.",
    "rejected": (
        "The tests reject {}, so it is an approximation: a model can be the closest tried, and not true. "
        "Trust its figures less for that."
    ),
    "not tested": "No test was run on {}.",
    "too few resamples": "The tests had too few resamples to reject {}, so they say nothing of it.",
}


def finding(comparison: Comparison) -> str:
    """Which model to name, how sure that is, and how it fared in the tests."""
    name = comparison.recommended.name
    advice = comparison.summary[-1:]  # the last paragraph, if there is one
    if any(_SAYS_REJECTED in paragraph for paragraph in advice):
        return " ".join(advice)
    return " ".join([*advice, _OUTCOMES[comparison.outcome(name)].format(name)])


def lead(comparison: Comparison) -> list[str]:
    """Paragraphs: what the data show, in words that need no family's name, and then the `finding`."""
    about_the_data = comparison.summary[:-1]
    return [*about_the_data, finding(comparison)]


def heading(fit: FitResult) -> str:
    return f"{fit.n:,} rows of {listed(fit.columns)}"


def lead_of_fit(joint: JointFit | None) -> list[str]:
    """The opening paragraphs for a joint fit without a ranking: it was given its copula, or was loaded."""
    assert joint is not None
    if joint.verdict:
        return list(re.split(_BETWEEN_SENTENCES, joint.verdict, maxsplit=1))
    return [
        f"The copula is {joint.fit.family.name}, as was asked for.",
        "It was neither tested nor compared with others.",
    ]


def model_shown(name: str, copula: Copula) -> str:
    """Which copula the figures in the data's units come from."""
    if copula.family.base_name == "average":
        return "The model in this section is the weighted average of all that were tried."
    return f"The model in this section is {name}."


def joint_extremes(two: Sample, copula: Copula, share: float) -> list[tuple[str, str]]:
    """For each corner where the dependence gathers: the event, and its rows in the record and under the `copula`."""
    found = []
    for corner in leaning_corners(is_opposed=observed_taus(two)[0, 1] < 0):
        first, second = ("highest" if is_high else "lowest" for is_high in corner)
        event = f"Rows with {two.names[0]} in its {first} {share:.0%} and {two.names[1]} in its {second} {share:.0%}"
        count = corner_count(two, corner, share)
        expected = two.count * corner_chance(copula, corner, count.shares)
        unrelated = two.count * count.shares[0] * count.shares[1]
        found.append((event, f"{count.both:,} observed, {expected:,.1f} fitted, {unrelated:,.1f} if unrelated"))
    return found
