"""The root finders, the searches and the tables, on functions whose answers are known."""

import numpy as np
import pytest
from pytest import approx

from symcop.codegen.loading import built_in_kernel
from symcop.runtime.arithmetics.context import mp
from symcop.runtime.checked.settling import precise_root
from symcop.runtime.checked.tables import MendingTable
from symcop.runtime.generators.generator import Generator
from symcop.runtime.roots import solve_increasing
from symcop.runtime.sampling.radius_table import RadiusTable
from symcop.runtime.searches import negative_near, sign_changes


def test_roots_are_found_where_plain_newton_steps_diverge():
    roots = np.array([-1e9, -3.0, 0.0, 0.7, 5e4])
    found = solve_increasing(lambda x: (np.arctan(x - roots), 1 / (1 + (x - roots) ** 2)), np.zeros(5))
    assert found == approx(roots, rel=1e-14, abs=1e-14)


@pytest.mark.parametrize("beyond", [1.0, np.nan])
def test_a_jump_or_the_start_of_undefined_values_counts_as_the_root(beyond):
    found = solve_increasing(lambda x: (np.where(x < 2.5, -1.0, beyond), np.zeros(1)), np.zeros(1))
    assert found == approx(2.5, rel=1e-14)


def test_a_root_in_mpmath_has_the_working_precision():
    with mp.workdps(60):
        assert abs(precise_root(lambda x: mp.exp(x) - 1000) - mp.log(1000)) < 1e-50
        assert abs(precise_root(lambda x: mp.sign(x + mp.pi)) + mp.pi) < 1e-50


def test_each_change_of_sign_is_found_on_each_line():
    second = np.array([[3.0, 1e9]])  # the last is beyond the range of the search
    found = sign_changes(lambda x: np.sign([(x + 40) * (x - second), x - 0.25]), (1, 2))
    assert approx(np.array([[-40, 0.25, 3], [-40, 0.25, np.inf]]), rel=1e-14) == found[:, 0].T


def test_a_narrow_dip_is_found_only_if_it_goes_below_zero():
    floors = np.array([[-1e-6], [1e-6]])

    def height(points):
        values = (points[0] - 0.123) ** 2 + floors
        return values, values < 0

    found, where = negative_near(height, np.zeros((1, 2, 1)), np.ones((1, 2, 1)))
    assert found.tolist() == [True, False]
    assert where[0, 0] == approx(0.123, abs=1e-3)


def test_a_mending_table_meets_its_tolerance_after_few_evaluations():
    calls = []

    def function(x):
        calls.append(x)
        return np.sin(x), np.cos(x)

    x = np.linspace(-3.9, 3.9, 2000)
    values, slopes, errors = MendingTable(function, tolerance=1e-13)(x)
    miss = np.abs(values - np.sin(x)).max()
    assert miss < 1e-13
    assert errors.max() < 1e-13
    assert slopes == approx(np.cos(x), abs=1e-11)
    assert len(calls) < 100


@pytest.mark.parametrize("low", [-40, -4, 0, 6, 300])
@pytest.mark.parametrize("function", [mp.sin, lambda x: 3 * x + 1, lambda x: mp.log1p(mp.exp(x))])
def test_the_error_of_a_mending_table_covers_its_rounding(function, low):
    x = np.linspace(low, low + 1.999, 50)
    with mp.workdps(30):
        table = MendingTable(lambda x: (float(function(mp.mpf(x))), np.nan), tolerance=1e-12)
        values, _, errors = table(x)
        misses = [float(abs(function(mp.mpf(point)) - value)) for point, value in zip(x.tolist(), values.tolist())]
    assert np.all(misses <= errors)


def test_the_table_of_radii_meets_its_resolution():
    """For Clayton's copula in two dimensions, K(w) = w + w (1 - w^theta) / theta."""
    theta = 2.0
    generator = Generator(built_in_kernel("clayton"), (theta,))
    p = np.random.default_rng(1).uniform(1e-5, 1 - 1e-5, (1, 5000))
    t = np.exp(RadiusTable(generator, 2, resolution=1e-10)(p))
    w = (1 + theta * t) ** (-1 / theta)
    assert np.abs(w + w * (1 - w**theta) / theta - p).max() < 1e-10
