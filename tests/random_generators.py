"""Random valid generators, and an oracle for them in Arb's ball arithmetic that shares no code with the engine."""

import math

import numpy as np
from flint import arb, arb_series, ctx

import symcop as sc

# A generator is a pair: its text in terms of an argument's text, and the same function of an Arb series.


def _number(rng, low, high):
    return float(np.round(rng.uniform(low, high) * 16) / 16) or 1 / 16


def _power(x, a):
    return (x.log() * a).exp()


def _bernstein(rng):
    a, b = _number(rng, 0.2, 0.95), _number(rng, 0.3, 3)
    return [
        (lambda t: f"({b}*{t})", lambda x: b * x),
        (lambda t: f"({t})^{a}", lambda x: _power(x, a)),
        (lambda t: f"log(1+{b}*{t})", lambda x: (1 + b * x).log()),
        (lambda t: f"((1+{t})^{a}-1)", lambda x: _power(1 + x, a) - 1),
        (lambda t: f"({t}+{b}*sqrt({t}))", lambda x: x + b * x.sqrt()),
    ][rng.integers(5)]


def _simple(rng):
    a, p = _number(rng, 0.3, 4), _number(rng, 0.1, 0.9)
    return [
        (lambda t: f"exp(-{t})", lambda x: (-x).exp()),
        (lambda t: f"(1+{t})^(-{a})", lambda x: _power(1 + x, -a)),
        (lambda t: f"((1-{p})/(exp({t})-{p}))", lambda x: (1 - p) / (x.exp() - p)),
        (lambda t: f"(1-(1-exp(-{t}))^{p})", lambda x: 1 - _power(1 - (-x).exp(), p)),
        (lambda t: f"(log(1-{p}*exp(-{t}))/log(1-{p}))", lambda x: (1 - p * (-x).exp()).log() / arb(1 - p).log()),
    ][rng.integers(5)]


def random_generator(rng):
    """A Laplace transform, changed by one operation that keeps it one."""
    (f, of_f), (g, of_g), (h, of_h), w = _simple(rng), _simple(rng), _bernstein(rng), _number(rng, 0.1, 0.9)
    text, function = [
        (f(h("t")), lambda x: of_f(of_h(x))),
        (f"{f('t')}*{g(h('t'))}", lambda x: of_f(x) * of_g(of_h(x))),
        (f"{w}*{f('t')}+{1 - w}*{g(h('t'))}", lambda x: w * of_f(x) + (1 - w) * of_g(of_h(x))),
        (f"{f(f'(t+{w})')}/({f(f'({w})')})", lambda x: of_f(x + w) / of_f(arb(w))),
        (f"({f(h('t'))})^2", lambda x: of_f(of_h(x)) * of_f(of_h(x))),
    ][rng.integers(5)]
    return text, function


def _inverse(psi, u):
    """By bisection in log t, then Newton's method; None if t is too large to be worth following."""
    low, high = -150.0, 6.0
    while psi(arb(high).exp()) > u:
        if (high := high + 6) > 40:
            return None
    for _ in range(50):
        low, high = ((low + high) / 2, high) if psi(arb((low + high) / 2).exp()) > u else (low, (low + high) / 2)
    t = arb(high).exp()
    for _ in range(3):
        value, slope = psi(arb_series([t, 1], 2)).coeffs()
        t = (t - (value - u) / slope).mid()
    return t if abs(psi(t) / u - 1) < 1e-40 else None


def _derivatives(psi, t, order):
    return [abs(c) * math.factorial(k) for k, c in enumerate(psi(arb_series([t, 1], order + 1)).coeffs())]


def exact_values(psi, u):
    dim, ts = len(u), [_inverse(psi, arb(x)) for x in u]
    if None in ts:
        return None
    top, first = _derivatives(psi, sum(ts), dim), _derivatives(psi, ts[0], dim)
    found = {
        "cdf": top[0],
        "logpdf": top[dim].log() - sum(_derivatives(psi, t, 1)[1].log() for t in ts),
        "rosenblatt": top[dim - 1] / _derivatives(psi, sum(ts[:-1]), dim)[dim - 1],
        "kendall": sum(first[k] * ts[0] ** k / math.factorial(k) for k in range(dim)),
    }
    return {name: float(x) for name, x in found.items()} if all(x.rad() < 1e-20 for x in found.values()) else None


def check(seed):
    """Raises unless symcop agrees with the oracle and with itself. Returns the number of points compared."""
    rng = np.random.default_rng(seed)
    (text, psi), dim = random_generator(rng), int(rng.choice([2, 3, 6]))
    return compare_generator(sc.archimedean("random", psi=text)(dim=dim), psi, rng)


def compare_generator(copula, psi, rng, nearest=7):
    """Points come within 10^-`nearest` of 1."""
    text, dim, compared = copula.family.declaration.psi, copula.dim, 0
    points = np.vstack([rng.random(dim), 10 ** -rng.uniform(0, 5, dim), 1 - 10 ** -rng.uniform(0, nearest, dim)])
    ctx.prec, ctx.cap = 600, 10
    for u in points:
        if exact := exact_values(psi, u.tolist()):
            ours = [copula.cdf(u), copula.logpdf(u), copula.rosenblatt(u)[-1], copula.kendall_cdf(u[0])]
            for (name, value), own in zip(exact.items(), ours):
                assert abs(own - value) <= 1e-10 * max(abs(value), name == "logpdf"), (text, u, name, own, value)
            compared += 1
    z = rng.uniform(0.02, 0.98, (2, dim))
    assert np.allclose(copula.rosenblatt(copula.inverse_rosenblatt(z)), z, atol=1e-8), text
    assert np.allclose(copula.t_transform(copula.inverse_t_transform(z)), z, atol=1e-8), text
    return compared
