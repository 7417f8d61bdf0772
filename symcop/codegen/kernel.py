"""From a declaration to the source of its kernel."""

from __future__ import annotations

import json
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np
import sympy as sp

from ..catalogue.declaration import Declaration, FormulaError
from ..catalogue.names import identifier
from ..runtime.arithmetics.logscale import LogScale, from_log
from ..runtime.generators.generator import Generator
from ..runtime.points import LogitValues
from ..symbolic.deadline import deadline
from ..symbolic.formulas import Formulas, elementary, read_formulas
from ..symbolic.monomials import Algebra
from ..symbolic.parse import T, U
from ..symbolic.recurrence import Recurrence, derive_recurrence, negative_slope
from .graph import Graph, Node
from .loading import KERNEL_FORMAT, kernel_from_source
from .printer import FunctionBody
from .probes import LOG_TIMES, LOGITS, parameter_probes
from .rewrite import Rewriter

MAX_SECONDS = 20.0
_EXPLANATION = """\
Each function runs in the arithmetic `xp`, whose numbers carry an error bound: NumPy arrays on the
linear or the log scale, or mpmath numbers. `xp.log` is the log of the magnitude. A `point` has u,
v = 1 - u, log_u and log_v. `xp.log_ratio(x, a, x - a)` is log(x / a), and `xp.sharper` takes the
more accurate of two equal forms."""


def kernel_source(declaration: Declaration, origin: str = "symcop") -> str:
    try:
        with deadline(MAX_SECONDS), np.errstate(all="ignore"):
            return _best_source(declaration, origin)
    except (TimeoutError, RecursionError):
        raise FormulaError(
            f"deriving {declaration.name} takes more than the limit of {MAX_SECONDS:g} s, or nests too deeply; "
            "simplify the formula"
        ) from None


def _best_source(declaration: Declaration, origin: str) -> str:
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


