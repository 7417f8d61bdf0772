import tracemalloc

import numpy as np
import pytest
from support import draw, within_noise

import symcop as sc


def rates(truth, **options):
    study = sc.power_study(truth, "gumbel", sc.list_tests(), tau=0.4, rng=1, workers=1, **options)
    return {row.test: row.rate for row in study.rows}


@pytest.mark.parametrize("ties", [None, 12])
@pytest.mark.slow
def test_every_named_test_holds_its_level(ties):
    count = 120 if ties else 1000
    found = rates("gumbel", n=80, datasets=count, ties=ties, method="itau")
    # A warp-speed rate has about twice the variance of a plain one.
    assert len(found) == 16 and within_noise(np.array(list(found.values())), 0.05, count / 2), found


def test_every_named_test_has_power():
    found = rates("clayton", n=1000, datasets=60)
    assert min(found.values()) > 0.2, found


def test_multiplier_null_matches_the_parametric_one():
    for null, margins in (
        ("clayton", "ranks"),
        (sc.family("clayton")(1.3, dim=3), "ranks"),
        ("clayton", "uniform"),
    ):
        x = sc.family("clayton")(1.3, dim=3).sample(1000, rng=1)
        first, second = (
            sc.gof_test(x, null, bootstrap=kind, margins=margins, n_resamples=400, rng=1)
            for kind in ("multiplier", None)
        )
        assert np.median(first.null_distribution) == pytest.approx(np.median(second.null_distribution), rel=0.25)


def test_a_statistic_of_ones_own():
    def distance(u, copula):
        return (((u[None] <= u[:, None]).all(2).mean(1) - copula.cdf(u)) ** 2).sum()

    own, built_in = (sc.gof_test(draw("joe", 0.3, 60), "joe", test, n_resamples=30, rng=4) for test in (distance, "sn"))
    np.testing.assert_allclose(own.null_distribution, built_in.null_distribution)
    with pytest.raises(ArithmeticError, match="NaN"):
        sc.gof_test(draw("joe", 0.3, 60), "joe", lambda u, copula: np.nan, n_resamples=3)


def test_the_reported_seed_repeats_a_run():
    x = draw("frank", 0.3, 60, 3)
    first = sc.gof_test(x, "frank", "snb", n_resamples=19, order="random")
    again = sc.gof_test(x, "frank", "snb", n_resamples=19, order="random", rng=first.seed)
    assert np.array_equal(first.null_distribution, again.null_distribution)
    assert first.pvalue == (1 + (first.null_distribution >= first.statistic).sum()) / 20


def test_compare_shares_one_bootstrap_and_explains_gaps():
    x = draw("clayton", 0.4, 150, 3)
    tests = ["sn", "hering-hofert", "panchenko"]
    result = sc.compare(
        x,
        ["gumbel", "gaussian", "clayton", "gumbel-90", "nelsen2"],
        tests,
        n_resamples=99,
        rng=1,
        criterion="bic",
    )
    assert [entry.name for entry in result] == ["clayton", "gaussian", "gumbel"]
    assert set(result.skipped) == {"gumbel-90", "nelsen2"}
    assert "T transform" in result["gaussian"].skipped["hering-hofert"]
    for test in tests:
        assert result["gumbel"].tests[test].pvalue == sc.gof_test(x, "gumbel", test, n_resamples=99, rng=1).pvalue
    assert "Rejected: gaussian and gumbel" in result.verdict
    assert "accept" not in repr(result).lower() and "±" in result._repr_html_()


def test_default_families_follow_the_sign():
    assert sc.compare(draw("clayton-90", -0.5, 300), tests=[]).best.name == "clayton-90"


def test_memory_does_not_grow_with_the_square_of_n():
    x = draw("gumbel", 0.3, 6000, 4)
    tracemalloc.start()
    sc.compare(x, "gumbel", ["sn", "snb", "snc", "panchenko-pit", "kendall-gumbel"], n_resamples=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6000**2 * 8 / 4


@pytest.mark.parametrize(
    ("family", "test", "options", "message"),
    [
        ("gaussian", "hering-hofert", {}, "use the rosenblatt"),
        ("gumbel", "chisq", {}, "two columns, not 5"),
        ("gumbel", "lgc", {}, "pair="),
        ("gumbel", "rosenblatt/kendall/ad", {}, "only together"),
        ("gumbel", "rosenblatt/normal/snb", {}, "after a reduction"),
        ("gumbel", "sm", {}, "unknown test"),
        ("gumbel", "sn", {"weight": 2}, "no option 'weight'"),
        ("gumbel", "berg-bakken(weight=3)", {}, "even power"),
        ("gumbel", "sn", {"n_resamples": 0}, "n_resamples"),
        ("gumbel", "sn", {"order": [0, 1]}, "each of the 5"),
        ("gumbel", "sn", {"bootstrap": "multiplier", "method": "itau"}, "needs the estimator mpl"),
        (sc.family("gumbel")(2.0), "sn", {}, "dimension 2"),
    ],
)
def test_refusals(family, test, options, message):
    with pytest.raises(ValueError, match=message):
        sc.gof_test(draw("gumbel", 0.3, 40, 5), family, test, **options)


@pytest.mark.parametrize("name", ["vine", "vine-180"])
def test_the_information_tests_refuse_a_vine_in_any_rotation(name):
    x = sc.family("gumbel")(2.0, dim=3).sample(60, rng=1)
    with pytest.raises(sc.NotApplicable, match="cannot take a vine"):
        sc.gof_test(x, name, "white", n_resamples=1)
