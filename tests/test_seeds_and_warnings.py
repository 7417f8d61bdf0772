"""Any `rng` repeats, and silencing warnings in one thread leaves the others' alone."""

import pickle
import threading
import warnings

import numpy as np
import pytest
from scipy import stats
from scipy.stats import qmc
from support import ROOT

import symcop as sc
from symcop.support.quiet import quietly
from symcop.support.seeds import generator, resolve_seed, spawning_generator

SEQUENCE = np.random.SeedSequence(5)
MAKERS = {
    "number": lambda: 5,
    "one sequence": lambda: SEQUENCE,
    "generators on one sequence": lambda: np.random.default_rng(SEQUENCE),
    "keyed": lambda: np.random.Philox(key=1),
    "keyed generator": lambda: np.random.Generator(np.random.Philox(key=1)),
    "jumped": lambda: np.random.PCG64(1).jumped(),
    "legacy": lambda: np.random.RandomState(1),
}


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_every_kind_of_seed_repeats(make):
    def draws():
        sobol = qmc.Sobol(2, rng=spawning_generator(make())).random(2)
        return sobol.tolist(), generator(make()).random(), resolve_seed(make())

    assert draws() == draws()
    assert SEQUENCE.n_children_spawned == 0


def test_a_stream_moves_on_and_a_number_draws_as_in_numpy():
    stream = np.random.default_rng(1)
    assert spawning_generator(stream).random() != spawning_generator(stream).random()
    assert spawning_generator(1).random() == np.random.default_rng(1).random()


@pytest.mark.parametrize("seed", [-1, 1.5, "1", object()])
def test_a_bad_seed_is_named(seed):
    with pytest.raises(ValueError, match="the seed must be"):
        generator(seed)


def test_overlapping_threads_silence_only_themselves():
    def work(entered, leave):
        with quietly():
            entered.set()
            leave.wait()
            warnings.warn("inside", stacklevel=1)

    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        before = list(warnings.filters)
        started = []
        for _ in range(2):
            entered, leave = threading.Event(), threading.Event()
            thread = threading.Thread(target=work, args=(entered, leave))
            thread.start()
            entered.wait()
            started.append((thread, leave))
        for thread, leave in started:  # the first to enter leaves first, which is what defeats catch_warnings
            warnings.warn("beside", stacklevel=1)
            leave.set()
            thread.join()
        warnings.warn("after", stacklevel=1)
        assert warnings.filters == before
    assert [str(warning.message) for warning in seen] == ["beside", "beside", "after"]


def test_a_pattern_silences_only_its_own_messages():
    with pytest.warns(UserWarning) as seen, quietly("Glyph"):
        pickle.dumps(warnings.filters)
        warnings.warn("Glyph 7 is missing", stacklevel=1)
        warnings.warn("another", stacklevel=1)
    assert [str(warning.message) for warning in seen] == ["another"]


def test_nothing_in_the_package_restores_the_filters_of_the_whole_process():
    sources = (ROOT / "symcop").rglob("*.py")
    assert [path.name for path in sources if "catch_warnings(" in path.read_text(encoding="utf-8")] == []


@pytest.mark.parametrize("kind", ["one sequence", "keyed", "legacy"])
def test_a_value_at_risk_repeats_with_any_kind_of_seed(kind):
    model = sc.joint(sc.family("clayton")(2.0, dim=3), [stats.norm()] * 3)
    first, second = (model.value_at_risk(0.9, rng=MAKERS[kind](), size=1024).value for _ in range(2))
    assert first == second != model.value_at_risk(0.9, rng=99, size=1024).value
