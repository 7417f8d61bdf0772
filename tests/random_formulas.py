"""Random valid formulas of five kinds. Each is held to an oracle in Arb, and its methods to each other and a sample.

The oracles share no code with the engine. A formula is a pair: its text, and the same function of Arb series.
"""

import math

import numpy as np
import sympy as sp
from flint import arb, arb_series, ctx
from random_generators import _bernstein, _inverse, _number, _power, _simple, compare_generator
from scipy import stats

import symcop as sc

DRAWS = 600
SURELY = 5
"""Standard errors. A search makes thousands of comparisons with samples."""


def _series(x):
    return x if isinstance(x, arb_series) else arb_series([x], 1)


def _on_series(function):
    """Arb has some functions only for series."""
    return lambda x: function(x) if isinstance(x, arb_series) else function(_series(x))[0]


def _bessel(order, x):
    at = x[0]
    rest, total, power = x - at, 0 * x, 1 + 0 * x
    for k in range(x.prec):
        slope = sum(math.comb(k, j) * at.bessel_k(order - k + 2 * j) for j in range(k + 1)) * (-0.5) ** k
        total, power = total + power * (slope / math.factorial(k)), power * rest
    return total


def _special(rng):
    a, b, shape = _number(rng, 0.4, 3), _number(rng, 0.6, 3), _number(rng, 1, 4)

    def gamma_ratio(x):
        return ((x + a).lgamma() - (x + a + b).lgamma() + arb(a + b).lgamma() - arb(a).lgamma()).exp()

    def beta_tail(x):
        return arb_series.beta_lower(arb(b), arb(shape), 1 / (1 + _power(x, 1 / arb(shape))), regularized=1)

    choices = [
        (lambda t: f"(beta({a}+{t},{b})/beta({a},{b}))", gamma_ratio),
        (lambda t: f"exp(-lambertw({a}*{t})/{b})", lambda x: (-(a * x).lambertw() / b).exp()),
        (lambda t: f"(2*normcdf(-sqrt({t})))", lambda x: (x / 2).sqrt().erfc()),
        (
            lambda t: f"(uppergamma({shape},({t})^(1/{shape}))/gamma({shape}))",
            lambda x: arb_series.gamma_upper(arb(shape), _power(x, 1 / arb(shape)), regularized=1),
        ),
        (lambda t: f"(1-betainc({shape},{b},({t})^(1/{shape})/(1+({t})^(1/{shape}))))", beta_tail),
        (
            lambda t: f"(2*tcdf(-sqrt({t}),{shape}))",
            lambda x: arb_series.beta_lower(arb(shape) / 2, arb(0.5), shape / (shape + x), regularized=1),
        ),
        (
            lambda t: f"(2*({t})^({a}/2)*besselk({a},2*sqrt({t}))/gamma({a}))",
            lambda x: 2 * _power(x, a / 2) * _bessel(a, 2 * x.sqrt()) / arb(a).gamma(),
        ),
    ]
    text, function = choices[rng.integers(len(choices))]
    return text, _on_series(function)


def _within(share, expected, spread=None):
    spread = np.sqrt(expected * (1 - expected)) if spread is None else spread
    return np.all(np.abs(share - expected) <= SURELY * spread / DRAWS**0.5 + 2 / DRAWS)


def compare_methods(copula, rng):
    """The identities between the public methods, and their agreement with a sample."""
    x, u = copula.sample(DRAWS, rng=rng), rng.uniform(0.15, 0.95, (3, copula.dim))
    assert _within((x[:, None] <= u).all(2).mean(0), copula.cdf(u)), "the sample against the cdf"
    assert _within((x[:, None] > u).all(2).mean(0), copula.sf(u)), "the sample against sf"
    assert np.allclose(copula.return_period(u, "or") * (1 - copula.cdf(u)), 1, atol=1e-8), "return_period"
    z = copula.rosenblatt(back := copula.inverse_rosenblatt(u))
    assert np.allclose(z, u, atol=1e-8) or copula.singular_mass() > 0, "inverse_rosenblatt"
    assert np.allclose(copula.pdf(back[:1]), np.exp(copula.logpdf(back[:1]))), "pdf"
    pair, first, second = copula.margin([0, 1]), *x.T[:2]
    assert np.allclose(pair.sf(u[:, :2]), 1 - u[:, :2].sum(1) + pair.cdf(u[:, :2]), atol=1e-9), "sf"
    assert _within(stats.kendalltau(first, second).statistic, pair.tau(), 1.2), "tau"
    assert _within(stats.spearmanr(first, second).statistic, pair.rho(), 1.4), "rho"
    assert _within(np.mean(pair.cdf(x[:, :2]) <= 0.37), pair.kendall_cdf(0.37)), "kendall_cdf"
    assert all(0 <= coefficient <= 1 for coefficient in pair.tail_dependence()), "tail_dependence"
    assert np.all(pair.sample(3, rng=rng, given={1: 0.3})[:, 1] == 0.3), "sample given"
    assert abs(float(copula.precise(15).cdf(u[0])) - copula.cdf(u[0])) < 1e-10, "precise"


