"""symcop families, derive, generate and verify."""

from argparse import Namespace
from dataclasses import asdict
from typing import Any

from ..copulas.abilities import FromFormula, has
from ..copulas.distribution import format_params
from ..copulas.family import Copula, Family
from ..families.archimedean.family import ArchimedeanFamily
from ..families.bivariate.family import BivariateFamily
from ..families.names import family, list_families, parse_assignments
from ..storage import modules
from ..support.checks import NotApplicable
from ..support.text import aligned, as_typed, paragraphs
from ..support.writing import json_text
from .common import on_terminal
from .outputs import show


def _described(found: Family) -> dict[str, Any]:
    """A family as `symcop families --json` prints it."""
    ranges = {name: str(found.declared_range(name)) for name in found.parameters}
    formulas = found.declaration.formulas if has(found, FromFormula) else {}
    return {"name": found.name, "params": ranges, "phi": None, **formulas}


def _formula_text(described: dict[str, Any]) -> str:
    if described["phi"]:
        return str(described["phi"])
    return next((f"{key}: {described[key]}" for key in ("cdf", "pickands") if key in described), "")


def families(arguments: Namespace) -> None:
    """List each built-in family with its parameters and formula, and the names of the tests."""
    from ..gof.named import list_tests

    all_described = [_described(family(name)) for name in list_families()]
    if arguments.json:
        show(json_text({"families": all_described, "tests": list_tests()}))
        return
    table = [["family", "parameters, for two columns", "generator phi(u), or other formula"]]
    for described in all_described:
        ranges = ", ".join(f"{name} in {span}" for name, span in described["params"].items())
        table.append([described["name"], ranges, _formula_text(described)])
    show(aligned(table, text_columns=3) + "\n\n")
    lines = [
        "Add -90, -180 or -270 to a name to rotate the copula by that many degrees.",
        "vine, cvine, dvine and nested-gumbel find their structure in the data. 'vine(trees=2)' keeps only two trees.",
        f"Tests: {', '.join(list_tests())}.",
    ]
    show(paragraphs(lines))


def _scores(by_parameter: dict[str, Any]) -> dict[str, Any]:
    return {f"score_{name}": score for name, score in by_parameter.items()}


def _bivariate_expressions(view: Any) -> dict[str, Any]:
    return {"C(u, v)": view.cdf(), "C_1": view.c1(), "C_11": view.c11(), "c(u, v)": view.pdf(), **_scores(view.score())}


def _archimedean_expressions(view: Any, order: int, dim: int) -> dict[str, Any]:
    """SymPy's expressions, under the keys that `symcop derive --json` prints."""
    lower, upper = view.tail_dependence()
    return {
        "psi(t)": view.psi,
        "phi(u)": view.phi,
        f"psi^({order})(t)": view.psi_derivative(order),
        **{f"xi_{i}(t)": view.xi(i) for i in range(2, order + 1)},
        f"K_{dim}(w)": view.kendall_cdf(dim),
        **{f"R_{j}": conditional for j, conditional in enumerate(view.rosenblatt(dim)[1:], 2)},
        "C_1": view.c1(),
        "C_11": view.c11(),
        **_scores(view.score(dim)),
        "tau": view.tau(),
        "rho": view.rho(),
        "lower_tail": lower,
        "upper_tail": upper,
    }


def _values_at(copula: Copula) -> dict[str, Any]:
    lower, upper = copula.tail_dependence()
    return {
        "tau": copula.tau(),
        "rho": copula.rho(),
        "lower_tail": lower,
        "upper_tail": upper,
        "validity": str(copula.validity()),
    }


def derive(arguments: Namespace) -> None:
    """Show a family's formulas. Where its parameters are given, numbers replace those for tau, rho and the tails."""
    import sympy

    from ..symbolic.listing import derivation_text

    found = family(arguments.family)
    if isinstance(found, BivariateFamily):
        expressions = _bivariate_expressions(found.symbolic)
    elif isinstance(found, ArchimedeanFamily):
        expressions = _archimedean_expressions(found.symbolic, arguments.order, arguments.dim)
    else:
        raise NotApplicable(
            f"derive shows families that are defined by formulas and not rotated, and {found.name} is not one"
        )
    values: dict[str, Any] = {}
    evaluated_at = ""
    if arguments.params is not None or found.held:
        copula = found(dim=arguments.dim, **parse_assignments(arguments.params or ""))
        values = _values_at(copula)
        evaluated_at = format_params(copula.params)

    if arguments.json:
        as_text = sympy.latex if arguments.latex else str
        show(json_text({name: as_text(expression) for name, expression in expressions.items()} | values))
    else:
        show(derivation_text(found.declaration, expressions | values, latex=arguments.latex, evaluated_at=evaluated_at))


def generate(arguments: Namespace) -> None:
    path = modules.generate(arguments.family, arguments.output, arguments.language)
    show(json_text({"path": str(path)}) if arguments.json else as_typed(str(path)))


def verify(arguments: Namespace) -> int:
    from ..verification import sweep

    dims = [int(dim) if dim.isdecimal() else dim for dim in arguments.dims]  # `sweep.verify` refuses the others
    params = None if arguments.params is None else [parse_assignments(arguments.params)]
    result = sweep.verify(arguments.family, dims, params, progress=on_terminal())
    summary = {**asdict(result), "checks": len(result.checks), "ok": result.ok, "worst": asdict(result.worst)}
    show(json_text(summary) if arguments.json else str(result))
    return 0 if result.ok else 1
