import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import optimize, stats
from scipy.special import ndtr
from scipy.stats import false_discovery_control
from support import draw, reference, within_noise

import symcop as sc
from symcop import plots
from symcop.data.table import Table
from symcop.gof.pointwise import benjamini_hochberg

R = reference("r_lgc")


def curve(name, scores=(-4, -2, 0, 2, 4), tau=0.4):
    return sc.family(name).from_tau(tau).local_correlation(ndtr(np.column_stack([scores, scores])))


@pytest.mark.parametrize("fit", R["cases"]["danish"]["fits"], ids=lambda fit: str(fit["b1"]))
def test_estimates_agree_with_r(fit):
    logs = np.log(sc.datasets.danish())
    result = sc.local_correlation(
        (logs - logs.mean(0)) / logs.std(0, ddof=1), R["points"], (fit["b1"], fit["b2"]), "data"
    )
    assert_allclose(np.column_stack([result.mean, result.std, result.rho]), fit["par"], atol=1e-6, rtol=0)


def test_shapes_along_the_diagonal():
    assert_allclose(sc.family("gaussian")(0.5).local_correlation([[0.01, 0.01], [0.2, 0.9]]), 0.5)
    assert np.all(np.diff(curve("clayton")) < 0) and curve("clayton")[0] > 0.95 and curve("clayton")[-1] < 0.01
    assert np.all(np.diff(curve("gumbel")) > 0) and curve("gumbel")[-1] > 0.9
    frank, t = curve("frank"), curve("t(df=4)")
    assert_allclose([frank, t], [frank[::-1], t[::-1]], atol=1e-9)
    assert frank[2] > frank[1] > frank[0] and t[0] > t[1] > t[2]
    assert_allclose(curve("clayton-180"), curve("clayton")[::-1], atol=1e-9)


@pytest.mark.parametrize("name", ["clayton", "gumbel", "frank", "joe"])
def test_far_tails_against_mpmath(name):
    copula, u = sc.family(name).from_tau(0.5), [[1e-15] * 2, [0.3] * 2, [1 - 1e-12] * 2]
    assert_allclose(copula.local_correlation(u), copula.precise(20).local_correlation(u).astype(float), rtol=1e-8)


def test_the_simulated_version_maximises_the_expected_local_likelihood():
    copula = sc.family("clayton-90")(1.0)
    x = np.array([0.5, -0.2])
    side = np.linspace(-3, 3, 61)
    y = x + np.stack(np.meshgrid(side, side), axis=-1)
    weights = (stats.norm.pdf(y, x, 0.5) * stats.norm.pdf(y) * 0.1).prod(-1) * copula.pdf(ndtr(y))

    def loss(p):
        cov = np.array([[1, np.tanh(p[4])], [np.tanh(p[4]), 1]]) * np.exp(p[2:4] + p[2:4, None])
        integral = stats.multivariate_normal(p[:2], cov + 0.25 * np.eye(2)).pdf(x)
        return integral - (weights * stats.multivariate_normal(p[:2], cov).logpdf(y)).sum()

    wanted = np.tanh(optimize.minimize(loss, np.zeros(5), tol=1e-7).x[4])
    assert copula.local_correlation(ndtr(x), bandwidth=0.5) == pytest.approx(wanted, abs=0.01)


def test_points_without_data_are_flagged():
    result = sc.local_correlation(draw("gaussian", 0.7, 300), [[0, 0], [-2.2, 2.2]], 0.5)
    assert result.converged.tolist() == [True, False] and np.isnan(result.rho[1])


def test_level_under_strong_dependence():
    study = sc.power_study("gumbel", "same", "lgc", 250, tau=0.8, datasets=1000, method="itau", rng=1, workers=1)
    assert within_noise(study.rows[0].rate, 0.05, 500)


