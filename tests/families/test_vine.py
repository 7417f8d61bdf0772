import itertools

import numpy as np
import pytest
import pyvinecopulib as pv
from numpy.testing import assert_allclose
from scipy import stats
from support import python, within_noise

import symcop as sc
from symcop.copulas.observations import Observations
from symcop.data.preparation import prepare
from symcop.estimation.likelihood import fitted_logs
from symcop.families.names import family_from_dict, parse_assignments
from symcop.families.vine.family import VineFamily
from symcop.families.vine.pair_fits import best_pair
from symcop.families.vine.pairs import quick_quantiles
from symcop.runtime.checked.checker import Checker

X = sc.datasets.eustock()[:300]


@pytest.fixture(scope="module")
def fit():
    return sc.fit(X, "vine")


def test_the_fit_is_the_librarys_own(fit):
    u = np.asarray(sc.pseudo_obs(X))
    own = pv.Vinecop.from_data(u, controls=pv.FitControlsVinecop(family_set=pv.families.parametric))
    assert fit.aic == pytest.approx(own.aic(u)) and len(fit.to_frame()) == 6 and "DAX" in str(fit)
    assert_allclose(sc.fit(X, fit.family).copula.theta, fit.copula.theta, rtol=1e-2, atol=1e-2)


@pytest.mark.parametrize("name", ["tawn-90", "tawn-270", "bb7-90", "bb8-180", "frank"])
def test_no_pair_of_the_librarys_fits_better(name):
    theta = {"tawn": [4, 0.4, 0.9], "bb7": [2, 1.5], "bb8": [4, 0.8], "frank": [-60]}[name.split("-")[0]]
    x = sc.family(name)(*theta).sample(500, rng=1)
    u = np.asarray(sc.pseudo_obs(x))
    controls = pv.FitControlsBicop(family_set=pv.families.parametric, preselect_families=False)
    fit = sc.fit(x, "vine")
    assert fit.aic < pv.Bicop.from_data(u, controls=controls).aic(u) + 0.01
    assert sc.fit(x, fit.family).loglik == pytest.approx(fit.loglik, abs=0.01)


def test_it_is_a_copula_like_any_other(fit, tmp_path):
    copula = fit.copula
    u = copula.sample(6000, rng=1)
    assert min(stats.kstest(column, "uniform").pvalue for column in copula.rosenblatt(u).T) > 1e-4
    for level in (0.6, 0.03):
        assert within_noise((u <= level).all(1).mean(), copula.cdf([level] * 4), 6000)
        assert 0 < copula.cdf_error([level] * 4) < 0.1 * copula.cdf([level] * 4)
    assert within_noise((u > 0.9).all(1).mean(), copula.sf([0.9] * 4), 6000)
    assert copula.tau()[1, 3] == pytest.approx(stats.kendalltau(u[:, 1], u[:, 3]).statistic, abs=0.04)
    assert np.all(copula.sample(50, rng=1, given={2: (0, 0.1)})[:, 2] <= 0.1)
    sc.save(fit, tmp_path / "vine.json")
    assert np.array_equal(sc.load(tmp_path / "vine.json").copula.logpdf(u[:9]), copula.logpdf(u[:9]))


def test_a_pair_of_the_first_tree_keeps_its_direction():
    truth = sc.family("tawn1")(4.0, 0.4)
    x = np.column_stack([truth.sample(800, rng=1), np.random.default_rng(0).random(800)])
    copula, u = sc.fit(x, "vine").copula, truth.sample(500, rng=2)
    for columns in ([0, 1], [1, 0]):
        assert copula.of_columns(columns).logpdf(u[:, columns]).mean() == pytest.approx(
            truth.logpdf(u).mean(), abs=0.05
        )


CORR = np.array([[1, 0.7, 0.3, -0.2], [0.7, 1, 0.6, 0.1], [0.3, 0.6, 1, 0.5], [-0.2, 0.1, 0.5, 1]])
GAUSSIAN = sc.family("gaussian")(CORR)


