"""What defines a family: a name, formulas as text, and parameter ranges."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..runtime.parameter_names import ascii_name, identifier
from .errors import FormulaError
from .ranges import Ends, Interval, covering_values

MAX_PARAMETERS = 6
"""Fits and the search for valid ranges scan grids of parameters, which thin out quickly as parameters are added."""
MAX_FORMULA_LENGTH = 2000
"""Characters. It bounds the work of the parser."""

FUNCTION_NAMES = (
    "exp", "log", "ln", "sqrt", "log1p", "expm1", "sin", "cos", "tan", "asin", "acos", "atan",
    "sinh", "cosh", "tanh", "sech", "asinh", "acosh", "atanh", "erf", "erfc",
    "cot", "sec", "csc", "coth", "csch", "acot", "asec", "acsc", "acoth", "asech", "acsch",
)  # fmt: skip
RESERVED = {*FUNCTION_NAMES, "t", "u", "e", "E", "pi", "xp", "point", "dim", "self"}
"""No parameter may have these names, which mean something else in a formula or in generated code."""

_LATEX_READ_AS_ESCAPES = "\theta|\times|\tau|\tan|\text|\tfrac|\frac|\right|\rho|\var|\a|\b"
"""On purpose this is no raw string. It matches what Python or TOML makes of these commands in ordinary quotes.

