"""A formula that is no copula is refused with the true cause."""

import pytest

import symcop as sc

DATA = sc.family("clayton")(1.0).sample(50, rng=1)
USES = {
    "ranges": lambda family, folder: family.ranges(),
    "fit": lambda family, folder: sc.fit(DATA, family),
    "fit rotated": lambda family, folder: sc.fit(DATA, family.rotate(180)),
    "fit in a mixture": lambda family, folder: sc.fit(DATA, sc.mixture([family, "clayton"])),
    "test": lambda family, folder: sc.gof_test(DATA, family, n_resamples=9),
    "from_tau": lambda family, folder: family.from_tau(0.1),
    "generate": lambda family, folder: sc.generate(family, folder),
    "verify": lambda family, folder: sc.verify(family),
}


def mistyped_fgm():
    return sc.bivariate("typo", cdf="uv[1+θ(1-u)(1+v)]", params={"θ": "[-1, 1]"})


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


@pytest.mark.parametrize("use", USES)
def test_a_formula_that_is_a_copula_at_one_value_is_refused(use, tmp_path):
    with pytest.raises(sc.NotApplicable, match=r"at theta = 0, but over no range.*not uniform.*Check the typing"):
        USES[use](mistyped_fgm(), tmp_path)


def test_the_one_valid_value_is_not_advised_but_may_be_used():
    with pytest.raises(ValueError, match=r"not uniform.*check the typing"):
        mistyped_fgm()(0.5)
    assert mistyped_fgm()(0).cdf([0.3, 0.6]) == pytest.approx(0.18)
    assert sc.fit(DATA, mistyped_fgm().fix(θ=0)).loglik == pytest.approx(0, abs=1e-10)


def test_a_typo_is_found_among_several_parameters():
    crossed = sc.bivariate("crossed", cdf="uv[1+a*b*(1-u)(1+v)]", params={"a": "[0, 1]", "b": "[-1, 1]"})
    for family in (crossed, crossed.fix(a=0.5)):
        with pytest.raises(sc.NotApplicable, match="over no range"):
            family.ranges()


def test_a_typo_in_a_generator_is_found_in_any_dimension():
    family = sc.archimedean("typo", phi="-log(u) + θ(1 + u)", params={"θ": "[0, 1]"})
    with pytest.raises(sc.NotApplicable, match="over no range"):
        family.ranges(3)


def test_a_sound_family_may_have_a_narrow_range_or_one_value():
    narrow = sc.bivariate("narrow", cdf="uv[1+1000θ(1-u)(1-v)]", params={"θ": "[-1, 1]"})
    assert str(narrow.ranges()["theta"]) == "[-0.001, 0.001]"
    nelsen7 = sc.archimedean("seven", phi="-log(θu + 1 - θ)", params={"θ": "(0, 1]"})
    assert str(nelsen7.ranges(3)["theta"]) == "[1, 1]"
