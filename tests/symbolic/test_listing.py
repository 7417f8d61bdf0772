import pytest
import sympy as sp

import symcop as sc
from symcop.symbolic.listing import derivation_text


def test_a_formula_with_named_parts_is_still_the_score():
    family = sc.family("gumbel")
    text = derivation_text(family.declaration, {"score_theta": family.symbolic.score()["theta"]})
    score, *parts = (line.strip().removeprefix("where ") for line in text.splitlines() if line.startswith("    "))
    assert parts

    values = {"theta": 2.3, "u1": 0.3, "u2": 0.8}
    for line in [*parts, score]:
        name, formula = line.split(" = ")
        values[name] = float(sp.sympify(formula).subs(values))
    assert values["score_theta"] == pytest.approx(family(2.3).score([0.3, 0.8])[0], rel=1e-9)


def test_the_text_says_what_each_result_is():
    family = sc.archimedean("two", psi="(exp(-t)+exp(-a*t))/2", params={"a": "(1, inf)"})
    results = {"phi(u)": family.symbolic.phi, "K_3(w)": family.symbolic.kendall_cdf(3), "tau": 0.25}
    text = derivation_text(family.declaration, results, evaluated_at="a=3")
    assert "a in (1, inf)" in text
    assert "phi(u) has no closed form" in text
    assert "Kendall's distribution function for 3 variables" in text
    assert text.endswith("The values below are for a=3.\n\nKendall's tau:\n    tau = 0.25\n")
