"""Checks of arguments that many functions take. Each returns the value, or raises an error that uses its `name`."""

import difflib
import numbers
from collections.abc import Iterable


def whole_number(value: object, name: str, least: int, most: int | None = None) -> int:
    # Python counts True as a whole number, but a user who passes it has mixed up the arguments.
    if isinstance(value, int | numbers.Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= least and (most is None or number <= most):
            return number
    span = f"of at least {least}" if most is None else f"from {least} to {most:,}"
    raise ValueError(f"{name} must be a whole number {span}, not {value!r}")


def probability(value: object, name: str) -> float:
    if not isinstance(value, numbers.Real) or not 0 < float(value) < 1:
        raise ValueError(f"{name} must be a number between 0 and 1, not {value!r}")
    return float(value)


def positive(value: object, name: str) -> float:
    if not isinstance(value, numbers.Real) or not 0 < float(value) < float("inf"):
        raise ValueError(f"{name} must be a positive number, not {value!r}")
    return float(value)


def one_of(value: object, name: str, choices: Iterable[str]) -> str:
    choices = list(choices)
    if not isinstance(value, str) or value not in choices:
        close = difflib.get_close_matches(str(value), choices, n=1)
        hint = f" (did you mean {close[0]!r}?)" if close else ""
        raise ValueError(f"unknown {name} {value!r}{hint}; choose from {', '.join(choices)}")
    return value


class NotApplicable(ValueError):
    """Raised when a family, estimator or test does not suit the data or the other choices.

    It is a `ValueError`. Catch it with ``except sc.NotApplicable`` to skip such a case in a loop.
    """
