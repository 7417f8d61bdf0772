"""Single calls: against pyvinecopulib, compiled against NumPy, and a tree against a flat family. Needs a C compiler."""

from timing import race, row, table  # isort: skip

from functools import partial

import numpy as np
import pyvinecopulib as pv
from numpy.testing import assert_allclose

import symcop as sc

CLASSICAL = ["clayton", "gumbel", "frank", "joe"]
TYPED = sc.archimedean("typed", psi="(1 + t)**-theta * exp(-sqrt(t))", params={"theta": "(0, inf)"})


def peer(name: str, theta: float) -> pv.Bicop:
    return pv.Bicop(family=getattr(pv.BicopFamily, name), parameters=np.array([[theta]]))


def peer_fit(name: str, x: np.ndarray) -> float:
    pair = pv.Bicop(family=getattr(pv.BicopFamily, name))
    pair.fit(pv.to_pseudo_obs(x))
    return pair.parameters[0, 0]


def against_pyvinecopulib() -> None:
    table("Time over pyvinecopulib's, d=2", "`logpdf`", "compiled", "`inverse_rosenblatt`", "compiled", "`fit`")
    for name in CLASSICAL:
        plain = sc.family(name).from_tau(0.4)
        compiled, other = plain.family.compile()(*plain.theta), peer(name, *plain.theta)
        u = np.asfortranarray(plain.sample(100_000, rng=1))
        z, x = np.asfortranarray(plain.rosenblatt(u)), u[:1000]
        assert_allclose(compiled.logpdf(u), np.log(other.pdf(u)), atol=1e-6)
        assert_allclose(compiled.inverse_rosenblatt(z)[:, 1], other.hinv1(z), atol=1e-6)
        assert_allclose(sc.fit(x, name).params["theta"], peer_fit(name, x), rtol=1e-3)
        densities = race(partial(plain.logpdf, u), partial(compiled.logpdf, u), lambda a=other, b=u: np.log(a.pdf(b)))
        inverses = race(*(partial(f, z) for f in (plain.inverse_rosenblatt, compiled.inverse_rosenblatt, other.hinv1)))
        fits = race(partial(sc.fit, x, name), partial(peer_fit, name, x), rounds=30)
        row(name, *(ours / times[-1] for times in (densities, inverses, fits) for ours in times[:-1]))


def compiled_against_numpy() -> None:
    table("`logpdf`, NumPy's time over the compiled", "d=2", "d=5", "d=10")
    for family in [*map(sc.family, [*CLASSICAL, "bb1"]), TYPED]:
        ratios = []
        for dim in (2, 5, 10):
            plain, compiled = (each(*[2.0] * len(family.parameters), dim=dim) for each in (family, family.compile()))
            u = np.ascontiguousarray(plain.sample(100_000, rng=1))
            assert_allclose(compiled.logpdf(u), plain.logpdf(u), rtol=2e-10, atol=2e-10)
            ratios.append(np.divide(*race(partial(plain.logpdf, u), partial(compiled.logpdf, u))))
        row(family.name, *ratios)


def others() -> None:
    table("Other calls", "Result")
    gumbel = sc.family("gumbel")
    for name in CLASSICAL:
        tree = sc.nested(name, 0, sc.nested(name, 1, 2, 3, 4), sc.nested(name, 5, 6, 7, 8, 9))(1.5, 2.0, 3.0)
        u = tree.sample(20_000, rng=1)
        times = race(partial(tree.logpdf, u), partial(sc.family(name)(2.0, dim=10).logpdf, u))
        row(f"`logpdf` at d=10, a tree of three nodes over the flat family: {name}", np.divide(*times))
    tests = (partial(sc.gof_test, gumbel(2.0).sample(n, rng=1), gumbel, bootstrap="multiplier") for n in (30_000, 3000))
    row("`sn` by multipliers, 30,000 rows over 3,000", np.divide(*race(*tests, rounds=3)))


if __name__ == "__main__":
    for part in (against_pyvinecopulib, compiled_against_numpy, others):
        part()
