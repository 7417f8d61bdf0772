"""What the data are about, which decides the question that a report answers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..data.sample import Sample
from ..models.about import About
from ..models.margins.laws import QUARTILES
from ..support.checks import one_of
from ..support.text import listed

# Words in a column's name that show what it holds, as regular expressions.
_WORDS = {
    "losses": "loss(es)?|claims?|alae|costs?|damages?|paid|incurred|indemnity|expenses?|contents|profits|buildings?",
    "returns": "returns?|pnl",
    "floods": "q|flows?|discharge|floods?|surge|rain(fall)?|precip(itation)?|stage|waves?|wind|tide|runoff|inflow",
}
_LOW_WORDS = "low|min(imum|ima)?"
_WORD_IN_NAME = "[A-Z]?[a-z]+|[A-Z]+(?![a-z])"
"""It finds both words in peak_flow, PeakFlow and USGSFlow."""

NEAR_ZERO = 0.25
"""Returns have a median within this share of their quartile range of 0."""

LARGEST_USUAL_RETURN = 0.2
"""Returns have a smaller quartile range than this. Other centred columns, such as anomalies, seldom do."""

FAR_OUT = 30
"""Floods do not reach this multiple of their median, and a few hundred losses usually do."""


@dataclass(frozen=True)
class Question:
    """`tail` is the bad side. With `levels`, the answers are risk measures of a sum; without, design events."""

    name: str
    tail: str
    levels: tuple[float, ...] = ()


QUESTIONS = {
    question.name: question
    for question in (
        Question("losses", "upper", (0.99, 0.995)),
        Question("returns", "lower", (0.95, 0.99)),
        Question("floods", "upper"),
        Question("droughts", "lower"),
    )
}


def _has_word(names: Sequence[str], pattern: str) -> bool:
    words = re.findall(_WORD_IN_NAME, " ".join(names))
    return any(re.fullmatch(pattern, word.lower()) for word in words)


def _look_like_returns(values: np.ndarray) -> bool:
    low, middle, high = np.quantile(values, QUARTILES, axis=0, method="inverted_cdf")
    is_centred = (low < 0) & (np.abs(middle) < NEAR_ZERO * (high - low))
    return bool(np.all(is_centred & (high - low < LARGEST_USUAL_RETURN)))


def _look_like_losses(values: np.ndarray) -> bool:
    if values.min() < 0:
        return False
    return any(x.max() > FAR_OUT * np.median(x[x > 0]) for x in values.T)


def _guess(sample: Sample, about: About) -> str | None:
    """The name of a question, judged by what was done to the columns, then their names, and then their values."""
    if about.transforms or _look_like_returns(sample.values):
        return "returns"
    named = [name for name, pattern in _WORDS.items() if _has_word(sample.names, pattern)]
    if named == ["floods"] and all(_has_word([name], _LOW_WORDS) for name in sample.names):
        return "droughts"
    if named:
        return named[0]
    is_capped = sample.sides is not None and sample.sides.max() > 0 and sample.values.min() >= 0
    if about.interval is None and (is_capped or _look_like_losses(sample.values)):
        return "losses"
    return None


def question_for(asked: str | None, sample: Sample, about: About) -> tuple[Question, str]:
    """The question, and a sentence on how it was chosen if the user did not ask for it."""
    if asked is not None:
        return QUESTIONS[one_of(asked, "question", QUESTIONS)], ""
    guess = _guess(sample, about)
    taken = f"The columns look like {guess}." if guess else "High values are taken as the bad ones, as for floods."
    chosen = guess or "floods"
    others = listed([name for name in QUESTIONS if name != chosen], "or")
    advice = f"If they are {others}, say so with --question, or question= in Python."
    return QUESTIONS[chosen], f"{taken} {advice}"
