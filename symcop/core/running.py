"""Runs a program on the compiled core, or else in NumPy.

A call holds many problems. Problem k has the parameters theta[k], and the rows of the sample samples[k].
"""

from __future__ import annotations

import numpy as np

from . import in_numpy
from .extension import compiled_core
from .program import Program
from .rows import Column, Rows, even_offsets, flat

_SUMMED = -1
"""The width that asks the compiled core for sums over the rows."""


def _run(
    program: Program, rows: Rows, theta: np.ndarray, samples: np.ndarray, out: np.ndarray, flags: np.ndarray | None
) -> None:
    """Fills `out` as `in_numpy.evaluate` describes. A single row of `theta` serves for all the problems."""
    theta = np.ascontiguousarray(theta, dtype=float)
    if len(theta) != len(samples):
        theta = np.repeat(theta, len(samples), axis=0)
    if core := compiled_core():
        width = _SUMMED if out.ndim == 2 else out.shape[2]
        samples = np.ascontiguousarray(samples)
        core.evaluate(program.compiled, rows.for_core(program), theta, samples, width, out, flags)
    else:
        in_numpy.evaluate(program, rows, theta, samples, out, flags)


def sums(program: Program, rows: Rows, theta: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """Weighted sums over the rows, as (problem, result)."""
    out = np.zeros((len(samples), program.n_results))
    _run(program, rows, theta, samples, out, None)
    return out


def by_row(program: Program, rows: Rows, theta: np.ndarray, samples: np.ndarray, width: int) -> np.ndarray:
    """The results of each row, as (result, problem, row). `width` is the length of the longest sample."""
    out = np.empty((program.n_results, len(samples), width))
    _run(program, rows, theta, samples, out, None)
    return out


def on_columns(program: Program, columns: np.ndarray) -> np.ndarray:
    """The results as (result, row), of a program that has no parameters and reads `columns[k]` as its column k."""
    width = columns.shape[1]
    rows = Rows(lambda place: Column(flat(columns[place])), even_offsets(1, width))
    no_parameters = np.empty((1, 0))
    one_sample = np.zeros(1, dtype=np.intp)
    return by_row(program, rows, no_parameters, one_sample, width)[:, 0]


def by_row_with_errors(
    program: Program, rows: Rows, theta: np.ndarray, samples: np.ndarray, width: int
) -> tuple[np.ndarray, np.ndarray]:
    """`by_row` for a program with error bounds: its values, and their bounds.

    A bound is infinite where a number left the range of a double. The compiled core knows that only of a whole block.
    """
    out = np.empty((program.n_results, len(samples), width))
    out_of_range = np.zeros(out.shape[1:], dtype=bool)
    _run(program, rows, theta, samples, out, out_of_range)
    half = len(out) // 2
    values, errors = out[:half], out[half:]
    if out_of_range.any():
        errors[:, out_of_range] = np.inf
    return values, errors
