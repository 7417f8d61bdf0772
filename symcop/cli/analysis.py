"""symcop select, compare, fit and test."""

import shlex
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

from ..copulas.family import Family
from ..data.preparation import Preparation, prepare
from ..data.table import Table
from ..estimation import fitting
from ..families.names import family, parse_assignments
from ..gof.testing import gof_test
from ..models.fitting import JointFit
from ..selection import comparison, selecting
from ..selection.ranking import Comparison
from ..storage import saved
from ..support.parallel import worker_count
from ..support.suffixes import JSON, REPORT
from ..support.text import listed, paragraphs
from ..support.writing import json_text
from .common import files_of, on_terminal, read
from .outputs import Outputs, check_outputs, deliver, note
from .parser import comma_list

LARGE_JOB = 8e6
"""In simulated numbers. A smaller job ends before a second process has started."""

MOST_WORKERS = 4
"""Unless the user asks for more, since each takes its own memory and time to start."""

FAMILIES_TESTED = {"test": 1, "select": 3, "compare": 8}
"""By command, as a rule."""


def _order(text: str | None, data: Table) -> str | list[str | int] | None:
    """Names, or positions from 1."""
    if text is None or text == "random":
        return text
    names = data.columns or ()
    return [int(key) - 1 if key.isdecimal() and key not in names else key for key in comma_list(text)]


def _workers(arguments: Namespace, data: Table) -> int:
    if arguments.workers is not None:
        return int(arguments.workers)
    numbers = arguments.resamples * data.size * FAMILIES_TESTED.get(arguments.command, FAMILIES_TESTED["select"])
    return min(MOST_WORKERS, worker_count(-1)) if numbers > LARGE_JOB else 1


def bootstrap_options(arguments: Namespace, data: Table) -> dict[str, Any]:
    options = {
        "n_resamples": arguments.resamples,
        "rng": arguments.seed,
        "workers": _workers(arguments, data),
        "ties": arguments.ties,
        "progress": on_terminal(),
        "margins": arguments.margins,
    }
    if order := _order(arguments.order, data):
        options["order"] = order
    return options


def result_text(result: saved.Saved, arguments: Namespace, data: Table, warnings: tuple[str, ...] | None = None) -> str:
    is_comparison = isinstance(result, Comparison)
    names = list(data.columns or ())
    if arguments.json:
        about: dict[str, object] = {"data": {"columns": names, "rows": len(data), "notes": data.notes}}
        if warnings is not None:
            about["warnings"] = warnings
        return json_text(saved.to_dict(result, whole=not is_comparison) | about)
    heading = [*data.notes] if is_comparison else [*data.notes, f"Columns: {listed(names)}."]
    return "\n".join(filter(None, [paragraphs(heading), repr(result)]))


def _family(arguments: Namespace) -> Family:
    if bool(arguments.name) == bool(arguments.family):
        raise ValueError(f"name one family, as in: symcop {arguments.command} FILE gumbel")
    check_outputs([(arguments.save, JSON)], [*files_of(arguments), arguments.name, arguments.family])
    return family(arguments.name or arguments.family)


def report_writer(
    result: Comparison, data: Table, arguments: Namespace, joint: JointFit | None = None
) -> Callable[[str], None]:
    def write(path: str) -> None:
        from ..report.page import write_report

        seed = ["--seed", str(result.seed)] if arguments.seed is None else []
        command = shlex.join(["symcop", *arguments.words, *seed])
        timing = {"interval": arguments.interval, "time_unit": arguments.time_unit}
        write_report(result, data, path, command, joint=joint, question=arguments.question, **timing)
        note(f"Wrote {path}")

    return write


def _flattened(groups: list[list[str]] | None) -> list[str] | None:
    return None if groups is None else [word for group in groups for word in group]


def _rank(ranking: Callable[..., Comparison], arguments: Namespace, **options: object) -> None:
    families = _flattened(arguments.families)
    tests = _flattened(arguments.tests)
    check_outputs([(arguments.report, REPORT), (arguments.save, JSON)], [*files_of(arguments), *(families or ())])
    data = read(arguments)
    options |= {"criterion": arguments.criterion, "alpha": arguments.alpha, **bootstrap_options(arguments, data)}
    result = ranking(data, families, [] if tests == ["none"] else tests, **options)
    files: Outputs = [
        (arguments.save, partial(saved.save, result)),
        (arguments.report, report_writer(result, data, arguments)),
    ]
    deliver(result_text(result, arguments, data), files)


def select(arguments: Namespace) -> None:
    _rank(selecting.select, arguments)


def compare(arguments: Namespace) -> None:
    _rank(comparison.compare, arguments, method=arguments.method)


def fit(arguments: Namespace) -> None:
    chosen = _family(arguments)
    data = read(arguments)
    sample = prepare(data, Preparation(margins=arguments.margins, ties=arguments.ties))
    result = fitting.fit(sample, chosen, arguments.method)
    deliver(result_text(result, arguments, data, sample.warnings), [(arguments.save, partial(saved.save, result))])


def test(arguments: Namespace) -> None:
    chosen = _family(arguments)
    data = read(arguments)
    result = gof_test(
        data,
        chosen if arguments.params is None else chosen(dim=data.shape[1], **parse_assignments(arguments.params)),
        arguments.test,
        method=arguments.method,
        **bootstrap_options(arguments, data),
    )
    deliver(result_text(result, arguments, data), [(arguments.save, partial(saved.save, result))])
