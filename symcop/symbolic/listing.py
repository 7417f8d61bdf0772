"""The text that `symcop derive` prints: each formula under a sentence that says what it is."""

import itertools
import re
from collections.abc import Iterator, Mapping

import sympy as sp
from sympy.core.function import AppliedUndef

from ..catalogue.declaration import Declaration
from ..support.text import listed, paragraphs

LONGEST_WHOLE_FORMULA = 90
"""A formula with more characters than this would not fit a line, so its repeated parts are given names."""
SHORTEST_NAMED_PART = 16
"""A part with fewer characters than this is easier to read in place than to look up."""

# What each result is, by a pattern for its key. {0} is the order, dimension or parameter that the key holds.
_MEANINGS = {
    r"psi\(t\)": "The generator, which falls from 1 at t = 0 towards 0",
    r"phi\(u\)": "The inverse of the generator",
    r"psi\^\((\d+)\)\(t\)": "The derivative of order {0} of the generator",
    r"xi_(\d+)\(t\)": "The derivative of order {0} of the generator, divided by its first derivative",
    r"K_(\d+)\(w\)": "Kendall's distribution function for {0} variables, the probability that C(U) <= w",
    r"R_(\d+)": "Coordinate {0} of the Rosenblatt transform, the probability that U{0} <= u{0} given the earlier ones",
    r"C\(u, v\)": "The copula, the probability that U <= u and V <= v",
    r"c\(u, v\)": "The density, which is the derivative of C in both u and v",
    r"C_1": "The derivative of C in its first argument, which is the cdf of the second variable given the first",
    r"C_11": "The second derivative of C in its first argument",
    r"score_(\w+)": "The score of {0}, which is the derivative of the log-density in {0}",
    r"tau": "Kendall's tau",
    r"rho": "Spearman's rho",
    r"lower_tail": "The lower tail coefficient, the limiting chance that one variable is very low if the other is",
    r"upper_tail": "The upper tail coefficient, the limiting chance that one variable is very high if the other is",
    r"validity": "Whether these parameters give a copula",
}


def derivation_text(
    declaration: Declaration, results: Mapping[str, object], *, latex: bool = False, evaluated_at: str = ""
) -> str:
    """`results` are under the keys that `symcop derive --json` uses.

    The SymPy expressions among them are shown first. The others are values at the parameters `evaluated_at`.
    """
    formulas = {key: result for key, result in results.items() if isinstance(result, sp.Basic)}
    values = {key: result for key, result in results.items() if key not in formulas}
    part_names = _part_names(declaration)

    blocks = [paragraphs(_introduction(declaration, formulas, latex))]
    for key, formula in formulas.items():
        blocks.append(_block(key, _formula_lines(key, formula, part_names, latex)))
    if values and evaluated_at:
        blocks.append(f"The values below are for {evaluated_at}.")
    for key, value in values.items():
        blocks.append(_block(key, [f"{key} = {value}"]))
    return "\n\n".join(blocks) + "\n"


def _introduction(declaration: Declaration, formulas: Mapping[str, sp.Basic], latex: bool) -> list[str]:
    """Sentences that say what the family is, and what the symbols in its formulas stand for."""
    if declaration.is_bivariate:
        sentences = [f"{declaration.name} is a bivariate family. Its copula C takes u and v between 0 and 1."]
    else:
        sentences = [
            f"{declaration.name} is an Archimedean family. Its copula is C(u1, u2, ...) = psi(phi(u1) + phi(u2) + ...)",
            "u, u1, u2, ... and w lie between 0 and 1, and t is positive. U = (U1, U2, ...) is a random point from C. "
            "The formulas hold where psi is positive.",
        ]
    ranges = [f"{name} in {span}" for name, span in declaration.to_dict()["params"].items()]
    if ranges:
        sentences.append(f"It is declared for {listed(ranges)}.")

    unsolved = {call.name for formula in formulas.values() for call in formula.atoms(AppliedUndef)}
    for name in sorted(unsolved):
        sentences.append(f"No closed form was found for {name}, so it appears by name. symcop computes it numerically.")
    if not latex:
        sentences.append("The notation is SymPy's: ** is a power, and log is the natural logarithm.")
    if any(formula.has(sp.Heaviside) for formula in formulas.values()):
        sentences.append("The Heaviside function is 1 where its first argument is positive, and 0 elsewhere.")
    if any(formula.has(sp.Integral, sp.Limit) for formula in formulas.values()):
        sentences.append("Integrals and limits are left unevaluated. Give --params to get their values.")
    return sentences


def _block(key: str, lines: list[str]) -> str:
    return "\n    ".join([paragraphs([f"{_meaning(key)}:"]), *lines])


def _meaning(key: str) -> str:
    for pattern, meaning in _MEANINGS.items():
        if match := re.fullmatch(pattern, key):
            return meaning.format(*match.groups())
    return key


def _part_names(declaration: Declaration) -> Iterator[sp.Symbol]:
    """x1, x2, ..., without any that is a parameter. Each is used once, so it means one thing in the whole text."""
    names = (f"x{number}" for number in itertools.count(1))
    return (sp.Symbol(name) for name in names if name not in declaration.parameters)


def _formula_lines(key: str, formula: sp.Basic, part_names: Iterator[sp.Symbol], latex: bool) -> list[str]:
    written = sp.latex if latex else str
    if isinstance(formula, AppliedUndef):
        return [f"{key} has no closed form"]
    # A part cannot be taken out of an integral, a limit or a derivative whose variable it holds.
    binds_a_variable = formula.has(sp.Integral, sp.Limit, sp.Derivative)
    if binds_a_variable or len(str(formula)) <= LONGEST_WHOLE_FORMULA:
        return [f"{key} = {written(formula)}"]
    short, parts = _with_named_parts(formula, part_names)
    return [f"{key} = {written(short)}", *(f"  where {written(name)} = {written(part)}" for name, part in parts)]


def _with_named_parts(
    formula: sp.Basic, part_names: Iterator[sp.Symbol]
) -> tuple[sp.Basic, list[tuple[sp.Symbol, sp.Basic]]]:
    """The formula with a name in place of each long part that it repeats, and what those names stand for."""
    repeated, (short,) = sp.cse(formula, symbols=sp.numbered_symbols(cls=sp.Dummy))
    shown_as: dict[sp.Basic, sp.Basic] = {}
    parts = []
    for placeholder, definition in repeated:
        part = definition.xreplace(shown_as)
        if len(str(part)) < SHORTEST_NAMED_PART:
            shown_as[placeholder] = part
        else:
            shown_as[placeholder] = next(part_names)
            parts.append((shown_as[placeholder], part))
    return short.xreplace(shown_as), parts
