"""The compiled core against mpmath, against NumPy, and against what it must refuse."""

import os
import signal
import subprocess
import sys
import threading

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import python

import symcop as sc
from symcop.copulas import counting
from symcop.core import in_numpy
from symcop.core.bounds import with_errors, without_errors
from symcop.core.calculus import derivative
from symcop.core.extension import WIDEST, WIDTHS, compiled_core
from symcop.core.functions import FUNCTIONS
from symcop.core.graph import Graph
from symcop.core.program import MANY_SCALARS, Program
from symcop.core.rows import Column, Rows, even_offsets
from symcop.core.running import by_row, by_row_with_errors, sums
from symcop.core.widening import widened
from symcop.runtime.checked.acceptance import Care
from symcop.runtime.points import Points

core = compiled_core()
needs_core = pytest.mark.skipif(core is None, reason="needs the compiled core")
ONE = np.zeros(1, dtype=np.intp)


@pytest.fixture(params=[WIDEST, *WIDTHS.values()], ids=["widest", *WIDTHS])
def vectors(request):
    if core:
        core.choose_vectors(request.param)
    yield
    if core:
        core.choose_vectors(WIDEST)


def program_of(function, lower=without_errors):
    """The program of `function(xp, x, theta)`, which has one column and one parameter."""
    xp = Graph(rough=lower is without_errors)
    return Program(lower(function(xp, xp.column("x"), xp.parameters(1)[0])), 1)


def rows_of(x, weights=None):
    return Rows(lambda label: Column(x), even_offsets(1, len(x)), weights)


def checked(function, x, theta=1.0):
    """The values of `function` at x, and their error bounds, each as (result, row)."""
    program = program_of(function, with_errors)
    values, errors = by_row_with_errors(program, rows_of(x), np.array([[theta]]), ONE, len(x))
    return values[:, 0], errors[:, 0]


def test_the_core_is_built_where_ci_expects_it():
    if os.environ.get("CI") and os.environ.get("SYMCOP_COMPILED") != "0":
        assert core is not None
    shown = python("from symcop.cli import main; main(['--version'])", env=os.environ | {"SYMCOP_COMPILED": "0"})
    assert "NumPy" in shown and "SYMCOP_COMPILED=0" in shown


PRECISE = {"positive_log": mpmath.log, "erfcx": lambda x: mpmath.exp(x * x) * mpmath.erfc(x)}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_and_its_slope_lie_within_their_bounds(name, vectors):
    rng = np.random.default_rng(1)
    x = np.concatenate([rng.random(60), 10 ** rng.uniform(-30, 0, 30), 1 - 10 ** rng.uniform(-9, 0, 30)])
    if name == "acosh":
        x = 1 / x[x > 1e-9]
    elif name not in ("asin", "acos", "atanh"):
        x = np.concatenate([x, 1 + rng.random(60) * (600 if name in ("exp", "expm1", "log", "log1p") else 15)])
    if name in ("exp", "expm1"):
        x = np.concatenate([x, -x])

    def function(xp, x, theta):
        value = xp.apply(x + theta, name)
        return [value, derivative(value, theta)]

    values, errors = checked(function, x, 0.0)
    right = PRECISE.get(name) or getattr(mpmath, name)
    with mpmath.workdps({"expm1": 400, "erf": 200}.get(name, 80)):
        wanted = [[right(mpmath.mpf(y)), mpmath.diff(right, mpmath.mpf(y), h=y * 2.0**-100)] for y in x]
        assert all(abs(v - w) <= e for v, w, e in zip(values.T.flat, np.ravel(wanted), errors.T.flat))
    assert np.median(errors[0] / np.abs(values[0])) < 1e-13


