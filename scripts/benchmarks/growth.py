"""Time and peak memory at ten times the usual n, d and number of replicates, and of every test on a large table."""

from timing import race, row, table  # isort: skip

import tracemalloc
from functools import partial

import symcop as sc


def measure(name: str, test: str, n: int, dim: int, replicates: int, rounds: int = 1) -> tuple[float, float]:
    x = sc.family(name).from_tau(0.25, dim).sample(n, rng=1)
    run = partial(sc.gof_test, x, name, test, n_resamples=replicates, rng=1)
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    return race(run, rounds=rounds)[0], peak


if __name__ == "__main__":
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
        row(f"{n:,} × {dim}, {replicates:,}", *measure("gumbel", "sn", n, dim, replicates, 2))
    table("20,000 × 10, fit and one replicate", "Seconds", "Peak MB")
    for name, tests in (("gumbel", sc.list_tests()[:-2]), ("t(df=4)", ["sn", "kendall-cvm"])):
        for test in tests:
            row(f"`{test}`, {name}", *measure(name, test, 20_000, 10, 1))
    row("`sn` by multipliers, gumbel, 999", *measure("gumbel", "sn(bootstrap=multiplier)", 20_000, 10, 999))
