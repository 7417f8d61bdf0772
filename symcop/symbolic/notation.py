"""From a formula as it is printed, in Unicode or simple LaTeX, to tokens whose names are all known."""

import itertools
import re
import string
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from ..catalogue.declaration import FormulaError
from ..catalogue.names import GREEK, declared_name
from .calls import OTHER_SPELLINGS, SIGNATURES

_SIGNS = {
    **dict.fromkeys("−–—‐‑‒", "-"),
    **dict.fromkeys("·⋅∙•×∗", "*"),
    **dict.fromkeys("÷⁄∕ᐟ", "/"),
    **dict.fromkeys("$\u200b\u2061\ufeff", ""),
    "\u2062": " ",
    "ˆ": "^",
    "≔": "=",
    "∣": "|",
}
_COMMANDS = {
    **{name: letter for letter, name in GREEK.items()},
    **{"var" + name: letter for letter, name in GREEK.items()},
    **dict.fromkeys(["left", "right", "displaystyle", "textstyle"], ""),
    **{size + side: "" for size in ("big", "Big", "bigg", "Bigg") for side in ("", "l", "r", "m")},
    **dict.fromkeys(["quad", "qquad"], " "),
    **dict.fromkeys(["cdot", "times", "ast"], "*"),
    **dict.fromkeys(["dfrac", "tfrac"], " frac "),
    **dict.fromkeys(["vert", "lvert", "rvert"], "|"),
    "div": "/",
    "lbrace": "{",
    "rbrace": "}",
    "lbrack": "[",
    "rbrack": "]",
    "coloneqq": "=",
}
_LETTER = f"[{''.join(GREEK)}]"
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"|(?P<sign>_ ?\+|_ ?\{ ?\+ ?\}|\*\*|[-+*/^,()\[\]{}√∛|])"
    rf"|(?P<word>(?:{_LETTER}(?:_?[0-9]+|_[A-Za-z]+)?|[A-Za-z](?:[A-Za-z0-9]|_(?! ?[+{{]))*)(?:_\{{\w+\}})?)"
    r"|(?P<stray>\S)"
)
_HEADING = re.compile(r"[^\W\d][^=()+*/]{0,30}(?:\(-1\) ?\}?)? ?\((?P<arguments>[^=()]+)\) ?:?=")
# Words that are never products of letters, whatever the parameters are called.
_WHOLE_WORDS = {*GREEK.values(), "lam", "abs", "min", "sum", "inf", "sign", "sgn", "int", "lg"}

_BEYOND_REACH = {
    r"[∫∬]|\b(i?int|[Ii]ntegral|integrate|quad)(?![A-Za-z0-9])": "an integral",
    r"[∑∏]|[ΣΠ] ?_|\b([Ss]um|prod|Product)(?![A-Za-z0-9])": "a sum or product over an index",
    r"∂|\b(partial|Derivative|diff)(?![A-Za-z0-9])": "a derivative",
    r"\b(Piecewise|cases|if|Heaviside)(?![A-Za-z0-9])": "a distinction of cases",
}
_PRINTED_FUNCTIONS = {
    r"K(_.*)?|kv": "besselk(nu, x)",
    r"W(_?0|_\{0\})?|ProductLog": "lambertw(x)",
    r"B": "beta(a, b)",
    r"I_.*|pbeta": "betainc(a, b, x)",
    r"E_.*|E1|Ei": "expint(n, x)",
    r"gammainc|gammaincc|pgamma": "lowergamma(a, x) or uppergamma(a, x), over gamma(a)",
    r"pnorm|ndtr": "normcdf(x)",
    r"T(_.*)?|pt": "tcdf(x, df)",
}
_THIRD_VARIABLE = re.compile(r"[uv]*w|z|[ux]_?\{?[3-9]\}?")


