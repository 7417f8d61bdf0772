"""The command line. Nothing heavy is imported until a command runs.

`parser` and `flags` declare the commands. Each is run by the function of its name, in the module that its declaration
gives. The commands read data through `common`, and write through `outputs`.
"""

import gc
import importlib
import io
import sys
from argparse import Namespace
from collections.abc import Sequence

from ..support.text import as_typed, printable
from .outputs import note
from .parser import BAD_INPUT, build_parser

_TEXT_ARGUMENTS = [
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
"""These flags are compared with the text in a file, so they are decoded. Paths stay as the system gave them."""

COLLECT_EVERY = 200_000
"""Garbage is collected after this many new objects. Most of ours last, so Python's default would walk them in vain."""

INTERRUPTED = 130
"""The exit status after Ctrl-C, as shells have it."""


def _decoded(value: object) -> object:
    if isinstance(value, list):
        return [_decoded(item) for item in value]
    return as_typed(value) if isinstance(value, str) else value


def _parse(words: list[str]) -> Namespace:
    """The arguments, and in `words` the command line itself, which a report repeats."""
    arguments = build_parser().parse_args(words or ["--help"])
    for name in _TEXT_ARGUMENTS:
        if hasattr(arguments, name):
            setattr(arguments, name, _decoded(getattr(arguments, name)))
    arguments.words = _decoded(words)
    return arguments


def _run(arguments: Namespace) -> int:
    module = importlib.import_module(f"{__name__}.{arguments.module}")
    command = getattr(module, arguments.command)
    return command(arguments) or 0


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0 on success, 1 if `verify` finds a fault, 2 for bad input, 130 after Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if argv is None:  # the process is ours
        gc.set_threshold(COLLECT_EVERY)
    arguments = _parse(list(sys.argv[1:] if argv is None else argv))
    try:
        return _run(arguments)
    except KeyboardInterrupt:
        note("symcop: interrupted")
        return INTERRUPTED
    except BrokenPipeError:  # as in -o /dev/stdout | head
        return 0
    except (ValueError, OSError, ArithmeticError, MemoryError) as error:
        message = " ".join(str(error).split()) or "out of memory; use fewer rows"
        note(f"symcop: error: {printable(message)}")
        return BAD_INPUT
