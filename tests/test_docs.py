"""Every example in the manual runs, and the numbers that a page shows are those that its examples print.

An example is a `python` block, the `symcop` lines of an `sh` block, or a `c` block. A `toml` block is written to the
file that its first line names. Commands that cannot run here go in a `shell` block.

A `text` block shows what the example above it prints, and an example that prints numbers must have one. The paragraph
or table right after that block explains it, so it may quote only numbers from the example and from the block.
A comment in an example may quote no number, since nothing would check it.
"""

import contextlib
import importlib
import io
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from printed_output import lines_not_printed, numbers_in, numbers_not_shown
from support import ROOT, python

import symcop as sc
from symcop.cli import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SLOW = {
    "README",
    "choosing-a-model",
    "command-line",
    "dependence-in-time",
    "events",
    "floods",
    "intervals",
    "losses",
    "series",
    "ties",
}

BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
PICTURE = re.compile(r"^!\[.*", re.MULTILINE)
COMMENT = re.compile(r"(?:^| )# (.*)", re.MULTILINE)


@dataclass
class Example:
    """A block of a page, with the output that the page shows for it and the paragraph that explains that output."""

    language: str
    code: str
    shown: str = ""
    explanation: str = ""


def first_paragraph(markdown):
    """The text up to the first empty line, apart from pictures. It is empty if a heading or a block comes first."""
    paragraph = PICTURE.sub("", markdown).strip().split("\n\n")[0]
    if paragraph.startswith(("#", "```")):
        return ""
    return paragraph


def examples_of(page_text):
    examples = []
    for block in BLOCK.finditer(page_text):
        language, body = block.groups()
        if language != "text":
            examples.append(Example(language, body))
            continue
        assert examples and not examples[-1].shown, f"no example of its own prints this block:\n{body}"
        examples[-1].shown = body
        examples[-1].explanation = first_paragraph(page_text[block.end() :])
    return examples


def run_c(source, page_text):
    """Compiles the example with the page's own command, and returns what it prints."""
    Path("main.c").write_text(source)
    command = re.search(r"^cc .*", page_text, re.MULTILINE)[0]
    subprocess.run(command.split(), check=True)
    printed = subprocess.run(["./a.out"], check=True, capture_output=True, text=True).stdout
    wanted = sc.family("gumbel")(2.0).logpdf([[0.3, 0.6], [0.9, 0.95]])
    assert list(map(float, printed.split())) == pytest.approx(wanted, abs=1e-10)
    return printed


def run_commands(block):
    for line in block.splitlines():
        if line.startswith("symcop "):
            assert main(shlex.split(line)[1:]) == 0, line


def run_example(example, page, names):
    """Returns all that the example prints. `names` holds the variables of the page's earlier examples."""
    printed = io.StringIO()
    try:
        with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
            if example.language == "python":
                exec(compile(example.code, page.name, "exec"), names)
            elif example.language == "sh":
                run_commands(example.code)
            elif example.language == "c":
                print(run_c(example.code, page.read_text(encoding="utf-8")))
            elif example.language == "toml":
                file_name = example.code.split()[1]
                Path(file_name).write_text(example.code, encoding="utf-8")
    finally:
        print(printed.getvalue())  # pytest shows it if the page fails
    return printed.getvalue()


def faults_of(example, printed):
    """A sentence for each thing that the page says of the example and that its output does not bear out."""
    faults = [f"this line is shown, but not printed: {line}" for line in lines_not_printed(example.shown, printed)]
    if numbers_in(printed) and not numbers_in(example.shown):
        faults.append(f"this example prints numbers, but no text block shows any:\n{example.code}")
    for number in numbers_not_shown(example.explanation, f"{example.code} {example.shown}"):
        faults.append(f"{number} is neither in the example nor in its text block: {example.explanation}")
    if example.language in ("python", "sh"):
        comments = COMMENT.findall(example.code)
        faults += [f"print this number, so that it is checked: # {text}" for text in comments if numbers_in(text)]
    return faults


def marked(page):
    marks = [pytest.mark.slow] if page.stem in SLOW else []
    return pytest.param(page, id=page.name, marks=marks)


@pytest.mark.parametrize("page", [marked(page) for page in PAGES])
def test_examples_run_and_print_what_is_shown(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    names = {}
    faults = []
    for example in examples_of(page.read_text(encoding="utf-8")):
        if example.language == "c" and not shutil.which("cc"):
            continue
        printed = run_example(example, page, names)
        faults += faults_of(example, printed)
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(
    ("comment", "shown", "explanation", "fault"),
    [
        ("", "loss -0.0307", "For bb8, the 99% loss is 3.1%, or 0.031.", None),
        ("", "loss -0.0307", "## The next 2 steps", None),
        ("", "loss -0.0317", "", "not printed"),
        ("", None, "The loss is 3.1%.", "no text block"),
        ("", "loss ...", "", "no text block"),
        ("", "loss -0.0307", "![A plot](plot.png)\n\nThe loss is 3.2%.", "3.2 is neither"),
        ("  # about -0.03", "loss -0.0307", "", "print this number"),
    ],
)
def test_a_number_that_is_wrong_or_unchecked_is_a_fault(comment, shown, explanation, fault):
    page = f"```python\nprint(loss(0.99)){comment}\n```\n\n"
    if shown is not None:
        page += f"```text\n{shown}\n```\n\n"
    [example] = examples_of(page + explanation)
    faults = faults_of(example, printed="loss -0.03067")
    if fault is None:
        assert faults == []
    else:
        [found] = faults
        assert fault in found


def test_output_without_an_example_is_refused():
    with pytest.raises(AssertionError, match="no example of its own"):
        examples_of("```text\nloss -0.03\n```\n")


@pytest.mark.parametrize(
    ("shown", "is_printed"),
    [
        ("gumbel theta=1.45 -395.04\n-----\n22 of 1,859", True),
        ("gumbel ... passed in 22", True),
        ("theta=1.46", False),
        ("theta=1.453353", False),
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


def test_the_paths_and_shared_tools_that_the_engine_page_names_exist():
    page = (ROOT / "docs/engine.md").read_text(encoding="utf-8")
    paths = re.findall(r"`([\w.]+/[\w./-]*)`", BLOCK.sub("", page))
    sources = [path for path in paths if not path.startswith("build/")]
    assert [path for path in sources if not (ROOT / path).exists() and not (ROOT / "symcop" / path).exists()] == []

    tools = page.split("## Shared numerical tools")[1].split("\n## ")[0]
    rows = re.findall(r"^\|[^|]*\|([^|]*)\| `([\w/]+)\.py` \|$", tools, re.MULTILINE)
    assert rows
    for names, path in rows:
        module = importlib.import_module(f"symcop.{path.replace('/', '.')}")
        assert [name for name in re.findall(r"`(\w+)`", names) if not hasattr(module, name)] == [], path
