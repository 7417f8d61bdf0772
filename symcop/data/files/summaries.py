"""Rows that summarise the others or comment on them, known by their label or by their arithmetic.

Most stand in the *foot*, the rows below the data. `table` is always the numbers transposed, so that `table[j, k]` is
column j of row k.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..sums import MOST_DECIMALS
from .cells import is_number, is_text
from .columns import rough_numbers
from .rows import LABEL_COLUMNS, Row, is_dated_like

MOST_SUMMARY_ROWS = 20
MOST_FOOT_ROWS = 40
"""Summaries are looked for among this many of the last rows, and footnotes among this many."""

LEAST_SUMMED = 5
"""Fewer values match their sum or their mean too easily by chance."""

SHARP = 150
"""A match is no accident if the value's last digit is this many times finer than the spread of the others."""

STORED_PRECISION = 1e-7
"""Relative. A total may have passed through single precision."""

SUBTOTAL_ERROR = 1e-3
"""Relative. A row that is labelled as a total need only come near the sum."""

NUMERIC_COLUMNS = 8
"""The first so many columns of numbers are enough to know a summary by its arithmetic."""

MOST_LABELLED_ROWS = 50_000
"""The labels of a longer table are not collected, to save time."""

CELLS_FOR_DECIMAL_MARK = 200
"""A column's decimal mark is judged here from this many of its first cells."""

DATED_ROWS = 30
NEAREST_ROWS = 3
"""A first column holds dates if this many cells above the foot look like dates, and the nearest are not numbers."""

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
_TOTAL_LABEL = re.compile(rf"(.{{0,30}} )?({_TOTALS})([ :(.].{{0,30}})?", re.IGNORECASE)  # North total, or Sum (2020)
_SUMMARY_LABEL = re.compile(rf"({_TOTALS}|{_STATISTICS})\.?( ?[:(].{{0,20}})?", re.IGNORECASE)  # Max., or Mean (cfs)

_DECIMAL_COMMA = re.compile(r",(\d\d?|\d{4,})\D*$")  # 1,5 or 1,2345, but not 1,234
_EXCHANGE_POINT_AND_COMMA = str.maketrans(",.", ".,")
_DATE_LIKE = re.compile(r"\d{4}|\d\W\d")  # 1987 or 1/3
_LONG_WORD = re.compile(r"[^\W\d_]{4}")  # longer than Jan

Rows = Sequence[Row]


class _Matches(NamedTuple):
    """Which statistics of the other values in its column a value equals."""

    is_sum: bool = False
    is_mean: bool = False
    is_spread: bool = False


def is_total_label(label: str) -> bool:
    return re.fullmatch(_TOTALS, label.strip(), re.IGNORECASE) is not None


def _words(row: Row) -> list[str]:
    return [cell.strip() for cell in row if isinstance(cell, str) and is_text(cell)]


def _numbers(rows: Rows, column: int) -> np.ndarray:
    cells = [row[column] if column < len(row) else None for row in rows]
    try:
        return np.array(cells, dtype=float)
    except (ValueError, TypeError):
        if any(isinstance(cell, str) and _DECIMAL_COMMA.search(cell) for cell in cells[:CELLS_FOR_DECIMAL_MARK]):
            cells = [cell.translate(_EXCHANGE_POINT_AND_COMMA) if isinstance(cell, str) else cell for cell in cells]
        return rough_numbers(cells)


def _last_digit(value: float) -> float:
    """The size of one unit in the last place to which the value is written, such as 0.01 for 12.34."""
    decimals = next((k for k in range(MOST_DECIMALS) if round(value, k) == value), MOST_DECIMALS)
    return max(10.0**-decimals, STORED_PRECISION * abs(value))


def _matches(value: float, others: np.ndarray) -> _Matches:
    """Whether it is the sum, the mean or the standard deviation of the others, to digits that are no accident."""
    others = others[np.isfinite(others)]
    if not np.isfinite(value) or len(others) < LEAST_SUMMED or not others.std():
        return _Matches()
    unit = _last_digit(value)
    is_sharp = unit < others.std() / SHARP

    def is_rounded(statistic: float) -> bool:
        return is_sharp and abs(value - statistic) <= unit / 2

    # A value far larger than any entry needs no sharp match, which allows for the rounding of every entry.
    total = others.sum()
    stands_out = min(abs(total), abs(value)) > 2 * np.abs(others).max()
    is_near_total = abs(value - total) <= unit * len(others) ** 0.5
    return _Matches(
        is_sum=is_near_total if stands_out else is_rounded(total),
        is_mean=is_rounded(others.mean()),
        is_spread=is_rounded(others.std()) or is_rounded(others.std(ddof=1)),
    )


