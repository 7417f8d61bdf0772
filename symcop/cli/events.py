"""symcop events, and the events that `model` takes with the same flags."""

from __future__ import annotations

from argparse import Namespace
from functools import partial

from ..data.joining import date_text
from ..data.table import Table, with_notes
from ..data.timing import Extraction
from ..plots.in_time import events_figure
from ..plots.offscreen import write_plot
from ..series.events import events as events_in
from ..support.suffixes import PLOT, TABLE
from ..support.table_files import write_table
from ..support.text import listed, paragraphs
from ..support.writing import csv_text, json_text
from .common import changed, files_of, place_of, read
from .outputs import Outputs, check_outputs, deliver, note, show

_EVENT_OPTIONS = ("threshold", "separation", "window", "first_month", "coverage")
_ONLY_FOR = {"threshold": "peaks", "separation": "peaks", "first_month": "annual-max", "coverage": "annual-max"}
"""The options that suit only one kind of event."""


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _options(arguments: Namespace) -> dict[str, object]:
    return {name: getattr(arguments, name) for name in _EVENT_OPTIONS if getattr(arguments, name) is not None}


def wants_events(arguments: Namespace) -> bool:
    """Whether the flags ask for events. An option for events is refused without them."""
    if arguments.peaks is not None or arguments.annual_max is not None:
        return True
    if options := list(_options(arguments)):
        raise ValueError(f"{_flag(options[0])} is about events; name their column with --peaks or --annual-max")
    return False


def _column(key: str, record: Table) -> str:
    names = record.columns or ()
    place = place_of(key, names)
    if place is None:
        problem = f"the record has no column {key!r}; its columns are {listed([*map(repr, names)])}"
        raise ValueError(with_notes(problem, record.notes))
    return names[place]


def record_and_events(arguments: Namespace) -> tuple[Table, Table]:
    """The whole record as it was read, and the events that were taken from it."""
    kind = "annual-max" if arguments.peaks is None else "peaks"
    options = _options(arguments)
    for name in options:
        if _ONLY_FOR.get(name, kind) != kind:
            raise ValueError(f"{_flag(name)} goes with --{_ONLY_FOR[name]}, not with --{kind}; leave it out")
    # Rows with a gap are kept, since one that lacks a column still tells whether another had an event.
    is_strict = arguments.nan_policy == "raise" or arguments.missing == "error"
    record = read(changed(arguments, nan_policy="raise" if is_strict else "propagate"))
    on = _column(arguments.annual_max if arguments.peaks is None else arguments.peaks, record)
    return record, events_in(record, kind, on, **options)  # type: ignore[arg-type]


def plot_of_events(arguments: Namespace, record: Table, found: Table) -> Outputs:
    paint = partial(events_figure, record, found)
    return [(arguments.plot, partial(write_plot, paint))]


def _summary(found: Table, extraction: Extraction) -> str:
    lines = [*found.notes, f"{len(found):,} events. {extraction.description}"]
    if extraction.threshold is not None and extraction.interval is not None:
        lines.append(
            f"The interval between events is {extraction.interval:.4g} years. Return periods need that number, and a "
            "table of the events does not keep it, so run symcop model on the original record with these same flags."
        )
    return paragraphs(lines)


def events(arguments: Namespace) -> None:
    """Without a file or --json, the table goes to standard output, and so the summary goes to standard error."""
    check_outputs([(arguments.output, TABLE), (arguments.plot, PLOT)], files_of(arguments))
    record, found = record_and_events(arguments)
    extraction = found.timing.events
    assert extraction is not None
    dates = None if found.dates is None else [*map(date_text, found.dates)]
    header = list(found.columns or ())
    rows = found.tolist()
    if dates:
        header = ["date", *header]
        rows = [[date, *row] for date, row in zip(dates, rows)]
    files: Outputs = [
        (arguments.output, partial(write_table, header=header, rows=rows)),
        *plot_of_events(arguments, record, found),
    ]
    if arguments.json:
        content = {"columns": found.columns, "dates": dates, "values": found.tolist(), "notes": found.notes}
        deliver(json_text(extraction._asdict() | content), files)
    elif arguments.output:
        deliver(_summary(found, extraction), files)
    else:
        deliver(_summary(found, extraction), files, send=note)
        show(csv_text(header, rows), utf8=True)
