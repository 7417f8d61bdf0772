"""The ways to write a parameter's name.

A parameter is declared under one name, in ASCII. A user may also write theta as θ or ϑ, and lambda as λ or lambda_.
This lies in the runtime so that a generated module takes the same names.
"""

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


def ascii_name(written: str) -> str:
    """theta for θ, ϑ or \\theta; theta1 for θ₁; theta_1 for \\theta_{1}."""
    text = unicodedata.normalize("NFKC", written).strip()
    text = re.sub(r"^\\(var)?", "", text)
    text = re.sub(r"_\{(\w+)\}$", r"_\1", text)
    return "".join(GREEK.get(letter, letter) for letter in text)


def declared_name(written: str, declared: Collection[str]) -> str:
    """The declared name that `written` means, or `written` in ASCII if there is none.

    Underscores are ignored, so a1 finds a_1, unless two declared names differ only by them.
    """
    name = ascii_name(written)
    alike = [each for each in declared if each.replace("_", "") == name.replace("_", "")]
    return alike[0] if len(alike) == 1 else name


def by_declared_name(values: Mapping[str, Value], declared: Collection[str]) -> dict[str, Value]:
    """The same values, under the declared names."""
    renamed: dict[str, Value] = {}
    for written, value in values.items():
        name = declared_name(written, declared)
        if name in renamed:
            raise ValueError(f"the parameter {name} is given twice, once as {written}; give it once")
        renamed[name] = value
    return renamed


def identifier(name: str) -> str:
    """The name as a Python variable: lambda_ for lambda."""
    return name + "_" if keyword.iskeyword(name) else name


class ByName(dict[str, Value]):
    """The values of parameters. A name may be looked up in any of the ways to write it."""

    def __missing__(self, written: str) -> Value:
        name = declared_name(str(written), self)
        if name not in self:
            raise KeyError(written)
        return self[name]
