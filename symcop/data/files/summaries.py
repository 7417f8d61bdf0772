"""Rows that summarise the others or comment on them, known by their label or by their arithmetic."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from .cells import Cell, is_number, is_text, number_in

FOOT = 20
"""Rows at the end that are examined."""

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
        has_commas = any(isinstance(x, str) and re.search(r",(\d\d?|\d{4,})\D*$", x) for x in cells[:200])
        cells = [x.translate(str.maketrans(",.", ".,")) if has_commas and isinstance(x, str) else x for x in cells]
        return np.array([number_in(cell) for cell in cells], dtype=float)


def _is_statistic(value: float, others: np.ndarray) -> tuple[bool, ...]:
    """Whether it is the sum, the mean or the standard deviation of the others, to digits that are no accident."""
    others = others[np.isfinite(others)]
    if not np.isfinite(value) or len(others) < 5 or not others.std():
        return False, False, False
    unit = max(10.0 ** -next((k for k in range(9) if round(value, k) == value), 9), 1e-7 * abs(value))
    sharp, total = unit < others.std() / 150, others.sum()
    # Rounded entries need not add up to their rounded sum.
    far = min(abs(total), abs(value)) > 2 * np.abs(others).max()
    is_sum = abs(value - total) <= (unit * len(others) ** 0.5 if far else unit / 2) and (far or sharp)
    spreads = others.std(), others.std(ddof=1)
    return (
        is_sum,
        sharp and abs(value - others.mean()) <= unit / 2,
        sharp and min(abs(value - s) for s in spreads) <= unit / 2,
    )


def _summarises(table: np.ndarray, row: int, others: slice) -> bool:
    found = np.array([_is_statistic(column[row], column[others]) for column in table])
    filled = int(np.isfinite(table[:, row]).sum())
    return bool(found.sum(0).max() >= max(2, filled / 2) or (filled == 1 and found[:, 0].any()))


def _breaks_pattern(row: Sequence[Cell], above: Rows) -> bool:
    """A word in a first column that is otherwise dates or numbers."""

    def has_digit(cell: Cell) -> bool:
        return bool(re.search(r"\d", str(cell)))

    dated = all(
        re.search(r"\d{4}|\d\W\d", str(each[0])) and not re.search(r"[^\W\d_]{4}", str(each[0])) for each in above[-30:]
    )
    return dated and is_text(row[0]) and not has_digit(row[0]) and not any(is_number(each[0]) for each in above[-3:])


def _foot_start(rows: Rows, table: np.ndarray) -> int:
    first = max(min(5, len(rows) - 1), len(rows) - FOOT, 1)
    start = next((k for k in range(first, len(rows)) if len(table) and _summarises(table, k, slice(k))), len(rows))
    usual = {word for row in rows[:first] for word in _words(row[:5])} if len(rows) < 50_000 else set()
    labels = [[word for word in _words(row) if word not in usual][:1] for row in rows[first:]]
    known = [k for k, label in enumerate(labels, first) if label and _SUMMARY.fullmatch(label[0])]
    # A label may be a name, such as Max. It counts if what follows it is mostly more of its kind.
    for k in known:
        if k < start and 2 * sum(j >= k for j in known) >= sum(any(map(is_number, row)) for row in rows[k:]):
            start = k
    while start > max(1, len(rows) - 2 * FOOT):
        row = rows[start - 1]
        if not (is_text(row[0]) and not any(map(is_number, row)) and _words(row)) and not _breaks_pattern(
            row, rows[:first]
        ):
            break
        start -= 1
    return start


def summary_rows(rows: Rows, numeric: Sequence[int]) -> set[int]:
    """The places of such rows: at the foot, subtotals between, and a total on top."""
    table = np.array([_numbers(rows, column) for column in numeric[:8]]).reshape(len(numeric[:8]), len(rows))
    end = _foot_start(rows, table)
    worded = [j for j in range(min(len(rows[0]), 4)) if j not in numeric or j == 0]
    totals = {
        text
        for j in worded
        for text in {row[j] for row in rows[:end] if j < len(row)}
        if isinstance(text, str) and _TOTAL.fullmatch(text.strip())
    }
    found = set[int]()
    for k in (k for k in range(1, end) if totals and not totals.isdisjoint(rows[k][:4])):
        sums = np.nancumsum(table[:, max(found, default=-1) + 1 : k][:, ::-1], axis=1)
        if np.any(np.isclose(sums, table[:, [k]], rtol=1e-3).sum(0) >= min(2, len(table))):
            found.add(k)
    if end > 6 and len(table) and _summarises(table, 0, slice(1, end)):
        found.add(0)
    return found | set(range(end, len(rows)))
