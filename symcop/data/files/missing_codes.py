"""Numbers such as -999 that stand for a missing value, told from measurements by how far out they lie."""

from typing import NamedTuple

import numpy as np

from ...support.text import how_many

_NINES = (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999, 999999, 9999999)
_OTHER_CODES = (-9, -9.99, -888, -8888, -9998, -32767, -32768, 1e20, 1e30, -1e30)
MISSING_CODES = [*(-code for code in _NINES), *_NINES, *_OTHER_CODES]

FAR_RANGES = 3
"""A code is not a measurement if it lies this many times the range of all the others beyond them."""

SMALL_NEGATIVE = -10
"""A code above this, such as -9, may well be a temperature, so it must repeat to be suspect."""

LARGE_NEGATIVE = -90
"""A code below this, from -99 down, is suspect even among other negative values."""


class Screened(NamedTuple):
    """A column with NaN for its clear codes, and a caution for each value that may be a code but was kept."""

    values: np.ndarray
    cautions: list[str]


def _is_clearly_a_code(code: float, count: int, gap: float, others: np.ndarray) -> bool:
    """`gap` is how far it lies outside the range of the `others`."""
    is_far = gap > FAR_RANGES * np.ptp(others)
    is_the_only_negative = code < 0 <= others.min() and (code < SMALL_NEGATIVE or count > 1)
    lies_well_below = code < LARGE_NEGATIVE and gap > -code / 2
    return bool(is_far or is_the_only_negative or lies_well_below)


def without_codes(name: str, values: np.ndarray, notes: list[str]) -> Screened:
    """A code that lies far from all else is removed. One that is merely the column's extreme stays, with a caution."""
    codes = [code for code in MISSING_CODES if code in values]
    others = values[np.isfinite(values) & ~np.isin(values, codes)]
    if len(others) <= 2:
        return Screened(values, [])
    cautions = []
    for code in codes:
        gap = max(others.min() - code, code - others.max())
        count = int(np.sum(values == code))
        rows = how_many(count, "row")
        written = f"{code:.10g}"  # in full, so that --na-values matches it
        if _is_clearly_a_code(code, count, gap, others):
            values = np.where(values == code, np.nan, values)
            notes.append(f"{written} in column {name!r} was taken as missing ({rows}); --keep-codes keeps it.")
        elif gap > 0 and (count > 1 or code < LARGE_NEGATIVE):
            cautions.append(
                f"Column {name!r} has {written} in {rows}, which was taken as a real value. If it marks a missing one, "
                f"the results are wrong: add --na-values={written}. If it is real, add --keep-codes."
            )
    notes += cautions
    return Screened(values, cautions)
