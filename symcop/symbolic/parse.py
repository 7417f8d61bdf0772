"""Formula text to SymPy, through a grammar of its own. The text is never run as code."""

import re
from collections.abc import Mapping, Sequence

import sympy as sp

from ..catalogue.declaration import MAX_FORMULA_LENGTH
from ..catalogue.errors import FormulaError
from ..runtime.parameter_names import ascii_name, declared_name
from .deadline import deadline
from .grammar import FUNCTION_WORDS, Reader
from .notation import plain_text, split_heading
from .operations import power
from .special import Kink, Max, SpecialCall
from .vocabulary import Vocabulary, refuse_unsupported, too_many_variables

T = sp.Symbol("t", positive=True)
"""The variable of psi, or of a Pickands function."""
U = sp.Symbol("u", positive=True)
"""The variable of phi, or the first variable of a cdf."""
V = sp.Dummy("v", positive=True)
"""The second variable of a cdf. It is a dummy, since a generator may have a parameter v."""

VARIABLES = (T, U, V)

MAX_SECONDS = 2.0
"""SymPy can spend minutes on the sign of a tower of constants."""

_CONSTANTS = {"pi": sp.pi, "e": sp.E, "E": sp.E}


def parse(
    text: str,
    symbols: Mapping[str, sp.Symbol],
    label: str = "the formula",
    variables: Sequence[sp.Symbol] = (),
    ends_at_zero: bool = False,
) -> sp.Expr:
    """The formula in `text`, such as ``parse("(1 + θx)^{-1/θ}", {"theta": theta}, "psi", [T])``.

    `symbols` are the names that it may use, and `label` is what messages call it. The text may call `variables` by
    their own names or by those of a heading such as "C(x, y) ="; a lone variable may be any one free letter.
    `ends_at_zero` says that the caller takes the formula to be 0 from its first zero on, so max(..., 0) is dropped.
    """
    try:
        return _parsed(text, symbols, variables, ends_at_zero)
    except FormulaError as error:
        raise FormulaError(f"{label} {error}") from None
    except (RecursionError, TimeoutError):
        raise FormulaError(f"{label} is nested too deeply, or takes too long to read; simplify it") from None
    except (ArithmeticError, TypeError, ValueError):  # SymPy simplifies as it builds, and so meets these
        raise FormulaError(f"{label} has a part that is undefined or not a real number; check its constants") from None


def _parsed(text: str, symbols: Mapping[str, sp.Symbol], variables: Sequence[sp.Symbol], ends_at_zero: bool) -> sp.Expr:
    if len(text) > MAX_FORMULA_LENGTH:
        raise FormulaError(f"has {len(text)} characters; the limit is {MAX_FORMULA_LENGTH}")
    arguments, body = split_heading(plain_text(text))
    parameters = {name: symbol for name, symbol in symbols.items() if symbol not in variables}
    fixed_names = _CONSTANTS | parameters
    refuse_unsupported(body, fixed_names)
    variable_names = _variable_names(variables, arguments, body, fixed_names)
    names = dict(zip(variable_names, variables)) | fixed_names
    vocabulary = Vocabulary(names, FUNCTION_WORDS, is_for_cdf=len(variables) == 2)

    with deadline(MAX_SECONDS):
        formula = Reader(vocabulary.tokens(body), names).formula()
        # A simultaneous replacement would skip the outer max of max(max(2, 0), 0), which becomes equal to the inner.
        formula = formula.replace(
            lambda node: isinstance(node, Kink) and not node.has(*variables), _through_abs, simultaneous=False
        )
        if ends_at_zero:
            formula = _without_positive_parts(formula, variables)
    _refuse_varying_shapes(formula, variables)
    return formula


def _variable_names(
    variables: Sequence[sp.Symbol], arguments: Sequence[str], body: str, taken: Mapping[str, sp.Expr]
) -> list[str]:
    """What the text calls the variables. `arguments` are those of its heading, if it has one."""
    if arguments and variables:
        named = [ascii_name(name) for name in arguments if declared_name(name, taken) not in taken]
        if len(variables) == 2 and len(named) > 2:
            raise too_many_variables(named[2])
        if len(set(named)) != len(named) or len(named) != len(variables):
            wanted = "one variable" if len(variables) == 1 else "two different variables"
            raise FormulaError(
                f"is written as a function of {', '.join(arguments)}, but it must have exactly {wanted}. "
                "A name counts as a variable unless it is declared in params"
            )
        return named
    if len(variables) == 1 and (letter := Vocabulary(taken, FUNCTION_WORDS).free_letter(body)):
        return [letter]
    if len(variables) == 2 and "u1" not in taken and re.search(r"u_?\{?1", body):
        return ["u1", "u2"]
    return [variable.name for variable in variables]


def _through_abs(kink: Kink) -> sp.Expr:
    """max(a, b) as (a + b + |a - b|) / 2, and min likewise. Between parameters, neither makes a kink in the copula."""
    first, second = kink.args
    return (first + second + kink.direction * sp.sqrt((first - second) ** 2)) / 2


def _refuse_varying_shapes(formula: sp.Expr, variables: Sequence[sp.Symbol]) -> None:
    for call in formula.atoms(SpecialCall):
        if any(shape.has(*variables) for shape in call.shapes):
            raise FormulaError(
                f"has a variable in the order or shape of {type(call).__name__}, where its derivatives have no closed "
                "form; only parameters may stand there"
            )


def _without_positive_parts(formula: sp.Expr, variables: Sequence[sp.Symbol]) -> sp.Expr:
    """The formula with x in place of each factor max(x, 0), since it ends where such a factor reaches 0 anyway.

    A max(x, 0) inside a sum stays, since there it makes a real kink.
    """
    if not formula.has(Max):
        return formula
    if isinstance(formula, Max) and 0 in formula.args:
        inner = _without_positive_parts(sp.Add(*formula.args), variables)
        at_zero = dict.fromkeys(variables, sp.S.Zero)
        if not inner.has(*variables) or inner.xreplace(at_zero).is_negative:
            raise FormulaError(f"has max({inner}, 0), but {inner} must depend on t and be positive at t = 0")
        return inner
    if formula.is_Mul:
        return sp.Mul(*(_without_positive_parts(factor, variables) for factor in formula.args))
    if formula.is_Pow:
        return power(_without_positive_parts(formula.base, variables), formula.exp)
    return formula
