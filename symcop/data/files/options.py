"""The keywords of `read_data`, as one object."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields

from ...support.checks import one_of, whole_number
from .cells import Cell
from .dates import DATE_ORDERS

Key = str | int
"""A name, or a position from 1."""

FlagColumns = Mapping[str, str] | Mapping[int, int] | None
"""For each censored column, the column of its flags or limits."""

_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


@dataclass(frozen=True)
class ReadOptions:
    """See `read_data` for what each means. `missing` is its `nan_policy`, in the words that saved results hold."""

    columns: Sequence[Key] | None = None
    sheet: Key | None = None
    log_returns: bool = False
    garch: bool = False
    missing: str = "drop"
    na_values: Sequence[Cell] = ()
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    skip_rows: int = 0
    exclude: Sequence[Key] = ()
    censored: FlagColumns = None
    left_censored: FlagColumns = None
    keep_codes: bool = False
    time_order: str | None = None
    date_order: str | None = None
    table: Key | None = None
    weights: Key | None = None
    in_time_order: bool = False

    def __post_init__(self) -> None:
        one_of(self.missing, "choice for missing values", ("drop", "error", "keep"))
        one_of(self.decimal or ".", "decimal mark", _DECIMAL_MARKS)
        one_of(self.time_order or "oldest-first", "time order", ("oldest-first", "newest-first"))
        one_of(self.date_order or "ymd", "date order", DATE_ORDERS)
        whole_number(self.skip_rows, "skip_rows", 0)
        if self.garch and self.missing == "keep":
            raise ValueError('a GARCH filter takes no missing values; leave out nan_policy="propagate", or garch')

    @property
    def transforms(self) -> tuple[str, ...]:
        is_asked = {"log-returns": self.log_returns, "garch": self.garch}
        return tuple(name for name in is_asked if is_asked[name])

    @property
    def needs_time_order(self) -> bool:
        return bool(self.transforms) or self.in_time_order

    @property
    def decimal_mark(self) -> str | None:
        return _DECIMAL_MARKS[self.decimal] if self.decimal else None

    def to_read_again(self, names: list[str]) -> dict[str, object]:
        """The keywords that give the same table. Its `names` take the place of `columns` and `exclude`."""
        defaults = {field.name: field.default for field in fields(self)}
        given = {name: value for name, value in asdict(self).items() if value != defaults[name] and name != "exclude"}
        return given | {"columns": names, "log_returns": self.log_returns, "garch": self.garch}


def missing_for(nan_policy: str) -> str:
    """A `nan_policy` in the words of `ReadOptions.missing`."""
    words = {"omit": "drop", "raise": "error", "propagate": "keep"}
    return words[one_of(nan_policy, "nan_policy", words)]
