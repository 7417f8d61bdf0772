"""What defines a family: a name, formulas as text, and parameter ranges."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from .names import ascii_name, identifier

MAX_PARAMETERS = 6
MAX_FORMULA_LENGTH = 2000

FUNCTION_NAMES = (
    "exp", "log", "ln", "sqrt", "log1p", "expm1", "sin", "cos", "tan", "asin", "acos", "atan",
    "sinh", "cosh", "tanh", "sech", "asinh", "acosh", "atanh", "erf", "erfc",
    "cot", "sec", "csc", "coth", "csch", "acot", "asec", "acsc", "acoth", "asech", "acsch",
)  # fmt: skip
RESERVED = {*FUNCTION_NAMES, "t", "u", "e", "E", "pi", "xp", "point", "dim", "self"}


class FormulaError(ValueError):
    """A family's declaration cannot be read or derived, as in ``archimedean("a", psi="exp(")``."""


@dataclass(frozen=True)
class Interval:
    low: float
    high: float
    low_closed: bool = False
    high_closed: bool = False

    @classmethod
    def parse(cls, text: object, name: str) -> Interval:
        """From text such as "[1, inf)", or from a pair of numbers, which is an open interval."""
        if isinstance(text, tuple | list) and len(text) == 2:
            text = f"({text[0]}, {text[1]})"
        match = re.fullmatch(r"\s*([\[(])([^,]{1,40}),([^,]{1,40})([\])])\s*", str(text))
        try:
            low, high = (_bound(match[i]) for i in (2, 3)) if match else (math.nan, math.nan)
        except (ValueError, ZeroDivisionError):
            low = high = math.nan
        if not match or not low < high:
            raise FormulaError(
                f"the range of {name} is {text!r}; write an interval with the lower end first, "
                'such as "(0, inf)" or "[-1, 1)"'
            )
        return cls(low, high, match[1] == "[" and low > -math.inf, match[4] == "]" and high < math.inf)

    def __contains__(self, value: float) -> bool:
        above = value >= self.low if self.low_closed else value > self.low
        return above and (value <= self.high if self.high_closed else value < self.high)

    def __str__(self) -> str:
        return self.text(".6g")

    def text(self, style: str = "") -> str:
        low, high = (format(float(end), style).removesuffix(".0") for end in (self.low, self.high))
        return f"{'[' if self.low_closed else '('}{low}, {high}{']' if self.high_closed else ')'}"

    def typical(self) -> list[float]:
        """Unremarkable values inside: the positive ones first, then a negative one if there is room."""
        low = max(self.low, 0.0) if self.high > 0 else self.low
        if math.isfinite(low) and math.isfinite(self.high):
            width = min(self.high - low, 3.0)
            values = [low + 0.61 * width, low + 0.27 * width]
        else:
            values = [low + 1.7, low + 0.61] if math.isfinite(low) else [self.high - 0.61, self.high - 1.7]
        return values + ([max(self.low, -2.0) * 0.37] if self.low < 0 < self.high else [])


def _bound(text: str) -> float:
    text = text.strip().lower().replace("\\infty", "inf").replace("oo", "inf").replace("∞", "inf").replace("−", "-")
    if "/" in text:
        return float(Fraction(*map(int, text.split("/", 1))))
    return float(text)


@dataclass(frozen=True)
class Declaration:
    name: str
    psi: str | None
    phi: str | None
    ranges: tuple[tuple[str, Interval], ...]
    cdf: str | None = None
    pickands: str | None = None

    @property
    def is_bivariate(self) -> bool:
        return bool(self.cdf or self.pickands)

    @property
    def formulas(self) -> dict[str, str]:
        return {key: text for key in ("psi", "phi", "cdf", "pickands") if (text := getattr(self, key))}

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(name for name, _ in self.ranges)

    @property
    def identifiers(self) -> tuple[str, ...]:
        """The parameters as generated code spells them: lambda_ for lambda."""
        return tuple(map(identifier, self.parameters))

    def to_dict(self) -> dict[str, Any]:
        return {"name": self.name, **self.formulas, "params": {name: span.text() for name, span in self.ranges}}


