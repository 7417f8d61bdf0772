"""Frames, series and dicts are matched to a model by their names."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats

import symcop as sc
from symcop import plots
from symcop.plots.offscreen import render

LAWS = {"loss": stats.lognorm(1, scale=100), "alae": stats.gamma(2)}
BY_POSITION = sc.joint(sc.family("tawn1")(3.0, 0.5), list(LAWS.values()))
MODEL = sc.joint(BY_POSITION.copula, LAWS)
FRAME = pd.DataFrame(BY_POSITION.sample(120, rng=1), columns=list(LAWS))
REVERSED = FRAME[["alae", "loss"]]

STOCKS = pd.DataFrame(np.asarray(sc.datasets.eustock())[:150], columns=list("abcd"))
SHUFFLED = STOCKS[list("cadb")]

ROWS = {
    "pandas": lambda frame: frame,
    "polars": pl.from_pandas,
    "arrow": lambda frame: pyarrow.Table.from_pandas(frame, preserve_index=False),
    "dict": lambda frame: frame.to_dict("list"),
    "records": lambda frame: frame.to_records(index=False),
    "table": lambda frame: sc.read_data(frame.to_csv(index=False).encode()),
    "series": lambda frame: frame.iloc[0],
    "named tuple": lambda frame: next(frame.itertuples(index=False)),
}


@pytest.mark.parametrize("kind", ROWS)
def test_points_in_another_order_give_the_same_answers(kind):
    def check(named, unnamed, methods, frame):
        for method in methods:
            found = np.ravel(getattr(named, method)(ROWS[kind](frame[["alae", "loss"]])))
            assert_allclose(found, np.ravel(getattr(unnamed, method)(frame.to_numpy()))[: len(found)], rtol=1e-12)

    check(MODEL, BY_POSITION, ["cdf", "sf", "pdf", "return_period"], FRAME[:4])
    check(MODEL.copula, BY_POSITION.copula, ["cdf", "sf", "logpdf", "c1", "rosenblatt"], sc.pseudo_obs(FRAME)[:4])


def test_weights_and_conditions_go_by_name():
    for weights in (pd.Series({"alae": 0, "loss": 1}), {"loss": 1}):
        assert MODEL.value_at_risk(0.99, weights, rng=1).value == approx(LAWS["loss"].ppf(0.99), rel=0.01)
    assert np.array_equal(MODEL.sample(5, 1, given=pd.Series({"alae": 2.0})), BY_POSITION.sample(5, 1, given={1: 2.0}))
    assert MODEL.copula.precise(20).cdf(pd.Series({"alae": 0.7, "loss": 0.2})) == approx(MODEL.copula.cdf([0.2, 0.7]))


def test_some_foreign_names_are_refused_and_all_foreign_ones_go_by_position():
    with pytest.raises(ValueError, match="no column 'expense'"):
        MODEL.cdf(FRAME.rename(columns={"alae": "expense"}))
    with pytest.warns(UserWarning, match="taken in order"):
        assert MODEL.cdf(pd.Series({"x": 300, "y": 2})) == BY_POSITION.cdf([300, 2])
    with warnings.catch_warnings(action="error"):
        assert MODEL.cdf(pd.Series([300, 2])) == BY_POSITION.cdf(pd.Series({"x": 300, "y": 2}))


def test_names_survive_fitting_saving_and_mixing(tmp_path):
    u = sc.pseudo_obs(FRAME)[:4]
    fit = sc.fit(FRAME, "tawn1")
    sc.save(fit, tmp_path / "fit.json")
    sc.save(fit.copula, tmp_path / "copula.json")
    copulas = [sc.load(tmp_path / "fit.json").copula, sc.load(tmp_path / "copula.json"), sc.empirical(FRAME)]
    for copula in [*copulas, sc.mixture([fit.copula, sc.family("frank")(2.0)])]:
        assert_allclose(copula.cdf(u[["alae", "loss"]]), copula.cdf(u.to_numpy()))
    statistics = [sc.gof_test(x, fit.copula, n_resamples=1, rng=1).statistic for x in (FRAME, REVERSED)]
    assert statistics[0] == statistics[1]


def test_a_correlation_matrix_names_its_copula():
    point = {"a": 0.2, "b": 0.5, "c": 0.9, "d": 0.6}
    gaussian = sc.family("gaussian")
    wanted = gaussian(STOCKS.corr().to_numpy()).logpdf(list(point.values()))
    assert gaussian(SHUFFLED.corr()).logpdf(point) == approx(wanted)
    assert sc.mixture([gaussian(STOCKS.corr()), gaussian(SHUFFLED.corr())]).logpdf(point) == approx(wanted)


@pytest.mark.parametrize("kind", ["vine", "tree", "rotated tree", "held matrix"])
def test_a_family_that_is_tied_to_columns_follows_their_names(kind):
    tree = sc.nested("gumbel", 1, 3, sc.nested("gumbel", 0, 2))
    families = {"vine": "vine(trees=1)", "tree": tree, "rotated tree": tree.rotate(180)}
    fit = sc.fit(STOCKS, families.get(kind) or sc.family("t").fix(corr=STOCKS.corr()))
    assert sc.fit(SHUFFLED, fit.family).loglik == approx(fit.loglik, abs=0.01)
    assert sc.fit(SHUFFLED.to_numpy(), fit.family).loglik != approx(fit.loglik, abs=0.01)


def test_weights_and_flags_follow_their_rows():
    weights = pd.Series(np.arange(120) % 4 + 1)
    capped = FRAME.loss > 200
    wanted = sc.fit(FRAME, "gumbel", weights=weights.to_numpy(), censored={"loss": capped.to_numpy()}).loglik
    reordered = FRAME.sort_values("alae")
    assert sc.fit(reordered, "gumbel", weights=weights, censored={"loss": capped}).loglik == approx(wanted)
    assert sc.fit(FRAME, "gumbel", weights=weights[::-1], censored=capped[::-1].to_frame()).loglik == approx(wanted)
    with pytest.raises(ValueError, match="index of weights"):
        sc.fit(FRAME[1:], "gumbel", weights=weights.drop(5))


@pytest.mark.parametrize(("plot", "model"), [(plots.scatter_matrix, MODEL.copula), (plots.sample_beside, MODEL)])
def test_a_plot_is_the_same_in_either_order(plot, model):
    def picture(frame):
        return render(lambda figure: plot(frame, model, ax=figure.subplots()), "png", dpi=30)

    assert picture(REVERSED) == picture(FRAME)


def test_a_dict_of_series_is_paired_by_index():
    assert np.array_equal(MODEL.cdf({"loss": FRAME.loss[:4], "alae": FRAME.alae[:4][::-1]}), MODEL.cdf(FRAME[:4]))
    with pytest.raises(ValueError, match="different indexes"):
        MODEL.cdf({"loss": FRAME.loss[:4], "alae": FRAME.alae[1:5]})


def test_a_number_that_names_a_column_is_no_position():
    stations = sc.joint(BY_POSITION.copula, dict(zip([1, 2], LAWS.values())))
    assert stations.sum_weights({1: 3}).tolist() == [3, 0] and MODEL.sum_weights({1: 3}).tolist() == [0, 3]
    assert stations.sample(1, given={1: 70.0})[0, 0] == 70


@pytest.mark.parametrize("interval", [np.timedelta64(36, "h"), pd.Timedelta("36h"), "1.5d", "15/14 weekdays"], ids=str)
def test_an_interval_may_be_any_length_of_time(interval):
    assert sc.joint(MODEL.copula, LAWS, interval=interval).interval == approx(1.5 / 365.25)
