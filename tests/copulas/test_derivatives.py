"""Scores and Hessians against mpmath's differences of densities that are written out here."""

import mpmath
import numpy as np
import pytest
from mpmath import mp, mpf

import symcop as sc

F = sc.family
PAIRS = [[0.3, 0.6], [0.9, 0.85], [1e-9, 1e-7], [1 - 1e-9, 1 - 1e-8], [1e-8, 1 - 1e-8], [0.5, 0.5], [1e-40, 0.2]]


def archimedean(phi, psi):
    def density(u, *theta):
        slopes = [mp.diff(lambda x: phi(x, *theta), x, h=min(x, 1 - x) * mpf(10) ** -60) for x in u]
        t = sum(phi(x, *theta) for x in u)
        return mp.diff(lambda s: psi(s, *theta), t, len(u), h=abs(t) * mpf(10) ** -60) * mp.fprod(slopes)

    return density


def from_cdf(cdf):
    def density(u, *theta):
        steps = [min(x, 1 - x) * mpf(10) ** -60 for x in u]
        corners = np.ndindex(*[2] * len(u))
        terms = [(-1) ** sum(c) * cdf([x - k * h for x, k, h in zip(u, c, steps)], *theta) for c in corners]
        return mp.fsum(terms) / mp.fprod(steps)

    return density


def gumbel_cdf(u, theta):
    return mp.exp(-(mp.fsum((-mp.log(x)) ** theta for x in u) ** (1 / theta)))


def tawn_cdf(u, theta, a, b):
    return u[0] ** (1 - a) * u[1] ** (1 - b) * gumbel_cdf([u[0] ** a, u[1] ** b], theta)


def frank_cdf(u, theta):
    return -mp.log1p(mp.fprod(mp.expm1(-theta * x) for x in u) / mp.expm1(-theta) ** (len(u) - 1)) / theta


def clayton_cdf(u, theta):
    return (mp.fsum(x**-theta for x in u) - len(u) + 1) ** (-1 / theta)


def bb8_cdf(u, theta, delta):
    product = mp.fprod(1 - (1 - delta * x) ** theta for x in u) / (1 - (1 - delta) ** theta) ** (len(u) - 1)
    return (1 - (1 - product) ** (1 / theta)) / delta


def clayton(u, theta):
    factors = mp.fprod((1 + k * theta) * x ** (-theta - 1) for k, x in enumerate(u))
    return factors * clayton_cdf(u, theta) ** (1 + len(u) * theta)


def elliptical(u, *theta, student=False):
    dim = len(u)
    df = theta[-1]
    correlations = theta[:-1] if student else theta
    corr = mp.eye(dim)
    for k, (i, j) in enumerate(zip(*np.triu_indices(dim, 1))):
        corr[int(i), int(j)] = corr[int(j), int(i)] = correlations[k % len(correlations)]
    x = mp.matrix([t_quantile(p, df) if student else mp.sqrt(2) * mp.erfinv(2 * p - 1) for p in u])
    form = (x.T * mp.inverse(corr) * x)[0]
    if not student:
        return mp.exp((mp.norm(x) ** 2 - form) / 2) / mp.sqrt(mp.det(corr))
    constant = mp.gamma((df + dim) / 2) * mp.gamma(df / 2) ** (dim - 1) / mp.gamma((df + 1) / 2) ** dim
    margins = mp.fprod((1 + each**2 / df) ** ((df + 1) / 2) for each in x)
    return constant * margins * (1 + form / df) ** (-(df + dim) / 2) / mp.sqrt(mp.det(corr))


def t_quantile(p, df):
    from scipy.special import stdtrit

    if p == 0.5:
        return mpf(0)
    tail = min(p, 1 - p)

    def gap(log):
        return mp.log(mp.betainc(df / 2, 0.5, 0, df / (df + mp.exp(2 * log)), regularized=True) / 2 / tail)

    return mp.sign(p - 0.5) * mp.exp(mp.findroot(gap, np.log(-stdtrit(float(df), float(tail)))))


def reference(density, u, theta):
    """Forward differences, whose step is too small to show."""
    step = mpf(10) ** -25
    positions = range(len(theta))

    def at(*moved):
        """The log-density after a step in each of these parameters, from one step inside any edge of their range."""
        shifted = [mpf(x) + step * (1 + moved.count(k)) for k, x in enumerate(theta)]
        return mp.log(density([mpf(x) for x in u], *shifted))

    centre = at()
    beside = [at(i) for i in positions]
    score = [(x - centre) / step for x in beside]
    hessian = [[(at(i, j) - beside[i] - beside[j] + centre) / step**2 for j in positions] for i in positions]
    return np.array(score, dtype=float), np.array(hessian, dtype=float)


def check(copula, density, points, digits=450):
    scores, hessians = copula.score(points), copula.hessian(points)
    for u, score, hessian in zip(points, scores, hessians):
        with mpmath.workdps(digits):
            wanted = reference(density, u, copula.theta.tolist())
        for found, right in zip((score, hessian), wanted):
            assert np.all(np.abs(found - right) <= 1e-8 * np.maximum(1, np.abs(right))), (u, found, right)


