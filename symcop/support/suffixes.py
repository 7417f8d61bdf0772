"""The suffix of a file's name decides its format. symcop refuses to write one format under the suffix of another."""

import mimetypes
import os
from pathlib import Path
from typing import NamedTuple


class Kind(NamedTuple):
    """A kind of output, and its suffixes. A name with no known suffix, such as /dev/stdout, gets the first's format."""

    noun: str
    suffixes: tuple[str, ...]


_COMPRESSED = tuple(f"{text}{packing}" for text in (".csv", ".tsv") for packing in (".gz", ".bz2", ".xz"))
TABLE = Kind("a table", (".csv", ".tsv", ".xlsx", ".parquet", ".json", ".txt", ".tab", ".pq", *_COMPRESSED))
JSON = Kind("JSON", (".json",))
REPORT = Kind("a report", (".html", ".htm"))
PLOT = Kind("a plot", (".png", ".svg", ".pdf"))
MODULE = Kind("a generated module", (".py",))
C_SOURCE = Kind("a generated C file", (".c",))

MOST_SUGGESTED = 5
"""An error suggests only a kind's first suffixes, which are the common ones."""

# Formats that Python's own table of media types lacks, at least in some versions.
_OTHER_FORMATS = """
    7z arrow avro br bz2 cpp db dbf docx dta duckdb f90 feather fst gz hdf hdf5 ini ipc ipynb java jl joblib jsonl lz4
    lzma m mat md ndjson npy npz numbers ods odt orc parq parquet pickle pkl pptx pq psv pyx qmd qs r rar rda rdata rds
    rmd rs rst rtf sas7bdat sav sql sqlite sqlite3 tab tgz toml webp xhtml xlsb xlsm xlsx xltx xpt xz yaml yml z zst
"""


def _names_a_format(suffix: str) -> bool:
    return suffix[1:] in _OTHER_FORMATS.split() or suffix in mimetypes.MimeTypes().types_map[True]


def suffix_of(path: str | os.PathLike[str], kind: Kind) -> str:
    """The one of the kind's suffixes whose format this file gets. A suffix of some other format is refused."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise ValueError(f"{kind.noun} needs the name of a file to go to, not {path!r}")
    name = Path(path).name.lower()
    for suffix in kind.suffixes:
        if name.endswith(suffix):
            return suffix
    last = Path(path).suffix.lower()
    if _names_a_format(last):
        choices = ", ".join(kind.suffixes[:MOST_SUGGESTED])
        raise ValueError(f"cannot write {path}: symcop does not write {kind.noun} as {last}; end the name in {choices}")
    return kind.suffixes[0]
