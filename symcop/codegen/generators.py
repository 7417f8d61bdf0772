"""The kernel of a generator, or of the link between two."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator

import numpy as np
import sympy as sp

from ..catalogue.declaration import Declaration, FormulaError, Link
from ..runtime.arithmetics.logscale import LogScale, from_log
from ..runtime.generators.generator import Generator
from ..runtime.points import LogitValues
from ..symbolic.formulas import Formulas, elementary, read_formulas
from ..symbolic.kinks import Piece
from ..symbolic.links import read_link
from ..symbolic.lowering import needs_series
from ..symbolic.monomials import Algebra
from ..symbolic.parse import T, U
from ..symbolic.recurrence import Recurrence, TooManySteps, derive_recurrence, negative_slope
from .graph import Graph, Node
from .loading import kernel_from_source
from .pieces import Joiner, Results
from .probes import LOG_TIMES, LOGITS
from .rewrite import Rewriter
from .writer import Writer, unit_inputs


def generator_source(declaration: Declaration, origin: str) -> str:
    """A closed inverse is a convenience. The kernel does without one that cannot be evaluated, or is wrong."""
    formulas = read_formulas(declaration)
    try:
        return _KernelWriter(formulas).source(origin)
    except (FormulaError, _WrongInverse):
        if (declaration.psi and declaration.phi) or not (formulas.psi and formulas.phi):
            raise
    return _KernelWriter(read_formulas(declaration, closed_inverse=False)).source(origin)


class _WrongInverse(Exception):
    pass


def _with_merged_exponentials(spellings: list[sp.Expr]) -> Iterator[sp.Expr]:
    """exp(a) * exp(b) cancels where a + b does, and only as one sum can that be rewritten."""
    yield from spellings
    for spelling in spellings:
        if len(spelling.atoms(sp.exp)) > 1:
            yield sp.powsimp(sp.factor_terms(spelling) if spelling.is_Add else spelling, combine="exp")


def _first_derivatives(rewriter: Rewriter, formula: sp.Expr, variable: sp.Symbol) -> tuple[Node, Node]:
    """-psi' and psi'', from psi in t or from phi in u."""
    slope = formula.diff(variable)
    bend = slope.diff(variable)
    wanted = (-slope, bend) if variable == T else (-1 / slope, -bend / slope**3)
    first, second = (rewriter.best_spelling([sp.powsimp(sp.factor_terms(x), combine="exp"), x]) for x in wanted)
    return first, second


