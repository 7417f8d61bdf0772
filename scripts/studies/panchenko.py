"""Panchenko's (2005) study on a file of your own: how often the Gaussian copula is rejected as dimension grows."""

import argparse
import itertools
import math

import numpy as np
from markdown_table import header, row

import symcop as sc

SCHEMES = {"as printed": {"bootstrap": "printed", "bandwidth": 0.05}, "default": {}}


def portfolios(total: int, dim: int, most: int) -> list[list[int]]:
    if math.comb(total, dim) <= most:
        return [list(chosen) for chosen in itertools.combinations(range(total), dim)]
    rng = np.random.default_rng(1)
    return [sorted(rng.choice(total, dim, replace=False)) for _ in range(most)]


def rejections(x: np.ndarray, chosen: list[list[int]], options: dict[str, object]) -> int:
    results = (
        sc.gof_test(x[:, columns], "gaussian", "panchenko", method="normal-scores", n_resamples=19, rng=seed, **options)
        for seed, columns in enumerate(chosen)
    )
    return sum(result.pvalue <= 0.05 for result in results)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", help="returns, one asset a column")
    parser.add_argument("--log-returns", action="store_true", help="the file holds prices")
    parser.add_argument("--portfolios", type=int, default=100, help="for each dimension (default: 100)")
    arguments = parser.parse_args()
    tables = [sc.read_data(arguments.file, log_returns=arguments.log_returns, garch=garch) for garch in (False, True)]
    total = tables[0].shape[1]
    header("d", "Portfolios", "As printed: raw", "filtered", "Default: raw", "filtered")
    sizes = (2, 3) if total < 5 else (2, 5, 10)
    for dim in [*(size for size in sizes if size < total), total]:
        chosen = portfolios(total, dim, arguments.portfolios)
        counts = [rejections(x, chosen, options) for options in SCHEMES.values() for x in tables]
        row(dim, len(chosen), *counts)
