"""A parameter's range: an interval of numbers, or one whose ends are formulas in earlier parameters."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..runtime.basics import Real
from ..runtime.parameter_names import GREEK, declared_name, identifier
from ..runtime.range_ends import END_FUNCTIONS, end_value, lies_between
from .errors import FormulaError

_LONGEST_RANGE = 200
"""Characters. Python's own parser reads the ends, and a limit keeps them from nesting deeply."""

_SIGNS = {"−": "-", "–": "-", "·": "*", "×": "*", "∞": "inf", "²": "^2", "³": "^3", "√": "sqrt", "**": "^"}
_SIGNS |= {"\\infty": "inf", "\\cdot": "*", "\\left": "", "\\right": "", "{": "(", "}": ")"}
_END_TOKEN = re.compile(
    rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|[{''.join(GREEK)}ϑ]_?[0-9₀-₉]*|\\?[A-Za-z][A-Za-z0-9_]*|\S"
)
_INFINITIES = ("inf", "oo", "infinity")

# Typical values are not round, so that no formula simplifies at them by accident.
_TYPICAL_SHARES = (0.61, 0.27)
"""Of the width of a finite range."""
_TYPICAL_WIDTH = 3.0
"""Only this much of a wide range is used, since large parameters give extreme copulas."""
_TYPICAL_NEAR = 0.61
_TYPICAL_FAR = 1.7
"""With `_TYPICAL_NEAR`, the distances from the one finite end of a range."""
_TYPICAL_NEGATIVE_SHARE = 0.37
_TYPICAL_NEGATIVE_REACH = -2.0
"""A negative typical value is the share above of the lower end, or of this number if the end is lower still."""
_SHRINKAGE_BY_PLACE = 0.083
"""Each parameter's typical values are smaller than the previous one's by this share, so that no two are equal."""

_OUTLYING_GAP = 0.03
"""An outlying value is this far from a finite end, or this share of the width of a range that is narrower than 1."""
_OUTLYING_DISTANCE = 23.0
"""Towards an infinite end, an outlying value lies this far out."""

_FAR = 1e12
"""A stand-in for an infinite end of this range, when the ends of a later range are evaluated over it."""
_AS_GOOD_AS_INFINITE = _FAR**0.5 / 2
"""An end that passes this is taken to grow without bound. Even the square root of `_FAR` passes it."""
_GRID_POINTS = 20_000
_MOST_POINTS_PER_AXIS = 201
"""With `_GRID_POINTS`, the size of the grid over the earlier parameters. A finer one costs time at each declaration."""


@dataclass(frozen=True)
class Interval:
    """A range of numbers. An end is excluded unless it is marked as closed."""

    low: float
    high: float
    low_closed: bool = False
    high_closed: bool = False

    def __contains__(self, value: float) -> bool:
        above = value >= self.low if self.low_closed else value > self.low
        below = value <= self.high if self.high_closed else value < self.high
        return above and below

    def __str__(self) -> str:
        return self.text(".6g")

    def text(self, style: str = "") -> str:
        """With the ends in the format `style`. By default they keep all their digits."""
        low, high = (format(float(end), style).removesuffix(".0") for end in (self.low, self.high))
        return _in_brackets(low, high, self.low_closed, self.high_closed)

    def typical(self, place: int = 0) -> list[float]:
        """Unremarkable values inside: the positive ones first, then a negative one if there is room.

        They differ with the parameter's `place`, since a formula may have a symmetry where two parameters are equal.
        """
        scale = 1 - _SHRINKAGE_BY_PLACE * place
        low = max(self.low, 0.0) if self.high > 0 else self.low
        near, far = _TYPICAL_NEAR * scale, _TYPICAL_FAR * scale
        if not math.isfinite(low):
            values = [self.high - near, self.high - far]
        elif not math.isfinite(self.high):
            values = [low + far, low + near]
        else:
            width = scale * min(self.high - low, _TYPICAL_WIDTH)
            values = [low + share * width for share in _TYPICAL_SHARES]
        if self.low < 0 < self.high:
            values.append(max(self.low, _TYPICAL_NEGATIVE_REACH) * _TYPICAL_NEGATIVE_SHARE * scale)
        return values

    def outlying(self) -> list[float]:
        """A value near each end, or far out where the end is infinite."""
        gap = _OUTLYING_GAP * min(self.high - self.low, 1.0)
        low = self.low + gap if math.isfinite(self.low) else min(self.high, 0.0) - _OUTLYING_DISTANCE
        high = self.high - gap if math.isfinite(self.high) else max(self.low, 0.0) + _OUTLYING_DISTANCE
        return [low, high]