class _KernelWriter(Writer):
    def __init__(self, formulas: Formulas):
        super().__init__(formulas)
        self._formulas = formulas

    def _in_u(self) -> Rewriter:
        graph, point = Graph(), LogitValues(from_log(LOGITS + np.zeros((len(self.probes), 1))))
        return self.rewriter(graph, unit_inputs(graph, U, "point", point))

    def _in_t(self, log_times: np.ndarray) -> Rewriter:
        graph, t = (
            Graph(),
            from_log(np.where(np.isfinite(log_times), log_times, -1.0) + np.zeros((len(self.probes), 1))),
        )
        return self.rewriter(graph, {T: graph.input("t", t, varying=True)})

    def _write_phi(self, rewriter: Rewriter) -> Node:
        phi = rewriter.best_spelling(map(elementary, self._formulas.phi))

        def slope_of(formula: sp.Expr) -> sp.Expr:
            """A small rational one is factored: a block's bound is loose for any sum of mixed signs."""
            if needs_series(formula):
                return sp.factor_terms(elementary(formula).diff(U))
            algebra = Algebra(U, self._formulas.trials)
            found = algebra.sum_of(negative_slope(formula, algebra)).expression
            if not found.is_rational_function() or sp.count_ops(found) > 40:
                return found
            factored = sp.factor(found)
            return factored if sp.count_ops(factored) <= sp.count_ops(found) + 2 else found

        def log_slope(formula: sp.Expr) -> Callable[[], Node]:
            return lambda: rewriter.rough_log(slope_of(formula))

        slope = rewriter.best(map(log_slope, self._formulas.phi), absolute=True)
        self.write("phi", ["point"], f"phi(u) = {self._formulas.phi[0]}", phi)
        self.write("phi_and_log_slope", ["point"], "phi(u) and log |phi'(u)|", (phi, slope))
        return phi

    def _write_psi(self, rewriter: Rewriter) -> None:
        spellings = [elementary(formula) for formula in self._formulas.psi]
        self.write("psi", ["t"], f"psi(t) = {self._formulas.psi[0]}", rewriter.best_spelling(spellings))
        self.write("one_minus_psi", ["t"], "1 - psi(t)", rewriter.best_spelling(1 - each for each in spellings))

    def _write_series_start(self, slope: Node, second: Node) -> None:
        summary = "-psi', from whose power series the further derivatives come; no steps; and psi''."
        self.write("terms", ["t" if self._formulas.psi else "point"], summary, ((slope,), (), (second,)))

    def _write_pieces(self, rewriter: Rewriter) -> None:
        def of_piece(rewriter: Rewriter, piece: Piece) -> Results:
            psi = elementary(piece.formula)
            slope, second = _first_derivatives(rewriter, psi, T)
            return {"psi": rewriter.value(psi), "rest": rewriter.value(1 - psi), "slope": slope, "second": second}

        joiner = Joiner(of_piece, lambda rewriter, switch: rewriter.value(elementary(switch)))
        results = joiner.joined(rewriter, self._formulas.pieces())
        self.write("psi", ["t"], f"psi(t) = {self._formulas.psi[0]}", results["psi"])
        self.write("one_minus_psi", ["t"], "1 - psi(t)", results["rest"])
        self._write_series_start(results["slope"], results["second"])
        self.write("switches", ["t"], "Each changes sign at a kink of psi.", joiner.switches)

    def _write_derivatives(self, rewriter: Rewriter) -> None:
        formulas = self._formulas
        if not formulas.by_series:
            with contextlib.suppress(TooManySteps):
                self._write_recurrence(rewriter, derive_recurrence(formulas))
                return
        formula = elementary((formulas.psi or formulas.phi)[0])
        self._write_series_start(*_first_derivatives(rewriter, formula, T if formulas.psi else U))

    def _write_recurrence(self, rewriter: Rewriter, recurrence: Recurrence) -> None:
        def values(expressions: list[sp.Expr]) -> tuple[Node, ...]:
            return tuple(rewriter.best_spelling(_with_merged_exponentials([each])) for each in expressions)

        second = (rewriter.best_spelling(_with_merged_exponentials(recurrence.second)),) if recurrence.second else ()
        listing = [f"P{i} = {piece}" for i, piece in enumerate(recurrence.pieces)]
        listing += [f"X{i} = {step}" for i, step in enumerate(recurrence.steps)]
        summary = "The pieces P of -psi', the steps X, and psi'' where it needs a form of its own.\n\n"
        argument = "t" if recurrence.variable == T else "point"
        result = (values(recurrence.pieces), values(recurrence.steps), second)
        self.write("terms", [argument], summary + "\n".join(listing) + "\n", result)
        summary = "Rows for -P'/P, then rows for -X'/X: each is the sum of its weights times the steps."
        self.write(
            "weights",
            [],
            summary,
            [tuple(map(values, rows)) for rows in (recurrence.start, recurrence.growth)],
        )

    def _strict_from(self, generator: Generator) -> float:
        """The value of the first parameter from which phi(0) is infinite at every probe."""
        finite = np.broadcast_to(generator.log_end, generator.shape)[:, 0] < np.inf
        if not finite.any():
            return -np.inf
        if self.probes.shape[1] != 1:
            return np.inf
        return float(min(self.probes[self.probes[:, 0] > self.probes[finite, 0].max(), 0], default=np.inf))

    def _check_inverse(self, generator: Generator) -> None:
        declaration, logits = self._formulas.declaration, np.array([[-4.0, -1, 1, 4]])
        if generator.has_phi and generator.has_psi and not (declaration.psi and declaration.phi):
            back = generator.psi_odds(
                generator.phi(LogScale, LogitValues(from_log(logits + np.zeros(generator.shape))))
            )
            if np.any((back.error < 1e-6) & (np.abs(back.magnitude - logits) > 1e-4)):
                raise _WrongInverse

    def source(self, origin: str) -> str:
        formulas, rewriter, log_times = self._formulas, self._in_u(), LOG_TIMES
        if formulas.phi:
            log_times = self._write_phi(rewriter).probe.magnitude
        if formulas.has_kinks:
            self._write_pieces(self._in_t(log_times))
        else:
            if formulas.psi:
                self._write_psi(rewriter := self._in_t(log_times))
            self._write_derivatives(rewriter)
        draft = Generator(kernel_from_source(self._text(origin, np.inf)), tuple(self.probes.T[..., None]))
        self._check_inverse(draft)
        return self._text(origin, self._strict_from(draft))

    def link_source(self, origin: str) -> str:
        rewriter, link = self._in_t(LOG_TIMES), -self._formulas.psi[0]
        self.write("psi", ["t"], f"h(t) = {link}", rewriter.value(elementary(link)))
        self._write_derivatives(rewriter)
        note = "\n\nIt is the link of a nested copula: `psi` gives h, and the recurrence is that of -h."
        return self.text(origin, note, 'STRICT_FROM = float("-inf")\n')

    def _text(self, origin: str, strict_from: float) -> str:
        missing = [name for name in ("psi", "phi") if not getattr(self._formulas, name)]
        note = f"\n\n{missing[0]} has no closed form here and is found numerically." if missing else ""
        constant = f'STRICT_FROM = float("{strict_from}")  # phi(0) is infinite from this first parameter on\n'
        return self.text(origin, note, constant)


def link_source(link: Link, origin: str) -> str:
    return _KernelWriter(read_link(link)).link_source(origin)
