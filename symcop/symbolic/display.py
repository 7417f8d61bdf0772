"""A family's mathematics as SymPy expressions, from the same recurrence as its kernel."""

from __future__ import annotations

from collections import defaultdict
from functools import cache, cached_property

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.polys.fields import FracElement, sfield

from ..catalogue.declaration import Declaration
from ..catalogue.errors import FormulaError
from ..support.checks import whole_number
from .deadline import deadline
from .formulas import read_formulas
from .parse import T, U
from .recurrence import Recurrence, derive_recurrence
from .special import in_sympy

# The size of a written derivative grows quickly with its order. These limits turn a long wait into a message.
MAX_ORDER = 50
MAX_XI_DERIVATIVE = 12
MAX_TERMS = 2000
MAX_SECONDS = 20.0

HIGHEST_ORDER_THROUGH_PHI = 3
"""Up to this order, a derivative of psi at phi(u) is much shorter when it is written in the derivatives of phi."""

_T_CHANGE = sp.Dummy("change")
"""The derivative of t = phi(u1) + phi(u2) + ... in a parameter."""


class SymbolicFamily:
    """An Archimedean family's mathematics, as SymPy expressions in `t`, `u`, `w`, u1, u2, ... and `params`.

    They hold where psi is positive. A psi or phi with no closed form appears as an undefined function of that name.
    """

    t = T
    u = U
    w = sp.Symbol("w", positive=True)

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
        """The symbols u1, u2, ... of a point."""
        dim = whole_number(dim, "dim", 2, MAX_ORDER)
        return sp.symbols(f"u1:{dim + 1}", positive=True)

    def _by_recurrence(self, k: int) -> sp.Expr:
        """(-1)^k psi^(k), which is (-d/dt)^(k - 1) of the sum of the recurrence's pieces."""
        recurrence = self._recurrence
        pairs = zip(recurrence.pieces, recurrence.start)
        return sp.Add(*(piece * _polynomial_in_steps(recurrence, weights, k - 1) for piece, weights in pairs))

    def _by_differentiating(self, k: int) -> sp.Expr:
        """psi^(k), for a formula that has no finite recurrence."""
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
        """psi^(k), in t, or in u = psi(t) if psi has no closed form."""
        try:
            with deadline(MAX_SECONDS):
                if self._formulas.by_series:
                    return in_sympy(self._by_differentiating(k))
                unsigned = self._by_recurrence(k)
        except TimeoutError:
            raise FormulaError(
                f"derivative {k} of psi has more than {MAX_TERMS} terms or takes over {MAX_SECONDS:g} s to write out; "
                "ask for a lower order, or get its values from a copula's log_psi_derivative"
            ) from None
        return (-1) ** k * in_sympy(unsigned)

    def psi_derivative(self, k: int) -> sp.Expr:
        """The derivative of psi of order `k`."""
        if whole_number(k, "the order", 0, MAX_ORDER) == 0:
            return self.psi
        return self._derivative(k).subs(U, self.psi)

    def xi(self, i: int, derivative: int = 0) -> sp.Expr:
        """xi_i = psi^(i) / psi' of Berg and Bakken, or a derivative of it."""
        ratio = self._derivative(whole_number(i, "i", 1, MAX_ORDER)) / self._derivative(1)
        for _ in range(whole_number(derivative, "derivative", 0, MAX_XI_DERIVATIVE)):
            ratio = ratio.diff(T) + ratio.diff(U) * self._derivative(1)
        return sp.powsimp(ratio.subs(U, self.psi), combine="exp")

    def _sum_of_phi(self, coordinates: tuple[sp.Symbol, ...]) -> sp.Expr:
        return sp.Add(*(self.phi.subs(U, u) for u in coordinates))

    def cdf(self, dim: int = 2) -> sp.Expr:
        """C(u1, u2, ...) = psi(phi(u1) + phi(u2) + ...)."""
        return self.psi.subs(T, self._sum_of_phi(self.coordinates(dim)))

    def _at_level(self, k: int, level: sp.Symbol) -> sp.Expr:
        """psi^(k) at t = phi(level)."""
        if k <= HIGHEST_ORDER_THROUGH_PHI and not isinstance(self.phi, AppliedUndef):
            slope = 1 / self.phi.diff(U)
            for _ in range(k - 1):
                slope = slope.diff(U) / self.phi.diff(U)
            return sp.factor_terms(slope).subs(U, level)
        return self._derivative(k).subs(U, level).subs(T, self.phi.subs(U, level))

    def kendall_cdf(self, dim: int = 2) -> sp.Expr:
        """K(w) = P(C(U) <= w), which is the sum over k < dim of (-t)^k psi^(k)(t) / k! at t = phi(w)."""
        dim = whole_number(dim, "dim", 2, MAX_ORDER)
        t = self.phi.subs(U, self.w)
        terms = [(-t) ** k * self._at_level(k, self.w) / sp.factorial(k) for k in range(1, dim)]
        return self.w + sp.Add(*terms)

    def rosenblatt(self, dim: int = 2) -> list[sp.Expr]:
        """The distribution function of each coordinate given those before it."""
        u = self.coordinates(dim)
        conditionals = [u[0]]
        for j in range(1, dim):
            derivative = self.psi_derivative(j)
            above = derivative.subs(T, self._sum_of_phi(u[: j + 1]))
            below = self._at_level(1, u[0]) if j == 1 else derivative.subs(T, self._sum_of_phi(u[:j]))
            conditionals.append(above / below)
        return conditionals

    def c1(self) -> sp.Expr:
        """dC/du1 in two dimensions, the probability that U2 <= u2 given U1 = u1."""
        return self.rosenblatt(2)[1]

    def c11(self) -> sp.Expr:
        """The second derivative of C in u1, in two dimensions."""
        u = self.coordinates(2)
        slope = self._at_level(1, u[0])
        curve = self._at_level(2, u[0])
        joint_slope = self.psi_derivative(1).subs(T, self._sum_of_phi(u))
        joint_curve = self.psi_derivative(2).subs(T, self._sum_of_phi(u))
        return joint_curve / slope**2 - joint_slope * curve / slope**3

    def score(self, dim: int = 2) -> dict[str, sp.Expr]:
        """By parameter, the derivative of the log-density.

        With t the sum of the phi(u_j), the log-density is log |psi^(dim)(t)| plus the sum of the log |phi'(u_j)|.
        """
        return {name: self._score(symbol, self.coordinates(dim)) for name, symbol in self.params.items()}

    def _changes_of_phi(self, parameter: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
        """The derivatives of phi(u) and of log |phi'(u)| in a parameter."""
        if not isinstance(self.phi, AppliedUndef):
            return self.phi.diff(parameter), self.phi.diff(U, parameter) / self.phi.diff(U)
        # Differentiate psi(phi(u)) = u, and phi' = 1 / psi'.
        slope = self.psi.diff(T)
        phi_change = -self.psi.diff(parameter) / slope
        log_slope_change = -(slope.diff(parameter) + slope.diff(T) * phi_change) / slope
        return phi_change.subs(T, self.phi), log_slope_change.subs(T, self.phi)

    def _score(self, parameter: sp.Symbol, coordinates: tuple[sp.Symbol, ...]) -> sp.Expr:
        phi_change, log_slope_change = self._changes_of_phi(parameter)
        t_change = sp.Add(*(phi_change.subs(U, u) for u in coordinates))

        top = self._derivative(len(coordinates))
        if isinstance(self.psi, AppliedUndef):  # `top` is then written in u = psi(t)
            top_change = top.diff(parameter) + top.diff(U) * (_T_CHANGE - phi_change) / self.phi.diff(U)
        else:
            top_change = top.diff(parameter) + top.diff(T) * _T_CHANGE
        log_top_change = (top_change / top).subs(U, self.psi)
        log_top_change = log_top_change.subs(T, self._sum_of_phi(coordinates)).subs(_T_CHANGE, t_change)

        log_slope_change = sp.factor_terms(log_slope_change)
        return log_top_change + sp.Add(*(log_slope_change.subs(U, u) for u in coordinates))

    def tau(self) -> sp.Expr:
        """Kendall's tau, as an unevaluated integral."""
        return 3 - 4 * sp.Integral(self.kendall_cdf(2), (self.w, 0, 1))

    def rho(self) -> sp.Expr:
        """Spearman's rho, as an unevaluated integral."""
        u1, u2 = self.coordinates(2)
        return 12 * sp.Integral(self.cdf(2), (u1, 0, 1), (u2, 0, 1)) - 3

    def tail_dependence(self) -> tuple[sp.Expr, sp.Expr]:
        """The lower and upper coefficients, as unevaluated limits; a copula gives their values."""
        diagonal = self.psi.subs(T, 2 * self.phi)
        lower = sp.Limit(diagonal / U, U, 0, "+")
        upper = sp.Limit((1 - 2 * U + diagonal) / (1 - U), U, 1, "-")
        return lower, upper


def _polynomial_in_steps(recurrence: Recurrence, piece_weights: list[sp.Expr], degree: int) -> sp.Expr:
    """(-d/dt)^degree of a piece P, divided by P. It is a polynomial in the steps X.

    -d/dt multiplies the term P X1^n1 X2^n2 ... by a weighted sum of the steps. The weights are those of P, plus n1
    times those of X1, and so on.
    """
    steps = recurrence.steps
    count = len(steps)
    # In a field of fractions the arithmetic is far quicker than on expressions. T only keeps it from having no symbol.
    rows = [piece_weights, *recurrence.growth]
    field, weights = sfield([weight for row in rows for weight in row] + [T])
    of_piece, *of_steps = (weights[row * count : (row + 1) * count] for row in range(len(rows)))

    terms = {(0,) * count: field.one}  # the coefficients, by the exponents of the steps
    for _ in range(degree):
        following: dict[tuple[int, ...], FracElement] = defaultdict(lambda: field.zero)
        for exponents, coefficient in terms.items():
            for step in range(count):
                weight = of_piece[step] + sum(exponent * row[step] for exponent, row in zip(exponents, of_steps))
                raised = (*exponents[:step], exponents[step] + 1, *exponents[step + 1 :])
                following[raised] += weight * coefficient
        terms = {exponents: coefficient for exponents, coefficient in following.items() if coefficient}
        if len(terms) > MAX_TERMS:
            raise TimeoutError  # one message covers both limits

    written = []
    for exponents, coefficient in terms.items():
        written.append(sp.factor(coefficient.as_expr()) * sp.Mul(*map(sp.Pow, steps, exponents)))
    return sp.Add(*written)


@cache
def symbolic_view(declaration: Declaration) -> SymbolicFamily:
    return SymbolicFamily(declaration)
