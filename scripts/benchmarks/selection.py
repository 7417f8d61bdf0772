"""The screening of `select` beside pyvinecopulib's own choice: CPU time for pairs of columns, on one core.

python scripts/benchmarks/selection.py [FILE ...] [--log-returns] [--whole] [--most N]
"""

from timing import race, row, table  # isort: skip

import argparse
import itertools
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median

import numpy as np
import pyvinecopulib as pv

import symcop as sc


def peer(x):
    kind, controls = (pv.Bicop, pv.FitControlsBicop) if x.shape[1] == 2 else (pv.Vinecop, pv.FitControlsVinecop)
    settings = controls(family_set=pv.families.parametric, selection_criterion="aic")
    return kind.from_data(pv.to_pseudo_obs(x), controls=settings)


def ours(x):
    """On average ranks, as the peer is."""
    return sc.select(x, tests=[], ties="average", cross_validate=False)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", help="default: the sample data")
    parser.add_argument("--log-returns", action="store_true")
    parser.add_argument("--whole", action="store_true", help="all columns at once, in place of pairs")
    parser.add_argument("--most", type=int, default=6, help="pairs from each file")
    arguments = parser.parse_args()
    tables = {Path(path).stem: sc.read_data(path, log_returns=arguments.log_returns) for path in arguments.files}
    table("Data", "Rows", "Median ms", "Over pyvinecopulib's", "At worst")
    for name, data in (tables or {"danish": sc.datasets.danish(), "eustock": sc.datasets.eustock()}).items():
        x = np.asarray(data)
        pairs = [x[:, pair] for pair in itertools.combinations(range(x.shape[1]), 2)]
        parts = [x] if arguments.whole else pairs[: arguments.most]
        times = [race(partial(ours, part), partial(peer, part), rounds=3) for part in parts]
        ratios = [own / other for own, other in times]
        row(name, len(x), 1e3 * median(own for own, _ in times), geometric_mean(ratios), max(ratios))


if __name__ == "__main__":
    main()
