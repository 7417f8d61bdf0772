"""Tasks on several processes, with the same results for any number of workers."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager
from functools import cache
from multiprocessing import resource_tracker
from typing import Any

from .checks import whole_number

ALL_CORES = -1
MOST_WORKERS = 1024
"""A larger number is surely a slip, and would exhaust the machine."""
IDLE_SECONDS = 60
"""A pool is kept for this long after its last task, so that the next call need not wait for processes to start."""
TASKS_AHEAD = 3
"""Each process of the pool has this many tasks queued, so that it stays busy while this one works on its own."""

_IMPORTED_BY = os.getpid()
"""A forked child inherits this, and can tell from it that it is not the process that made the pool."""


def worker_count(workers: int) -> int:
    if workers == ALL_CORES:
        from loky import cpu_count

        return cpu_count()
    return whole_number(workers, "workers (or -1 for all cores)", 1, MOST_WORKERS)


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class _OneThread:
    """Holds BLAS to one thread. The limit is process-wide, so the first caller sets it and the last lifts it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._callers = 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._callers:
                self._limit = _thread_pools().limit(limits=1)
            self._callers += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._callers -= 1
            if not self._callers:
                self._limit.restore_original_limits()


_one_thread = _OneThread()


def on_one_thread(function: Callable[..., Any], *arguments: object) -> Any:
    """Calls `function` with BLAS on one thread. More would fight the workers, and their number changes rounding."""
    with _one_thread:
        return function(*arguments)


def _leave_interrupts_to_parent(parent: int) -> None:
    """Runs in each new worker, which then ignores Ctrl-C, and ends if its parent is killed."""

    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()


def _submit(pool: Any, function: Callable[[Any], Any], task: Any) -> Future[Any]:
    """Submits a task with Ctrl-C blocked. A worker that starts here inherits that, and so prints no traceback."""
    if not hasattr(signal, "pthread_sigmask"):
        return pool.submit(on_one_thread, function, task)
    resource_tracker.ensure_running()  # else the first worker starts it, which lifts the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        return pool.submit(on_one_thread, function, task)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _pool(count: int) -> Iterator[Any]:
    """A pool of `count` processes, or None. A worker of multiprocessing.Pool is a daemon, which may start none."""
    if count < 1 or multiprocessing.current_process().daemon:
        yield None
        return
    import loky

    # Only the main thread of the main process keeps its pool between runs. A forked child would inherit a dead one,
    # any child would wait for it on exit, and threads would resize it or end it under each other.
    is_main = os.getpid() == _IMPORTED_BY and multiprocessing.parent_process() is None
    keep = is_main and threading.current_thread() is threading.main_thread()
    make = loky.get_reusable_executor if keep else loky.ProcessPoolExecutor
    pool = make(count, timeout=IDLE_SECONDS, initializer=_leave_interrupts_to_parent, initargs=(os.getpid(),))
    try:
        yield pool
    except BaseException as error:
        keep = False
        if isinstance(error, BrokenExecutor):
            raise ChildProcessError(
                "a worker process was lost, perhaps for lack of memory; use fewer workers, or 1"
            ) from error
        raise
    finally:
        if not keep:
            pool.shutdown(kill_workers=True)


def run_tasks(
    function: Callable[[Any], Any], tasks: Sequence[Any], workers: int
) -> Generator[tuple[int, Any], None, None]:
    """Yield (number, result) as tasks end. This process is one of the workers, so it never waits for a start-up."""
    waiting = deque(enumerate(tasks))
    running: dict[Future[Any], int] = {}
    other_workers = workers - 1 if len(tasks) > 1 else 0
    with _pool(other_workers) as pool:
        while waiting or running:
            # The pool takes tasks from the far end, and always leaves some to this process.
            while pool and len(running) < min(TASKS_AHEAD * other_workers, len(waiting) - 1):
                number, task = waiting.pop()
                running[_submit(pool, function, task)] = number
            if waiting:
                number, task = waiting.popleft()
                yield number, on_one_thread(function, task)
            timeout = 0 if waiting else None
            for future in wait(running, timeout, FIRST_COMPLETED).done:
                yield running.pop(future), future.result()


def map_in_order(function: Callable[[Any], Any], tasks: Iterable[Any], workers: int) -> Iterator[Any]:
    """As `map`. One worker takes the tasks one at a time, so that they need not all be in memory."""
    if workers == 1:
        return (on_one_thread(function, task) for task in tasks)
    results = dict(run_tasks(function, list(tasks), workers))
    return (results[number] for number in range(len(results)))
