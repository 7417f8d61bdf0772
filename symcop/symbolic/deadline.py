"""A time limit for symbolic work, in any thread and on any system."""

import ctypes
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

REPEAT_SECONDS = 0.25
"""An interruption is repeated this often, since a bare `except` or another deadline's interruption can lose it."""
_LEAST_WAIT = 0.01
"""With less time than this left, the limit counts as reached, so that the watcher does not wake ever more often."""


def _interrupt(thread: int, error: type[BaseException]) -> None:
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(error))


@contextmanager
def deadline(seconds: float) -> Iterator[None]:
    """Raise TimeoutError in the calling thread if the block works for longer than `seconds`. Deadlines may be nested.

    Time that other programs take from it does not count, so that a busy machine refuses no formula.
    """

    class Expired(BaseException):
        """It is no Exception, so SymPy cannot catch it. Each deadline has its own, so an inner deadline cannot."""

    thread = threading.get_ident()
    finished = threading.Event()

    limit = time.process_time() + seconds

    def watch() -> None:
        wait = seconds
        while not finished.wait(wait):
            wait = limit - time.process_time()
            if wait < _LEAST_WAIT:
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
