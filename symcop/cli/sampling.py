"""symcop sample."""

from argparse import Namespace
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..copulas.family import Copula
from ..copulas.labels import are_names, order_of
from ..data.files.limits import MAX_CELLS
from ..estimation.result import FitResult
from ..families.names import family, parse_assignments
from ..gof.results import GofResult
from ..models.model import JointModel
from ..selection.ranking import Comparison
from ..storage.saved import Saved, load
from ..support.atomic import write_atomically
from ..support.checks import whole_number
from ..support.quiet import quietly
from ..support.seeds import resolve_seed
from ..support.suffixes import JSON, TABLE, suffix_of
from ..support.table_files import check_size, write_table
from ..support.text import listed, paragraphs
from ..support.writing import csv_text, json_text
from .common import files_of, read
from .outputs import check_outputs, note, show


class Source(NamedTuple):
    """What is drawn from, the columns that it was fitted to, and the keywords that read them from their file."""

    law: Copula | JointModel
    columns: tuple[str, ...] | None = None
    reading: Mapping[str, object] | None = None


def _saved_source(result: Saved) -> Source:
    """A comparison is sampled by its best family."""
    if isinstance(result, Copula | JointModel):
        return Source(result, result.columns)
    if isinstance(result, FitResult):
        return Source(result.copula, result.columns, result.reading)
    if isinstance(result, GofResult):
        return _saved_source(result.fit)
    if isinstance(result, Comparison):
        return _saved_source(result.best.fit)
    return _saved_source(result.model)


def _source(arguments: Namespace) -> Source:
    """A saved result, or a family at the parameters that the flags give."""
    if arguments.source.lower().endswith(".json"):
        if (arguments.params, arguments.tau, arguments.dim) != (None, None, None):
            raise ValueError("a saved result has its parameters and dimension; leave out --params, --tau and --dim")
        return _saved_source(load(arguments.source))
    chosen = family(arguments.source)
    dim = 2 if arguments.dim is None else arguments.dim
    params = parse_assignments(arguments.params or "")
    if arguments.tau is None:
        return Source(chosen(dim=dim, **params))
    return Source(chosen.fix(**params).from_tau(arguments.tau, dim))


def _quantiles(x: np.ndarray, u: np.ndarray) -> np.ndarray:
    """The column's quantiles. They are interpolated, unless it holds whole numbers, as counts and grades do."""
    return np.quantile(x, u, method="weibull" if np.any(x % 1) else "inverted_cdf")


def _on_scale_of_data(draws: np.ndarray, source: Source, arguments: Namespace) -> tuple[np.ndarray, Sequence[str]]:
    """The draws and their names. The file's columns are matched to the fit's by name, whatever --columns' order."""
    fitted = source.columns if are_names(source.columns) else None
    data = read(arguments, fitted, source.reading)
    names = data.columns or ()
    if len(names) != source.law.dim:
        raise ValueError(
            f"the copula has dimension {source.law.dim} and the file {len(names)} columns; choose them with --columns"
        )
    with quietly():  # columns with wholly other names are matched in their order, and need no warning
        places = np.argsort(order_of(names, fitted))
    quantiles = [_quantiles(x, draws[:, place]) for x, place in zip(np.asarray(data).T, places)]
    return np.column_stack(quantiles), names


def _deliver(draws: np.ndarray, names: Sequence[str], seed: int, output: str | None, as_json: bool) -> None:
    if output and not as_json:
        write_table(output, names, draws)
        return
    text = json_text({"columns": names, "seed": seed, "sample": draws}, None) if as_json else csv_text(names, draws)
    if output:
        write_atomically(output, text)
    else:
        show(text, utf8=True)


def _summary(law: Copula | JointModel, names: Sequence[str], size: int, seed: int) -> str:
    if isinstance(law, JointModel):
        return f"{size:,} draws of {listed(names)} from the model, seed {seed}"
    return f"{size:,} draws from {law}, seed {seed}"


def sample(arguments: Namespace) -> None:
    """The rows go to a file or to standard output, and all else to standard error."""
    output = arguments.output
    check_outputs([(output, JSON if arguments.json else TABLE)], [arguments.source, *files_of(arguments)])
    as_json = arguments.json or (bool(output) and suffix_of(output, TABLE) == ".json")
    if output and not as_json:
        check_size(output, arguments.size)
    source = _source(arguments)
    law = source.law
    if arguments.file and isinstance(law, JointModel):
        raise ValueError("a model draws in the data's units by itself; leave out --data")

    seed = resolve_seed(arguments.seed)
    size = whole_number(arguments.size, "-n", 1, MAX_CELLS // law.dim)
    draws = law.sample(size, seed)
    names: Sequence[str] = source.columns or [f"u{j + 1}" for j in range(law.dim)]
    if arguments.file:
        draws, names = _on_scale_of_data(draws, source, arguments)
    _deliver(draws, names, seed, output, as_json)

    note(_summary(law, names, size, seed))
    if isinstance(law, JointModel) and law.about.notes:
        note(paragraphs(law.about.notes))
