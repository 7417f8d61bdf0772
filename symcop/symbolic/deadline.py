"""A time limit for symbolic work, in any thread and on any system."""

import ctypes
import threading
from collections.abc import Iterator
from contextlib import contextmanager

REPEAT_SECONDS = 0.25
"""An interruption is repeated this often, since a bare `except` or another deadline's interruption can lose it."""


def _interrupt(thread: int, error: type[BaseException]) -> None:
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(error))


@contextmanager
def deadline(seconds: float) -> Iterator[None]:
    """Raise TimeoutError in the calling thread if the block runs longer than `seconds`. Deadlines may be nested."""

    class Expired(BaseException):
        """Not an Exception, so that SymPy lets it through; and this deadline's own, so that an inner one does."""

    thread = threading.get_ident()
    finished = threading.Event()

    def watch() -> None:
        wait = seconds
        while not finished.wait(wait):
            _interrupt(thread, Expired)
            wait = REPEAT_SECONDS

    watcher = threading.Thread(target=watch, daemon=True)
    try:
        try:
            watcher.start()
            yield
        finally:
            finished.set()
            watcher.join()  # so that a last interruption arrives here, and not after the block
    except Expired:
        finished.set()
        raise TimeoutError from None
