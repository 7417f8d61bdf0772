"""A vine's pairs as people read them: a table, and notes on parameters that the library held back."""

from __future__ import annotations

from collections.abc import Sequence
from textwrap import shorten
from typing import TYPE_CHECKING, NamedTuple

from ...catalogue.declaration import Interval
from ...support.text import aligned
from .pairs import PARAMETERS, Pair, library_ranges, our_family

if TYPE_CHECKING:
    from pyvinecopulib import Bicop, Vinecop

MOST_PRINTED = 30
MOST_NAMED = 4
GIVEN_WIDTH = 24

NEAR_BOUND = 1e-4
"""As a share of the library's range. Its searches stop about this far short of an end."""


class Row(NamedTuple):
    tree: int
    pair: str
    given: str
    family: str
    parameters: str
    tau: float


class OnBound(NamedTuple):
    """`is_cap` says that the family itself goes on beyond the library's bound."""

    parameter: str
    bound: float
    is_cap: bool


def _values(copula: Bicop) -> dict[str, float]:
    """Named as in symcop's own family, whatever a saved vine calls them."""
    pair = Pair.of(copula)
    values = dict(zip(pair.parameters, copula.parameters.flat))
    return {name: values[name] for name in PARAMETERS[pair.family]}


def _listed(labels: Sequence[int], names: Sequence[str]) -> str:
    return ", ".join(names[label - 1] for label in labels)


def _row(level: int, edge: dict, names: Sequence[str]) -> Row:
    copula = edge["pair_copula"]
    parameters = ", ".join(f"{name}={value:.4g}" for name, value in _values(copula).items())
    pair, given = _listed(edge["conditioned"], names), _listed(edge["conditioning"], names)
    return Row(level, pair, given, Pair.of(copula).name, parameters, copula.tau)


def rows(vine: Vinecop, names: Sequence[str]) -> list[Row]:
    return [_row(level, edge, names) for level, tree in enumerate(vine.get_trees(), 1) for edge in tree]


def outline(vine: Vinecop, names: Sequence[str]) -> list[str]:
    cells = [
        (
            str(row.tree),
            row.pair,
            shorten(row.given, GIVEN_WIDTH, placeholder=" ..."),
            row.family,
            row.parameters,
            f"{row.tau:.2f}",
        )
        for row in rows(vine, names)
        if row.parameters
    ]
    lines = aligned([Row._fields, *cells[:MOST_PRINTED]], 5).splitlines()
    if len(cells) > MOST_PRINTED:
        lines.append(f"... and {len(cells) - MOST_PRINTED} more pairs that are not independent")
    return lines


def _is_cap(bound: float, own: Interval) -> bool:
    """The library stops a little short of an open end, as at 0.01 for 0. That holds nothing back."""
    return min(abs(bound - own.low), abs(bound - own.high)) > 0.02


def on_bounds(copula: Bicop) -> list[OnBound]:
    pair = Pair.of(copula)
    found = []
    for name, value, span in zip(pair.parameters, copula.parameters.flat, library_ranges(pair.family)):
        for bound in (span.low, span.high):
            if abs(value - bound) <= NEAR_BOUND * (span.high - span.low):
                found.append(OnBound(name, bound, _is_cap(bound, our_family(pair.family).declared_range(name))))
    return found


def _first_few(places: list[str]) -> str:
    more = f"; and {len(places) - MOST_NAMED} more" if len(places) > MOST_NAMED else ""
    return "; ".join(places[:MOST_NAMED]) + more


def bound_notes(vine: Vinecop, names: Sequence[str]) -> list[str]:
    caps: list[str] = []
    ends: list[str] = []
    for level, tree in enumerate(vine.get_trees(), 1):
        for edge in tree:
            row = _row(level, edge, names)
            for parameter, bound, is_cap in on_bounds(edge["pair_copula"]):
                (caps if is_cap else ends).append(f"{parameter} = {bound:g} in the {row.family} pair ({row.pair})")
    notes = []
    if caps:
        notes.append(f"On a bound that pyvinecopulib sets, so the best value may lie beyond: {_first_few(caps)}.")
    if ends:
        notes.append(f"On the edge of the pair family's range: {_first_few(ends)}.")
    return notes
