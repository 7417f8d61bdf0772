"""A search must end at the same maximum however the question is put, and on whichever path it runs."""

import itertools

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize
from support import draw

import symcop as sc
from symcop.data.preparation import prepare
from symcop.estimation.estimator import Estimator
from symcop.estimation.fast_likelihood import fastest_likelihood
from symcop.estimation.modes import FitMode
from symcop.estimation.objective import first_replicate
from symcop.estimation.spikes import is_spike

F = sc.family


@pytest.mark.parametrize("seed", range(3))
def test_three_parts_in_any_order_on_weak_dependence(seed):
    x = draw("frank", 0.08, 200, seed=seed)
    fits = [sc.fit(x, "+".join(parts)) for parts in itertools.permutations(["clayton", "gumbel", "frank"])]
    densities = np.array([fit.copula.logpdf(x[:20]) for fit in fits])
    assert np.ptp([fit.loglik for fit in fits]) < 1e-9
    assert np.ptp(densities, axis=0).max() < 1e-9
    assert fits[0].loglik > max(sc.fit(x, name).loglik for name in ("clayton", "gumbel", "frank")) - 1e-6


TIED = {"zeros": lambda u: np.maximum(u - 0.4, 0), "levels": lambda u: np.floor(4 * u), "cents": lambda u: u.round(2)}


@pytest.mark.parametrize("coarsen", TIED.values(), ids=TIED)
@pytest.mark.parametrize("name", ["gumbel", "bb1", "tawn1"])
def test_tied_data_and_family_both_reflected(name, coarsen):
    x = coarsen(draw("gumbel", 0.4, 150))
    plain, mirrored = sc.fit(x, name), sc.fit(-x, f"{name}-180")
    assert mirrored.loglik == approx(plain.loglik, abs=1e-7)
    assert mirrored.copula.theta == approx(plain.copula.theta, rel=1e-4, abs=1e-6)


def test_censored_data_and_family_both_reflected():
    u = draw("gumbel", 0.4, 150)
    x, capped = np.minimum(u, [0.8, 1]), u[:, 0] > 0.8
    plain, mirrored = sc.fit(x, "joe", censored={0: capped}), sc.fit(-x, "joe-180", left_censored={0: capped})
    assert mirrored.params["theta"] == approx(plain.params["theta"], rel=1e-7)


@pytest.mark.parametrize("seed", [4, 5])
def test_select_and_fit_agree_on_each_family(seed):
    x = F("clayton")(0.25).sample(110, rng=seed)
    for entry in sc.select(x, tests=[])[:6]:
        alone = sc.fit(x, entry.fit.family)
        assert (alone.loglik, alone.degenerate) == (approx(entry.fit.loglik, abs=1e-3), entry.fit.degenerate)


@pytest.mark.parametrize(
    ("name", "theta", "dim"),
    [("bb8", [4, 0.8], 2), ("tawn", [3, 0.5, 0.9], 2), ("frank", [400], 2), ("clayton", [150], 3), ("joe", [90], 5)],
)
def test_plain_doubles_end_where_checked_densities_do(name, theta, dim):
    """The large parameters take a plain double beyond its range."""
    x = F(name)(*theta, dim=dim).sample(200, rng=1)
    fit = sc.fit(x, name)
    checked = Estimator(F(name), "mpl", dim, len(x)).checked().estimate(prepare(x).batch, None, FitMode.EXACT)
    assert fit.converged
    assert fit.copula.theta == approx(checked.theta[0], rel=1e-4)


def test_scipy_finds_nothing_higher_beside_a_mixture():
    x = F("gaussian+joe")(0.4, 3.0, 0.6).sample(400, rng=1)
    u, fit = sc.pseudo_obs(x), sc.fit(x, "gaussian+joe")
    bounds = [(-0.99, 0.99), (1.01, 30), (0.01, 0.99)]
    other = minimize(lambda theta: -fit.family(*theta).logpdf(u).sum(), [0.4, 3.0, 0.6], bounds=bounds)
    assert fit.loglik > -other.fun - 1e-8
    assert np.abs(fit.copula.score(u).sum(0)).max() < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("truth", ["clayton", "gumbel-180", "frank", "joe", "t(df=3)"])
@pytest.mark.parametrize("tau", [0.15, 0.4, 0.75])
def test_few_climbs_find_what_a_climb_from_every_start_does(truth, tau):
    x = draw(truth, tau, 700)
    for name in ("bb1", "bb6", "bb7", "bb8", "bb9", "bb10", "tawn", "tawn1", "tawn2-180"):
        likelihood = fastest_likelihood(F(name), prepare(x).batch)
        grid = likelihood.grid()
        every = likelihood.climb(grid, first_replicate(len(grid)), FitMode.EXACT.tolerance)
        regular = [not is_spike(F(name), theta, likelihood.batch) for theta in likelihood.space.to_theta(every.z)]
        assert sc.fit(x, name).loglik > every.heights[regular].max() - 0.01, name
        assert sc.fit(x, name).converged, name


@pytest.mark.slow
def test_a_maximum_at_the_end_of_the_support_is_a_spike_only_if_the_density_is_infinite_there():
    family = sc.archimedean("williamson", psi="1-k*t/(k-1)+t^k/(k-1)", params={"k": "(1, inf)"})
    finite = sc.fit(family(2.5).sample(1000, rng=1), family)
    assert finite.params["k"] == approx(2.5, abs=0.25)
    assert finite.converged and finite.at_bound and not finite.degenerate
    assert sc.fit(F("clayton")(-0.7).sample(300, rng=1), "clayton").degenerate
