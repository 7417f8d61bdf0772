"""Rows for whole years among those for quarters or months, as statistical offices publish them."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ...support.text import how_many
from .cells import Cell
from .dates import YEAR_PATTERN
from .rows import Row

LABELLED_SHARE = 0.9
"""A column labels the periods if this share of its cells name one."""

FIRST_COLUMNS = 4
FIRST_ROWS = 3
"""Labels are looked for in this many columns, and one of them must come within this many rows."""

_MONTH_NAME = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_MONTH_CODE = r"m(?:0[1-9]|1[0-2])"
_QUARTER = r"q0?[1-4]"

_PERIODS = {
    "months": re.compile(
        rf"(?:{YEAR_PATTERN}\W?)?(?:{_MONTH_NAME}|{_MONTH_CODE})"  # jan, 2020 jan or 2020m01
        rf"|{_MONTH_NAME}\W{YEAR_PATTERN}"  # jan 2020
        rf"|{YEAR_PATTERN}-(?:0[1-9]|1[0-2])"  # 2020-01
    ),
    "quarters": re.compile(rf"(?:{YEAR_PATTERN}\W?)?{_QUARTER}|{_QUARTER}\W{YEAR_PATTERN}"),  # q1, 2020q1 or q1 2020
    "years": re.compile(rf"{YEAR_PATTERN}(?:\.0)?|m13|q05|a01|annual\w*|year|jahr|full year"),
}
"""The labels of each period, in lower case, the finest first. M13, Q05 and A01 are the codes of a year's value."""


def _period_of(cell: Cell) -> str | None:
    label = str(cell).strip().lower()
    return next((period for period, pattern in _PERIODS.items() if pattern.fullmatch(label)), None)


def coarser_rows(rows: Sequence[Row], notes: list[str]) -> set[int]:
    """The places of the rows that stand for a longer period than the finest ones, and so sum those up."""
    for column in range(FIRST_COLUMNS):
        labels = [row[column] if column < len(row) else None for row in rows]
        if not any(map(_period_of, labels[:FIRST_ROWS])):
            continue
        periods = [_period_of(label) for label in labels]
        finest, *coarser = [period for period in _PERIODS if period in periods]
        is_labelled = periods.count(None) <= (1 - LABELLED_SHARE) * len(rows)
        finest_is_commonest = all(periods.count(finest) > periods.count(other) for other in coarser)
        if coarser and is_labelled and finest_is_commonest:
            places = {k for k, period in enumerate(periods) if period in coarser}
            skipped = how_many(len(places), "row")
            notes.append(f"Skipped {skipped} for {' and '.join(coarser)}, since the others are for {finest}.")
            return places
    return set()