def member(structure, pairs):
    return sc.Copula(*VineFamily.of(pv.Vinecop.from_structure(structure=structure, pair_copulas=pairs)), structure.dim)


def gaussian_vine(structure):
    """With partial correlations in its pairs, any vine is the Gaussian copula, whose laws are known in every order."""

    def pair(a, b, given):
        columns = np.array([a, b, *given]) - 1
        precision = np.linalg.inv(CORR[np.ix_(columns, columns)])
        partial = -precision[0, 1] / np.sqrt(precision[0, 0] * precision[1, 1])
        return pv.Bicop(family=pv.families.gaussian, parameters=np.array([[partial]]))

    return member(structure, [[pair(*edge) for edge in tree] for tree in structure.get_trees()])


@pytest.fixture(scope="module", params=["c", "d"])
def vine(request):
    return gaussian_vine({"c": pv.CVineStructure, "d": pv.DVineStructure}[request.param]([1, 3, 2, 4]))


def test_every_order_of_the_columns_has_its_transform(vine):
    u = GAUSSIAN.sample(20, rng=1)
    for order in map(list, itertools.permutations(range(4))):
        z = vine.of_columns(order).rosenblatt(u[:, order])
        assert_allclose(z, GAUSSIAN.of_columns(order).rosenblatt(u[:, order]), atol=0.005)
    assert_allclose(vine.inverse_rosenblatt(vine.rosenblatt(u)), u, atol=1e-8)


@pytest.mark.parametrize("columns", [[0, 3], [1, 0], [3, 0, 1]])
def test_any_columns_have_a_margin(vine, columns):
    margin, truth = vine.of_columns(columns), GAUSSIAN.of_columns(columns)
    u = truth.sample(20, rng=1)
    assert_allclose(margin.pdf(u), truth.pdf(u), rtol=0.02)
    assert_allclose(margin.tau(), truth.tau(), atol=0.005)
    assert margin.sf([0.9] * len(columns)) == pytest.approx(truth.sf([0.9] * len(columns)), rel=0.02)
    if len(columns) == 2:
        assert_allclose(margin.c11(u), truth.c11(u), rtol=0.02, atol=0.01)


@pytest.mark.parametrize(
    "given",
    [{0: 0.95, 3: 0.8}, {1: 0.1}, {2: 0.3, 0: (0.9, 1), 3: (0, 0.5)}, {0: np.linspace(0.1, 0.99, 1500), 3: 0.9}],
)
def test_draws_given_any_columns(vine, given):
    drawn, truth = vine.sample(1500, rng=1, given=given), GAUSSIAN.sample(1500, rng=2, given=given)
    assert min(stats.ks_2samp(a, b).pvalue for a, b in zip(drawn.T, truth.T)) > 1e-4


def test_a_probability_beyond_the_librarys_clipping_is_flagged():
    pair = pv.Bicop(family=pv.families.gaussian, parameters=np.array([[-0.95]]))
    copula = member(pv.DVineStructure([1, 2, 3], 1), [[pair, pair]])
    with pytest.warns(RuntimeWarning, match="cannot resolve|good to only"):
        copula.sf([0.999] * 3)


def test_the_transform_of_real_pairs_is_the_integral_of_the_density(fit):
    assert fit.copula.of_columns([1, 0]).c1([0.2, 0.7]) == pytest.approx(0.918, abs=5e-4)
    margin = fit.copula.of_columns([1, 2, 3])  # three neighbours, so the density has a formula
    nodes, weights = np.polynomial.legendre.leggauss(200)
    middle = (nodes + 1) / 2

    def mass(upto):
        return upto * weights @ margin.pdf(np.column_stack([np.full(200, 0.3), upto * middle, np.full(200, 0.8)]))

    assert margin.of_columns([0, 2, 1]).rosenblatt([0.3, 0.8, 0.5])[2] == pytest.approx(mass(0.5) / mass(1.0), abs=1e-3)


