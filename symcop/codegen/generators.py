"""The kernel of an Archimedean generator, or of the link between two.

It has `phi` and `psi` where they have closed forms. For the derivatives of psi it has `terms` and `weights`, which hold
the recurrence of `symbolic.recurrence`, or `terms` alone if they are to come from power series.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from functools import partial

import numpy as np
import sympy as sp

from ..catalogue.declaration import Declaration, Link
from ..catalogue.errors import FormulaError
from ..runtime.arithmetics.logscale import LogScale, from_log
from ..runtime.generators.generator import Generator
from ..runtime.points import LogitValues
from ..symbolic.formulas import Formulas, read_formulas
from ..symbolic.kinks import Piece
from ..symbolic.links import read_link
from ..symbolic.lowering import elementary, needs_series
from ..symbolic.monomials import Algebra
from ..symbolic.parse import T, U
from ..symbolic.recurrence import Recurrence, TooManySteps, derive_recurrence, negative_slope
from .graph import Graph, Node
from .loading import kernel_from_source
from .pieces import Joiner, Results
from .probes import LOG_TIMES, LOGITS
from .rewrite import Rewriter
from .writer import Writer, unit_inputs

Nodes = list[Node]

MOST_OPERATIONS_TO_FACTOR = 40
"""SymPy may be slow to factor a larger slope of phi."""
OPERATIONS_WORTH_FACTORING = 2
"""The factored slope is kept if it takes no more than this many further operations."""

ORDINARY_LOG_TIME = -1.0
"""A probe at which phi is 0, infinite or undefined takes this for its log t."""

# A closed inverse is wrong if psi(phi(u)) is known well at one of these logits, and misses it by much more.
_ROUND_TRIP_LOGITS = np.array([[-4.0, -1, 1, 4]])
_ROUND_TRIP_KNOWN = 1e-6
_ROUND_TRIP_MISS = 1e-4


class _WrongInverse(Exception):
    """A closed inverse that was right at the trial points is wrong at some probe."""


def generator_source(declaration: Declaration, origin: str) -> str:
    """If a closed inverse that symcop found is wrong or cannot be evaluated, the kernel inverts numerically instead."""
    formulas = read_formulas(declaration)
    try:
        return _KernelWriter(formulas).source(origin)
    except (FormulaError, _WrongInverse):
        if not _has_found_inverse(formulas):
            raise
    return _KernelWriter(read_formulas(declaration, closed_inverse=False)).source(origin)


def link_source(link: Link, origin: str) -> str:
    return _KernelWriter(read_link(link)).link_source(origin)


def _has_found_inverse(formulas: Formulas) -> bool:
    """Whether psi and phi both have closed forms, of which the user gave only one."""
    were_both_given = formulas.declaration.psi and formulas.declaration.phi
    return bool(formulas.psi and formulas.phi and not were_both_given)


def _with_merged_exponentials(spellings: list[sp.Expr]) -> Iterator[sp.Expr]:
    """The spellings, and then each with exp(a) exp(b) as exp(a + b). Only in that sum can a cancellation be removed."""
    yield from spellings
    for spelling in spellings:
        if len(spelling.atoms(sp.exp)) > 1:
            product = sp.factor_terms(spelling) if spelling.is_Add else spelling
            yield sp.powsimp(product, combine="exp")


def _first_derivatives(rewriter: Rewriter, formula: sp.Expr, variable: sp.Symbol) -> tuple[Node, Node]:
    """-psi' and psi'', from psi in t or from phi in u."""

    def best(derivative: sp.Expr) -> Node:
        return rewriter.best_spelling([sp.powsimp(sp.factor_terms(derivative), combine="exp"), derivative])

    slope = formula.diff(variable)
    bend = slope.diff(variable)
    if variable == T:
        return best(-slope), best(bend)
    return best(-1 / slope), best(-bend / slope**3)


