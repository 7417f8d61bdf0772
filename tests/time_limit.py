"""A limit on CPU time, which a busy machine does not eat into."""

import signal
from contextlib import contextmanager


class OutOfTime(BaseException):
    """Not an Exception, so that the code under test does not swallow it."""


@contextmanager
def time_limit(seconds):
    def interrupt(*_):
        raise OutOfTime(f"over {seconds:.3g} s")

    previous = signal.signal(signal.SIGPROF, interrupt)
    signal.setitimer(signal.ITIMER_PROF, max(seconds, 0.001))
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, previous)
