import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import reference, within_noise

import symcop as sc
from symcop import nested

SEVEN = nested("gumbel", 0, nested("gumbel", 1, 4), nested("gumbel", 2, 6, nested("gumbel", 3, 5)))


def built(node):
    """The family and its parameters, depth first."""
    name, parameter, *items = node
    children = []
    theta = [parameter]
    for item in items:
        child, of_child = built(item) if isinstance(item, list) else (item, [])
        children.append(child)
        theta += of_child
    return nested(name, *children), theta


@pytest.mark.parametrize("case", reference("nested"), ids=lambda case: f"{case['tree'][0]}-{case['dim']}")
def test_certified_values(case):
    family, theta = built(case["tree"])
    copula, u = family(*theta), [point["u"] for point in case["points"]]
    assert_allclose(copula.cdf(u), [point["cdf"] for point in case["points"]], rtol=1e-10, atol=1e-280)
    wanted = np.array([point["logpdf"] for point in case["points"]])
    assert np.all(np.abs(copula.logpdf(u) - wanted) <= 1e-10 * np.maximum(1, np.abs(wanted)))
    assert float(copula.precise(20).logpdf(u[0])) == pytest.approx(wanted[0], abs=1e-12)


@pytest.mark.parametrize("name", ["clayton", "gumbel", "frank", "joe"])
def test_equal_parameters_give_the_flat_copula(name):
    tree, flat = nested(name, 1, nested(name, 0, nested(name, 2, 3)))(2.0, 2.0, 2.0), sc.family(name)(2.0, dim=4)
    u = np.array([[0.3, 0.6, 0.2, 0.9], [1e-6, 1e-5, 0.5, 1e-7], [1 - 1e-7, 1 - 1e-8, 0.999, 1 - 1e-6]])
    for method in ("cdf", "logpdf", "rosenblatt", "sf"):
        assert_allclose(getattr(tree, method)(u), getattr(flat, method)(u), rtol=5e-9, err_msg=method)
    assert_allclose(tree.inverse_rosenblatt(u), flat.inverse_rosenblatt(u), rtol=1e-7)


def test_a_formula_with_no_closed_inverse_nests_too():
    """psi(t^(1/2)) nests in psi, with the link t^(1/2), which symcop is not told."""
    outer = sc.archimedean("outer", psi="(1 + t)**-1 * exp(-t)")
    inner = sc.archimedean("inner", psi="(1 + sqrt(t))**-1 * exp(-sqrt(t))")
    copula, u = nested(outer, 0, nested(inner, 1, 2))(), ["0.3", "0.6", "0.45"]

    def cdf(*point):
        a, b, c = (mpmath.lambertw(mpmath.e / x) - 1 for x in point)
        return mpmath.exp(-(t := a + mpmath.hypot(b, c))) / (1 + t)

    with mpmath.workdps(40):
        wanted = mpmath.diff(cdf, [mpmath.mpf(x) for x in u], (1, 1, 1))
        assert abs(copula.precise(25).pdf(u) / wanted - 1) < 1e-24
    assert copula.pdf([float(x) for x in u]) == pytest.approx(float(wanted), rel=1e-10)


def test_draws_transforms_and_measures():
    copula = SEVEN(1.3, 2.0, 2.2, 4.0)
    u, taus = copula.sample(4000, rng=1), copula.tau()
    assert_allclose([taus[0, 3], taus[1, 4], taus[2, 5], taus[3, 5]], 1 - 1 / copula.theta, atol=1e-10)
    assert copula.tail_dependence().upper[5, 6] == pytest.approx(2 - 2 ** (1 / 2.2))
    assert within_noise((u <= 0.7).all(1).mean(), copula.cdf([0.7] * 7), 4000)
    assert within_noise((u > 0.6).all(1).mean(), copula.sf([0.6] * 7), 4000)
    z = copula.rosenblatt(u)
    assert min(stats.kstest(column, "uniform").pvalue for column in z.T) > 1e-4
    assert np.abs(np.corrcoef(z.T) - np.eye(7)).max() < 4.5 / 4000**0.5
    assert_allclose(copula.inverse_rosenblatt(z[:20]), u[:20], atol=1e-8)
    assert copula.of_columns([5, 3]) == sc.family("gumbel")(4.0)
    assert copula.of_columns([0, 3, 5]).cdf([0.3, 0.4, 0.5]) == pytest.approx(copula.cdf([0.3, 1, 1, 0.4, 1, 0.5, 1]))


@pytest.mark.parametrize(
    ("parent", "child", "theta"),
    [("gumbel", "gumbel", (2, 1.99)), ("frank", "frank", (5, 4)), ("gumbel", "clayton", (1.5, 8))],
)
def test_an_invalid_nesting_names_both_nodes(parent, child, theta):
    with pytest.raises(
        ValueError, match=rf"{child}\(theta={theta[1]}\) over columns 1 and 2 cannot be nested in {parent}"
    ):
        nested(parent, 0, nested(child, 1, 2))(*theta)


def test_a_message_counts_the_columns_that_it_does_not_name():
    with pytest.raises(ValueError, match="over columns 1, 2, 3, 4, 5, 6, 7, 8 and 2 more cannot be nested"):
        nested("gumbel", 0, nested("gumbel", *range(1, 11)))(3, 2)


