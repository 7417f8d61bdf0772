"""CPU time on one core. Import it before NumPy."""

import os
import time
from collections.abc import Callable, Sequence
from statistics import geometric_mean
from typing import Any

os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def race(*runners: Callable[[], Any], rounds: int = 5, clock: Callable[[], float] = time.process_time) -> list[float]:
    """The best time of each, in seconds. They take turns, so that a busy moment hits them alike."""
    best = [float("inf")] * len(runners)
    for _ in range(rounds):
        for k, runner in enumerate(runners):
            start = clock()
            runner()
            best[k] = min(best[k], clock() - start)
    return best


def table(*header: str) -> None:
    print()
    row(*header)
    print("|---" * len(header) + "|")


def _shown(cell: Any) -> str:
    if not isinstance(cell, float):
        return "" if cell is None else str(cell)
    return f"{cell:,.0f}" if cell >= 100 else f"{cell:.3g}"


def row(*cells: Any) -> None:
    print("| " + " | ".join(map(_shown, cells)) + " |", flush=True)


def mean_row(ratios: Sequence[float], before: int = 0, after: int = 0) -> None:
    """The ratios' geometric mean, with so many blank cells before and after it."""
    row("geometric mean", *[None] * before, geometric_mean(ratios), *[None] * after)
