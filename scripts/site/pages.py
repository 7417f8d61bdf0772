"""MkDocs hooks, which add the pages that are not in docs/: the README, and a reference page for each public name."""

import inspect
import logging
import re
from pathlib import Path

from mkdocs.structure.files import File

import symcop as sc

ROOT = Path(__file__).parents[2]
COPIED = {"index.md": "README.md", "sources.md": "symcop/datasets/SOURCES.md"}

# Members that serve the printing, the saving and the fitting, or are older spellings. They work, but are not taught.
UNTAUGHT = {
    "Comparison": ["footing", "heading", "rows", "shown"],
    "Copula": ["margin", "of_estimate"],
    "DesignEvent": ["facts", "of"],
    "FitResult": ["outline"],
    "JointFit": ["margins", "sample"],
    "JointModel": ["margins", "record", "sum_weights"],
    "Margin": ["at_logits", "highest_step", "logits", "logits_before"],
    "MarginFit": ["asked", "from_dict", "notes_on"],
    "SeriesFit": ["estimated", "sample"],
}

TYPES_OF_ARGUMENTS = """
## Types of arguments

| In a signature | You may pass |
|---|---|
| `Data` | An array, a `Table`, or a pandas or Polars frame, with one observation a row |
| `FamilyLike` | A name such as `"gumbel"`, the path of a family file, or a `Family` |
| `Null` | What is tested or fitted: any of those, or a `Copula` with known parameters |
| `TestLike` | The name of a test, a pipeline, or a function of your own |
| `Key`, `Pair` | A column's name or position, and two of them |
| `Labelled` | Values in the order of the columns, or by name in a dictionary, series or frame |
| `ByColumn` | A dictionary whose keys are the names or positions of columns |
| `Seed` | A whole number, a seed sequence or generator of NumPy, or None for a fresh seed |
"""

LINK_TO_SOURCE = re.compile(r"\[([^]]+)\]\((?:\.\./)?((?:symcop|scripts)/[^)#]+)[^)]*\)")
LOADED_FROM_A_HOST = re.compile(r"<(?:script|link|img|iframe)\b[^>]*\b(?:src|href)=\"((?:https?:)?//[^\"]+)")


def public_names():
    """By section of the reference: each name as it follows `symcop.`, with its object."""
    top = {name: getattr(sc, name) for name in sc.__all__}
    classes = {name: found for name, found in top.items() if inspect.isclass(found)}
    return {
        "Functions": {name: found for name, found in top.items() if inspect.isfunction(found)},
        "Objects and results": {name: kind for name, kind in classes.items() if not issubclass(kind, Exception)},
        "Errors": {name: kind for name, kind in classes.items() if issubclass(kind, Exception)},
        "Plots": {f"plots.{name}": getattr(sc.plots, name) for name in sc.plots.__all__},
        "Data sets": {f"datasets.{name}": getattr(sc.datasets, name) for name in sc.datasets.__all__},
    }


def address(name, found):
    """Classes have a folder of their own, since some file systems take `Family` and `family` for one name."""
    return f"reference/{'types/' if inspect.isclass(found) else ''}{name}.md"


def reference_page(name, found):
    lines = [f"::: {found.__module__}.{found.__qualname__}", "    options:", f"      heading: symcop.{name}"]
    if found is sc.Family:
        lines.append(f"      members: {[member for member in dir(found) if not member.startswith('_')]}")
    elif inspect.isclass(found):
        lines.append(f"      filters: {['!^_', *(f'!^{member}$' for member in UNTAUGHT.get(name, []))]}")
    return "\n".join(lines)


def reference_index():
    lines = ["# Reference", "", "Every public name, after `import symcop as sc`."]
    for section, names in public_names().items():
        lines += ["", f"## {section}", "", "| Name | What it is |", "|---|---|"]
        for name, found in names.items():
            summary = " ".join(inspect.getdoc(found).split("\n\n")[0].split())
            link = address(name, found).removeprefix("reference/")
            lines.append(f"| [`{name}`]({link}) | {summary} |")
    return "\n".join(lines) + "\n" + TYPES_OF_ARGUMENTS


def on_config(config):
    sections = [
        {section: [{name: address(name, found)} for name, found in names.items()]}
        for section, names in public_names().items()
    ]
    config.nav.append({"Reference": [{"All names": "reference/index.md"}, *sections]})


def on_files(files, config):
    pages = {page: (ROOT / source).read_text(encoding="utf-8") for page, source in COPIED.items()}
    pages["style.css"] = (ROOT / "scripts/site/style.css").read_text(encoding="utf-8")
    pages["reference/index.md"] = reference_index()
    for names in public_names().values():
        pages |= {address(name, found): reference_page(name, found) for name, found in names.items()}
    for page, text in pages.items():
        files.append(File.generated(config, page, content=text))


def on_page_markdown(markdown, **_):
    """Links are written for the repository. The site has no source files, so a link to one becomes its path."""
    for page, source in COPIED.items():
        markdown = re.sub(rf"\]\((\.\./)?{re.escape(source)}", f"]({page}", markdown)
    return LINK_TO_SOURCE.sub(r"`\2`", markdown.replace("](docs/", "]("))


def on_post_page(html, page, config):
    for url in LOADED_FROM_A_HOST.findall(html):
        if not (config.site_url and url.startswith(config.site_url)):  # a served page links to its own address
            logging.getLogger("mkdocs").warning("%s loads %s from another host", page.file.src_uri, url)