@pytest.mark.parametrize(
    ("name", "theta", "cdf"),
    [
        ("gumbel", [2.5], gumbel_cdf),
        ("gumbel", [1.0], gumbel_cdf),
        ("clayton", [3.0], clayton_cdf),
        ("clayton", [0.0], clayton_cdf),
        ("clayton", [1e-7], clayton_cdf),
        ("frank", [0.0], frank_cdf),
        ("frank", [-2e-4], frank_cdf),
        ("frank", [45.0], frank_cdf),
        ("bb8", [3.0, 0.7], bb8_cdf),
        ("tawn", [3.0, 0.4, 0.9], tawn_cdf),
    ],
)
def test_pairs_to_the_edges_and_at_a_limit(name, theta, cdf):
    check(F(name)(*theta), from_cdf(cdf), PAIRS)


def test_rotations_lose_no_digits_in_the_flipped_tail():
    check(F("gumbel-90")(2.5), lambda u, theta: from_cdf(gumbel_cdf)([1 - u[0], u[1]], theta), PAIRS)
    check(F("clayton-180")(2.0, dim=3), lambda u, theta: clayton([1 - x for x in u], theta), [[1e-20, 0.4, 0.999]])


@pytest.mark.slow
def test_typed_formulas_with_no_closed_inverse():
    def psi(t, theta):
        return (1 + t) ** -theta * mp.exp(-mp.sqrt(t))

    def phi(u, theta):
        return mp.exp(mp.findroot(lambda y: mp.log(mp.log(psi(mp.exp(y), theta)) / mp.log(u)), 0))

    mine = sc.archimedean("mine", psi="(1 + t)**-theta * exp(-sqrt(t))", params={"theta": "(0, inf)"})
    check(mine(1.5, dim=3), archimedean(phi, psi), [[0.3, 0.6, 0.9], [1e-6, 0.5, 1 - 1e-6]], 320)

    def own_phi(u, theta):
        return theta * (1 - u) - mp.log(u)

    def own_psi(t, theta):
        return mp.lambertw(theta * mp.exp(theta - t)) / theta

    other = sc.archimedean("sum", phi="-log(u)+theta*(1-u)", params={"theta": "(0, 1)"})
    check(other(0.3), archimedean(own_phi, own_psi), PAIRS[:5])


@pytest.mark.parametrize("dim", [10, 100, pytest.param(300, marks=pytest.mark.slow)])
def test_many_columns(dim):
    copula = F("clayton")(1.5, dim=dim)
    check(copula, clayton, copula.sample(2, rng=1), 100)


def test_trees():
    points = [[0.3, 0.6, 0.5], [1e-7, 0.4, 1e-6], [0.999, 1 - 1e-8, 0.99]]
    for name, cdf in (("gumbel", gumbel_cdf), ("frank", frank_cdf)):
        tree = sc.nested(name, 0, sc.nested(name, 1, 2))
        density = from_cdf(lambda u, outer, inner, cdf=cdf: cdf([u[0], cdf(u[1:], inner)], outer))
        check(tree(1.5, 4.0), density, points)
        check(tree(2.0, 2.0), density, points[:1])


def test_gaussian_and_t():
    corr = [[1, 0.5, -0.2], [0.5, 1, 0.3], [-0.2, 0.3, 1]]
    triples = [[0.3, 0.6, 0.5], [1e-12, 0.4, 1 - 1e-9]]
    check(F("gaussian")(0.7), elliptical, PAIRS, 130)
    check(F("gaussian")(corr), elliptical, triples, 100)
    check(F("gaussian-exchangeable")(0.4, dim=3), elliptical, triples, 100)
    for copula, points in (
        (F("t")(0.6, 4.0), PAIRS[::2]),
        (F("t")(-0.3, 0.7), PAIRS[2:3]),
        (F("t")(corr, 30.0), triples),
    ):
        check(copula, lambda *given: elliptical(*given, student=True), points, 75)


@pytest.mark.slow
def test_mixtures():
    def density(u, rho, theta, delta, first, second):
        rest = second * clayton(u, theta) + (1 - second) * from_cdf(gumbel_cdf)([1 - x for x in u], delta)
        return first * elliptical(u, rho) + (1 - first) * rest

    family = F("gaussian+clayton+gumbel-180")
    check(family(0.4, 3.0, 2.0, 0.3, 0.6), density, PAIRS[:5], 300)
    check(family(0.4, 3.0, 2.0, 1.0, 0.0), density, PAIRS[:2], 300)


def test_the_mean_score_is_zero_and_its_variance_the_information():
    copula = F("bb1")(0.8, 1.7, dim=4)
    u = copula.sample(40_000, rng=1)
    scores = copula.score(u)
    assert np.all(np.abs(scores.mean(0)) < 4 * scores.std(0) / 200)
    np.testing.assert_allclose(np.cov(scores.T), -copula.hessian(u).mean(0), rtol=0.05)


def test_shapes_and_points_without_a_density():
    copula = F("t(df=4)")(0.5)
    assert copula.score([0.3, 0.6]).shape == (2,)
    assert copula.hessian(np.full((4, 5, 2), 0.3)).shape == (4, 5, 2, 2)
    assert np.isnan(F("clayton")(-0.4).score([[0.01, 0.01], [0.0, 0.5], [np.nan, 0.5]])).all()
    with pytest.raises(ValueError, match="no parameters"):
        F("independence")().score([0.3, 0.6])
    with pytest.raises(ValueError, match="no score"):
        sc.fit(F("gumbel")(2.0, dim=3).sample(50, rng=1), "vine").copula.score([0.3, 0.6, 0.5])
