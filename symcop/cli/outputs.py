"""Where a command's results go: files that are checked before the work, and streams whose reader may leave."""

import io
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from ..support.atomic import check_writable, is_stream
from ..support.suffixes import Kind, suffix_of

Outputs = Sequence[tuple[str | None, Callable[[str], object]]]
"""For each file, its path, or None if it was not asked for, and the function that writes to a path."""

PATIENCE_SECONDS = 5.0
"""Work that takes longer says what it is doing. A quick command stays quiet, and its errors take one line."""


def _same_file(first: str, second: str) -> bool:
    if os.path.exists(first) and os.path.exists(second):
        return os.path.samefile(first, second)
    return os.path.realpath(first) == os.path.realpath(second)


def check_outputs(outputs: Iterable[tuple[str | None, Kind | None]], inputs: Iterable[str | None]) -> None:
    """Refuse a path before the work, so that none is wasted and no input is lost. With no kind, any suffix will do."""
    taken = [path for path in inputs if path]
    for path, kind in outputs:
        if not path:
            continue
        if not is_stream(Path(path)) and any(_same_file(path, other) for other in taken):
            raise ValueError(f"{path} is already an input or output of this command; name another file")
        if kind:
            suffix_of(path, kind)
        check_writable(path)
        taken.append(path)


def _send(stream: TextIO | None, text: str, utf8: bool = False) -> None:
    """Write whole lines. If the reader has closed the pipe, as `head` does, the command goes on without it."""
    if stream is None:
        return
    if not text.endswith("\n"):
        text += "\n"
    try:
        if utf8 and isinstance(stream, io.TextIOWrapper):
            stream.flush()
            stream.buffer.write(text.encode())
        else:
            stream.write(text)
        stream.flush()
    except OSError as error:
        with open(os.devnull, "wb") as nowhere:  # else Python flushes again on exit, and complains
            os.dup2(nowhere.fileno(), stream.fileno())
        if not isinstance(error, BrokenPipeError):
            raise


def show(text: str, utf8: bool = False) -> None:
    """Write to standard output. Pass `utf8` for data, which is then encoded as in a file, whatever the locale."""
    _send(sys.stdout, text, utf8)


def note(text: str) -> None:
    """Write to standard error."""
    _send(sys.stderr, text)


@contextmanager
def noted_if_slow(text: str) -> Iterator[None]:
    """Write the text to standard error if the work inside takes long, whether or not that is a terminal."""
    timer = threading.Timer(PATIENCE_SECONDS, note, [text])
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def deliver(text: str, files: Outputs, send: Callable[[str], None] = show) -> None:
    """Show the text, and then write each file that has a path. An output that fails does not cost the others.

    The text comes first because a report can take far longer to draw than the result did.
    """
    steps = [(send, text), *((write, path) for path, write in files if path)]
    failures = []
    for step, argument in steps:
        try:
            step(argument)
        except (OSError, ValueError, ArithmeticError, MemoryError, KeyboardInterrupt) as error:
            failures.append(error)
    if failures:
        raise failures[0]
