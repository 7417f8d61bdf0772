import inspect
import json

from interface import interface
from support import FROZEN

import symcop as sc


def test_all_that_was_released_is_still_offered():
    now = interface()
    for snapshot in ("interface-1.json", "interface-2.json"):
        released = json.loads((FROZEN / snapshot).read_text())
        assert {name: lost for name, items in released.items() if (lost := set(items) - now[name])} == {}


def test_every_public_name_shows_a_call():
    named = [getattr(sc, name) for name in sc.__all__]
    assert [x for x in named if callable(x) and "``" not in inspect.getdoc(x)] == []
