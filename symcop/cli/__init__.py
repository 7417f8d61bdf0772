"""The command line. Nothing heavy is imported until a command runs."""

import importlib
import io
import os
import sys
from collections.abc import Sequence

from ..text import printable
from .parser import build_parser


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 on success, 1 if `verify` finds a fault, 2 for bad input, 130 after Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    words = list(sys.argv[1:] if argv is None else argv)
    arguments = build_parser().parse_args(words or ["--help"])
    arguments.words = words
    try:
        status = getattr(importlib.import_module(f"{__name__}.{arguments.module}"), arguments.command)(arguments)
        sys.stdout.flush()
        return status or 0
    except KeyboardInterrupt:
        print("symcop: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (ValueError, OSError, ArithmeticError, MemoryError) as error:
        message = " ".join(str(error).split()) or "out of memory; use fewer rows"
        print(f"symcop: error: {printable(message)}", file=sys.stderr)
        return 2
