"""Random valid formulas of five kinds. Each is held to an oracle in Arb, and its methods to each other and a sample.

The oracles share no code with the engine. Each kind appends the formulas that it draws to `shown`, for the report of a
failure.
"""

import math

import numpy as np
import sympy as sp
from flint import arb, arb_series
from random_generators import (
    PROMISED_ERROR,
    Formula,
    bernstein_function,
    classical_generator,
    compare_generator,
    exact_inverse,
    one_of,
    random_number,
    real_power,
    set_oracle_precision,
)
from scipy import stats
from tail_limits import tails_of_cdf, tails_of_generator

import symcop as sc

DRAWS = 600
SURELY = 5
"""Standard errors. A search makes thousands of comparisons with samples."""

# Generous values for the standard deviations of Kendall's tau and Spearman's rho in a sample, times sqrt(DRAWS).
TAU_SPREAD = 1.2
RHO_SPREAD = 1.4

TAIL_ERROR = 1e-6
"""What symcop's own extrapolation of a tail coefficient may miss by."""


def _series(x):
    return x if isinstance(x, arb_series) else arb_series([x], 1)


def _on_series(function):
    """Arb has some functions only for series."""
    return lambda x: function(x) if isinstance(x, arb_series) else function(_series(x))[0]


def _bessel(order, x):
    """Bessel's K of a series, by Taylor's formula. Its derivatives are binomial sums over the neighbouring orders."""
    centre = x[0]
    total = 0 * x
    power = 1 + 0 * x  # of x - centre
    for k in range(x.prec):
        derivative = sum(math.comb(k, j) * centre.bessel_k(order - k + 2 * j) for j in range(k + 1)) * (-0.5) ** k
        total += power * (derivative / math.factorial(k))
        power *= x - centre
    return total


def _special(rng):
    """A generator that holds a special function."""
    a = random_number(rng, 0.4, 3)
    b = random_number(rng, 0.6, 3)
    shape = random_number(rng, 1, 4)

    def gamma_ratio(x):
        return ((x + a).lgamma() - (x + a + b).lgamma() + arb(a + b).lgamma() - arb(a).lgamma()).exp()

    def gamma_tail(x):
        return arb_series.gamma_upper(arb(shape), real_power(x, 1 / arb(shape)), regularized=1)

    def beta_tail(x):
        return arb_series.beta_lower(arb(b), arb(shape), 1 / (1 + real_power(x, 1 / arb(shape))), regularized=1)

    def student_tail(x):
        return arb_series.beta_lower(arb(shape) / 2, arb(0.5), shape / (shape + x), regularized=1)

    def matern(x):
        return 2 * real_power(x, a / 2) * _bessel(a, 2 * x.sqrt()) / arb(a).gamma()

    choices = [
        Formula(lambda t: f"(beta({a}+{t},{b})/beta({a},{b}))", gamma_ratio),
        Formula(lambda t: f"exp(-lambertw({a}*{t})/{b})", lambda x: (-(a * x).lambertw() / b).exp()),
        Formula(lambda t: f"(2*normcdf(-sqrt({t})))", lambda x: (x / 2).sqrt().erfc()),
        Formula(lambda t: f"(uppergamma({shape},({t})^(1/{shape}))/gamma({shape}))", gamma_tail),
        Formula(lambda t: f"(1-betainc({shape},{b},({t})^(1/{shape})/(1+({t})^(1/{shape}))))", beta_tail),
        Formula(lambda t: f"(2*tcdf(-sqrt({t}),{shape}))", student_tail),
        Formula(lambda t: f"(2*({t})^({a}/2)*besselk({a},2*sqrt({t}))/gamma({a}))", matern),
    ]
    chosen = one_of(rng, choices)
    return Formula(chosen.text, _on_series(chosen.exact))


def _within(observed, expected, spread=None):
    """Whether a sample's statistic is near its expected value. By default it is a share of the sample."""
    if spread is None:
        spread = np.sqrt(expected * (1 - expected))
    return np.all(np.abs(observed - expected) <= SURELY * spread / DRAWS**0.5 + 2 / DRAWS)


