"""The core as it is built: by either compiler, under the sanitizers, in a wheel, and not at all."""

import os
import shutil
import subprocess
import sys
import zipfile

import pytest
from support import ROOT

pytestmark = pytest.mark.slow
SANITIZERS = "-fsanitize=address,undefined -fno-sanitize-recover=all"


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"needs {program}")


def run(*command, folder, **environment):
    done = subprocess.run(command, cwd=folder, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def installed_from_a_wheel(folder, **environment):
    """The folder into which a wheel of a fresh copy of the sources was unpacked."""
    source = folder / "source"
    for name in ("symcop", "generated"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("*.so", "__pycache__"))
    for name in ("pyproject.toml", "setup.py", "README.md", "MANIFEST.in"):
        shutil.copy(ROOT / name, source)
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--no-build-isolation", ".", folder=source, **environment)
    with zipfile.ZipFile(next(source.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


def symcop(site, *words):
    """With no compiler on the path. Python finds the package in its working folder first."""
    return run(sys.executable, "-m", "symcop", *words, folder=site, PATH="", SYMCOP_COMPILED="")


def pass_the_tests_of_the_core(site, *more, **environment):
    tests = [str(ROOT / "tests" / "core" / "test_core.py"), "-k", "not same_answers", *more]
    assert str(site) in run(sys.executable, "-c", "import symcop; print(symcop.__file__)", folder=site)
    run(sys.executable, "-m", "pytest", "-q", *tests, folder=site, SYMCOP_COMPILED="", CI="true", **environment)


@needs("clang")
def test_a_wheel_from_clang_runs_with_no_compiler(tmp_path):
    site = installed_from_a_wheel(tmp_path, CC="clang", CFLAGS="-Wall -Werror")
    assert "compiled core," in symcop(site, "--version")
    assert "gaussian+joe" in symcop(site, "select", "danish", "--resamples", "19")
    pass_the_tests_of_the_core(site)


@needs("gcc")
def test_the_sanitizers_find_nothing(tmp_path):
    runtime = run("gcc", "-print-file-name=libasan.so", folder=tmp_path).strip()
    if not os.path.isabs(runtime):
        pytest.skip("needs GCC's sanitizers")
    site = installed_from_a_wheel(tmp_path, CC="gcc", CFLAGS=SANITIZERS, LDFLAGS=SANITIZERS)
    assert b"__asan_init" in next(site.glob("symcop/core/_compiled*")).read_bytes()
    fits = str(ROOT / "tests" / "estimation" / "test_searches.py")
    pass_the_tests_of_the_core(site, fits, LD_PRELOAD=runtime, ASAN_OPTIONS="detect_leaks=0")


@pytest.mark.parametrize("compiler", ["no-such-compiler", " "])
def test_the_install_succeeds_without_a_compiler(compiler, tmp_path):
    site = installed_from_a_wheel(tmp_path, CC=compiler)
    assert "NumPy, since the compiled core was not built" in symcop(site, "--version")
    assert "theta = 1.873649" in symcop(site, "fit", "danish", "gumbel")
