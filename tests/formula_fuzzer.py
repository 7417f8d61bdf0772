"""Random text for the parser: formulas from its grammar, deep nests, and both after random damage."""

import random

import sympy as sp

from symcop.catalogue.declaration import declare
from symcop.catalogue.errors import FormulaError
from symcop.symbolic.operations import FUNCTIONS
from symcop.symbolic.parse import T, parse

SYMBOLS = {"theta": sp.Symbol("theta", positive=True), "lambda": sp.Symbol("lambda", real=True), "a": sp.Symbol("a")}
LEAVES = [*"tttttθϑλaeπx0112½", "theta", "\\theta", "lambda", "0.5", "999", "1e-30", "1e39", "at", "θt", "2t", "-1"]
# In a form, # stands for a smaller formula and @ for the name of a function.
FORMS = [
    "# + #", "# − #", "#*#", "# · #", "#/#", "(#)/(#)", "# #", "(#)(#)", "[#]", "-#", "(#)^(#)", "(#)**#", "#^{#}",
    "(#)²", "(#)⁻¹", "e^{#}", "√(#)", "√#", "@(#)", "@(#)", "@(1 + #)", "@ #", "@^2(#)", "\\@\\left(#\\right)",
    "\\frac{#}{#}", "\\sqrt[#]{#}", "max(#, 0)", "(#)_+", "(#)_+^{#}", "pow(#, #)",
]  # fmt: skip
DEBRIS = [*"()[]{}^*/+-_,.=\\'\"|!<; \t\n\0⁻²₊₁√∞٣①ﷺ𝜃\ud800", "**", "ψ(t) =", "import os", "__", "9" * 50, "e9", "frac"]


def _filled(form, rng, part):
    """The form with a random function for @, and a new `part()` for each #."""
    first, *rest = form.replace("@", rng.choice(list(FUNCTIONS))).split("#")
    return first + "".join(part() + piece for piece in rest)


def _formula(rng, depth):
    if depth == 0 or rng.random() < 0.15:
        return rng.choice(LEAVES)
    return _filled(rng.choice(FORMS), rng, lambda: _formula(rng, depth - 1))


def _nest(rng):
    """A few forms around one another many times, where a cost that doubles with each level would show."""
    forms = []
    for form in rng.sample(FORMS, 3):
        with_one_hole = form.replace("#", "%", 1)
        forms.append(_filled(with_one_hole, rng, lambda: rng.choice(LEAVES)))
    text = rng.choice(LEAVES)
    for form in forms[: rng.randint(1, 3)] * rng.randint(2, 40):
        text = form.replace("%", text)
    return text


def _damaged(text, rng):
    """The text with a few characters deleted, replaced or doubled."""
    start = rng.randint(0, len(text))
    end = start + rng.randint(0, 4)
    patch = rng.choice(["", rng.choice(DEBRIS), rng.choice(LEAVES), text[start:end] * 2, chr(rng.randrange(0x2300))])
    return text[:start] + patch + text[end:]


def random_text(seed):
    rng = random.Random(seed)
    text = _nest(rng) if rng.random() < 0.03 else _formula(rng, rng.randint(1, 5))
    for _ in range(rng.choice([0, 0, 0, 1, 1, 4])):
        text = _damaged(text, rng)
    return text


def is_read(text):
    """Whether the text parses. Any error but a FormulaError escapes."""
    try:
        formula = parse(declare("fuzzed", psi=text).psi, SYMBOLS, "psi", [T], ends_at_zero=True)
    except FormulaError:
        return False
    assert isinstance(formula, sp.Expr) and formula.free_symbols <= {T, *SYMBOLS.values()}
    return True
