"""What several commands share: reading the data, and checking where results go."""

import csv
import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from .. import datasets
from ..io.tables import read_data
from ..table import Table

_READING = (
    "sheet",
    "log_returns",
    "garch",
    "missing",
    "na_values",
    "delimiter",
    "decimal",
    "encoding",
    "skip_rows",
)


def read(arguments: Namespace, columns: Sequence[str] | None = None) -> Table:
    if arguments.columns is not None:
        columns = next(csv.reader([arguments.columns], skipinitialspace=True))
    options = {name: getattr(arguments, name) for name in _READING}
    source = arguments.file
    if source in datasets.__all__ and not os.path.exists(source):
        from ..io.writing import csv_text

        table = getattr(datasets, source)()
        source = csv_text(table.columns, table).encode()
    elif source == "-" and sys.stdin.isatty():
        raise ValueError("- reads standard input, and nothing is piped in; name a file")
    return read_data(source, columns, header=arguments.header and arguments.header == "yes", **options)


def check_outputs(outputs: Sequence[str | None], inputs: Sequence[str | None]) -> None:
    """Before the work, so that none is wasted and no input is lost."""
    taken = {Path(path).resolve() for path in inputs if path}
    for path in map(Path, filter(None, outputs)):
        if path.resolve() in taken:
            raise ValueError(f"{path} is already an input or output of this command; name another file")
        if path.is_dir() or not os.access(path.resolve().parent, os.W_OK):
            raise ValueError(f"{path} cannot be written; name a file in a folder that exists and is writable")
        taken.add(path.resolve())


def on_terminal() -> bool:
    return sys.stderr.isatty()
