"""The null distribution of a statistic whose resamples all come from one random stream, on any number of workers.

The stream is read in blocks, always in the same order. To share out the work, this process runs through the stream and
notes where each task begins. Each worker then draws its own blocks again, which costs less than sending them.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..support.parallel import map_in_order

TASKS_PER_WORKER = 4
"""A few each let the workers end together. Each task carries its own copy of the data, so there are no more."""


class _Task(NamedTuple):
    """A generator at the start of some successive blocks, and the number of resamples in each."""

    rng: np.random.Generator
    sizes: list[int]


@dataclass(frozen=True, kw_only=True)
class Resamples:
    draw: Callable[[np.random.Generator, int], np.ndarray]
    """It gives the random numbers for a block of so many resamples."""
    statistics: Callable[[np.ndarray], np.ndarray]
    """From those numbers, it gives the statistic of each resample."""
    at_once: int
    """The number of resamples in a block. Seeded results depend on it."""

    def _sizes(self, count: int) -> list[int]:
        return [min(self.at_once, count - first) for first in range(0, count, self.at_once)]

    def _run(self, task: _Task) -> np.ndarray:
        return np.concatenate([self.statistics(self.draw(task.rng, size)) for size in task.sizes])

    def _tasks(self, sizes: list[int], rng: np.random.Generator, workers: int) -> Iterator[_Task]:
        length = math.ceil(len(sizes) / (TASKS_PER_WORKER * workers))
        for first in range(0, len(sizes), length):
            own_sizes = sizes[first : first + length]
            yield _Task(copy.deepcopy(rng), own_sizes)
            for size in own_sizes:
                self.draw(rng, size)

    def null_distribution(self, count: int, rng: np.random.Generator, workers: int = 1) -> np.ndarray:
        """The statistics of `count` resamples.

        One worker leaves BLAS its threads, which speed up the matrix products. Several get one thread each, so a
        product in single precision may round differently, by about 1e-6.
        """
        sizes = self._sizes(count)
        if workers == 1:
            return self._run(_Task(rng, sizes))
        return np.concatenate(list(map_in_order(self._run, self._tasks(sizes, rng, workers), workers)))
