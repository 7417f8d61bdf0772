"""Levels that a study plan cannot express: tied and censored data, the combined verdict, and fitted structures.

python scripts/studies/levels.py ties|verdict|structures [--datasets N]
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from markdown_table import header, row
from scipy import stats
from threadpoolctl import threadpool_limits

import symcop as sc

ALPHA = 0.05
TRUE_THETA = 2.0
TREE = sc.nested("gumbel", 0, sc.nested("gumbel", 1, 2), sc.nested("gumbel", 3, 4))(1.3, 2.0, 3.0)


def first_replaced(u, column):
    return np.column_stack([column, u[:, 1:]])


def censored(u, rng):
    limit = rng.uniform(0.3, 1.7, len(u))
    return first_replaced(u, np.minimum(u[:, 0], limit)), {"censored": {0: u[:, 0] > limit}}


# Each turns uniform rows into data of one kind, with the keywords that a test of them needs.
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
    return 100 * np.mean(observed > np.quantile(null, 1 - ALPHA))


def once(x, family, test, rng, **options):
    """The fit, and the pair that `warp_speed` takes."""
    result = sc.gof_test(x, family, test, n_resamples=1, rng=rng, **options)
    return result.fit, (result.statistic, result.null_distribution[0])


def tied_case(kind, dim, null, seed):
    """For one data set: the estimate, that from average ranks, the statistic, and its one replicate."""
    rng = np.random.default_rng([dim, seed])
    x, options = KINDS[kind](sc.family("gumbel")(TRUE_THETA, dim=dim).sample(500, rng=rng), rng)
    fit, pair = once(x, null, "information-ratio" if options else "sn", rng, **options)
    return fit.params["theta"], sc.fit(x, null, ties="average").params["theta"], *pair


def ties(run, datasets):
    header("Data", "d", "Bias, %", "With average ranks", "Level, %", "Power, %")
    for kind in KINDS:
        for dim in (2, 4):
            true = np.array(run(partial(tied_case, kind, dim, "gumbel"), datasets))
            wrong = np.array(run(partial(tied_case, kind, dim, "clayton"), datasets // 10))
            bias, bias_of_average_ranks = 100 * (true[:, :2].mean(0) / TRUE_THETA - 1)
            level = warp_speed(true[:, 2:])
            power = warp_speed(wrong[:, 2:])
            row(kind, dim, f"{bias:+.1f}", f"{bias_of_average_ranks:+.1f}", f"{level:.1f}", f"{power:.0f}")


def verdict_case(dim, seed):
    rng = np.random.default_rng([dim, seed])
    x = sc.family("gumbel").from_tau(0.4, dim).sample(200, rng=rng)
    entry = sc.compare(x, ["gumbel"], n_resamples=99, rng=rng).best
    return entry.pvalue <= ALPHA, any(result.pvalue <= ALPHA for result in entry.tests.values())


def verdict(run, datasets):
    header("d", "Combined, %", "Either test alone, %")
    for dim in (2, 4):
        combined, either = 100 * np.mean(run(partial(verdict_case, dim), datasets), axis=0)
        row(dim, f"{combined:.1f}", f"{either:.1f}")


def structure_case(family, test, seed):
    rng = np.random.default_rng(seed)
    return once(TREE.sample(200, rng=rng), family, test, rng)[1]


def structures(run, datasets):
    header("Family", "Test", "Level, %")
    for family, test in (("nested-gumbel", "sn"), ("nested-gumbel", "breymann"), ("vine", "breymann")):
        level = warp_speed(run(partial(structure_case, family, test), datasets))
        row(f"`{family}`", f"`{test}`", f"{level:.1f}")


if __name__ == "__main__":
    tables = {"ties": (ties, 1000), "verdict": (verdict, 400), "structures": (structures, 400)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=tables)
    parser.add_argument("--datasets", type=int, help="for each cell")
    arguments = parser.parse_args()
    table, usual = tables[arguments.table]
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        table(lambda case, count: list(pool.map(case, range(count), chunksize=5)), arguments.datasets or usual)
