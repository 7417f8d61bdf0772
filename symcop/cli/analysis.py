"""symcop select, compare, fit and test."""

import shlex
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

from ..data.preparation import Preparation, prepare
from ..data.table import Table
from ..estimation import fitting
from ..families.names import family, parse_assignments
from ..gof.testing import gof_test
from ..models.joint_fit import JointFit
from ..selection import comparison, selecting
from ..selection.ranking import Comparison
from ..storage import saved
from ..support.parallel import worker_count
from ..support.suffixes import JSON, REPORT
from ..support.text import listed, paragraphs
from ..support.writing import json_text
from .common import MOST_WORKERS, files_of, flattened, on_terminal, read
from .flags.shared import comma_list
from .outputs import Outputs, check_outputs, deliver, note, noted_if_slow, show

LARGE_JOB = 8e6
"""In simulated numbers. A smaller job ends before a second process has started."""

FAMILIES_TESTED = {"test": 1, "select": 3, "model": 3, "compare": 8}
"""About how many families each command tests, to judge the size of the job."""


def _order(text: str | None, data: Table) -> str | list[str | int] | None:
    """--order as `gof_test` takes it. The user's positions count from 1, and Python's from 0."""
    if text is None or text == "random":
        return text
    names = data.columns or ()
    return [int(key) - 1 if key.isdecimal() and key not in names else key for key in comma_list(text)]


def _workers(arguments: Namespace, data: Table) -> int:
    if arguments.workers is not None:
        return int(arguments.workers)
    numbers = arguments.resamples * data.size * FAMILIES_TESTED[arguments.command]
    return min(MOST_WORKERS, worker_count(-1)) if numbers > LARGE_JOB else 1


def bootstrap_options(arguments: Namespace, data: Table) -> dict[str, Any]:
    """The keywords that `gof_test`, `compare` and `select` share."""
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


def show_reading(arguments: Namespace, data: Table, with_columns: bool = True) -> None:
    """Show what was read, so that a wrong column is seen before the work. With --json it is part of the result."""
    lines = list(data.notes)
    if with_columns:
        lines.append(f"Columns: {listed(data.columns or ())}.")
    if lines and not arguments.json:
        show(paragraphs(lines))


def result_text(result: saved.Saved, arguments: Namespace, data: Table, warnings: tuple[str, ...] | None = None) -> str:
    """The result as text, or as JSON with the notes on reading its data."""
    if not arguments.json:
        return repr(result)
    about: dict[str, object] = {"data": {"columns": list(data.columns or ()), "rows": len(data), "notes": data.notes}}
    if warnings is not None:
        about["warnings"] = warnings
    return json_text(saved.to_dict(result, whole=not isinstance(result, Comparison)) | about)


def _family_name(arguments: Namespace) -> str:
    if bool(arguments.name) == bool(arguments.family):
        raise ValueError(f"name one family, as in: symcop {arguments.command} FILE gumbel")
    return str(arguments.name or arguments.family)


def report_writer(
    result: Comparison, data: Table, arguments: Namespace, joint: JointFit | None = None
) -> Callable[[str], None]:
    """The function that writes the report to a path. The command that it quotes has the seed, so it repeats."""

    def write(path: str) -> None:
        from ..report.page import write_report

        seed = ["--seed", str(result.seed)] if arguments.seed is None else []
        command = shlex.join(["symcop", *arguments.words, *seed])
        with noted_if_slow(f"Drawing the report {path}. Ctrl-C skips it, and keeps the result and any saved file."):
            write_report(
                result,
                data,
                path,
                command,
                joint=joint,
                question=arguments.question,
                interval=arguments.interval,
                time_unit=arguments.time_unit,
            )
        note(f"Wrote {path}")

    return write


def _rank(ranking: Callable[..., Comparison], arguments: Namespace, **options: object) -> None:
    """Run `select` or `compare`. Where no families or tests are named, it chooses them itself."""
    families = None if arguments.families is None else flattened(arguments.families)
    tests = None if arguments.tests is None else flattened(arguments.tests)
    if tests == ["none"]:
        tests = []
    check_outputs([(arguments.report, REPORT), (arguments.save, JSON)], [*files_of(arguments), *(families or ())])
    data = read(arguments)
    options |= {"criterion": arguments.criterion, "alpha": arguments.alpha, **bootstrap_options(arguments, data)}
    show_reading(arguments, data, with_columns=False)  # a comparison names its columns itself
    with noted_if_slow("Fitting and testing the families. To be quicker, skip the tests with --tests none."):
        result = ranking(data, families, tests, **options)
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
    name = _family_name(arguments)
    check_outputs([(arguments.save, JSON)], [*files_of(arguments), name])
    chosen = family(name)
    data = read(arguments)
    show_reading(arguments, data)
    sample = prepare(data, Preparation(margins=arguments.margins, ties=arguments.ties))
    result = fitting.fit(sample, chosen, arguments.method)
    text = result_text(result, arguments, data, sample.warnings)
    deliver(text, [(arguments.save, partial(saved.save, result))])


def test(arguments: Namespace) -> None:
    name = _family_name(arguments)
    check_outputs([(arguments.save, JSON)], [*files_of(arguments), name])
    chosen = family(name)
    data = read(arguments)
    null = chosen if arguments.params is None else chosen(dim=data.shape[1], **parse_assignments(arguments.params))
    show_reading(arguments, data)
    with noted_if_slow(f"Simulating {arguments.resamples:,} data sets for the p-value. Fewer --resamples are quicker."):
        result = gof_test(data, null, arguments.test, method=arguments.method, **bootstrap_options(arguments, data))
    deliver(result_text(result, arguments, data), [(arguments.save, partial(saved.save, result))])
