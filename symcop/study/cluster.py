"""Running a study's tasks on Dask, which reruns those of a worker that is lost."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from typing import Any

from ..parallel import on_one_thread


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("a scheduler needs Dask; install dask[distributed], or symcop's extra dask") from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except OSError:
        raise ValueError(f"no Dask scheduler answers at {address}; start one with: dask scheduler") from None


def run_on_dask(function: Callable[[Any], Any], tasks: Sequence[Any], client: Any) -> Iterator[tuple[int, Any]]:
    """`client` is a Client, or the address of a scheduler."""
    if isinstance(client, str):
        with closing(_connect(client)) as own:
            yield from run_on_dask(function, tasks, own)
        return
    from distributed import as_completed

    futures = client.map(on_one_thread, [function] * len(tasks), list(tasks), pure=False)
    numbers = {future: number for number, future in enumerate(futures)}
    try:
        for future in as_completed(futures, loop=client.loop):
            yield numbers[future], future.result()
    finally:
        client.cancel(futures)
