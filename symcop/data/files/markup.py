"""The tables of a web page, or of Excel's old XML format. Many sites hand out either under the suffix .xls."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from html.parser import HTMLParser

from .layout import Row
from .limits import MAX_COLUMNS, check_shape

_ROWS, _CELLS = ("tr", "row"), ("td", "th", "cell")
_UNREAD = ("script", "style", "comment")


def is_markup(text: str) -> bool:
    return re.match(r"\s*(<[!?A-Za-z][^<>]*>\s*<|<(p|h\d|b)>|<!--|MIME-Version:)", text[:4096]) is not None


def _count(attributes: dict[str, str | None], name: str, default: int) -> int:
    text = (attributes.get(name) or "").strip()
    return min(int(text[:9]), MAX_COLUMNS + 1) if text.isdecimal() else default


@dataclass
class _Table:
    rows: list[list[str]] = field(default_factory=list)
    held: dict[int, tuple[int, str]] = field(default_factory=dict)
    """By column: the row up to which a cell from above reaches, and its text."""
    cell: int | None = None
    """The column of the cell that is open."""
    reach: int = 0

    def start_row(self) -> None:
        self.end_cell()
        self.rows.append([])

    def start_cell(self, attributes: dict[str, str | None]) -> None:
        self.end_cell()
        if not self.rows:
            self.rows.append([])
        row = self.rows[-1]
        while self.held.get(len(row), (0, ""))[0] >= len(self.rows):
            row.append(self.held[len(row)][1])
        row += [""] * (_count(attributes, "ss:index", 0) - 1 - len(row))
        self.cell = len(row)
        self.reach = len(self.rows) + _count(attributes, "rowspan", 1) - 1
        row += [""] * max(1, _count(attributes, "colspan", 1) + _count(attributes, "ss:mergeacross", 0))
        check_shape(len(self.rows), len(row))

    def add(self, text: str) -> None:
        if self.cell is not None:
            self.rows[-1][self.cell] += text

    def end_cell(self) -> None:
        if self.cell is not None:
            text = self.rows[-1][self.cell] = " ".join(self.rows[-1][self.cell].split())
            self.held[self.cell] = (self.reach, text)
        self.cell = None


class _Tables(HTMLParser):
    """Tables may lie within tables, and end tags may be missing."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[_Table] = []
        self._open: list[_Table] = []
        self._is_unread = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag = tag.removeprefix("ss:")
        if tag in _UNREAD:
            self._is_unread = True
        elif tag == "table":
            self.tables.append(_Table())
            self._open.append(self.tables[-1])
        elif self._open and tag in _ROWS:
            self._open[-1].start_row()
        elif self._open and tag in _CELLS:
            self._open[-1].start_cell(dict(attrs))
        elif tag in ("br", "sup"):
            self.handle_data(" " if tag == "br" else " [")  # a footnote's digit must not join the number

    def handle_endtag(self, tag: str) -> None:
        tag = tag.removeprefix("ss:")
        if tag in _UNREAD:
            self._is_unread = False
        elif tag == "sup":
            self.handle_data("]")
        elif self._open and tag in (*_CELLS, "table"):
            self._open[-1].end_cell()
            if tag == "table":
                self._open.pop()

    def handle_data(self, data: str) -> None:
        if self._open and not self._is_unread:
            self._open[-1].add(data)


def _page_of_archive(text: str) -> str:
    """What browsers and Excel call a single-file web page."""
    from email import message_from_string, policy

    parts = message_from_string(text.lstrip(), policy=policy.default).walk()
    return "".join(part.get_content() for part in parts if part.get_content_type() == "text/html")


def _without_double_brackets(cell: str) -> str:
    return cell.replace("[[", "[").replace("]]", "]")


def markup_tables(text: str) -> list[list[Row]]:
    parser = _Tables()
    parser.feed(_page_of_archive(text) if text.lstrip().startswith("MIME-Version:") else text)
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
