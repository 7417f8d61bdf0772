"""Running a study's tasks on Dask, which reruns those of a worker that is lost."""

from __future__ import annotations

import numbers
import queue
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from contextlib import closing
from typing import TYPE_CHECKING, Any

from ..support.parallel import on_one_thread

if TYPE_CHECKING:
    from distributed import Client, Future

CONNECT_TIMEOUT = 10.0
"""The seconds after which a wrong address is given up."""
ANSWER_TIMEOUT = 3 * CONNECT_TIMEOUT
"""A scheduler that is there may be busy, so it gets longer to answer than to connect."""
WORKER_TIMEOUT = 15.0
"""By default a cluster may be without workers for this many seconds, which is enough to restart one."""
LOOK_EVERY = 1.0
"""While no task ends, the workers are counted at this interval in seconds."""


def check_cluster(client: object, worker_timeout: float) -> None:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("a scheduler needs Dask; install dask[distributed], or symcop's extra dask") from None
    if not isinstance(client, Client) and not (isinstance(client, str) and client.strip()):
        raise ValueError(f"a cluster is a Dask Client or an address such as tcp://127.0.0.1:8786, not {client!r}")
    if isinstance(client, Client) and client.status != "running":
        raise ValueError(f"this Dask client is {client.status}; connect a new one")
    if not isinstance(worker_timeout, numbers.Real) or not worker_timeout > 0:
        raise ValueError(f"worker_timeout must be a positive number of seconds, not {worker_timeout!r}")


def _connect(address: str) -> Client:
    from distributed import Client

    try:
        return Client(address, timeout=CONNECT_TIMEOUT, set_as_default=False)
    except Exception as error:  # Dask's error depends on how the address is wrong, and on what listens there
        raise ValueError(
            f"no Dask scheduler answers at {address}; start one with `dask scheduler`, "
            "and give the address that it prints, such as tcp://127.0.0.1:8786"
        ) from error


def _next_finished(finished: queue.SimpleQueue[Future], client: Client, address: str, worker_timeout: float) -> Future:
    """Waits for a task to end. It may take any time, but only while some worker is there to run it."""
    last_seen = time.monotonic()
    while True:
        try:
            return finished.get(timeout=min(LOOK_EVERY, worker_timeout))
        except queue.Empty:
            pass
        try:
            workers = client.nthreads(callback_timeout=ANSWER_TIMEOUT)
        except (OSError, AttributeError, RuntimeError) as error:  # a client that lost its scheduler has None there
            raise CancelledError from error
        if workers:
            last_seen = time.monotonic()
        elif time.monotonic() - last_seen > worker_timeout:
            raise ValueError(
                f"the Dask cluster at {address} has had no workers for {worker_timeout:g} s; "
                f"start some with `dask worker {address}`, or wait longer with --worker-timeout (worker_timeout=)"
            )


def run_on_dask(
    function: Callable[[Any], Any], tasks: Sequence[Any], client: Client | str, worker_timeout: float
) -> Generator[tuple[int, Any], None, None]:
    """Yields (number, result) as tasks end. `client` is a Client, or the address of a scheduler."""
    if isinstance(client, str):
        with closing(_connect(client.strip())) as own:
            yield from run_on_dask(function, tasks, own, worker_timeout)
        return
    from distributed import KilledWorker

    address = client.scheduler.address
    finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
    futures = client.map(on_one_thread, [function] * len(tasks), list(tasks), pure=False)
    places = {future.key: place for place, future in enumerate(futures)}
    try:
        for future in futures:
            future.add_done_callback(finished.put)
        for _ in futures:
            future = _next_finished(finished, client, address, worker_timeout)
            yield places[future.key], future.result()
    except CancelledError as error:
        raise ConnectionError(
            f"the Dask scheduler at {address} was lost, or cancelled the work; start it and run the study again"
        ) from error
    except (KilledWorker, ImportError) as error:
        raise ChildProcessError(
            f"the Dask workers could not run a task; give them this version of symcop, and enough memory ({error})"
        ) from error
    finally:
        for future in futures:
            future.release()