def test_danish_claims_have_less_lower_tail_correlation_than_gumbel():
    x = sc.datasets.danish()
    assert sc.gof_test(x, "gumbel", "lgc", grid="density", n_resamples=99, rng=1).details["bootstrap"] == "double"
    assert sc.gof_test(x, "gumbel", "lgc", n_resamples=199, rng=1).pvalue < 0.05
    results = [
        sc.pointwise_test(x, "gumbel", correction=kind, n_resamples=499, rng=1) for kind in (None, "fdr", "familywise")
    ]
    in_lower_tail = np.all(results[0].points < -1.2, axis=1)
    assert in_lower_tail.any() and np.all(results[0].departure[in_lower_tail] == -1)
    assert "lower tail" in results[0].summary
    assert all(np.nanmin(result.pvalue - results[0].pvalue) > -0.005 for result in results[1:])


def test_pairs():
    x = sc.datasets.eustock()[:200, :3]
    pairs = [("DAX", "SMI"), ("DAX", "CAC"), ("SMI", "CAC")]
    chosen = x[:, [0, 2]]

    local = sc.local_correlation(x, [0, 0], pair="all")
    assert list(local) == pairs
    assert local["DAX", "CAC"].rho == sc.local_correlation(chosen, [0, 0]).rho

    pointwise = sc.pointwise_test(x, "gumbel", 3, pair="all", n_resamples=9, rng=1)
    assert list(pointwise) == pairs
    assert_allclose(pointwise["DAX", "CAC"].median, sc.pointwise_test(chosen, "gumbel", 3, n_resamples=9, rng=1).median)

    tested = sc.gof_test(x, "gaussian", "lgc", pair="all", n_resamples=9)["DAX", "CAC"]
    assert tested.fit.columns == ("DAX", "CAC")
    assert tested.fit.params == sc.fit(chosen, "gaussian").params


@pytest.mark.parametrize(
    ("dim", "options", "message"),
    [(2, {"bandwidth": 0}, "positive"), (2, {"points": [[9, 0]]}, "outside the data"), (3, {}, "pair=")],
)
def test_bad_input(dim, options, message):
    with pytest.raises(ValueError, match=message):
        sc.local_correlation(draw("gumbel", 0.3, 100, dim), **options)


def test_every_plot_draws_on_the_given_axes(tmp_path):
    x = Table(draw("gumbel", 0.4, 200), ["$\\oops{$", "b"])
    fit, local = sc.fit(x, "gumbel"), sc.pointwise_test(x, "gumbel", "diagonal", n_resamples=39, rng=1)
    arguments = {
        plots.diagonal: [local],
        plots.departures: [local],
        plots.correlation_map: [sc.local_correlation(x)],
        plots.scatter_matrix: [x, fit, "t"],
        plots.kendall: [x, fit],
        plots.contours: [x, fit.copula],
        plots.chisq_curve: [sc.chisq_method(x, "gumbel")],
        plots.null_distribution: [sc.gof_test(x, "gumbel", n_resamples=19)],
    }
    figure = Figure()
    for place, (plot, given) in enumerate(arguments.items(), 1):
        ax = figure.add_subplot(3, 3, place)
        assert plot(*given, ax=ax) is ax and ax.has_data()
    figure.savefig(tmp_path / "plots.png")
    assert_allclose(figure.axes[0].lines[-1].get_ydata(), local.rho)


def test_false_discovery_values_follow_benjamini_and_hochberg():
    x = sc.datasets.danish()
    raw, adjusted = (
        sc.pointwise_test(x, "gumbel", correction=kind, n_resamples=199, rng=1).pvalue for kind in ("none", "fdr")
    )
    raw, adjusted = raw[~np.isnan(raw)], adjusted[~np.isnan(raw)]
    wanted = [min(q * len(raw) / np.sum(raw <= q) for q in raw[raw >= p]) for p in raw]
    np.testing.assert_allclose(adjusted, wanted)
    assert raw.min() < adjusted.min() < 0.5


def test_adjusted_pvalues_are_those_of_scipy():
    pvalues = np.random.default_rng(1).integers(1, 50, 40) / 200
    assert benjamini_hochberg(pvalues) == pytest.approx(false_discovery_control(pvalues), rel=1e-14)
