"""The level and power of the tests for series, and how well dynamics and forecasts recover a known truth.

The figures are those of docs/series.md and docs/dependence-in-time.md.

python scripts/studies/series.py sn|change-point|dynamics|forecasts [--datasets N]
"""

import argparse
import sys
from functools import partial
from pathlib import Path

import numpy as np
from markdown_table import header, row
from scipy import stats

import symcop as sc

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
import series_truths as truths  # noqa: E402

RESAMPLES = 199
ALPHA = 0.05


def normal_rows(family, tau, n, seed, dim=2):
    return stats.norm.ppf(sc.family(family).from_tau(tau, dim).sample(n, rng=seed))


def memory(coefficient, seed, n=1000, dim=2):
    """AR(1) columns, whose rows have a Gaussian copula with tau = 0.4."""
    return truths.autoregressive(normal_rows("gaussian", 0.4, n + 100, seed, dim), coefficient)


def markov_gumbel(coefficient, seed, n=1000):
    """Independent AR(1) series go through the inverse Rosenblatt transform, so each row has Gumbel's copula."""
    z = truths.autoregressive(np.random.default_rng(seed).standard_normal((n + 100, 2)), coefficient)
    return sc.family("gumbel").from_tau(0.4).inverse_rosenblatt(stats.norm.cdf(z * np.sqrt(1 - coefficient**2)))


def clustered(seed, n=1000):
    """GARCH returns with Gaussian shocks."""
    return truths.garch(normal_rows("gaussian", 0.4, n + 200, seed))[0][200:]


