"""Seeds and processes: the same seed gives the same result for any number of workers."""

from __future__ import annotations

import numbers
import os
import secrets
import signal
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from functools import cache
from multiprocessing import resource_tracker
from typing import Any

import numpy as np

from .checks import whole_number


def resolve_seed(rng: Any) -> int:
    """A whole number that repeats the run: the one given, one drawn from a Generator, or a fresh one."""
    if rng is None:
        return secrets.randbits(32)
    if isinstance(rng, numbers.Number):
        return whole_number(rng, "the seed", 0)
    return int(np.random.default_rng(rng).integers(2**53))


def stream(seed: int, *key: int) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))


def worker_count(workers: int) -> int:
    if workers == -1:
        from loky import cpu_count

        return cpu_count()
    return whole_number(workers, "workers (or -1 for all cores)", 1, 1024)


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def on_one_thread(function: Callable[..., Any], *arguments: Any) -> Any:
    """BLAS threads would fight the workers for cores, and round differently with their number."""
    with _thread_pools().limit(limits=1):
        return function(*arguments)


def _leave_interrupts_to_parent(parent: int) -> None:
    import threading
    import time

    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()


def _submit(pool: Any, function: Callable[[Any], Any], task: Any) -> Future[Any]:
    """Workers start here. They inherit the blocked signal, so Ctrl-C during their imports prints no traceback."""
    if not hasattr(signal, "pthread_sigmask"):
        return pool.submit(on_one_thread, function, task)
    resource_tracker.ensure_running()  # else the first worker starts it, which lifts the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        return pool.submit(on_one_thread, function, task)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def run_tasks(function: Callable[[Any], Any], tasks: Sequence[Any], workers: int) -> Iterator[tuple[int, Any]]:
    """Yield (number, result) as tasks end. This process is one of the workers, so it never waits for a start-up."""
    waiting = deque(enumerate(tasks))
    running: dict[Future[Any], int] = {}
    pool = None
    if workers > 1 and len(tasks) > 1:
        from loky import get_reusable_executor

        pool = get_reusable_executor(
            workers - 1, timeout=60, initializer=_leave_interrupts_to_parent, initargs=(os.getpid(),)
        )
    try:
        while waiting or running:
            while pool and len(running) < min(3 * (workers - 1), len(waiting) - 1):
                number, task = waiting.pop()
                running[_submit(pool, function, task)] = number
            if waiting:
                number, task = waiting.popleft()
                yield number, on_one_thread(function, task)
            for future in wait(running, 0 if waiting else None, FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
    finally:
        if pool and running:
            pool.shutdown(kill_workers=True)
