"""Every law of scipy.stats serves as a margin, far into its tails."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats
from scipy.stats._distr_params import distcont, distdiscrete

import symcop as sc
from symcop.models.margins import as_margin

GUMBEL = sc.family("gumbel")(2.0)
FAR = np.array([1e-9, 1e-18, 1e-40, 1e-150])

OTHER_KINDS = {
    "exp": stats.exp(stats.Normal()),
    "truncate": stats.truncate(stats.Normal(), 0, 2),
    "abs": stats.abs(stats.Normal()),
    "scaled": 3 * stats.Logistic() + 1,
    "made": stats.make_distribution(stats.gamma)(a=2.0),
    "mixture": stats.Mixture([stats.Normal(), stats.Normal(mu=3)]),
    "order": stats.order_statistic(stats.Normal(), r=2, n=5),
    "Binomial": stats.Binomial(n=5, p=0.3),
    "poisson_binom": stats.poisson_binom([0.1, 0.5, 0.7]),
    "histogram": stats.rv_histogram(([1, 3, 0, 2], [0, 1, 2, 4, 5]), density=False),
    "frozen histogram": stats.rv_histogram(([1, 3], [0, 1, 2]))(loc=2),
    "values": stats.rv_discrete(values=([0.5, 2, 7], [0.2, 0.5, 0.3])),
}


def upper_mean(law, level):
    """The mean of the top share 1 - level, from SciPy's own cdf or masses."""
    margin = as_margin(law)
    q = float(margin.ppf(level))
    if margin.is_discrete:
        values = np.unique(np.append(np.arange(np.ceil(q), q + 5000), [0.5, 2, 7]))
        return q + np.maximum(values - q, 0) @ law.pmf(values) / (1 - level)
    end = float(law.support()[1])
    with np.errstate(over="ignore"):
        return q + integrate.quad(lambda x: (x - q) * law.pdf(x), q, end)[0] / (1 - level)


@pytest.mark.parametrize("name", OTHER_KINDS)
def test_other_kinds_of_law_give_answers(name):
    law = OTHER_KINDS[name]
    model = sc.joint(GUMBEL, [law, stats.norm()])
    found = model.expected_shortfall(0.9, [1, 0], rng=1, size=2**12)
    assert found.value == pytest.approx(upper_mean(law, 0.9), rel=0.01)
    x = model.sample(20, rng=1)
    margin = model.margins[0]
    assert "\n" not in margin.name
    if margin.is_discrete:
        assert np.all(model.pdf(x) > 0)
        assert_allclose(margin.mass(x[:, 0]), law.pmf(x[:, 0]), rtol=1e-12)
    else:
        u = np.column_stack([law.cdf(x[:, 0]), stats.norm.cdf(x[:, 1])])
        assert_allclose(model.pdf(x), GUMBEL.pdf(u) * law.pdf(x[:, 0]) * stats.norm.pdf(x[:, 1]), rtol=1e-8)


def test_a_law_with_no_isf_has_a_shortfall():
    model = sc.joint(GUMBEL, [stats.lomax(1.3), stats.pearson3(1, 10, 2)])
    found = model.expected_shortfall(0.995, rng=1)
    # The Lomax column's own shortfall is exact. What the light column adds to it has a small variance.
    u = GUMBEL.sample(400_000, rng=1)
    heavy = stats.lomax(1.3).ppf(u[:, 0])
    light = stats.pearson3(1, 10, 2).ppf(u[:, 1])
    added = np.sort(heavy + light)[-2000:].mean() - np.sort(heavy)[-2000:].mean()
    shortfall_of_heavy = 200 ** (1 / 1.3) * 1.3 / 0.3 - 1
    assert abs(found.value - (shortfall_of_heavy + added)) <= found.error + 0.2


@pytest.mark.parametrize(
    "law, exact",
    [
        (stats.pearson3(1, 10, 2), 6 + special.gammainccinv(4, FAR)),
        (stats.moyal(), -2 * np.log(np.sqrt(2) * special.erfinv(FAR))),
        (stats.foldcauchy(0), 1 / np.tan(np.pi * FAR / 2)),
        (stats.betaprime(1, 3), FAR ** (-1 / 3) - 1),
    ],
)
def test_far_tails_match_closed_forms(law, exact):
    margin = as_margin(law)
    assert_allclose(margin.isf(FAR), exact, rtol=1e-6)
    assert_allclose(margin.sf(exact), FAR, rtol=1e-5)


def test_far_tails_of_counts():
    q = as_margin(stats.poisson(3)).isf(FAR)
    assert np.all((special.pdtrc(q, 3) <= FAR) & (special.pdtrc(q - 1, 3) > FAR))
    zipf = as_margin(stats.zipf(2.5))
    assert_allclose(special.zeta(2.5, zipf.isf(FAR) + 1) / special.zeta(2.5), FAR, rtol=1e-4)
    assert zipf.tail_shape(upper=True) == pytest.approx(1 / 1.5, abs=1e-3)


def test_a_law_that_ends_though_its_support_does_not():
    margin = as_margin(stats.pearson3(-1))
    assert_allclose(margin.isf(FAR), 2 - special.gammaincinv(4, FAR) / 2, atol=1e-3)
    assert margin.support() == (-np.inf, 2)


# SciPy takes a double integral for each value of these two, so their check stops at the middle.
COSTLY = ("studentized_range", "levy_stable")
EVERY_LAW = {name: shapes for name, shapes in [*distcont, *distdiscrete] if isinstance(name, str)}


@pytest.mark.slow
@pytest.mark.parametrize("name", EVERY_LAW)
def test_every_law_of_scipy(name):
    law = getattr(stats, name)(*EVERY_LAW[name])
    margin = as_margin(law)
    assert margin.ppf(0.3) == pytest.approx(law.ppf(0.3)) and margin.name
    if name in COSTLY:
        return
    x = margin.at_logits(np.array([-300, -100, -40, -25, -17, -15, -3, 0, 3, 15, 17, 25, 40, 100, 300]))
    assert np.isfinite(x).all()
    assert np.all(np.diff(x) >= -1e-9 * np.abs(x[1:]) - 1e-14)  # SciPy's search for a quantile stops at 1e-14
    found = sc.joint(GUMBEL, [law, stats.norm()]).expected_shortfall(0.9, [1, 0], rng=1, size=2**13)
    with np.errstate(all="ignore"):
        has_mean = margin.tail_shape(upper=True) < 0.99
        assert has_mean or not np.isfinite(law.mean()) or name in ("alpha", "kappa3")
        truth = upper_mean(margin.law, 0.9) if has_mean else np.inf
    assert found.value == pytest.approx(truth, rel=0.02, abs=0.01)
