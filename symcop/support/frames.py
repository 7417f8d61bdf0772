"""Tables of results as pandas frames. pandas is imported only when one is asked for."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pandas import DataFrame as DataFrame
else:
    DataFrame = object


def data_frame(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> DataFrame:
    try:
        import pandas
    except ImportError:
        raise ImportError("to_frame needs pandas; install it with: pip install pandas") from None
    return pandas.DataFrame(list(rows), columns=list(columns))