def compare_methods(copula, rng):
    """The identities between the public methods, and their agreement with a sample."""
    x = copula.sample(DRAWS, rng=rng)
    u = rng.uniform(0.15, 0.95, (3, copula.dim))
    assert _within((x[:, None] <= u).all(2).mean(0), copula.cdf(u)), "the sample against the cdf"
    assert _within((x[:, None] > u).all(2).mean(0), copula.sf(u)), "the sample against sf"
    assert np.allclose(copula.return_period(u, "or") * (1 - copula.cdf(u)), 1, rtol=0, atol=1e-8), "return_period"
    back = copula.inverse_rosenblatt(u)
    assert np.allclose(copula.rosenblatt(back), u, rtol=0, atol=1e-8) or copula.singular_mass() > 0, "inverse"
    assert np.allclose(copula.pdf(back[:1]), np.exp(copula.logpdf(back[:1])), rtol=1e-9, atol=0), "pdf"

    pair = copula.margin([0, 1])
    first, second = x[:, 0], x[:, 1]
    assert np.allclose(pair.sf(u[:, :2]), 1 - u[:, :2].sum(1) + pair.cdf(u[:, :2]), rtol=0, atol=1e-9), "sf"
    assert _within(stats.kendalltau(first, second).statistic, pair.tau(), TAU_SPREAD), "tau"
    assert _within(stats.spearmanr(first, second).statistic, pair.rho(), RHO_SPREAD), "rho"
    assert _within(np.mean(pair.cdf(x[:, :2]) <= 0.37), pair.kendall_cdf(0.37)), "kendall_cdf"
    assert np.all(pair.sample(3, rng=rng, given={1: 0.3})[:, 1] == 0.3), "sample given"
    assert abs(float(copula.precise(15).cdf(u[0])) - copula.cdf(u[0])) < PROMISED_ERROR, "precise"


def compare_tails(copula, limits):
    """The tail coefficients of the first two columns, against the oracle's lower and upper limit."""
    coefficients = copula.margin([0, 1]).tail_dependence()
    for side, coefficient, limit in zip(("lower", "upper"), coefficients, limits):
        assert 0 <= coefficient <= 1, (side, coefficient)
        assert abs(coefficient - limit.value) <= limit.error + TAIL_ERROR, (side, coefficient, limit)


def compare_spellings(first, second, rng):
    """Two ways to write one formula must give one copula."""
    u = rng.uniform(0.05, 0.98, (4, first.dim))
    for name in ("cdf", "pdf", "rosenblatt"):
        assert np.allclose(getattr(first, name)(u), getattr(second, name)(u), rtol=3e-10, atol=1e-14), name
    for name in ("tau", "singular_mass"):
        assert abs(getattr(first, name)() - getattr(second, name)()) < 1e-8, name


def special_generator(rng, shown):
    f = _special(rng)
    g = classical_generator(rng)
    h = bernstein_function(rng)
    choices = [
        (f.text("t"), f.exact),
        (f.text(h.text("t")), lambda x: f.exact(h.exact(x))),
        (f"{f.text('t')}*{g.text('t')}", lambda x: f.exact(x) * g.exact(x)),
        (f"({f.text('t')}+{g.text('t')})/2", lambda x: (f.exact(x) + g.exact(x)) / 2),
    ]
    text, psi = one_of(rng, choices)
    shown.append(text)
    copula = sc.archimedean("random", psi=text)(dim=int(rng.choice([2, 3, 5])))
    compare_generator(copula, psi, rng, nearest=4)
    compare_methods(copula, rng)
    compare_tails(copula, tails_of_generator(psi))


# The text of a bivariate formula also takes one of these ways to write min(x, y).
MINIMA = ("min({x},{y})", "(({x}+{y}-abs({x}-({y})))/2)", "(({x}+{y}-sqrt(({x})^2-2*({x})*({y})+({y})^2))/2)")