def refuse_beyond_reach(text: str, names: Collection[str]) -> None:
    for pattern, what in _BEYOND_REACH.items():
        if any(not any(name.startswith(match[0]) for name in names) for match in re.finditer(pattern, text)):
            advice = "write it with min, max or abs" if "cases" in what else "write it in closed form"
            usages = ", ".join(signature.usage for signature in SIGNATURES.values())
            raise FormulaError(f"holds {what}, which symcop cannot take; {advice}. A formula may use {usages}")


def too_many_variables(third: str) -> FormulaError:
    return FormulaError(
        f"has a third variable, {third}, but a cdf must be that of two columns. For more columns, give a generator to "
        f"archimedean, or join generators with nested. If {third} is a parameter, declare it in params"
    )


class Token(NamedTuple):
    kind: str
    """number, name, function, sign or end."""
    text: str
    spaced: bool = False
    """Whether a space comes before it."""


def plain_text(text: str) -> str:
    """With LaTeX commands, raised and lowered characters and typographic signs in their keyboard forms."""
    text = re.sub(r"\\(?:operatorname|mathrm|mathit|text) ?\{ ?(\w+) ?\}", r" \1 ", text)
    text = re.sub(r"\\[,;:! ()\[\]]", " ", text).replace("\\{", "{").replace("\\}", "}")
    text = re.sub(r"\\([A-Za-z]+)", lambda command: _COMMANDS.get(command[1], f" {command[1]} "), text)
    text = re.sub(r"frac +([0-9]) ?([0-9]?)", lambda m: "frac" + "".join(f"{{{x}}}" for x in m.groups() if x), text)
    text = re.sub("(?<![0-9 ]) *[¼-¾⅐-⅞]|^[¼-¾⅐-⅞]", lambda part: f"({_folded(part[0])})", text)
    pieces = []
    for script, run in itertools.groupby(text, _script):
        letters = "".join(letter if letter.isnumeric() and not script else _folded(letter) for letter in run)
        pieces.append(f"{script}{{{letters}}}" if script else letters)
    return " ".join("".join(pieces).split()).rstrip(",;. ")


def _script(letter: str) -> str:
    form = unicodedata.decomposition(letter)
    if form.startswith("<super>") or letter == "ᐟ":
        return "^"
    return "_" if form.startswith("<sub>") else ""


def _folded(text: str) -> str:
    return "".join(_SIGNS.get(letter, letter) for letter in unicodedata.normalize("NFKC", text))


def split_heading(text: str) -> tuple[list[str], str]:
    """The arguments named in a leading "ψ(t) =", and the rest."""
    heading = _HEADING.match(text)
    if not heading:
        return [], text
    return [name.strip() for name in re.split("[,;|]", heading["arguments"])], text[heading.end() :]


