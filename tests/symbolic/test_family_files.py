"""A family file with a mistake in its quotes is refused with the cure."""

import pytest

import symcop as sc

GUMBEL = 'phi = "(-log(u))^θ"\n'


def read(text, folder):
    path = folder / "mine.toml"
    path.write_text(f"format = 3\n{text}", encoding="utf-8")
    return sc.family(path)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        (GUMBEL + '[params]\nθ = "[1, inf)"\n', "write 'θ' = "),
        (GUMBEL + 'params = {a = "[1, 2]", θ₁ = "[1, inf)"}\n', "write 'θ₁' = "),
        (GUMBEL + '[params]\n\\theta = "[1, inf)"', r"write '\\theta' = "),
        ('phi = "(-\\ln u)^2"\n', "between single quotes"),
        ('phi = "(-log(u))^{\\tau}"\n', "between single quotes"),
        (GUMBEL + '[params]\n"\\theta" = "[1, inf)"\n', "between single quotes"),
        (GUMBEL + '[params]\ntheta = "[1, \\infty)"\n', "between single quotes"),
        (GUMBEL + "[params]\ntheta = [1, inf)\n", "needs quotes"),
        ("psi = exp(-t)", "needs quotes"),
        ("psi = “exp(-t)”\n", "straight quotes"),
        ("format = 3\n", r"column \d+\)$"),
    ],
)
def test_a_mistake_in_quoting_is_explained(text, advice, tmp_path):
    with pytest.raises(ValueError, match=advice):
        read(text, tmp_path)


def test_the_advice_works(tmp_path):
    family = read("phi = '(-\\ln u)^\\theta'\n[params]\n'θ' = '[1, \\infty)'\n", tmp_path)
    assert family(2).tau() == pytest.approx(0.5)
