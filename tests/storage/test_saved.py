"""What is saved comes back whole, and the files of every earlier format still open."""

import gzip
import json

import numpy as np
import pytest
from pytest import approx
from saved_answers import answers_of
from support import FROZEN, draw

import symcop as sc
from symcop.storage.saved import to_dict
from symcop.support.writing import json_text


def test_results_come_back_whole(tmp_path):
    x = draw("clayton", 0.4, 80, 3)
    mine = sc.archimedean("mine", psi="(1 + t)**-a", params={"a": "(0, inf)"})
    results = [
        sc.fit(x, "t"),
        sc.fit(x[:, :2], "nelsen2"),
        sc.gof_test(x, mine.rotate(180), n_resamples=9),
        sc.compare(x, ["t(df=4)", mine, "gumbel-90"], ["hering-hofert"], n_resamples=9),
        sc.mixture([mine(2.0), sc.family("gaussian")(0.3)], [0.2, 0.8]),
    ]
    for result in results:
        sc.save(result, tmp_path / "r.json")
        json.loads((tmp_path / "r.json").read_text(), parse_constant=pytest.fail)
        loaded = sc.load(tmp_path / "r.json")
        assert repr(loaded) == repr(result)
        assert json_text(to_dict(loaded)) == json_text(to_dict(result))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"format": 4}', "upgrade"),
        ('{"format": 1, "kind": "fit"', "not a complete"),
        ("[]", "not a complete"),
    ],
)
def test_other_files_are_refused(tmp_path, content, message):
    (tmp_path / "r.json").write_text(content)
    with pytest.raises(ValueError, match=message):
        sc.load(tmp_path / "r.json")


def test_frozen_results_open():
    fit, test, comparison, copula = (
        sc.load(FROZEN / f"{kind}-1.json") for kind in ("fit", "test", "comparison", "copula")
    )
    assert fit.params["theta"] == approx(1.873649) and fit.columns == ("Contents", "Profits")
    assert test.fit.family.name == "mine" and test.n_resamples == 19
    assert comparison.best.name == "gumbel" and comparison["t"].tests["sn"].pvalue == 0.05
    assert copula == sc.family("clayton-180")(2.0, dim=3)


def test_frozen_results_of_format_2_open_whole():
    paths = {path.stem.removesuffix("-2"): path for path in FROZEN.glob("*-2.json") if "interface" not in path.name}
    found = {kind: sc.load(path) for kind, path in paths.items()}
    assert found["fit"].ties == "intervals" and found["fit"].params["theta"] == approx(1.9130503)
    assert found["comparison"].standing == ["gaussian+joe", "tawn1"] and found["comparison"].best.pvalue == 0.5
    point = [0.2, 0.3, 0.4, 0.5]
    assert found["nested"].copula.logpdf(point) == approx(0.58915745)
    assert found["vine"].copula.logpdf(point) == approx(1.17674236)
    assert found["model"].sf([3, 1]) == found["joint-fit"].model.sf([3, 1]) == approx(0.09217466)
    for kind, path in paths.items():
        saved = json.loads(path.read_text())
        again = json.loads(json_text(to_dict(found[kind])))
        assert all(again[key] == value for key, value in saved.items() if key not in ("format", "symcop")), kind


ANSWERS = {
    name: x for path in sorted(FROZEN.glob("answers/*.json")) for name, x in json.loads(path.read_text()).items()
}


@pytest.mark.parametrize("name", ANSWERS)
def test_a_frozen_result_gives_the_answers_that_it_gave_when_it_was_saved(name):
    found = answers_of(sc.load(FROZEN / name))
    for question, wanted in ANSWERS[name].items():
        is_simulated = "vine" in name and question in ("cdf", "period", "tau", "logpdf")
        assert found[question] == approx(wanted, rel=2e-3 if is_simulated else 1e-8), question


def test_frozen_results_of_format_3_know_what_they_are_about():
    fit, model, ranking = (sc.load(FROZEN / f"{kind}-3.json") for kind in ("joint-fit", "model", "comparison"))
    assert fit.model.columns == ranking.average.columns == ("bonds", "shares")
    assert fit.model.interval == 1 / 252 and fit.about.transforms == ("log-returns",)
    assert fit.averaged and any("40 rows" in warning for warning in fit.model.warnings)
    assert model.interval == approx(0.25) and model.about.time_unit == "day"
    assert sum(ranking.weights.values()) == approx(1)
    assert sc.load(FROZEN / "weighted-fit-3.json").model.n == 49


def keys_of(saved):
    """At every depth of its dicts."""
    keys = set(saved)
    for part in saved.values():
        if isinstance(part, dict):
            keys |= keys_of(part)
    return keys


@pytest.mark.parametrize("name", [name for name in ANSWERS if name.endswith("-3.json")])
def test_format_3_is_written_as_it_was_frozen(name):
    saved = json.loads((FROZEN / name).read_text())
    assert keys_of(json.loads(json_text(to_dict(sc.load(FROZEN / name))))) == keys_of(saved)


def unpacked(name, folder):
    if not name.endswith(".gz"):
        return FROZEN / name
    path = folder / name.removesuffix(".gz")
    path.write_bytes(gzip.decompress((FROZEN / name).read_bytes()))
    return path


@pytest.mark.parametrize("name", ["family-1.toml", "kernel-1.py.gz", "kernel-2.py.gz"])
def test_frozen_generators_open(name, tmp_path):
    copula = sc.family(unpacked(name, tmp_path))(2.0, dim=3)
    u = copula.sample(5, rng=1)
    np.testing.assert_allclose(copula.logpdf(u), sc.family("clayton")(2.0, dim=3).logpdf(u))


@pytest.mark.parametrize("name", ["family-3.toml", "kernel-bivariate-3.py.gz"])
def test_frozen_kinks_and_dependent_ranges_open(name, tmp_path):
    family = sc.family(unpacked(name, tmp_path))
    assert family(0.3, 0.4).cdf([0.6, 0.7]) == approx(0.3 * 0.6 + 0.3 * 0.42 + 0.4 * 0.3)
    with pytest.raises(ValueError, match="outside its range"):
        family(0.7, 0.4)


def test_a_frozen_special_function_opens(tmp_path):
    copula = sc.family(unpacked("kernel-3.py.gz", tmp_path))(2.0, 1.0, dim=3)  # psi = a / (a + t)
    assert copula.logpdf([0.2, 0.5, 0.7]) == approx(sc.family("clayton")(1.0, dim=3).logpdf([0.2, 0.5, 0.7]))


@pytest.mark.parametrize("name", ["family-2.toml", "kernel-bivariate-2.py.gz"])
def test_frozen_bivariate_formulas_open(name, tmp_path):
    assert sc.family(unpacked(name, tmp_path))(0.8).cdf([0.3, 0.3]) == approx(0.09**0.8)  # A(1/2) = 1 - a/4
