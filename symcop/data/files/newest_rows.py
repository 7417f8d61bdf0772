"""The caution that a series in time has lost its newest rows, because one column lacks them.

A forecast starts from the last complete row. If one market is closed on the day of a crash, it misses that crash.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...support.text import how_many, listed
from ..joining import date_text
from .columns import Column


def cut_short(values: np.ndarray, columns: Sequence[Column], dates: np.ndarray | None) -> dict[str, str]:
    """The caution, under the name of each column that lacks the most newer rows. It is empty if none is lost.

    `values` and `dates` run from oldest to newest, and still have their incomplete rows.
    """
    has_value = ~np.isnan(values)
    complete_rows = np.flatnonzero(has_value.all(1))
    if not len(complete_rows):
        return {}
    last = complete_rows[-1]

    # A newer row is known by its place in the table, or by its date if a join has dropped it already.
    newer_rows = {}
    for column, is_filled in zip(columns, has_value.T):
        places = np.flatnonzero(is_filled)
        newer_rows[column.name] = {*places[places > last].tolist(), *column.dropped_newest}
    lost = set().union(*newer_rows.values())
    if not lost:
        return {}
    fewest = min(map(len, newer_rows.values()))
    lacking = [name for name, own in newer_rows.items() if len(own) == fewest]

    end = "early" if dates is None or np.isnat(dates[last]) else f"on {date_text(dates[last])}"
    caution = (
        f"The data end {end}: {how_many(len(lost), 'newer row')} had to be dropped for lack of "
        f"{listed([repr(name) for name in lacking])}. A forecast ignores the moves in that time. "
        "Fill in the gaps (with the last price, if a market was closed), or leave out what lacks them."
    )
    return dict.fromkeys(lacking, caution)
