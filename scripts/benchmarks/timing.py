"""Timing on one core. Import it before NumPy."""

import os
import time
from collections.abc import Callable
from typing import Any

os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")


def race(*runners: Callable[[], Any], rounds: int = 5) -> list[float]:
    """The best time of each, in seconds. They take turns, so that a busy moment hits them alike."""
    best = [float("inf")] * len(runners)
    for _ in range(rounds):
        for k, runner in enumerate(runners):
            start = time.perf_counter()
            runner()
            best[k] = min(best[k], time.perf_counter() - start)
    return best


def table(*header: str) -> None:
    print()
    row(*header)
    print("|---" * len(header) + "|")


def row(*cells: Any) -> None:
    def shown(cell: Any) -> str:
        return (
            ""
            if cell is None
            else (f"{cell:,.0f}" if cell >= 100 else f"{cell:.3g}")
            if isinstance(cell, float)
            else str(cell)
        )

    print("| " + " | ".join(map(shown, cells)) + " |", flush=True)
