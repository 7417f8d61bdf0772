"""Dominance counts in C, once a process has done enough of them to repay a compiler. The counts are the same."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np

WORTH_COMPILING = 2 * 10**7
"""Words of bit sets, over which NumPy takes about as long as the first compilation does."""

MOST_SETS = 2**21
"""Coordinates times levels: each takes 64 bytes."""

_work_so_far = 0


@cache
def _function() -> Callable[..., int] | None:
    from ..codegen.c.binaries import loaded

    if (library := loaded({".c": Path(__file__).with_name("counting.c").read_text(encoding="utf-8")})) is None:
        return None
    library.count_below.argtypes = [ctypes.c_size_t] * 5 + [ctypes.c_void_p] * 3
    return library.count_below


def is_worthwhile(work: int) -> bool:
    global _work_so_far
    _work_so_far += work
    return _work_so_far >= WORTH_COMPILING and _function() is not None


def compiled_count_below(codes: np.ndarray, queries: np.ndarray, levels: int) -> np.ndarray:
    function, counts = _function(), np.zeros(queries.shape[1:], dtype=np.intp)
    codes, queries = (np.ascontiguousarray(x, dtype=np.intp) for x in (codes, queries))
    assert function is not None and codes.shape[:2] == queries.shape[:2]
    assert all(x.view(np.uintp).max(initial=0) < levels for x in (codes, queries))  # C would write out of bounds
    if function(*codes.shape, queries.shape[2], levels, codes.ctypes.data, queries.ctypes.data, counts.ctypes.data):
        raise MemoryError("there is no room to count the empirical copula")
    return counts
