"""`save` and `load`: each kind of result as a versioned JSON file."""

from __future__ import annotations

import json
import os
from collections.abc import Callable

from ..copulas.family import Copula
from ..copulas.parametrisation import Structure
from ..estimation.result import FitResult
from ..gof.results import GofResult
from ..models.joint_fit import JointFit
from ..models.model import JointModel
from ..selection.ranking import Comparison
from ..series.result import SeriesFit
from ..support.atomic import write_atomically
from ..support.stored_files import check_format, read_small_text
from ..support.suffixes import JSON, suffix_of
from ..support.version import __version__
from ..support.writing import json_text
from .models import read_joint_fit, read_model, stored_joint_fit, stored_model
from .results import (
    read_comparison,
    read_copula,
    read_fit,
    read_test,
    stored_comparison,
    stored_copula,
    stored_fit,
    stored_test,
)
from .series import read_series, stored_series

Saved = Copula | FitResult | GofResult | Comparison | JointModel | JointFit | SeriesFit

RESULT_FORMAT = 3
"""Each format only adds kinds and keys to the one before; docs/formats.md lists them."""

MAX_BYTES = 2**30
"""A joint fit holds its data, so it may be far larger than symcop's other files."""


def _kind_and_content(result: Saved, whole: bool) -> tuple[str, Structure]:
    """The kind is the key of its reader in `_READERS`."""
    if isinstance(result, Copula):
        return "copula", stored_copula(result) | {"columns": result.columns}
    if isinstance(result, FitResult):
        return "fit", stored_fit(result)
    if isinstance(result, GofResult):
        return "test", stored_test(result, whole) | {"fit": stored_fit(result.fit)}
    if isinstance(result, Comparison):
        return "comparison", stored_comparison(result, whole)
    if isinstance(result, JointModel):
        return "model", stored_model(result)
    if isinstance(result, JointFit):
        return "joint fit", stored_joint_fit(result)
    if isinstance(result, SeriesFit):
        return "series", stored_series(result)
    raise ValueError(
        f"save takes a copula, a model, or a result of a fit, test or comparison, not a {type(result).__name__}"
    )


def to_dict(result: Saved, whole: bool = True) -> Structure:
    """What `save` writes. Unless `whole`, the bulky null distributions and a ranking's average are left out.

    That shorter form is for other programs to read: `load` needs the null distribution of every test.
    """
    kind, content = _kind_and_content(result, whole)
    return {"format": RESULT_FORMAT, "kind": kind, "symcop": __version__, **content}


def save(result: Saved, path: str | os.PathLike[str]) -> None:
    """Write a `result` to the JSON file `path`, as in ``save(fit(x, "gumbel"), "fit.json")``.

    It may be a copula, a joint model, or a result of `fit`, `fit_joint`, `fit_series`, `gof_test`, `compare` or
    `select`.
    """
    suffix_of(path, JSON)
    write_atomically(path, json_text(to_dict(result)))


_READERS: dict[str, Callable[[Structure], Saved]] = {
    "copula": lambda saved: read_copula(saved).with_columns(saved.get("columns")),
    "fit": read_fit,
    "test": lambda saved: read_test(saved, read_fit(saved["fit"])),
    "comparison": read_comparison,
    "model": read_model,
    "joint fit": read_joint_fit,
    "series": read_series,
}


def load(path: str | os.PathLike[str]) -> Saved:
    """The result that `save` wrote to `path`, as in ``load("fit.json")``.

    Files from earlier versions of symcop open too. Nothing in a file is run as code: a family's formula is parsed and
    derived again.
    """
    try:
        saved = json.loads(read_small_text(path, "saved result", MAX_BYTES))
        check_format(saved.get("format"), RESULT_FORMAT, path)
        return _READERS[saved["kind"]](saved)
    except (json.JSONDecodeError, RecursionError, LookupError, TypeError, AttributeError) as error:
        raise ValueError(
            f"{path} is not a complete saved result ({type(error).__name__}: {error}); "
            "write it again with save or --save"
        ) from None
