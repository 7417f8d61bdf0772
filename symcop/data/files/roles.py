"""Columns of numbers that are not measurements: dates, row numbers, identifiers, codes and flags.

A column's *role* says what it holds instead, in the words that the user reads in the note "Set aside: ...". It is
judged from the column's name and its values together, since neither is enough alone.
"""

from __future__ import annotations

import re

import numpy as np

from .cells import words_of
from .columns import UNNAMED, Column

DATES = "dates"
DATES_OR_TEXT = "dates or text"
WITH_UNITS = "numbers with units in the cells"
ROW_NUMBERS = "row numbers"
IDENTIFIERS = "identifiers"
CONSTANT = "constant"
QUALITY_CODES = "quality codes"
POLICY_TERMS = "policy terms"
CODES = "codes"
FLAG = "a flag"
EXCLUDED = "excluded"

# Patterns for `is_named`. They meet a name after `words_of`, so in lower case and without accents.

YEAR_NAMES = "year|yyyy|yy|yr|jahr|annee|ano|anno|年|年份"
QUARTER_NAMES = "quarter|qtr"
MONTH_NAMES = f"{QUARTER_NAMES}|month|mm|mo|mon|mth|monat|mois|mes|月"
DAY_NAMES = "day|dd|dy|doy|tag|jour|dia|日"
HOUR_NAMES = "hour|hh|hr"
DATE_PART_NAMES = (YEAR_NAMES, MONTH_NAMES, "week|woche", DAY_NAMES, HOUR_NAMES)
"""The columns that a date may be split into, the coarsest first."""

_TIME_NAMES = (
    "date|dates|datum|fecha|data|dato|time|timestamp|datetime|zeit|period|periode|periodo|ts|unix|unixtime|epoch|serial"
    "|year|yr|wy|fy|jahr|annee|ano|anno|quarter|qtr|month|mo|mon|mth|monat|mois|mes|week|woche"
    "|day|dy|doy|tag|jour|dia|hour|hr|дата|год|日期|时间|年份|年|月|日|日付|날짜"
)
_QUALIFIED_DATE_NAMES = r"(date|year) ?\d|dates? \w+"  # Date2 or date_AAA
_AMBIGUOUS_TIME_NAMES = "time|zeit|data|period|hour"  # these may also name durations, or any data
_COUNTER_NAMES = r"index|idx|row|rowid|rownames|obs|observation|t|step|seq|#|unnamed 0|index level \d+|序号"
_IDENTIFIER_NAMES = "id|ids|no|nr|num|number|nummer|numero|code|key|ref|reference|zip|zipcode|postcode|plz|phone|编号"
_SURE_IDENTIFIER_NAMES = "id|ids|code|key|zip|zipcode|postcode|编号"  # a "number" may be a count
_ENTITY_NAMES = (
    "policy|claim|customer|client|account|contract|station|site|gauge|patient|subject|order|invoice|permno|gvkey"
)
_ONE_WORD_IDENTIFIER = rf"({_ENTITY_NAMES}|\w{{4,}})(id|no|nr|number|nummer|code)"  # policyno or Vertragsnummer
_ENDS_LIKE_AN_IDENTIFIER = "paid|casino|nino|liquid|fluid|solid"
_CATEGORY_NAMES = (
    "flags?|flg|status|type|class|category|group|region|state|zone|sex|gender|branch|line|indicator|dummy|sym|symbol"
    "|quality|qualite|calidad|qualita|kwaliteit|kvalitet|validity|approval( level)?|remarks?|rmk|source|method"
)
_QUALITY_NAMES = (
    r"q[acfn] ?\d*( \w+)?"  # QC2 or QN_3
    r"|\w+ cd|qual|qualifiers?|qualitaet\w*|qualitat\w*"  # peak_cd
    r"|(q|qc|quality|data|grade|approval) ?(flags?|codes?)( \w+)?"  # Grade Code
)
_LIMIT_NAMES = "limits?|lim|cap|deductible|retention|attachment|sum insured"

_REPEAT_SUFFIX = re.compile(r" \(column \d+\)$|(?<=[^\W\d])\.\d$")
"""What is added to a name that a file has twice: we write "Date (column 3)", and pandas "Date.1"."""

YEARS = (1500, 2500)
"""Numbers in this range can be years, where something else suggests that they are."""

RECENT_YEARS = (1800, 2100)
COMPACT_DATES = (1800_01_01, 2200_12_31)
"""Narrower ranges, for knowing years and dates by their values alone."""

_RANGES_OF_DATE_PARTS = {"yyyy": YEARS, "yy": (0, 2500), "mm": (1, 12), "dd": (1, 31), "hh": (0, 24), "mn": (0, 59)}

_CYCLES = {(1, 12), (0, 23), (1, 24), (1, 31), (1, 52), (1, 53), (1, 365), (1, 366)}
"""The first and last month, hour, day or week."""

CYCLING_SHARE = 0.95
COUNTING_SHARE = 0.9
"""Months or hours, and row numbers, step by one in more than this share of the rows. The rest allows for gaps."""

