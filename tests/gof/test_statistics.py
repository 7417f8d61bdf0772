"""Each statistic against R, SciPy, or a plain transcription of its formula."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import integrate, special, stats
from support import R_NAMES, dataset, draw, reference

import symcop as sc
from symcop.copulas import counting
from symcop.data.preparation import prepare
from symcop.families.elliptical.laws import distribution_by_rows, value_scores
from symcop.gof import panchenko, reductions
from symcop.gof.block import Block
from symcop.gof.gamma_law import gamma_logit
from symcop.gof.pair_sums import gaussian_kernel_mean, minimum_products
from symcop.runtime.points import Points

R_CASES = [
    (data, name, case)
    for data, cases in reference("r_gof")["cases"].items()
    for name, case in cases["families"].items()
]
R_KEYS = {
    "sn": "Sn_max_ranks",
    "snb": "SnB",
    "snc": "SnC",
    "breymann": "AnChisq",
    "rosenblatt/product/ad": "AnGamma",
}
N, COPULA = 40, sc.family("clayton")(1.5, dim=3)
X = COPULA.sample(N, rng=2)
U = sc.pseudo_obs(X)
Z = COPULA.rosenblatt(U)


def statistic(test, **options):
    return sc.gof_test(X, COPULA, test, n_resamples=1, rng=1, **options).statistic


def reduced(*stages, **options):
    seen = []
    statistic((*stages, lambda w: seen.append(w) or 0), **options)
    return seen[0]


def empirical(points, u):
    return np.array([np.all(points <= row, axis=1).sum() for row in u])


@pytest.mark.parametrize(("data", "name", "case"), R_CASES, ids=[f"{data}-{name}" for data, name, _ in R_CASES])
def test_statistics_agree_with_r(data, name, case):
    x = dataset(data)
    results = sc.compare(
        x, sc.family(R_NAMES.get(name, name))(case["param"], dim=x.shape[1]), list(R_KEYS), n_resamples=1
    ).best.tests
    assert {test: results[test].statistic for test in R_KEYS} == approx(
        {test: case[key] for test, key in R_KEYS.items()}, rel=1e-9
    )


@pytest.mark.parametrize("name", reference("r_pvalues")["cases"]["danish"]["families"])
@pytest.mark.parametrize(("key", "bootstrap"), [("pb", "parametric"), ("mult", "multiplier")])
def test_pvalues_agree_with_r(name, key, bootstrap):
    wanted = reference("r_pvalues")["cases"]["danish"]["families"][name][key]["p_value"]
    result = sc.gof_test(sc.datasets.danish(), R_NAMES.get(name, name), bootstrap=bootstrap, rng=1)
    assert result.pvalue == approx(wanted, abs=0.001 + 3 * np.sqrt(2 * wanted / 1000))


def test_reductions():
    t = COPULA.t_transform(U)
    assert_allclose(reduced("t", "normal"), stats.chi2(3).cdf((stats.norm.ppf(t) ** 2).sum(1)))
    assert_allclose(reduced("t-short", "normal"), stats.chi2(2).cdf((stats.norm.ppf(t[:, :2]) ** 2).sum(1)))
    p = Z.prod(1)
    assert_allclose(reduced("rosenblatt", "product"), p * (1 - np.log(p) + np.log(p) ** 2 / 2))
    assert_allclose(reduced("none", "kendall"), COPULA.kendall_cdf(COPULA.cdf(U)))
    assert_allclose(
        reduced("rosenblatt", "product", order=[2, 0, 1]),
        special.gammaincc(3, -np.log(COPULA.rosenblatt(U[:, [2, 0, 1]])).sum(1)),
    )
    gumbel = sc.family("gumbel")(3.0, dim=3)
    imposed = gumbel.inverse_t_transform(Z)
    assert_allclose(
        reduced("rosenblatt", "gumbel", gumbel_theta=3),
        gumbel.kendall_cdf(empirical(imposed, imposed) / (N + 1)),
    )


def test_the_order_reduction():
    def total(rows, power):
        z = [0, *np.sort(rows).T]
        return sum(
            (z[i] - 0.5) ** power * special.ndtri(1 - ((1 - z[i]) / (1 - z[i - 1])) ** (4 - i)) ** 2 for i in (1, 2, 3)
        )

    assert_allclose(reduced("rosenblatt", "order"), stats.chi2(3).cdf(total(Z, 0)))
    law = total(np.random.default_rng(3).random((500_000, 3)), 4)
    for weight in (4, lambda z: (z - 0.5) ** 4):
        assert_allclose(
            reduced("rosenblatt", "order", weight=weight), (law <= total(Z, 4)[:, None]).mean(1), atol=0.007
        )


def test_far_tails_stay_finite():
    assert reductions.gamma_logit(5, np.array([1e-100, 2000.0])) == approx(
        [5 * np.log(1e-100) - np.log(120), 2000 - 4 * np.log(2000) + np.log(24)], abs=0.01
    )


def test_univariate_statistics():
    w = np.sort(reduced("rosenblatt", "normal"))
    j = np.arange(1, N + 1)
    grid = j / (N + 1)
    after = (j + 1) / (N + 1)
    f = np.array([(w <= level).sum() for level in grid]) / (N + 1)
    width = 1.06 * 12**-0.5 * N**-0.2
    middles = (np.arange(25) + 0.5) / 25
    density = np.array([stats.norm.pdf(np.r_[w, -w, 2 - w], x, width).sum() / N for x in middles])
    wanted = {
        "ad": -N - np.mean((2 * j - 1) * (np.log(w) + np.log(1 - w[::-1]))),
        "cvm": stats.cramervonmises(w, "uniform").statistic,
        "ks": N**0.5 * stats.kstest(w, "uniform").statistic,
        "ad-grid": N / (N + 1) * np.sum((f - grid) ** 2 / (grid * (1 - grid))),
        "cvm-grid": N / 3 + N / (N + 1) * np.sum(f**2) - N / (N + 1) ** 2 * np.sum((2 * j + 1) * f),
        "ks-grid": N**0.5 * max(*abs(f - grid), *abs(f - after)),
        "ksad": N**0.5
        * max(*(abs(f - grid) / (grid * (1 - grid))), *(abs(f - grid)[:-1] / (after * (1 - after))[:-1])),
        "l2-kde": N / 25 * np.sum((density - 1) ** 2),
        "l2-bin": N * np.sum((np.histogram(w, 25, (0, 1))[0] / N - 1 / 25) ** 2),
        "pearson": stats.chisquare(np.histogram(w, 10, (0, 1))[0]).statistic,
    }
    assert {name: statistic(f"rosenblatt/normal/{name}") for name in wanted} == approx(wanted)


def test_distances_of_the_empirical_and_kendall_processes():
    levels = empirical(U, U) / N
    assert statistic("tn") == approx(N**0.5 * np.abs(levels - COPULA.cdf(U)).max())
    w = COPULA.kendall_ppf((np.arange(20_000) + 0.5) / 20_000)
    gaps = (levels <= w[:, None]).mean(1) - COPULA.kendall_cdf(w)
    assert (statistic("kendall-cvm"), statistic("kendall-ks")) == approx(
        (N * np.mean(gaps**2), N**0.5 * np.abs(gaps).max()), rel=2e-3
    )


def test_the_information_ratio_is_that_of_the_scores_and_hessians():
    """The ratio does not depend on the search coordinates at a maximum inside the range, which this sample has."""
    u = sc.pseudo_obs(sc.family("bb1")(1.0, 2.0).sample(200, rng=1))
    result = sc.gof_test(u, "bb1", "information-ratio", n_resamples=1, rng=1)
    scores = result.fit.copula.score(u)
    information = -result.fit.copula.hessian(u).sum(0)
    assert not result.fit.at_bound
    assert result.statistic == approx(abs(np.trace(np.linalg.solve(information, scores.T @ scores)) - 2), rel=1e-5)


def test_simulated_stand_ins_are_close():
    x = draw("frank", 0.2, 200, 3)
    product = sc.family("independence")(dim=3)
    gaussian = sc.family("gaussian")(0.0, dim=3)
    for test in ("sn", "kendall-cvm"):
        exact, simulated = (sc.gof_test(x, null, test, n_resamples=1).statistic for null in (product, gaussian))
        assert simulated == approx(exact, rel=0.1)


def test_panchenko_distances():
    def kernel(a, b):
        return np.exp(-12 * np.sum((a - b) ** 2) / (2 * 3 * 0.4**2))

    def mean(first, second):
        return np.mean([kernel(a, b) for a in first for b in second])

    assert panchenko._distance(U.T[:, None], X.T[:, None], 0.4 * (3 / 12) ** 0.5) == approx(
        mean(U, U) - 2 * mean(U, X) + mean(X, X)
    )
    cross = np.mean([np.prod([integrate.quad(kernel, 0, 1, (z,))[0] for z in row]) for row in Z])
    assert statistic("panchenko-pit", bandwidth=0.4) == approx(
        mean(Z, Z) - 2 * cross + integrate.dblquad(kernel, 0, 1, 0, 1)[0] ** 3
    )


@pytest.mark.parametrize("shape", [(1, 3, 10), (7, 2, 700)])
def test_pair_sums(shape):
    x = np.random.default_rng(0).random(shape)
    assert_allclose(minimum_products(x), np.minimum(x[..., None], x[..., None, :]).prod(0).sum((1, 2)), rtol=1e-12)
    assert_allclose(
        gaussian_kernel_mean(x, x),
        np.exp(-((x[..., None] - x[..., None, :]) ** 2).sum(0) / 2).mean((1, 2)),
        rtol=1e-6,
    )


def test_draws_are_ranked_as_by_a_full_sort():
    values = np.random.default_rng(1).standard_cauchy((3, 4, 700))
    assert np.array_equal(counting.drawn_positions(values), values.argsort().argsort())


@pytest.mark.parametrize("name, dim", [("gumbel-180", 5), ("clayton-90", 2), ("clayton-180", 9), ("gaussian", 4)])
def test_the_cdf_of_replicates_is_that_of_the_copula(name, dim):
    copula = sc.family(name).from_tau(-0.4 if "90" in name else 0.4, dim)
    batch = prepare(copula.sample(200, rng=1)).batch
    block = Block(batch, copula.family, np.tile(copula.theta, (2, 1)), (1, 1))
    found = block.cdf(batch.points.repeated(2))[1, :20]
    # A counted sample of 2,048 has a standard error of up to 0.011.
    assert found == pytest.approx(
        copula.cdf(batch.points.u[:, 0, :20].T), abs=0.025 if block.model.cdf_is_costly else 1e-8
    )
    if not block.model.cdf_is_costly:
        assert block.model.rough_cdf(batch.points.repeated(2)) == pytest.approx(
            block.model.cdf(batch.points.repeated(2)), abs=1e-9
        )


@pytest.mark.parametrize("shape", [0.5, 1, 1.5, 2, 3.5, 10, 24.5, 25, 40])
def test_the_gamma_logit_is_that_of_scipy(shape):
    x = np.geomspace(1e-5, 650, 400)
    law = stats.gamma(shape)
    assert_allclose(gamma_logit(shape, x), law.logcdf(x) - law.logsf(x), rtol=1e-12, atol=1e-11)


@pytest.mark.parametrize("n", [99, 5000])
def test_interpolated_t_laws_are_those_of_scipy(n):
    df = np.array([[1.01], [1.4], [2.0], [3.3], [4.0], [17.0], [900.0]])
    ranks = Points(np.arange(1, n + 1) / (n + 1), np.zeros((2, len(df), n), dtype=np.intp))
    exact = stats.t.ppf(ranks.values, df)
    assert_allclose(value_scores(ranks, df), exact, rtol=1e-10, atol=1e-12)
    for x in (exact, 30 * exact):
        assert_allclose(distribution_by_rows(x, df), stats.t.cdf(x, df), rtol=1e-9)