def changing(taus, n, coefficient, seed, family="gaussian"):
    parts = [normal_rows(family, taus[0], n // 2 + 100, seed), normal_rows(family, taus[1], n // 2, seed + 10**6)]
    return truths.autoregressive(np.vstack(parts), coefficient)


def percent(hits):
    return f"{100 * np.mean(hits):.1f}%"


def sn(count):
    cases = [
        ("independent, Gaussian", partial(memory, 0), "gaussian"),
        ("independent, Gumbel", partial(markov_gumbel, 0), "gumbel"),
        ("AR(1) 0.5, Gaussian", partial(memory, 0.5), "gaussian"),
        ("AR(1) 0.8, Gaussian", partial(memory, 0.8), "gaussian"),
        ("AR(1) 0.8, Gumbel", partial(markov_gumbel, 0.8), "gumbel"),
        ("AR(1) 0.9, Gaussian", partial(memory, 0.9), "gaussian"),
        ("AR(1) 0.8, Gumbel (power)", partial(markov_gumbel, 0.8), "clayton"),
        ("AR(1) 0.8, Gaussian, three columns", partial(memory, 0.8, dim=3), "gaussian"),
    ]
    header("Rows", "Family tested", "multiplier", "dependent")
    for name, draw, family in cases:
        found = {"multiplier": [], "dependent": []}
        for seed in range(count):
            x = draw(seed)
            kinds = ["multiplier", "dependent"] if x.shape[1] == 2 else ["dependent"]
            for kind in kinds:
                test = sc.gof_test(x, family, bootstrap=kind, n_resamples=RESAMPLES, rng=seed)
                found[kind].append(test.pvalue <= ALPHA)
        row(name, family, *(percent(hits) if hits else "" for hits in found.values()))


def change_point(count):
    cases = [
        (100, (0.4, 0.4), 0),
        (500, (0.4, 0.4), 0),
        (500, (0.75, 0.75), 0),
        (500, (0.4, 0.4), 0.5),
        (500, (0.4, 0.4), 0.8),
        (100, (0.2, 0.6), 0),
        (500, (0.3, 0.5), 0),
        (500, (0.3, 0.5), 0.5),
    ]
    header("Rows", "Tau before, after", "AR(1)", "Rejected", "Median miss of the row")
    for n, taus, coefficient in cases:
        tests = [
            sc.structure_test(changing(taus, n, coefficient, seed), "change-point", n_resamples=RESAMPLES, rng=seed)
            for seed in range(count)
        ]
        miss = "" if taus[0] == taus[1] else np.median([abs(test.row - n // 2) for test in tests])
        row(n, taus, coefficient, percent([test.pvalue <= ALPHA for test in tests]), miss)
    tests = [sc.structure_test(clustered(k, 500), "change-point", n_resamples=RESAMPLES, rng=k) for k in range(count)]
    row(500, (0.4, 0.4), "GARCH", percent([test.pvalue <= ALPHA for test in tests]), "")


def moving(u, family, kind):
    return sc.fit_series(u, family, volatility=None, dynamics=kind)


def dynamics(count):
    cases = [
        ("gaussian", "dcc", partial(truths.dcc, 2000, 3), {"alpha": 0.04, "beta": 0.93}),
        ("t", "adcc", partial(truths.dcc, 2000, 4), {"alpha": 0.02, "beta": 0.93, "gamma": 0.04, "df": 7}),
        ("t", "adcc-cov", partial(truths.dcc, 2000, 4), {"alpha": 0.02, "beta": 0.93, "gamma": 0.04, "df": 7}),
        ("gaussian", "gas", partial(truths.gaussian_gas, 2000), {"omega": 0.03, "alpha": 0.1, "beta": 0.97}),
        ("clayton", "gas", partial(truths.clayton_gas, 2000), {"omega": 0.01, "alpha": 0.1, "beta": 0.97}),
    ]
    header("Model", "Parameter", "Truth", "Median estimate", "Within 1.96 standard errors")
    for family, kind, draw, truth in cases:
        fits = [moving(draw(**truth, seed=seed)[0], family, kind) for seed in range(count)]
        for name, value in truth.items():
            covered = [abs(fit.params[name] - value) <= 1.96 * fit.stderr[name] for fit in fits]
            median = np.median([fit.params[name] for fit in fits])
            row(f"{family}, {kind}", name, value, f"{median:.3g}", percent(covered))
    for kind in ("dcc", "adcc", "gas"):
        fits = [moving(memory(0, seed), "gaussian", kind) for seed in range(count)]
        gains = np.array([fit.constant.aic - fit.aic for fit in fits])
        row(f"a constant copula, {kind}", "AIC gains over 4", percent(gains > 4))


def value_at_risk(model):
    return model.value_at_risk(0.99, tail="lower", rng=1)


def forecasts(count, df=6, correlation=0.6, mean_of_sum=1e-3):
    """GARCH columns with t shocks. Their sum is then t too, so its value at risk is known."""
    to_unit_variance = np.sqrt((df - 2) / df)
    errors = []
    covered = []
    for seed in range(count):
        u = sc.family("t")(correlation, df).sample(1000, rng=seed)
        x, volatility = truths.garch(stats.t.ppf(u, df) * to_unit_variance)
        first, second = volatility[-1]
        volatility_of_sum = np.sqrt(first**2 + second**2 + 2 * correlation * first * second)
        truth = mean_of_sum - stats.t.ppf(0.99, df) * to_unit_variance * volatility_of_sum
        fit = sc.fit_series(x, "t")
        errors.append(value_at_risk(fit.forecast()).value / truth - 1)
        low, high = fit.interval(value_at_risk, n_resamples=79, rng=seed)
        covered.append(low <= truth <= high)
    root_mean_square = np.sqrt(np.mean(np.square(errors)))
    header("Mean error", "Root mean square", "Worst", "95% interval holds the truth")
    row(percent(errors), percent(root_mean_square), percent(np.abs(errors).max()), percent(covered))


if __name__ == "__main__":
    studies = {"sn": sn, "change-point": change_point, "dynamics": dynamics, "forecasts": forecasts}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--datasets", type=int, default=200)
    arguments = parser.parse_args()
    studies[arguments.study](arguments.datasets)
