"""What the user asks for a column, as in "gev(method=lmoments)" or "gpd(threshold=10)"."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from ...support.checks import one_of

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

_WRITTEN = re.compile(r"\s*([\w-]+)\s*(?:\(([^()]*)\))?\s*")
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
    name: str
    method: str | None = None
    threshold: float | None = None

    @classmethod
    def of(cls, text: str) -> Request:
        written = _WRITTEN.fullmatch(text.lower())
        if not written:
            raise ValueError(f"cannot read the margin {text!r}; give a name, with any options {_EXAMPLE}")
        name = ALIASES.get(written[1], written[1])
        options = _options(written[2] or "")
        method = one_of(options["method"], "method for a margin", METHODS) if "method" in options else None
        if method and name in ("auto", "empirical", "frequencies"):
            raise ValueError(f"{name} takes no method; name a law, {_EXAMPLE}")
        return cls(name, method, _threshold(options["threshold"]) if "threshold" in options else None)

    def __str__(self) -> str:
        options = {"method": self.method, "threshold": self.threshold}
        given = ", ".join(f"{key}={value}" for key, value in options.items() if value is not None)
        return f"{self.name}({given})" if given else self.name


def read_marginals(words: Sequence[str]) -> str | list[str] | dict[str, str]:
    """From the words of a command line: one law for all columns, one for each, or COLUMN=LAW for some of them."""
    items = list(words)
    named = [re.fullmatch(r"(.+?)=\s*([\w-]+\s*(?:\([^()]*\))?)", item) for item in items]
    pairs = [match for match in named if match]
    if pairs and len(pairs) < len(items):
        raise ValueError("name the column of every margin, as in loss=lognorm,alae=auto, or of none")
    if pairs:
        return {match[1].strip(): match[2] for match in pairs}
    return items if len(items) > 1 else "".join(items) or "auto"
