"""Every example runs: Python blocks, `symcop` lines in sh blocks, and the files that TOML blocks name."""

import re
import shlex
import sys
from pathlib import Path

import pytest
from support import ROOT, python

from symcop.cli import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_resolve(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    text, names = page.read_text(encoding="utf-8"), {}
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(compile(block, page.name, "exec"), names)
        elif language == "toml":
            Path(block.split()[1]).write_text(block)
        elif language == "sh":
            assert all(main(shlex.split(line)[1:]) == 0 for line in block.splitlines() if line.startswith("symcop "))
    assert [link for link in re.findall(r"\]\(([^)#]+)[^)]*\)", text) if not (page.parent / link).exists()] == []


def test_the_catalogue_page_is_current():
    table = python(
        "import runpy, sys; runpy.run_path(sys.argv[1], run_name='__main__')", ROOT / "scripts/catalogue_table.py"
    )
    assert table in (ROOT / "docs/catalogue.md").read_text(encoding="utf-8")
