"""The kernel of a bivariate copula, from its cdf or its Pickands function."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import sympy as sp
from scipy.special import expit

from ..catalogue.declaration import Declaration
from ..catalogue.errors import FormulaError
from ..runtime.arithmetics.logscale import from_log
from ..runtime.bivariate.kinks import hidden_jump
from ..runtime.bivariate.surface import Surface
from ..runtime.points import LogitValues
from ..symbolic.bivariate import BivariateFormulas, X, Y, read_bivariate
from ..symbolic.kinks import Piece
from ..symbolic.lowering import elementary
from ..symbolic.parse import T, U, V
from ..symbolic.special import as_one_fraction
from ..symbolic.tidying import spellings, without_vanishing
from .graph import Graph, Node
from .loading import kernel_from_source
from .pieces import Joiner, Results
from .rewrite import Rewriter
from .writer import Writer, unit_inputs

_LOGITS = np.array([-25.0, -7, -0.8, 1.3, 7, 22])
"""The probes are a grid, so each axis has fewer logits than a generator's."""
_SHIFT_OF_V = 0.3
"""The logits of v are shifted by this, so that no probe lies on a kink along u = v."""

_SUMMARIES = {
    "cdf": "C(u, v)",
    "density": "The mixed derivative of C",
    "c1": "dC/du, and 1 - dC/du",
    "c2": "dC/dv, and 1 - dC/dv",
    "c11": "The second derivative of C in u",
    "c22": "The second derivative of C in v",
}
"""The functions of a kernel, with their docstrings."""


class _Axis(NamedTuple):
    """What an extreme-value copula exp(-L(x, y)) needs of one of its arguments. The notes are for x."""

    minus_log: Node
    """x = -log u."""
    slope: Node
    """dL/dx."""
    complement: Node
    """1 - dL/dx."""


def _from_cdf(rewriter: Rewriter, formula: sp.Expr) -> Results:
    """The results for a smooth cdf, by differentiating it directly."""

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


def _second_derivative(function: sp.Expr, slope: sp.Expr) -> sp.Expr:
    """SymPy tidies a second derivative that it takes in one step. That is better, unless `slope` has lost terms."""
    return function.diff(T, 2) if slope == function.diff(T) else slope.diff(T)


def _from_pickands(rewriter: Rewriter, exponent: sp.Expr, log_u: Node, log_v: Node) -> Results:
    """The results for C = exp(-L(x, y)), where L is the `exponent`, x = -log u and y = -log v.

    L is homogeneous, so its derivatives are functions of one ratio. Each is written both in y / x and in x / y, and
    the more accurate is kept. The kernel's t is y / x.
    """
    graph = rewriter.graph
    x, y = graph.neg(log_u), graph.neg(log_v)
    over_x = exponent.subs({X: 1, Y: T})  # L / x, with T for y / x
    over_y = exponent.subs({X: T, Y: 1})  # L / y, with T for x / y

    def best(in_y_over_x: sp.Expr, in_x_over_y: sp.Expr) -> Node:
        return rewriter.best_spelling(spellings(in_y_over_x, in_x_over_y.subs(T, 1 / T)))

    # Each ratio gives one slope directly. The other follows from L = x L_x + y L_y.
    y_slope = without_vanishing(over_x.diff(T), rewriter.trials)
    x_slope = without_vanishing(over_y.diff(T), rewriter.trials)
    other_x_slope = over_x - T * y_slope
    other_y_slope = over_y - T * x_slope
    l_x = best(other_x_slope, x_slope)
    l_y = best(y_slope, other_y_slope)
    first = _Axis(x, l_x, complement=best(1 - other_x_slope, 1 - x_slope))
    second = _Axis(y, l_y, complement=best(1 - y_slope, 1 - other_y_slope))

    # bend = -x L_xy = y L_yy = x^2 L_xx / y
    bend = best(T * _second_derivative(over_x, y_slope), T**2 * _second_derivative(over_y, x_slope))
    minus_l = graph.neg(graph.mul(x, best(over_x, over_y / T)))

    def scaled_cdf(*logs: Node) -> Node:
        """C times the exponentials of these logs, so scaled_cdf(x, y) is C / (u v)."""
        return graph.call("exp", graph.add(*logs, minus_l))

    def conditional(axis: _Axis, excess: Node) -> tuple[Node, Node]:
        """dC/du = exp(-excess) L_x, where the excess is L - x. And 1 - dC/du, as a sum of two positive terms."""
        share = graph.call("exp", graph.neg(excess))
        one_minus_share = graph.neg(graph.call("expm1", graph.neg(excess)))
        return graph.mul(share, axis.slope), graph.add(one_minus_share, graph.mul(share, axis.complement))

    def curvature(axis: _Axis, l_xx: Node) -> Node:
        """The second derivative of C in u, which is -C / u^2 (L_x (1 - L_x) + L_xx)."""
        bracket = graph.add(graph.mul(axis.slope, axis.complement), l_xx)
        return graph.neg(graph.mul(scaled_cdf(axis.minus_log, axis.minus_log), bracket))

    c1, rest_of_c1 = conditional(first, excess=graph.mul(x, best(over_x - 1, over_y / T - 1)))
    c2, rest_of_c2 = conditional(second, excess=graph.mul(y, best(over_x / T - 1, over_y - 1)))
    return {
        "cdf": scaled_cdf(),
        "density": graph.mul(scaled_cdf(x, y), graph.add(graph.mul(l_x, l_y), graph.div(bend, x))),
        "c1": c1,
        "rest of c1": rest_of_c1,
        "c2": c2,
        "rest of c2": rest_of_c2,
        "c11": curvature(first, graph.div(graph.mul(bend, rewriter.value(T)), x)),
        "c22": curvature(second, graph.div(bend, y)),
    }


