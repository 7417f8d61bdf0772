import os
import shutil
import subprocess

import numpy as np
import pytest
from support import python

import symcop as sc
from symcop.codegen.c.library import Shortcut
from symcop.runtime.checked.acceptance import STRICT
from symcop.runtime.points import Points

needs_compiler = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
TYPED = {
    "no phi": lambda: sc.archimedean("two", psi="(exp(-t)+exp(-theta*t))/2", params={"theta": "(1, inf)"}),
    "no psi": lambda: sc.archimedean("sum", phi="-log(u)+theta*(1-u)", params={"theta": "(0, 1)"}),
    "erfc": lambda: sc.archimedean("scaled", psi="exp(t)*erfc(sqrt(t))"),
}
CASES = [
    ("frank", [4.0], 5),
    ("frank", [0.0], 2),
    ("clayton", [-0.4], 2),
    ("joe-180", [3.0], 3),
    ("plackett", [6.0], 2),
]
CASES += [("no phi", [7.0], 4), ("no psi", [0.3], 2), ("erfc", [], 3), ("gumbel", [40.0], 150)]


def agree(family, theta, dim):
    plain = family(*theta, dim=dim)
    fast = family.compile()(*theta, dim=dim)
    rng = np.random.default_rng(0)
    anywhere = rng.random((20, dim))
    low = 10 ** -rng.uniform(0, 30, (5, dim))
    high = 1 - 10 ** -rng.uniform(0, 12, (5, dim))
    u = np.vstack([plain.sample(70, 1), anywhere, low, high])
    if dim >= 50:  # each point is slow there
        u = u[:5]
    absolute = 1e-10 if any(family.unrotated(dim)[1]) else 1e-300  # a rotation's transform is 1 less its base's
    np.testing.assert_allclose(fast.cdf(u), plain.cdf(u), rtol=1e-10, atol=1e-300)
    np.testing.assert_allclose(fast.rosenblatt(u), plain.rosenblatt(u), rtol=1e-10, atol=absolute)
    np.testing.assert_allclose(fast.logpdf(u), plain.logpdf(u), rtol=1e-10, atol=1e-10)
    z = rng.random((5, dim))
    np.testing.assert_allclose(fast.inverse_rosenblatt(z), plain.inverse_rosenblatt(z), rtol=0, atol=1e-9)
    if family.is_archimedean:
        np.testing.assert_allclose(fast.kendall_cdf(z[:, 0]), plain.kendall_cdf(z[:, 0]), rtol=1e-10)


@needs_compiler
@pytest.mark.parametrize("name, theta, dim", CASES)
@pytest.mark.slow
def test_compiled_values_are_those_of_numpy(name, theta, dim):
    family = TYPED[name]() if name in TYPED else sc.family(name)
    assert family.unrotated(dim)[0].compile().is_compiled
    agree(family, theta, dim)


@needs_compiler
@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in sc.list_families() if hasattr(sc.family(name), "kernel")])
def test_every_built_in_formula_compiles(name, tmp_path):
    family = sc.family(name)
    if name == "t-ev":
        with pytest.raises(ValueError, match="special function"):
            sc.generate(family, tmp_path, "c")
        return
    subprocess.run(
        ["cc", "-std=c99", "-Wall", "-Werror", "-c", sc.generate(family, tmp_path, "c")], cwd=tmp_path, check=True
    )
    space = family.space(2)
    agree(family, space.to_theta(np.full((1, len(space.axes)), 0.3))[0], 2)


PROGRAM = """
#include <stdio.h>
#include "NAME.h"
int main(void) {
    double theta[] = {2.5}, u[] = {0.3, 0.8, 0.0, 0.5}, out[2], k[1];
    unsigned char ok[2], k_ok[1];
    long doubtful = NAME_logpdf(theta, 2, 2, u, out, ok);
    NAME_kendall_cdf(theta, 2, 1, u, k, k_ok);
    printf("%.17g %.17g %ld %d %d %d", out[0], k[0], doubtful, ok[0], ok[1], k_ok[0]);
    return 0;
}
"""


