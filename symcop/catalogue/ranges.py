"""A parameter's range: an interval of numbers, or one whose ends are formulas in earlier parameters."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..runtime.basics import Real
from ..runtime.range_ends import END_FUNCTIONS, end_value, lies_between
from .names import GREEK, declared_name, identifier

_LONGEST_RANGE = 200
_SIGNS = {"−": "-", "–": "-", "·": "*", "×": "*", "∞": "inf", "²": "^2", "³": "^3", "√": "sqrt", "**": "^"}
_SIGNS |= {"\\infty": "inf", "\\cdot": "*", "\\left": "", "\\right": "", "{": "(", "}": ")"}
_END_TOKEN = re.compile(
    rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|[{''.join(GREEK)}ϑ]_?[0-9₀-₉]*|\\?[A-Za-z][A-Za-z0-9_]*|\S"
)
_INFINITIES = ("inf", "oo", "infinity")

_FAR = 1e12
"""It stands for an infinite end, when the ends of a later range are followed over this one."""
_ENVELOPE_POINTS = 20_000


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
        return Ends.parse(text, name, ()).envelope({}, name)

    def __contains__(self, value: float) -> bool:
        above = value >= self.low if self.low_closed else value > self.low
        return above and (value <= self.high if self.high_closed else value < self.high)

    def __str__(self) -> str:
        return self.text(".6g")

    def text(self, style: str = "") -> str:
        low, high = (format(float(end), style).removesuffix(".0") for end in (self.low, self.high))
        return f"{'[' if self.low_closed else '('}{low}, {high}{']' if self.high_closed else ')'}"

    def typical(self, place: int = 0) -> list[float]:
        """Unremarkable values inside: the positive ones first, then a negative one if there is room.

        They differ with the parameter's `place`, since a formula may have a symmetry where two parameters are equal.
        """
        scale = 1 - 0.083 * place
        low = max(self.low, 0.0) if self.high > 0 else self.low
        if math.isfinite(low) and math.isfinite(self.high):
            width = scale * min(self.high - low, 3.0)
            values = [low + 0.61 * width, low + 0.27 * width]
        else:
            far, near = 1.7 * scale, 0.61 * scale
            values = [low + far, low + near] if math.isfinite(low) else [self.high - near, self.high - far]
        return values + ([max(self.low, -2.0) * 0.37 * scale] if self.low < 0 < self.high else [])

    def outlying(self) -> list[float]:
        """A value near each end, or far out where there is none."""
        width = min(self.high - self.low, 1.0)
        low = self.low + 0.03 * width if math.isfinite(self.low) else min(self.high, 0.0) - 23.0
        high = self.high - 0.03 * width if math.isfinite(self.high) else max(self.low, 0.0) + 23.0
        return [low, high]


def _unreadable(text: object, name: str, cause: str = "write an interval with the lower end first") -> FormulaError:
    return FormulaError(f'the range of {name} is {text!r}; {cause}, such as "(0, inf)", "[-1, 1)" or "[0, pi/2]"')


def _plain_tokens(text: str, earlier: Collection[str]) -> list[str]:
    """With names as identifiers, and the sign of each product written."""
    text = re.sub(r"_\{(\w+)\}", r"_\1", text)
    text = re.sub(r"\\[dt]?frac\{([^{}]*)\}\{([^{}]*)\}", r"((\1)/(\2))", text)
    text = re.sub(r"√(\w+)", r"sqrt(\1)", re.sub(r"\|([^|]*)\|", r"abs(\1)", text))
    for sign, plain in _SIGNS.items():
        text = text.replace(sign, plain)
    tokens: list[str] = []
    for written in _END_TOKEN.findall(text):
        name = declared_name(written, earlier)
        token = identifier(name) if name in earlier else "inf" if name.lower() in _INFINITIES else name
        token = repr(float(token)).removesuffix(".0") if re.match(r"\.?[0-9]", token) else token
        follows_value = tokens and re.fullmatch(r"[\w.].*|\)", tokens[-1]) and tokens[-1] not in END_FUNCTIONS
        if follows_value and (token[0].isalpha() or token == "("):
            if tokens[-2:-1] in (["/"], ["^"]):
                raise SyntaxError("readers differ on what such a product divides or raises")
            tokens.append("*")
        tokens.append(token)
    return tokens


@dataclass(frozen=True)
class Ends:
    """A range as it was written. The ends are texts that `end_value` takes."""

    low: str
    high: str
    low_closed: bool
    high_closed: bool

    @classmethod
    def parse(cls, given: object, name: str, earlier: Collection[str]) -> Ends:
        is_pair = isinstance(given, tuple | list) and len(given) == 2
        text = f"({given[0]}, {given[1]})" if is_pair else str(given)  # type: ignore[index]
        match = re.fullmatch(r"\s*([\[(])(.+)([\])])\s*", text) if len(text) <= _LONGEST_RANGE else None
        if not match:
            raise _unreadable(text, name)
        try:
            tokens = _plain_tokens(match[2], earlier)
            depths = np.cumsum([(token == "(") - (token == ")") for token in tokens])
            (comma,) = (place for place, token in enumerate(tokens) if token == "," and not depths[place])
            low, high = (" ".join(part) for part in (tokens[:comma], tokens[comma + 1 :]))
            for end in (low, high):
                end_value(end, dict.fromkeys(map(identifier, earlier), 1.0))
        except KeyError as unknown:
            cause = f"{unknown} is unknown there. An end may hold pi and the parameters declared before {name}"
            raise _unreadable(text, name, cause) from None
        except (SyntaxError, TypeError, ValueError):
            raise _unreadable(text, name, "write an interval with each product and its brackets in full") from None
        return cls(low.replace(" ", ""), high.replace(" ", ""), match[1] == "[", match[3] == "]")

    def __str__(self) -> str:
        return f"{'[' if self.low_closed else '('}{self.low}, {self.high}{']' if self.high_closed else ')'}"

    def depends_on(self, names: Collection[str]) -> bool:
        return bool(set(re.findall(r"[A-Za-z]\w*", str(self))) & set(map(identifier, names)))

    def at(self, values: Mapping[str, Real]) -> tuple[Real, Real]:
        by_identifier = {identifier(name): value for name, value in values.items()}
        return end_value(self.low, by_identifier), end_value(self.high, by_identifier)

    def holds(self, value: Real, values: Mapping[str, Real]) -> Real:
        return lies_between(value, *self.at(values), self.low_closed, self.high_closed)

    def envelope(self, values: Mapping[str, Real], name: str) -> Interval:
        """The least interval that holds this range at all these values of the earlier parameters."""
        lows, highs = np.broadcast_arrays(*map(np.atleast_1d, self.at(values)))
        exists = lows <= highs
        if not np.any(lows < highs):
            raise _unreadable(str(self), name)
        low, high = float(lows[exists].min()), float(highs[exists].max())
        if values:
            low, high = (math.copysign(math.inf, end) if abs(end) > _FAR**0.5 / 2 else end for end in (low, high))
        return Interval(low + 0.0, high, self.low_closed and low > -math.inf, self.high_closed and high < math.inf)


def covering_values(ranges: Sequence[tuple[str, Ends]]) -> dict[str, np.ndarray]:
    """A grid over all the values that these parameters can take together, with its edges."""
    count = min(int(_ENVELOPE_POINTS ** (1 / len(ranges))) // 2 * 2 + 1, 201)
    values: dict[str, np.ndarray] = {}
    for (name, ends), share in zip(ranges, np.meshgrid(*[np.linspace(0, 1, count)] * len(ranges))):
        low, high = ends.at(values)
        share = share.ravel()
        with np.errstate(all="ignore"):
            reach = share / (1 - share)
            rivals = [low + share * (high - low), low + reach, high - reach]
            found = np.select(
                [np.isfinite(high - low), np.isfinite(low), np.isfinite(high)], rivals, (reach - 1 / reach) / 2
            )
        values[name] = np.where(low <= high, found, np.nan)
    # A formula such as p/(1 + p) is undefined at infinity, and 1/p is right only there.
    return {name: np.concatenate([own, np.clip(own, -_FAR, _FAR)]) for name, own in values.items()}