def _results(writer: Writer, formulas: BivariateFormulas) -> tuple[Results, list[Node]]:
    """Everything that the kernel computes, and the switches of its kinks."""
    graph = Graph()
    u_logits, v_logits = np.meshgrid(_LOGITS, _LOGITS + _SHIFT_OF_V)
    inputs = unit_inputs(graph, U, "point_1", LogitValues(from_log(writer.at_probes(u_logits.ravel()))))
    inputs |= unit_inputs(graph, V, "point_2", LogitValues(from_log(writer.at_probes(v_logits.ravel()))))
    log_u, log_v = inputs[sp.log(U)], inputs[sp.log(V)]
    if formulas.is_extreme_value:
        inputs = {T: graph.div(log_v, log_u)}

    def of_piece(rewriter: Rewriter, piece: Piece) -> Results:
        if formulas.is_extreme_value:
            return _from_pickands(rewriter, formulas.of_piece(piece).exponent, log_u, log_v)
        return _from_cdf(rewriter, piece.formula)

    def of_switch(rewriter: Rewriter, switch: sp.Expr) -> Node:
        """The t of a Pickands function is y / (x + y), which is t / (1 + t) in the kernel's t."""
        return rewriter.value(as_one_fraction(elementary(switch).subs(T, T / (1 + T))))

    joiner = Joiner(of_piece, of_switch)
    results = joiner.joined(writer.rewriter(graph, inputs), formulas.pieces())
    return results, joiner.switches


def _refuse_hidden_kinks(declaration: Declaration, source: str) -> None:
    """A kink that no switch marks, as in asin(sin(x)), would carry mass that nothing counts."""
    for row in declaration.typical_rows():
        if logits := hidden_jump(Surface(kernel_from_source(source), row)):
            u, v = expit(logits)
            raise FormulaError(
                f"the formula has a kink near (u, v) = ({u:.4g}, {v:.4g}), and symcop cannot tell which part of "
                "the formula causes it; write that kink with min, max or abs"
            )


def bivariate_source(declaration: Declaration, origin: str) -> str:
    """The whole kernel. A copula with kinks also gets the function `switches`."""
    formulas = read_bivariate(declaration)
    writer = Writer(formulas)
    results, switches = _results(writer, formulas)
    for name, summary in _SUMMARIES.items():
        rest = results.get(f"rest of {name}")
        result = results[name] if rest is None else (results[name], rest)
        writer.write(name, ["point_1", "point_2"], summary, result)
    if switches:
        writer.write("switches", ["point_1", "point_2"], "Each changes sign along a kink of C.", switches)
    source = writer.text(origin, constants=f"EXCHANGEABLE = {formulas.is_exchangeable}\n")
    _refuse_hidden_kinks(declaration, source)
    return source