def test_the_ends_of_the_range_and_what_is_no_number(vectors):
    x = np.array([0.0, -0.0, 5e-324, 1e-310, 1e-200, -1, -2, 709.7, 710, -708, -745, -746, np.inf, -np.inf, np.nan])
    for name, right in (("exp", np.exp), ("expm1", np.expm1), ("positive_log", np.log), ("log1p", np.log1p)):
        program = program_of(lambda xp, x, theta, name=name: [xp.apply(x, name)])
        with np.errstate(all="ignore"):
            assert_allclose(by_row(program, rows_of(x), np.ones((1, 1)), ONE, len(x))[0, 0], right(x), rtol=1e-15)


def test_a_bound_sees_cancellation_and_a_loss_of_range():
    x = np.array([1e-12])
    values, errors = checked(lambda xp, x, theta: [(xp.exp(x) - theta) / x], x)
    assert 1e-6 < abs(values.item() - 1) < errors.item()
    for size in (800.0, -800.0):  # the first is lost in its reciprocal, and the second in a product
        assert checked(lambda xp, x, theta: [1 / (1 + xp.exp(x)) * xp.exp(x * 0.5)], np.array([size]))[1] == np.inf


def test_a_widened_graph_goes_beyond_the_range():
    def function(xp, x, theta):
        (value,) = widened([xp.log(xp.expm1(theta * x) + xp.exp(theta * (x - 1)))])
        return [value, derivative(value, theta)]

    found = by_row(program_of(function), rows_of(np.array([5000.0, 3.0])), np.array([[2.0]]), ONE, 2)[:, 0]
    assert_allclose(found[0], [1e4 + np.log1p(np.exp(-2)), np.log(np.expm1(6) + np.exp(4))], rtol=1e-14)
    assert found[1, 0] == pytest.approx(5000 - 1 / (1 + np.exp(2)), rel=1e-13)


def test_a_root_and_its_derivative(vectors):
    def function(xp, x, theta):
        y = xp.unknown()
        root = xp.root(y, y + xp.exp(y) - theta * x, 0)  # exp(root) is Lambert's W of exp(theta x)
        return [xp.exp(root), derivative(xp.exp(root), theta)]

    x = np.linspace(-30, 30, 301)
    (w, slope), errors = checked(function, x, 1.5)
    wanted = np.array([float(mpmath.lambertw(mpmath.exp(1.5 * y))) for y in x])
    assert_allclose([w, slope], [wanted, x * wanted / (1 + wanted)], rtol=1e-12)
    assert np.all(errors[0] < 1e-12 * w)


def test_shared_slots_change_no_result(vectors):
    """Each sine overwrites its own argument, and the loop reads two scalars from outside it in every round."""
    count = 2 * MANY_SCALARS

    def function(xp, x, theta):
        total = xp.total(xp.apply(theta * k, "sin") for k in range(1, count))
        scale, target = xp.exp(theta), total * x
        y = xp.unknown()
        return [xp.root(y, scale * y + xp.exp(y) - target, 0), total]

    program = program_of(function)
    x = np.linspace(-3, 3, 7)
    root, total = by_row(program, rows_of(x), np.array([[0.3]]), ONE, len(x))[:, 0]
    assert_allclose(total, np.sin(0.3 * np.arange(1, count)).sum(), rtol=1e-12)
    assert_allclose(np.exp(0.3) * root + np.exp(root), total * x, atol=1e-12)
    assert program.n_scalars - len(program.constants) < count + 10  # without sharing there would be three times that


@pytest.mark.parametrize("n", [1, 5, 128, 131, 1000])
def test_weighted_sums_are_those_of_numpy(n, vectors):
    x, weights = np.random.default_rng(n).random((2, n))
    program = program_of(lambda xp, x, theta: [xp.log(x) * theta, theta * theta, x])
    theta = np.array([[2.0], [3.0]])
    samples = np.zeros(2, dtype=np.intp)
    wanted = [[t * np.log(x) @ weights, t * t * weights.sum(), x @ weights] for t in (2, 3)]
    assert_allclose(sums(program, rows_of(x, weights), theta, samples), wanted, rtol=1e-12)
    by_numpy = np.zeros((2, 3))
    in_numpy.evaluate(program, rows_of(x, weights), theta, samples, by_numpy, None)
    assert_allclose(by_numpy, wanted, rtol=1e-12)


