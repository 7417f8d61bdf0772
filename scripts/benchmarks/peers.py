"""symcop against rcopula, pyvinecopulib, statsmodels and R's copula. Needs the extra bench."""

from timing import mean_row, race, row, table  # isort: skip

import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from itertools import count
from typing import Any

import numpy as np
import pyvinecopulib
import r_copula
import rcopula
from numpy.testing import assert_allclose
from scipy.stats import kendalltau
from statsmodels.distributions.copula import api as statsmodels

import symcop as sc

CASES = [
    ("gumbel", 150, 5),
    ("gumbel", 150, 20),
    ("joe", 150, 20),
    ("frank", 150, 5),
    ("clayton", 500, 2),
    ("gaussian", 500, 2),
]
CLASSICAL = ["clayton", "gumbel", "frank", "joe", "amh"]
PEERS = ("rcopula", "statsmodels", "pyvinecopulib")
OURS = 999
THEIRS = 30
"""The replicates of a test. rcopula takes hundreds of times as long over each, and so gets fewer."""
SPARE_ROWS = 10
"""A sample has this many more rows than are tested, so that each timed call can take other ones."""


def rcopula_class(name: str) -> Any:
    return getattr(rcopula, f"{name.upper() if name == 'amh' else name.title()}Copula")


def data(name: str, n: int, dim: int) -> np.ndarray:
    return np.ascontiguousarray(sc.family(name).from_tau(0.25, dim).sample(n, rng=1))


def our_test(x: np.ndarray, name: str, test: str, **options: Any) -> Callable[[], Any]:
    """Each call drops one more row from a longer sample's start, so that it builds all its tables anew."""
    starts = count()

    def run() -> Any:
        start = next(starts)
        return sc.gof_test(
            x[start : len(x) - SPARE_ROWS + start], name, test, **{"n_resamples": OURS, "rng": 1, **options}
        )

    return run


def bootstraps() -> None:
    table("Bootstrap, ms a replicate", "`sn`", "rcopula", "ratio", "R", "`snb` / `sn`")
    ratios = []
    for name, n, dim in CASES:
        x = data(name, n + SPARE_ROWS, dim)
        theirs = partial(rcopula.gof_test, rcopula_class(name)(dim=dim), x[:n], n_rep=THEIRS, random_state=1)
        statistic = our_test(x, name, "sn")().statistic
        assert_allclose(theirs(n_rep=1).statistic, statistic, rtol=1e-3)
        in_r = r_copula.sn_test(name, x[:n]) if r_copula.is_installed() else None
        if in_r:
            assert_allclose(in_r[0], statistic, rtol=1e-2)
        sn, snb, other = race(our_test(x, name, "sn"), our_test(x, name, "snb"), theirs, rounds=3)
        our_ms = 1e3 * sn / OURS
        their_ms = 1e3 * other / (THEIRS + 1)  # the fit to the data costs as much as a replicate
        r_ms = in_r and 1e3 * in_r[1]
        ratios.append(their_ms / our_ms)
        row(f"{name} {n} × {dim}", our_ms, their_ms, ratios[-1], r_ms, snb / sn)
    mean_row(ratios, before=2, after=2)


def peer_densities(name: str, theta: float, u: np.ndarray) -> dict[str, Callable[[], np.ndarray]]:
    dim = u.shape[1]
    peers = {"rcopula": partial(rcopula_class(name)(theta, dim=dim).logpdf, u)}
    if name in CLASSICAL[:3]:
        peers["statsmodels"] = partial(getattr(statsmodels, f"{name.title()}Copula")(theta, k_dim=dim).logpdf, u)
    if dim == 2 and name != "amh":
        pair = pyvinecopulib.Bicop(family=getattr(pyvinecopulib.BicopFamily, name), parameters=np.array([[theta]]))
        columns = np.asfortranarray(u)
        peers["pyvinecopulib"] = lambda: np.log(pair.pdf(columns))
    return peers


