"""The command line. Nothing heavy is imported until a command runs."""

import gc
import importlib
import io
import sys
from argparse import Namespace
from collections.abc import Sequence

from ..support.text import as_typed, printable
from .outputs import note
from .parser import build_parser

# Arguments that are compared with the text in a file. Paths must stay as the system gave them.
_NAMES = [
    "columns",
    "exclude",
    "censored",
    "left_censored",
    "order",
    "sheet",
    "na_values",
    "row_weights",
    "marginals",
    "weights",
    "exceed",
    "given",
    "peaks",
    "annual_max",
    "moving",
]

COLLECT_EVERY = 200_000
"""New objects. Imports, graphs and plots make many that last, which Python would otherwise walk again and again."""


def _decoded(value: object) -> object:
    if isinstance(value, list):
        return [_decoded(item) for item in value]
    return as_typed(value) if isinstance(value, str) else value


def _parse(words: list[str]) -> Namespace:
    given = vars(build_parser().parse_args(words or ["--help"]))
    names = {name: _decoded(given[name]) for name in _NAMES if name in given}
    return Namespace(**given | names, words=_decoded(words))


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 on success, 1 if `verify` finds a fault, 2 for bad input, 130 after Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if argv is None:  # the process is ours
        gc.set_threshold(COLLECT_EVERY)
    arguments = _parse(list(sys.argv[1:] if argv is None else argv))
    try:
        return getattr(importlib.import_module(f"{__name__}.{arguments.module}"), arguments.command)(arguments) or 0
    except KeyboardInterrupt:
        note("symcop: interrupted")
        return 130
    except BrokenPipeError:  # as in -o /dev/stdout | head
        return 0
    except (ValueError, OSError, ArithmeticError, MemoryError) as error:
        message = " ".join(str(error).split()) or "out of memory; use fewer rows"
        note(f"symcop: error: {printable(message)}")
        return 2
