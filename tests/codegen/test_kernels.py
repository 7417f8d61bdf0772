import os
import runpy
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import ROOT, python

import symcop as sc
from symcop.codegen.built_ins import generated_files

DERIVE = """
import sys, symcop as sc
print(sc.archimedean("mine", psi="(1 + t)**-a", params={"a": "(0, inf)"})(1.0).cdf([.5, .5]), "sympy" in sys.modules)
"""
WITHOUT_SYMCOP = """
import importlib.util, sys
sys.modules["symcop"] = sys.modules["sympy"] = None
spec = importlib.util.spec_from_file_location("kernel", sys.argv[1])
module = importlib.util.module_from_spec(spec)
spec.loader.exec_module(module)
c = module.copula(theta=2.0, dim=3)
u = c.sample(4, rng=1)
assert abs(c.inverse_rosenblatt(c.rosenblatt(u)) - u).max() < 1e-9
assert abs(c.inverse_t_transform(c.t_transform(u)) - u).max() < 1e-9
print(c.logpdf(u).sum() + c.cdf(u).sum() + c.kendall_ppf(c.kendall_cdf(0.3)))
"""


def test_checked_in_kernels_are_fresh():
    assert {path.name: path.read_text() for path in (ROOT / "generated").glob("*.py")} == generated_files(), (
        "run scripts/regenerate"
    )


@pytest.mark.slow
def test_the_cache_is_used_and_harmless(tmp_path):
    def derive(folder=tmp_path):
        value, derived = python(DERIVE, env={**os.environ, "SYMCOP_CACHE": str(folder)}).split()
        assert float(value) == pytest.approx(1 / 3)
        return derived == "True"

    with ThreadPoolExecutor(2) as pool:
        assert any(list(pool.map(derive, [tmp_path] * 2)))
    assert not derive()
    (entry,) = tmp_path.iterdir()
    entry.write_text(entry.read_text().replace("1 +", "2 +"))
    assert derive()
    assert derive(entry / "not-a-folder")


def test_a_generated_module_stands_alone_and_loads_back(tmp_path):
    family = sc.archimedean("my-own", psi="(1 + t)**-theta * exp(-sqrt(t))", params={"theta": "(0, inf)"})
    path = sc.generate(family, tmp_path / "kernels")
    copula = family(2.0, dim=3)
    u = copula.sample(4, rng=1)
    expected = copula.logpdf(u).sum() + copula.cdf(u).sum() + 0.3
    assert float(python(WITHOUT_SYMCOP, path)) == pytest.approx(expected, abs=1e-9)
    code = (
        "import sys; sys.modules['sympy'] = None; import symcop as sc; print(sc.family(sys.argv[1])(2.0).cdf([.3, .6]))"
    )
    assert float(python(code, path)) == family(2.0).cdf([0.3, 0.6])


def test_a_generated_module_takes_each_way_to_write_a_name(tmp_path):
    family = sc.archimedean("greek", psi="(1 + t^(1/θ₁))^(-1/λ)", params={"λ": "(0, inf)", "θ₁": "[1, inf)"})
    copula = runpy.run_path(str(sc.generate(family, tmp_path)))["copula"]
    for member in (copula(λ=2, θ1=3), copula(lambda_=2, θ_1=3), copula(2, theta1=3, dim=3)):
        assert member.params == {"lambda": 2, "theta1": 3}
        assert member.params["λ"] == 2
    with pytest.raises(ValueError, match="given twice"):
        copula(λ=2, θ1=3, theta1=3)


def test_generate_keeps_other_files(tmp_path):
    (tmp_path / "gumbel.py").write_text("mine")
    with pytest.raises(FileExistsError):
        sc.generate("gumbel", tmp_path)


@pytest.mark.parametrize("name", ["clayton", "gumbel", "frank", "joe", "amh"])
@pytest.mark.parametrize("dim", [2, 10])
def test_plain_doubles_serve_the_classical_densities(name, dim, monkeypatch):
    copula = sc.family(name).from_tau(0.25, dim)
    u = copula.sample(30_000, rng=1)
    expected = [float(copula.precise(15).logpdf(point)) for point in u[:3]]
    monkeypatch.delattr("symcop.runtime.arithmetics.logscale.LogScale.as_log")  # ten times as slow
    found = copula.logpdf(u)
    assert found.mean() > 0
    assert found[:3] == pytest.approx(expected, rel=1e-10, abs=1e-10)