def agreeing(peer: Callable[[], np.ndarray] | None, ours: np.ndarray) -> bool | None:
    """Whether the peer's values are ours, at all but 0.1% of the points. None if it does not offer the case."""
    try:
        return peer and bool(np.mean(np.isclose(peer(), ours, rtol=1e-6, atol=1e-6)) > 0.999)
    except (NotImplementedError, ValueError):
        return None


def density_row(name: str, dim: int) -> None:
    """A peer is timed only where it is right. The baseline is the least arithmetic that such a density needs."""
    copula = sc.family(name).from_tau(0.25, dim)
    u = data(name, 100_000, dim)
    peers = peer_densities(name, copula.params["theta"], u)
    values = copula.logpdf(u)
    verdicts = {peer: agreeing(peers.get(peer), values) for peer in PEERS}
    timed = [peer for peer in PEERS if verdicts[peer]]
    runners = [partial(copula.logpdf, u), lambda: np.exp(np.log(u)).sum(1), *(peers[peer] for peer in timed)]
    ours, baseline, *others = race(*runners, rounds=2 + 30 // dim)
    cells = {peer: "differs" for peer in PEERS if verdicts[peer] is False}
    cells |= {peer: 1e3 * seconds for peer, seconds in zip(timed, others)}
    row(f"{name}, d={dim}", 1e3 * ours, ours / baseline, *map(cells.get, PEERS))


def densities() -> None:
    table("`logpdf`, 100,000 points, ms", "symcop", "/ `exp(log(u)).sum(1)`", *PEERS)
    for dim in (2, 10, 100):
        for name in CLASSICAL:
            density_row(name, dim)


def samples() -> None:
    table("`sample`, 100,000 × 10, ms", "symcop", "rcopula")
    for name in CLASSICAL:
        theta = sc.family(name).from_tau(0.25).params["theta"]
        runners = [
            partial(sc.family(name)(theta, dim=10).sample, 100_000, 1),
            partial(rcopula_class(name)(theta, dim=10).rvs, 100_000, random_state=1),
        ]
        assert_allclose([kendalltau(*np.asarray(runner())[:, :2].T).statistic for runner in runners], 0.25, atol=0.01)
        row(name, *(1e3 * seconds for seconds in race(*runners, rounds=7)))


def others() -> None:
    table("Other work", "Result")
    row(
        "`hering-hofert`, Gumbel 150 × 100, 999 refits, s",
        *race(our_test(data("gumbel", 160, 100), "gumbel", "hering-hofert")),
    )
    x = data("gumbel", 510, 2)
    pairs = {"bb1": sc.family("bb1")(0.3, 1.16), "bb7": sc.family("bb7")(1.3, 0.35)}
    runners = [our_test(copula.sample(510, rng=1), name, "sn") for name, copula in pairs.items()]
    sn, lgc, fixed, *two = race(
        our_test(x, "gumbel", "sn"), our_test(x, "gumbel", "lgc"), our_test(x, "gumbel", "lgc", bandwidth=1.0), *runners
    )
    for name, seconds in zip(pairs, two):
        row(f"`sn`, {name} 500 × 2, over Gumbel", seconds / sn)
    row("`lgc`, Gumbel 500 × 2, with the bandwidth rule, ms a replicate", 1e3 * lgc / OURS)
    row("the same, over `sn`", lgc / sn)
    row("the same with a given bandwidth, over `sn`", fixed / sn)
    one, both = (partial(sc.gof_test, x, "gumbel", n_resamples=30_000, rng=1, workers=k) for k in (1, 2))
    assert np.array_equal(one().null_distribution, both().null_distribution)
    row(
        "`workers=2` over one worker, 30,000 replicates", np.divide(*race(one, both, rounds=3, clock=time.perf_counter))
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # the peers warn where they overflow
    parts = {part.__name__: part for part in (bootstraps, densities, samples, others)}
    for name in sys.argv[1:] or parts:
        parts[name]()
