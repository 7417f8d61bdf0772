import ast

from support import ROOT, python

import symcop as sc

# Each may import those before it. Within a function, a facade may reach up.
LAYERS = [
    {
        "checks",
        "text",
        "table",
        "progress",
        "runtime",
        "catalogue",
        "io.atomic",
        "io.family_files",
        "io.suffixes",
        "io.writing",
    },
    {"parallel", "symbolic"},
    {"codegen"},
    {"copulas"},
    {"estimation", "verification", "datasets"},
    {"lgc"},
    {"gof"},
    {"io", "study", "plots"},
    {"report"},
    {"cli", "__main__", "__init__"},
]


def layer(parts):
    return next(k for k, names in enumerate(LAYERS) if {".".join(parts[:2]), parts[0]} & names)


def test_imports_point_one_way():
    for path in (ROOT / "symcop").rglob("*.py"):
        parts = path.relative_to(ROOT / "symcop").with_suffix("").parts
        for node in ast.parse(path.read_text()).body:
            if isinstance(node, ast.ImportFrom) and node.level and node.module:
                assert layer([*parts[: -node.level], *node.module.split(".")]) <= layer(parts), (
                    path,
                    node.module,
                )


def test_built_in_families_do_not_import_sympy():
    code = "import sys, symcop as sc; sc.gof_test(sc.datasets.danish(), 'joe', 'lgc'); print('sympy' in sys.modules)"
    assert python(code).strip() == "False"


def test_help_does_not_import_numpy():
    assert python("import sys, symcop.cli; symcop.cli.build_parser(); print('numpy' in sys.modules)").strip() == "False"


def test_every_public_name_is_documented():
    assert all(getattr(sc, name).__doc__ for name in sc.__all__)
