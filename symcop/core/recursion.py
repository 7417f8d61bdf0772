"""A *state* that each row hands on to the next, and programs in which a parameter differs by row.

In the graph the state is one more parameter, so that it has derivatives like any other. In a program it is a column.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import cached_property

import numpy as np

from .bounds import without_errors
from .calculus import derivative
from .extension import compiled_core
from .graph import Node, reachable
from .program import Program
from .rows import Column, Rows, flat
from .running import by_row

STATE = "state"
"""The label of the state's column."""

SETTLED_GAP = 1e-12
"""The relative gap between a state and what the row before hands on, at which the NumPy path takes it as found."""

_ONE_SAMPLE = np.zeros(1, dtype=np.intp)


def _length(rows: Rows) -> int:
    return int(rows.offsets[-1])


def _with_columns(rows: Rows, more: dict[Hashable, np.ndarray]) -> Rows:
    return Rows(lambda label: Column(more[label]) if label in more else rows.column(label), rows.offsets)


class AlongPath:
    """Results for all the rows at once, where each row's state is known."""

    def __init__(self, results: Sequence[Node], state: Node, n_parameters: int):
        xp = state.graph
        plain = without_errors(results)
        xp.beside = None
        self._program = Program(xp.substituted(plain, state, xp.column(STATE)), n_parameters)

    def __call__(self, rows: Rows, theta: np.ndarray, states: np.ndarray) -> np.ndarray:
        """The results as (result, row), for rows that are one sample. The state's own entry in `theta` is not read."""
        own = _with_columns(rows, {STATE: flat(states)})
        return by_row(self._program, own, theta[None], _ONE_SAMPLE, _length(rows))[:, 0]


def linear_recursion(factors: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """x[t] = factors[t] x[t - 1] + terms[t], with nothing before the first row. `terms` may have several columns."""
    from scipy.linalg.lapack import dtbtrs

    # These are the equations of a matrix with 1 on its diagonal and -factors below it.
    bands = np.ones((2, len(factors)), order="F")
    bands[1, :-1] = -factors[1:]
    return dtbtrs(bands, terms, uplo="L", diag="U")[0]


def _split(result: Node, state: Node) -> tuple[Node, list[Node]]:
    """A copy of `result` that holds only the steps that need the state, and the other nodes that those steps read.

    The others can be computed ahead, for all the rows at once. The copy reads the k-th as its column ("ahead", k).
    """
    xp = state.graph
    ahead: list[Node] = []
    copies = {state: xp.column(STATE)}

    def copy_of(node: Node) -> Node:
        if node.op in ("constant", "unknown"):
            return node
        if node not in copies:
            copies[node] = xp.column(("ahead", len(ahead)))
            ahead.append(node)
        return copies[node]

    for node in reachable([result], state.depends | xp.unknowns):
        if node.args:
            copies[node] = xp.rebuilt(node, [copy_of(arg) for arg in node.args])
    return copy_of(result), ahead


class Recursion:
    """`following` is the next row's state, from this row's columns, the parameters and this row's `state`."""

    def __init__(self, following: Node, state: Node, n_parameters: int):
        self._following = following
        self._state = state
        self._n_parameters = n_parameters

    @cached_property
    def _programs(self) -> tuple[Program | None, Program]:
        """The program of what can be computed ahead, if anything can, and that of one row's step."""
        plain = without_errors([self._following])[0]
        plain.graph.beside = None
        step, ahead = _split(plain, self._state)
        ahead_program = Program(ahead, self._n_parameters) if ahead else None
        return ahead_program, Program([step], n_parameters=0)

    @cached_property
    def _value_and_slope(self) -> AlongPath:
        slope = derivative(self._following, self._state)
        return AlongPath([self._following, slope], self._state, self._n_parameters)

    def path(self, rows: Rows, theta: np.ndarray, first: float) -> np.ndarray:
        """The state at each row, and after the last. Once it is not finite, it is NaN."""
        path = np.full(_length(rows) + 1, float(first))
        core = compiled_core()
        if core is None:
            return self._by_newton(rows, theta, path)
        ahead, step = self._programs
        columns: dict[Hashable, np.ndarray] = {STATE: path[:-1]}
        if ahead:
            found = by_row(ahead, rows, theta[None], _ONE_SAMPLE, _length(rows))[:, 0]
            columns |= {("ahead", k): values for k, values in enumerate(found)}
        core.recur(step.compiled, _with_columns(rows, columns).for_core(step), path)
        return path

    def _by_newton(self, rows: Rows, theta: np.ndarray, path: np.ndarray) -> np.ndarray:
        """The path without the compiled core. NumPy is slow on single rows, so Newton's method solves for all at once.

        Each round also sets the first wrong state to its exact value, so the rounds cannot outnumber the rows.
        """
        done = 0
        while True:
            values, slopes = self._value_and_slope(rows, theta, path[:-1])
            with np.errstate(all="ignore"):
                gaps = values - path[1:]
                is_wrong = ~(np.abs(gaps) <= SETTLED_GAP * (1 + np.abs(path[1:])))
                if not is_wrong[done:].any():
                    return path
                row = done + int(is_wrong[done:].argmax())
                if not np.isfinite(values[row]):
                    path[row + 1 :] = np.nan
                    return path
                is_usable = np.isfinite(gaps + slopes)[row:]
                usable_slopes = np.where(is_usable, slopes[row:], 0)
                usable_gaps = np.where(is_usable, gaps[row:], 0)
                moves = linear_recursion(usable_slopes, usable_gaps)
            longest_move = 1 + np.abs(path[row + 1 :])
            path[row + 1 :] += np.clip(np.nan_to_num(moves), -longest_move, longest_move)
            path[row + 1] = values[row]
            done = row + 1
