"""symcop sample."""

from argparse import Namespace
from collections.abc import Mapping

import numpy as np

from ..copulas.family import Copula
from ..data.files.limits import MAX_CELLS
from ..families.names import family, parse_assignments
from ..models.model import JointModel
from ..storage.saved import load
from ..support.atomic import write_atomically
from ..support.checks import whole_number
from ..support.parallel import resolve_seed
from ..support.suffixes import JSON, TABLE, suffix_of
from ..support.table_files import check_size, write_table
from ..support.text import paragraphs
from ..support.writing import csv_text, json_text
from .common import read
from .outputs import check_outputs, note, show


def _quantiles(x: np.ndarray, u: np.ndarray) -> np.ndarray:
    """Counts and grades stay whole."""
    return np.quantile(x, u, method="weibull" if np.any(x % 1) else "inverted_cdf")


def _source(arguments: Namespace) -> tuple[Copula | JointModel, tuple[str, ...] | None, Mapping[str, object] | None]:
    """The copula, the columns that it was fitted to, and how they were read. Of a comparison, the best family."""
    if arguments.source.lower().endswith(".json"):
        if (arguments.params, arguments.tau, arguments.dim) != (None, None, None):
            raise ValueError("a saved result has its parameters and dimension; leave out --params, --tau and --dim")
        result = load(arguments.source)
        if isinstance(result := getattr(result, "model", result), JointModel):
            if arguments.file:
                raise ValueError("a model draws in the data's units by itself; leave out --data")
            return result, result.columns, None
        result = getattr(result, "best", result)
        result = getattr(result, "fit", result)
        return getattr(result, "copula", result), getattr(result, "columns", None), getattr(result, "reading", None)
    chosen, dim = family(arguments.source), 2 if arguments.dim is None else arguments.dim
    params = parse_assignments(arguments.params or "")
    return (
        chosen(dim=dim, **params) if arguments.tau is None else chosen.fix(**params).from_tau(arguments.tau, dim),
        None,
        None,
    )


def sample(arguments: Namespace) -> None:
    output = arguments.output
    check_outputs([(output, JSON if arguments.json else TABLE)], [arguments.source, arguments.file])
    as_json = arguments.json or (output and suffix_of(output, TABLE) == ".json")
    if output and not as_json:
        check_size(output, arguments.size)
    (copula, names, reading), seed = _source(arguments), resolve_seed(arguments.seed)
    draws = copula.sample(whole_number(arguments.size, "-n", 1, MAX_CELLS // copula.dim), seed)
    if arguments.file:
        unnamed = names is None or names == tuple(map(str, range(copula.dim)))
        data = read(arguments, None if unnamed else names, reading)
        if data.shape[1] != copula.dim:
            raise ValueError(
                f"the copula has dimension {copula.dim} and the file {data.shape[1]} columns; "
                "choose them with --columns"
            )
        quantiles = [_quantiles(x, u) for x, u in zip(np.asarray(data).T, draws.T)]
        draws, names = np.column_stack(quantiles), data.columns
    names = names or tuple(f"u{j + 1}" for j in range(copula.dim))
    if output and not as_json:
        write_table(output, names, draws)
    else:
        text = json_text({"columns": names, "seed": seed, "sample": draws}, None) if as_json else csv_text(names, draws)
        if output:
            write_atomically(output, text)
        else:
            show(text, utf8=True)
    note(f"{len(draws):,} draws from {getattr(copula, 'copula', copula)}, seed {seed}")
    if isinstance(copula, JointModel) and copula.about.transform_notes:
        note(paragraphs(copula.about.transform_notes))
