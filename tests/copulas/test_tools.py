"""The shared numerical tools, each against an answer that is known in closed form or by brute force."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from symcop.copulas import counting
from symcop.copulas.calculus import chebyshev_rule, integrate, interpolated, root_between, root_near
from symcop.copulas.rejection import by_rejection, by_rejection_under_largest
from symcop.copulas.secants import level_where_zero, secant_root
from symcop.copulas.sobol import simulated_mean
from symcop.support.checks import NotApplicable


def test_a_closed_rule_finds_a_jump_near_the_end_of_a_panel():
    jumps = np.array([0.3, 0.9999])
    edges = np.array([[0.0, 1.0]] * 2)
    found, _ = integrate(lambda y, rows: np.where(y < jumps[rows], np.exp(y), 0.0), edges, 1e-12, closed=True)
    assert_allclose(found, np.expm1(jumps), rtol=1e-9)


@pytest.mark.parametrize("solve", [root_between, secant_root])
def test_a_root_or_else_the_nearer_end(solve):
    targets = np.array([-100.0, -1.0, 3.0, 100.0])
    found = solve(lambda x, rows: np.sinh(x) - targets[rows], np.full(4, -3.0), np.full(4, 3.0), 1e-13)
    assert_allclose(found, np.arcsinh(targets).clip(-3, 3), rtol=1e-12)


def test_a_bracket_grows_to_a_far_root():
    targets = np.array([-300.0, 0.5, 900.0])
    found = root_near(lambda x, rows: x - targets[rows], np.zeros(3), limit=700)
    assert_allclose(found, [-300, 0.5, 700], rtol=1e-12)


def test_a_refusal_is_raised_only_if_the_root_lies_beyond_it():
    def gap_with_root(root):
        def gap(levels):
            if levels[0] > 5:
                raise NotApplicable("too far")
            return 2 * (levels - root)

        return gap

    assert level_where_zero(gap_with_root(4.5), start=2.0, tolerance=1e-9) == pytest.approx(4.5, abs=1e-9)
    with pytest.raises(NotApplicable, match="too far"):
        level_where_zero(gap_with_root(6.0), start=2.0, tolerance=1e-9)


def test_polynomials_stand_in_for_a_smooth_function():
    x = np.linspace(-1, 1, 9)
    rule = chebyshev_rule(16)
    assert_allclose(rule.weights(x) @ np.exp(rule.nodes), np.exp(x), rtol=1e-13)
    dense = np.linspace(-20, 20, 2000)
    assert_allclose(interpolated(np.tanh, dense, 1e-10), np.tanh(dense), atol=1e-9)


def test_a_simulated_mean_lies_within_its_stated_error():
    value, error = simulated_mean(lambda u: np.log(u).sum(0), dim=3, count=256)
    assert abs(value - 1 / 8) <= error <= 0.01 * value


@pytest.mark.parametrize("rows_are_alike", [True, False])
def test_rejection_with_weights_that_are_probabilities(rows_are_alike):
    """A uniform value that is kept with probability x^k has the cdf x^(k + 1)."""
    rng = np.random.default_rng(1)
    powers = np.full(3000, 2) if rows_are_alike else np.tile([1, 4], 1500)

    def propose(rows):
        x = rng.random(len(rows))
        return x[None], powers[rows] * np.log(x) - 1

    (draws,) = by_rejection(propose, (1, 3000), rng, rows_are_alike=rows_are_alike, weights_are_equal=False)
    assert stats.kstest(draws ** (powers + 1), "uniform").pvalue > 1e-4


def test_rejection_with_weights_of_unknown_size():
    rng = np.random.default_rng(1)

    def propose():
        x = rng.random(50)
        return x[None], 2 * np.log(x) + 30

    (draws,) = by_rejection_under_largest(propose, (1, 3000), rng, free_tries=1000, least_acceptance=0.1)
    assert stats.kstest(draws**3, "uniform").pvalue > 1e-4
    assert by_rejection_under_largest(propose, (1, 3000), rng, free_tries=1000, least_acceptance=0.9) is None


@pytest.mark.parametrize(("dim", "n"), [(3, 300), (2, counting.PAIR_SORT_FROM)])
def test_counts_in_numpy_are_the_plain_ones(dim, n, monkeypatch):
    monkeypatch.setattr(counting, "compiled_core", lambda: None)
    codes = np.random.default_rng(1).integers(40, size=(dim, 2, n))
    wanted = (codes[..., None, :] <= codes[..., None]).all(0).sum(-1)
    assert_array_equal(counting.count_dominated(codes, 40), wanted)


def test_dominated_sums_are_the_plain_ones():
    rng = np.random.default_rng(1)
    points = rng.integers(30, size=(2, 500))
    queries = rng.integers(30, size=(2, 90))
    weights = rng.random((500, 2))
    is_dominated = (points[:, None] <= queries[..., None]).all(0)
    assert_allclose(counting.DominatedSums(points, queries)(weights), is_dominated @ weights, atol=1e-11)