@pytest.mark.parametrize("n", [1, 3, 64, 257, 1100])
def test_ranks_and_counts_are_the_plain_ones(n, vectors):
    rng = np.random.default_rng(n)
    for x in (rng.random((3, n)), rng.standard_cauchy((3, n)), -np.exp(30 * rng.standard_normal((3, n)))):
        assert_array_equal(counting.drawn_positions(x), x.argsort().argsort())
    for dim, levels in ((2, n), (2, 4), (5, n)):
        codes = rng.integers(levels, size=(dim, 2, n))
        wanted = (codes[..., None, :] <= codes[..., None]).all(0).sum(-1)
        assert_array_equal(counting.count_dominated(codes, levels), wanted)


def test_ranks_of_what_is_no_number_are_still_an_order(vectors):
    x = np.array([[np.nan, 1, np.inf, -np.inf, 1, 1, 0, np.nan], [2.0] * 8, [1e308, -1e308, 0, 1, 2, 3, 4, 5]])
    places = counting.drawn_positions(x)
    assert_array_equal(np.sort(places), np.tile(np.arange(8), (3, 1)))
    in_order = np.take_along_axis(x, places.argsort(), axis=1)
    assert_array_equal(in_order, np.sort(x))


@needs_core
@pytest.mark.parametrize(
    ("name", "theta", "dim"),
    [
        ("clayton", [2], 2),
        ("gumbel", [3], 5),
        ("frank", [9], 5),
        ("joe", [4], 3),
        ("bb8", [4, 0.8], 2),
        ("tawn", [3, 0.5, 0.9], 2),
    ],
)
def test_the_core_settles_nearly_all_ordinary_points(name, theta, dim):
    u = sc.family(name)(*theta, dim=dim).sample(2000, rng=1)
    for function in ("logpdf", "cdf", "rosenblatt", "inverse_rosenblatt"):
        copula = sc.family(name)(*theta, dim=dim)
        getattr(copula, function)(np.random.default_rng(1).random(u.shape) if "inverse" in function else u)
        assert copula._model.evaluator.counts["core"] > 0.98 * len(u), function


ANSWERS = """
import numpy as np, symcop as sc
x = np.asarray(sc.datasets.danish())[:200]
found = [sc.fit(x, name).copula.theta for name in ("frank", "bb8", "tawn1", "t", "gaussian+joe")]
tied = sc.fit(np.round(x), "gumbel-180")
found += [tied.copula.theta, list(tied.stderr.values()), tied.copula.hessian([0.2, 0.7])[0]]
found += [sc.gof_test(x, "bb1", test, n_resamples=9, rng=1).null_distribution for test in ("sn", "snb", "lgc")]
found += [sc.family("galambos")(2.0).sample(3, rng=1).ravel()]
print(*np.concatenate(found).tolist())
"""


@needs_core
@pytest.mark.slow
def test_numpy_gives_the_same_answers():
    on_core, plain = (python(ANSWERS, env=os.environ | {"SYMCOP_COMPILED": flag}).split() for flag in "10")
    assert_allclose(np.array(on_core, dtype=float), np.array(plain, dtype=float), rtol=2e-5, atol=1e-7)


