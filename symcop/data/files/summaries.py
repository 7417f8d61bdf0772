"""Rows that summarise the others or comment on them, known by their label or by their arithmetic."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .cells import Cell, is_number, is_text, number_in

FOOT = 20
"""Rows at the end that are examined."""

LEAST_SUMMED = 5
"""Fewer values match their sum or their mean too easily by chance."""

SHARP = 150
"""A match is no accident if the value's last digit is this many times finer than the spread of the others."""

MOST_DECIMALS = 9
STORED_PRECISION = 1e-7
"""Relative. A total may have passed through single precision."""

SUBTOTAL_ERROR = 1e-3
"""Relative. A row that is labelled as a total needs only come near the sum."""

NUMERIC_COLUMNS = 8
LABEL_COLUMNS = 4
"""The first so many are enough to know a summary by its arithmetic, or by its label."""

MOST_LABELLED_ROWS = 50_000
"""The labels of a longer table are not collected, to save time."""

_TOTALS = (
    r"(grand |sub-? ?|sous-)?tota(ls?|le|les|al|lt|ux)|sum(s|me|ma|a|men)?|somm[ae]|soma"
    r"|(gesamt|zwischen)(summe|ergebnis)?"
    r"|insgesamt|i ?alt|yhteensä|razem|ogółem|celkem|összesen|toplam"
    r"|итого|всего|сумма|合计|总计|總計|合計|小计|小計|합계|Σ"
)
_STATISTICS = (
    r"mean|average|avg|median[aeo]?|médiane|mittel(wert)?|durchschnitt|moyenne|m[eé]dia|promedio|gemiddelde?|medel(värde)?"
    r"|gennemsnit|średnia|среднее|平均值?|均值|평균|m[ií]n(imum|imo)?|m[aá]x(imum|imo)?|massimo|count|anzahl|n|range|mode"
    r"|s\.?d|st(d|andard)?\.? ?(dev(iation)?|err(or)?)?|standardabweichung|[ée]cart[- ]type|desv\w*.*|var(iance|ianz)?"
    r"|skew(ness)?|kurt(osis)?|cv|\d\d?%|q[13]|最大值?|最小值?|标准差"
)
_TOTAL = re.compile(rf"(.{{0,30}} )?({_TOTALS})([ :(.].{{0,30}})?", re.IGNORECASE)
_SUMMARY = re.compile(rf"({_TOTALS}|{_STATISTICS})\.?( ?[:(].{{0,20}})?", re.IGNORECASE)

_DECIMAL_COMMA = re.compile(r",(\d\d?|\d{4,})\D*$")
_EXCHANGED_MARKS = str.maketrans(",.", ".,")
_DATE_LIKE = re.compile(r"\d{4}|\d\W\d")
_LONG_WORD = re.compile(r"[^\W\d_]{4}")

Rows = Sequence[Sequence[Cell]]


def is_total_label(label: str) -> bool:
    return re.fullmatch(_TOTALS, label.strip(), re.IGNORECASE) is not None


def _words(row: Sequence[Cell]) -> list[str]:
    return [cell.strip() for cell in row if isinstance(cell, str) and is_text(cell)]


def _numbers(rows: Rows, column: int) -> np.ndarray:
    cells = [row[column] if column < len(row) else None for row in rows]
    try:
        return np.array(cells, dtype=float)
    except (ValueError, TypeError):
        if any(isinstance(x, str) and _DECIMAL_COMMA.search(x) for x in cells[:200]):
            cells = [x.translate(_EXCHANGED_MARKS) if isinstance(x, str) else x for x in cells]
        return np.array([number_in(cell) for cell in cells], dtype=float)


class _Matches(NamedTuple):
    is_sum: bool = False
    is_mean: bool = False
    is_spread: bool = False


def _last_digit(value: float) -> float:
    decimals = next((k for k in range(MOST_DECIMALS) if round(value, k) == value), MOST_DECIMALS)
    return max(10.0**-decimals, STORED_PRECISION * abs(value))


def _matches(value: float, others: np.ndarray) -> _Matches:
    """Whether it is the sum, the mean or the standard deviation of the others, to digits that are no accident."""
    others = others[np.isfinite(others)]
    if not np.isfinite(value) or len(others) < LEAST_SUMMED or not others.std():
        return _Matches()
    unit = _last_digit(value)
    is_sharp = unit < others.std() / SHARP

    def rounds_from(statistic: float) -> bool:
        return is_sharp and abs(value - statistic) <= unit / 2

    total = others.sum()
    stands_out = min(abs(total), abs(value)) > 2 * np.abs(others).max()
    # Rounded entries need not add up to their rounded sum.
    is_sum = abs(value - total) <= unit * len(others) ** 0.5 if stands_out else rounds_from(total)
    return _Matches(is_sum, rounds_from(others.mean()), rounds_from(others.std()) or rounds_from(others.std(ddof=1)))