def _smooth_copula(rng):
    """That of Farlie, Gumbel and Morgenstern, Clayton's, Gumbel's, or independence with a wave added."""
    a = random_number(rng, 0.5, 3)
    s = random_number(rng, -1, 1)
    choices = [
        Formula(
            lambda u, v, _: f"(({u})*({v})*(1+({s})*(1-{u})*(1-{v})))", lambda u, v: u * v * (1 + s * (1 - u) * (1 - v))
        ),
        Formula(
            lambda u, v, _: f"(({u})^-{a}+({v})^-{a}-1)^(-1/{a})", lambda u, v: (u**-a + v**-a - 1) ** (-1 / arb(a))
        ),
        Formula(
            lambda u, v, _: f"exp(-((-log({u}))^{1 + a}+(-log({v}))^{1 + a})^(1/{1 + a}))",
            lambda u, v: (-(((-u.log()) ** (1 + a) + (-v.log()) ** (1 + a)) ** (1 / arb(1 + a)))).exp(),
        ),
        Formula(
            lambda u, v, _: f"(({u})*({v})+({s})*sin(pi*{u})*sin(pi*{v})/pi^2)",
            lambda u, v: u * v + s * u.sin_pi() * v.sin_pi() / arb.pi() ** 2,
        ),
    ]
    return one_of(rng, choices)


def _kinked_copula(rng):
    """The upper or the lower Fréchet bound."""
    choices = [
        Formula(lambda u, v, minimum: minimum.format(x=u, y=v), lambda u, v: u.min(v)),
        Formula(lambda u, v, minimum: f"({u}-{minimum.format(x=u, y=f'1-{v}')})", lambda u, v: u - u.min(1 - v)),
    ]
    return one_of(rng, choices)


def _combined(rng, base):
    """The base in a mixture with a smooth copula, or made asymmetric by Khoudraji's device. Its text is in u and v."""
    other = _smooth_copula(rng)
    w, a, b = (random_number(rng, 0.15, 0.85) for _ in range(3))
    if rng.integers(2):
        return Formula(
            lambda minimum: f"{w}*{base.text('u', 'v', minimum)}+{1 - w}*{other.text('u', 'v', minimum)}",
            lambda u, v: w * base.exact(u, v) + (1 - w) * other.exact(u, v),
        )
    return Formula(
        lambda minimum: f"u^{1 - a}*v^{1 - b}*{base.text(f'u^{a}', f'v^{b}', minimum)}",
        lambda u, v: u ** (1 - a) * v ** (1 - b) * base.exact(u**a, v**b),
    )


def _compare_surface(copula, cdf, rng):
    """The oracle's derivatives are differences over a tiny step."""
    step = arb(10) ** -40
    for point in np.vstack([rng.random((2, 2)), 10 ** -rng.uniform(0, 5, 2), 1 - 10 ** -rng.uniform(0, 6, 2)]):
        u, v = map(arb, point)
        at = [[cdf(u + i * step, v + j * step) for j in range(2)] for i in range(3)]
        exact = {
            "cdf": at[0][0],
            "c1": (at[1][0] - at[0][0]) / step,
            "c11": (at[2][0] - 2 * at[1][0] + at[0][0]) / step**2,
            "pdf": (at[1][1] - at[1][0] - at[0][1] + at[0][0]) / step**2,
        }
        for name, value in exact.items():
            assert abs(getattr(copula, name)(point) - float(value)) <= 2e-9 * abs(float(value)) + 1e-25, (name, point)


def smooth_surface(rng, shown):
    cdf = _combined(rng, _smooth_copula(rng))
    text = cdf.text(MINIMA[0])
    shown.append(text)
    copula = sc.bivariate("random", cdf=text)()
    _compare_surface(copula, cdf.exact, rng)
    compare_methods(copula, rng)
    compare_tails(copula, tails_of_cdf(cdf.exact))


