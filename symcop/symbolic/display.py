"""A family's mathematics as SymPy expressions, from the same recurrence as its kernel."""

from __future__ import annotations

from collections import defaultdict
from functools import cache, cached_property
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.polys.fields import sfield

from ..catalogue.declaration import Declaration, FormulaError
from ..support.checks import whole_number
from .deadline import deadline
from .formulas import read_formulas
from .parse import T, U
from .recurrence import Recurrence, derive_recurrence
from .special import in_sympy

MAX_ORDER, MAX_TERMS, MAX_SECONDS = 50, 2000, 20.0
_SHIFT = sp.Dummy("shift")
"""The derivative of t in a parameter."""


class SymbolicFamily:
    """Expressions in `t`, `u`, `w`, u1, u2, ... and `params`. A psi or phi with no closed form stays a function symbol.

    They hold where psi is positive.
    """

    t, u, w = T, U, sp.Symbol("w", positive=True)

    def __init__(self, declaration: Declaration):
        formulas = read_formulas(declaration)
        self.params = {symbol.name: symbol for symbol in formulas.symbols}
        self.psi = in_sympy(formulas.psi[0]) if formulas.psi else sp.Function("psi")(T)
        self.phi = in_sympy(formulas.phi[0]) if formulas.phi else sp.Function("phi")(U)
        self._formulas = formulas

    @cached_property
    def _recurrence(self) -> Recurrence:
        return derive_recurrence(self._formulas)

    def coordinates(self, dim: int) -> tuple[sp.Symbol, ...]:
        return sp.symbols(f"u1:{whole_number(dim, 'dim', 2, MAX_ORDER) + 1}", positive=True)

    def _polynomial(self, start: list[sp.Expr], degree: int) -> sp.Expr:
        """(-d/dt)^degree of a piece, over that piece: each step of the recurrence raises one exponent."""
        steps = self._recurrence.steps
        field, flat = sfield([weight for row in (start, *self._recurrence.growth) for weight in row] + [T])
        first, *growth = (flat[i : i + len(steps)] for i in range(0, len(flat) - 1, len(steps)))
        terms = {(0,) * len(steps): field.one}
        for _ in range(degree):
            following: Any = defaultdict(lambda: field.zero)
            for powers, coefficient in terms.items():
                for s in range(len(steps)):
                    weight = first[s] + sum(power * row[s] for power, row in zip(powers, growth))
                    following[(*powers[:s], powers[s] + 1, *powers[s + 1 :])] += weight * coefficient
            terms = {powers: coefficient for powers, coefficient in following.items() if coefficient}
            if len(terms) > MAX_TERMS:
                raise TimeoutError
        return sp.Add(*(sp.factor(c.as_expr()) * sp.Mul(*map(sp.Pow, steps, powers)) for powers, c in terms.items()))

    def _by_differentiating(self, k: int) -> sp.Expr:
        """For a formula that has no finite recurrence."""
        formulas = self._formulas
        if formulas.psi:
            found = formulas.psi[0]
            for _ in range(k):
                found = sp.expand_mul(found.diff(T))
            return found
        found = U
        for _ in range(k):
            found = found.diff(U) / formulas.phi[0].diff(U)
        return found

    def _derivative(self, k: int) -> sp.Expr:
        """In t, or in u = psi(t) if psi has no closed form."""
        try:
            with deadline(MAX_SECONDS):
                if self._formulas.by_series:
                    return in_sympy(self._by_differentiating(k))
                parts = [
                    p * self._polynomial(row, k - 1) for p, row in zip(self._recurrence.pieces, self._recurrence.start)
                ]
        except TimeoutError:
            raise FormulaError(
                f"derivative {k} has more than {MAX_TERMS} terms or takes over {MAX_SECONDS:g} s to write out; "
                "ask for a lower order, or for numbers from log_psi_derivative"
            ) from None
        return (-1) ** k * in_sympy(sp.Add(*parts))

    def psi_derivative(self, k: int) -> sp.Expr:
        return self._derivative(k).subs(U, self.psi) if whole_number(k, "the order", 0, MAX_ORDER) else self.psi

    def xi(self, i: int, derivative: int = 0) -> sp.Expr:
        """xi_i = psi^(i) / psi' of Berg and Bakken, or a derivative of it."""
        ratio = self._derivative(whole_number(i, "i", 1, MAX_ORDER)) / self._derivative(1)
        for _ in range(whole_number(derivative, "derivative", 0, 12)):
            ratio = ratio.diff(T) + ratio.diff(U) * self._derivative(1)
        return sp.powsimp(ratio.subs(U, self.psi), combine="exp")

    def _sum(self, coordinates: tuple[sp.Symbol, ...]) -> sp.Expr:
        return sp.Add(*(self.phi.subs(U, u) for u in coordinates))

    def cdf(self, dim: int = 2) -> sp.Expr:
        return self.psi.subs(T, self._sum(self.coordinates(dim)))

    def _at_level(self, k: int, level: sp.Symbol) -> sp.Expr:
        """psi^(k) at t = phi(level). Low orders are much shorter through the derivatives of phi."""
        if k <= 3 and not isinstance(self.phi, AppliedUndef):
            slope = 1 / self.phi.diff(U)
            for _ in range(k - 1):
                slope = slope.diff(U) / self.phi.diff(U)
            return sp.factor_terms(slope).subs(U, level)
        return self._derivative(k).subs(U, level).subs(T, self.phi.subs(U, level))

    def kendall_cdf(self, dim: int = 2) -> sp.Expr:
        t = self.phi.subs(U, self.w)
        return self.w + sp.Add(
            *((-t) ** k * self._at_level(k, self.w) / sp.factorial(k) for k in range(1, len(self.coordinates(dim))))
        )

    def rosenblatt(self, dim: int = 2) -> list[sp.Expr]:
        """The distribution function of each coordinate given those before it."""
        u = self.coordinates(dim)
        conditionals = [u[0]]
        for j in range(1, dim):
            slope = self.psi_derivative(j)
            below = self._at_level(1, u[0]) if j == 1 else slope.subs(T, self._sum(u[:j]))
            conditionals.append(slope.subs(T, self._sum(u[: j + 1])) / below)
        return conditionals

    def c1(self) -> sp.Expr:
        return self.rosenblatt(2)[1]

    def c11(self) -> sp.Expr:
        u = self.coordinates(2)
        slope, curve = (self._at_level(k, u[0]) for k in (1, 2))
        joint_slope, joint_curve = (self.psi_derivative(k).subs(T, self._sum(u)) for k in (1, 2))
        return joint_curve / slope**2 - joint_slope * curve / slope**3

    def score(self, dim: int = 2) -> dict[str, sp.Expr]:
        """By parameter, the derivative of the log-density.

        With t the sum of the phi(u_j), the log-density is log |psi^(dim)(t)| plus the sum of the log |phi'(u_j)|.
        """
        return {name: self._score(symbol, self.coordinates(dim)) for name, symbol in self.params.items()}

    def _score(self, parameter: sp.Symbol, coordinates: tuple[sp.Symbol, ...]) -> sp.Expr:
        if isinstance(self.phi, AppliedUndef):  # psi(phi(u)) = u gives the change of phi, and phi' = 1 / psi'
            first = self.psi.diff(T)
            shift = -self.psi.diff(parameter) / first
            of_slope = -(first.diff(parameter) + first.diff(T) * shift) / first
            shift, of_slope = shift.subs(T, self.phi), of_slope.subs(T, self.phi)
        else:
            shift = self.phi.diff(parameter)
            of_slope = self.phi.diff(U, parameter) / self.phi.diff(U)
        total_shift = sp.Add(*(shift.subs(U, u) for u in coordinates))
        last = self._derivative(len(coordinates))
        if isinstance(self.psi, AppliedUndef):  # it is then written in u = psi(t)
            of_last = last.diff(parameter) + last.diff(U) * (_SHIFT - shift) / self.phi.diff(U)
        else:
            of_last = last.diff(parameter) + last.diff(T) * _SHIFT
        of_last = (of_last / last).subs(U, self.psi).subs(T, self._sum(coordinates)).subs(_SHIFT, total_shift)
        return of_last + sp.Add(*(sp.factor_terms(of_slope).subs(U, u) for u in coordinates))

    def tau(self) -> sp.Expr:
        return 3 - 4 * sp.Integral(self.kendall_cdf(2), (self.w, 0, 1))

    def rho(self) -> sp.Expr:
        return 12 * sp.Integral(self.cdf(2), *((u, 0, 1) for u in self.coordinates(2))) - 3

    def tail_dependence(self) -> tuple[sp.Expr, sp.Expr]:
        """The lower and upper coefficients, as unevaluated limits; a copula gives their values."""
        diagonal = self.psi.subs(T, 2 * self.phi)
        return sp.Limit(diagonal / U, U, 0, "+"), sp.Limit((1 - 2 * U + diagonal) / (1 - U), U, 1, "-")


@cache
def symbolic_view(declaration: Declaration) -> SymbolicFamily:
    return SymbolicFamily(declaration)
