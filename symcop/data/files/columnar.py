"""Parquet and Stata files, which name and type their columns themselves."""

from __future__ import annotations

import io
import re
import struct
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .cells import LONGEST_VALUE, Cell
from .layout import Layout
from .limits import MEGABYTE, Refusal, check_shape, check_unpacked
from .names import unique_names
from .rows import Row

if TYPE_CHECKING:
    from pyarrow import ChunkedArray, Field
    from pyarrow.parquet import FileMetaData

LONGEST_BINARY = 32
"""In bytes. Decimals are stored as binaries of up to this length."""

BATCH_BYTES = 256 * MEGABYTE
"""What one batch of texts may take in memory, at the very worst."""

MOST_BATCH_ROWS = 2**16
"""However small the stored column is. It is also the size of pyarrow's own batches."""

_DELTA_ENCODINGS = {"DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"}
"""These store each text as a change to the one before."""

_STATA_SIGNATURE = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00")
"""A tag in newer files. Older ones start with their format's number, from 102 to 115, and their byte order."""

_FREQUENCY = re.compile(r'"freq": ?"([^"]+)"')  # "freq": "Q-DEC"


class _Period(NamedTuple):
    """A period is `length` times NumPy's `unit`."""

    length: int
    unit: str


_PERIODS = {
    "Y-DEC": _Period(1, "Y"),
    "A-DEC": _Period(1, "Y"),
    "Q-DEC": _Period(3, "M"),
    "M": _Period(1, "M"),
    "D": _Period(1, "D"),
    "h": _Period(1, "h"),
}
"""By pandas' name for the frequency."""


def _cells(column: ChunkedArray) -> Row:
    """The column as Python objects, with dates and times as text."""
    from pyarrow import BaseExtensionType, types

    cells: list[Cell] = []
    for chunk in column.chunks:
        if isinstance(chunk.type, BaseExtensionType):
            chunk = chunk.storage
        if types.is_dictionary(chunk.type):  # each text is made once, however often it is used
            words = [x[:LONGEST_VALUE] if isinstance(x, str | bytes) else x for x in chunk.dictionary.to_pylist()]
            cells += [None if k is None else words[k] for k in chunk.indices.to_pylist()]
        elif types.is_temporal(chunk.type):
            cells += chunk.cast("string").to_pylist()
        else:
            cells += chunk.to_pylist()
    return cells