def test_a_test_takes_the_order_that_it_is_given():
    copula = gaussian_vine(pv.DVineStructure([1, 3, 2, 4]))
    u = GAUSSIAN.sample(40, rng=1)
    for order in ([0, 2, 1, 3], [3, 1, 2, 0], [2, 3, 1, 0]):
        found, truth = (sc.gof_test(u, c, "snc", order=order, n_resamples=1, rng=1) for c in (copula, GAUSSIAN))
        assert found.statistic == pytest.approx(truth.statistic, rel=0.01)


EXAMPLES = {"gaussian": [0.6], "student": [0.6, 4.3], "frank": [-5], "tawn": [0.4, 0.9, 3], "bb8": [3, 0.7]}
EXAMPLES |= dict.fromkeys(("clayton", "gumbel", "joe"), [2]) | dict.fromkeys(("bb1", "bb6", "bb7"), [1.5, 2])


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_printed_pair_is_our_family_of_that_name(name):
    u = np.random.default_rng(0).random((5, 2))
    for rotation in [0] if name in ("gaussian", "student", "frank") else [0, 90, 180, 270]:
        values = np.array(EXAMPLES[name], dtype=float)[:, None]
        pair = pv.Bicop(family=pv.BicopFamily[name], rotation=rotation, parameters=values)
        copula = member(pv.DVineStructure([1, 2]), [[pair]])
        row = copula.family.table(copula.theta, "01").iloc[0]
        params = parse_assignments(row["parameters"])
        truth = copula.family.vinecop(copula.theta).pdf(u)
        assert_allclose(sc.family(row["family"])(**params).pdf(u[:, [int(j) for j in row["pair"].split(",")]]), truth)
        assert_allclose(copula.pdf(u), truth)
        assert dict(copula.params) == {f"{key}_1": value for key, value in params.items()}
        assert family_from_dict(copula.family.to_dict())(**copula.params) == copula


def test_a_turned_tawn_pair_saved_with_the_librarys_names_keeps_its_density():
    u = np.random.default_rng(0).random((5, 2))
    saved = family_from_dict({"kind": "vine", "matrix": [[2, 2], [1, 0]], "pairs": [[["tawn", 90]]]})
    library = pv.Bicop(family=pv.families.tawn, rotation=90, parameters=np.array([[0.4], [0.9], [3]]))
    assert_allclose(saved(a_1=0.4, b_1=0.9, theta_1=3).pdf(u), library.pdf(u))


def test_counts_choose_as_the_repeated_rows_do():
    x = sc.family("clayton")(0.3, dim=3).sample(30, rng=1)
    counts = np.random.default_rng(1).integers(5, 12, 30)
    weighted = sc.fit(x, "vine", weights=counts, ties="average")
    repeated = sc.fit(x.repeat(counts, axis=0), "vine", ties="average")
    assert weighted.n_params == repeated.n_params > sc.fit(x, "vine").n_params
    assert weighted.aic == pytest.approx(repeated.aic, abs=0.05)


def test_a_parameter_on_the_librarys_bound_is_flagged(fit):
    capped = sc.fit(sc.family("frank")(60.0).sample(200, rng=1), VineFamily([[2, 2], [1, 0]], [[("frank", 0)]]))
    assert capped.at_bound and "may lie beyond: theta = 35 in the frank pair (0, 1)" in capped.notes[0]
    assert not fit.at_bound


