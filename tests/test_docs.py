"""Every example runs: Python and C blocks, `symcop` lines in sh blocks, and the files that TOML blocks name.

A `text` block shows what the example above it, under the same heading, prints. The two are compared.
Commands that cannot run here go in a `shell` block.
"""

import contextlib
import io
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from printed_output import lines_not_printed
from support import ROOT, python

import symcop as sc
from symcop.cli import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SLOW = {"README", "choosing-a-model", "command-line", "events", "floods", "intervals", "losses", "series", "ties"}
BLOCK_OR_HEADING = re.compile(r"^```(\w+)\n(.*?)^```|^#+ ", re.DOTALL | re.MULTILINE)


def marked(page):
    return pytest.param(page, id=page.name, marks=pytest.mark.slow if page.stem in SLOW else ())


def run_c(source, page_text):
    Path("main.c").write_text(source)
    command = re.search(r"^cc .*", page_text, re.MULTILINE)[0]
    subprocess.run(command.split(), check=True)
    printed = subprocess.run(["./a.out"], check=True, capture_output=True).stdout.split()
    wanted = sc.family("gumbel")(2.0).logpdf([[0.3, 0.6], [0.9, 0.95]])
    assert list(map(float, printed)) == pytest.approx(wanted, abs=1e-10)


def run_commands(block):
    for line in block.splitlines():
        if line.startswith("symcop "):
            assert main(shlex.split(line)[1:]) == 0, line


def run_example(language, block, page, names):
    """Returns all that the example prints."""
    printed = io.StringIO()
    try:
        with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
            if language == "python":
                exec(compile(block, page.name, "exec"), names)
            else:
                run_commands(block)
    finally:
        print(printed.getvalue())  # pytest shows it if the page fails
    return printed.getvalue()


@pytest.mark.parametrize("page", [marked(page) for page in PAGES])
def test_examples_run_and_print_what_is_shown(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    text = page.read_text(encoding="utf-8")
    names = {}
    printed = None
    not_printed = []
    for language, block in BLOCK_OR_HEADING.findall(text):
        if not language:
            printed = None
        elif language in ("python", "sh"):
            printed = run_example(language, block, page, names)
        elif language == "text" and printed is not None:
            not_printed += lines_not_printed(block, printed)
        elif language == "c" and shutil.which("cc"):
            run_c(block, text)
        elif language == "toml":
            Path(block.split()[1]).write_text(block)
    assert not not_printed, "\n".join(["the page shows lines that its examples do not print:", *not_printed])


@pytest.mark.parametrize(
    ("shown", "is_printed"),
    [
        ("gumbel theta=1.45 -395.04\n-----\n22 of 1,859", True),
        ("gumbel ... passed in 22", True),
        ("theta=1.46", False),
        ("395.044", False),
        ("22 of 1,860", False),
        ("frank theta=1.453333", False),
        ("passed in 22\ngumbel", False),
    ],
)
def test_shown_output_is_compared_by_words_and_digits(shown, is_printed):
    printed = "gumbel   theta=1.453333   -395.044   passed in\n22 of 1,859"
    assert (lines_not_printed(shown, printed) == []) == is_printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    links = re.findall(r"\]\((?!https:)([^)#]+)[^)]*\)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.slow
def test_the_catalogue_page_is_current():
    table = python(
        "import runpy, sys; runpy.run_path(sys.argv[1], run_name='__main__')", ROOT / "scripts/catalogue_table.py"
    )
    assert table in (ROOT / "docs/catalogue.md").read_text(encoding="utf-8")


def test_every_page_is_in_the_navigation_and_the_readme():
    navigation = (ROOT / "scripts/site/mkdocs.yml").read_text(encoding="utf-8")
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    pages = [page.name for page in (ROOT / "docs").glob("*.md")]
    assert [page for page in pages if f": {page}\n" not in navigation] == [], "add them to scripts/site/mkdocs.yml"
    assert [page for page in pages if f"(docs/{page}" not in readme] == [], "add them to the table in README.md"


def test_only_the_glossary_has_the_older_spellings():
    older = re.compile(r"\b(?:margins|missing)=|--(?:margins|missing)\b|\.margins?[(\[]")
    pages = [page for page in PAGES if page.stem != "glossary"]
    assert [(page.name, word) for page in pages for word in older.findall(page.read_text(encoding="utf-8"))] == []
