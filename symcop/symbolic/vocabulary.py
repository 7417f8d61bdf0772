"""From the plain text of a formula to tokens whose names are all known, with advice where one is not.

A word may be a product of names, as θt is. Each message continues a sentence that `parse` begins with the name of the
formula.
"""

import itertools
import re
import string
from collections.abc import Collection, Iterator
from typing import Literal, NamedTuple

from ..catalogue.errors import FormulaError
from ..runtime.parameter_names import GREEK, declared_name
from .calls import OTHER_NAMES, SIGNATURES
from .operations import LONGEST_QUOTE

LONGEST_PRODUCT_WORD = 20
"""A longer word is not tried as a product of names, since the ways to cut it up multiply with its length."""

_OPENING = ("(", "[", "{")
_LETTER = f"[{''.join(GREEK)}]"
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"|(?P<sign>_ ?\+|_ ?\{ ?\+ ?\}|\*\*|[-+*/^,()\[\]{}√∛|])"
    rf"|(?P<word>(?:{_LETTER}(?:_?[0-9]+|_[A-Za-z]+)?|[A-Za-z](?:[A-Za-z0-9]|_(?! ?[+{{]))*)(?:_\{{\w+\}})?)"
    r"|(?P<stray>\S)"
)
# Words that are never products of letters, whatever the parameters are called.
_WHOLE_WORDS = {*GREEK.values(), "lam", "abs", "min", "sum", "inf", "sign", "sgn", "int", "lg"}

_CASES = "a definition by cases"
_UNSUPPORTED = {
    r"[∫∬]|\b(i?int|[Ii]ntegral|integrate|quad)(?![A-Za-z0-9])": "an integral",
    r"[∑∏]|[ΣΠ] ?_|\b([Ss]um|prod|Product)(?![A-Za-z0-9])": "a sum or product over an index",
    r"∂|\b(partial|Derivative|diff)(?![A-Za-z0-9])": "a derivative",
    r"\b(Piecewise|cases|if|Heaviside)(?![A-Za-z0-9])": _CASES,
}
# How books and other programs write the special functions, and how a formula must.
_PRINTED_FUNCTIONS = {
    r"K(_.*)?|kv": "besselk(nu, x)",
    r"W(_?0|_\{0\})?|ProductLog": "lambertw(x)",
    r"B": "beta(a, b)",
    r"I_.*|pbeta": "betainc(a, b, x)",
    r"E_.*|E1|Ei": "expint(n, x)",
    r"gammainc|gammaincc|pgamma": "lowergamma(a, x) or uppergamma(a, x), divided by gamma(a)",
    r"pnorm|ndtr": "normcdf(x)",
    r"T(_.*)?|pt": "tcdf(x, df)",
}
_THIRD_VARIABLE = re.compile(r"[uv]*w|z|[ux]_?\{?[3-9]\}?")


class Token(NamedTuple):
    kind: Literal["number", "name", "function", "sign", "end"]
    text: str
    spaced: bool = False
    """Whether a space comes before it."""


Reading = tuple[Token, ...]
"""One way to read a word: as a name, as a function, or as several of them multiplied."""