@dataclass(frozen=True)
class Ends:
    """A range as it was written. Each end is the text of a number or of a formula, which `end_value` evaluates."""

    low: str
    high: str
    low_closed: bool
    high_closed: bool

    @classmethod
    def parse(cls, given: object, name: str, earlier: Collection[str]) -> Ends:
        """The range of the parameter `name`, whose ends may use the `earlier` parameters.

        It is `given` as text such as "[1, inf)", or as a pair of numbers, which is an open interval.
        """
        text = str(given)
        if isinstance(given, tuple | list) and len(given) == 2:
            text = f"({given[0]}, {given[1]})"
        match = re.fullmatch(r"\s*([\[(])(.+)([\])])\s*", text) if len(text) <= _LONGEST_RANGE else None
        if not match:
            raise _unreadable(text, name, "write it as two ends in brackets")
        opening, inside, closing = match.groups()

        try:
            low, high = _split_at_comma(_plain_tokens(inside, earlier))
            for end in (low, high):  # evaluating an end once shows whether it can be read
                end_value(" ".join(end), dict.fromkeys(map(identifier, earlier), 1.0))
        except KeyError as unknown:
            advice = f"{unknown} is not known there. An end may use numbers, pi and parameters declared before {name}"
            raise _unreadable(text, name, advice) from None
        except (SyntaxError, TypeError, ValueError):
            advice = "write two ends with a comma between them, and write out each * and bracket"
            raise _unreadable(text, name, advice) from None
        return cls("".join(low), "".join(high), low_closed=opening == "[", high_closed=closing == "]")

    def __str__(self) -> str:
        return _in_brackets(self.low, self.high, self.low_closed, self.high_closed)

    def depends_on(self, names: Collection[str]) -> bool:
        words = re.findall(r"[A-Za-z]\w*", str(self))
        return any(identifier(name) in words for name in names)

    def at(self, values: Mapping[str, Real]) -> tuple[Real, Real]:
        """The two ends, at these values of the earlier parameters."""
        by_identifier = {identifier(name): value for name, value in values.items()}
        return end_value(self.low, by_identifier), end_value(self.high, by_identifier)

    def holds(self, value: Real, values: Mapping[str, Real]) -> Real:
        """Whether `value` lies in the range, at these `values` of the earlier parameters."""
        low, high = self.at(values)
        return lies_between(value, low, high, self.low_closed, self.high_closed)

    def envelope(self, values: Mapping[str, Real], name: str) -> Interval:
        """The least interval that holds this range at all these values of the earlier parameters."""
        lows, highs = np.broadcast_arrays(*map(np.atleast_1d, self.at(values)))
        if not np.any(lows < highs):
            raise _unreadable(str(self), name, "it is empty, so write the lower end first")
        exists = lows <= highs
        low, high = float(lows[exists].min()), float(highs[exists].max())
        if values:
            low, high = _infinite_if_far(low), _infinite_if_far(high)
        return Interval(
            low + 0.0,  # turns -0.0 into 0.0
            high,
            low_closed=self.low_closed and low > -math.inf,
            high_closed=self.high_closed and high < math.inf,
        )


def _in_brackets(low: str, high: str, low_closed: bool, high_closed: bool) -> str:
    opening = "[" if low_closed else "("
    closing = "]" if high_closed else ")"
    return f"{opening}{low}, {high}{closing}"


def _infinite_if_far(end: float) -> float:
    return math.copysign(math.inf, end) if abs(end) > _AS_GOOD_AS_INFINITE else end


