"""Silence warnings in one thread, and leave those of the others alone.

`warnings.catch_warnings` saves the whole process's filters and puts them back. When two threads overlap in it, the
second puts back the first one's "ignore", which then stays for good. Here all threads share one filter, whose pattern
is each thread's own.
"""

import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_NO_MESSAGE = "(?!)"
"""A regular expression that matches nothing."""


class _PatternOfThread(threading.local):
    """Takes the place of a filter's compiled pattern. Each thread sees its own `match`."""

    pattern = _NO_MESSAGE
    match = re.compile(_NO_MESSAGE).match

    def set(self, pattern: str) -> None:
        vars(self).update(pattern=pattern, match=re.compile(pattern).match)

    def __reduce__(self) -> tuple[object, ...]:
        """Libraries such as joblib send the filters to their workers, where nothing is to be silenced."""
        return re.compile, (_NO_MESSAGE,)


_silenced = _PatternOfThread()
_FILTER = ("ignore", _silenced, Warning, None, 0)


@contextmanager
def quietly(message: str = "") -> Iterator[None]:
    """Ignore this thread's warnings; with `message`, only those whose start matches that regular expression."""
    before = _silenced.pattern
    _silenced.set(f"{before}|{message}")
    # Each block adds one copy and takes one away, so the filter stays for as long as any thread needs it.
    filters: list = warnings.filters  # type: ignore[assignment]
    filters.insert(0, _FILTER)
    try:
        yield
    finally:
        _silenced.set(before)
        with suppress(ValueError):  # the block may have reset the filters
            filters.remove(_FILTER)
