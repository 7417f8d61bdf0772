"""A vine's pairs as people read them: a table, and notes on parameters that ended on one of the library's bounds."""

from __future__ import annotations

from collections.abc import Sequence
from textwrap import shorten
from typing import TYPE_CHECKING, NamedTuple

from ...catalogue.ranges import Interval
from ...support.text import aligned
from .pairs import PARAMETERS, Pair, library_ranges, our_family

if TYPE_CHECKING:
    from pyvinecopulib import Bicop, Vinecop

MOST_PRINTED = 30
MOST_NAMED = 4
GIVEN_WIDTH = 24
"""To keep a summary to one screen: the pairs in its table, those named in a note, and the width of the given names."""

NEAR_BOUND = 1e-4
"""A parameter within this share of the library's range from an end is on it. The library's searches stop about this
far short."""

NEAR_OUR_END = 0.02
"""The library stops a little short of an open end, as at 0.01 for 0. A bound this near to ours holds nothing back."""


class Row(NamedTuple):
    """One pair. The names of the fields are the headings of the table."""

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
    """A pair's parameters, named as in symcop's own family, whatever a saved vine calls them."""
    pair = Pair.of(copula)
    values = dict(zip(pair.parameters, copula.parameters.flat))
    return {name: values[name] for name in PARAMETERS[pair.family]}


def _listed(labels: Sequence[int], names: Sequence[str]) -> str:
    return ", ".join(names[label - 1] for label in labels)


def _row(level: int, edge: dict, names: Sequence[str]) -> Row:
    copula = edge["pair_copula"]
    parameters = ", ".join(f"{name}={value:.4g}" for name, value in _values(copula).items())
    return Row(
        tree=level,
        pair=_listed(edge["conditioned"], names),
        given=_listed(edge["conditioning"], names),
        family=Pair.of(copula).name,
        parameters=parameters,
        tau=copula.tau,
    )


def rows(vine: Vinecop, names: Sequence[str]) -> list[Row]:
    return [_row(level, edge, names) for level, tree in enumerate(vine.get_trees(), 1) for edge in tree]


def _cells(row: Row) -> list[str]:
    given = shorten(row.given, GIVEN_WIDTH, placeholder=" ...")
    return [str(row.tree), row.pair, given, row.family, row.parameters, f"{row.tau:.2f}"]


def outline(vine: Vinecop, names: Sequence[str]) -> list[str]:
    """The lines of a table of the pairs that are not independent."""
    cells = [_cells(row) for row in rows(vine, names) if row.parameters]
    lines = aligned([Row._fields, *cells[:MOST_PRINTED]], text_columns=Row._fields.index("tau")).splitlines()
    if len(cells) > MOST_PRINTED:
        lines.append(f"... and {len(cells) - MOST_PRINTED} more pairs that are not independent")
    return lines


def _is_cap(bound: float, own: Interval) -> bool:
    return min(abs(bound - own.low), abs(bound - own.high)) > NEAR_OUR_END


def on_bounds(copula: Bicop) -> list[OnBound]:
    pair = Pair.of(copula)
    found = []
    for name, value, span in zip(pair.parameters, copula.parameters.flat, library_ranges(pair.family)):
        for bound in (span.low, span.high):
            if abs(value - bound) <= NEAR_BOUND * (span.high - span.low):
                our_range = our_family(pair.family).declared_range(name)
                found.append(OnBound(name, bound, _is_cap(bound, our_range)))
    return found


def _first_few(places: list[str]) -> str:
    more = f"; and {len(places) - MOST_NAMED} more" if len(places) > MOST_NAMED else ""
    return "; ".join(places[:MOST_NAMED]) + more


def bound_notes(vine: Vinecop, names: Sequence[str]) -> list[str]:
    """A sentence for the parameters that the library held back, and one for those on the edge of their family."""
    caps: list[str] = []
    ends: list[str] = []
    for level, tree in enumerate(vine.get_trees(), 1):
        for edge in tree:
            row = _row(level, edge, names)
            for parameter, bound, is_cap in on_bounds(edge["pair_copula"]):
                place = f"{parameter} = {bound:g} in the {row.family} pair ({row.pair})"
                if is_cap:
                    caps.append(place)
                else:
                    ends.append(place)
    notes = []
    if caps:
        notes.append(f"On a bound that pyvinecopulib sets, so the best value may lie beyond: {_first_few(caps)}.")
    if ends:
        notes.append(f"On the edge of the pair family's range: {_first_few(ends)}.")
    return notes
