"""The tail coefficients of every built-in formula, against the closed forms of Nelsen (2006) and Joe (2014)."""

import pytest
from scipy.special import ndtr, stdtr

import symcop as sc
from symcop.catalogue import BIVARIATE, CATALOGUE, ON_REQUEST


def logistic(theta):
    """The upper coefficient of a generator that meets 0 as (1 - u)^theta."""
    return 2 - 2 ** (1 / theta)


def tawn(theta, a, b):
    return a + b - (a**theta + b**theta) ** (1 / theta)


def student(r, df):
    return 2 * stdtr(df + 1, -(((df + 1) * (1 - r) / (1 + r)) ** 0.5))


KNOWN = {
    # name: (parameters, lower, upper)
    "clayton": ((1.5,), 2 ** (-1 / 1.5), 0),
    "gumbel": ((1.7,), 0, logistic(1.7)),
    "frank": ((8.0,), 0, 0),
    "joe": ((2.3,), 0, logistic(2.3)),
    "amh": ((0.9,), 0, 0),
    "nelsen2": ((2.5,), 0, logistic(2.5)),
    "nelsen7": ((0.6,), 0, 0),
    "nelsen8": ((3.0,), 0, 0),
    "nelsen9": ((0.7,), 0, 0),
    "nelsen10": ((0.7,), 0, 0),
    "nelsen11": ((0.3,), 0, 0),
    "nelsen12": ((1.8,), 2 ** (-1 / 1.8), logistic(1.8)),
    "nelsen13": ((3.0,), 0, 0),
    "nelsen14": ((1.8,), 0.5, logistic(1.8)),
    "nelsen15": ((1.8,), 0, logistic(1.8)),
    "nelsen16": ((1.5,), 0.5, 0),
    "nelsen17": ((4.0,), 0, 0),
    "nelsen18": ((3.0,), 0, 1),
    "nelsen19": ((1.5,), 1, 0),
    "nelsen20": ((0.8,), 1, 0),
    "nelsen21": ((2.5,), 0, logistic(2.5)),
    "nelsen22": ((0.6,), 0, 0),
    "bb1": ((0.7, 1.6), 2 ** (-1 / (0.7 * 1.6)), logistic(1.6)),
    "bb2": ((0.7, 1.6), 1, 0),
    "bb3": ((1.6, 0.7), 1, logistic(1.6)),
    "bb6": ((1.3, 1.6), 0, logistic(1.3 * 1.6)),
    "bb7": ((1.6, 0.7), 2 ** (-1 / 0.7), logistic(1.6)),
    "bb8": ((3.0, 0.8), 0, 0),
    "bb9": ((2.5, 1.5), 0, 0),
    "bb10": ((1.5, 0.8), 0, 0),
    "inverse-gaussian": ((2.0,), 0, 0),
    "independence": ((), 0, 0),
    "galambos": ((1.3,), 0, 2 ** (-1 / 1.3)),
    "husler-reiss": ((1.3,), 0, 2 * ndtr(-1 / 1.3)),
    "tawn": ((2.5, 0.4, 0.9), 0, tawn(2.5, 0.4, 0.9)),
    "tawn1": ((2.5, 0.4), 0, tawn(2.5, 0.4, 1)),
    "tawn2": ((2.5, 0.7), 0, tawn(2.5, 1, 0.7)),
    "plackett": ((9.0,), 0, 0),
    "fgm": ((0.9,), 0, 0),
    "marshall-olkin": ((0.3, 0.8), 0, 0.3),
    "cuadras-auge": ((0.4,), 0, 0.4),
    "raftery": ((0.4,), 2 * 0.4 / 1.4, 0),
    "bb4": ((0.7, 1.3), (2 - 2 ** (-1 / 1.3)) ** (-1 / 0.7), 2 ** (-1 / 1.3)),
    "bb5": ((1.6, 1.3), 0, 2 - (2 - 2 ** (-1 / 1.3)) ** (1 / 1.6)),
    "t-ev": ((0.5, 3.5), 0, student(0.5, 3.5)),
    "gaussian": ((0.9,), 0, 0),
    "t": ((0.5, 3.5), student(0.5, 3.5), student(0.5, 3.5)),
}


def test_no_built_in_formula_is_left_out():
    assert {*CATALOGUE, *BIVARIATE, *ON_REQUEST} <= set(KNOWN)


@pytest.mark.parametrize("name", KNOWN)
def test_tail_coefficients_have_their_closed_forms(name):
    params, lower, upper = KNOWN[name]
    assert sc.family(name)(*params).tail_dependence() == pytest.approx((lower, upper), abs=1e-8)
    assert sc.family(f"{name}-180")(*params).tail_dependence() == pytest.approx((upper, lower), abs=1e-8)


def test_a_mixture_has_the_weighted_mean_of_its_parts():
    parts = [sc.family("clayton")(1.5), sc.family("gumbel")(1.7), sc.family("t-90")(0.5, 3.5)]
    against_the_grain = student(-0.5, 3.5)
    lower = 0.2 * 2 ** (-1 / 1.5) + 0.3 * against_the_grain
    upper = 0.5 * logistic(1.7) + 0.3 * against_the_grain
    assert sc.mixture(parts, [0.2, 0.5, 0.3]).tail_dependence() == pytest.approx((lower, upper), abs=1e-8)
