"""Time and peak memory at ten times the usual n, d and number of replicates, of every test on a large table, and of
`select`.

python scripts/benchmarks/growth.py [tests|select]
"""

from timing import race, row, table  # isort: skip

import resource
import sys
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import symcop as sc


def measure(name: str, test: str, n: int, dim: int, replicates: int, rounds: int = 1) -> tuple[float, float]:
    """The seconds that a test takes, and its peak memory in MB."""
    x = sc.family(name).from_tau(0.25, dim).sample(n, rng=1)
    run = partial(sc.gof_test, x, name, test, n_resamples=replicates, rng=1)
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    return race(run, rounds=rounds)[0], peak


def selected(n: int, dim: int) -> tuple[float, float, str]:
    """In a process of its own, so that the peak is this run's."""
    x = sc.family("gumbel").from_tau(0.4, dim).sample(n, rng=1)
    start = time.perf_counter()
    best = sc.select(x, n_resamples=99, rng=1).best.name
    seconds = time.perf_counter() - start
    peak_megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10
    return seconds, peak_megabytes, best


def selections() -> None:
    table("`select`, Gumbel data, 99 resamples: n × d", "Seconds", "Peak MB", "Best")
    for n, dim in [(1000, 2), (10_000, 2), (10**6, 2), (500, 5), (500, 50)]:
        with ProcessPoolExecutor(1) as pool:
            row(f"{n:,} × {dim}", *pool.submit(selected, n, dim).result())


def tests() -> None:
    measure("gumbel", "sn", 50, 2, 1)
    table("`sn`, Gumbel: n × d, replicates", "Seconds", "Peak MB")
    for n, dim, replicates in [
        (150, 5, 999),
        (1500, 5, 999),
        (150, 50, 999),
        (150, 5, 9999),
        (5000, 2, 9),
        (50_000, 2, 9),
        (500_000, 2, 9),
    ]:
        row(f"{n:,} × {dim}, {replicates:,}", *measure("gumbel", "sn", n, dim, replicates, rounds=2))
    table("20,000 × 10, fit and one replicate", "Seconds", "Peak MB")
    for name, tests in (
        ("gumbel", [x for x in sc.list_tests() if x not in ("chisq", "lgc")]),
        ("t(df=4)", ["sn", "kendall-cvm"]),
    ):
        for test in tests:
            row(f"`{test}`, {name}", *measure(name, test, 20_000, 10, 1))
    row("`sn` by multipliers, gumbel, 999", *measure("gumbel", "sn(bootstrap=multiplier)", 20_000, 10, 999))


if __name__ == "__main__":
    for part in sys.argv[1:] or ["select", "tests"]:
        {"select": selections, "tests": tests}[part]()
