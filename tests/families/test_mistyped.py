"""A formula that is no copula is refused with the true cause."""

import pytest

import symcop as sc


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ({"cdf": "uv + θ sin(πu) sin(πv)"}, "the density is negative"),
        ({"cdf": "uv + θ (uv(1-u)(1-v))^(1/50)"}, "the density is negative"),  # its margins are reached very slowly
        ({"cdf": "uv[1+θ(1-u)(1+v)]"}, "its margins are not uniform: C(0.3, 1) must be 0.3, but is 0.21 above that"),
        ({"cdf": "uv - θ(1-u)(1-v)"}, "its margins are not uniform: C(0.3, 0) must be 0, but is 0.35 below that"),
        ({"cdf": "(1+θ) min(u,v) - θ max(u+v-1, 0)"}, "C exceeds u, which no copula does"),
        ({"pickands": "1 - θt"}, "its margins are not uniform: C(1, 0.3)"),
    ],
)
def test_the_cause_is_named(formula, cause):
    verdict = sc.bivariate("wrong", **formula, params={"θ": "[-1, 1]"}).validity(θ=0.5)
    assert not verdict
    assert verdict.reason.startswith(cause)