The last two stand for every command that starts with a or b, since no text holds those control characters.
"""


@dataclass(frozen=True)
class Declaration:
    """An Archimedean family has `psi`, `phi` or both. A bivariate one has `cdf` or `pickands`."""

    name: str
    psi: str | None
    phi: str | None
    ranges: tuple[tuple[str, Interval], ...]
    cdf: str | None = None
    pickands: str | None = None
    dependent: tuple[tuple[str, Ends], ...] = ()
    """The ranges that depend on earlier parameters. For those, `ranges` has an interval that holds all their values."""
    is_link: bool = False
    """Whether it stands for a `Link`. Parent and child then get equal typical parameters, which always nest."""

    @property
    def is_bivariate(self) -> bool:
        return bool(self.cdf or self.pickands)

    @property
    def formulas(self) -> dict[str, str]:
        texts = {"psi": self.psi, "phi": self.phi, "cdf": self.cdf, "pickands": self.pickands}
        return {key: text for key, text in texts.items() if text}

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(name for name, _ in self.ranges)

    @property
    def identifiers(self) -> tuple[str, ...]:
        """The parameters as variables of generated code: lambda_ for lambda."""
        return tuple(map(identifier, self.parameters))

    def to_dict(self) -> dict[str, Any]:
        params = self.box | {name: str(ends) for name, ends in self.dependent}
        return {"name": self.name, **self.formulas, "params": params}

    @property
    def box(self) -> dict[str, str]:
        """For each parameter, the text of an interval of numbers that holds all its values."""
        return {name: span.text() for name, span in self.ranges}

    def holds(self, theta: np.ndarray) -> np.ndarray:
        """For each row of `theta`, whether it respects the ranges that depend on other parameters."""
        values = dict(zip(self.parameters, theta.T))
        inside = np.ones(len(theta), dtype=bool)
        for name, ends in self.dependent:
            inside &= ends.holds(values[name], values)
        return inside

    def breach(self, theta: np.ndarray) -> str | None:
        """A sentence that names the dependent range that the vector `theta` violates, or None if it violates none."""
        values = dict(zip(self.parameters, theta))
        for name, ends in self.dependent:
            if not ends.holds(values[name], values):
                here = Interval(*ends.at(values), ends.low_closed, ends.high_closed)
                return f"{name} = {values[name]:g} is outside its range {ends}, which is {here} at these parameters"
        return None

    def typical_rows(self) -> list[tuple[float, ...]]:
        """A few unremarkable parameter vectors."""
        count = max((len(span.typical()) for _, span in self.ranges), default=1)
        return [self._typical_row(index) for index in range(count)]

    def _typical_row(self, index: int) -> tuple[float, ...]:
        dependent = dict(self.dependent)
        values: dict[str, float] = {}
        for place, (name, span) in enumerate(self.ranges):
            if name in dependent:
                low, high = dependent[name].at(values)
                if low < high:
                    span = Interval(float(low), float(high))
            choices = span.typical(0 if self.is_link else place)
            values[name] = choices[index % len(choices)]
        return tuple(values.values())

    def varied_rows(self, values: Sequence[Sequence[float]]) -> list[tuple[float, ...]]:
        """The typical rows, and then the first of them with one parameter at a time set to each of its `values`."""
        rows = self.typical_rows()
        first = rows[0]
        for place, own in enumerate(values):
            rows += [(*first[:place], value, *first[place + 1 :]) for value in own]
        return rows


@dataclass(frozen=True)
class Link:
    """Two generators of a nested copula. The link between them is the function phi_parent(psi_child(t))."""

    parent: Declaration
    child: Declaration

    @property
    def name(self) -> str:
        return f"{self.child.name}-in-{self.parent.name}"

    @property
    def ranges(self) -> tuple[tuple[str, Interval], ...]:
        """The ranges of both generators, without their negative values.

        In nearly every family that takes both signs, negative values give negative dependence, which does not nest.
        """
        ranges = []
        for side, declaration in (("parent", self.parent), ("child", self.child)):
            for name, span in declaration.ranges:
                if span.low < 0 < span.high:
                    span = replace(span, low=0.0, low_closed=True)
                ranges.append((f"{side}_{name}", span))
        return tuple(ranges)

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
    generator = phi if psi is None else psi
    given = [formula for formula in (generator, cdf, pickands) if formula is not None]
    if len(given) != 1:
        raise FormulaError(
            "give psi (a formula in t), phi (a formula in u), or both; or for a bivariate family, "
            "one of cdf (in u and v) and pickands (in t)"
        )
    params = {} if params is None else params
    if not isinstance(params, Mapping) or len(params) > MAX_PARAMETERS:
        raise FormulaError(f'params must map up to {MAX_PARAMETERS} names to ranges, as in {{"theta": "(0, inf)"}}')
    ranges, dependent = _read_ranges(params)
    if len({identifier(parameter) for parameter, _ in ranges}) < len(ranges):
        names = ", ".join(map(str, params))
        raise FormulaError(f"two of the names in params ({names}) mean the same parameter; keep one of them")
    if cdf is not None and "v" in dict(ranges):
        raise FormulaError("v is a variable of the cdf, so it cannot be a parameter; rename it")
    return Declaration(
        name=name,
        cdf=_formula_text(cdf, "cdf"),
        pickands=_formula_text(pickands, "pickands"),
        psi=_formula_text(psi, "psi"),
        phi=_formula_text(phi, "phi"),
        ranges=ranges,
        dependent=dependent,
    )


def _read_ranges(params: Mapping[str, object]) -> tuple[tuple[tuple[str, Interval], ...], tuple[tuple[str, Ends], ...]]:
    """An interval for each parameter, and the ranges that depend on earlier ones."""
    written: list[tuple[str, Ends]] = []
    ranges = []
    dependent = []
    for key, given in params.items():
        _refuse_lost_backslash(f"{key} {given}", "params")
        name = _parameter_name(key)
        earlier = [each for each, _ in written]
        ends = Ends.parse(given, str(key), earlier)
        earlier_values = {}
        if ends.depends_on(earlier):
            dependent.append((name, ends))
            earlier_values = covering_values(written)
        ranges.append((name, ends.envelope(earlier_values, str(key))))
        written.append((name, ends))
    return tuple(ranges), tuple(dependent)


def _parameter_name(key: object) -> str:
    name = ascii_name(str(key))
    if name in RESERVED:
        raise FormulaError(
            f"the parameter name {key!r} is reserved for a variable, a constant or a function; "
            "choose another, such as theta or a"
        )
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,29}", name):
        raise FormulaError(
            f"the parameter name {key!r} is not allowed; use up to 30 Latin or Greek letters, digits and _, "
            "starting with a letter, such as theta, θ or a_1"
        )
    return name


def _refuse_lost_backslash(text: str, label: str) -> None:
    if re.search(_LATEX_READ_AS_ESCAPES, text):
        raise FormulaError(
            f"in {label}, the backslash of a LaTeX command was read as an escape, as in \\t for a tab; "
            "write the text as r'...' in Python, or between single quotes in TOML"
        )


def _formula_text(formula: Formula, label: str) -> str | None:
    """The formula as text on one line. `label` is what messages call it."""
    if formula is None:
        return None
    if not isinstance(formula, str) and not hasattr(formula, "free_symbols"):
        raise FormulaError(f"{label} must be text or a SymPy expression, not {type(formula).__name__}")
    _refuse_lost_backslash(str(formula), label)
    text = " ".join(str(formula).split())
    if not 0 < len(text) <= MAX_FORMULA_LENGTH:
        raise FormulaError(f"{label} has {len(text)} characters; it needs 1 to {MAX_FORMULA_LENGTH}")
    # Italic letters that were copied from a PDF lie beyond U+FFFF, and become ordinary ones. A kernel holds the
    # formula as JSON inside Python source, and the two languages escape such letters differently.
    return "".join(unicodedata.normalize("NFKC", letter) if letter > "\uffff" else letter for letter in text)
