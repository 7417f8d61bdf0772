"""The unit of work of a study is a chunk: a few data sets of one cell.

A chunk's random streams depend only on the seed, the truth and its own number, and not on who runs it or when.
"""

from __future__ import annotations

import json
import uuid
import zlib
from dataclasses import dataclass, field
from functools import lru_cache
from typing import cast

import numpy as np

from ..copulas.family import Copula
from ..copulas.model import Model
from ..data.ranks import Batch, Pattern
from ..data.sample import Sample
from ..estimation.shared_model import model_at
from ..gof.block import Block, Setting, Statistic
from ..gof.running import Fitted, Hypothesis, Run, run_tests
from ..support.seeds import LARGEST_SEED, stream
from .cells import Cell
from .plan import Settings

Outcome = dict[str, list[list[float]]]
"""By test: the p-values of a full loop, or the statistics of the data sets and of their one replicate each."""

FULL_CHUNK = 5
"""Data sets in a chunk of the full design, where each has a whole bootstrap."""

WARP_CHUNK = 100
WARP_CHUNK_NUMBERS = 100_000
"""At warp speed a chunk is one block of arrays, with at most so many data sets and so many numbers."""

KEPT_JOBS = 16
"""A worker keeps its prepared tests for so many cells. Chunks come cell by cell, so a few are enough."""


@dataclass(frozen=True)
class Job:
    """A cell, with the settings and the seed under which it is run."""

    cell: Cell = field(compare=False)
    settings: Settings
    seed: int
    identity: uuid.UUID = field(default_factory=uuid.uuid4)
    """This keys the cache of `prepared`. The tests' names would not do, since all lambdas have the same name."""

    @property
    def data_key(self) -> int:
        """Picks the data sets' streams. It depends on the truth and the size alone, so all nulls see the same data."""
        description = self.cell.description()
        text = json.dumps([description["truth"], description["n"]])
        return zlib.crc32(text.encode())

    @property
    def true_model(self) -> Model:
        truth = self.cell.truth.copula
        return model_at(truth.family, truth.theta[None], truth.dim)

    def chunks(self) -> list[int]:
        """The number of data sets in each chunk. These sizes are part of the checkpoint format."""
        if self.settings.design == "full":
            size = FULL_CHUNK
        else:
            numbers = self.cell.n * self.cell.truth.copula.dim
            size = max(1, min(WARP_CHUNK, WARP_CHUNK_NUMBERS // numbers))
        total = self.settings.datasets
        return [min(size, total - first) for first in range(0, total, size)]

    def sample(self, rng: np.random.Generator) -> Sample:
        """One data set. Heavy ties count as intervals of ranks, or get average ranks if a test cannot take those."""
        values = self.true_model.sample(rng, (1, self.cell.n))[:, 0].T
        if self.settings.ties is not None:
            values = np.floor(values * self.settings.ties)
        names = tuple(str(column) for column in range(values.shape[1]))
        ties = "average" if any(test.serves == "none" for test in self.cell.tests) else "auto"
        return Sample(values, names, margins=self.settings.margins, ties=ties)


@lru_cache(maxsize=KEPT_JOBS)
def prepared(job: Job) -> tuple[Pattern, list[Statistic]]:
    """The pattern of ranks that the data sets share, and each test's statistic.

    Choices that a test makes from data, such as a bandwidth, are made once, on one extra data set.
    """
    pilot = job.sample(stream(job.seed, job.data_key, 0))
    hypothesis = job.cell.hypothesis
    copula = hypothesis.fit(pilot).copula
    evaluations = 2 * job.settings.datasets  # at warp speed: each data set, and its one replicate
    statistics = [
        test.build(Setting(pilot, copula, hypothesis.estimator, evaluations, test.options)) for test in job.cell.tests
    ]
    return pilot.pattern, statistics


def _fitted_block(hypothesis: Hypothesis, batch: Batch, start: np.ndarray | None, key: tuple[int, ...]) -> Block:
    """The data sets in `batch`, with the null's parameters for each. `key` picks the block's random streams."""
    if hypothesis.estimator is None:
        theta = cast(Copula, hypothesis.null).theta[None]
    else:
        theta = hypothesis.estimator.estimate(batch, start).theta
    return Block(batch, hypothesis.family, theta, key)


def _two_statistics(job: Job, data: Batch, pattern: Pattern, key: tuple[int, ...]) -> np.ndarray:
    """Shape (tests, 2, data sets): the statistic of each data set, and of one replicate from its fit."""
    _, statistics = prepared(job)
    observed = _fitted_block(job.cell.hypothesis, data, start=None, key=(*key, 0))
    of_data = [statistic(observed) for statistic in statistics]
    drawn = pattern.draw(observed.model, observed.rng("replicate"), data.replicates)
    replicated = _fitted_block(job.cell.hypothesis, drawn, start=observed.theta, key=(*key, 1))
    of_replicates = [statistic(replicated) for statistic in statistics]
    return np.stack([of_data, of_replicates], axis=1)


def _warp_speed(job: Job, rng: np.random.Generator, size: int, key: tuple[int, ...]) -> np.ndarray:
    """`_two_statistics` of `size` new data sets."""
    if job.settings.ties is None:
        pattern, _ = prepared(job)
        return _two_statistics(job, pattern.draw(job.true_model, rng, size), pattern, key)
    # Each data set has ties of its own, so they cannot share a block.
    samples = [job.sample(rng) for _ in range(size)]
    values = [_two_statistics(job, sample.batch, sample.pattern, (*key, k)) for k, sample in enumerate(samples)]
    return np.concatenate(values, axis=2)


def _full_loop(job: Job, rng: np.random.Generator, size: int) -> np.ndarray:
    """Shape (tests, 1, data sets): the p-values."""
    hypothesis = job.cell.hypothesis
    pvalues = []
    for _ in range(size):
        sample = job.sample(rng)
        run = Run(job.settings.n_resamples, seed=int(rng.integers(LARGEST_SEED)), workers=1)
        fitted = Fitted(sample, hypothesis.fit(sample), hypothesis.estimator)
        pvalues.append([result.pvalue for result in run_tests(fitted, job.cell.tests, run)])
    return np.transpose(pvalues)[:, None]


def run_chunk(task: tuple[Job, int]) -> Outcome:
    job, chunk = task
    key = (job.seed, job.data_key, chunk + 1)  # stream 0 is the extra data set's
    rng = stream(*key)
    size = job.chunks()[chunk]
    values = _full_loop(job, rng, size) if job.settings.design == "full" else _warp_speed(job, rng, size, key)
    return {test.name: rows for test, rows in zip(job.cell.tests, values.tolist())}
