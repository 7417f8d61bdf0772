"""CSV and JSON text that other programs read safely."""

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .text import printable


def _inert(cell: object) -> Any:
    """A spreadsheet would run text that starts like a formula, so such a cell gets an apostrophe in front."""
    if not isinstance(cell, str):
        return cell
    text = printable(cell)
    return f"'{text}" if cell.lstrip().startswith(("=", "+", "-", "@")) else text


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]], delimiter: str = ",") -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerow(map(_inert, header))
    if isinstance(rows, np.ndarray):  # it holds only numbers
        writer.writerows(rows.tolist())
    else:
        writer.writerows(map(_inert, row) for row in rows)
    return text.getvalue()


def plain(value: object) -> Any:
    """The value in the types that JSON has. NaN becomes null, and the infinities "inf" and "-inf"."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def json_text(value: object, indent: int | None = 1) -> str:
    return json.dumps(plain(value), indent=indent, allow_nan=False) + "\n"
