"""Columns of numbers that are no measurement: dates, row numbers, identifiers, codes and flags."""

from __future__ import annotations

import re

import numpy as np

from .cells import words_of
from .columns import Column

DATES, ROW_NUMBERS = "dates", "row numbers"

_TIME = (
    "date|dates|datum|fecha|data|dato|time|timestamp|datetime|zeit|period|periode|periodo|year|yr|wy|fy|jahr|annee|ano|anno|month|"
    "ts|unix|unixtime|mo|mon|mth|dy|doy|hr|monat|mois|mes|quarter|qtr|week|woche|day|tag|jour|dia|hour|epoch|serial|дата|год|日期|时间|年份|年|月|日|日付|날짜"
)
_COUNTER = r"index|idx|row|rowid|rownames|obs|observation|t|step|seq|#|unnamed 0|index level \d+|序号"
_IDENTIFIER = "id|ids|no|nr|num|number|nummer|numero|code|key|ref|reference|zip|zipcode|postcode|plz|phone|编号"
_ENTITY = "policy|claim|customer|client|account|contract|station|site|gauge|patient|subject|order|invoice|permno|gvkey"
_CATEGORY = (
    "flags?|flg|status|type|class|category|group|region|state|zone|sex|gender|branch|line|indicator|dummy|sym|symbol"
    "|quality|qualite|calidad|qualita|kwaliteit|kvalitet|validity|approval( level)?|remarks?|rmk|source|method"
)
_QUALITY = (
    r"q[acfn] ?\d*( \w+)?|\w+ cd|qual|qualifiers?|qualitaet\w*|qualitat\w*"
    r"|(q|qc|quality|data|grade|approval) ?(flags?|codes?)( \w+)?"
)
_LIMIT = "limits?|lim|cap|deductible|retention|attachment|sum insured"
_REPEAT = re.compile(r" \(column \d+\)$|(?<=[^\W\d])\.\d$")
"""What we, or pandas, add to a name that a file has twice."""

_PARTS_OF_DATE = {"yyyy": (1500, 2500), "yy": (0, 2500), "mm": (1, 12), "dd": (1, 31), "hh": (0, 24), "mn": (0, 59)}

_CYCLES = {(1, 12), (0, 23), (1, 24), (1, 31), (1, 52), (1, 53), (1, 365), (1, 366)}
"""The first and last month, hour, day or week."""

MOST_CODES = 30
"""A column with more distinct values is no code."""

QUALITY_CODES = "quality codes"
POLICY_TERMS = "policy terms"
CODES = "codes"
FLAG = "a flag"


def is_named(name: str, words: str) -> bool:
    """Whether the name ends in one of these words."""
    return re.fullmatch(rf"(.* )?({words})", words_of(_REPEAT.sub("", name))) is not None


def is_named_for_time(name: str) -> bool:
    """Such as "Trade date", "Date2" or "date_AAA"."""
    return is_named(name, rf"{_TIME}|(date|year) ?\d|dates? \w+")


def is_named_as_limit(name: str) -> bool:
    return is_named(name, _LIMIT)


def _are_dates(values: np.ndarray) -> bool:
    """Such as 20200131."""
    day, month = values % 100, values // 100 % 100
    return bool(np.all((values >= 18000101) & (values <= 22001231) & (day <= 31) & (month <= 12)))


def _counts_in_cycles(values: np.ndarray) -> bool:
    """As months or hours do: over their whole range, by one at a time, and then again from the start."""
    if (values.min(), values.max()) not in _CYCLES:
        return False
    changes = np.diff(values)
    starts_again = (changes < 0) & (values[1:] == values.min())
    return bool(starts_again.any() and np.mean((starts_again | (changes == 1))[changes != 0]) > 0.95)


def _is_part_of_date(name: str, values: np.ndarray) -> bool:
    """Of whole numbers. A short name such as mm may be a unit too, so the values must agree."""
    low, high = _PARTS_OF_DATE.get(words_of(name_in_file(name)), (np.inf, -np.inf))
    steps = np.diff(values)
    are_years = values.min() >= 1800 and values.max() <= 2100 and np.all((steps == 0) | (steps == 1))
    return bool(low <= values.min() and values.max() <= high) or bool(are_years) or _counts_in_cycles(values)


