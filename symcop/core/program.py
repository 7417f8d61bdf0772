"""A graph as a list of instructions on numbered slots.

The *slots* hold the constants, the parameters, the other scalars, and then the *registers*, each of which has a value
for every row of a block. The instructions come in three *runs*: the quiet scalars, the other scalars, and the rows.

Besides the graph's own steps there are "load" and "store", for a column and a result; "solve" and "step", which open
and close the loop of a root; and three that join a product to a sum.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .extension import compiled_core
from .graph import CONSTANT, QUIET, ROW, SCALAR, Node, reachable

MANY_SCALARS = 300
"""Fewer stay in the first-level cache without sharing their slots."""

FIELDS = 6
"""The numbers of an instruction as c/module.c reads it: the operation, `number`, `out` and three operands."""


@dataclass(slots=True)
class Instruction:
    """`number` is the column of a load, the result of a store, or the length of the loop that a solve opens."""

    op: str
    out: int
    operands: list[int]
    number: int = 0


class _Step(NamedTuple):
    op: str
    args: tuple[Node, ...]


def _fused_name(op: str, side_of_product: int) -> str:
    if op == "add":
        return "mul_add"  # a b + c
    return "mul_sub" if side_of_product == 0 else "sub_mul"  # a b - c, or c - a b


def _fused(nodes: list[Node], results: Sequence[Node]) -> dict[Node, _Step | None]:
    """A product that only one sum uses becomes part of that sum's step. The sum maps to it, and the product to None."""
    uses = Counter(arg for node in nodes for arg in node.args)
    uses.update(results)
    unknowns = results[0].graph.unknowns
    found: dict[Node, _Step | None] = {}
    for node in nodes:
        if node.op not in ("add", "sub"):
            continue
        for side in (1, 0):
            product = node.args[side]
            if product.op != "mul" or uses[product] != 1:
                continue
            in_same_loop = (product.depends & unknowns) == (node.depends & unknowns)
            if product.level == node.level and in_same_loop:
                other_term = node.args[1 - side]
                found[node] = _Step(_fused_name(node.op, side), (*product.args, other_term))
                found[product] = None
                break
    return found


class _Listing:
    """The instructions in order, each with a slot of its own. Slots of registers are negative until they are shared."""

    def __init__(self, results: Sequence[Node], n_parameters: int):
        nodes = reachable(results)
        constants = [node for node in nodes if node.op == "constant"]
        self.constants = [node.label for node in constants]
        self.columns: list[Hashable] = []
        self.code: list[Instruction] = []
        self.ends: list[int] = []
        self.n_scalars = len(constants) + n_parameters
        self._slots = {node: slot for slot, node in enumerate(constants)}
        self._slots |= {node: len(constants) + node.label for node in nodes if node.op == "parameter"}
        self._fused = _fused(nodes, results)
        self._unknowns = results[0].graph.unknowns
        outside_loops = [node for node in nodes if not node.depends & self._unknowns]
        self._list_scalars(outside_loops, levels=(CONSTANT, QUIET))
        self._list_scalars(outside_loops, levels=(SCALAR,))
        self._list_rows(outside_loops, results)

    def _list_scalars(self, nodes: list[Node], levels: tuple[int, ...]) -> None:
        for node in nodes:
            if node.level in levels and node.args:
                self._list(node)
        self.ends.append(len(self.code))

    def _list_rows(self, nodes: list[Node], results: Sequence[Node]) -> None:
        """Each result is stored as soon as it is known. One node may be several of the results."""
        numbers: dict[Node, list[int]] = {}
        for number, result in enumerate(results):
            numbers.setdefault(result, []).append(number)
        for node in nodes:
            if node.level == ROW:
                self._list(node)
            for number in numbers.get(node, ()):
                self.code.append(Instruction("store", 0, [self._slots[node]], number))
        self.ends.append(len(self.code))

    def _list(self, node: Node, open_unknowns: int = 0) -> None:
        """Add the node's instruction. `open_unknowns` has the bits of the loops within which it stands."""
        step = self._fused.get(node, node)
        if step is None:
            return
        if node.op == "quiet":
            self._slots[node] = self._slots[node.args[0]]
            return
        if node.level == ROW:
            slot = -len(self.code) - 1
        else:
            slot = self.n_scalars
            self.n_scalars += 1
        if node.op == "column":
            self.code.append(Instruction("load", slot, [], len(self.columns)))
            self.columns.append(node.label)
        elif node.op == "root":
            self._list_loop(node, slot, open_unknowns)
        else:
            self.code.append(Instruction(step.op, slot, [self._slots[arg] for arg in step.args]))
        self._slots[node] = slot

    def _list_loop(self, root: Node, slot: int, open_unknowns: int) -> None:
        """A "solve", all that varies with the root's unknown, and a "step". The unknown has the root's own slot."""
        unknown, gap, start, slope = root.args
        opening = Instruction("solve", slot, [self._slots[start]])
        first = len(self.code)
        self.code.append(opening)
        self._slots[unknown] = slot
        open_unknowns |= unknown.depends
        of_inner_loops = self._unknowns & ~open_unknowns
        for node in reachable([gap, slope], unknown.depends):
            if node is not unknown and not node.depends & of_inner_loops:
                self._list(node, open_unknowns)
        opening.number = len(self.code) - first
        self.code.append(Instruction("step", 0, [self._slots[gap], self._slots[slope], slot]))


