"""The named tests, and reading a test from what the user wrote."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NoReturn

import numpy as np

from ..copulas.family import Copula
from ..support.checks import one_of
from . import chisq, empirical, information, kendall, local, panchenko
from .block import Block, Options, Setting, Statistic, Test, two_columns_only
from .pipeline import pipeline

TestLike = str | Test | Callable[[np.ndarray, Copula], float] | tuple[str | Callable[[np.ndarray], float], ...]


def _on_empirical_copula(statistic: Statistic, setting: Setting) -> Statistic:
    empirical.check_informative(setting)
    return statistic


def _always(statistic: Statistic, setting: Setting) -> Statistic:
    return statistic


_PIPELINES = {
    "snb": "rosenblatt/snb",
    "snc": "rosenblatt/snc",
    "breymann": "rosenblatt/normal/ad",
    "berg-bakken": "rosenblatt/order/ad-grid",
    "kendall-gumbel": "rosenblatt/gumbel/ad-grid",
    "hering-hofert": "t-short/normal/ad",
}
_LGC_OPTIONS = ("bandwidth", "grid", "threshold", "scale", "bootstrap")
_TESTS = [
    Test("sn", partial(_on_empirical_copula, empirical.sn), accepts=("bootstrap",)),
    Test("tn", partial(_on_empirical_copula, empirical.tn)),
    *(pipeline(stages.split("/"), name) for name, stages in _PIPELINES.items()),
    Test("kendall-cvm", partial(_on_empirical_copula, kendall.kendall_cvm)),
    Test("kendall-ks", partial(_on_empirical_copula, kendall.kendall_ks)),
    Test("panchenko", panchenko.build, accepts=("bandwidth", "bootstrap")),
    Test("panchenko-pit", panchenko.build_pit, accepts=("bandwidth",)),
    Test("chisq", chisq.build, partial(two_columns_only, "chisq"), accepts=("cells",), serves="none"),
    Test("lgc", local.build, partial(two_columns_only, "lgc"), accepts=_LGC_OPTIONS, serves="none"),
    Test("information-ratio", partial(information.build, information.information_ratio), serves="all"),
    Test("white", partial(information.build, information.white), serves="all"),
]
NAMED = {test.name: test for test in _TESTS}
_ALIASES = {"ir": "information-ratio"}
_BOOTSTRAPS = {"sn": ("multiplier", "dependent"), "panchenko": ("printed",), "lgc": ("one-level", "double")}
"""The values of the option `bootstrap` that each test takes, besides "parametric"."""


def list_tests() -> list[str]:
    """The named tests. Any transform/reduction/statistic pipeline is a test too. Call it as ``list_tests()``."""
    return list(NAMED)


def _users_statistic(function: Callable[[np.ndarray, Copula], float], block: Block) -> np.ndarray:
    batch = block.batch
    samples = batch.points.u.transpose(1, 2, 0).copy()  # the user's function may write to them
    thetas = np.broadcast_to(block.theta, (batch.replicates, block.theta.shape[1]))
    copulas = (Copula.of_estimate(block.family, theta, batch.dim) for theta in thetas)
    return np.array([float(function(u, copula)) for u, copula in zip(samples, copulas)])


def _value(text: str) -> float | str:
    """The number that the text spells, or else the text."""
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    return text.strip()


def _read_options(text: str) -> Options:
    """The options in a text such as "weight=4, scale=data"."""
    options = {}
    for item in text.split(","):
        key, _, value = item.partition("=")
        options[key.strip()] = _value(value)
    return options


def _refuse_option(test: Test, key: str) -> NoReturn:
    accepted = ", ".join(test.accepts) or "none"
    raise ValueError(f"the test {test.name} has no option {key!r}; it takes {accepted}")


def _with_options(test: Test, options: Options) -> Test:
    """The test with these options added. Any that it has already stay as they are."""
    if unknown := options.keys() - test.accepts:
        _refuse_option(test, min(unknown))
    if "bootstrap" in options:
        plain_name = test.name.partition("(")[0]
        one_of(options["bootstrap"], f"bootstrap for {test.name}", ("parametric", *_BOOTSTRAPS[plain_name]))
    return replace(test, options={**options, **test.options})


def find_test(test: TestLike) -> Test:
    """From a name, a pipeline, either with options as in "berg-bakken(weight=4)", a function, or a tuple of stages."""
    if isinstance(test, Test):
        return test
    if callable(test):
        statistic = partial(_users_statistic, test)
        return Test(getattr(test, "__name__", "custom"), partial(_always, statistic))
    if isinstance(test, tuple):
        return pipeline(test)
    text = test.strip().lower() if isinstance(test, str) else one_of(test, "test", NAMED)
    if written := re.fullmatch(r"(?P<name>.+?)\s*\((?P<options>[^()]*)\)", text):
        found = _with_options(find_test(written["name"]), _read_options(written["options"]))
        return replace(found, name=text)
    if "/" in text:
        return pipeline(text.split("/"))
    name = _ALIASES.get(text, text.replace("_", "-"))
    return NAMED[one_of(name, "test", NAMED)]


def find_tests(tests: Sequence[TestLike], options: Options) -> list[Test]:
    """Each option goes to the tests that take it; one that none takes is an error."""
    found = [find_test(test) for test in tests]
    options = {key: value for key, value in options.items() if value is not None}
    unused = {key: value for key, value in options.items() if not any(key in test.accepts for test in found)}
    if unused.get("bootstrap") == "parametric":  # which is what every test does anyway
        del unused["bootstrap"]
    if unused and found:
        _refuse_option(found[0], min(unused))
    if unused:
        raise ValueError(f"there is no option {min(unused)!r}, and no test was asked for that could take it")
    if len({test.name for test in found}) < len(found):
        raise ValueError(f"the tests {[test.name for test in found]} repeat a name; list each once")
    with_options = []
    for test in found:
        own = {key: options[key] for key in test.accepts if key in options}
        with_options.append(_with_options(test, own))
    return with_options
