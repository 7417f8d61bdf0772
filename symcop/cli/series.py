"""symcop backtest, and the series that `model` fits with the same flags."""

from __future__ import annotations

import re
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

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
from .common import changed, files_of, flattened, items_of, on_terminal, read
from .outputs import Outputs, check_outputs, deliver

_SERIES_FLAGS = ("volatility", "mean", "dynamics", "moving")
_DATA_FLAGS = ("log_returns", "columns", "exclude", "join", "more_files")
_SETTLED_BY_SAVING = (*_SERIES_FLAGS, *_DATA_FLAGS, "garch", "copula", "marginals")
"""A saved model has fixed all of these, so they are refused beside one."""

_SAVED_START = re.compile(rb'\s*\{\s*"format":\s*\d+,\s*"kind"')  # {"format": 3, "kind"
SAVED_START_BYTES = 200
"""This much of a file is read to look for `_SAVED_START`, which leaves room for any usual indentation."""


class _Subject(NamedTuple):
    """What a backtest runs on: the rows, how to fit them, and the notes from reading them."""

    history: Sample
    recipe: Recipe
    notes: list[str]


def wants_series(arguments: Namespace) -> bool:
    return bool(arguments.garch) or any(getattr(arguments, name) for name in _SERIES_FLAGS)


def marginals_of(arguments: Namespace, data: Table) -> Marginals:
    marginals = read_marginals(flattened(arguments.marginals or ()))
    if isinstance(marginals, list) and len(marginals) != data.shape[1]:
        raise ValueError(f"the data have {data.shape[1]} columns; give --marginals a name for each, or one for all")
    return marginals


def read_series(arguments: Namespace) -> Table:
    """The rows in time order. They are not filtered here, since the model fits and keeps its own GARCH filter."""
    return read(changed(arguments, garch=None), defaults={"in_time_order": True})


def _volatility(arguments: Namespace) -> str | None:
    """`arguments.garch` is True for --garch, False for --no-garch, and None if neither was given."""
    if arguments.volatility is None:
        return None if arguments.garch is False else "garch"
    is_filtered = arguments.volatility != "none"
    if arguments.garch is not None and arguments.garch != is_filtered:
        raise ValueError("--volatility contradicts --garch or --no-garch; give one of them")
    return arguments.volatility if is_filtered else None


def _recipe(arguments: Namespace, data: Table, seed: int) -> Recipe:
    volatility = _volatility(arguments)
    return Recipe(
        family=family_for_series(arguments.copula),
        marginals=marginals_of(arguments, data),
        volatility=volatility,
        dynamics=arguments.dynamics,
        mean=arguments.mean or "constant",
        moving=arguments.moving,
        average=getattr(arguments, "average", True),  # backtest has no --no-average
        seed=seed,
    )


def fitted_series(arguments: Namespace, data: Table, seed: int, rank: Rank) -> SeriesFit:
    """The series that `symcop model` fits. `rank` ranks the copulas on its residuals."""
    if arguments.margins != "ranks":
        raise ValueError("a series is modelled in its own units; leave out --margins")
    if arguments.dynamics and arguments.report:
        raise ValueError("--report describes a copula that is constant; for one that moves, use --plot")
    history, notes = history_of(data, ties=arguments.ties)
    fit = series_fit(history, notes, _recipe(arguments, data, seed), rank)
    joint = fit.estimated.joint
    timed = replace(joint, about=joint.about.timed(arguments.interval, arguments.time_unit))
    return replace(fit, estimated=replace(fit.estimated, known_joint=timed))


def _plot_writer(draw: Callable[..., Any]) -> Callable[[str], None]:
    return partial(write_plot, partial(in_time.single_figure, draw))


def plot_of_tau(arguments: Namespace, fit: SeriesFit) -> Outputs:
    return [(arguments.plot, _plot_writer(partial(in_time.tau_path, fit)))]


def _is_saved_result(path: str) -> bool:
    """Whether symcop saved this file. The suffix does not tell, since a JSON file may also hold data."""
    if not path.lower().endswith(".json"):
        return False
    with open(path, "rb") as file:
        return bool(_SAVED_START.match(file.read(SAVED_START_BYTES)))


def _from_saved(arguments: Namespace) -> _Subject:
    """A saved model of a series holds its own rows."""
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
    return _Subject(fit.estimated.history, fit.estimated.recipe, notes=[])


def _from_data(arguments: Namespace, seed: int) -> _Subject:
    data = read_series(arguments)
    history, notes_on_order = history_of(data)
    history, notes_on_holes = without_spanning_returns(history)
    return _Subject(history, _recipe(arguments, data, seed), [*data.notes, *notes_on_order, *notes_on_holes])


def _weights(text: str | None) -> list[float] | dict[str, float] | None:
    """--weights as a list in the order of the columns, or by name."""
    if text is None:
        return None
    items = [item.rpartition("=") for item in items_of(text)]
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
    """Backtest a saved model of a series, or the model that the flags describe on a file of data."""
    check_outputs([(arguments.output, TABLE), (arguments.plot, PLOT)], [*files_of(arguments), arguments.copula])
    seed = resolve_seed(arguments.seed)
    is_saved = _is_saved_result(arguments.file)
    history, recipe, notes = _from_saved(arguments) if is_saved else _from_data(arguments, seed)
    start = int(arguments.start) if (arguments.start or "").isdecimal() else arguments.start
    result = backtesting.backtest(
        history,
        recipe,
        level=arguments.var,
        weights=_weights(arguments.weights),
        start=start,
        rng=seed,
        tail=arguments.tail,
        refit=arguments.refit,
        progress=on_terminal(),
    )
    header, rows = result.table()
    files: Outputs = [
        (arguments.output, partial(write_table, header=header, rows=rows)),
        (arguments.plot, _plot_writer(partial(in_time.backtest, result))),
    ]
    if arguments.json:
        text = json_text(result.to_dict() | {"notes": notes})
    else:
        text = f"{paragraphs(notes)}\n{result!r}" if notes else repr(result)
    deliver(text, files)
