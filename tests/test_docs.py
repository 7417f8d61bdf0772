"""Every example runs: Python and C blocks, `symcop` lines in sh blocks, and the files that TOML blocks name."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, python

import symcop as sc
from symcop.cli import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SLOW = {"README", "choosing-a-model", "command-line", "events", "floods", "intervals", "losses", "series", "ties"}


def marked(page):
    return pytest.param(page, id=page.name, marks=pytest.mark.slow if page.stem in SLOW else ())


@pytest.mark.parametrize("page", [marked(page) for page in PAGES])
def test_examples_run_and_links_resolve(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    text, names = page.read_text(encoding="utf-8"), {}
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(compile(block, page.name, "exec"), names)
        elif language == "c" and shutil.which("cc"):
            Path("main.c").write_text(block)
            subprocess.run(re.search(r"^cc .*", text, re.MULTILINE)[0].split(), check=True)
            printed = subprocess.run(["./a.out"], check=True, capture_output=True).stdout.split()
            wanted = sc.family("gumbel")(2.0).logpdf([[0.3, 0.6], [0.9, 0.95]])
            assert list(map(float, printed)) == pytest.approx(wanted, abs=1e-10)
        elif language == "toml":
            Path(block.split()[1]).write_text(block)
        elif language == "sh":
            assert all(main(shlex.split(line)[1:]) == 0 for line in block.splitlines() if line.startswith("symcop "))
    links = re.findall(r"\]\((?!https:)([^)#]+)[^)]*\)", text)
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_catalogue_page_is_current():
    table = python(
        "import runpy, sys; runpy.run_path(sys.argv[1], run_name='__main__')", ROOT / "scripts/catalogue_table.py"
    )
    assert table in (ROOT / "docs/catalogue.md").read_text(encoding="utf-8")
