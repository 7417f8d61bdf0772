import math

import pytest
import sympy as sp
from pytest import approx

import symcop as sc


def at(expression, **values):
    return float(expression.subs({symbol: values[symbol.name] for symbol in expression.free_symbols}))


@pytest.mark.parametrize("j", range(6))
def test_derivatives_of_gumbels_xi_2(j):
    x, a = 0.7, 1 / 2.3
    corrected = (-1) ** j / x ** (j + 1) * (x**a * math.prod(m - a for m in range(j + 1)) - (1 - a) * math.factorial(j))
    assert at(sc.family("gumbel").symbolic.xi(2, derivative=j), t=x, theta=2.3) == approx(corrected, rel=1e-12)
    assert j != 3 or corrected == approx(17.6437635995621)


def test_xi_recursion_and_the_kernel():
    view, copula = sc.family("gumbel").symbolic, sc.family("gumbel")(2.3)
    for i in range(3, 9):
        value = at(view.xi(i), t=0.7, theta=2.3)
        assert value == approx(at(view.xi(2) * view.xi(i - 1) + view.xi(i - 1, 1), t=0.7, theta=2.3), rel=1e-12)
        assert math.log(abs(value)) == approx(copula.log_psi_derivative(0.7, i) - copula.log_psi_derivative(0.7, 1))


@pytest.mark.parametrize(
    ("name", "params"),
    [("clayton", {"theta": 2.3}), ("frank", {"theta": 3.0}), ("bb6", {"theta": 1.5, "delta": 1.4})],
)
def test_expressions_agree_with_the_kernel(name, params):
    view, pair, five = sc.family(name).symbolic, sc.family(name)(**params), sc.family(name)(**params, dim=5)
    u = [0.3, 0.6, 0.8, 0.5, 0.4]
    values = {**params, "t": 0.7, "w": 0.2, **{f"u{j}": x for j, x in enumerate(u, 1)}}
    assert at(view.psi_derivative(4), **values) == approx(at(sp.diff(view.psi, view.t, 4), **values))
    assert at(view.kendall_cdf(5), **values) == approx(five.kendall_cdf(0.2))
    assert [at(each, **values) for each in view.rosenblatt(5)] == approx(five.rosenblatt(u))
    assert (at(view.c1(), **values), at(view.c11(), **values)) == approx((pair.c1(u[:2]), pair.c11(u[:2])))
    assert name != "clayton" or pair.c11(u[:2]) == approx(-1.12130332880255, rel=1e-12)
