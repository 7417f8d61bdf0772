"""symcop events, and the events that `model` takes with the same flags."""

from __future__ import annotations

from argparse import Namespace
from functools import partial

from ..data.joining import date_text
from ..data.table import Table
from ..plots.in_time import events_figure
from ..plots.offscreen import write_plot
from ..series.events import events as events_in
from ..support.suffixes import PLOT, TABLE
from ..support.table_files import write_table
from ..support.text import listed, paragraphs
from ..support.writing import csv_text, json_text
from .common import files_of, read
from .outputs import Outputs, check_outputs, deliver, note, show
from .series_flags import EVENT_OPTIONS

_ONLY_FOR = {"threshold": "peaks", "separation": "peaks", "first_month": "annual-max", "coverage": "annual-max"}


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _options(arguments: Namespace) -> dict[str, object]:
    return {name: getattr(arguments, name) for name in EVENT_OPTIONS if getattr(arguments, name) is not None}


def wants_events(arguments: Namespace) -> bool:
    wanted = arguments.peaks is not None or arguments.annual_max is not None
    if not wanted and (options := _options(arguments)):
        raise ValueError(
            f"{_flag(next(iter(options)))} is about events; name their column with --peaks or --annual-max"
        )
    return wanted


def _column(name: str, record: Table) -> str:
    names = record.columns or ()
    if name in names:
        return name
    if name.isdecimal() and 1 <= int(name) <= len(names):
        return names[int(name) - 1]
    raise ValueError(f"the record has no column {name!r}; its columns are {listed([*map(repr, names)])}")


def record_and_events(arguments: Namespace) -> tuple[Table, Table]:
    kind = "annual-max" if arguments.peaks is None else "peaks"
    options = _options(arguments)
    for name in options:
        if _ONLY_FOR.get(name, kind) != kind:
            raise ValueError(f"{_flag(name)} goes with --{_ONLY_FOR[name]}, not with --{kind}; leave it out")
    # A row that lacks one column still tells whether another had an event.
    is_strict = arguments.nan_policy == "raise" or arguments.missing == "error"
    own = Namespace(**vars(arguments) | {"nan_policy": "raise" if is_strict else "propagate"})
    record = read(own)
    on = _column(arguments.annual_max if arguments.peaks is None else arguments.peaks, record)
    return record, events_in(record, kind, on, **options)  # type: ignore[arg-type]


def plot_of_events(arguments: Namespace, record: Table, found: Table) -> Outputs:
    return [(arguments.plot, partial(write_plot, partial(events_figure, record, found)))]


def _summary(found: Table) -> str:
    extraction = found.timing.events
    assert extraction is not None
    lines = [*found.notes, f"{len(found):,} events. {extraction.description}"]
    if extraction.threshold is not None and extraction.interval is not None:
        lines.append(
            f"The interval between events is {extraction.interval:.4g} years. A file of them does not hold that, so "
            "for return periods give symcop model the record itself, with these same flags."
        )
    return paragraphs(lines)


def events(arguments: Namespace) -> None:
    check_outputs([(arguments.output, TABLE), (arguments.plot, PLOT)], files_of(arguments))
    record, found = record_and_events(arguments)
    dates = None if found.dates is None else [*map(date_text, found.dates)]
    header, rows = list(found.columns or ()), found.tolist()
    if dates:
        header = ["date", *header]
        rows = [[date, *row] for date, row in zip(dates, rows)]
    files: Outputs = [
        (arguments.output, partial(write_table, header=header, rows=rows)),
        *plot_of_events(arguments, record, found),
    ]
    if arguments.json:
        assert found.timing.events is not None
        content = {"columns": found.columns, "dates": dates, "values": found.tolist(), "notes": found.notes}
        deliver(json_text(found.timing.events._asdict() | content), files)
    elif arguments.output:
        deliver(_summary(found), files)
    else:
        deliver(_summary(found), files, note)
        show(csv_text(header, rows), utf8=True)
