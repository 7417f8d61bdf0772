"""Levels that a study plan cannot express: tied and censored data, the combined verdict, and fitted structures.

python scripts/studies/levels.py ties|verdict|structures [--datasets N]
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

import symcop as sc

TREE = sc.nested("gumbel", 0, sc.nested("gumbel", 1, 2), sc.nested("gumbel", 3, 4))(1.3, 2.0, 3.0)


def first_replaced(u, column):
    return np.column_stack([column, u[:, 1:]])


def censored(u, rng):
    limit = rng.uniform(0.3, 1.7, len(u))
    return first_replaced(u, np.minimum(u[:, 0], limit)), {"censored": {0: u[:, 0] > limit}}


KINDS = {
    "60% zeros": lambda u, _: (np.maximum(u - 0.6, 0), {}),
    "Poisson counts, mean 2": lambda u, _: (stats.poisson.ppf(u, 2), {}),
    "Five grades": lambda u, _: (np.floor(5 * u), {}),
    "A yes-or-no column": lambda u, _: (first_replaced(u, u[:, 0] > 0.5), {}),
    "Capped at the median": lambda u, _: (np.minimum(u, 0.5), {}),
    "A column 17% censored": censored,
}


def warp_speed(results) -> float:
    """The percent rejected at 5%, from pairs of a statistic and its one replicate."""
    observed, null = np.transpose(results)
    return 100 * np.mean(observed > np.quantile(null, 0.95))


def once(x, family, test, rng, **options):
    result = sc.gof_test(x, family, test, n_resamples=1, rng=rng, **options)
    return result.fit, (result.statistic, result.null_distribution[0])


def tied_case(kind, dim, null, seed):
    rng = np.random.default_rng([dim, seed])
    x, options = KINDS[kind](sc.family("gumbel")(2.0, dim=dim).sample(500, rng=rng), rng)
    fit, pair = once(x, null, "information-ratio" if options else "sn", rng, **options)
    return fit.params["theta"], sc.fit(x, null, ties="average").params["theta"], *pair


def ties(run, datasets):
    print("| Data | d | Bias, % | With average ranks | Level, % | Power, % |\n|---|---|---|---|---|---|")
    for kind in KINDS:
        for dim in (2, 4):
            true = np.array(run(partial(tied_case, kind, dim, "gumbel"), datasets))
            wrong = np.array(run(partial(tied_case, kind, dim, "clayton"), datasets // 10))
            biases = " | ".join(f"{bias:+.1f}" for bias in 100 * (true[:, :2].mean(0) / 2 - 1))
            rates = f"{warp_speed(true[:, 2:]):.1f} | {warp_speed(wrong[:, 2:]):.0f}"
            print(f"| {kind} | {dim} | {biases} | {rates} |", flush=True)


def verdict_case(dim, seed):
    rng = np.random.default_rng([dim, seed])
    entry = sc.compare(
        sc.family("gumbel").from_tau(0.4, dim).sample(200, rng=rng), ["gumbel"], n_resamples=99, rng=rng
    ).best
    return entry.pvalue <= 0.05, any(result.pvalue <= 0.05 for result in entry.tests.values())


def verdict(run, datasets):
    print("| d | Combined, % | Either test alone, % |\n|---|---|---|")
    for dim in (2, 4):
        combined, either = 100 * np.mean(run(partial(verdict_case, dim), datasets), axis=0)
        print(f"| {dim} | {combined:.1f} | {either:.1f} |", flush=True)


def structure_case(family, test, seed):
    rng = np.random.default_rng(seed)
    return once(TREE.sample(200, rng=rng), family, test, rng)[1]


def structures(run, datasets):
    print("| Family | Test | Level, % |\n|---|---|---|")
    for family, test in (("nested-gumbel", "sn"), ("nested-gumbel", "breymann"), ("vine", "breymann")):
        print(
            f"| `{family}` | `{test}` | {warp_speed(run(partial(structure_case, family, test), datasets)):.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    tables = {"ties": (ties, 1000), "verdict": (verdict, 400), "structures": (structures, 400)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=tables)
    parser.add_argument("--datasets", type=int, help="for each cell")
    arguments = parser.parse_args()
    table, usual = tables[arguments.table]
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        table(lambda case, count: list(pool.map(case, range(count), chunksize=5)), arguments.datasets or usual)
