"""From a formula as it is printed, in Unicode or simple LaTeX, to the same formula in the signs of a keyboard."""

import itertools
import re
import unicodedata

from ..runtime.parameter_names import GREEK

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
_HEADING = re.compile(r"[^\W\d][^=()+*/]{0,30}(?:\(-1\) ?\}?)? ?\((?P<arguments>[^=()]+)\) ?:?=")
"""A leading "ψ(t) =" or "C(x, y) :=", whose name may be raised to (-1)."""


def plain_text(text: str) -> str:
    """The text with LaTeX commands, raised and lowered characters and typographic signs in their keyboard forms."""
    text = _without_latex_commands(text)
    # ½ becomes (1/2). After a digit it is left, to be refused later, since 1½ is no product.
    text = re.sub("(?<![0-9 ]) *[¼-¾⅐-⅞]|^[¼-¾⅐-⅞]", lambda fraction: f"({_in_keyboard_signs(fraction[0])})", text)
    runs = [_plain_run("".join(run), mark) for mark, run in itertools.groupby(text, _script_mark)]
    return " ".join("".join(runs).split()).rstrip(",;. ")


def split_heading(text: str) -> tuple[list[str], str]:
    """The arguments named in a leading "ψ(t) =", and the rest of the text."""
    heading = _HEADING.match(text)
    if not heading:
        return [], text
    arguments = [name.strip() for name in re.split("[,;|]", heading["arguments"])]
    return arguments, text[heading.end() :]


def _without_latex_commands(text: str) -> str:
    text = re.sub(r"\\(?:operatorname|mathrm|mathit|text) ?\{ ?(\w+) ?\}", r" \1 ", text)
    text = re.sub(r"\\[,;:! ()\[\]]", " ", text)  # spaces, and the marks around a formula
    text = text.replace("\\{", "{").replace("\\}", "}")
    text = re.sub(r"\\([A-Za-z]+)", lambda command: _COMMANDS.get(command[1], f" {command[1]} "), text)
    return re.sub(r"frac +([0-9]) ?([0-9]?)", _fraction_with_braces, text)


def _fraction_with_braces(match: re.Match[str]) -> str:
    """LaTeX lets single digits go without braces: frac 12 is frac{1}{2}."""
    return "frac" + "".join("{" + digit + "}" for digit in match.groups() if digit)


def _script_mark(letter: str) -> str:
    """^ for a raised character, _ for a lowered one, and nothing for the rest."""
    form = unicodedata.decomposition(letter)
    if form.startswith("<super>") or letter == "ᐟ":
        return "^"
    return "_" if form.startswith("<sub>") else ""


def _plain_run(run: str, mark: str) -> str:
    """A run of characters that are all raised, all lowered or all on the line."""
    if mark:
        return mark + "{" + "".join(map(_in_keyboard_signs, run)) + "}"
    # Numerals such as ① are left as they are, to be refused later, rather than joined to the digits beside them.
    return "".join(letter if letter.isnumeric() else _in_keyboard_signs(letter) for letter in run)


def _in_keyboard_signs(text: str) -> str:
    return "".join(_SIGNS.get(letter, letter) for letter in unicodedata.normalize("NFKC", text))