class _KernelWriter:
    def __init__(self, formulas: Formulas):
        self._formulas, self._limits = formulas, formulas.limits()
        self._probes = parameter_probes(formulas.declaration, self._limits)
        self._poles = formulas.poles()
        self._functions: list[str] = []
        self._operations = 0

    def _rewriter(self, variable: dict[sp.Expr, tuple[str, LogScale]]) -> Rewriter:
        graph = Graph()
        inputs = {key: graph.input(label, probe, varying=True) for key, (label, probe) in variable.items()}
        for symbol, column in zip(self._formulas.symbols, self._probes.T):
            inputs[symbol] = graph.input(identifier(symbol.name), LogScale.number(column[:, None]), varying=False)
        return Rewriter(graph, inputs, self._formulas.trials, self._poles)

    def _in_u(self, logits: np.ndarray) -> Rewriter:
        point = LogitValues(from_log(logits + np.zeros((len(self._probes), 1))))
        names = {U: "u", 1 - U: "v", sp.log(U): "log_u", sp.log(1 - U): "log_v"}
        return self._rewriter({key: (f"point.{name}", getattr(point, name)) for key, name in names.items()})

    def _write(self, name: str, argument: list[str], summary: str, result: Any) -> None:
        parameters = self._formulas.declaration.identifiers
        body = FunctionBody(result, parameters)
        self._operations += body.operations
        lines = textwrap.indent("\n".join([f'"""{summary}"""', *body.lines]), "    ")
        self._functions.append(f"def {name}({', '.join(['xp', *argument, *parameters])}):\n{lines}\n")

    def _write_phi(self, rewriter: Rewriter) -> Node:
        phi = rewriter.best_spelling(map(elementary, self._formulas.phi))

        def log_slope(formula: sp.Expr) -> Any:
            algebra = Algebra(U, self._formulas.trials)
            return lambda: rewriter.rough_log(algebra.sum_of(negative_slope(formula, algebra)).expression)

        slope = rewriter.best(map(log_slope, self._formulas.phi), absolute=True)
        self._write("phi", ["point"], f"phi(u) = {self._formulas.phi[0]}", phi)
        self._write("phi_and_log_slope", ["point"], "phi(u) and log |phi'(u)|", (phi, slope))
        return phi

    def _write_psi(self, rewriter: Rewriter) -> None:
        spellings = [elementary(formula) for formula in self._formulas.psi]
        self._write("psi", ["t"], f"psi(t) = {self._formulas.psi[0]}", rewriter.best_spelling(spellings))
        self._write("one_minus_psi", ["t"], "1 - psi(t)", rewriter.best_spelling(1 - each for each in spellings))

    def _write_recurrence(self, rewriter: Rewriter, recurrence: Recurrence) -> None:
        def values(expressions: list[sp.Expr]) -> tuple[Node, ...]:
            return tuple(rewriter.best_spelling(_with_merged_exponentials([each])) for each in expressions)

        second = (rewriter.best_spelling(_with_merged_exponentials(recurrence.second)),) if recurrence.second else ()
        listing = [f"P{i} = {piece}" for i, piece in enumerate(recurrence.pieces)]
        listing += [f"X{i} = {step}" for i, step in enumerate(recurrence.steps)]
        summary = "The pieces P of -psi', the steps X, and psi'' where it needs a form of its own.\n\n"
        argument = "t" if recurrence.variable == T else "point"
        result = (values(recurrence.pieces), values(recurrence.steps), second)
        self._write("terms", [argument], summary + "\n".join(listing) + "\n", result)
        summary = "Rows for -P'/P, then rows for -X'/X: each is the sum of its weights times the steps."
        self._write(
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
        if self._probes.shape[1] != 1:
            return np.inf
        return float(min(self._probes[self._probes[:, 0] > self._probes[finite, 0].max(), 0], default=np.inf))

    def _check_inverse(self, generator: Generator) -> None:
        declaration, logits = self._formulas.declaration, np.array([[-4.0, -1, 1, 4]])
        if generator.has_phi and generator.has_psi and not (declaration.psi and declaration.phi):
            back = generator.psi_odds(
                generator.phi(LogScale, LogitValues(from_log(logits + np.zeros(generator.shape))))
            )
            if np.any((back.error < 1e-6) & (np.abs(back.magnitude - logits) > 1e-4)):
                raise _WrongInverse

    def source(self, origin: str) -> str:
        formulas, rewriter = self._formulas, self._in_u(LOGITS)
        log_times = LOG_TIMES + np.zeros((len(self._probes), 1))
        if formulas.phi:
            log_times = self._write_phi(rewriter).probe.magnitude
        if formulas.psi:
            rewriter = self._rewriter({T: ("t", from_log(np.where(np.isfinite(log_times), log_times, -1.0)))})
            self._write_psi(rewriter)
        self._write_recurrence(rewriter, derive_recurrence(formulas))
        body = "\n\n" + "\n\n".join(self._functions)
        draft = Generator(kernel_from_source(self._header(origin, np.inf) + body), tuple(self._probes.T[..., None]))
        self._check_inverse(draft)
        return self._header(origin, self._strict_from(draft)) + body

    def _header(self, origin: str, strict_from: float) -> str:
        declaration = self._formulas.declaration
        missing = [name for name in ("psi", "phi") if not getattr(self._formulas, name)]
        note = f"\n\n{missing[0]} has no closed form here and is found numerically." if missing else ""
        return (
            f'"""Kernel of the {declaration.name} family: {self._operations} operations.\n\n'
            f'Generated by {origin}. Do not edit.\n\n{_EXPLANATION}{note}\n"""\n\n'
            f"KERNEL_FORMAT = {KERNEL_FORMAT}\n"
            f"DECLARATION = {json.dumps(declaration.to_dict())}\n"
            f"PARAMETERS = {declaration.parameters!r}\n"
            f"LIMITS = {self._limits!r}  # where the formula is 0/0, and the side to come from\n"
            f'STRICT_FROM = float("{strict_from}")  # phi(0) is infinite from this first parameter on\n'
        )
