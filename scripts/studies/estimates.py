"""The papers' tables of estimates: the bandwidths of Berentsen et al., and the parameters of Kazemi Rad et al."""

import argparse
import itertools

from markdown_table import header, row

import symcop as sc
from symcop.data.preparation import prepare
from symcop.lgc.bandwidth import bandwidth_rule

# Table 1, the minimisers of the true error: tau = 0.2 at n = 250 and 500, then tau = 0.4.
BANDWIDTHS = {
    "clayton": (1.05, 0.95, 0.85, 0.80),
    "gumbel": (1.07, 0.94, 0.96, 0.89),
    "frank": (1.78, 1.04, 0.78, 0.71),
    "t(df=4)": (0.87, 0.78, 0.80, 0.71),
}
# Table 3: theta from tau, theta at the least chi-square, and that chi-square.
KAZEMI_RAD = {
    "clayton": (1.28, 0.91, 46.3),
    "gumbel": (1.64, 1.59, 8.5),
    "a12": (1.09, 1.11, 41.0),
    "a14": (1.14, 1.23, 34.2),
    "a15": (2.14, 2.08, 13.7),
    "a18": (2.18, 2.21, 1488),
}


def bandwidths(replicates: int) -> None:
    header("Copula", "τ=0.2, n=250", "n=500", "τ=0.4, n=250", "n=500")
    for name, published in BANDWIDTHS.items():
        cells = []
        for (tau, n), theirs in zip(itertools.product((0.2, 0.4), (250, 500)), published):
            copula = sc.family(name).from_tau(tau)
            ours = bandwidth_rule(prepare(copula.sample(n, rng=1)), copula, "normal", replicates)[0]
            cells.append(f"{ours:.2f} ({theirs:.2f})")
        row(name, *cells)


def chi_square(tau: float = 0.3894, n: int = 420) -> None:
    """The rows are simulated with the tau and the size of the paper's data."""
    x = sc.family("gumbel").from_tau(tau).sample(n, rng=1)
    header("Family", f"θ at τ={tau}", "θ at the least χ²", "χ²")
    for name, (their_by_tau, their_by_minimum, their_least) in KAZEMI_RAD.items():
        by_tau = sc.family(name).from_tau(tau).params["theta"]
        result = sc.chisq_method(x, name)
        row(
            name,
            f"{by_tau:.2f} ({their_by_tau})",
            f"{result.fit.params['theta']:.2f} ({their_by_minimum})",
            f"{result.statistic:.1f} ({their_least})",
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=1000, help="for each bandwidth (default: 1000)")
    bandwidths(parser.parse_args().replicates)
    chi_square()
