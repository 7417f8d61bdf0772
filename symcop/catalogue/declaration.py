"""What defines a family: a name, formulas as text, and parameter ranges."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .names import ascii_name, identifier
from .ranges import Ends, covering_values
from .ranges import FormulaError as FormulaError
from .ranges import Interval as Interval

MAX_PARAMETERS = 6
MAX_FORMULA_LENGTH = 2000

FUNCTION_NAMES = (
    "exp", "log", "ln", "sqrt", "log1p", "expm1", "sin", "cos", "tan", "asin", "acos", "atan",
    "sinh", "cosh", "tanh", "sech", "asinh", "acosh", "atanh", "erf", "erfc",
    "cot", "sec", "csc", "coth", "csch", "acot", "asec", "acsc", "acoth", "asech", "acsch",
)  # fmt: skip
RESERVED = {*FUNCTION_NAMES, "t", "u", "e", "E", "pi", "xp", "point", "dim", "self"}


@dataclass(frozen=True)
class Declaration:
    name: str
    psi: str | None
    phi: str | None
    ranges: tuple[tuple[str, Interval], ...]
    cdf: str | None = None
    pickands: str | None = None
    dependent: tuple[tuple[str, Ends], ...] = ()
    """The ranges that depend on earlier parameters. For those, `ranges` has an interval that holds all their values."""
    is_link: bool = False
    """A link's typical parameters are the same for parent and child, the one choice that is valid in any family."""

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
        params = self.box | {name: str(ends) for name, ends in self.dependent}
        return {"name": self.name, **self.formulas, "params": params}

    @property
    def box(self) -> dict[str, str]:
        return {name: span.text() for name, span in self.ranges}

    def holds(self, theta: np.ndarray) -> np.ndarray:
        """Which rows of parameters lie in the ranges that depend on others."""
        values = dict(zip(self.parameters, theta.T))
        inside = np.ones(len(theta), dtype=bool)
        for name, ends in self.dependent:
            inside &= ends.holds(values[name], values)
        return inside

    def breach(self, theta: np.ndarray) -> str | None:
        """For one row that does not, a sentence that says so."""
        values = dict(zip(self.parameters, theta))
        for name, ends in self.dependent:
            if not ends.holds(values[name], values):
                here = Interval(*ends.at(values), ends.low_closed, ends.high_closed)
                return f"{name} = {values[name]:g} is outside its range {ends}, which is {here} at these parameters"
        return None

    def typical_rows(self) -> list[tuple[float, ...]]:
        """A few unremarkable parameter vectors."""
        rows = []
        for row in range(max((len(span.typical()) for _, span in self.ranges), default=1)):
            values: dict[str, float] = {}
            for name, span in self.ranges:
                low, high = dict(self.dependent)[name].at(values) if name in dict(self.dependent) else (0, 0)
                choices = (Interval(float(low), float(high)) if low < high else span).typical(
                    0 if self.is_link else len(values)
                )
                values[name] = choices[row % len(choices)]
            rows.append(tuple(values.values()))
        return rows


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
    ranges, dependent = _read_ranges(params)
    if len({identifier(parameter) for parameter, _ in ranges}) < len(ranges):
        raise FormulaError(f"params spells one name in two ways ({', '.join(map(str, params))}); keep one of them")
    if cdf is not None and "v" in dict(ranges):
        raise FormulaError("v is a variable of the cdf, so it cannot be a parameter; rename it")
    bivariate = _formula_text(cdf, "cdf"), _formula_text(pickands, "pickands")
    return Declaration(name, _formula_text(psi, "psi"), _formula_text(phi, "phi"), ranges, *bivariate, dependent)


def _read_ranges(params: Mapping[str, object]) -> tuple[tuple[tuple[str, Interval], ...], tuple[tuple[str, Ends], ...]]:
    """An interval for each parameter, and the ranges that depend on earlier ones."""
    written: list[tuple[str, Ends]] = []
    ranges, dependent = [], []
    for key, given in params.items():
        name, earlier = _parameter_name(key), [each for each, _ in written]
        ends = Ends.parse(given, str(key), earlier)
        if ends.depends_on(earlier):
            dependent.append((name, ends))
        ranges.append((name, ends.envelope(covering_values(written) if ends.depends_on(earlier) else {}, str(key))))
        written.append((name, ends))
    return tuple(ranges), tuple(dependent)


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
