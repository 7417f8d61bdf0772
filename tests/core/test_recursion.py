"""A state that each row hands on to the next, against a plain loop, on the compiled core and in NumPy."""

import _thread
import math
import signal
import threading

import numpy as np
import pytest
from scipy.optimize import brentq

from symcop.core import recursion
from symcop.core.extension import compiled_core
from symcop.core.graph import Graph
from symcop.core.program import Program
from symcop.core.recursion import AlongPath, Recursion, linear_recursion
from symcop.core.rows import Column, Rows, even_offsets

needs_core = pytest.mark.skipif(compiled_core() is None, reason="the compiled core is not in use")
X = np.random.default_rng(1).uniform(0.1, 2, 300)
THETA = np.array([np.nan, 0.7])


def rows_of(x):
    return Rows(lambda label: Column(x), even_offsets(1, len(x)))


def graph():
    """A new graph, with its state, one more parameter and one column."""
    xp = Graph(rough=True)
    return xp, *xp.parameters(2), xp.column("x")


@pytest.fixture(params=["as installed", "numpy"])
def either_way(request, monkeypatch):
    if request.param == "numpy":
        monkeypatch.setattr(recursion, "compiled_core", lambda: None)


def test_the_path_is_that_of_a_plain_loop(either_way):
    xp, state, rate, x = graph()
    unknown = xp.unknown()
    root = xp.root(unknown, unknown + xp.exp(unknown) * rate - state * x, 0.0)
    following = rate * xp.apply(3 * state, "sin") * 0.4 + root + xp.log(x * rate)
    wanted = [0.3]
    for value in X:
        solved = brentq(lambda y, total=wanted[-1] * value: y + 0.7 * math.exp(y) - total, -1e6, 50, xtol=1e-15)
        wanted.append(0.28 * math.sin(3 * wanted[-1]) + solved + math.log(0.7 * value))
    assert Recursion(following, state, 2).path(rows_of(X), THETA, 0.3) == pytest.approx(wanted, rel=1e-7, abs=1e-7)


def test_after_a_state_that_is_not_finite_the_path_is_nan(either_way):
    xp, state, rate, x = graph()
    path = Recursion(rate * state + 1 / x, state, 2).path(rows_of(np.array([1.0, 0.0, 1.0])), THETA, 0.0)
    np.testing.assert_array_equal(path, [0, 1, np.nan, np.nan])


def test_a_parameter_may_differ_by_row():
    xp, state, rate, x = graph()
    found = AlongPath([xp.exp(state * rate) * x, rate], state, 2)(rows_of(X), THETA, X[::-1])
    assert found == pytest.approx(np.array([np.exp(0.7 * X[::-1]) * X, np.full(len(X), 0.7)]), rel=1e-14)


def test_linear_recursion():
    assert linear_recursion(np.array([9.0, 2.0, 3.0]), np.array([1.0, 1.0, 1.0])) == pytest.approx(
        [1, 3, 10], rel=1e-15
    )


@needs_core
def test_the_core_checks_what_it_is_handed():
    xp, _, rate, x = graph()
    step = Program([x + 1], 0)
    rows = rows_of(X).for_core(step)
    path = np.zeros(len(X) + 1)
    halves = Rows(lambda label: Column(X), even_offsets(2, 150)).for_core(step)
    for arguments in (
        (step.compiled, rows, path[:-1]),
        (step.compiled, rows, path.astype(np.float32)),
        (step.compiled, halves, path),
        (step.compiled, None, path),
        (Program([x + 1, x], 0).compiled, rows, path),
        (Program([x + rate], 2).compiled, rows, path),
    ):
        with pytest.raises(ValueError, match="the compiled core was handed"):
            compiled_core().recur(*arguments)


@pytest.fixture
def ctrl_c_raises():
    """A process that a script starts in the background ignores it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@needs_core
def test_a_long_recursion_lets_other_threads_run_and_answers_ctrl_c(ctrl_c_raises):
    xp = Graph(rough=True)
    value = xp.column("x")
    for _ in range(500):
        value = xp.apply(value, "sin")
    step = Program([value], 0)
    path = np.ones(10**6 + 1)
    arguments = step.compiled, rows_of(path[:-1]).for_core(step), path
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.1, _thread.interrupt_main).start()
        compiled_core().recur(*arguments)
    assert np.isnan(path[-1])
