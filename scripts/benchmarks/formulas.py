"""How soon a new formula is usable, what its bootstrap costs, and how often the classical families need mpmath."""

from timing import race, row, table  # isort: skip

import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import symcop as sc
from symcop.copulas.distribution import model_of

REFERENCE = Path(__file__).parents[2] / "tests" / "reference" / "formulas.json"
FORMULAS = [
    {"psi": "(1 + t)**-a * exp(-sqrt(t))", "params": {"a": "(0, inf)"}},
    {"phi": "(-log((1 - exp(-a*u))/(1 - exp(-a))))**b", "params": {"a": "(0, inf)", "b": "[1, inf)"}},
    {"phi": "u**-a - 1 - log(u)", "params": {"a": "(0, inf)"}},
]
FIRST_USE = """
import time, symcop as sc
sc.family
start = time.perf_counter()
family = sc.archimedean("new", **{formula})
family(*[1.5] * len(family.parameters), dim=5).logpdf([0.5] * 5)
print(time.perf_counter() - start)
"""


def first_use(formula: dict[str, object], cache: str) -> float:
    """In a new process that has imported symcop, but not SymPy."""
    command = [sys.executable, "-c", FIRST_USE.format(formula=formula)]
    return float(subprocess.check_output(command, env={**os.environ, "SYMCOP_CACHE": cache}))


def replicate_costs() -> None:
    """Whole `sn` tests of 999 replicates at n=150, for the first case of each reference formula."""
    table("A replicate of `sn`", "Over Gumbel's")
    cases = {case["family"]: case for case in reversed(json.loads(REFERENCE.read_text()))}
    ratios = []
    for name, case in sorted(cases.items()):
        family = sc.archimedean(name, **case["formula"], params=case["ranges"])
        copulas = family(**case["params"], dim=case["dim"]), sc.family("gumbel")(2.0, dim=case["dim"])
        tests = (partial(sc.gof_test, c.sample(150, rng=1), c.family, "sn", n_resamples=999, rng=1) for c in copulas)
        ratios.append(np.divide(*race(*tests, rounds=2)))
        row(name, ratios[-1])
    row("geometric mean", np.exp(np.mean(np.log(ratios))))


def fallback_percent(name: str, dim: int) -> float:
    """The worst over tau, among the log-density, cdf and both transforms of 2,000 sampled points."""
    shares = []
    taus = (0.05, 0.3) if name == "amh" else (0.05, 0.3, 0.6, 0.9)  # AMH's tau is at most 1/3
    for tau in taus:
        copula = sc.family(name).from_tau(tau, dim)
        u = copula.sample(2000, rng=1)
        counts = model_of(copula).evaluator.counts
        for function in (copula.logpdf, copula.cdf, copula.rosenblatt, copula.t_transform):
            function(u)
        shares.append(100 * counts["mpmath"] / len(u))
    return max(shares)


if __name__ == "__main__":
    table("Formula", "First use, s", "From the cache, s")
    with tempfile.TemporaryDirectory() as cache:
        for formula in FORMULAS:
            row(f"`{formula.get('psi') or formula['phi']}`", first_use(formula, cache), first_use(formula, cache))
    replicate_costs()
    table("mpmath calls per 100 points", "d=2", "d=10", "d=100")
    for name in ("clayton", "gumbel", "frank", "joe", "amh"):
        row(name, *(fallback_percent(name, dim) for dim in (2, 10, 100)))
