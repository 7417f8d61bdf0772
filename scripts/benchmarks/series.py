"""Dynamics: a score-driven fit beside the constant fit of its family, and DCC beside rcopula's.

Run it as: python scripts/benchmarks/series.py
"""

import sys
import time
from functools import partial
from pathlib import Path

from timing import race, row, table

# isort: split
import symcop as sc

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
import series_truths as truths  # noqa: E402

ROWS = 2000
SAMPLES = 10
FAMILIES = ("gaussian", "t", "clayton", "gumbel", "frank", "joe-180", "bb1", "plackett")


def mean_seconds(fit, samples):
    """Each sample is new, so that no fit finds its work done. The first writes the programs, and is not counted."""
    fit(samples[0])
    start = time.process_time()
    for u in samples[1:]:
        fit(u)
    return (time.process_time() - start) / (len(samples) - 1)


def score_driven():
    samples = [truths.gaussian_gas(ROWS, 0.03, 0.1, 0.97, seed)[0] for seed in range(SAMPLES + 1)]
    typed = sc.archimedean("typed", phi="(t^(-1/a) - 1)^a", params={"a": "[1, inf)"})
    table("Family", "Constant fit, ms", "Score-driven fit, ms", "Ratio")
    for family in [*map(sc.family, FAMILIES), typed]:
        constant = mean_seconds(lambda u, own=family: sc.fit(u, own), samples)
        moving = mean_seconds(lambda u, own=family: sc.fit_series(u, own, volatility=None, dynamics="gas"), samples)
        row(family.name, 1e3 * constant, 1e3 * moving, moving / constant)


def beside_peer(own_fit, peer_fit):
    own, peer = own_fit(), peer_fit()
    gap = max(abs(own.params["alpha"] - peer.a), abs(own.params["beta"] - peer.b))
    own_seconds, peer_seconds = race(own_fit, peer_fit, rounds=1)
    return 1e3 * own_seconds, 1e3 * peer_seconds, peer_seconds / own_seconds, float(gap)


def dcc():
    try:
        from rcopula.dynamic import fit_dcc
    except ImportError:
        sys.exit("the comparison needs rcopula: install symcop's extra bench")
    table("Columns", "symcop, ms", "rcopula, ms", "Ratio", "Largest gap in alpha or beta")
    for dim in (2, 5):
        u = sc.pseudo_obs(truths.dcc(ROWS, dim, 0.03, 0.95)[0])
        own_fit = partial(sc.fit_series, u, "gaussian", volatility=None, dynamics="dcc")
        row(dim, *beside_peer(own_fit, partial(fit_dcc, u)))


if __name__ == "__main__":
    score_driven()
    dcc()
