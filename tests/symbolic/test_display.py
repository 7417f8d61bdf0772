import math

import mpmath
import pytest
import sympy as sp
from pytest import approx

import symcop as sc


def at(expression, **values):
    return float(expression.subs({symbol: values[symbol.name] for symbol in expression.free_symbols}))


@pytest.mark.parametrize("j", range(6))
def test_derivatives_of_gumbels_xi_2(j):
    """xi_2(t) = (a - 1)/t - a t^(a - 1), with a = 1/theta."""
    t = 0.7
    a = 1 / 2.3
    rising = math.prod(m - a for m in range(j + 1))
    expected = (-1) ** j / t ** (j + 1) * (t**a * rising - (1 - a) * math.factorial(j))
    assert at(sc.family("gumbel").symbolic.xi(2, derivative=j), t=t, theta=2.3) == approx(expected, rel=1e-12)
    if j == 3:
        assert expected == approx(17.6437635995621, rel=1e-12)


def test_xi_recursion_and_the_kernel():
    view = sc.family("gumbel").symbolic
    copula = sc.family("gumbel")(2.3)
    for i in range(3, 9):
        value = at(view.xi(i), t=0.7, theta=2.3)
        assert value == approx(at(view.xi(2) * view.xi(i - 1) + view.xi(i - 1, 1), t=0.7, theta=2.3), rel=1e-12)
        from_kernel = copula.log_psi_derivative(0.7, i) - copula.log_psi_derivative(0.7, 1)
        assert math.log(abs(value)) == approx(from_kernel, rel=1e-10)


@pytest.mark.parametrize(
    ("name", "params"),
    [("clayton", {"theta": 2.3}), ("frank", {"theta": 3.0}), ("bb6", {"theta": 1.5, "delta": 1.4})],
)
def test_expressions_agree_with_the_kernel(name, params):
    family = sc.family(name)
    view = family.symbolic
    pair = family(**params)
    five = family(**params, dim=5)
    u = [0.3, 0.6, 0.8, 0.5, 0.4]
    values = {**params, "t": 0.7, "w": 0.2, **{f"u{j}": x for j, x in enumerate(u, 1)}}
    assert at(view.psi_derivative(4), **values) == approx(at(sp.diff(view.psi, view.t, 4), **values), rel=1e-10)
    assert at(view.kendall_cdf(5), **values) == approx(five.kendall_cdf(0.2), rel=1e-10)
    assert [at(each, **values) for each in view.rosenblatt(5)] == approx(five.rosenblatt(u), rel=1e-10)
    assert at(view.c1(), **values) == approx(pair.c1(u[:2]), rel=1e-10)
    assert at(view.c11(), **values) == approx(pair.c11(u[:2]), rel=1e-10)
    if name == "clayton":
        assert pair.c11(u[:2]) == approx(-1.12130332880255, rel=1e-12)


SCORED = {
    "gumbel": (lambda: sc.family("gumbel"), [2.3], 3),
    "bb1": (lambda: sc.family("bb1"), [0.7, 1.6], 2),
    "no phi": (lambda: sc.archimedean("two", psi="(exp(-t)+exp(-a*t))/2", params={"a": "(1, inf)"}), [3.0], 3),
    "no psi": (lambda: sc.archimedean("sum", phi="-log(u)+a*(1-u)", params={"a": "(0, 1)"}), [0.3], 2),
}


@pytest.mark.parametrize("make, theta, dim", SCORED.values(), ids=SCORED)
def test_the_written_score_is_the_computed_one(make, theta, dim):
    view = make().symbolic
    u = [0.3, 0.8, 0.55][:dim]
    values = dict(zip(view.params.values(), theta))
    psi, phi = view.psi.subs(values), view.phi.subs(values)
    solved = {
        "phi": lambda level: mpmath.findroot(lambda t: sp.lambdify(view.t, psi, "mpmath")(t) - level, 0.1),
        "psi": lambda t: mpmath.findroot(lambda level: sp.lambdify(view.u, phi, "mpmath")(level) - t, 0.2),
    }
    symbols = [*view.params.values(), *view.coordinates(dim)]
    written = [sp.lambdify(symbols, score, [solved, "mpmath"])(*theta, *u) for score in view.score(dim).values()]
    assert list(map(float, written)) == approx(make()(*theta, dim=dim).score(u), rel=1e-9)


def test_the_written_score_of_a_bivariate_formula():
    view = sc.family("galambos").symbolic
    written = view.score()["theta"].subs({view.u: 0.3, view.v: 0.8, view.params["theta"]: 1.7})
    assert float(written) == approx(sc.family("galambos")(1.7).score([0.3, 0.8])[0], rel=1e-9)
