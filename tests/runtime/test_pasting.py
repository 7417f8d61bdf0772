"""`symcop.generate` pastes the runtime's modules and a kernel into one file, where they share one namespace."""

import ast
from collections import defaultdict
from pathlib import Path

import symcop.runtime
from symcop.codegen.loading import built_in_kernel

ROOT = Path(symcop.runtime.__file__).parent
MODULES = {str(path.relative_to(ROOT)): ast.parse(path.read_text(encoding="utf-8")) for path in ROOT.rglob("*.py")}


def bindings(module_name, statement):
    """Each name that a top-level statement binds, with where its value comes from."""
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return [(statement.name, module_name)]
    if isinstance(statement, ast.Assign | ast.AnnAssign):
        names = [node for node in ast.walk(statement) if isinstance(node, ast.Name)]
        return [(name.id, module_name) for name in names if isinstance(name.ctx, ast.Store)]
    if isinstance(statement, ast.Import):
        return [(alias.asname or alias.name, alias.name) for alias in statement.names]
    if isinstance(statement, ast.ImportFrom) and not statement.level:
        return [(alias.asname or alias.name, statement.module) for alias in statement.names]
    return []


def test_no_top_level_name_has_two_meanings():
    sources = defaultdict(set)
    for module_name, tree in MODULES.items():
        for statement in tree.body:
            for name, source in bindings(module_name, statement):
                sources[name].add(source)
    for family in ("clayton", "marshall_olkin"):
        for name in vars(built_in_kernel(family)):
            sources[name].add("a kernel")
    assert {name: found for name, found in sources.items() if len(found) > 1} == {}


def test_imports_within_the_runtime_can_be_dropped():
    """They are dropped only at the top level, and the name that they bring in must be the one that was defined."""
    for module_name, tree in MODULES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.level:
                assert node in tree.body, module_name
                assert node.module and not any(alias.asname for alias in node.names), module_name