def _last_uses(code: list[Instruction], made_at: dict[int, int]) -> dict[int, list[int]]:
    """By instruction, which of the slots in `made_at` are free after it.

    What a loop reads from outside is read again in each round, and so lasts until the loop's end.
    """
    last: dict[int, int] = {}
    open_loops: list[tuple[int, int]] = []
    for place, instruction in enumerate(code):
        for slot in instruction.operands:
            if slot not in made_at:
                continue
            needed_until = place
            for start, end in open_loops:  # the outermost comes first
                if made_at[slot] < start:
                    needed_until = end
                    break
            last[slot] = max(last.get(slot, 0), needed_until)
        if instruction.op == "solve":
            open_loops.append((place, place + instruction.number))
        elif instruction.op == "step":
            open_loops.pop()
    freed: dict[int, list[int]] = {}
    for slot, place in last.items():
        freed.setdefault(place, []).append(slot)
    return freed


def _share_slots(code: list[Instruction], slots: range, first_new: int) -> int:
    """Renumber these slots from `first_new` on, so that each is reused once it is free. Returns how many are left.

    The slot that was freed last is taken first, since it is still in the cache.
    """
    made_at = {instruction.out: place for place, instruction in enumerate(code) if instruction.out in slots}
    freed = _last_uses(code, made_at)
    renumbered: dict[int, int] = {}
    spare: list[int] = []
    count = 0
    for place, instruction in enumerate(code):
        instruction.operands = [renumbered.get(slot, slot) for slot in instruction.operands]
        spare += [renumbered[slot] for slot in freed.get(place, ())]
        if instruction.out in made_at:
            if not spare:
                spare.append(first_new + count)
                count += 1
            renumbered[instruction.out] = spare.pop()
            instruction.out = renumbered[instruction.out]
    return count


class Program:
    """The instructions that compute some `results`, which must come from `with_errors` or `without_errors`.

    `columns` are the labels of what it reads by row, and `ends` are the places in `code` where the three runs end.
    """

    def __init__(self, results: Sequence[Node], n_parameters: int):
        listing = _Listing(results, n_parameters)
        self.code = listing.code
        self.ends = tuple(listing.ends)
        self.constants = np.array(listing.constants, dtype=float)
        self.columns = tuple(listing.columns)
        self.n_parameters = n_parameters
        self.n_results = len(results)
        self.n_scalars = max(listing.n_scalars, 1)
        if self.n_scalars > MANY_SCALARS:  # a copula of many columns has thousands that no row reads
            n_given = len(self.constants) + n_parameters
            computed = range(n_given, self.n_scalars)
            self.n_scalars = n_given + _share_slots(self.code, computed, first_new=n_given)
        registers = range(-len(self.code), 0)
        self.n_registers = _share_slots(self.code, registers, first_new=self.n_scalars)

    @cached_property
    def solves(self) -> bool:
        """Whether it has an equation to solve in each row, which costs several times what a formula does."""
        return any(instruction.op == "solve" for instruction in self.code)

    @cached_property
    def compiled(self) -> Any:
        """The program as the compiled core holds it."""
        core = compiled_core()
        assert core is not None
        codes = {name: code for code, name in enumerate(core.OPERATIONS.split())}
        no_operands = (0, 0, 0)
        fields = [(codes[x.op], x.number, x.out, *x.operands, *no_operands)[:FIELDS] for x in self.code]
        sizes = (self.n_parameters, self.n_scalars, self.n_registers, len(self.columns), self.n_results)
        return core.program(np.array(fields, dtype=np.intp), self.constants, self.ends, sizes)
