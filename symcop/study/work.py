"""The unit of work of a study: a few data sets of one cell, from streams that their place alone decides."""

from __future__ import annotations

import json
import uuid
import zlib
from dataclasses import dataclass, field
from functools import lru_cache
from typing import cast

import numpy as np

from ..copulas.family import Copula
from ..data.ranks import Batch, Pattern
from ..data.sample import Sample
from ..estimation.searches import model_at
from ..gof.block import Block, Setting, Statistic
from ..gof.testing import Fitted, Run, run_tests
from ..support.parallel import stream
from .plan import Cell, Settings

Outcome = dict[str, list[list[float]]]
"""By test: the p-values of a full loop, or the statistics of the data sets and of their one replicate each."""


@dataclass(frozen=True)
class Job:
    """A cell with what it is run under. Data sets depend on the truth alone, so all nulls see the same."""

    cell: Cell = field(compare=False)
    settings: Settings
    seed: int
    identity: uuid.UUID = field(default_factory=uuid.uuid4)
    """By which a worker knows a job that it has prepared. Names would not tell two lambdas apart."""

    @property
    def data_key(self) -> int:
        return zlib.crc32(json.dumps([self.cell.description()[key] for key in ("truth", "n")]).encode())

    def chunks(self) -> list[int]:
        """Their sizes, which are part of the checkpoint format."""
        settings, numbers = self.settings, self.cell.n * self.cell.truth.dim
        size = 5 if settings.design == "full" else max(1, min(100, 100_000 // numbers))
        return [min(size, settings.datasets - first) for first in range(0, settings.datasets, size)]

    def sample(self, rng: np.random.Generator) -> Sample:
        truth, ties = self.cell.truth, self.settings.ties
        u = model_at(truth.family, truth.theta[None], truth.dim).sample(rng, (1, self.cell.n))[:, 0].T
        return Sample(
            u if ties is None else np.floor(u * ties),
            tuple(map(str, range(truth.dim))),
            0,
            self.settings.margins,
            # A test that cannot take intervals is studied on average ranks.
            "average" if any(test.serves == "none" for test in self.cell.tests) else "auto",
        )


@lru_cache(maxsize=16)
def prepared(job: Job) -> tuple[Pattern, list[Statistic]]:
    """Choices that a test makes from data, such as a bandwidth, are made once, on one extra data set."""
    pilot, hypothesis = job.sample(stream(job.seed, job.data_key, 0)), job.cell.hypothesis
    copula = hypothesis.fit(pilot).copula
    settings = [
        Setting(pilot, copula, hypothesis.estimator, 2 * job.settings.datasets, test.options) for test in job.cell.tests
    ]
    return pilot.pattern, [test.build(setting) for test, setting in zip(job.cell.tests, settings)]


def _two_statistics(job: Job, data: Batch, pattern: Pattern, key: tuple[int, ...]) -> np.ndarray:
    """Shape (tests, 2, data sets): the statistic of each data set, and of one replicate from its fit."""
    hypothesis, values, batch, theta = job.cell.hypothesis, [], data, None
    for stage in range(2):
        estimator = hypothesis.estimator
        theta = (
            cast(Copula, hypothesis.null).theta[None] if estimator is None else estimator.estimate(batch, theta).theta
        )
        block = Block(batch, hypothesis.family, theta, (*key, stage))
        values.append([statistic(block) for statistic in prepared(job)[1]])
        if stage == 0:
            batch = pattern.draw(block.model, block.rng("replicate"), data.replicates)
    return np.swapaxes(values, 0, 1)


def _warp_speed(job: Job, rng: np.random.Generator, size: int, key: tuple[int, ...]) -> np.ndarray:
    truth, pattern = job.cell.truth, prepared(job)[0]
    if job.settings.ties is None:
        return _two_statistics(
            job, pattern.draw(model_at(truth.family, truth.theta[None], truth.dim), rng, size), pattern, key
        )
    samples = [job.sample(rng) for _ in range(size)]  # each has ties of its own
    return np.concatenate([_two_statistics(job, s.batch, s.pattern, (*key, k)) for k, s in enumerate(samples)], axis=2)


def _full_loop(job: Job, rng: np.random.Generator, size: int) -> np.ndarray:
    hypothesis, pvalues = job.cell.hypothesis, []
    for _ in range(size):
        sample, run = job.sample(rng), Run(job.settings.n_resamples, int(rng.integers(2**53)), 1)
        results = run_tests(Fitted(sample, hypothesis.fit(sample), hypothesis.estimator), job.cell.tests, run)
        pvalues.append([result.pvalue for result in results])
    return np.transpose(pvalues)[:, None]


def run_chunk(task: tuple[Job, int]) -> Outcome:
    job, chunk = task
    key = (job.seed, job.data_key, chunk + 1)
    rng, size = stream(*key), job.chunks()[chunk]
    values = _full_loop(job, rng, size) if job.settings.design == "full" else _warp_speed(job, rng, size, key)
    return {test.name: rows for test, rows in zip(job.cell.tests, values.tolist())}
