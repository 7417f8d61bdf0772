"""Columns of numbers that are no measurement: dates, row numbers, identifiers, codes and flags."""

from __future__ import annotations

import re

import numpy as np

from .cells import words_of
from .columns import Column

DATES = "dates"
ROW_NUMBERS = "row numbers"
IDENTIFIERS = "identifiers"
CONSTANT = "constant"
QUALITY_CODES = "quality codes"
POLICY_TERMS = "policy terms"
CODES = "codes"
FLAG = "a flag"

_TIME = (
    "date|dates|datum|fecha|data|dato|time|timestamp|datetime|zeit|period|periode|periodo|year|yr|wy|fy|jahr|annee|ano|anno|month|"
    "ts|unix|unixtime|mo|mon|mth|dy|doy|hr|monat|mois|mes|quarter|qtr|week|woche|day|tag|jour|dia|hour|epoch|serial|дата|год|日期|时间|年份|年|月|日|日付|날짜"
)
_COUNTER = r"index|idx|row|rowid|rownames|obs|observation|t|step|seq|#|unnamed 0|index level \d+|序号"
_IDENTIFIER = "id|ids|no|nr|num|number|nummer|numero|code|key|ref|reference|zip|zipcode|postcode|plz|phone|编号"
_SURE_IDENTIFIER = "id|ids|code|key|zip|zipcode|postcode|编号"
_MAY_BE_DURATIONS = "time|zeit|data|period|hour"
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

LEAST_JUDGED = 10
"""Fewer values show no pattern."""

LEAST_UNNAMED = 30
"""It takes more to know identifiers by their values alone."""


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


def _is_in_order(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return bool(np.all(steps >= 0) or np.all(steps <= 0))


def _are_times(name: str, values: np.ndarray, is_whole: bool) -> bool:
    """A name such as "time" may be that of a duration, so it counts only if the values are in order."""
    is_calendar_word = re.fullmatch(_TIME, words_of(name_in_file(name))) and not is_named(name, _MAY_BE_DURATIONS)
    if is_whole and (is_calendar_word or _are_dates(values) or _is_part_of_date(name, values)):
        return True
    return is_named_for_time(name) and _is_in_order(values)


def _are_row_numbers(name: str, values: np.ndarray) -> bool:
    """Of whole numbers."""
    counts_up = _is_in_order(values) and np.mean(np.abs(np.diff(values)) == 1) > 0.9
    is_shuffled_index = np.array_equal(np.sort(values), np.arange(len(values)))
    if counts_up or is_shuffled_index:
        return True
    is_named_so = re.fullmatch(_COUNTER, words_of(name)) is not None
    are_distinct = len(np.unique(values)) == len(values)
    return is_named_so and are_distinct and (_is_in_order(values) or np.ptp(values) < len(values))


def sure_role(name: str, values: np.ndarray, is_label: bool) -> str | None:
    """Why a column is certainly no measurement. `is_label` says that the file calls it an index."""
    values = values[np.isfinite(values)]
    if len(values) < 3:
        return QUALITY_CODES if is_named(name, _QUALITY) else None
    if not np.ptp(values):
        return CONSTANT
    is_whole = not np.any(values % 1)
    if _are_times(name, values, is_whole):
        return DATES
    names_things = is_named(name, f"{_IDENTIFIER}|{_ENTITY}") and not name.startswith("column ")
    if is_label and not names_things:
        return ROW_NUMBERS if is_whole or _is_in_order(values) else None
    if is_whole and _are_row_numbers(name, values):
        return ROW_NUMBERS
    if is_whole and len(np.unique(values)) <= MOST_CODES and is_named(name, _QUALITY):
        return QUALITY_CODES
    if is_label or (is_whole and is_named(name, _SURE_IDENTIFIER)):
        return IDENTIFIERS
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


def _is_named_as_identifier(name: str) -> bool:
    """Also as one word, such as "policyno", but not "unpaid"."""
    is_glued = re.fullmatch(rf"({_ENTITY}|\w{{4,}})(id|no|nr|number|nummer|code)", words_of(name)) is not None
    return is_named(name, _IDENTIFIER) or (is_glued and not is_named(name, "paid|casino|nino|liquid|fluid|solid"))


def _look_like_identifiers(name: str, values: np.ndarray) -> bool:
    are_unique = len(np.unique(values)) > 0.95 * len(values)
    are_long = values.min() >= 1000
    have_one_length = values.min() > 0 and np.ptp(np.floor(np.log10(values))) == 0
    if _is_named_as_identifier(name) and (are_unique or are_long):
        return True
    if is_named(name, _ENTITY) and have_one_length and are_long:
        return True
    # With no telling name, measurements would have repeats, or crowd around their middle.
    are_spread_evenly = have_one_length and values.min() >= 1e5 and values.max() > 4 * values.min()
    are_a_full_range = np.ptp(values) < len(values)
    return bool(len(values) >= LEAST_UNNAMED and are_unique and (are_spread_evenly or are_a_full_range))


def likely_role(column: Column, values: np.ndarray) -> str | None:
    """Why a column is probably no measurement. It is set aside only if two others remain."""
    values = values[np.isfinite(values)]
    if len(values) < LEAST_JUDGED or np.any(values % 1):
        return None
    if are_policy_terms(column.name, values):
        return POLICY_TERMS
    if len(np.unique(values)) == 2:
        return FLAG
    has_leading_zeros = any(isinstance(x, str) and re.fullmatch(r"0\d{2,}", x.strip()) for x in column.present)
    if has_leading_zeros or _look_like_codes(column.name, values):
        return CODES
    return IDENTIFIERS if _look_like_identifiers(column.name, values) else None
