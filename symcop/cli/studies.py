"""symcop study."""

from argparse import Namespace
from dataclasses import asdict
from functools import partial
from pathlib import Path

from ..study.plan import read_plan
from ..study.results import StudyResult
from ..study.running import power_study
from ..support.atomic import write_atomically
from ..support.suffixes import PLOT, TABLE, suffix_of
from ..support.writing import json_text
from .common import on_terminal
from .outputs import check_outputs, deliver, note


def _write_plot(result: StudyResult, path: str) -> None:
    from ..plots.offscreen import render
    from ..plots.power import power_figure

    kind = suffix_of(path, PLOT).removeprefix(".")
    write_atomically(path, render(partial(power_figure, result), kind))


def study(arguments: Namespace) -> None:
    """Run a plan. A flag that is given takes the place of the plan's own setting."""
    plan = read_plan(arguments.plan)
    checkpoint = arguments.checkpoint or f"{Path(arguments.plan).stem}.checkpoint.json"
    if checkpoint == "none":
        checkpoint = None
    check_outputs([(arguments.csv, TABLE), (arguments.plot, PLOT), (checkpoint, None)], [arguments.plan])
    given = {
        "rng": arguments.seed,
        "datasets": arguments.datasets,
        "workers": arguments.workers,
        "worker_timeout": arguments.worker_timeout,
    }
    plan |= {key: value for key, value in given.items() if value is not None}
    result = power_study(**plan, client=arguments.scheduler, checkpoint=checkpoint, progress=on_terminal())
    deliver(
        json_text(asdict(result)) if arguments.json else str(result),
        [(arguments.csv, result.to_csv), (arguments.plot, partial(_write_plot, result))],
    )
    if checkpoint:
        note(f"The checkpoint {checkpoint} is kept; delete it to start afresh.")
