import builtins
import inspect
import json
import pydoc
import tomllib
import types
import typing
from collections import defaultdict

import pytest
from interface import interface
from support import FROZEN, ROOT

import symcop as sc


def test_all_that_was_released_is_still_offered():
    now = interface()
    now["symcop risk"].add("--save")  # the snapshot was read from the help, which mentions this flag of `model`
    for snapshot in ("interface-1.json", "interface-2.json"):
        released = json.loads((FROZEN / snapshot).read_text())
        assert {name: lost for name, items in released.items() if (lost := set(items) - now[name])} == {}


def test_every_public_name_shows_a_call():
    named = [getattr(sc, name) for name in sc.__all__]
    assert [x for x in named if callable(x) and "``" not in inspect.getdoc(x)] == []


def public_functions():
    """By name: the functions of the package, and the methods and properties of its classes."""
    for module in (sc, sc.plots, sc.datasets):
        for name in module.__all__:
            found = getattr(module, name)
            if inspect.isfunction(found):
                yield name, found
            for member in dir(found) if inspect.isclass(found) else ():
                method = inspect.getattr_static(found, member)
                method = getattr(method, "fget", None) or getattr(method, "func", method)
                if not member.startswith("_") and inspect.isfunction(method):
                    yield f"{name}.{member}", method


def returned_types(function):
    """The members of its return annotation, with aliases resolved. Names for type checkers alone stand as `object`."""
    annotation = function.__annotations__["return"]
    if isinstance(annotation, str):
        known = vars(builtins) | function.__globals__
        annotation = eval(annotation, {}, defaultdict(lambda: object, known))
    is_union = typing.get_origin(annotation) in (typing.Union, types.UnionType)
    return typing.get_args(annotation) if is_union else (annotation,)


def test_no_public_function_returns_any():
    assert [name for name, function in public_functions() if typing.Any in returned_types(function)] == []


def test_the_types_that_users_receive_are_exported():
    returned = {kind for _, function in public_functions() for kind in returned_types(function)}
    own = [kind for kind in returned if inspect.isclass(kind) and kind.__module__.startswith("symcop")]
    internal = {"_HasColumns", "EventFacts", "Sample"}  # a bound of a type, and what two results pass to the report
    assert {kind.__name__ for kind in own} - internal - set(sc.__all__) == set()


@pytest.mark.parametrize("name", ["gumbel", "plackett", "t", "clayton-180", "vine"])
def test_a_family_shows_only_what_is_meant_for_users(name):
    family = sc.family(name)
    shown = {member for member in dir(family) if not member.startswith("__")}
    assert {"fix", "rotate", "from_tau", "ranges"} <= shown
    assert not shown & {"space", "flatten", "log_densities", "kernel"}
    assert "from_tau" in pydoc.plain(pydoc.render_doc(family))
    assert "log_densities" not in pydoc.plain(pydoc.render_doc(family))


def test_the_version_is_the_same_everywhere(tmp_path):
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    sc.save(sc.family("gumbel")(2.0), tmp_path / "copula.json")
    assert json.loads((tmp_path / "copula.json").read_text())["symcop"] == sc.__version__ == declared
    assert json.loads((FROZEN / "fit-2.json").read_text())["symcop"] != declared
