"""The program of a formula with kinks: that of each smooth piece, and the choices between them."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import sympy as sp

from ..symbolic.kinks import Fork, Piece
from .graph import Node
from .rewrite import Rewriter

Results = Mapping[str, Node]
"""The quantities that a kernel computes, by name."""


class Joiner:
    """Joins the results of the pieces of a formula (see `symbolic.kinks`) into those of the whole.

    `of_piece` builds the results of one piece, and `of_switch` the node of a switch. `switches` gathers those nodes.
    """

    def __init__(
        self, of_piece: Callable[[Rewriter, Piece], Results], of_switch: Callable[[Rewriter, sp.Expr], Node]
    ) -> None:
        self._of_piece = of_piece
        self._of_switch = of_switch
        self.switches: list[Node] = []

    def joined(self, rewriter: Rewriter, tree: Piece | Fork | None) -> Results:
        if tree is None:
            return {}
        if isinstance(tree, Piece):
            return self._of_piece(rewriter.for_piece(tree.trials, rewriter.counted), tree)
        graph = rewriter.graph
        test = self._of_switch(rewriter, tree.switch)
        if test not in self.switches:
            self.switches.append(test)

        def on_side(sign: int, branch: Piece | Fork | None) -> Results:
            """Its forms are judged only at the probes that lie on this side."""
            counted = rewriter.counted & (test.probe.sign == sign)
            return self.joined(rewriter.for_piece(rewriter.trials, counted), branch)

        positive = on_side(1, tree.positive)
        otherwise = on_side(-1, tree.otherwise)
        return {
            name: graph.choose(test, positive.get(name, graph.undefined()), otherwise.get(name, graph.undefined()))
            for name in positive or otherwise
        }
