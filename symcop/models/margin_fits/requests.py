"""What the user asks for a column, as in "gev(method=lmoments)" or "gpd(threshold=10)"."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from ...support.checks import one_of

AUTOMATIC = ("auto", "empirical", "frequencies")
"""The requests that name no law."""

METHODS = ("ml", "lmoments", "prior", "moments")

ALIASES = {
    "normal": "norm",
    "lognormal": "lognorm",
    "log-normal": "lognorm",
    "weibull": "weibull_min",
    "gev": "genextreme",
    "gumbel": "gumbel_r",
    "gpd": "genpareto",
    "exponential": "expon",
    "loglogistic": "fisk",
    "log-logistic": "fisk",
    "student": "t",
    "logpearson3": "log-pearson3",
    "log_pearson3": "log-pearson3",
    "lp3": "log-pearson3",
}

_WRITTEN = re.compile(r"\s*(?P<name>[\w-]+)\s*(?:\((?P<options>[^()]*)\))?\s*")
_FOR_A_COLUMN = re.compile(r"(?P<column>.+?)=\s*(?P<law>[\w-]+\s*(?:\([^()]*\))?)")
_EXAMPLE = 'as in "gev(method=lmoments)" or "gpd(threshold=10)"'


def _options(text: str) -> dict[str, str]:
    options = {}
    for option in filter(str.strip, text.split(",")):
        key, equals, value = (part.strip(" '\"") for part in option.partition("="))
        if not equals or key in options:
            raise ValueError(f"a margin takes each option once and by name, {_EXAMPLE}, not {option.strip()!r}")
        options[one_of(key, "option of a margin", ("method", "threshold"))] = value
    return options


def _threshold(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"the threshold of a margin must be a finite number, not {text!r}")
    return value


@dataclass(frozen=True)
class Request:
    """`name` is SciPy's for a law that has one there. `str` gives text that `of` reads back."""

    name: str
    method: str | None = None
    threshold: float | None = None

    @classmethod
    def of(cls, text: str) -> Request:
        written = _WRITTEN.fullmatch(text.lower())
        if not written:
            raise ValueError(f"cannot read the margin {text!r}; give a name, with any options {_EXAMPLE}")
        name = ALIASES.get(written["name"], written["name"])
        options = _options(written["options"] or "")
        method = one_of(options["method"], "method for a margin", METHODS) if "method" in options else None
        if method and name in AUTOMATIC:
            raise ValueError(f"{name} takes no method; name a law, {_EXAMPLE}")
        threshold = _threshold(options["threshold"]) if "threshold" in options else None
        return cls(name, method, threshold)

    def __str__(self) -> str:
        options = {"method": self.method, "threshold": self.threshold}
        given = ", ".join(f"{key}={value}" for key, value in options.items() if value is not None)
        return f"{self.name}({given})" if given else self.name


def read_marginals(words: Sequence[str]) -> str | list[str] | dict[str, str]:
    """From the words of a command line: one law for all columns, one for each, or COLUMN=LAW for some of them."""
    matches = [match for word in words if (match := _FOR_A_COLUMN.fullmatch(word))]
    if matches and len(matches) < len(words):
        raise ValueError("name the column of every margin, as in loss=lognorm,alae=auto, or of none")
    if matches:
        return {match["column"].strip(): match["law"] for match in matches}
    if len(words) > 1:
        return list(words)
    return words[0] if any(words) else "auto"