def test_bad_trees():
    for make, message in [
        (lambda: nested("gumbel", 0, 2)(2.0), "lacks column 1"),
        (lambda: nested("gumbel", 0, 0), "twice"),
        (lambda: nested("t", 0, 1), "Archimedean"),
        (lambda: sc.family("nested-gumbel")(2.0), "finds its structure"),
    ]:
        with pytest.raises(ValueError, match=message):
            make()


def test_the_tree_is_found_and_printed():
    truth = SEVEN(1.3, 2.0, 2.2, 4.0)
    lines = ["a,b,c,d,e,f,g", *(",".join(map(str, row)) for row in truth.sample(1500, rng=2))]
    fit = sc.fit(sc.read_data("\n".join(lines).encode()), "nested-gumbel")
    assert fit.family.structure()["children"] == SEVEN.structure()["children"]
    assert np.all(np.abs(fit.copula.theta - truth.theta) < 4 * np.array(list(fit.stderr.values())))
    assert "| | gumbel, theta = " in str(fit) and ": d, f" in str(fit)


@pytest.mark.slow
def test_a_mixed_tree_is_fitted_within_its_valid_set():
    family = nested("amh", 0, nested("clayton", 1, 2))
    fit = sc.fit(family(0.5, 3.0).sample(600, rng=1), family)
    assert_allclose(fit.copula.theta, [0.5, 3.0], rtol=0.3)
    # Over two columns, the link is concave exactly if the child's theta is at least the parent's.
    other_tree = nested("clayton", 1, nested("clayton", 0, 2))(0.1, 1.0)
    parent, child = sc.fit(other_tree.sample(300, rng=1), family).copula.theta
    assert child == pytest.approx(parent, abs=1e-5)


def test_links_that_cancel_are_mended_from_tables_and_not_point_by_point(monkeypatch):
    tree = nested("frank", 0, nested("frank", 1, 2, 3, 4), nested("frank", 5, 6, 7, 8, 9))(1.5, 2.0, 3.0)
    u = np.random.default_rng(1).uniform(0.001, 0.05, (100, 10))
    exact = [float(tree.precise(20).logpdf(point)) for point in u[:2]]
    monkeypatch.delattr("symcop.runtime.checked.checker.Checker.in_mpmath")
    assert_allclose(tree.logpdf(u)[:2], exact, rtol=1e-10)


@pytest.mark.parametrize("parent, theta", [("frank", [5.0]), ("gumbel", [2.0]), ("amh", [0.5])])
def test_a_child_with_negative_dependence_is_judged_like_any_other(parent, theta):
    with pytest.raises(ValueError, match="cannot be nested"):
        nested(parent, nested("frank", 0, 1), 2)(*theta, -1.0)


def test_a_tree_says_how_it_was_checked():
    validity = nested("frank", nested("frank", 0, 1), 2)(2.0, 5.0).validity()
    assert not validity.proved and "grid" in str(validity)


@pytest.mark.parametrize(("name", "theta"), [("frank", (1.5, 4.0)), ("joe", (1.3, 1.9))])
@pytest.mark.slow
def test_links_that_are_nearly_lines_need_no_mpmath_in_a_fit(name, theta, monkeypatch):
    tree = nested(name, 0, nested(name, *range(1, 20)))
    x = tree(*theta).sample(300, rng=1)
    monkeypatch.setattr("symcop.runtime.generators.mended.MendedGenerator._precisely", lambda *_: pytest.fail("mpmath"))
    fit = sc.fit(x, tree)
    assert fit.converged
    assert_allclose(fit.copula.theta, theta, rtol=0.3)


@pytest.mark.parametrize("on_core", [True, False])
def test_a_tree_over_a_generator_with_no_closed_inverse(on_core, monkeypatch):
    if not on_core:
        monkeypatch.setattr("symcop.copulas.traced.compiled_core", lambda: None)
    mine = sc.archimedean("mine", psi="(1 + t)**-theta * exp(-sqrt(t))", params={"theta": "(0, inf)"})
    tree = sc.nested(mine, 0, sc.nested("gumbel", 1, 2))(1.0, 5.0)
    u = np.array([0.3, 0.6, 0.5])
    pairs = sum(tree.of_columns(pair).cdf(u[pair]) for pair in ([0, 1], [0, 2], [1, 2]))
    assert tree.cdf(u) == pytest.approx(0.22284706210581573, rel=1e-10)
    assert tree.sf(u) == pytest.approx(1 - u.sum() + pairs - tree.cdf(u), rel=1e-8)
    assert tree.inverse_rosenblatt(tree.rosenblatt(u)) == pytest.approx(u)


@pytest.mark.parametrize(("name", "theta"), [("frank", -3.0), ("clayton", -0.3)])
def test_any_branch_may_stand_under_independence(name, theta):
    family = sc.nested("independence", 1, sc.nested(name, 2, 0))
    tree, pair = family(theta), sc.family(name)(theta)
    u = np.array([0.3, 0.6, 0.5])
    assert [tree.cdf(u), tree.sf(u)] == pytest.approx([0.6 * pair.cdf(u[::2]), 0.4 * pair.sf(u[::2])])
    assert [tree.logpdf(u), *tree.score(u)] == pytest.approx([pair.logpdf(u[::2]), *pair.score(u[::2])], abs=1e-7)
    assert tree.rosenblatt(u) == pytest.approx([0.3, 0.6, pair.c1(u[::2])])
    assert tree.tau()[0] == pytest.approx([1, 0, pair.tau()])
    x = tree.sample(300, rng=1)
    assert sc.fit(x, family).copula.theta == pytest.approx(sc.fit(x[:, ::2], name).copula.theta, rel=1e-3)
