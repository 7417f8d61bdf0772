"""A parameter has one name, in ASCII, and several spellings: theta, θ and ϑ; lambda, λ and lambda_."""

import keyword
import re
import unicodedata
from collections.abc import Collection, Mapping
from typing import TypeVar

Value = TypeVar("Value")

_GREEK_NAMES = (
    "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa", "lambda", "mu",
    "nu", "xi", "omicron", "pi", "rho", "sigma", "tau", "upsilon", "phi", "chi", "psi", "omega",
)  # fmt: skip
GREEK = dict(zip("αβγδεζηθικλμνξοπρστυφχψω", _GREEK_NAMES))
GREEK |= {letter.upper(): name.capitalize() for letter, name in GREEK.items()}


def ascii_name(spelling: str) -> str:
    """theta for θ, ϑ or \\theta; theta1 for θ₁; theta_1 for \\theta_{1}."""
    text = re.sub(r"^\\(var)?", "", unicodedata.normalize("NFKC", spelling).strip())
    text = re.sub(r"_\{(\w+)\}$", r"_\1", text)
    return "".join(GREEK.get(letter, letter) for letter in text)


def declared_name(spelling: str, declared: Collection[str]) -> str:
    """The declared name that is spelled so, or else the spelling in ASCII. Underscores count only to break a tie."""
    name = ascii_name(spelling)
    alike = [each for each in declared if each.replace("_", "") == name.replace("_", "")]
    return alike[0] if len(alike) == 1 else name


def by_declared_name(values: Mapping[str, Value], declared: Collection[str]) -> dict[str, Value]:
    """The same values, under the declared names."""
    renamed: dict[str, Value] = {}
    for spelling, value in values.items():
        name = declared_name(spelling, declared)
        if name in renamed:
            raise ValueError(f"the parameter {name} is given twice, once as {spelling}; give it once")
        renamed[name] = value
    return renamed


def identifier(name: str) -> str:
    """The name as generated code spells it."""
    return name + "_" if keyword.iskeyword(name) else name


class ByName(dict[str, Value]):
    """Values of parameters, which any spelling of a name looks up."""

    def __missing__(self, spelling: str) -> Value:
        name = declared_name(str(spelling), self)
        if name not in self:
            raise KeyError(spelling)
        return self[name]
