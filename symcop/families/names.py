"""Finding a family by name, by file, or from its saved description."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Sequence
from functools import cache
from typing import overload

import numpy as np

from ..catalogue import ALIASES, BIVARIATE, CATALOGUE, ON_REQUEST
from ..catalogue.declaration import Declaration, Formula, Ranges, declare
from ..catalogue.files import read_family_file, read_kernel_file
from ..codegen.cache import cached_source
from ..codegen.loading import kernel_from_source
from ..copulas.family import Copula, Family
from ..copulas.labels import Names, order_of
from ..copulas.parametrisation import Structure
from ..support.checks import one_of
from .archimedean.family import ArchimedeanFamily
from .average.family import AverageFamily
from .bivariate.family import BivariateFamily
from .elliptical.family import EllipticalFamily
from .empirical import EmpiricalFamily
from .mixture.family import MixtureFamily, shares_of
from .nested.family import NestedFamily
from .nested.search import TreeSearch
from .vine.family import VineFamily, VineMargin, VineSearch

FamilyLike = str | os.PathLike[str] | Family
"""A family, its name or its file."""

_ELLIPTICAL = ("gaussian", "gaussian-exchangeable", "t", "t-exchangeable")
_SEARCHES = ("vine", "cvine", "dvine", "nested-gumbel")
"""Further names to suggest for a misspelled one."""


_ABOUT_OWN_FAMILIES = (
    "A family that you typed is not found by its name. Pass the family itself, as in mine or mine.rotate(90), "
    "or name its file, as in mine.toml or mine.toml-90"
)


def list_families() -> list[str]:
    """The names of the built-in families, each of which `family` accepts.

    ``list_families()`` gives them unrotated. Add -90, -180 or -270 to a name for a rotation.
    """
    return [*CATALOGUE, *_ELLIPTICAL, *BIVARIATE, *ON_REQUEST]


def _from_formula(declaration: Declaration, source: str | None) -> Family:
    if declaration.is_bivariate:
        return BivariateFamily(declaration, source)
    return ArchimedeanFamily(declaration, source)


def _derived(declaration: Declaration) -> Family:
    return _from_formula(declaration, cached_source(declaration))


@cache
def _built_in(name: str) -> Family:
    if search := VineSearch.from_name(name):
        return search
    try:
        name = one_of(ALIASES.get(name, name), "family", [*list_families(), *_SEARCHES])
    except ValueError as unknown:
        raise ValueError(f"{unknown}. {_ABOUT_OWN_FAMILIES}") from None
    if name in _ELLIPTICAL:
        return EllipticalFamily(student=name.startswith("t"), exchangeable="-" in name)
    declarations = CATALOGUE | BIVARIATE | ON_REQUEST
    return _from_formula(declarations[name], source=None)


def family(name: str | os.PathLike[str] | Family) -> Family:
    """A family by name, in any letter case, or from a family file (.toml) or a generated module (.py).

    ``"clayton-180"``, or ``"survival-clayton"``, is a rotation, ``"t(df=4)"`` holds a parameter, and
    ``"clayton+gumbel"`` is a mixture. ``"nested-gumbel"``, ``"vine"``, ``"cvine"`` and ``"dvine(trees=2)"`` find their
    structure when they are fitted.
    """
    if isinstance(name, Family):
        return name
    if not isinstance(name, str | os.PathLike):
        raise ValueError(f"a family is given by a name, a file or a Family, not {name!r}")
    text = os.fspath(name).strip()
    if text in CATALOGUE or text in BIVARIATE or text in _ELLIPTICAL:
        return _built_in(text)
    return _from_text(text)


def _from_text(text: str) -> Family:
    """The family that a compound name or a path describes."""
    is_file = text.lower().endswith((".toml", ".py")) and os.path.isfile(text)
    if not is_file:  # the name of a file may hold a +, or start with "nested"
        parts = re.split(r"\+(?![^()]*\))", text)  # at each + outside brackets
        if len(parts) > 1:
            return MixtureFamily([family(part) for part in parts])
        if tree := re.fullmatch(r"(?i)nested[-_ ](?P<base>.+?)(?P<rotation>-180)?", text):
            return TreeSearch(family(tree["base"])).rotate(180 if tree["rotation"] else 0)
    if search := VineSearch.from_name(text):
        return search
    if held := re.fullmatch(r"(?P<base>.+?)\s*\((?P<values>[^()]*)\)", text):
        return family(held["base"]).fix(**parse_assignments(held["values"]))
    if rotated := re.fullmatch(r"(?P<base>.+)[-_ ](?P<degrees>90|180|270)", text):
        return family(rotated["base"]).rotate(int(rotated["degrees"]))
    if text.lower().endswith(".toml"):
        return _derived(declare(**read_family_file(text)))
    if text.lower().endswith(".py"):
        source = read_kernel_file(text)
        return _from_formula(declare(**kernel_from_source(source).DECLARATION), source)

    text = re.sub(r"[-_\s]+", "-", text.lower())
    if survival := re.fullmatch(r"survival-?(.+)|(.+)-survival", text):
        return _from_text(survival[1] or survival[2]).rotate(180)
    return _built_in(text)


def parse_assignments(text: str) -> dict[str, float]:
    """The values in text such as "theta=2,delta=1.5"."""
    try:
        pairs = [item.split("=") for item in text.split(",") if item.strip()]
        return {name.strip(): float(value) for name, value in pairs}
    except ValueError:
        raise ValueError(f"cannot read the parameters {text!r}; write them as theta=2,delta=1.5") from None


def archimedean(name: str, psi: Formula = None, phi: Formula = None, params: Ranges = None) -> Family:
    """A family from its generator: `psi` in t, its inverse `phi` in u, or both, as text or SymPy.

    `name` is what results call it, and `params` maps each parameter to its range:
    ``archimedean("mine", psi="(1 + t)**-theta", params={"theta": "(0, inf)"})``.
    """
    return _derived(declare(name, psi=psi, phi=phi, params=params))


def bivariate(name: str, cdf: Formula = None, pickands: Formula = None, params: Ranges = None) -> Family:
    """A family at d=2 from its `cdf` in u and v, or from its `pickands` function in t, as text or SymPy.

    `name` is what results call it, and `params` maps each parameter to its range:
    ``bivariate("mine", pickands="1 - a*t*(1 - t)", params={"a": "[0, 1]"})``.
    """
    return _derived(declare(name, params=params, cdf=cdf, pickands=pickands))


@overload
def mixture(components: Sequence[Copula], weights: Sequence[float] | None = None) -> Copula: ...
@overload
def mixture(components: Sequence[FamilyLike], weights: Sequence[float] | None = None) -> Family: ...
def mixture(components: Sequence[Copula | FamilyLike], weights: Sequence[float] | None = None) -> Copula | Family:
    """A weighted average of several copulas or families, as in ``mixture(["clayton", "gumbel"])``.

    If the `components` are copulas it is a `Copula`, with equal `weights` by default. If they are families it is a
    `Family`, whose weights are fitted unless they are given.
    """
    if isinstance(components, str) or len(components) < 2:
        raise ValueError("a mixture needs a list of at least two components")
    shares = shares_of(weights, len(components))
    copulas = [part for part in components if isinstance(part, Copula)]
    if not copulas:
        mixed = MixtureFamily([family(part) for part in components if not isinstance(part, Copula)])
        if weights is None:
            return mixed
        return mixed.fix(**{f"share_{number}": share for number, share in enumerate(shares, 1)})

    if len(copulas) < len(components) or len({part.dim for part in copulas}) > 1:
        raise ValueError("the components of a mixture must be all families, or all copulas of one dimension")
    names = next((part.columns for part in copulas if part.columns), None)
    copulas = [_in_order(part, names) for part in copulas]
    mixed = MixtureFamily([part.family for part in copulas])
    theta = np.concatenate([*(part.theta for part in copulas), shares])
    return Copula(mixed, theta, copulas[0].dim).with_columns(names)


def _in_order(copula: Copula, names: Names) -> Copula:
    """The copula with its columns in the order of `names`."""
    order = order_of(copula.columns, names)
    return copula if order == sorted(order) else copula.margin(order)


def nested(of: FamilyLike, *children: int | Family) -> Family:
    """A nested Archimedean family, as in ``nested("gumbel", 0, nested("gumbel", 1, 2))``.

    `of` is the family of this node, and `children` are columns, counted from 0, or other trees. The parameters come
    depth first. With no children, the tree is found when the family is fitted.
    """
    return NestedFamily.of(family(of), children) if children else TreeSearch(family(of))


def _declared_again(saved: Structure) -> Family:
    return _derived(declare(**{key: value for key, value in saved.items() if key not in ("kind", "held")}))


def _nested_again(saved: Structure) -> Family:
    children = [_nested_again(child) if isinstance(child, dict) else child for child in saved["children"]]
    return NestedFamily.of(family_from_dict(saved["of"]), children, saved.get("name"))


KINDS: dict[str, Callable[[Structure], Family]] = {
    "built-in": lambda saved: _built_in(saved["name"]),
    "archimedean": _declared_again,
    "bivariate": _declared_again,
    "rotation": lambda saved: family_from_dict(saved["of"]).rotate(saved["degrees"]),
    "transposed": lambda saved: family_from_dict(saved["of"]).transposed(),
    "mixture": lambda saved: MixtureFamily([family_from_dict(part) for part in saved["of"]]),
    "average": lambda saved: AverageFamily.from_structure(saved, family_from_dict),
    "nested": _nested_again,
    "tree search": lambda saved: TreeSearch(family_from_dict(saved["of"])),
    "vine": lambda saved: VineFamily(saved["matrix"], saved["pairs"]),
    "vine margin": lambda saved: VineMargin(saved["matrix"], saved["pairs"], saved["columns"]),
    "empirical": lambda saved: EmpiricalFamily(saved["ranks"], saved["smooth"]),
}
"""How each kind is rebuilt from its `structure`."""


def family_from_dict(saved: Structure) -> Family:
    """The inverse of `Family.to_dict`. A formula is parsed and derived again, so no saved code runs."""
    found = KINDS[one_of(saved["kind"], "kind of family", KINDS)](saved)
    return found.fix(**saved["held"]) if "held" in saved else found