class Vocabulary:
    """The names and functions that a formula may use."""

    def __init__(self, names: Collection[str], functions: Collection[str], is_for_cdf: bool = False):
        self._names = names
        self._functions = functions
        self._is_for_cdf = is_for_cdf

    def tokens(self, text: str) -> list[Token]:
        for match in _matches(text):  # an unknown function also hides which letter is the variable
            if match["word"] and not self._readings(match):
                _refuse_printed_function(match)
        found: list[Token] = []
        for match in _matches(text):
            spaced = text[: match.start()].endswith(" ")
            if match["word"]:
                first, *rest = self._words(match)
                found += [first._replace(spaced=spaced), *rest]
            else:
                found.append(Token(str(match.lastgroup), "_+" if match[0][0] == "_" else match[0], spaced))
        return [*found, Token("end", "")]

    def free_letter(self, text: str) -> str | None:
        """The one Latin letter that, as a further name, makes every word of the text known."""
        unknown = [match for match in _matches(text) if match["word"] and not self._readings(match)]
        letters = {letter for match in unknown for letter in match[0] if letter in string.ascii_letters}
        fitting = [
            letter
            for letter in letters - set(self._names)
            if all(Vocabulary([*self._names, letter], self._functions)._readings(match) for match in unknown)
        ]
        return fitting[0] if len(fitting) == 1 else None

    def _words(self, match: re.Match[str]) -> Sequence[Token]:
        readings = self._readings(match)
        if len(readings) > 1:
            raise ambiguous(match[0], *("*".join(token.text for token in reading) for reading in readings))
        if readings:
            return readings[0]
        word = match[0][:60]
        known = ", ".join(name for name in self._names if name not in ("e", "E", "pi"))
        if self._is_for_cdf and _THIRD_VARIABLE.fullmatch(word):
            raise too_many_variables(word.lstrip("uv") if word.endswith("w") else word)
        advice = f"it may use {known}, or declare it in params"
        functions = ", ".join([*self._functions, *SIGNATURES])
        looks_like_parameter = re.fullmatch("[a-z][0-9]?", word) or declared_name(word, ()) in GREEK.values()
        if _follows(match, "(", "[", "{") and (not looks_like_parameter or word in ("f", "g", "h", "zeta")):
            raise FormulaError(f"has the unknown function {word!r}. The functions are {functions}")
        if _follows(match, "(", "[", "{"):
            advice += f". The functions are {functions}"
        raise FormulaError(f"has the unknown symbol {word!r}; {advice}")

    def _readings(self, match: re.Match[str]) -> list[tuple[Token, ...]]:
        """The word as one name or function, or else up to two ways to read it as a product, such as a*t."""
        word = match[0]
        name = declared_name(word, self._names)
        if word.lower() in self._functions and (name not in self._names or _follows(match, "(")):
            return [(Token("function", word.lower()),)]
        if name in self._names and not (name == "max" and _follows(match, "(")):
            return [(Token("name", name),)]
        if _follows(match, "(", "[", "{") and (name in OTHER_SPELLINGS or name.lower() in SIGNATURES):
            return [(Token("function", name if name in OTHER_SPELLINGS else name.lower()),)]
        if name in _WHOLE_WORDS or len(word) > 20:
            return []
        return list(itertools.islice(self._products(word, (), _follows(match, "^", "**")), 2))

    def _products(self, rest: str, before: tuple[Token, ...], raised: bool) -> Iterator[tuple[Token, ...]]:
        """A repeated name, or an e without an exponent, is taken for a slip of the pen and not for a product."""
        if not rest:
            yield before
        for end in range(1, len(rest) + 1):
            piece, after = rest[:end], rest[end:]
            name = Token("name", piece)
            if piece in self._names and name not in before:
                if piece not in ("e", "E") or (raised and not after):
                    yield from self._products(after, (*before, name), raised)
            elif piece in self._functions and (not after or after in self._names):
                yield from self._products(after, (*before, Token("function", piece)), raised)


def _refuse_printed_function(match: re.Match[str]) -> None:
    word = match[0]
    if word in ("Φ", "Phi") and _follows(match, "^"):
        raise FormulaError(f"raises {word}; write normcdf(x)^p for a power. Its inverse is not among the functions")
    for pattern, usage in _PRINTED_FUNCTIONS.items():
        if re.fullmatch(pattern, word) and _follows(match, "(", "[", "{"):
            raise FormulaError(f"has the unknown function {word!r}; you may mean {usage}")


def _follows(match: re.Match[str], *signs: str) -> bool:
    return match.string[match.end() :].lstrip().startswith(signs)


def _matches(text: str) -> list[re.Match[str]]:
    matches = list(_TOKEN.finditer(text))
    for match in matches:
        if match["stray"]:
            advice = "use names, numbers, + - * / ^ and brackets"
            if match[0] in "<>≤≥∈":
                advice = "give the formula alone, and the ranges in params"
            if match[0] in "∧∨":
                advice = "write min(x, y) for x ∧ y, and max(x, y) for x ∨ y"
            raise FormulaError(f"contains {match[0]!r}; {advice}")
    return matches


def ambiguous(written: str, *readings: str) -> FormulaError:
    return FormulaError(f"has {written}, which may mean {' or '.join(readings)}; write the one you mean")
