"""What several commands share: reading the data that their flags describe, and the lists in those flags."""

import csv
import os
import sys
from argparse import Namespace
from collections.abc import Mapping, Sequence
from typing import Any

from .. import datasets
from ..data.files.options import missing_for
from ..data.files.tables import read_data
from ..data.table import Table

MOST_WORKERS = 4
"""No more processes are started unless the user asks, since each takes its own memory and time to start."""

_PASSED_ON = (
    "sheet",
    "table",
    "log_returns",
    "garch",
    "missing",
    "na_values",
    "delimiter",
    "decimal",
    "encoding",
    "skip_rows",
    "keep_codes",
    "time_order",
    "date_order",
)
"""The flags that `read_data` takes as they are, under the same names."""


def items_of(text: str) -> list[str]:
    """The items between commas. A name with a comma in it goes in quotes."""
    return next(csv.reader([text], skipinitialspace=True), [])


def flattened(groups: Sequence[Sequence[str]]) -> list[str]:
    return [word for group in groups for word in group]


def place_of(key: str, names: Sequence[str]) -> int | None:
    """The place from 0 of a column that the user gave by name, or else by position from 1."""
    if key in names:
        return names.index(key)
    if key.isdecimal() and 1 <= int(key) <= len(names):
        return int(key) - 1
    return None


def changed(arguments: Namespace, **changes: object) -> Namespace:
    return Namespace(**vars(arguments) | changes)


def _flag_columns(assignments: Sequence[str]) -> dict[str, str]:
    """From COLUMN=FLAGS. A single one is not split at commas, so that its names may hold them."""
    flag_columns = {}
    for text in assignments:
        items = items_of(text) if text.count("=") > 1 else [text]
        for item in items:
            column, _, flags = item.rpartition("=")
            if not (column.strip() and flags.strip()):
                raise ValueError("name a column and the column of its flags, as in --censored loss=capped")
            flag_columns[column.strip()] = flags.strip()
    return flag_columns


def _reading_keywords(arguments: Namespace) -> dict[str, Any]:
    """The keywords of `read_data` that the command line sets. Not every command has weights and censoring."""
    given = {name: getattr(arguments, name) for name in _PASSED_ON}
    if arguments.columns is not None:
        given["columns"] = items_of(arguments.columns)
    if arguments.exclude:
        given["exclude"] = flattened([items_of(text) for text in arguments.exclude])
    if arguments.nan_policy:
        given["missing"] = missing_for(arguments.nan_policy)
    if arguments.header:
        given["header"] = arguments.header == "yes"
    given["weights"] = getattr(arguments, "row_weights", None)
    for side in ("censored", "left_censored"):
        if assignments := getattr(arguments, side, None):
            given[side] = _flag_columns(assignments)
    return {name: value for name, value in given.items() if value is not None}


def files_of(arguments: Namespace) -> list[str]:
    return [arguments.file, *getattr(arguments, "more_files", ()), *(arguments.join or ())]


def _built_in_as_csv(name: str) -> bytes:
    """A built-in data set is read as a file is, so that every flag applies to it."""
    table = getattr(datasets, name)()
    rows = [",".join(map(repr, row)) for row in table.tolist()]
    return "\n".join([",".join(table.columns), *rows]).encode()


def read(
    arguments: Namespace, columns: Sequence[str] | None = None, defaults: Mapping[str, Any] | None = None
) -> Table:
    """The table that the command line names.

    `defaults` are keywords of `read_data`, such as a saved fit's `reading`. A flag overrules both them and `columns`.
    """
    first, *others = files_of(arguments)
    if first == "-" and sys.stdin.isatty():
        raise ValueError("- reads standard input, and nothing is piped in; name a file")
    is_built_in = first in datasets.__all__ and not os.path.exists(first)
    source = _built_in_as_csv(first) if is_built_in else first
    options: dict[str, Any] = {"columns": columns, **(defaults or {}), **_reading_keywords(arguments)}
    return read_data([source, *others], **options)


def on_terminal() -> bool:
    return sys.stderr.isatty()
