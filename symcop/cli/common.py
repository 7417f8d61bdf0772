"""What several commands share: reading the data."""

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

_PLAIN_FLAGS = (
    "sheet table log_returns garch missing na_values delimiter decimal encoding skip_rows keep_codes "
    "time_order date_order"
)


def _names(text: str) -> list[str]:
    return next(csv.reader([text], skipinitialspace=True))


def _flag_columns(assignments: Sequence[str]) -> dict[str, str]:
    pairs = [item.rpartition("=") for text in assignments for item in (_names(text) if text.count("=") > 1 else [text])]
    if not all(column.strip() and flags.strip() for column, _, flags in pairs):
        raise ValueError("name a column and the column of its flags, as in --censored loss=capped")
    return {column.strip(): flags.strip() for column, _, flags in pairs}


def _given(arguments: Namespace) -> dict[str, Any]:
    """The keywords of `read_data` that the command line sets."""
    given = {name: getattr(arguments, name) for name in _PLAIN_FLAGS.split()}
    if arguments.columns is not None:
        given["columns"] = _names(arguments.columns)
    if arguments.exclude:
        given["exclude"] = [name for text in arguments.exclude for name in _names(text)]
    if arguments.nan_policy:
        given["missing"] = missing_for(arguments.nan_policy)
    given["weights"] = getattr(arguments, "row_weights", None)
    if arguments.header:
        given["header"] = arguments.header == "yes"
    for side in ("censored", "left_censored"):
        if assignments := getattr(arguments, side, None):
            given[side] = _flag_columns(assignments)
    return {name: value for name, value in given.items() if value is not None}


def files_of(arguments: Namespace) -> list[str]:
    return [arguments.file, *getattr(arguments, "more_files", ()), *(arguments.join or ())]


def read(
    arguments: Namespace, columns: Sequence[str] | None = None, defaults: Mapping[str, Any] | None = None
) -> Table:
    """`defaults` are keywords of `read_data`, such as a saved fit's `reading`. They, and `columns`, yield to flags."""
    source = arguments.file
    if source in datasets.__all__ and not os.path.exists(source):
        table = getattr(datasets, source)()
        rows = (",".join(map(repr, row)) for row in table.tolist())
        source = "\n".join([",".join(table.columns), *rows]).encode()
    elif source == "-" and sys.stdin.isatty():
        raise ValueError("- reads standard input, and nothing is piped in; name a file")
    options: dict[str, Any] = {"columns": columns, **(defaults or {}), **_given(arguments)}
    return read_data([source, *files_of(arguments)[1:]], **options)


def on_terminal() -> bool:
    return sys.stderr.isatty()