UNIQUE_SHARE = 0.95
"""Identifiers are distinct in more than this share of the rows. The rest allows for repeated records."""

LEAST_FOR_SURE_ROLE = 3
LEAST_FOR_LIKELY_ROLE = 10
LEAST_FOR_UNNAMED_IDENTIFIERS = 30
"""The values that it takes to see a pattern. The weaker the sign, the more are needed."""

MOST_NAMED_CODES = 30
MOST_UNNAMED_CODES = 5
MOST_GRADES = 6
"""A column with more distinct values is not taken for codes: under a telling name, under none, and under "grade"."""

GRADE_STEP = 5
"""Grades of quality are multiples of this, such as 10, 20 and 50. Marks from 1 to 5 are data."""

LARGEST_DIGIT_CODE = 10
LEAST_USES_OF_A_CODE = 3
"""Codes that are known by their values alone are small, and each that counts is used this often."""

DOMINANT_SHARE = 0.8
"""A column that has one value other than 0 in more than this share of the rows holds codes."""

ROWS_PER_POLICY_TERM = 3
"""Limits and deductibles are chosen from a few round amounts, so each serves at least this many rows on average."""

LEAST_NAMED_IDENTIFIER = 1000
LEAST_UNNAMED_IDENTIFIER = 1e5
"""Identifiers have at least four digits, and six to be known without a telling name."""

EVEN_SPREAD = 4
"""Numbers of one length whose largest is this many times the least fill most of their range, as random ones do."""

_LEADING_ZERO = re.compile(r"0\d{2,}")  # 007


def name_in_file(name: str) -> str:
    return _REPEAT_SUFFIX.sub("", name)


def is_named(name: str, words: str) -> bool:
    """Whether the name ends in one of these words, as "Trade date" ends in "date"."""
    return re.fullmatch(rf"(.* )?({words})", words_of(name_in_file(name))) is not None


def is_named_for_time(name: str) -> bool:
    return is_named(name, f"{_TIME_NAMES}|{_QUALIFIED_DATE_NAMES}")


def is_named_as_limit(name: str) -> bool:
    return is_named(name, _LIMIT_NAMES)


def is_named_as_key(name: str) -> bool:
    """Whether its values would say which row is which."""
    return is_named_for_time(name) or is_named(name, f"{_IDENTIFIER_NAMES}|{_ENTITY_NAMES}|{_COUNTER_NAMES}")


def lie_within(values: np.ndarray, ends: tuple[float, float]) -> bool:
    low, high = ends
    return bool(low <= values.min() and values.max() <= high)


def is_in_order(values: np.ndarray) -> bool:
    """Whether they never fall, or never rise."""
    steps = np.diff(values)
    return bool(np.all(steps >= 0) or np.all(steps <= 0))


def _are_compact_dates(values: np.ndarray) -> bool:
    """Such as 20200131."""
    days = values % 100
    months = values // 100 % 100
    return lie_within(values, COMPACT_DATES) and bool(days.max() <= 31 and months.max() <= 12)


def _counts_in_cycles(values: np.ndarray) -> bool:
    """As months or hours do: over their whole range, by one at a time, and then again from the start."""
    if (values.min(), values.max()) not in _CYCLES:
        return False
    steps = np.diff(values)
    starts_again = (steps < 0) & (values[1:] == values.min())
    is_regular = starts_again | (steps == 1)
    return bool(starts_again.any() and np.mean(is_regular[steps != 0]) > CYCLING_SHARE)


def _is_part_of_date(name: str, values: np.ndarray) -> bool:
    """For whole numbers. A short name such as mm may be a unit too, so the values must agree."""
    named_range = _RANGES_OF_DATE_PARTS.get(words_of(name_in_file(name)))
    if named_range is not None and lie_within(values, named_range):
        return True
    steps = np.diff(values)
    are_years = lie_within(values, RECENT_YEARS) and bool(np.all((steps == 0) | (steps == 1)))
    return are_years or _counts_in_cycles(values)


def _are_times(name: str, values: np.ndarray, are_whole: bool) -> bool:
    """A name such as "time" may be that of a duration, so it counts only if the values are in order."""
    is_time_word = re.fullmatch(_TIME_NAMES, words_of(name_in_file(name))) is not None
    is_calendar_word = is_time_word and not is_named(name, _AMBIGUOUS_TIME_NAMES)
    if are_whole and (is_calendar_word or _are_compact_dates(values) or _is_part_of_date(name, values)):
        return True
    return is_named_for_time(name) and is_in_order(values)


def _are_row_numbers(name: str, values: np.ndarray) -> bool:
    """For whole numbers."""
    counts_by_one = is_in_order(values) and np.mean(np.abs(np.diff(values)) == 1) > COUNTING_SHARE
    is_shuffled_index = np.array_equal(np.sort(values), np.arange(len(values)))
    if counts_by_one or is_shuffled_index:
        return True
    is_named_so = re.fullmatch(_COUNTER_NAMES, words_of(name)) is not None
    are_distinct = len(np.unique(values)) == len(values)
    return is_named_so and are_distinct and (is_in_order(values) or np.ptp(values) < len(values))


