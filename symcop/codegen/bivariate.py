"""The kernel of a bivariate copula, from its cdf or its Pickands function."""

from __future__ import annotations

import numpy as np
import sympy as sp
from scipy.special import expit

from ..catalogue.declaration import Declaration, FormulaError
from ..runtime.arithmetics.logscale import from_log
from ..runtime.bivariate.kinks import hidden_jump
from ..runtime.bivariate.surface import Surface
from ..runtime.points import LogitValues
from ..symbolic.bivariate import BivariateFormulas, X, Y, read_bivariate, spellings, without_vanishing
from ..symbolic.formulas import elementary
from ..symbolic.kinks import Piece
from ..symbolic.parse import T, U, V
from ..symbolic.special import as_one_fraction
from .graph import Graph, Node
from .loading import kernel_from_source
from .pieces import Joiner, Results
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


def _from_cdf(rewriter: Rewriter, formula: sp.Expr) -> Results:
    def best(expression: sp.Expr) -> Node:
        return rewriter.best_spelling(spellings(expression))

    cdf = elementary(formula)
    first, second = cdf.diff(U), cdf.diff(V)
    return {
        "cdf": rewriter.best([lambda: rewriter.value(cdf), lambda: best(cdf)]),
        "density": best(first.diff(V)),
        "c1": best(first),
        "rest of c1": best(1 - first),
        "c2": best(second),
        "rest of c2": best(1 - second),
        "c11": best(first.diff(U)),
        "c22": best(second.diff(V)),
    }


def _bend(function: sp.Expr, slope: sp.Expr) -> sp.Expr:
    """SymPy tidies a second derivative that it takes in one step, which serves unless the slope has lost terms."""
    return function.diff(T, 2) if slope == function.diff(T) else slope.diff(T)


def _from_pickands(rewriter: Rewriter, exponent: sp.Expr, logs: tuple[Node, Node]) -> Results:
    """With C = exp(-L(x, y)). L is homogeneous, so all its derivatives are functions of the one ratio t = y / x."""
    graph = rewriter.graph
    x, y = map(graph.neg, logs)
    by_y, by_x = exponent.subs({X: 1, Y: T}), exponent.subs({X: T, Y: 1})

    def best(in_t: sp.Expr, in_its_inverse: sp.Expr) -> Node:
        return rewriter.best_spelling(spellings(in_t, in_its_inverse.subs(T, 1 / T)))

    y_slope, x_slope = (without_vanishing(each.diff(T), rewriter.trials) for each in (by_y, by_x))
    along_x, along_y = (by_y - T * y_slope, x_slope), (y_slope, by_x - T * x_slope)
    slopes = [best(*pair) for pair in (along_x, along_y)]
    rests = [best(*(1 - each for each in pair)) for pair in (along_x, along_y)]
    bend = best(T * _bend(by_y, y_slope), T**2 * _bend(by_x, x_slope))  # -x L_xy = y L_yy = x^2 L_xx / y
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

    first = conditional(slopes[0], rests[0], graph.mul(x, best(by_y - 1, by_x / T - 1)))
    second = conditional(slopes[1], rests[1], graph.mul(y, best(by_y / T - 1, by_x - 1)))
    return {
        "cdf": cdf_over(),
        "density": graph.mul(cdf_over(x, y), graph.add(graph.mul(*slopes), graph.div(bend, x))),
        "c1": first[0],
        "rest of c1": first[1],
        "c2": second[0],
        "rest of c2": second[1],
        "c11": curvature(x, slopes[0], rests[0], graph.div(graph.mul(bend, rewriter.value(T)), x)),
        "c22": curvature(y, slopes[1], rests[1], graph.div(bend, y)),
    }


def _results(writer: Writer, formulas: BivariateFormulas) -> tuple[Results, list[Node]]:
    """With the switches of its kinks."""
    graph, rows = Graph(), np.zeros((len(writer.probes), 1))
    first, second = (LogitValues(from_log(x.ravel() + rows)) for x in np.meshgrid(_LOGITS, _LOGITS + 0.3))
    inputs = unit_inputs(graph, U, "point_1", first) | unit_inputs(graph, V, "point_2", second)
    logs = inputs[sp.log(U)], inputs[sp.log(V)]

    def of_piece(rewriter: Rewriter, piece: Piece) -> Results:
        if formulas.is_extreme_value:
            return _from_pickands(rewriter, formulas.of_piece(piece).exponent, logs)
        return _from_cdf(rewriter, piece.formula)

    def of_switch(rewriter: Rewriter, switch: sp.Expr) -> Node:
        return rewriter.value(as_one_fraction(elementary(switch).subs(T, T / (1 + T))))

    joiner = Joiner(of_piece, of_switch)
    rewriter = writer.rewriter(graph, {T: graph.div(*logs[::-1])} if formulas.is_extreme_value else inputs)
    return joiner.joined(rewriter, formulas.pieces()), joiner.switches


def _refuse_hidden_kinks(declaration: Declaration, source: str) -> None:
    """One that no switch marks, as in asin(sin(x)), would carry mass that nothing counts."""
    for row in declaration.typical_rows():
        if logits := hidden_jump(Surface(kernel_from_source(source), row)):
            u, v = expit(logits)
            raise FormulaError(
                f"the formula has a kink near (u, v) = ({u:.4g}, {v:.4g}), whose curve symcop cannot find in it; "
                "write that kink with min, max or abs"
            )


def bivariate_source(declaration: Declaration, origin: str) -> str:
    formulas = read_bivariate(declaration)
    writer = Writer(formulas)
    results, switches = _results(writer, formulas)
    for name, summary in _SUMMARIES.items():
        result = (results[name], results[f"rest of {name}"]) if f"rest of {name}" in results else results[name]
        writer.write(name, ["point_1", "point_2"], summary, result)
    if switches:
        writer.write("switches", ["point_1", "point_2"], "Each changes sign along a kink of C.", switches)
    source = writer.text(origin, constants=f"EXCHANGEABLE = {formulas.is_exchangeable}\n")
    _refuse_hidden_kinks(declaration, source)
    return source
