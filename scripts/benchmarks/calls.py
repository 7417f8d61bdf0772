"""Single calls: against pyvinecopulib at d=2, a tree against its flat family, and the core against a compiler."""

import sys
from functools import partial

from timing import mean_row, race, row, table  # isort: split

import numpy as np
import pyvinecopulib as pv
from numpy.testing import assert_allclose

import symcop as sc

POINTS = 100_000
TREE_POINTS = 20_000
ROWS = 1000
SHARED = {
    "gaussian": [0.6],
    "t": [0.6, 5.0],
    "clayton": [4 / 3],
    "gumbel": [5 / 3],
    "frank": [4.16],
    "joe": [2.22],
    "bb1": [0.6, 1.3],
    "bb6": [1.4, 1.35],
    "bb7": [1.6, 0.8],
    "bb8": [4.0, 0.75],
    "tawn": [2.5, 0.8, 0.6],
}
"""The families that pyvinecopulib also has, at a tau near 0.4."""


def their_family(name):
    return getattr(pv.BicopFamily, "student" if name == "t" else name)


def their_copula(name):
    theta = np.roll(SHARED[name], -1) if name == "tawn" else np.array(SHARED[name])
    return pv.Bicop(family=their_family(name), parameters=theta[:, None])


def their_fit(name, x):
    copula = pv.Bicop(family=their_family(name))
    copula.fit(pv.to_pseudo_obs(x))
    return copula


def fits():
    table("`fit`, 1,000 rows, ms", "symcop", "pyvinecopulib", "ratio")
    ratios = []
    for name, theta in SHARED.items():
        x = np.ascontiguousarray(sc.family(name)(*theta).sample(ROWS, rng=1))
        u = np.asfortranarray(sc.pseudo_obs(x))
        assert sc.fit(x, name).loglik > their_fit(name, x).loglik(u) - 1e-6
        ours, theirs = race(partial(sc.fit, x, name), partial(their_fit, name, x), rounds=15)
        ratios.append(ours / theirs)
        row(name, 1e3 * ours, 1e3 * theirs, ratios[-1])
    mean_row(ratios, before=2)


def pairs():
    table("Time over pyvinecopulib's, 100,000 points", "`logpdf`", "`inverse_rosenblatt`")
    z = np.random.default_rng(1).random((POINTS, 2))
    for name, theta in SHARED.items():
        ours = sc.family(name)(*theta)
        theirs = their_copula(name)
        u = ours.sample(POINTS, rng=1)
        their_u = np.asfortranarray(u)
        their_z = np.asfortranarray(z)
        assert_allclose(ours.logpdf(u[:1000]), np.log(theirs.pdf(their_u[:1000])), atol=1e-6)
        assert_allclose(ours.inverse_rosenblatt(z[:1000])[:, 1], theirs.hinv1(their_z[:1000]), atol=1e-6)
        density = race(partial(ours.logpdf, u), lambda theirs=theirs, u=their_u: np.log(theirs.pdf(u)))
        inverse = race(partial(ours.inverse_rosenblatt, z), partial(theirs.hinv1, their_z), rounds=2)
        row(name, np.divide(*density), np.divide(*inverse))


def trees():
    table("`logpdf` at d=10", "A tree of three nodes over the flat family", "The flat family, ns a point")
    for name in ("clayton", "gumbel", "frank", "joe"):
        thetas = [sc.family(name).from_tau(tau).params["theta"] for tau in (0.25, 0.45, 0.6)]
        tree = sc.nested(name, 0, 1, sc.nested(name, 2, 3, 4, 5), sc.nested(name, 6, 7, 8, 9))(*thetas)
        flat = sc.family(name)(thetas[1], dim=10)
        runners = [partial(copula.logpdf, copula.sample(TREE_POINTS, rng=1)) for copula in (tree, flat)]
        nested, plain = race(*runners)
        row(name, nested / plain, 1e9 * plain / TREE_POINTS)


def compiled():
    table("`logpdf`: the core's time over that of `compile()`", "d=2", "d=10")
    for name in ("clayton", "gumbel", "frank", "joe", "bb1"):
        ratios = []
        for dim in (2, 10):
            default, fused = (family(*SHARED[name], dim=dim) for family in (sc.family(name), sc.family(name).compile()))
            u = default.sample(POINTS, rng=1)
            ratios.append(np.divide(*race(partial(default.logpdf, u), partial(fused.logpdf, u))))
        row(name, *ratios)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (fits, pairs, trees, compiled)}
    for name in sys.argv[1:] or parts:
        parts[name]()