def sure_role(name: str, values: np.ndarray, is_index: bool) -> str | None:
    """Why a column is certainly not a measurement. `is_index` says that the file calls it an index."""
    values = values[np.isfinite(values)]
    if len(values) < LEAST_FOR_SURE_ROLE:
        return QUALITY_CODES if is_named(name, _QUALITY_NAMES) else None
    if np.ptp(values) == 0:
        return CONSTANT
    are_whole = not np.any(values % 1)
    if _are_times(name, values, are_whole):
        return DATES
    names_things = is_named(name, f"{_IDENTIFIER_NAMES}|{_ENTITY_NAMES}") and not name.startswith(UNNAMED)
    if is_index and not names_things:
        return ROW_NUMBERS if are_whole or is_in_order(values) else None
    if are_whole and _are_row_numbers(name, values):
        return ROW_NUMBERS
    if are_whole and len(np.unique(values)) <= MOST_NAMED_CODES and is_named(name, _QUALITY_NAMES):
        return QUALITY_CODES
    if is_index or (are_whole and is_named(name, _SURE_IDENTIFIER_NAMES)):
        return IDENTIFIERS
    return None


def _are_scattered_digits(levels: np.ndarray, counts: np.ndarray) -> bool:
    """Such as 1, 3 and 9, each of them common. Counts and grades would fill the numbers between."""
    common = levels[counts >= LEAST_USES_OF_A_CODE]
    if len(common) < 2 or np.abs(levels).max() > LARGEST_DIGIT_CODE:
        return False
    return np.ptp(common) >= len(levels) + 2


def _are_mostly_one_code(levels: np.ndarray, counts: np.ndarray) -> bool:
    """Such as 1 for "checked" in nine rows of ten. A count that is nearly always the same is nearly always 0."""
    return counts.max() > DOMINANT_SHARE * counts.sum() and levels[counts.argmax()] != 0


def _look_like_codes(name: str, values: np.ndarray) -> bool:
    levels, counts = np.unique(values, return_counts=True)
    if len(levels) <= MOST_NAMED_CODES and is_named(name, _CATEGORY_NAMES):
        return True
    if len(levels) <= MOST_GRADES and is_named(name, "grade") and not np.any(levels % GRADE_STEP):
        return True
    if len(levels) > MOST_UNNAMED_CODES:
        return False
    may_name_quality = words_of(name).startswith("q ")  # Q_vol, but Q is also a river's discharge
    return may_name_quality or _are_scattered_digits(levels, counts) or _are_mostly_one_code(levels, counts)


def are_policy_terms(name: str, values: np.ndarray) -> bool:
    """Whether they are an insurer's limits or deductibles, which are chosen and not observed."""
    return is_named_as_limit(name) and len(np.unique(values)) <= len(values) / ROWS_PER_POLICY_TERM


def are_limits(name: str, values: np.ndarray) -> bool:
    """Whether a column that says what is censored holds the limits themselves. One named "at limit" may hold flags."""
    return is_named_as_limit(name) and bool(np.any((values > 0) & (values != 1)))


def _is_named_as_identifier(name: str) -> bool:
    if is_named(name, _IDENTIFIER_NAMES):
        return True
    is_one_word = re.fullmatch(_ONE_WORD_IDENTIFIER, words_of(name)) is not None
    return is_one_word and not is_named(name, _ENDS_LIKE_AN_IDENTIFIER)


def _look_like_identifiers(name: str, values: np.ndarray) -> bool:
    """For whole numbers. The more the name says, the less the values must."""
    least = values.min()
    are_unique = len(np.unique(values)) > UNIQUE_SHARE * len(values)
    are_long = least >= LEAST_NAMED_IDENTIFIER
    have_one_length = least > 0 and np.ptp(np.floor(np.log10(values))) == 0
    if _is_named_as_identifier(name) and (are_unique or are_long):
        return True
    if is_named(name, _ENTITY_NAMES) and have_one_length and are_long:
        return True
    if len(values) < LEAST_FOR_UNNAMED_IDENTIFIERS or not are_unique:
        return False
    # Measurements would have repeats, or crowd around their middle.
    are_spread_evenly = have_one_length and least >= LEAST_UNNAMED_IDENTIFIER and values.max() > EVEN_SPREAD * least
    fill_their_range = np.ptp(values) < len(values)
    return bool(are_spread_evenly or fill_their_range)


def likely_role(column: Column, values: np.ndarray) -> str | None:
    """Why a column is probably not a measurement. Such a column is set aside only if two others remain."""
    values = values[np.isfinite(values)]
    if len(values) < LEAST_FOR_LIKELY_ROLE or np.any(values % 1):
        return None
    if are_policy_terms(column.name, values):
        return POLICY_TERMS
    if len(np.unique(values)) == 2:
        return FLAG
    has_leading_zeros = any(isinstance(cell, str) and _LEADING_ZERO.fullmatch(cell.strip()) for cell in column.sample)
    if has_leading_zeros or _look_like_codes(column.name, values):
        return CODES
    return IDENTIFIERS if _look_like_identifiers(column.name, values) else None