def compare_spellings(first, second, rng):
    u = rng.uniform(0.05, 0.98, (4, first.dim))
    for name in ("cdf", "pdf", "rosenblatt"):
        assert np.allclose(getattr(first, name)(u), getattr(second, name)(u), rtol=3e-10, atol=1e-14), name
    for name in ("tau", "singular_mass"):
        assert abs(getattr(first, name)() - getattr(second, name)()) < 1e-8, name


def special_generator(rng, shown):
    (f, of_f), (g, of_g), (h, of_h) = _special(rng), _simple(rng), _bernstein(rng)
    text, psi = [
        (f("t"), of_f),
        (f(h("t")), lambda x: of_f(of_h(x))),
        (f"{f('t')}*{g('t')}", lambda x: of_f(x) * of_g(x)),
        (f"({f('t')}+{g('t')})/2", lambda x: (of_f(x) + of_g(x)) / 2),
    ][rng.integers(4)]
    shown.append(text)
    copula = sc.archimedean("random", psi=text)(dim=int(rng.choice([2, 3, 5])))
    compare_generator(copula, psi, rng, nearest=4)
    compare_methods(copula, rng)


def _smooth_copula(rng):
    a, s = _number(rng, 0.5, 3), _number(rng, -1, 1)
    choices = [
        (lambda u, v, _: f"(({u})*({v})*(1+({s})*(1-{u})*(1-{v})))", lambda u, v: u * v * (1 + s * (1 - u) * (1 - v))),
        (lambda u, v, _: f"(({u})^-{a}+({v})^-{a}-1)^(-1/{a})", lambda u, v: (u**-a + v**-a - 1) ** (-1 / arb(a))),
        (
            lambda u, v, _: f"exp(-((-log({u}))^{1 + a}+(-log({v}))^{1 + a})^(1/{1 + a}))",
            lambda u, v: (-(((-u.log()) ** (1 + a) + (-v.log()) ** (1 + a)) ** (1 / arb(1 + a)))).exp(),
        ),
        (
            lambda u, v, _: f"(({u})*({v})+({s})*sin(pi*{u})*sin(pi*{v})/pi^2)",
            lambda u, v: u * v + s * u.sin_pi() * v.sin_pi() / arb.pi() ** 2,
        ),
    ]
    return choices[rng.integers(len(choices))]


def _lesser(x, y, spelling):
    return [f"min({x},{y})", f"(({x}+{y}-abs({x}-({y})))/2)", f"(({x}+{y}-sqrt(({x})^2-2*({x})*({y})+({y})^2))/2)"][
        spelling
    ]


def _kinked_copula(rng):
    return [
        (_lesser, lambda u, v: u.min(v)),
        (lambda u, v, spelling: f"({u}-{_lesser(u, f'1-{v}', spelling)})", lambda u, v: u - u.min(1 - v)),
    ][rng.integers(2)]


def _combined(rng, base):
    """Alone in a mixture with another copula, or through Khoudraji's device, which makes it lopsided."""
    (f, of_f), (g, of_g) = base, _smooth_copula(rng)
    w, a, b = (_number(rng, 0.15, 0.85) for _ in range(3))
    if rng.integers(2):
        return (
            lambda spelling: f"{w}*{f('u', 'v', spelling)}+{1 - w}*{g('u', 'v', 0)}",
            lambda u, v: w * of_f(u, v) + (1 - w) * of_g(u, v),
        )
    return (
        lambda spelling: f"u^{1 - a}*v^{1 - b}*{f(f'u^{a}', f'v^{b}', spelling)}",
        lambda u, v: u ** (1 - a) * v ** (1 - b) * of_f(u**a, v**b),
    )


