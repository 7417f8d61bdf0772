"""Random valid generators, and an oracle for them in Arb's ball arithmetic that shares no code with the engine."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from flint import arb, arb_series, ctx

import symcop as sc

PROMISED_ERROR = 1e-10
ORACLE_BITS = 600
SERIES_TERMS = 10
"""More than the largest dimension that is drawn."""


class Formula(NamedTuple):
    """One function twice: `text` writes it around the text of its arguments, and `exact` computes it in Arb."""

    text: Callable
    exact: Callable


def set_oracle_precision():
    ctx.prec = ORACLE_BITS
    ctx.cap = SERIES_TERMS


def one_of(rng, choices):
    return choices[rng.integers(len(choices))]


def random_number(rng, low, high):
    """A multiple of 1/16 other than 0, so that its text and its double are the same number."""
    return float(np.round(rng.uniform(low, high) * 16) / 16) or 1 / 16


def real_power(x, a):
    return (x.log() * a).exp()


def bernstein_function(rng):
    """A Laplace transform of such a function is again a Laplace transform."""
    a = random_number(rng, 0.2, 0.95)
    b = random_number(rng, 0.3, 3)
    choices = [
        Formula(lambda t: f"({b}*{t})", lambda x: b * x),
        Formula(lambda t: f"({t})^{a}", lambda x: real_power(x, a)),
        Formula(lambda t: f"log(1+{b}*{t})", lambda x: (1 + b * x).log()),
        Formula(lambda t: f"((1+{t})^{a}-1)", lambda x: real_power(1 + x, a) - 1),
        Formula(lambda t: f"({t}+{b}*sqrt({t}))", lambda x: x + b * x.sqrt()),
    ]
    return one_of(rng, choices)


def classical_generator(rng):
    """That of independence, Clayton, Ali-Mikhail-Haq, Joe or Frank."""
    a = random_number(rng, 0.3, 4)
    p = random_number(rng, 0.1, 0.9)
    choices = [
        Formula(lambda t: f"exp(-{t})", lambda x: (-x).exp()),
        Formula(lambda t: f"(1+{t})^(-{a})", lambda x: real_power(1 + x, -a)),
        Formula(lambda t: f"((1-{p})/(exp({t})-{p}))", lambda x: (1 - p) / (x.exp() - p)),
        Formula(lambda t: f"(1-(1-exp(-{t}))^{p})", lambda x: 1 - real_power(1 - (-x).exp(), p)),
        Formula(
            lambda t: f"(log(1-{p}*exp(-{t}))/log(1-{p}))", lambda x: (1 - p * (-x).exp()).log() / arb(1 - p).log()
        ),
    ]
    return one_of(rng, choices)


def random_generator(rng):
    """The text and the Arb function of a Laplace transform, changed by one operation that keeps it one."""
    f = classical_generator(rng)
    g = classical_generator(rng)
    h = bernstein_function(rng)
    w = random_number(rng, 0.1, 0.9)
    f_of_h = f.text(h.text("t"))
    g_of_h = g.text(h.text("t"))
    choices = [
        (f_of_h, lambda x: f.exact(h.exact(x))),
        (f"{f.text('t')}*{g_of_h}", lambda x: f.exact(x) * g.exact(h.exact(x))),
        (f"{w}*{f.text('t')}+{1 - w}*{g_of_h}", lambda x: w * f.exact(x) + (1 - w) * g.exact(h.exact(x))),
        (f"{f.text(f'(t+{w})')}/({f.text(f'({w})')})", lambda x: f.exact(x + w) / f.exact(arb(w))),
        (f"({f_of_h})^2", lambda x: f.exact(h.exact(x)) * f.exact(h.exact(x))),
    ]
    return one_of(rng, choices)


def exact_inverse(psi, u):
    """The t with psi(t) = u, by bisection in log t and then Newton's method. None if t is too large to follow."""
    low, high = -150.0, 6.0
    while psi(arb(high).exp()) > u:
        high += 6
        if high > 40:
            return None
    for _ in range(50):
        middle = (low + high) / 2
        if psi(arb(middle).exp()) > u:
            low = middle
        else:
            high = middle
    t = arb(high).exp()
    for _ in range(3):
        value, slope = psi(arb_series([t, 1], 2)).coeffs()
        t = (t - (value - u) / slope).mid()
    return t if abs(psi(t) / u - 1) < 1e-40 else None


def _derivatives(psi, t, order):
    """The magnitudes of psi and of its derivatives up to this order."""
    coefficients = psi(arb_series([t, 1], order + 1)).coeffs()
    return [abs(coefficient) * math.factorial(k) for k, coefficient in enumerate(coefficients)]


def exact_values(psi, u):
    """What the copula should give at the point u, or None if the oracle cannot tell."""
    dim = len(u)
    times = [exact_inverse(psi, arb(x)) for x in u]
    if None in times:
        return None
    at_sum = _derivatives(psi, sum(times), dim)
    at_first = _derivatives(psi, times[0], dim)
    before_last = _derivatives(psi, sum(times[:-1]), dim)
    found = {
        "cdf": at_sum[0],
        "logpdf": at_sum[dim].log() - sum(_derivatives(psi, t, 1)[1].log() for t in times),
        "rosenblatt": at_sum[dim - 1] / before_last[dim - 1],
        "kendall": sum(at_first[k] * times[0] ** k / math.factorial(k) for k in range(dim)),
    }
    if not all(value.rad() < 1e-20 for value in found.values()):
        return None
    return {name: float(value) for name, value in found.items()}


def compare_generator(copula, psi, rng, nearest=7):
    """Compare at a central point, a low one, and one as near as 10^-`nearest` to 1. Returns how many were compared."""
    set_oracle_precision()
    text = copula.family.declaration.psi
    dim = copula.dim
    points = [rng.random(dim), 10 ** -rng.uniform(0, 5, dim), 1 - 10 ** -rng.uniform(0, nearest, dim)]
    compared = 0
    for u in points:
        exact = exact_values(psi, u.tolist())
        if exact is None:
            continue
        ours = {
            "cdf": copula.cdf(u),
            "logpdf": copula.logpdf(u),
            "rosenblatt": copula.rosenblatt(u)[-1],
            "kendall": copula.kendall_cdf(u[0]),
        }
        for name, value in exact.items():
            scale = max(abs(value), 1) if name == "logpdf" else abs(value)
            assert abs(ours[name] - value) <= PROMISED_ERROR * scale, (text, u, name, ours[name], value)
        compared += 1

    z = rng.uniform(0.02, 0.98, (2, dim))
    assert np.allclose(copula.rosenblatt(copula.inverse_rosenblatt(z)), z, rtol=0, atol=1e-8), text
    assert np.allclose(copula.t_transform(copula.inverse_t_transform(z)), z, rtol=0, atol=1e-8), text
    return compared


def check(seed):
    """Raises unless symcop agrees with the oracle and with itself. Returns the number of points compared."""
    rng = np.random.default_rng(seed)
    text, psi = random_generator(rng)
    dim = int(rng.choice([2, 3, 6]))
    return compare_generator(sc.archimedean("random", psi=text)(dim=dim), psi, rng)
