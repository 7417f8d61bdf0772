"""A progress bar on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

Advance = Callable[[int], None]


def no_progress(count: int) -> None:
    """Stands in for a bar."""


@contextmanager
def progress_bar(label: str, total: int, shown: bool, done: int = 0) -> Iterator[Advance]:
    """Gives a function to call with each count of finished items. `done` of the `total` are finished already."""
    if not shown:
        yield no_progress
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=total, completed=done)
        yield lambda count: bar.advance(task, count)