class _KernelWriter(Writer):
    def __init__(self, formulas: Formulas):
        super().__init__(formulas)
        self._formulas = formulas

    def source(self, origin: str) -> str:
        """The whole kernel. Expressions in t are judged at the t that phi gives for each probe's u."""
        formulas = self._formulas
        rewriter = self._in_u()
        log_times = LOG_TIMES
        if formulas.phi:
            phi = self._write_phi(rewriter)
            log_times = phi.probe.magnitude
        if formulas.psi:
            rewriter = self._in_t(log_times)

        if formulas.has_kinks:
            self._write_with_kinks(rewriter)
        else:
            if formulas.psi:
                self._write_psi(rewriter)
            self._write_derivatives(rewriter)

        # The rest is learnt by running a draft of the kernel at the probes.
        kernel = kernel_from_source(self._generator_text(origin, strict_from=np.inf))
        draft = Generator(kernel, tuple(self.probes.T[..., None]))
        if _has_found_inverse(formulas):
            _check_inverse(draft)
        return self._generator_text(origin, self._strict_from(draft))

    def link_source(self, origin: str) -> str:
        rewriter = self._in_t(LOG_TIMES)
        link = -self._formulas.psi[0]
        self.write("psi", ["t"], f"h(t) = {link}", rewriter.value(elementary(link)))
        self._write_derivatives(rewriter)
        note = "\n\nIt is the link of a nested copula: `psi` gives h, and the recurrence is that of -h."
        return self.text(origin, note, 'STRICT_FROM = float("-inf")\n')

    def _in_u(self) -> Rewriter:
        """A rewriter for expressions in u."""
        graph = Graph()
        point = LogitValues(from_log(self.at_probes(LOGITS)))
        return self.rewriter(graph, unit_inputs(graph, U, "point", point))

    def _in_t(self, log_times: np.ndarray) -> Rewriter:
        """A rewriter for expressions in t, which judges them at these logs of t."""
        graph = Graph()
        finite = np.where(np.isfinite(log_times), log_times, ORDINARY_LOG_TIME)
        t = graph.input("t", from_log(self.at_probes(finite)), varying=True)
        return self.rewriter(graph, {T: t})

    def _slope_of_phi(self, phi: sp.Expr) -> sp.Expr:
        """phi', up to its sign, as a product where that is possible."""
        if needs_series(phi):
            return sp.factor_terms(elementary(phi).diff(U))
        algebra = Algebra(U, self._formulas.trials)
        slope = algebra.sum_of(negative_slope(phi, algebra)).expression
        size = sp.count_ops(slope)
        if not slope.is_rational_function() or size > MOST_OPERATIONS_TO_FACTOR:
            return slope
        # The one error bound of a block of points is loose for a sum of mixed signs, and factors have fewer of those.
        factored = sp.factor(slope)
        return factored if sp.count_ops(factored) <= size + OPERATIONS_WORTH_FACTORING else slope

    def _write_phi(self, rewriter: Rewriter) -> Node:
        def log_slope_of(spelling: sp.Expr) -> Node:
            return rewriter.rough_log(self._slope_of_phi(spelling))

        spellings = self._formulas.phi
        phi = rewriter.best_spelling(map(elementary, spellings))
        log_slope = rewriter.best([partial(log_slope_of, spelling) for spelling in spellings], absolute=True)
        self.write("phi", ["point"], f"phi(u) = {spellings[0]}", phi)
        self.write("phi_and_log_slope", ["point"], "phi(u) and log |phi'(u)|", (phi, log_slope))
        return phi

    def _write_psi(self, rewriter: Rewriter) -> None:
        spellings = [elementary(formula) for formula in self._formulas.psi]
        self.write("psi", ["t"], f"psi(t) = {self._formulas.psi[0]}", rewriter.best_spelling(spellings))
        self.write("one_minus_psi", ["t"], "1 - psi(t)", rewriter.best_spelling(1 - each for each in spellings))

    def _write_with_kinks(self, rewriter: Rewriter) -> None:
        """Psi and its first two derivatives, each chosen from the smooth pieces by the switches."""

        def of_piece(rewriter: Rewriter, piece: Piece) -> Results:
            psi = elementary(piece.formula)
            slope, second = _first_derivatives(rewriter, psi, T)
            return {"psi": rewriter.value(psi), "rest": rewriter.value(1 - psi), "slope": slope, "second": second}

        def of_switch(rewriter: Rewriter, switch: sp.Expr) -> Node:
            return rewriter.value(elementary(switch))

        joiner = Joiner(of_piece, of_switch)
        results = joiner.joined(rewriter, self._formulas.pieces())
        self.write("psi", ["t"], f"psi(t) = {self._formulas.psi[0]}", results["psi"])
        self.write("one_minus_psi", ["t"], "1 - psi(t)", results["rest"])
        self._write_series_start(results["slope"], results["second"])
        self.write("switches", ["t"], "Each changes sign at a kink of psi.", joiner.switches)

    def _write_derivatives(self, rewriter: Rewriter) -> None:
        """The recurrence if there is one of a workable size, and else the start of the power series."""
        formulas = self._formulas
        if not formulas.by_series:
            with contextlib.suppress(TooManySteps):
                self._write_recurrence(rewriter, derive_recurrence(formulas))
                return
        if formulas.psi:
            slope, second = _first_derivatives(rewriter, elementary(formulas.psi[0]), T)
        else:
            slope, second = _first_derivatives(rewriter, elementary(formulas.phi[0]), U)
        self._write_series_start(slope, second)

    def _write_terms(self, summary: str, pieces: Nodes, steps: Nodes, second: Nodes) -> None:
        """`second` holds psi'', or nothing."""
        argument = "t" if self._formulas.psi else "point"
        self.write("terms", [argument], summary, (pieces, steps, second))

    def _write_series_start(self, slope: Node, second: Node) -> None:
        summary = "-psi', from whose power series the further derivatives come; no steps; and psi''."
        self._write_terms(summary, pieces=[slope], steps=[], second=[second])

    def _write_recurrence(self, rewriter: Rewriter, recurrence: Recurrence) -> None:
        """`terms` computes the pieces and steps at a point, and `weights` what depends on the parameters alone."""

        def best(spellings: list[sp.Expr]) -> Node:
            return rewriter.best_spelling(_with_merged_exponentials(spellings))

        def nodes(expressions: list[sp.Expr]) -> Nodes:
            return [best([expression]) for expression in expressions]

        second = [best(recurrence.second)] if recurrence.second else []
        summary = "The pieces P of -psi', the steps X, and psi'' where it needs a form of its own.\n\n"
        summary += "".join(f"P{i} = {piece}\n" for i, piece in enumerate(recurrence.pieces))
        summary += "".join(f"X{i} = {step}\n" for i, step in enumerate(recurrence.steps))
        self._write_terms(summary, nodes(recurrence.pieces), nodes(recurrence.steps), second)

        start = [nodes(row) for row in recurrence.start]
        growth = [nodes(row) for row in recurrence.growth]
        summary = "Rows for -P'/P, then rows for -X'/X: each is the sum of its weights times the steps."
        self.write("weights", [], summary, (start, growth))

    def _strict_from(self, generator: Generator) -> float:
        """The value of the first parameter from which the generator is strict, with phi(0) infinite, at every probe.

        It is -inf if the generator is always strict, and inf if no such value is known.
        """
        ends = np.broadcast_to(generator.log_end, generator.shape)[:, 0] < np.inf
        if not ends.any():
            return -np.inf
        if len(self._formulas.symbols) != 1:
            return np.inf
        values = self.probes[:, 0]
        last_that_ends = values[ends].max()
        return float(min(values[values > last_that_ends], default=np.inf))

    def _generator_text(self, origin: str, strict_from: float) -> str:
        note = ""
        if not (self._formulas.psi and self._formulas.phi):
            missing = "phi" if self._formulas.psi else "psi"
            note = f"\n\n{missing} has no closed form here and is found numerically."
        constant = f'STRICT_FROM = float("{strict_from}")  # phi(0) is infinite from this first parameter on\n'
        return self.text(origin, note, constant)


def _check_inverse(generator: Generator) -> None:
    point = LogitValues(from_log(_ROUND_TRIP_LOGITS + np.zeros(generator.shape)))
    odds = generator.psi_odds(generator.phi(LogScale, point))
    is_known = odds.error < _ROUND_TRIP_KNOWN
    misses = np.abs(odds.magnitude - _ROUND_TRIP_LOGITS) > _ROUND_TRIP_MISS
    if np.any(is_known & misses):
        raise _WrongInverse
