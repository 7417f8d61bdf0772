"""A time limit for symbolic work, in any thread and on any system."""

import ctypes
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class _Expired(BaseException):
    """Not an Exception, so that SymPy's own handlers let it through."""


@contextmanager
def deadline(seconds: float) -> Iterator[None]:
    """Raise TimeoutError in the calling thread if the block runs longer than `seconds`."""
    thread = ctypes.c_ulong(threading.get_ident())
    timer = threading.Timer(seconds, ctypes.pythonapi.PyThreadState_SetAsyncExc, (thread, ctypes.py_object(_Expired)))
    timer.daemon = True
    try:
        try:
            timer.start()
            yield
        finally:
            timer.cancel()
    except _Expired:
        raise TimeoutError from None