class Vocabulary:
    """The names and functions that a formula may use."""

    def __init__(self, names: Collection[str], functions: Collection[str], is_for_cdf: bool = False):
        self._names = names
        self._functions = functions
        self._is_for_cdf = is_for_cdf

    def tokens(self, text: str) -> list[Token]:
        # An unknown function is reported first. It can keep the variable from being recognised, and the message would
        # otherwise blame the variable.
        for match in self._unknown_words(text):
            _refuse_printed_function(match)

        found: list[Token] = []
        for match in _matches(text):
            spaced = text[: match.start()].endswith(" ")
            if match["word"]:
                first, *rest = self._only_reading(match)
                found += [first._replace(spaced=spaced), *rest]
            elif match["number"]:
                found.append(Token("number", match[0], spaced))
            elif match[0].startswith("_"):  # the positive part, which may also be written _{+}
                found.append(Token("sign", "_+", spaced))
            else:
                found.append(Token("sign", match[0], spaced))
        return [*found, Token("end", "")]

    def free_letter(self, text: str) -> str | None:
        """The one Latin letter that, as a further name, makes every word of the text known."""
        unknown = self._unknown_words(text)
        letters = {letter for match in unknown for letter in match[0] if letter in string.ascii_letters}
        fitting = []
        for letter in letters - set(self._names):
            extended = Vocabulary([*self._names, letter], self._functions)
            if all(extended._readings(match) for match in unknown):
                fitting.append(letter)
        return fitting[0] if len(fitting) == 1 else None

    def _unknown_words(self, text: str) -> list[re.Match[str]]:
        return [match for match in _matches(text) if match["word"] and not self._readings(match)]

    def _only_reading(self, match: re.Match[str]) -> Reading:
        readings = self._readings(match)
        if not readings:
            raise self._unknown(match)
        if len(readings) > 1:
            products = ["*".join(token.text for token in reading) for reading in readings]
            raise ambiguous(match[0], *products)
        return readings[0]

    def _unknown(self, match: re.Match[str]) -> FormulaError:
        """The error for a word that has no reading."""
        word = match[0][:LONGEST_QUOTE]
        if self._is_for_cdf and _THIRD_VARIABLE.fullmatch(word):
            return too_many_variables(word.lstrip("uv") if word.endswith("w") else word)

        known = ", ".join(name for name in self._names if name not in ("e", "E", "pi"))
        unknown_symbol = (
            f"has the unknown symbol {word!r}. If it is a parameter, declare it in params; the known names are {known}"
        )
        if not _follows(match, *_OPENING):
            return FormulaError(unknown_symbol)

        # Before a bracket, the word may be meant as a function, or as a factor, as in a(1 - u).
        functions = "The functions are " + ", ".join([*self._functions, *SIGNATURES])
        is_a_letter = re.fullmatch("[a-z][0-9]?", word) or declared_name(word, ()) in GREEK.values()
        if is_a_letter and word not in ("f", "g", "h", "zeta"):
            return FormulaError(f"{unknown_symbol}. {functions}")
        return FormulaError(f"has the unknown function {word!r}. {functions}")

    def _readings(self, match: re.Match[str]) -> list[Reading]:
        """The word as one name or function, or else as a product such as a*t. Two readings show it to be ambiguous."""
        word = match[0]
        name = declared_name(word, self._names)
        is_called = _follows(match, "(")
        if word.lower() in self._functions and (is_called or name not in self._names):
            return [(Token("function", word.lower()),)]
        if name in self._names and not (is_called and name == "max"):
            return [(Token("name", name),)]
        if _follows(match, *_OPENING):
            if name in OTHER_NAMES:
                return [(Token("function", name),)]
            if name.lower() in SIGNATURES:
                return [(Token("function", name.lower()),)]
        if name in _WHOLE_WORDS or len(word) > LONGEST_PRODUCT_WORD:
            return []
        products = self._products(word, before=(), is_raised=_follows(match, "^", "**"))
        return list(itertools.islice(products, 2))

    def _products(self, rest: str, before: Reading, is_raised: bool) -> Iterator[Reading]:
        """The ways to read the `rest` of a word, after the factors `before`. `is_raised` says that a power follows.

        A repeated name, or an e without an exponent, is taken for a typing error and not for a product.
        """
        if not rest:
            yield before
        for end in range(1, len(rest) + 1):
            head, tail = rest[:end], rest[end:]
            name = Token("name", head)
            if head in self._names and name not in before:
                has_exponent = is_raised and not tail
                if head not in ("e", "E") or has_exponent:
                    yield from self._products(tail, (*before, name), is_raised)
            elif head in self._functions and (not tail or tail in self._names):
                yield from self._products(tail, (*before, Token("function", head)), is_raised)


def refuse_unsupported(text: str, names: Collection[str]) -> None:
    """Refuse integrals, series, derivatives and cases. A word that starts one of the `names` is let through."""
    for pattern, what in _UNSUPPORTED.items():
        for match in re.finditer(pattern, text):
            if any(name.startswith(match[0]) for name in names):
                continue
            advice = "write it with min, max or abs" if what == _CASES else "write it in closed form"
            usages = ", ".join(signature.usage for signature in SIGNATURES.values())
            raise FormulaError(
                f"holds {what}, which symcop cannot read; {advice}. "
                f"Besides the elementary functions, a formula may use {usages}"
            )


def too_many_variables(third: str) -> FormulaError:
    return FormulaError(
        f"has a third variable, {third}, but a typed cdf may have only two. If {third} is a parameter, declare it in "
        "params. For more columns, give a generator to symcop.archimedean, or join generators with symcop.nested"
    )


def ambiguous(written: str, *readings: str) -> FormulaError:
    return FormulaError(f"has {written}, which may mean {' or '.join(readings)}; write the one you mean")


def _refuse_printed_function(match: re.Match[str]) -> None:
    word = match[0]
    if word in ("Φ", "Phi") and _follows(match, "^"):
        raise FormulaError(
            f"has {word} with an exponent. For a power of the normal cdf, write normcdf(x)^p. "
            "The inverse of the normal cdf cannot be used in a formula"
        )
    for pattern, usage in _PRINTED_FUNCTIONS.items():
        if re.fullmatch(pattern, word) and _follows(match, *_OPENING):
            raise FormulaError(f"has the unknown function {word!r}; you may mean {usage}")


def _follows(match: re.Match[str], *signs: str) -> bool:
    """Whether one of these signs comes next after the match."""
    return match.string[match.end() :].lstrip().startswith(signs)


def _matches(text: str) -> list[re.Match[str]]:
    matches = list(_TOKEN.finditer(text))
    for match in matches:
        if stray := match["stray"]:
            raise FormulaError(f"contains {stray!r}, which cannot stand in a formula; {_advice_for(stray)}")
    return matches


def _advice_for(stray: str) -> str:
    if stray in "<>≤≥∈":
        return "give the formula alone, and the ranges in params"
    if stray in "∧∨":
        return "write min(x, y) for x ∧ y, and max(x, y) for x ∨ y"
    return "use names, numbers, + - * / ^ and brackets"
