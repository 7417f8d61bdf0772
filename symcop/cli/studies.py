"""symcop study."""

import io
import sys
from argparse import Namespace
from dataclasses import asdict
from pathlib import Path

from ..checks import one_of
from ..io.atomic import write_atomically
from ..io.writing import json_text
from ..study.plan import read_plan
from ..study.running import power_study
from .common import check_outputs, on_terminal


def study(arguments: Namespace) -> None:
    plan = read_plan(arguments.plan)
    checkpoint = (
        None
        if arguments.checkpoint == "none"
        else arguments.checkpoint or f"{Path(arguments.plan).stem}.checkpoint.json"
    )
    check_outputs([arguments.csv, arguments.plot, checkpoint], [arguments.plan])
    kind = (
        arguments.plot
        and one_of(Path(arguments.plot).suffix.lower(), "kind of plot file", (".png", ".svg", ".pdf"))[1:]
    )
    given = {"rng": arguments.seed, "datasets": arguments.datasets, "workers": arguments.workers}
    plan |= {key: value for key, value in given.items() if value is not None}
    result = power_study(**plan, client=arguments.scheduler, checkpoint=checkpoint, progress=on_terminal())
    print(json_text(asdict(result)).strip() if arguments.json else result)
    if arguments.csv:
        result.to_csv(arguments.csv)
    if arguments.plot:
        from ..plots.power import power_figure

        power_figure(result).savefig(image := io.BytesIO(), format=kind)
        write_atomically(arguments.plot, image.getvalue())
    if checkpoint:
        print(f"The checkpoint {checkpoint} is kept; delete it to start afresh.", file=sys.stderr)
