"""The commands that work on a copula alone, and how any command ends."""

import io
import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx
from support import FROZEN, draw

import symcop as sc
from symcop.cli import main

FAMILY = str(FROZEN / "family-1.toml")


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(*words, status=0):
        try:
            code = main(words)
        except SystemExit as stop:
            code = stop.code
        shown = capsys.readouterr()
        assert code == status, shown.err
        return json.loads(shown.out, parse_constant=pytest.fail) if "--json" in words else shown

    return command


def test_compare_on_the_danish_data(run):
    shown = run("compare", "danish", "--resamples", "19", "--tests", "sn").out
    assert all(part in shown for part in ("604 rows", "theta=1.873649", "-382.455", "theta=0.810356", "seed"))
    result = run("compare", "danish", "--families", f"nelsen2,{FAMILY}", "--tests", "snb", "--resamples", "9", "--json")
    assert [entry["aic"] for entry in result["families"]] == [approx(-157.874, abs=1e-3), None]


def test_fit_save_and_sample(run, tmp_path, monkeypatch):
    rows = "=1+1,[red]\x1b[0m\n" + "".join(f"{a},{b}\n" for a, b in 100 + 10 * draw("clayton", 0.5, 200))
    (tmp_path / "d.csv").write_text(rows)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(rows.encode())))
    shown = run("fit", "-", FAMILY, "--save", "fit.json").out
    assert "[red]" in shown and "\x1b" not in shown
    header, *lines = run("sample", "fit.json", "-n", "50", "--seed", "1", "--data", "d.csv").out.splitlines()
    assert header.startswith("'=1+1,[red]") and np.all(np.abs(np.loadtxt(lines, delimiter=",") - 105) < 5)
    first = run("sample", "gumbel", "--tau", "0.5", "--dim", "3", "-n", "2", "--json")
    again = run(*f"sample gumbel --params theta=2 --dim 3 -n 2 --json --seed {first['seed']}".split())
    assert np.array(again["sample"]) == approx(np.array(first["sample"]), rel=1e-6)
    assert run("sample", "gumbel", "--tau", "0.5", "--dim", "3", "-n", "2", "--json")["sample"] != first["sample"]


def test_a_saved_fit_remembers_how_its_data_were_read(run, tmp_path):
    prices = 100 * np.exp(np.cumsum(0.02 * (draw("gumbel", 0.5, 200, 3) - 0.5), axis=0))
    np.savetxt("prices.csv", prices, delimiter=",", header="a,b,c", comments="")
    run("fit", "prices.csv", "survival-clayton", "--log-returns", "--columns", "c,a", "--save", "f.json")
    drawn = run("sample", "f.json", "--data", "prices.csv", "--json")
    assert drawn["columns"] == ["c", "a"]
    assert 0.009 < np.abs(drawn["sample"]).max() <= 0.01  # the returns are uniform within 0.01 of 0
    assert json.loads((tmp_path / "f.json").read_text())["family"] == "clayton-180"


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs a POSIX locale and pipes")
def test_a_closed_pipe_a_notebook_backend_and_an_ascii_locale(tmp_path):
    np.savetxt(
        tmp_path / "d.csv", draw("gumbel", 0.4, 60), delimiter=",", header="Größe,損失", comments="", encoding="utf-8"
    )
    hostile = {"MPLBACKEND": "module://matplotlib_inline.backend_inline", "LC_ALL": "C", "PYTHONUTF8": "0"}
    options = {"cwd": tmp_path, "env": os.environ | hostile | {"PYTHONCOERCECLOCALE": "0"}}
    command = [sys.executable, "-m", "symcop"]
    words = ["compare", "d.csv", "--families", "gumbel", "--resamples", "19", "--report", "r.html", "--save", "c.json"]
    with subprocess.Popen([*command, *words], stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options) as process:
        process.stdout.close()
        assert b"Traceback" not in process.stderr.read()
    assert "損失" in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert subprocess.check_output([*command, "sample", "c.json"], **options).decode().startswith("Größe,損失\n")


def test_other_commands(run):
    assert run("test", "danish", "gumbel", "--params", "theta=3", "--resamples", "19", "--json")["pvalue"] == 0.05
    assert len(run("families", "--json")["families"]) == len(sc.list_families())
    assert r"\theta" in run("derive", "gumbel", "--latex", "--order", "3").out
    assert run("derive", FAMILY, "--params", "theta=2", "--json")["tau"] == approx(0.5)
    module = run("generate", FAMILY, "-o", "kernels").out.strip()
    assert run("verify", module, "--dims", "3", "--json")["ok"]


def test_the_older_flags_for_a_family_and_for_missing_values(run, tmp_path):
    assert run("fit", "houston", "--family", "frank", "--json") == run("fit", "houston", "frank", "--json")
    (tmp_path / "gap.csv").write_text("a,b\n1.5,2.5\n,3.5\n2.5,1.5\n4.5,0.5\n")
    older = run("fit", "gap.csv", "frank", "--missing", "error", status=2).err
    assert "first in row 3" in older
    assert older == run("fit", "gap.csv", "frank", "--nan-policy", "raise", status=2).err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("compare absent.csv", "no file absent.csv"),
        ("compare danish --families gumble", "did you mean"),
        ("compare danish --resamples many", "invalid int"),
        ("compare danish --report nowhere/r.html", "cannot be written"),
        ("compare a.csv --report a.csv", "already an input"),
        ("compare eustock --tests lgc", "two columns"),
        ("compare danish --report r.pdf", ".html"),
        ("fit danish", "name one family"),
        ("sample clayton --params theta=-0.5 --dim 5", "[-0.25, inf)"),
        ("derive gaussian", "formulas"),
        ("study absent.toml", "does not exist"),
    ],
)
def test_errors_take_one_line(run, line, message):
    shown = run(*line.split(), status=2)
    assert not shown.out and shown.err.count("\n") == 1 and message in shown.err


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_progress_shows_on_a_terminal_and_ctrl_c_is_clean():
    reader, writer = os.openpty()
    command = [
        sys.executable,
        "-m",
        "symcop",
        "test",
        "danish",
        "gumbel",
        "--resamples",
        "1000000",
        "--workers",
        "1",
    ]
    with subprocess.Popen(
        command,
        stderr=writer,
        stdout=subprocess.PIPE,
        env={**os.environ, "TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        os.close(writer)
        shown = b""
        while b"Bootstrap" not in shown:
            shown += os.read(reader, 4096)
        process.send_signal(signal.SIGINT)
        while b"interrupted" not in shown:
            shown += os.read(reader, 4096)
        assert process.wait(30) == 130 and b"Traceback" not in shown
        assert process.stdout.read().splitlines() == [b"Columns: Contents and Profits."]
    os.close(reader)