@dataclass(frozen=True)
class Link:
    """Two generators, of which one is nested in the other."""

    parent: Declaration
    child: Declaration

    @property
    def name(self) -> str:
        return f"{self.child.name}-in-{self.parent.name}"

    @property
    def ranges(self) -> tuple[tuple[str, Interval], ...]:
        """Negative values give negative dependence in nearly every family that has both, and that does not nest."""
        sides = (("parent", self.parent), ("child", self.child))
        return tuple(
            (f"{side}_{name}", replace(span, low=0.0, low_closed=True) if span.low < 0 < span.high else span)
            for side, declaration in sides
            for name, span in declaration.ranges
        )

    def to_dict(self) -> dict[str, object]:
        return {"parent": self.parent.to_dict(), "child": self.child.to_dict()}


Formula = object
"""Text, or a SymPy expression."""

Ranges = Mapping[str, str] | Mapping[str, Sequence[float]] | None


def declare(
    name: str,
    psi: Formula = None,
    phi: Formula = None,
    params: Ranges = None,
    cdf: Formula = None,
    pickands: Formula = None,
) -> Declaration:
    """Check everything that can be checked without SymPy. Names are restricted because they enter code."""
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,59}", name):
        raise FormulaError(
            f"the family name {name!r} is not allowed; use up to 60 ASCII letters, digits, - and _, "
            "starting with a letter"
        )
    if sum(kind is not None for kind in (phi if psi is None else psi, cdf, pickands)) != 1:
        raise FormulaError(
            "give psi (a formula in t), phi (a formula in u), or both; or for a bivariate family, "
            "one of cdf (in u and v) and pickands (in t)"
        )
    params = {} if params is None else params
    if not isinstance(params, Mapping) or len(params) > MAX_PARAMETERS:
        raise FormulaError(f'params must map up to {MAX_PARAMETERS} names to ranges: {{"theta": "(0, inf)"}}')
    ranges = tuple((_parameter_name(key), Interval.parse(span, str(key))) for key, span in params.items())
    if len({identifier(parameter) for parameter, _ in ranges}) < len(ranges):
        raise FormulaError(f"params spells one name in two ways ({', '.join(map(str, params))}); keep one of them")
    if cdf is not None and "v" in dict(ranges):
        raise FormulaError("v is a variable of the cdf, so it cannot be a parameter; rename it")
    bivariate = _formula_text(cdf, "cdf"), _formula_text(pickands, "pickands")
    return Declaration(name, _formula_text(psi, "psi"), _formula_text(phi, "phi"), ranges, *bivariate)


def _parameter_name(key: object) -> str:
    name = ascii_name(str(key))
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,29}", name) or name in RESERVED:
        raise FormulaError(
            f"the parameter name {key!r} is reserved or not allowed; use a word of Latin or Greek letters, "
            "digits and _, such as theta, θ or a_1"
        )
    return name


def _formula_text(formula: Formula, label: str) -> str | None:
    if formula is None:
        return None
    if not isinstance(formula, str) and not hasattr(formula, "free_symbols"):
        raise FormulaError(f"{label} must be text or a SymPy expression, not {type(formula).__name__}")
    if re.search("\theta|\times|\frac|\beta|\alpha|\right|\rho|\var", str(formula)):
        raise FormulaError(f"{label} has lost a backslash to an escape; write LaTeX as r'...', or in TOML as '...'")
    text = " ".join(str(formula).split())
    if not 0 < len(text) <= MAX_FORMULA_LENGTH:
        raise FormulaError(f"{label} has {len(text)} characters; it needs 1 to {MAX_FORMULA_LENGTH}")
    # The italic letters of a PDF lie beyond U+FFFF, where JSON's escapes are not Python's; a kernel holds both.
    return "".join(unicodedata.normalize("NFKC", letter) if letter > "\uffff" else letter for letter in text)
