"""Columns of numbers that are no measurement: dates, row numbers, identifiers, codes and flags."""

from __future__ import annotations

import re
import unicodedata

import numpy as np

from .columns import Column

DATES, ROW_NUMBERS = "dates", "row numbers"

_TIME = (
    "date|dates|datum|fecha|data|dato|time|timestamp|datetime|zeit|period|periode|periodo|year|yr|jahr|annee|ano|anno|month|"
    "ts|unix|unixtime|mo|mon|mth|dy|doy|hr|monat|mois|mes|quarter|qtr|week|woche|day|tag|jour|dia|hour|epoch|serial|дата|год|日期|时间|年份|年|月|日|日付|날짜"
)
_COUNTER = r"index|idx|row|rowid|rownames|obs|observation|t|step|seq|#|unnamed 0|index level \d+|序号"
_IDENTIFIER = "id|ids|no|nr|num|number|nummer|numero|code|key|ref|reference|zip|zipcode|postcode|plz|phone|编号"
_ENTITY = "policy|claim|customer|client|account|contract|station|site|gauge|patient|subject|order|invoice|permno|gvkey"
_CATEGORY = "flag|status|type|class|category|group|region|state|zone|sex|gender|branch|line|indicator|dummy|qc|quality"


def words_of(name: str) -> str:
    """In lower case, without accents, and with spaces between words: "claim id" for ClaimID."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    plain = "".join(c for c in unicodedata.normalize("NFD", name) if not "\u0300" <= c <= "\u036f")
    return re.sub(r"[\s_.:°-]+", " ", unicodedata.normalize("NFC", plain).lower()).strip()


def is_named(name: str, words: str) -> bool:
    """Whether the name ends in one of these words."""
    return re.fullmatch(rf"(.* )?({words})", words_of(name)) is not None


def is_named_for_time(name: str) -> bool:
    return is_named(name, _TIME)


def _are_dates(values: np.ndarray) -> bool:
    """Such as 20200131."""
    day, month = values % 100, values // 100 % 100
    return bool(np.all((values >= 18000101) & (values <= 22001231) & (day <= 31) & (month <= 12)))


def sure_role(name: str, values: np.ndarray, is_label: bool) -> str | None:
    """Why a column is certainly no measurement. `is_label` says that the file calls it an index."""
    values = values[np.isfinite(values)]
    if len(values) < 3:
        return None
    steps, whole, distinct = np.diff(values), not np.any(values % 1), len(np.unique(values))
    ordered = np.all(steps >= 0) or np.all(steps <= 0)
    if not steps.any():
        return "constant"
    calendar = re.fullmatch(_TIME, words_of(name)) is not None and not is_named(name, "time|zeit|data|period|hour")
    if (whole and _are_dates(values)) or (is_named_for_time(name) and (ordered or (whole and calendar))):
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
    if is_label or (whole and is_named(name, "id|ids|code|key|zip|zipcode|postcode|编号")):
        return "identifiers"
    return None


def likely_role(column: Column, values: np.ndarray) -> str | None:
    """Why a column is probably no measurement. It is set aside only if two others remain."""
    values = values[np.isfinite(values)]
    if len(values) < 10 or np.any(values % 1):
        return None
    distinct, name = len(np.unique(values)), column.name
    if distinct == 2 or (distinct <= 30 and is_named(name, _CATEGORY)):
        return "a flag" if distinct == 2 else "codes"
    if any(isinstance(cell, str) and re.fullmatch(r"0\d{2,}", cell.strip()) for cell in column.present):
        return "codes"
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
