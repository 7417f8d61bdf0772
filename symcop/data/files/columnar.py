"""Parquet and Stata files, which name and type their columns themselves."""

from __future__ import annotations

import io
import re
import struct
from typing import TYPE_CHECKING

import numpy as np

from .cells import Cell
from .layout import Layout, Row, unique_names
from .limits import Refusal, check_shape, check_unpacked

if TYPE_CHECKING:
    from pyarrow import ChunkedArray
    from pyarrow.parquet import FileMetaData

LONGEST_TEXT = 80
"""No date or number is longer."""

LONGEST_BINARY = 32
"""In bytes. Decimals are stored as binaries of up to this length."""

_PERIODS = {"Y-DEC": ("Y", 1), "A-DEC": ("Y", 1), "Q-DEC": ("M", 3), "M": ("M", 1), "D": ("D", 1), "h": ("h", 1)}
"""By pandas' name for a frequency: NumPy's unit, and how many of it."""

_DELTA_TEXTS = {"DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"}

BATCH_BYTES = 2**28
"""What one batch of texts may take in memory, at the very worst."""


def _cells(column: ChunkedArray) -> Row:
    from pyarrow import BaseExtensionType, types

    cells: list[Cell] = []
    for chunk in column.chunks:
        chunk = chunk.storage if isinstance(chunk.type, BaseExtensionType) else chunk
        if types.is_dictionary(chunk.type):  # each text is made once, however often it is used
            words = [x[:LONGEST_TEXT] if isinstance(x, str | bytes) else x for x in chunk.dictionary.to_pylist()]
            cells += [None if k is None else words[k] for k in chunk.indices.to_pylist()]
        else:
            cells += (chunk.cast("string") if types.is_temporal(chunk.type) else chunk).to_pylist()
    return cells


def _short_cells(raw: bytes, name: str, stored_size: int) -> Row | None:
    """A column of texts that are stored as changes to the one before; None if they prove to be long.

    Each text could be as long as the whole stored column, so they are read a few at a time.
    """
    import pyarrow
    from pyarrow import parquet

    cells: list[Cell] = []
    count = max(1, BATCH_BYTES // max(stored_size, 2**12))
    for batch in parquet.ParquetFile(pyarrow.BufferReader(raw)).iter_batches(count, columns=[name], use_threads=False):
        if batch.nbytes > 2 * LONGEST_TEXT * len(batch):
            return None
        cells += _cells(pyarrow.chunked_array(batch.columns))
    return cells


def _flat_names(meta: FileMetaData) -> list[str]:
    """Lists and long binaries can each expand without bound, and neither is a measurement."""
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
    as_changes = {chunk.path_in_schema for chunk in chunks if _DELTA_TEXTS & set(chunk.encodings)}
    plain = [name for name in names if name not in as_changes]
    texts = {chunk.path_in_schema for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"} & set(plain)
    table = parquet.ParquetFile(pyarrow.BufferReader(raw), read_dictionary=texts).read(plain, use_threads=False)
    found = [(name, _cells(column)) for name, column in zip(table.column_names, table.columns)]
    for name in as_changes & set(names):
        size = max(chunk.total_uncompressed_size for chunk in chunks if chunk.path_in_schema == name)
        if (cells := _short_cells(raw, name, size)) is not None:
            found.append((name, cells))
    found.sort(key=lambda column: names.index(column[0]))
    return [name for name, _ in found], [cells for _, cells in found]


def _serialised(kind: object) -> bytes:
    """What an extension type says of itself. It is one only if pandas has registered it."""
    return getattr(kind, "__arrow_ext_serialize__", bytes)()


def _period_starts(ordinals: Row, description: str) -> Row:
    """pandas counts periods from 1970. Those of other frequencies stay numbers, which still give their order."""
    frequency = re.search(r'"freq": ?"([^"]+)"', description)
    if frequency is None or frequency[1] not in _PERIODS:
        return ordinals
    unit, length = _PERIODS[frequency[1]]
    starts = (np.array(ordinals, dtype=float) * length).astype(f"datetime64[{unit}]").astype("datetime64[s]")
    return starts.tolist()


def parquet_layout(raw: bytes, notes: list[str]) -> Layout:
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
        notes.append(f"Not read, as lists or long texts: {', '.join(unread)}.")
    if len(index) == 1 and isinstance(index[0], dict) and index[0].get("step", 1) < 0:  # a reversed range is not stored
        index = ["index"]
        names.append("index")
        columns.append(range(meta.num_rows, 0, -1))
    labels = {name for name in index if isinstance(name, str)}
    periods = {
        field.name: text
        for field in schema
        if "pandas.period" in (text := f"{field.metadata} {field.type} {_serialised(field.type)!r}")
    }
    columns = [_period_starts(x, periods[name]) if name in periods else x for name, x in zip(names, columns)]
    times = set(periods)
    return Layout(unique_names(names, len(names)), columns, range(2, meta.num_rows + 2), labels=labels, times=times)


def is_stata(raw: bytes) -> bool:
    return re.match(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00", raw) is not None


def stata_layout(raw: bytes, notes: list[str]) -> Layout:
    try:
        import pandas
    except ImportError:
        raise ValueError("a Stata file is read through pandas; install pandas, or export the data as CSV") from None
    try:
        frame = pandas.read_stata(io.BytesIO(raw), convert_categoricals=False)  # no larger than the file, which is flat
    except (ValueError, struct.error, LookupError, OSError, StopIteration) as error:
        raise ValueError(f"the Stata file cannot be read ({error}); save it again, or export it as CSV") from None
    check_shape(*frame.shape)
    notes.append("Read as a Stata file.")
    columns: list[Row] = [frame[name].tolist() for name in frame]
    labels = {"index"} & set(frame.columns)
    return Layout(unique_names(list(frame.columns), len(columns)), columns, range(1, len(frame) + 1), labels=labels)
