"""The keywords of `read_data`, as one object."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields

from ...support.checks import one_of, whole_number
from .cells import Cell
from .dates import ORDERS

Key = str | int
FlagColumns = Mapping[str, str] | Mapping[int, int] | None

_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


@dataclass(frozen=True)
class Reading:
    """See `read_data` for what each means."""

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
        one_of(self.date_order or "ymd", "date order", ORDERS)
        whole_number(self.skip_rows, "skip_rows", 0)
        if self.garch and self.missing == "keep":
            raise ValueError('a GARCH filter takes no missing values; leave out nan_policy="propagate", or garch')

    @property
    def transforms(self) -> tuple[str, ...]:
        return tuple(name for name, is_asked in (("log-returns", self.log_returns), ("garch", self.garch)) if is_asked)

    @property
    def decimal_mark(self) -> str | None:
        return _DECIMAL_MARKS[self.decimal] if self.decimal else None

    def again(self, names: list[str]) -> dict[str, object]:
        """The keywords that give the same table."""
        given = {
            f.name: x for f, x in zip(fields(self), asdict(self).values()) if x != f.default and f.name != "exclude"
        }
        return given | {"columns": names, "log_returns": self.log_returns, "garch": self.garch}


def missing_for(nan_policy: str) -> str:
    """A `nan_policy` in the words of `Reading.missing`, which saved results hold."""
    words = {"omit": "drop", "raise": "error", "propagate": "keep"}
    return words[one_of(nan_policy, "nan_policy", words)]
