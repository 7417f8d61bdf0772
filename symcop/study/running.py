"""`power_study`: how often tests reject, over a grid of true copulas and null families."""

from __future__ import annotations

import os
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import asdict
from functools import partial

import numpy as np

from ..gof.named import TestLike
from ..gof.running import Null, name_of
from ..support.parallel import on_one_thread, run_tasks, worker_count
from ..support.progress import progress_bar
from ..support.seeds import Seed
from .cells import make_cells
from .checkpoint import Checkpoint, chunk_key
from .cluster import WORKER_TIMEOUT, check_cluster, run_on_dask
from .plan import Settings
from .results import Row, StudyResult, rate_and_interval
from .work import Job, Outcome, prepared, run_chunk

Runner = Callable[..., Generator[tuple[int, Outcome], None, None]]
"""Takes a function and its tasks, and yields (number of the task, outcome) as each ends."""


def _rows(number: int, job: Job, checkpoint: Checkpoint) -> Iterator[Row]:
    """The result of each test of the cell with this number, from all its chunks."""
    cell = job.cell
    outcomes = [checkpoint.done[chunk_key(number, chunk)] for chunk in range(len(job.chunks()))]
    for test in cell.tests:
        values = np.hstack([np.array(outcome[test.name], dtype=float) for outcome in outcomes])
        rate, low, high = rate_and_interval(values, job.settings.alpha)
        yield Row(
            truth=cell.truth.name,
            weight=cell.truth.weight,
            null=name_of(cell.hypothesis.null),
            test=test.name,
            n=cell.n,
            dim=cell.truth.copula.dim,
            tau=cell.truth.tau,
            rate=rate,
            low=low,
            high=high,
            datasets=job.settings.datasets,
            design=job.settings.design,
        )


def _try_options(jobs: list[Job]) -> None:
    """Build each test that has options once, so that a bad value shows before the work."""
    job_of_test = {test.name: job for job in jobs for test in job.cell.tests if test.options}
    for job in job_of_test.values():
        on_one_thread(prepared, job)


def _work(jobs: list[Job], checkpoint: Checkpoint, run: Runner, progress: bool) -> None:
    """Run the chunks that the checkpoint lacks, and add them to it."""
    all_tasks = {}
    for number, job in enumerate(jobs):
        for chunk in range(len(job.chunks())):
            all_tasks[chunk_key(number, chunk)] = (job, chunk)
    keys = [key for key in all_tasks if key not in checkpoint.done]
    tasks = [all_tasks[key] for key in keys]
    done = len(all_tasks) - len(tasks)
    checkpoint.write()  # a file that cannot be written fails here, before the work
    if not tasks:
        return
    results = run(run_chunk, tasks)
    try:
        with progress_bar("Study", len(all_tasks), progress, done) as advance, closing(results):
            for number, outcome in results:
                checkpoint.add(keys[number], outcome)
                advance(1)
    finally:
        checkpoint.write()


def power_study(
    truths: object,
    nulls: Null | Sequence[Null],
    tests: TestLike | Sequence[TestLike] = "sn",
    n: int | Sequence[int] = 150,
    dim: int | Sequence[int] = 2,
    tau: float | Sequence[float] | None = None,
    *,
    datasets: int = 1000,
    design: str = "warp-speed",
    n_resamples: int = 199,
    alpha: float = 0.05,
    method: str | None = None,
    marginals: str = "ranks",
    known: bool = False,
    ties: int | None = None,
    rng: Seed = None,
    workers: int = -1,
    client: object = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = False,
    worker_timeout: float = WORKER_TIMEOUT,
    margins: str | None = None,
) -> StudyResult:
    """How often tests reject, on data simulated from known copulas: ``power_study("clayton", "frank", tau=0.3)``.

    Every truth is tried against every null, with every test, sample size `n`, `dim` and `tau`. Each of those
    arguments may be one value or a list. Where the null is true the rate is the test's level, and elsewhere its power.

    - A truth is a family, whose parameter `tau` sets; a Copula; or ``{"mix": [first, second], "weight": [...]}``.
    - A null is a family, or "same" for the truth's own. With `known`, `tau` sets it too, and it is not fitted.
    - `design` is "full", which bootstraps each of the `datasets` with `n_resamples`; or the far quicker "warp-speed",
      which draws one resample for each and pools them (Giacomini, Politis and White 2013).
    - `marginals` is "ranks", or "uniform" to treat the columns' laws as known. `ties` rounds each column to that many
      values. `margins` is an older name for `marginals`.
    - `client` is a Dask client or a scheduler's address, which may be without workers for `worker_timeout` seconds.
    - A rerun with the same `checkpoint` file carries on where the last one stopped.
    """
    settings = Settings(
        datasets=datasets, design=design, n_resamples=n_resamples, alpha=alpha, margins=margins or marginals, ties=ties
    )
    run: Runner = partial(run_tasks, workers=worker_count(workers))
    if client is not None:
        check_cluster(client, worker_timeout)
        run = partial(run_on_dask, client=client, worker_timeout=worker_timeout)
    cells, skipped = make_cells(truths, nulls, tests, n=n, dim=dim, tau=tau, method=method, known=known, design=design)
    saved = Checkpoint(checkpoint, {**asdict(settings), "cells": [cell.description() for cell in cells]}, rng)
    jobs = [Job(cell, settings, saved.seed) for cell in cells]
    _try_options(jobs)
    _work(jobs, saved, run, progress)
    rows = tuple(row for number, job in enumerate(jobs) for row in _rows(number, job, saved))
    return StudyResult(rows, design, alpha, saved.seed, tuple(skipped))