def _short_cells(raw: bytes, name: str, stored_size: int) -> Row | None:
    """A column of texts that are stored as changes to the one before; None if they prove to be long.

    Each text could be as long as the whole stored column, so they are read a few at a time.
    """
    import pyarrow
    from pyarrow import parquet

    cells: list[Cell] = []
    batch_rows = max(1, min(BATCH_BYTES // max(stored_size, 1), MOST_BATCH_ROWS))
    file = parquet.ParquetFile(pyarrow.BufferReader(raw))
    for batch in file.iter_batches(batch_rows, columns=[name], use_threads=False):
        if batch.nbytes > 2 * LONGEST_VALUE * len(batch):
            return None
        cells += _cells(pyarrow.chunked_array(batch.columns))
    return cells


def _flat_names(meta: FileMetaData) -> list[str]:
    """The names without those of lists and long binaries, which can expand without bound and are not measurements."""
    from pyarrow import types

    leaves = [meta.schema.column(j) for j in range(meta.num_columns)]
    long_binaries = {leaf.path for leaf in leaves if leaf.length > LONGEST_BINARY}
    schema = meta.schema.to_arrow_schema()
    return [field.name for field in schema if not types.is_nested(field.type) and field.name not in long_binaries]


def _parquet_columns(raw: bytes, meta: FileMetaData) -> tuple[list[str], list[Row]]:
    """Texts are read as dictionaries, which keeps repeated ones small, except where their encoding forbids it."""
    import pyarrow
    from pyarrow import parquet

    names = _flat_names(meta)
    chunks = [meta.row_group(k).column(j) for k in range(meta.num_row_groups) for j in range(meta.num_columns)]
    check_unpacked(sum(chunk.total_uncompressed_size for chunk in chunks))
    as_changes = {chunk.path_in_schema for chunk in chunks if _DELTA_ENCODINGS & set(chunk.encodings)}
    plain = [name for name in names if name not in as_changes]
    texts = {chunk.path_in_schema for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"} & set(plain)

    file = parquet.ParquetFile(pyarrow.BufferReader(raw), read_dictionary=texts)
    table = file.read(plain, use_threads=False)
    found = [(name, _cells(column)) for name, column in zip(table.column_names, table.columns)]
    for name in as_changes & set(names):
        size = max(chunk.total_uncompressed_size for chunk in chunks if chunk.path_in_schema == name)
        if (cells := _short_cells(raw, name, size)) is not None:
            found.append((name, cells))
    found.sort(key=lambda column: names.index(column[0]))
    return [name for name, _ in found], [cells for _, cells in found]


def _description(field: Field) -> str:
    """All that a field says of its type. Where it says it depends on whether pandas has registered its extensions."""
    serialised = getattr(field.type, "__arrow_ext_serialize__", bytes)()
    return f"{field.metadata} {field.type} {serialised!r}"


def _period_starts(ordinals: Row, description: str) -> Row:
    """pandas counts periods from 1970. Those of other frequencies stay numbers, which still give their order."""
    frequency = _FREQUENCY.search(description)
    if frequency is None or frequency[1] not in _PERIODS:
        return ordinals
    length, unit = _PERIODS[frequency[1]]
    starts = (np.array(ordinals, dtype=float) * length).astype(f"datetime64[{unit}]").astype("datetime64[s]")
    return starts.tolist()


def _is_reversed_range(index: list[object]) -> bool:
    """pandas stores an index that is a range only as a description, such as {"start": 59, "stop": -1, "step": -1}."""
    return len(index) == 1 and isinstance(index[0], dict) and index[0].get("step", 1) < 0


def is_parquet(raw: bytes) -> bool:
    return raw.startswith(b"PAR1") and b"\x00" in raw  # a text may start with PAR1 too


def parquet_layout(raw: bytes, notes: list[str]) -> Layout:
    """The columns, with the index and the periods that pandas may have recorded."""
    import pyarrow
    from pyarrow import parquet

    try:
        meta = parquet.read_metadata(pyarrow.BufferReader(raw))
        check_shape(meta.num_rows, meta.num_columns)
        names, columns = _parquet_columns(raw, meta)
        schema = meta.schema.to_arrow_schema()
        index = (schema.pandas_metadata or {}).get("index_columns", [])
    except Refusal:
        raise
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise ValueError(f"the Parquet file cannot be read ({error}); write it again") from None
    if unread := [name for name in schema.names if name not in names]:
        notes.append(f"These columns hold lists or long texts, and were not read: {', '.join(unread)}.")
    if _is_reversed_range(index):  # it is all that says in which order the rows run
        index = ["index"]
        names.append("index")
        columns.append(range(meta.num_rows, 0, -1))

    periods = {field.name: text for field in schema if "pandas.period" in (text := _description(field))}
    for j, name in enumerate(names):
        if name in periods:
            columns[j] = _period_starts(columns[j], periods[name])
    return Layout(
        names=unique_names(names, len(names)),
        columns=columns,
        row_numbers=range(2, meta.num_rows + 2),  # as if under a header
        index_names={name for name in index if isinstance(name, str)},
        time_names=set(periods),
    )


def is_stata(raw: bytes) -> bool:
    return _STATA_SIGNATURE.match(raw) is not None


def stata_layout(raw: bytes, notes: list[str]) -> Layout:
    """The format is not compressed, so the frame is no larger than the file and can be read before it is checked."""
    try:
        import pandas
    except ImportError:
        raise ValueError("a Stata file is read through pandas; install pandas, or export the data as CSV") from None
    try:
        frame = pandas.read_stata(io.BytesIO(raw), convert_categoricals=False)
    except (ValueError, struct.error, LookupError, OSError, StopIteration) as error:
        raise ValueError(f"the Stata file cannot be read ({error}); save it again, or export it as CSV") from None
    check_shape(*frame.shape)
    notes.append("Read as a Stata file.")
    columns: list[Row] = [frame[name].tolist() for name in frame]
    return Layout(
        names=unique_names(list(frame.columns), len(columns)),
        columns=columns,
        row_numbers=range(1, len(frame) + 1),
        index_names={"index"} & set(frame.columns),
    )