def sure_role(name: str, values: np.ndarray, is_label: bool) -> str | None:
    """Why a column is certainly no measurement. `is_label` says that the file calls it an index."""
    values = values[np.isfinite(values)]
    if len(values) < 3:
        return QUALITY_CODES if is_named(name, _QUALITY) else None
    steps, whole, distinct = np.diff(values), not np.any(values % 1), len(np.unique(values))
    ordered = np.all(steps >= 0) or np.all(steps <= 0)
    if not steps.any():
        return "constant"
    calendar = re.fullmatch(_TIME, words_of(_REPEAT.sub("", name))) is not None and not is_named(
        name, "time|zeit|data|period|hour"
    )
    if (whole and _are_dates(values)) or (is_named_for_time(name) and (ordered or (whole and calendar))):
        return DATES
    if whole and _is_part_of_date(name, values):
        return DATES
    if is_label and not (is_named(name, f"{_IDENTIFIER}|{_ENTITY}") and not name.startswith("column ")):
        return ROW_NUMBERS if whole or ordered else None
    counts_up = whole and ordered and np.mean(np.abs(steps) == 1) > 0.9
    if counts_up or np.array_equal(np.sort(values), np.arange(len(values))):
        return ROW_NUMBERS
    if (
        whole
        and re.fullmatch(_COUNTER, words_of(name))
        and distinct == len(values)
        and (ordered or np.ptp(values) < len(values))
    ):
        return ROW_NUMBERS
    if whole and distinct <= MOST_CODES and is_named(name, _QUALITY):
        return QUALITY_CODES
    if is_label or (whole and is_named(name, "id|ids|code|key|zip|zipcode|postcode|编号")):
        return "identifiers"
    return None


def _are_scattered_digits(values: np.ndarray) -> bool:
    """Such as 1, 3 and 9, each of them common. Counts and grades would fill the numbers between."""
    levels, counts = np.unique(values, return_counts=True)
    common = levels[counts >= 3]
    return 2 <= len(common) <= len(levels) <= 5 and np.abs(levels).max() <= 10 and np.ptp(common) >= len(levels) + 2


def _are_mostly_one_code(values: np.ndarray) -> bool:
    """Such as 1 for "checked" in nine rows of ten. A count that is nearly always the same is nearly always 0."""
    levels, counts = np.unique(values, return_counts=True)
    return len(levels) <= 5 and counts.max() > 0.8 * len(values) and levels[counts.argmax()] != 0


def _look_like_codes(name: str, values: np.ndarray) -> bool:
    distinct = len(np.unique(values))
    is_named_so = is_named(name, _CATEGORY) or (distinct <= 5 and words_of(name).startswith("q "))
    are_round = distinct <= 6 and is_named(name, "grade") and not np.any(values % 5)  # 10, 20, 50; not marks 1 to 5
    return (
        (distinct <= MOST_CODES and is_named_so)
        or are_round
        or _are_scattered_digits(values)
        or _are_mostly_one_code(values)
    )


def is_named_as_key(name: str) -> bool:
    """Whether its values would say which row is which."""
    return is_named_for_time(name) or is_named(name, f"{_IDENTIFIER}|{_ENTITY}|{_COUNTER}")


def name_in_file(name: str) -> str:
    return _REPEAT.sub("", name)


def are_policy_terms(name: str, values: np.ndarray) -> bool:
    """Limits and deductibles are chosen from a few round amounts, and not observed."""
    return is_named_as_limit(name) and len(np.unique(values)) <= len(values) / 3


def likely_role(column: Column, values: np.ndarray) -> str | None:
    """Why a column is probably no measurement. It is set aside only if two others remain."""
    values = values[np.isfinite(values)]
    if len(values) < 10 or np.any(values % 1):
        return None
    distinct, name = len(np.unique(values)), column.name
    if are_policy_terms(name, values):
        return POLICY_TERMS
    if distinct == 2:
        return FLAG
    if _look_like_codes(name, values):
        return CODES
    if any(isinstance(cell, str) and re.fullmatch(r"0\d{2,}", cell.strip()) for cell in column.present):
        return CODES
    unique, one_length = distinct > 0.95 * len(values), values.min() > 0 and np.ptp(np.floor(np.log10(values))) == 0
    glued = re.fullmatch(rf"({_ENTITY}|\w{{4,}})(id|no|nr|number|nummer|code)", words_of(name)) and not is_named(
        name, "paid|casino|nino|liquid|fluid|solid"
    )
    if (is_named(name, _IDENTIFIER) or glued) and (unique or values.min() >= 1000):
        return "identifiers"
    if is_named(name, _ENTITY) and one_length and values.min() >= 1000:
        return "identifiers"
    spread_evenly = one_length and unique and values.min() >= 1e5 and values.max() > 4 * values.min()
    if (spread_evenly and len(values) >= 30) or (unique and np.ptp(values) < len(values) and len(values) >= 30):
        return "identifiers"
    return None
