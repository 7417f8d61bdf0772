"""From a declaration to the source of its kernel, within a limit of time."""

import numpy as np

from ..catalogue.declaration import Declaration, FormulaError, Link
from ..symbolic.deadline import deadline
from .bivariate import bivariate_source
from .generators import generator_source, link_source

MAX_SECONDS = 20.0


def kernel_source(declaration: Declaration | Link, origin: str = "symcop") -> str:
    try:
        with deadline(MAX_SECONDS), np.errstate(all="ignore"):
            if isinstance(declaration, Link):
                return link_source(declaration, origin)
            return (bivariate_source if declaration.is_bivariate else generator_source)(declaration, origin)
    except (TimeoutError, RecursionError):
        raise FormulaError(
            f"deriving {declaration.name} takes more than the limit of {MAX_SECONDS:g} s, or nests too deeply; "
            "simplify the formula"
        ) from None
