"""Which columns of a table are the data, and their numbers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from .cells import Cell, is_number, read_number
from .columns import Column, decimal_mark
from .layout import Layout
from .roles import DATES, likely_role, sure_role

Key = str | int


def place_of(key: Key, layout: Layout) -> int:
    text, names = str(key).strip(), layout.names
    if isinstance(key, str):
        by_alias = [text.casefold() in map(str.casefold, cells) for cells in layout.aliases]
        for matches in ([n == text for n in names], [n.casefold() == text.casefold() for n in names], by_alias):
            if sum(matches) == 1:
                return matches.index(True)
    if text.isdecimal() and 1 <= int(text) <= len(names):
        return int(text) - 1
    raise ValueError(f"there is no column {key!r}; give a position from 1 to {len(names)}, or one of {names[:30]}")


def columns_of(layout: Layout, na_values: Sequence[Cell]) -> list[Column]:
    if not na_values:
        return [Column(name, cells) for name, cells in zip(layout.names, layout.columns)]
    words = {str(value).strip() for value in na_values}
    numbers = {read_number(word, ".") for word in words} - {None}

    def blanked(cell: Cell) -> Cell:
        return (
            ""
            if str(cell).strip() in words or (is_number(cell) and {read_number(cell, mark) for mark in ".,"} & numbers)
            else cell
        )

    return [Column(name, [blanked(cell) for cell in cells]) for name, cells in zip(layout.names, layout.columns)]


@dataclass
class Choice:
    """`roles` says why each of the other columns is no measurement."""

    found: dict[str, np.ndarray] = field(default_factory=dict)
    roles: dict[str, str] = field(default_factory=dict)


def _refuse_strays(column: Column, strays: Sequence[int], numbers: Sequence[int]) -> None:
    hint = "; if that row holds the names, set --header yes" if strays[0] == 0 else ""
    raise ValueError(
        f"column {column.name!r} has {str(column.cells[strays[0]])[:40]!r} in row {numbers[strays[0]]}, which is not "
        f"a finite number ({len(strays)} such in all); correct it, mark it missing with --na-values, "
        f"or choose --columns{hint}"
    )


def choose(
    layout: Layout,
    columns: list[Column],
    chosen: Sequence[int] | None,
    unwanted: Mapping[int, str],
    marks: tuple[str | None, str | None],
) -> Choice:
    """`marks` are the decimal mark, if the user gave it, and the delimiter."""
    choice, likely, strays = Choice(), {}, {}
    for j in [*(chosen or ()), *(j for j in range(len(columns)) if j not in (chosen or ()))]:
        column, named = columns[j], chosen is not None and j in chosen and j not in unwanted
        if not named and not column.is_numeric:
            if column.present or not column.name.startswith("column "):
                choice.roles[column.name] = unwanted.get(j) or ("dates or text" if column.present else "empty")
            continue
        wanted = named or (chosen is None and j not in unwanted)
        values, strays[column.name] = column.values(
            marks[0] or (decimal_mark(column, columns, marks[1]) if wanted else ".")
        )
        role = (
            None
            if named
            else DATES
            if column.name in layout.times
            else sure_role(column.name, values, column.name in layout.labels)
        )
        if role or not wanted:
            choice.roles[column.name] = role or unwanted.get(j, "not chosen")
            continue
        choice.found[column.name] = values
        if not named and (role := likely_role(column, values)):
            likely[column.name] = role
    for name in sorted(likely, key=lambda name: likely[name] != "identifiers"):
        if len(choice.found) - sum(likely.get(other) == likely[name] for other in choice.found) >= 2:
            choice.roles[name] = likely[name]
            del choice.found[name]
    for column in columns:
        if column.name in choice.found and strays[column.name]:
            _refuse_strays(column, strays[column.name], layout.numbers)
    return choice
