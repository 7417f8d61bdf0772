"""symcop backtest, and the series that `model` fits with the same flags."""

from __future__ import annotations

import csv
import re
from argparse import Namespace
from dataclasses import replace
from functools import partial

from ..data.history import history_of
from ..data.sample import Sample
from ..data.table import Table
from ..models.fitting import Marginals
from ..models.margin_fits import read_marginals
from ..plots import in_time
from ..plots.offscreen import write_plot
from ..series import backtest as backtesting
from ..series.estimated import Rank, Recipe
from ..series.fitting import family_for_series, series_fit
from ..series.result import SeriesFit
from ..series.returns import without_spanning_returns
from ..storage import saved
from ..support.seeds import resolve_seed
from ..support.suffixes import PLOT, TABLE
from ..support.table_files import write_table
from ..support.text import paragraphs
from ..support.writing import json_text
from .common import files_of, on_terminal, read
from .outputs import Outputs, check_outputs, deliver

_SERIES_FLAGS = ("volatility", "mean", "dynamics", "moving")
_DATA_FLAGS = ("log_returns", "columns", "exclude", "join", "more_files")
_SETTLED_BY_SAVING = (*_SERIES_FLAGS, *_DATA_FLAGS, "garch", "copula", "marginals")
_SAVED_START = re.compile(rb'\s*\{\s*"format":\s*\d+,\s*"kind"')


def wants_series(arguments: Namespace) -> bool:
    return bool(arguments.garch) or any(getattr(arguments, name) for name in _SERIES_FLAGS)


def marginals_of(arguments: Namespace, data: Table) -> Marginals:
    marginals = read_marginals([word for group in arguments.marginals or () for word in group])
    if isinstance(marginals, list) and len(marginals) != data.shape[1]:
        raise ValueError(f"the data have {data.shape[1]} columns; give --marginals a name for each, or one for all")
    return marginals


def read_series(arguments: Namespace) -> Table:
    """In time order and unfiltered, since the model keeps the filter."""
    return read(Namespace(**vars(arguments) | {"garch": None}), defaults={"in_time_order": True})


def _recipe(arguments: Namespace, data: Table, seed: int) -> Recipe:
    if arguments.garch is not None and arguments.volatility and arguments.garch == (arguments.volatility == "none"):
        raise ValueError("--volatility contradicts --garch or --no-garch; give one of them")
    volatility = arguments.volatility or ("none" if arguments.garch is False else "garch")
    return Recipe(
        family=family_for_series(arguments.copula),
        marginals=marginals_of(arguments, data),
        volatility=None if volatility == "none" else volatility,
        dynamics=arguments.dynamics,
        mean=arguments.mean or "constant",
        moving=arguments.moving,
        average=getattr(arguments, "average", True),
        seed=seed,
    )


def fitted_series(arguments: Namespace, data: Table, seed: int, rank: Rank) -> SeriesFit:
    if arguments.margins != "ranks":
        raise ValueError("a series is modelled in its own units; leave out --margins")
    if arguments.dynamics and arguments.report:
        raise ValueError("--report describes a copula that is constant; for one that moves, use --plot")
    fit = series_fit(*history_of(data, ties=arguments.ties), _recipe(arguments, data, seed), rank)
    joint = fit.estimated.joint
    timed = replace(joint, about=joint.about.timed(arguments.interval, arguments.time_unit))
    return replace(fit, estimated=replace(fit.estimated, known_joint=timed))


def plot_of_tau(arguments: Namespace, fit: SeriesFit) -> Outputs:
    return [(arguments.plot, partial(write_plot, partial(in_time.single_figure, partial(in_time.tau_path, fit))))]


def _is_saved_result(path: str) -> bool:
    """A JSON file may also hold data."""
    if not path.lower().endswith(".json"):
        return False
    with open(path, "rb") as file:
        return bool(_SAVED_START.match(file.read(200)))


def _of_saved(arguments: Namespace) -> tuple[Sample, Recipe]:
    fit = saved.load(arguments.file)
    if not isinstance(fit, SeriesFit):
        raise ValueError(
            f"{arguments.file} is no model of a series; give backtest the data's own file, with --volatility none for "
            "a model without a filter, or save one with symcop model FILE --garch"
        )
    if any(getattr(arguments, name) not in (None, []) for name in _SETTLED_BY_SAVING):
        raise ValueError(
            "a saved model has its data and its choices; to change them, give backtest the data's own file"
        )
    return fit.estimated.history, fit.estimated.recipe


def _weights(text: str | None) -> list[float] | dict[str, float] | None:
    if text is None:
        return None
    items = [item.rpartition("=") for item in next(csv.reader([text], skipinitialspace=True), [])]
    try:
        numbers = [float(number) for _, _, number in items]
    except ValueError:
        raise ValueError(f"--weights takes numbers, as in 0.5,0.5 or DAX=0.5,SMI=0.5, not {text!r}") from None
    if "=" not in text:
        return numbers
    named = dict(zip((name.strip() for name, _, _ in items), numbers))
    if len(named) < len(items) or "" in named:
        raise ValueError("--weights must name each of its columns once, as in DAX=0.5,SMI=0.5")
    return named


def backtest(arguments: Namespace) -> None:
    check_outputs([(arguments.output, TABLE), (arguments.plot, PLOT)], [*files_of(arguments), arguments.copula])
    seed = resolve_seed(arguments.seed)
    notes: list[str] = []
    if _is_saved_result(arguments.file):
        history, recipe = _of_saved(arguments)
    else:
        data = read_series(arguments)
        history, own_notes = history_of(data)
        history, on_holes = without_spanning_returns(history)
        notes = [*data.notes, *own_notes, *on_holes]
        recipe = _recipe(arguments, data, seed)
    start = int(arguments.start) if (arguments.start or "").isdecimal() else arguments.start
    result = backtesting.backtest(
        history,
        recipe,
        arguments.var,
        _weights(arguments.weights),
        start,
        seed,
        tail=arguments.tail,
        refit=arguments.refit,
        progress=on_terminal(),
    )
    header, rows = result.table()
    files: Outputs = [
        (arguments.output, partial(write_table, header=header, rows=rows)),
        (arguments.plot, partial(write_plot, partial(in_time.single_figure, partial(in_time.backtest, result)))),
    ]
    text = "\n".join(filter(None, [paragraphs(notes), repr(result)]))
    deliver(json_text(result.to_dict() | {"notes": notes}) if arguments.json else text, files)
