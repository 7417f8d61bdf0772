import contextlib

import mpmath
import numpy as np
import pytest
import sympy as sp
from formula_fuzzer import is_read, random_text
from hypothesis import given, settings
from hypothesis import strategies as st

import symcop as sc
from symcop.symbolic.parse import T, parse

EXPRESSIONS = st.recursive(
    st.sampled_from(["t", "2", "0.5", "1e-3", "pi"]),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+*/"), inner)
        | st.builds(
            "{}(1 + {})".format, st.sampled_from(["log", "sqrt", "atan", "tanh", "coth", "acot", "acsch"]), inner
        )
        | st.builds("({})**{}".format, inner, st.sampled_from(["2", "-1", "0.5"]))
    ),
    max_leaves=6,
)
# Each maps a Bernstein function to another, so exp(-f) is a generator in every dimension.
BERNSTEIN = st.recursive(
    st.just("t"),
    lambda inner: st.builds(
        str.format,
        st.sampled_from(["log(1 + {})", "({})**(1/3)", "(sqrt(1 + {}) - 1)", "3*{}", "((1 + {})**0.7 - 1)"]),
        inner,
    ),
    max_leaves=3,
).filter(lambda text: len(text) < 45)


@given(EXPRESSIONS)
def test_parser_agrees_with_sympy(text):
    assert float(parse(text, {"t": T}).subs(T, 0.7)) == pytest.approx(float(sp.sympify(text).subs("t", 0.7)), rel=1e-9)


@given(st.text("tu()+-*/^.,0129e_ []'logxp", max_size=25))
def test_any_text_is_read_or_refused(text):
    with contextlib.suppress(sc.FormulaError):
        assert parse(text, {"t": T}).free_symbols <= {T}


@settings(max_examples=15)
@given(BERNSTEIN)
def test_rewritten_kernels_equal_the_formula(exponent):
    copula = sc.archimedean("drawn", psi=f"exp(-{exponent})")()
    formula = sp.exp(-sp.sympify(exponent, rational=True))
    with mpmath.workdps(80):
        for order in (0, 1, 3):
            exact = sp.lambdify("t", formula.diff("t", order) if order else formula, "mpmath")
            wanted = [float(mpmath.log(abs(exact(mpmath.mpf(t))))) for t in (1e-12, 0.3, 1e9)]
            np.testing.assert_allclose(
                copula.log_psi_derivative([1e-12, 0.3, 1e9], order), wanted, rtol=1e-10, atol=1e-10
            )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os').getcwd()", "contains"),
        ("t.real", "contains"),
        ("exp(-t", r"the closing '\)' was expected after 'exp\(-t', but the formula ends there"),
        ("eval(t)", "unknown function 'eval'"),
        ("exp(-alpha*t)", "unknown symbol 'alpha'"),
        ("exp(-t) + 0*9**9**9**9", "exponent"),
        ("exp(" * 100 + "t" + ")" * 100, "nested"),
        ("t + " * 1000 + "t", "2,?000"),
        ("1e99*t", "1e40"),
        ("exp(-t/2t)", "may mean"),
        ("e^-2t", "may mean"),
        ("foo(t)", "unknown function 'foo'"),
        ("s^{1/2} K_{1}(2 sqrt(s))", r"you may mean besselk\(nu, x\)"),
        ("exp(-beta*t)", "unknown symbol 'beta'"),
        (r"\int_0^1 e^{-t x} dx", "holds an integral"),
        ("Integral(exp(-t*x), (x, 0, 1))", "holds an integral"),
        (r"\sum_{k=1}^9 e^{-k t}/9", "holds a sum"),
        ("exp(-t)*gamma(gamma(1e9))", "above 1000"),
        ("besselk(1e9, t)", "above 1000"),
        ("besselk(t, 2)", "variable in the order"),
        ("betainc(2, t)", r"write betainc\(a, b, x\)"),
        ("-log(t)", "pass it as phi="),
        ("(1 - u)^2/u", "pass it as phi="),
    ],
)
def test_refusals(text, message):
    with pytest.raises(sc.FormulaError, match=message):
        sc.archimedean("bad", psi=text)


@pytest.mark.parametrize(
    ("name", "parameter"),
    [('a"""\nimport os', "theta"), ("fine", "x=print(1)"), ("fine", "exp"), ("../up", "theta")],
)
def test_names_cannot_carry_code(name, parameter):
    with pytest.raises(sc.FormulaError):
        sc.archimedean(name, psi="(1 + t)**-theta", params={parameter: "(0, inf)"})


@pytest.mark.parametrize(
    ("formula", "name", "known"),
    [
        ({"psi": "(1 + θt)^(−1/θ)"}, "θ", "clayton"),
        ({"psi": "[1 + lambda*s]^(-1/lambda)"}, "lambda", "clayton"),
        ({"psi": "ψ(x) = max(1 + λx, 0)^{-1/λ}"}, "λ", "clayton"),
        ({"psi": "(1 + 2t)^(-1/a)"}, "a", "clayton"),
        ({"phi": "(t^-theta - 1)/theta"}, "theta", "clayton"),
        ({"phi": r"\left(-\ln x\right)^{\theta}"}, "theta", "gumbel"),
        ({"phi": "φ(t) = −ln[1 − (1 − t)^α]"}, "alpha", "joe"),
        ({"psi": "max(1 - t^(1/θ), 0)"}, "theta", "nelsen2"),
    ],
)
def test_formulas_as_papers_print_them(formula, name, known, tmp_path):
    family = sc.archimedean("copied", **formula, params={name: "[1, inf)"})
    copula = family(**{name: 2.5})
    wanted = sc.family(known)(2.5).cdf([0.4, 0.7])
    assert copula.cdf([0.4, 0.7]) == pytest.approx(wanted, rel=1e-12) and copula.params[name] == 2.5
    assert sc.family(sc.generate(family, tmp_path))(2.5).cdf([0.4, 0.7]) == pytest.approx(wanted, rel=1e-12)


def test_a_psi_passed_as_phi_is_named():
    with pytest.raises(sc.FormulaError, match="pass it as psi="):
        sc.archimedean("swapped", phi="exp(-t)")


def test_damaged_text_is_read_or_refused():
    assert {is_read(random_text(seed)) for seed in range(300)} == {True, False}


@pytest.mark.parametrize("constant", ["expm1(asec(1 + 1e-30))", "acosh(1 + 1e-30)", "atanh(1 - 1e-30)"])
def test_a_constant_that_sympy_may_take_for_zero_is_always_refused(constant):
    with pytest.raises(sc.FormulaError, match="too near a special value"):
        parse(f"t*{constant}", {"t": T})


def test_harmless_constants_are_read():
    assert parse("t*log1p(1e-30) + acos(1) + acos(0.999)", {"t": T}).diff(T).is_positive
    assert parse("max(max(2, 0), 0)*t", {}, variables=[T], ends_at_zero=True) == 2 * T
