"""Rows for whole years among those for quarters or months, as statistical offices publish them."""

from __future__ import annotations

import re
from collections.abc import Sequence

from .cells import Cell

LABELLED_SHARE = 0.9
"""A column labels the periods if this share of its cells name one."""

FIRST_COLUMNS = 4
"""The labels are looked for among these."""

_YEAR = r"(?:1[6-9]|2[01])\d\d"
_MONTH_NAME = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_MONTH_CODE = r"m(?:0[1-9]|1[0-2])"
_QUARTER = r"q0?[1-4]"

_PERIODS = {
    "months": re.compile(
        rf"(?:{_YEAR}\W?)?(?:{_MONTH_NAME}|{_MONTH_CODE})|{_MONTH_NAME}\W{_YEAR}|{_YEAR}-(?:0[1-9]|1[0-2])"
    ),
    "quarters": re.compile(rf"(?:{_YEAR}\W?)?{_QUARTER}|{_QUARTER}\W{_YEAR}"),
    "years": re.compile(rf"{_YEAR}(?:\.0)?|m13|q05|a01|annual\w*|year|jahr|full year"),
}
"""The finest comes first. M13 and Q05 are the codes of a year's mean."""


def _period_of(cell: Cell) -> str | None:
    label = str(cell).strip().lower()
    return next((period for period, pattern in _PERIODS.items() if pattern.fullmatch(label)), None)


def coarser_rows(rows: Sequence[Sequence[Cell]], notes: list[str]) -> set[int]:
    """The places of the rows that stand for a longer period than the finest ones, and so sum those up."""
    for column in range(FIRST_COLUMNS):
        labels = [row[column] if column < len(row) else None for row in rows]
        if not any(map(_period_of, labels[:3])):
            continue
        periods = [_period_of(label) for label in labels]
        finest, *coarser = [period for period in _PERIODS if period in periods]
        is_labelled = periods.count(None) <= (1 - LABELLED_SHARE) * len(rows)
        if is_labelled and coarser and all(periods.count(finest) > periods.count(other) for other in coarser):
            places = {k for k, period in enumerate(periods) if period in coarser}
            notes.append(
                f"Skipped {len(places):,} rows for {' and '.join(coarser)}, since the others are for {finest}."
            )
            return places
    return set()