def _compare_surface(copula, cdf, rng):
    """With differences over a step of 1e-40."""
    step = arb(10) ** -40
    for point in np.vstack([rng.random((2, 2)), 10 ** -rng.uniform(0, 5, 2), 1 - 10 ** -rng.uniform(0, 6, 2)]):
        at = [[cdf(arb(point[0]) + i * step, arb(point[1]) + j * step) for j in range(2)] for i in range(3)]
        exact = {
            "cdf": at[0][0],
            "c1": (at[1][0] - at[0][0]) / step,
            "c11": (at[2][0] - 2 * at[1][0] + at[0][0]) / step**2,
            "pdf": (at[1][1] - at[1][0] - at[0][1] + at[0][0]) / step**2,
        }
        for name, value in exact.items():
            assert abs(getattr(copula, name)(point) - float(value)) <= 2e-9 * abs(float(value)) + 1e-25, (name, point)


def smooth_surface(rng, shown):
    text, cdf = _combined(rng, _smooth_copula(rng))
    shown.append(text(0))
    copula = sc.bivariate("random", cdf=text(0))()
    _compare_surface(copula, cdf, rng)
    compare_methods(copula, rng)


def kinked_surface(rng, shown):
    text, cdf = _combined(rng, _kinked_copula(rng))
    shown += [text(spelling) for spelling in rng.permutation(3)[:2]]
    copula, other = (sc.bivariate("random", cdf=each)() for each in shown)
    _compare_surface(copula, cdf, rng)
    compare_methods(copula, rng)
    compare_spellings(copula, other, rng)


def generator_that_ends(rng, shown):
    """Williamson's transform of a radius with two atoms, or of one with a polynomial density, factored or not."""
    power, w, end = int(rng.integers(1, 5)), _number(rng, 0.2, 0.8), _number(rng, 1.3, 3)
    if rng.integers(2):
        shown.append(f"{w}*max(1-t,0)^{power}+{1 - w}*max(1-t/{end},0)^{power}")
        shown.append(f"{w}*((1-t+abs(1-t))/2)^{power}+{1 - w}*(1-min(t/{end},1))^{power}")

        def psi(x):
            return (
                sum(share * (1 - x / at) ** power for share, at in ((w, 1), (1 - w, end)) if _series(x)[0] < at) + 0 * x
            )

    else:
        shown.append(f"(1-t/{end})^{power + 1}*(1+{w / 4}*t/{end})")
        shown.insert(0, str(sp.expand(sp.sympify(shown[0], rational=True))))

        def psi(x):
            return (1 - x / end) ** (power + 1) * (1 + w / 4 * x / end) if _series(x)[0] < end else 0 * x

    dim = int(rng.integers(2, power + 2))
    copula, other = (sc.archimedean("random", psi=each)(dim=dim) for each in shown)
    u = rng.uniform(0.4, 0.99, dim)
    exact = psi(sum(_inverse(psi, arb(x)) for x in u))
    assert abs(copula.cdf(u) - float(exact)) <= 1e-10 * float(exact), ("cdf", u)
    compare_methods(copula, rng)
    compare_spellings(copula, other, rng)


def tree(rng, shown):
    """A generator of a Bernstein function nests in that generator."""
    (f, parent), (h, of_h) = (_special if rng.integers(4) == 0 else _simple)(rng), _bernstein(rng)
    shown += [f("t"), f(h("t"))]
    outer, inner = (sc.archimedean(name, psi=text) for name, text in zip(("outer", "inner"), shown))
    copula = sc.nested(outer, 1, sc.nested(inner, 0, 2))()

    def child(x):
        return parent(of_h(x))

    def cdf(u):
        terms = [_inverse(psi, x) for psi, x in zip((child, parent, child), u)]
        return None if None in terms else parent(terms[1] + of_h(terms[0] + terms[2]))

    u = rng.uniform(0.1, 0.99, 3)
    if (exact := cdf([arb(x) for x in u])) is not None:
        assert abs(copula.cdf(u) / float(exact) - 1) < 1e-10, ("cdf", u)
    step = np.array([0, 0, 1e-5])
    slope = (copula.rosenblatt(u + step) - copula.rosenblatt(u - step))[2] / 2e-5
    assert np.isclose(slope * copula.margin([0, 1]).pdf(u[:2]), copula.pdf(u), rtol=1e-4, atol=1e-8), "pdf"
    compare_methods(copula, rng)


KINDS = (special_generator, smooth_surface, kinked_surface, generator_that_ends, tree)


def check(seed):
    """Raises, with the formulas in a note, unless symcop agrees with the oracle and with itself."""
    ctx.prec, ctx.cap = 600, 10
    shown = []
    try:
        KINDS[seed % len(KINDS)](np.random.default_rng(seed), shown)
    except BaseException as error:
        error.add_note(" | ".join(shown))
        raise
