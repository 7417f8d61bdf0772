import gzip
import json

import numpy as np
import pytest
from pytest import approx
from support import FROZEN, draw

import symcop as sc
from symcop.storage.saved import to_dict
from symcop.support.writing import json_text


def test_results_come_back_whole(tmp_path):
    x, mine = draw("clayton", 0.4, 80, 3), sc.archimedean("mine", psi="(1 + t)**-a", params={"a": "(0, inf)"})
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
        assert repr(loaded) == repr(result) and json_text(to_dict(loaded)) == json_text(to_dict(result))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"format": 3}', "upgrade"),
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


def test_frozen_families_open(tmp_path):
    (tmp_path / "kernel.py").write_bytes(gzip.decompress((FROZEN / "kernel-1.py.gz").read_bytes()))
    for path in (FROZEN / "family-1.toml", tmp_path / "kernel.py"):
        copula = sc.family(path)(2.0, dim=3)
        u = copula.sample(5, rng=1)
        np.testing.assert_allclose(copula.logpdf(u), sc.family("clayton")(2.0, dim=3).logpdf(u))