def _summarises(table: np.ndarray, row: int, others: slice) -> bool:
    """Whether most of the row's numbers are one and the same statistic, or its only number is a sum."""
    found = [_matches(column[row], column[others]) for column in table]
    filled = int(np.isfinite(table[:, row]).sum())
    if filled == 1:
        return any(each.is_sum for each in found)
    return bool(found) and np.sum(found, axis=0).max() >= max(2, filled / 2)


def _breaks_pattern(row: Sequence[Cell], above: Rows) -> bool:
    """A word in a first column that is otherwise dates."""

    def is_dated(cells: Sequence[Cell]) -> bool:
        return _DATE_LIKE.search(str(cells[0])) is not None and not _LONG_WORD.search(str(cells[0]))

    is_word = is_text(row[0]) and not re.search(r"\d", str(row[0]))
    return is_word and all(map(is_dated, above[-30:])) and not any(is_number(each[0]) for each in above[-3:])


def _labelled_as_summaries(rows: Rows, first: int) -> list[int]:
    """From the place `first` on. A word that labels earlier rows too is no such label."""
    earlier = rows[:first] if len(rows) < MOST_LABELLED_ROWS else []
    usual = {word for row in earlier for word in _words(row[: LABEL_COLUMNS + 1])}
    labels = [next((word for word in _words(row) if word not in usual), "") for row in rows[first:]]
    return [k for k, label in enumerate(labels, first) if _SUMMARY.fullmatch(label)]


def _is_footnote(row: Sequence[Cell]) -> bool:
    return is_text(row[0]) and not any(map(is_number, row)) and bool(_words(row))


def _foot_start(rows: Rows, table: np.ndarray) -> int:
    first = max(min(LEAST_SUMMED, len(rows) - 1), len(rows) - FOOT, 1)
    start = next((k for k in range(first, len(rows)) if _summarises(table, k, slice(k))), len(rows))

    # A label may be a name, such as Max. It counts if what follows it is mostly more of its kind.
    labelled = _labelled_as_summaries(rows, first)
    for count, k in enumerate(labelled):
        with_numbers = sum(any(map(is_number, row)) for row in rows[k:])
        if k < start and 2 * (len(labelled) - count) >= with_numbers:
            start = k

    earliest = max(1, len(rows) - 2 * FOOT)
    while start > earliest and (_is_footnote(rows[start - 1]) or _breaks_pattern(rows[start - 1], rows[:first])):
        start -= 1
    return start


def _subtotals(rows: Rows, table: np.ndarray, numeric: Sequence[int]) -> set[int]:
    """Rows that are labelled as totals, and hold the sum of some stretch of rows just above them."""
    label_columns = [j for j in range(min(len(rows[0]), LABEL_COLUMNS)) if j not in numeric or j == 0]
    labels = {row[j] for j in label_columns for row in rows if j < len(row)}
    totals = {label for label in labels if isinstance(label, str) and _TOTAL.fullmatch(label.strip())}
    found: set[int] = set()
    if not totals:
        return found
    for k in range(1, len(rows)):
        if totals.isdisjoint(rows[k][:LABEL_COLUMNS]):
            continue
        since_last = table[:, max(found, default=-1) + 1 : k]
        sums = np.nancumsum(since_last[:, ::-1], axis=1)
        agreeing_columns = np.isclose(sums, table[:, [k]], rtol=SUBTOTAL_ERROR).sum(0)
        if np.any(agreeing_columns >= min(2, len(table))):
            found.add(k)
    return found


def summary_rows(rows: Rows, numeric: Sequence[int]) -> set[int]:
    """The places of such rows: at the foot, subtotals between, and a total on top."""
    columns = numeric[:NUMERIC_COLUMNS]
    table = np.array([_numbers(rows, column) for column in columns]).reshape(len(columns), len(rows))
    end = _foot_start(rows, table)
    found = _subtotals(rows[:end], table, numeric)
    if end > LEAST_SUMMED + 1 and _summarises(table, 0, slice(1, end)):
        found.add(0)
    return found | set(range(end, len(rows)))