@needs_compiler
@pytest.mark.parametrize("name", ["joe", "galambos"])
def test_a_c_program_calls_the_kernel(name, tmp_path):
    source = sc.generate(name, tmp_path, language="c")
    (tmp_path / "main.c").write_text(PROGRAM.replace("NAME", name))
    subprocess.run(["cc", "-std=c99", "-Wall", "-Werror", "main.c", source, "-lm"], cwd=tmp_path, check=True)
    printed = [float(word) for word in subprocess.check_output([tmp_path / "a.out"]).split()]
    copula = sc.family(name)(2.5)
    assert printed == pytest.approx([copula.logpdf([0.3, 0.8]), copula.kendall_cdf(0.3), 1, 1, 0, 1], rel=1e-9)


@needs_compiler
@pytest.mark.parametrize("name, theta, dim", CASES[:5:2])
def test_c_accepts_nearly_all_ordinary_points(name, theta, dim):
    family = sc.family(name)
    points = Points(family(*theta, dim=dim).sample(1000, rng=1).T[:, None])
    shortcut = Shortcut(family.kernel, np.array(theta), dim, STRICT.log.relative)
    for function in ("cdf", "logpdf", "rosenblatt"):
        found = shortcut(function, lambda doubtful: np.full((1, doubtful.shape[2]), np.nan), points)
        assert np.isfinite(found).mean() > 0.98, function


COMPILE = """
import warnings, symcop as sc
with warnings.catch_warnings(record=True) as caught:
    family = sc.family("joe").compile()
print(family.is_compiled, family(2.0).cdf([0.5, 0.5]), *(warning.message for warning in caught))
"""


@pytest.mark.parametrize(
    "compiler, reason",
    [
        ("no-such-compiler", "there is no C compiler no-such-compiler"),
        (r"C:\Tools\gcc.exe -O1", r"there is no C compiler C:\Tools\gcc.exe"),
        ('"gcc', "unclosed quote"),
        pytest.param("cc -Dkernel_evaluate=other", "does not export", marks=[needs_compiler, pytest.mark.slow]),
        pytest.param("cc -fvisibility=hidden", None, marks=[needs_compiler, pytest.mark.slow]),
        pytest.param(" ", None, marks=[needs_compiler, pytest.mark.slow]),
    ],
)
def test_compile_works_or_says_why(compiler, reason, tmp_path):
    shown = python(COMPILE, env=os.environ | {"CC": compiler, "SYMCOP_CACHE": str(tmp_path)})
    is_compiled, cdf, *_ = shown.split()
    binaries = list(tmp_path.glob("compiled-*"))
    assert float(cdf) == pytest.approx(1 - (0.5 - 0.0625) ** 0.5, rel=1e-10)
    if reason is None:
        assert is_compiled == "True" and len(binaries) == 1
    else:
        assert is_compiled == "False" and not binaries
        assert reason in shown
    assert reason is None or reason in shown
    assert len(list(tmp_path.glob("compiled-*"))) == (reason is None)


def test_nothing_calls_a_compiler_unasked(monkeypatch):
    monkeypatch.setattr(subprocess, "Popen", lambda *words, **options: pytest.fail(f"it ran {words}"))
    copula = sc.family("gumbel")(2.0)
    assert sc.gof_test(copula.sample(500, rng=1), "gumbel", n_resamples=999, rng=1).pvalue > 0.01
    z = np.random.default_rng(1).random((300_000, 2))
    u = copula.inverse_rosenblatt(z)
    assert np.isfinite(u).all()
    np.testing.assert_allclose(copula.rosenblatt(u[::1000]), z[::1000], rtol=0, atol=1e-9)


def test_a_file_of_the_user_is_not_overwritten(tmp_path):
    (tmp_path / "joe.h").write_text("mine")
    with pytest.raises(FileExistsError):
        sc.generate("joe", tmp_path, "c")
    assert [path.name for path in tmp_path.iterdir()] == ["joe.h"]