def _unreadable(text: str, name: str, advice: str) -> FormulaError:
    return FormulaError(
        f'the range of {name} is {text!r}; {advice}. Examples of ranges are "(0, inf)", "[-1, 1)" and "[0, pi/2]"'
    )


def _in_keyboard_signs(text: str) -> str:
    """The text with LaTeX and typographic signs replaced by those of a keyboard."""
    text = re.sub(r"_\{(\w+)\}", r"_\1", text)
    text = re.sub(r"\\[dt]?frac\{([^{}]*)\}\{([^{}]*)\}", r"((\1)/(\2))", text)
    text = re.sub(r"\|([^|]*)\|", r"abs(\1)", text)
    text = re.sub(r"√(\w+)", r"sqrt(\1)", text)
    for sign, plain in _SIGNS.items():
        text = text.replace(sign, plain)
    return text


def _plain_token(written: str, earlier: Collection[str]) -> str:
    name = declared_name(written, earlier)
    if name in earlier:
        return identifier(name)
    if name.lower() in _INFINITIES:
        return "inf"
    if re.match(r"\.?[0-9]", name):
        return repr(float(name)).removesuffix(".0")
    return name


def _ends_a_value(token: str) -> bool:
    """Whether it is a number, a name or a closing bracket."""
    return bool(re.fullmatch(r"[\w.].*|\)", token)) and token not in END_FUNCTIONS


def _plain_tokens(text: str, earlier: Collection[str]) -> list[str]:
    """The tokens of the text, with parameters as identifiers and with a * in each product, so 2π becomes 2 * pi."""
    tokens: list[str] = []
    for written in _END_TOKEN.findall(_in_keyboard_signs(text)):
        token = _plain_token(written, earlier)
        starts_a_factor = token[0].isalpha() or token == "("
        if starts_a_factor and tokens and _ends_a_value(tokens[-1]):
            if len(tokens) > 1 and tokens[-2] in ("/", "^"):
                raise SyntaxError("1/2p may mean (1/2)*p or 1/(2*p), and likewise for a power")
            tokens.append("*")
        tokens.append(token)
    return tokens


def _split_at_comma(tokens: list[str]) -> tuple[list[str], list[str]]:
    """The tokens before and after the one comma that is in no bracket."""
    depth = 0
    commas = []
    for place, token in enumerate(tokens):
        if token == "(":
            depth += 1
        elif token == ")":
            depth -= 1
        elif token == "," and depth == 0:
            commas.append(place)
    if len(commas) != 1:
        raise SyntaxError("a range has two ends")
    return tokens[: commas[0]], tokens[commas[0] + 1 :]


def _spread_between(low: Real, high: Real, share: np.ndarray) -> np.ndarray:
    """Values that cover a range, finite or not, as `share` goes from 0 to 1. They are NaN where the range is empty."""
    with np.errstate(all="ignore"):
        reach = share / (1 - share)
        values = np.select(
            [np.isfinite(high - low), np.isfinite(low), np.isfinite(high)],
            [low + share * (high - low), low + reach, high - reach],
            default=(reach - 1 / reach) / 2,
        )
    return np.where(low <= high, values, np.nan)


def covering_values(ranges: Sequence[tuple[str, Ends]]) -> dict[str, np.ndarray]:
    """A grid over all the values that these parameters can take together, with its edges."""
    even_count = int(_GRID_POINTS ** (1 / len(ranges))) // 2 * 2
    count = min(even_count + 1, _MOST_POINTS_PER_AXIS)  # odd, so that the middle of each range is on the grid
    shares = np.meshgrid(*[np.linspace(0, 1, count)] * len(ranges))
    values: dict[str, np.ndarray] = {}
    for (name, ends), share in zip(ranges, shares):
        low, high = ends.at(values)
        values[name] = _spread_between(low, high, share.ravel())
    # Both infinity and a stand-in are tried: p/(1 + p) is undefined at infinity, and 1/p reaches 0 only there.
    return {name: np.concatenate([own, np.clip(own, -_FAR, _FAR)]) for name, own in values.items()}
