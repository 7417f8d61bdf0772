"""`select` beside pyvinecopulib's own choice: AIC and time for every pair of columns, on one core.

python scripts/benchmarks/selection.py [FILE ...] [--log-returns] [--whole] [--most N]
"""

import argparse
import itertools
import time

import numpy as np
import pyvinecopulib as pv
from threadpoolctl import threadpool_limits

import symcop as sc


def timed(function, *arguments):
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def peer(u):
    kind, controls = (pv.Bicop, pv.FitControlsBicop) if u.shape[1] == 2 else (pv.Vinecop, pv.FitControlsVinecop)
    return kind.from_data(u, controls=controls(family_set=pv.families.parametric, selection_criterion="aic")).aic(u)


def ours(x):
    """On average ranks, as the peer is."""
    return sc.select(x, tests=[], ties="average", cross_validate=False).best


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", help="default: the sample data")
    parser.add_argument("--log-returns", action="store_true")
    parser.add_argument("--whole", action="store_true", help="all columns at once, in place of pairs")
    parser.add_argument("--most", type=int, help="pairs from each file")
    arguments = parser.parse_args()
    tables = [sc.read_data(path, log_returns=arguments.log_returns) for path in arguments.files]
    gains, ratios = [], []
    with threadpool_limits(1):
        ours(sc.datasets.danish())  # loads the kernels
        for table in tables or [sc.datasets.danish(), sc.datasets.eustock()]:
            pairs = [table[:, list(pair)] for pair in itertools.combinations(range(table.shape[1]), 2)]
            for x in [table] if arguments.whole else pairs[: arguments.most]:
                (best, own), (aic, other) = timed(ours, x), timed(peer, np.array(sc.pseudo_obs(x)))
                gains.append(aic - best.fit.aic)
                ratios.append(own / other)
                print(
                    f"{' '.join(x.columns)[:24]:24} {best.name:24} AIC {best.fit.aic:9.2f} against {aic:9.2f}, "
                    f"{own:6.2f} s against {other:5.2f} s",
                    flush=True,
                )
    wins, losses = np.sum(np.greater(gains, 0.01)), np.sum(np.less(gains, -0.01))
    print(f"{wins} wins, {len(gains) - wins - losses} ties, {losses} losses")
    print(f"time ratio {np.exp(np.mean(np.log(ratios))):.1f} (geometric mean), {min(ratios):.1f} to {max(ratios):.1f}")


if __name__ == "__main__":
    main()