def test_shapes_and_truncation():
    path = 0.7 ** np.abs(np.subtract.outer([2, 0, 3, 1], [2, 0, 3, 1]))
    star = np.outer([0.7, 0.7, 1, 0.7], [0.7, 0.7, 1, 0.7]) + np.diag([0.51, 0.51, 0, 0.51])

    def first_tree(corr, name):
        table = sc.fit(sc.family("gaussian")(corr).sample(200, rng=1), name).to_frame()
        assert table["tree"].max() == (1 if "trees" in name else 3)
        return sorted("".join(sorted(pair.split(", "))) for pair in table["pair"][table["tree"] == 1])

    assert first_tree(path, "d-vine") == first_tree(path, "vine(trees=1)") == ["02", "03", "13"]
    assert first_tree(star, "cvine") == ["02", "12", "23"]
    assert max("".join(first_tree(star, "dvine(trees=1)")).count(j) for j in "0123") == 2
    assert max("".join(first_tree(path, "cvine(trees=1)")).count(j) for j in "0123") == 3
    with pytest.raises(ValueError, match="number of trees"):
        sc.family("vine(trees=0)")


def coarse(u):
    """A count, a column with many zeros, a flag and a continuous one."""
    return np.column_stack([stats.poisson(1.5).ppf(u[:, 0]), np.maximum(u[:, 1], 0.5), u[:, 2] > 0.6, u[:, 3]])


def test_intervals_have_the_same_likelihood_as_for_any_copula(vine):
    sample = prepare(coarse(GAUSSIAN.sample(150, rng=1)))
    assert_allclose(fitted_logs(vine, sample.batch), fitted_logs(GAUSSIAN, sample.batch), atol=0.005)


def test_discrete_columns_are_fitted_without_the_bias_of_average_ranks():
    vine = gaussian_vine(pv.DVineStructure([1, 3, 2, 4]))
    x = coarse(GAUSSIAN.sample(3000, rng=1))
    found = sc.fit(x, vine.family)
    assert found.ties == "intervals"
    assert_allclose(found.copula.theta, vine.theta, atol=0.07)
    assert np.abs(sc.fit(x, vine.family, ties="average").copula.theta - vine.theta).max() > 0.1


@pytest.mark.slow
@pytest.mark.parametrize("name", ["vine", "cvine", "dvine"])
def test_a_search_takes_discrete_columns(name):
    found = sc.fit(coarse(GAUSSIAN.sample(600, rng=1)), name)
    assert_allclose(found.copula.tau(), GAUSSIAN.tau(), atol=0.1)


def gaussian_density_with_counts(point, counts):
    """The normal density of the continuous columns, times the conditional normal chance of the counts' box."""
    point = np.array(point, dtype=float)
    others = [j for j in range(4) if j not in counts]
    scores = (point[others] - 4) / 2
    of_others = CORR[np.ix_(others, others)]
    density = stats.multivariate_normal(cov=of_others).pdf(scores) / 2 ** len(others) if others else 1.0
    slopes = CORR[np.ix_(counts, others)] @ np.linalg.inv(of_others)
    covariance = CORR[np.ix_(counts, counts)] - slopes @ CORR[np.ix_(others, counts)]
    low, high = stats.norm.ppf(stats.poisson(4).cdf([point[counts] - 1, point[counts]]))
    given_others = stats.multivariate_normal(slopes @ scores, covariance, seed=1, abseps=1e-7)
    return density * given_others.cdf(high, lower_limit=low)


@pytest.mark.parametrize("counts", [[0], [3], [1, 2], [0, 1, 2, 3]], ids=str)
def test_a_joint_density_with_counts_in_any_columns(vine, counts):
    margins = [stats.poisson(4) if j in counts else stats.norm(4, 2) for j in range(4)]
    points = [[3, 4, 5, 4], [6, 5, 3, 2]]
    wanted = [gaussian_density_with_counts(point, counts) for point in points]
    assert_allclose(sc.joint(vine, margins).pdf(points), wanted, rtol=0.02)
    assert_allclose(sc.joint(GAUSSIAN, margins).pdf(points), wanted, rtol=0.02)