def kinked_surface(rng, shown):
    cdf = _combined(rng, _kinked_copula(rng))
    shown += [cdf.text(MINIMA[index]) for index in rng.permutation(len(MINIMA))[:2]]
    copula, other = (sc.bivariate("random", cdf=text)() for text in shown)
    _compare_surface(copula, cdf.exact, rng)
    compare_methods(copula, rng)
    compare_tails(copula, tails_of_cdf(cdf.exact))
    compare_spellings(copula, other, rng)


def generator_that_ends(rng, shown):
    """Williamson's transform of a radius with two atoms, or of one with a polynomial density, each written two ways."""
    power = int(rng.integers(1, 5))
    w = random_number(rng, 0.2, 0.8)
    end = random_number(rng, 1.3, 3)

    def cut_power(x, zero_at, exponent):
        """max(1 - x / zero_at, 0)^exponent"""
        return (1 - x / zero_at) ** exponent if _series(x)[0] < zero_at else 0 * x

    def two_atoms(x):
        return w * cut_power(x, 1, power) + (1 - w) * cut_power(x, end, power)

    def polynomial(x):
        return cut_power(x, end, power + 1) * (1 + w / 4 * x / end)

    if rng.integers(2):
        psi = two_atoms
        shown.append(f"{w}*max(1-t,0)^{power}+{1 - w}*max(1-t/{end},0)^{power}")
        shown.append(f"{w}*((1-t+abs(1-t))/2)^{power}+{1 - w}*(1-min(t/{end},1))^{power}")
    else:
        psi = polynomial
        factored = f"(1-t/{end})^{power + 1}*(1+{w / 4}*t/{end})"
        shown += [str(sp.expand(sp.sympify(factored, rational=True))), factored]

    dim = int(rng.integers(2, power + 2))
    copula, other = (sc.archimedean("random", psi=text)(dim=dim) for text in shown)
    u = rng.uniform(0.4, 0.99, dim)
    exact = float(psi(sum(exact_inverse(psi, arb(x)) for x in u)))
    assert abs(copula.cdf(u) - exact) <= PROMISED_ERROR * exact, ("cdf", u)
    compare_methods(copula, rng)
    compare_tails(copula, tails_of_generator(psi))
    compare_spellings(copula, other, rng)


def tree(rng, shown):
    """A generator of a Bernstein function nests in that generator. Here it joins the columns 0 and 2."""
    parent = _special(rng) if rng.integers(4) == 0 else classical_generator(rng)
    link = bernstein_function(rng)
    shown += [parent.text("t"), parent.text(link.text("t"))]
    outer = sc.archimedean("outer", psi=shown[0])
    inner = sc.archimedean("inner", psi=shown[1])
    copula = sc.nested(outer, 1, sc.nested(inner, 0, 2))()

    def child(x):
        return parent.exact(link.exact(x))

    u = rng.uniform(0.1, 0.99, 3)
    times = [exact_inverse(psi, arb(x)) for psi, x in zip((child, parent.exact, child), u)]
    if None not in times:
        exact = float(parent.exact(times[1] + link.exact(times[0] + times[2])))
        assert abs(copula.cdf(u) / exact - 1) < PROMISED_ERROR, ("cdf", u)

    # The density is that of the first two columns, times the slope of the last one's conditional cdf.
    step = np.array([0, 0, 1e-5])
    slope = (copula.rosenblatt(u + step) - copula.rosenblatt(u - step))[2] / (2 * step[2])
    assert np.isclose(slope * copula.margin([0, 1]).pdf(u[:2]), copula.pdf(u), rtol=1e-4, atol=1e-8), "pdf"
    compare_methods(copula, rng)
    compare_tails(copula, tails_of_generator(parent.exact))


KINDS = (special_generator, smooth_surface, kinked_surface, generator_that_ends, tree)


def kind_of(seed):
    return KINDS[seed % len(KINDS)]


def check(seed):
    """Raises, with the formulas in a note, unless symcop agrees with the oracle and with itself."""
    set_oracle_precision()
    shown = []
    try:
        kind_of(seed)(np.random.default_rng(seed), shown)
    except BaseException as error:
        error.add_note(" | ".join(shown))
        raise