def _summarises(table: np.ndarray, row: int, others: slice) -> bool:
    """Whether at least half the row's numbers are one and the same statistic, or its only number is a sum."""
    matches = [_matches(column[row], column[others]) for column in table]
    if not matches:
        return False
    filled = int(np.isfinite(table[:, row]).sum())
    if filled == 1:
        return any(match.is_sum for match in matches)
    columns_by_statistic = np.sum(matches, axis=0)
    return columns_by_statistic.max() >= max(2, filled / 2)


def _is_word_below_dates(row: Row, above: Rows) -> bool:
    """Whether it starts with a word, in a first column that otherwise holds dates."""

    def is_dated(cells: Row) -> bool:
        return _DATE_LIKE.search(str(cells[0])) is not None and not _LONG_WORD.search(str(cells[0]))

    if not is_text(row[0]) or re.search(r"\d", str(row[0])):
        return False
    return all(map(is_dated, above[-DATED_ROWS:])) and not any(is_number(cells[0]) for cells in above[-NEAREST_ROWS:])


def _labelled_as_summaries(rows: Rows, first: int) -> list[int]:
    """The places, from `first` on, of rows with a label such as "Mean" that no earlier row has."""
    earlier = rows[:first] if len(rows) < MOST_LABELLED_ROWS else []
    usual = {word for row in earlier for word in _words(row[: LABEL_COLUMNS + 1])}
    places = []
    for k in range(first, len(rows)):
        new_words = [word for word in _words(rows[k]) if word not in usual]
        if new_words and _SUMMARY_LABEL.fullmatch(new_words[0]):
            places.append(k)
    return places


def _is_footnote(row: Row, data: Row) -> bool:
    """Whether it has words and no numbers. A row that is dated like this row of `data` is data, whatever it holds."""
    has_only_words = is_text(row[0]) and not any(map(is_number, row)) and bool(_words(row))
    return has_only_words and not is_dated_like(row, data)


def _foot_start(rows: Rows, table: np.ndarray) -> int:
    """The place of the first row of the foot, or the number of rows if there is none."""
    least_data = max(1, min(LEAST_SUMMED, len(rows) - 1))
    first = max(least_data, len(rows) - MOST_SUMMARY_ROWS)
    start = next((k for k in range(first, len(rows)) if _summarises(table, k, slice(k))), len(rows))

    # A label may be a name, such as Max. It counts if at least half the rows of numbers from there on have one.
    labelled = _labelled_as_summaries(rows, first)
    for k in labelled:
        labelled_from_here = sum(other >= k for other in labelled)
        rows_with_numbers = sum(any(map(is_number, row)) for row in rows[k:])
        if k < start and labelled_from_here >= rows_with_numbers / 2:
            start = k

    earliest = max(1, len(rows) - MOST_FOOT_ROWS)
    while start > earliest:
        above = rows[start - 1]
        if not (_is_footnote(above, data=rows[0]) or _is_word_below_dates(above, rows[:first])):
            break
        start -= 1
    return start


def _subtotals(rows: Rows, table: np.ndarray, numeric: Sequence[int]) -> set[int]:
    """Rows that are labelled as totals, and hold the sum of some stretch of rows just above them."""
    label_columns = [j for j in range(min(len(rows[0]), LABEL_COLUMNS)) if j not in numeric or j == 0]
    labels = {row[j] for j in label_columns for row in rows if j < len(row)}
    totals = {label for label in labels if isinstance(label, str) and _TOTAL_LABEL.fullmatch(label.strip())}
    found: set[int] = set()
    if not totals:
        return found
    for k in range(1, len(rows)):
        if totals.isdisjoint(rows[k][:LABEL_COLUMNS]):
            continue
        last_subtotal = max(found, default=-1)
        since_last = table[:, last_subtotal + 1 : k]
        sums = np.nancumsum(since_last[:, ::-1], axis=1)  # of the one row above, of the two above, and so on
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