def test_a_margin_is_saved_and_the_library_is_imported_only_for_a_vine(fit, tmp_path):
    margin = fit.copula.of_columns([3, 0])
    sc.save(margin, tmp_path / "margin.json")
    assert sc.load(tmp_path / "margin.json").c1([0.2, 0.7]) == margin.c1([0.2, 0.7])
    code = "import sys, symcop as sc; sc.family('dvine'); sc.fit(sc.datasets.danish(), 'joe'); print(*sys.modules)"
    assert "pyvinecopulib" not in python(code).split()


@pytest.mark.parametrize(
    ("shape", "order"),
    [
        (pv.DVineStructure, [1, 2, 3, 4]),
        (pv.CVineStructure, [4, 3, 2, 1]),
        pytest.param(pv.DVineStructure, [3, 1, 4, 2], marks=pytest.mark.slow),
    ],
    ids=["path", "star", "shuffled path"],
)
def test_the_value_at_risk_of_a_sum_whatever_the_vines_order(shape, order):
    """A sum of normal columns under the Gaussian copula is normal."""
    vine = gaussian_vine(shape(order))
    for copula in (vine, vine.of_columns([0, 1]), vine.family.rotate(180)(*vine.theta)):
        weights = np.array([1, 0.5, 0, -1])[: copula.dim]
        spread = np.sqrt(weights @ CORR[: copula.dim, : copula.dim] @ weights)
        found = sc.joint(copula, [stats.norm()] * copula.dim).value_at_risk(0.99, weights, rng=1, size=8192)
        assert found.value == pytest.approx(spread * stats.norm.ppf(0.99), rel=0.02)


@pytest.mark.slow
def test_select_keeps_the_vine_where_a_column_is_a_count():
    clayton = pv.Bicop(family=pv.families.clayton, parameters=np.array([[4.0]]))
    joe = pv.Bicop(family=pv.families.joe, rotation=90, parameters=np.array([[3.0]]))
    x = member(pv.DVineStructure([1, 2, 3], 1), [[clayton, joe]]).sample(250, rng=1)
    x[:, 0] = stats.poisson(3).ppf(x[:, 0])
    ranking = sc.select(x, tests=[])
    assert ranking.best.name == ranking.recommended.name == "vine"
    assert {entry.fit.ties for entry in ranking} == {"intervals"}


def test_a_pair_that_the_library_cannot_compute_is_passed_over():
    """Its NaN would reach the next tree, whose search then ran for hours in high precision."""
    u = sc.family("independence")().sample(400, rng=1)

    def misled(rows, weights, families):
        lost = np.array([52.0, 1.3e-6, 1.1e-6])
        return [(lost, 50.0) if len(each.spans) == 3 else (np.ones(len(each.spans)), -1.0) for each in families]

    pair = best_pair(np.hstack([u, u]), 0.01, Observations(u, u, u, None, fitter=misled))
    assert np.isfinite(pair.hfunc1(u)).all() and pair.family.name == "indep"


@pytest.mark.parametrize("rotation", [0, 90, 180, 270])
@pytest.mark.parametrize("name, theta", [("tawn", [0.3, 0.02, 60]), ("tawn", [0.9, 0.4, 3]), ("bb7", [5, 20])])
def test_quick_quantiles_are_the_librarys_and_need_no_mpmath(name, theta, rotation, monkeypatch):
    monkeypatch.setattr(Checker, "in_mpmath", lambda *arguments: pytest.fail("it went to mpmath"))
    pair = pv.Bicop(family=pv.BicopFamily[name], rotation=rotation, parameters=np.array(theta, dtype=float)[:, None])
    z = np.random.default_rng(1).uniform(0.02, 0.98, (300, 2))
    assert_allclose(quick_quantiles(pair, z), pair.hinv1(z), atol=1e-6)
    quick_quantiles(pair, np.array([[1e-10, 1e-10], [1e-10, 1 - 1e-10], [1 - 1e-10, 1e-10], [0.5, 1 - 1e-10]]))
