"""The tables of a web page, or of Excel's old XML format. Many sites hand out either under the suffix .xls."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from html.parser import HTMLParser
from typing import NamedTuple

from .decoding import HEAD_BYTES
from .limits import MAX_COLUMNS, check_shape
from .rows import Row

MOST_SPAN_DIGITS = 9
"""An attribute such as colspan is cut to this many digits before it is converted, which is past any limit."""

_ROW_TAGS = ("tr", "row")
_CELL_TAGS = ("td", "th", "cell")
_UNREAD_TAGS = ("script", "style", "comment")

_MARKUP_START = re.compile(r"\s*(<[!?A-Za-z][^<>]*>\s*<|<(p|h\d|b)>|<!--|MIME-Version:)")
"""Two tags in a row such as <html><body>, a tag of text, or a comment. The header <DATE>,<OPEN> does not match."""


def is_markup(text: str) -> bool:
    return _MARKUP_START.match(text[:HEAD_BYTES]) is not None


def _count(attributes: dict[str, str | None], name: str, default: int) -> int:
    text = (attributes.get(name) or "").strip()
    if not text.isdecimal():
        return default
    return min(int(text[:MOST_SPAN_DIGITS]), MAX_COLUMNS + 1)


class _Spanning(NamedTuple):
    """A cell's text, which is repeated below it down to `last_row`, counted from 1."""

    last_row: int
    text: str


@dataclass
class _Table:
    """A table while it is being parsed."""

    rows: list[list[str]] = field(default_factory=list)
    from_above: dict[int, _Spanning] = field(default_factory=dict)
    """The latest cell of each column."""
    open_column: int | None = None
    """The column of the cell that is taking text."""
    open_last_row: int = 0

    def start_row(self) -> None:
        self.end_cell()
        self.rows.append([])

    def start_cell(self, attributes: dict[str, str | None]) -> None:
        """HTML says rowspan and colspan. Excel's XML says ss:index to skip columns, and ss:mergeacross."""
        self.end_cell()
        if not self.rows:
            self.rows.append([])
        row = self.rows[-1]
        while (above := self.from_above.get(len(row))) and above.last_row >= len(self.rows):
            row.append(above.text)
        skipped = _count(attributes, "ss:index", 0) - 1 - len(row)
        row += [""] * skipped

        self.open_column = len(row)
        self.open_last_row = len(self.rows) + _count(attributes, "rowspan", 1) - 1
        width = _count(attributes, "colspan", 1) + _count(attributes, "ss:mergeacross", 0)
        row += [""] * max(1, width)
        check_shape(len(self.rows), len(row))

    def add(self, text: str) -> None:
        if self.open_column is not None:
            self.rows[-1][self.open_column] += text

    def end_cell(self) -> None:
        if self.open_column is not None:
            text = " ".join(self.rows[-1][self.open_column].split())
            self.rows[-1][self.open_column] = text
            self.from_above[self.open_column] = _Spanning(self.open_last_row, text)
        self.open_column = None


class _TableParser(HTMLParser):
    """Tables may lie within tables, and end tags may be missing."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[_Table] = []
        self._open: list[_Table] = []
        self._is_unread = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag = tag.removeprefix("ss:")
        if tag in _UNREAD_TAGS:
            self._is_unread = True
        elif tag == "table":
            self.tables.append(_Table())
            self._open.append(self.tables[-1])
        elif self._open and tag in _ROW_TAGS:
            self._open[-1].start_row()
        elif self._open and tag in _CELL_TAGS:
            self._open[-1].start_cell(dict(attrs))
        elif tag == "br":
            self.handle_data(" ")
        elif tag == "sup":
            self.handle_data(" [")  # a footnote's digit must not join the number

    def handle_endtag(self, tag: str) -> None:
        tag = tag.removeprefix("ss:")
        if tag in _UNREAD_TAGS:
            self._is_unread = False
        elif tag == "sup":
            self.handle_data("]")
        elif self._open and tag in (*_CELL_TAGS, "table"):
            self._open[-1].end_cell()
            if tag == "table":
                self._open.pop()

    def handle_data(self, data: str) -> None:
        if self._open and not self._is_unread:
            self._open[-1].add(data)


def _page_of_archive(text: str) -> str:
    """The HTML within what browsers and Excel call a single-file web page."""
    from email import message_from_string, policy

    parts = message_from_string(text.lstrip(), policy=policy.default).walk()
    return "".join(part.get_content() for part in parts if part.get_content_type() == "text/html")


def _without_double_brackets(cell: str) -> str:
    """A raised footnote such as [1] had brackets already."""
    return cell.replace("[[", "[").replace("]]", "]")


def markup_tables(text: str) -> list[list[Row]]:
    """The rows of each table in the page."""
    if text.lstrip().startswith("MIME-Version:"):
        text = _page_of_archive(text)
    parser = _TableParser()
    parser.feed(text)
    parser.close()
    tables: list[list[Row]] = [
        [list(map(_without_double_brackets, row)) for row in table.rows] for table in parser.tables if table.rows
    ]
    if not tables:
        raise ValueError(
            "the file is a web page (HTML) or XML with no table in it, whatever its suffix says; "
            "download the data again, or open the file and save it as CSV"
        )
    return tables