@needs_core
def test_it_checks_what_it_is_handed():
    program = program_of(lambda xp, x, theta: [x * theta])
    x = np.ones(4)
    offsets = even_offsets(1, 4)
    theta = np.ones((1, 1))

    def evaluate(column=(x, None), offsets=offsets, theta=theta, samples=ONE, width=4, size=4):
        core.evaluate(program.compiled, ((column,), offsets, None), theta, samples, width, np.empty(size), None)

    evaluate()
    codes = np.zeros((2, 1, 4), dtype=np.intp)
    for fault in (
        lambda: evaluate(column=(x, np.array([0, 1, 2, 4]))),
        lambda: evaluate(column=(x, np.array([0, 1, -1, 2]))),
        lambda: evaluate(column=(x[:3], None)),
        lambda: evaluate(column=(x.astype(np.float32), None)),
        lambda: evaluate(column=(np.ones(8)[::2], None)),
        lambda: evaluate(offsets=np.array([2, 1])),
        lambda: evaluate(theta=np.ones((1, 2))),
        lambda: evaluate(samples=ONE + 1),
        lambda: evaluate(width=3, size=3),
        lambda: evaluate(size=3),
        lambda: core.count_below(codes.shape, 4, 4, codes + 4, codes, np.zeros(4, dtype=np.intp)),
        lambda: core.count_below((2, 1, 5), 4, 4, codes, codes, np.zeros(4, dtype=np.intp)),
        lambda: core.positions(1, 5, x, np.zeros(5, dtype=np.intp)),
        lambda: core.minimum_products((2**40, 2**40, 1), x, x),
        lambda: core.maximise((), (x, x, x, x, x), 1.0, 1, ONE, x, x, ONE),
    ):
        with pytest.raises(ValueError):
            fault()


@needs_core
def test_a_random_program_is_refused_or_harmless():
    rng = np.random.default_rng(1)
    refused = 0
    for _ in range(3000):
        operations = rng.integers(-1, 35, 3)
        numbers = rng.integers(0, 2, 3)
        slots = rng.integers(0, 7, (3, 4))
        code = np.column_stack([operations, numbers, slots])
        try:
            program = core.program(code, np.ones(1), (0, int(rng.integers(2)), 3), (1, 3, 3, 1, 1))
        except ValueError:
            refused += 1
            continue
        rows = (((np.ones(9), None),), even_offsets(1, 9), None)
        core.evaluate(program, rows, np.ones((1, 1)), ONE, 9, np.empty(9), None)
    assert 1000 < refused < 2990


LONG_SUM = """
import signal, sys, threading, time, numpy as np
from symcop.core.extension import compiled_core
signal.signal(signal.SIGINT, signal.default_int_handler)
x, started = np.ones((50, 1, 200_000)), threading.Event()
def announce():  # this runs only if the core has let go of the interpreter
    started.wait(); time.sleep(0.2); print("running", flush=True)
threading.Thread(target=announce).start()
try:
    started.set(); compiled_core().minimum_products(x.shape, x, np.zeros(1))
except KeyboardInterrupt:
    print("interrupted")
"""


@needs_core
def test_it_lets_other_threads_run_and_answers_ctrl_c():
    with subprocess.Popen([sys.executable, "-c", LONG_SUM], stdout=subprocess.PIPE, text=True) as process:
        watchdog = threading.Timer(60, process.kill)  # the whole sum would take minutes
        watchdog.start()
        assert process.stdout.readline() == "running\n"
        process.send_signal(signal.SIGINT)
        assert process.stdout.read() == "interrupted\n"
        watchdog.cancel()


def test_of_two_forms_one_that_is_no_number_is_passed_over():
    def forms(xp, x, theta):
        lost = xp.exp(x) * xp.exp(-x) * x
        return [xp.sharper(x, lost), xp.sharper(lost, x)]

    found = by_row(program_of(forms), rows_of(np.array([2000.0])), np.ones((1, 1)), ONE, 1)
    assert found.ravel().tolist() == [2000, 2000]


@needs_core
def test_a_tree_tries_its_other_form_before_numpy():
    tree = sc.nested("joe", 0, sc.nested("joe", 1, 2, 3, 4))(1.6, 3.8)
    u = tree.sample(8000, rng=1)
    found = tree.logpdf(u)
    assert tree._model.evaluator.counts["core"] > 0.999 * len(u)
    plain = tree._model._log_densities_in_numpy(Points(u.T[:, None]), Care.FULL)[0]
    assert_allclose(found, plain, rtol=1e-10, atol=1e-10)
