"""The kernel of a bivariate copula, from its cdf or its Pickands function."""

from __future__ import annotations

import numpy as np
import sympy as sp

from ..catalogue.declaration import Declaration
from ..runtime.arithmetics.logscale import from_log
from ..runtime.points import LogitValues
from ..symbolic.bivariate import BivariateFormulas, X, Y, read_bivariate, spellings
from ..symbolic.formulas import elementary
from ..symbolic.parse import T, U, V
from .graph import Graph, Node
from .rewrite import Rewriter
from .writer import Writer, unit_inputs

_LOGITS = np.array([-25.0, -7, -0.8, 1.3, 7, 22])
_SUMMARIES = {
    "cdf": "C(u, v)",
    "density": "The mixed derivative of C",
    "c1": "dC/du, and 1 - dC/du",
    "c2": "dC/dv, and 1 - dC/dv",
    "c11": "The second derivative of C in u",
    "c22": "The second derivative of C in v",
}

Results = dict[str, Node | tuple[Node, Node]]


def _from_cdf(rewriter: Rewriter, formula: sp.Expr) -> Results:
    def best(expression: sp.Expr) -> Node:
        return rewriter.best_spelling(spellings(expression))

    cdf = elementary(formula)
    first, second = cdf.diff(U), cdf.diff(V)
    return {
        "cdf": rewriter.best([lambda: rewriter.value(cdf), lambda: best(cdf)]),
        "density": best(first.diff(V)),
        "c1": (best(first), best(1 - first)),
        "c2": (best(second), best(1 - second)),
        "c11": best(first.diff(U)),
        "c22": best(second.diff(V)),
    }


def _from_pickands(rewriter: Rewriter, exponent: sp.Expr, logs: tuple[Node, Node]) -> Results:
    """With C = exp(-L(x, y)). L is homogeneous, so all its derivatives are functions of the one ratio t = y / x."""
    graph = rewriter.graph
    x, y = map(graph.neg, logs)
    by_y, by_x = exponent.subs({X: 1, Y: T}), exponent.subs({X: T, Y: 1})

    def best(in_t: sp.Expr, in_its_inverse: sp.Expr) -> Node:
        return rewriter.best_spelling(spellings(in_t, in_its_inverse.subs(T, 1 / T)))

    along_x, along_y = (by_y - T * by_y.diff(T), by_x.diff(T)), (by_y.diff(T), by_x - T * by_x.diff(T))
    slopes = [best(*pair) for pair in (along_x, along_y)]
    rests = [best(*(1 - each for each in pair)) for pair in (along_x, along_y)]
    bend = best(T * by_y.diff(T, 2), T**2 * by_x.diff(T, 2))  # -x L_xy = y L_yy = x^2 L_xx / y
    size = graph.mul(x, best(by_y, by_x / T))

    def cdf_over(*factors: Node) -> Node:
        return graph.call("exp", graph.add(*factors, graph.neg(size)))

    def conditional(slope: Node, rest: Node, excess: Node) -> tuple[Node, Node]:
        share = graph.call("exp", graph.neg(excess))
        return graph.mul(share, slope), graph.add(
            graph.neg(graph.call("expm1", graph.neg(excess))), graph.mul(share, rest)
        )

    def curvature(own: Node, slope: Node, rest: Node, second: Node) -> Node:
        return graph.neg(graph.mul(cdf_over(own, own), graph.add(graph.mul(slope, rest), second)))

    return {
        "cdf": cdf_over(),
        "density": graph.mul(cdf_over(x, y), graph.add(graph.mul(*slopes), graph.div(bend, x))),
        "c1": conditional(slopes[0], rests[0], graph.mul(x, best(by_y - 1, by_x / T - 1))),
        "c2": conditional(slopes[1], rests[1], graph.mul(y, best(by_y / T - 1, by_x - 1))),
        "c11": curvature(x, slopes[0], rests[0], graph.div(graph.mul(bend, rewriter.value(T)), x)),
        "c22": curvature(y, slopes[1], rests[1], graph.div(bend, y)),
    }


def _results(writer: Writer, formulas: BivariateFormulas) -> Results:
    graph, rows = Graph(), np.zeros((len(writer.probes), 1))
    first, second = (LogitValues(from_log(x.ravel() + rows)) for x in np.meshgrid(_LOGITS, _LOGITS + 0.3))
    inputs = unit_inputs(graph, U, "point_1", first) | unit_inputs(graph, V, "point_2", second)
    if not formulas.is_extreme_value:
        return _from_cdf(writer.rewriter(graph, inputs), formulas.formula)
    logs = inputs[sp.log(U)], inputs[sp.log(V)]
    return _from_pickands(writer.rewriter(graph, {T: graph.div(*logs[::-1])}), formulas.exponent, logs)


def bivariate_source(declaration: Declaration, origin: str) -> str:
    formulas = read_bivariate(declaration)
    writer = Writer(formulas)
    for name, result in _results(writer, formulas).items():
        writer.write(name, ["point_1", "point_2"], _SUMMARIES[name], result)
    return writer.text(origin, constants=f"EXCHANGEABLE = {formulas.is_exchangeable}\n")
