"""symcop families, derive, generate and verify."""

from argparse import Namespace
from dataclasses import asdict
from typing import Any

from ..copulas.abilities import FromFormula, has
from ..families.archimedean.family import ArchimedeanFamily
from ..families.bivariate.family import BivariateFamily
from ..families.names import family, list_families, parse_assignments
from ..storage import modules
from ..support.checks import NotApplicable
from ..support.text import aligned, as_typed, paragraphs
from ..support.writing import json_text
from .common import on_terminal
from .outputs import show


def families(arguments: Namespace) -> None:
    from ..gof.named import list_tests

    rows: list[dict[str, Any]] = []
    for found in map(family, list_families()):
        ranges = {name: str(found.declared_range(name)) for name in found.parameters}
        rows.append(
            {
                "name": found.name,
                "params": ranges,
                "phi": None,
                **(found.declaration.formulas if has(found, FromFormula) else {}),
            }
        )
    if arguments.json:
        show(json_text({"families": rows, "tests": list_tests()}))
        return
    table = [
        [
            row["name"],
            ", ".join(f"{name} in {span}" for name, span in row["params"].items()),
            row["phi"] or next((f"{key}: {row[key]}" for key in ("cdf", "pickands") if key in row), ""),
        ]
        for row in rows
    ]
    show(aligned([["family", "parameters at d=2", "phi(u)"], *table], 3) + "\n\n")
    rotations = "Add -90, -180 or -270 to a name for a rotation."
    searches = "vine, cvine, dvine and nested-gumbel find their structure in the data; 'vine(trees=2)' is truncated."
    show(paragraphs([rotations, searches, f"Tests: {', '.join(list_tests())}."]))


def _scores(by_parameter: dict[str, Any]) -> dict[str, Any]:
    return {f"score_{name}": score for name, score in by_parameter.items()}


def _expressions(view: Any, order: int, dim: int) -> dict[str, Any]:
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


def derive(arguments: Namespace) -> None:
    import sympy

    found = family(arguments.family)
    if not isinstance(found, ArchimedeanFamily | BivariateFamily):
        raise NotApplicable(f"derive shows unrotated formulas, and {found.name} is not one")
    if isinstance(found, BivariateFamily):
        view = found.symbolic
        expressions = {"C(u, v)": view.cdf(), "C_1": view.c1(), "C_11": view.c11(), "c(u, v)": view.pdf()}
        expressions |= _scores(view.score())
    else:
        expressions = _expressions(found.symbolic, arguments.order, arguments.dim)
    shown: dict[str, Any] = {
        name: (sympy.latex if arguments.latex else str)(value) for name, value in expressions.items()
    }
    if arguments.params is not None or found.held:
        copula = found(dim=arguments.dim, **parse_assignments(arguments.params or ""))
        lower, upper = copula.tail_dependence()
        shown |= {
            "tau": copula.tau(),
            "rho": copula.rho(),
            "lower_tail": lower,
            "upper_tail": upper,
            "validity": str(copula.validity()),
        }
    show(json_text(shown) if arguments.json else "".join(f"{name} = {value}\n" for name, value in shown.items()))


def generate(arguments: Namespace) -> None:
    path = modules.generate(arguments.family, arguments.output, arguments.language)
    show(json_text({"path": str(path)}) if arguments.json else as_typed(str(path)))


def verify(arguments: Namespace) -> int:
    from ..verification import sweep

    dims = [int(dim) if dim.isdecimal() else dim for dim in arguments.dims]
    params = None if arguments.params is None else [parse_assignments(arguments.params)]
    result = sweep.verify(arguments.family, dims, params, progress=on_terminal())
    summary = {**asdict(result), "checks": len(result.checks), "ok": result.ok, "worst": asdict(result.worst)}
    show(json_text(summary) if arguments.json else str(result))
    return 0 if result.ok else 1
