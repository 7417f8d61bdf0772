"""Runs a program in NumPy, on arrays of (problem, row). c/machine.h does the same in C."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..runtime.roots import solve_increasing
from .functions import FUNCTIONS, in_numpy
from .program import Instruction, Program
from .rows import Rows

CHUNK = 2**14
"""Rows at a time: enough to hide the interpreter's share, and few enough to stay in cache."""

SMALL_ERROR = 2.0**43
"""In roundings. A first-order bound holds only while the error is under 1e-3."""

LARGEST_ROOT = 745.0
FARTHEST_START = 700
"""Unknowns are logarithms of doubles, so none is beyond the first. A start beyond the second is replaced by 0."""

ROOT_STEP = 1e-7
"""Newton's method doubles the digits, so a step of this size is the last."""


def _log_near(whole: np.ndarray, change: np.ndarray) -> np.ndarray:
    near = (change > -0.5) & (change < 1)
    return np.where(near, np.log1p(np.where(near, change, 0.0)), np.log(np.abs(whole)))


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "neg": np.negative,
    "abs": np.abs,
    "mul_add": lambda a, b, c: a * b + c,
    "mul_sub": lambda a, b, c: a * b - c,
    "sub_mul": lambda a, b, c: c - a * b,
    "size_add": lambda a, b, c: np.abs(a) * b + c,
    "small": lambda a: np.where(a < SMALL_ERROR, a, np.inf),
    "where": lambda a, b, c: np.where(a > 0, b, c),
    "log_near": _log_near,
    **{name: partial(in_numpy, name) for name in FUNCTIONS},
}


def _beyond_range(op: str, operands: list[Any], result: Any) -> Any:
    """Where a number has overflowed, or has underflowed although no factor of it is 0."""
    if op in ("mul_add", "mul_sub", "sub_mul", "size_add"):
        return _beyond_range("mul", operands[:2], operands[0] * operands[1])
    if op not in ("mul", "div", "exp", "expm1", "erfc", "erfcx"):
        return False
    is_tiny = np.abs(result) < np.finfo(float).tiny
    for factor in operands:
        is_tiny = is_tiny & (factor != 0)
    has_overflowed = np.isinf(result) & np.isfinite(operands[0]) & np.isfinite(operands[-1])
    return is_tiny | has_overflowed


class _Machine:
    """One run of a program. `places` are the numbers of the rows, as (problem, row)."""

    def __init__(self, program: Program, theta: np.ndarray, rows: Rows, places: np.ndarray):
        self.program = program
        self.rows = rows
        self.places = places
        self.results = np.empty((program.n_results, *places.shape))
        self.out_of_range = np.zeros(places.shape, dtype=bool)
        self.slots: list[Any] = [*program.constants, *theta.T[..., None]]
        self.slots += [None] * (program.n_scalars + program.n_registers - len(self.slots))

    def run(self, watches_range: bool) -> None:
        quiet_end, _, end = self.program.ends
        self._execute(0, quiet_end, watches_range=False)
        self._execute(quiet_end, end, watches_range)

    def _solve(self, place: int) -> np.ndarray:
        """The root of the loop that opens at this place, or NaN where there is none."""
        opening = self.program.code[place]
        end = place + opening.number
        gap, slope, _ = self.program.code[end].operands

        def equation(unknown: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            self.slots[opening.out] = unknown
            self._execute(place + 1, end, watches_range=False)
            return self.slots[gap], self.slots[slope]

        start = np.broadcast_to(self.slots[opening.operands[0]], self.places.shape)
        start = np.where(np.abs(start) < FARTHEST_START, start, 0.0)
        found = solve_increasing(equation, start, LARGEST_ROOT, ROOT_STEP)
        return np.where(np.abs(found) < LARGEST_ROOT, found, np.nan)

    def _load(self, instruction: Instruction) -> np.ndarray:
        values, index = self.rows.column(self.program.columns[instruction.number])
        return values.take(self.places if index is None else index.take(self.places))

    def _execute(self, place: int, end: int, watches_range: bool) -> None:
        """Run the instructions from `place` up to `end`."""
        slots = self.slots
        while place < end:
            instruction = self.program.code[place]
            if instruction.op == "load":
                slots[instruction.out] = self._load(instruction)
            elif instruction.op == "store":
                self.results[instruction.number] = slots[instruction.operands[0]]
            elif instruction.op == "solve":
                slots[instruction.out] = self._solve(place)
                place += instruction.number
            else:
                operands = [slots[slot] for slot in instruction.operands]
                slots[instruction.out] = _OPERATIONS[instruction.op](*operands)
                if watches_range:
                    self.out_of_range |= _beyond_range(instruction.op, operands, slots[instruction.out])
            place += 1


def _chunks(problems: int, width: int) -> list[tuple[slice, slice]]:
    """Slices of the problems and of their rows, each pair of which covers about `CHUNK` rows in all."""
    group = max(1, CHUNK // max(width, 1))
    return [
        (slice(first, first + group), slice(start, start + CHUNK))
        for first in range(0, problems, group)
        for start in range(0, width, CHUNK)
    ]


def evaluate(
    program: Program, rows: Rows, theta: np.ndarray, samples: np.ndarray, out: np.ndarray, flags: np.ndarray | None
) -> None:
    """Fill `out` with weighted sums if it is (problem, result), and with each row if it is (result, problem, row).

    `flags`, if given, is (problem, row), and is set where a number overflowed or underflowed.
    """
    firsts = rows.offsets[samples, None]
    ends = rows.offsets[samples + 1, None]
    longest = (ends - firsts).max(initial=0)
    steps = np.arange(longest)
    for problems, chunk in _chunks(len(samples), longest):
        places = firsts[problems] + steps[chunk]
        exists = places < ends[problems]
        machine = _Machine(program, theta[problems], rows, np.where(exists, places, 0))  # row 0 pads a short sample
        with np.errstate(all="ignore"):
            machine.run(watches_range=flags is not None)
            if out.ndim == 2:
                weights = exists if rows.weights is None else np.where(exists, rows.weights[machine.places], 0.0)
                out[problems] += np.where(weights != 0, machine.results * weights, 0.0).sum(2).T
                continue
        out[:, problems, :longest][..., chunk] = machine.results
        if flags is not None:
            flags[problems, :longest][:, chunk] = machine.out_of_range
