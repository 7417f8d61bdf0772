"""How soon a new formula is usable, and how often the classical families fall back to mpmath."""

from timing import row, table  # isort: skip

import os
import subprocess
import sys
import tempfile

import symcop as sc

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


def fallback_percent(name: str, dim: int) -> float:
    """The worst over tau, among the log-density, cdf and both transforms of 2,000 sampled points."""
    shares = []
    for tau in (0.05, 0.3) if name == "amh" else (0.05, 0.3, 0.6, 0.9):
        copula = sc.family(name).from_tau(tau, dim)
        u, counts = copula.sample(2000, rng=1), copula._model.evaluator.counts
        for function in (copula.logpdf, copula.cdf, copula.rosenblatt, copula.t_transform):
            function(u)
        shares.append(100 * counts["mpmath"] / len(u))
    return max(shares)


if __name__ == "__main__":
    table("Formula", "First use, s", "From the cache, s")
    with tempfile.TemporaryDirectory() as cache:
        for formula in FORMULAS:
            row(f"`{formula.get('psi') or formula['phi']}`", first_use(formula, cache), first_use(formula, cache))
    table("mpmath calls per 100 points", "d=2", "d=10", "d=100")
    for name in ("clayton", "gumbel", "frank", "joe", "amh"):
        row(name, *(fallback_percent(name, dim) for dim in (2, 10, 100)))
