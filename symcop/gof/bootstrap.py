"""The one parametric bootstrap: sample, rank, refit, and compute every statistic."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..estimation.resampling import Resampler
from ..support.parallel import run_tasks
from ..support.progress import Advance, no_progress
from ..support.seeds import stream
from .block import Block, Statistic

MAX_RESAMPLES = 10**7
"""Every replicate's statistic is kept, and so many take 80 MB a test."""

TASKS_PER_WORKER = 48
"""Enough that the workers end together and the progress bar moves, and few enough that sending them costs little."""

ROUNDING = 1e-12
"""Values of a discrete statistic that differ by less than this share count as equal."""


class Replicates(NamedTuple):
    """The values of each statistic, and how many refits ended on a bound or did not converge."""

    values: list[np.ndarray]
    at_bound: int
    unconverged: int

    @classmethod
    def joined(cls, parts: Sequence[Replicates]) -> Replicates:
        values, at_bound, unconverged = zip(*parts)
        return cls([np.concatenate(column) for column in zip(*values)], sum(at_bound), sum(unconverged))


@dataclass(frozen=True)
class Bootstrap:
    """Each block has its own random stream, keyed by its number, so it does not matter who runs it."""

    resampler: Resampler
    statistics: Sequence[Statistic]
    seed: int
    order: tuple[int, ...] | None = None

    def _block(self, number: int, size: int) -> Replicates:
        batch = self.resampler.draw(stream(self.seed, number), size)
        refit = self.resampler.refit(batch)
        block = Block(batch, self.resampler.copula.family, refit.theta, (self.seed, number), self.order)
        values = [statistic(block) for statistic in self.statistics]
        return Replicates(values, int(refit.at_bound.sum()), int((~refit.converged).sum()))

    def _blocks(self, blocks: Sequence[tuple[int, int]]) -> Replicates:
        return Replicates.joined([self._block(*block) for block in blocks])

    def run(self, count: int, workers: int = 1, advance: Advance = no_progress) -> Replicates:
        blocks = list(enumerate(self.resampler.sizes(count), 1))  # number 0 is the data's
        length = math.ceil(len(blocks) / (TASKS_PER_WORKER * workers))
        tasks = [blocks[first : first + length] for first in range(0, len(blocks), length)]
        parts = {}
        for number, part in run_tasks(self._blocks, tasks, workers):
            parts[number] = part
            advance(sum(size for _, size in tasks[number]))
        return Replicates.joined([parts[number] for number in range(len(tasks))])


def count_at_least(null: np.ndarray, observed: float | np.ndarray) -> np.ndarray:
    """How many of the `null` values are at least as large as each observed one."""
    if np.isnan(null).any() or np.isnan(observed).any():
        raise ArithmeticError(
            "the test statistic is NaN for the data or a replicate; it must be a number for every sample"
        )
    slightly_less = observed * (1 - ROUNDING * np.sign(observed))
    return len(null) - np.searchsorted(np.sort(null), slightly_less)


def resampled_pvalue(null: np.ndarray, observed: float) -> float:
    """The data count as one more resample, so that the test keeps its level."""
    return float(1 + count_at_least(null, observed)) / (len(null) + 1)
