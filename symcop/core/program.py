"""A graph as a list of operations on numbered slots: the constants, the parameters, other scalars, then registers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .extension import compiled_core
from .graph import QUIET, ROW, Node, reachable

MANY_SCALARS = 300
"""Fewer stay in the first-level cache without sharing their slots."""


@dataclass(slots=True)
class Instruction:
    """`number` is the column of a load, the result of a store, or the length of the loop that a solve opens."""

    op: str
    out: int
    operands: list[int]
    number: int = 0


def _fused(nodes: list[Node], results: Sequence[Node]) -> dict[Node, tuple[str, tuple[Node, ...]] | None]:
    """A product that only one sum uses becomes part of that sum's operation, and maps to None."""
    uses = Counter(arg for node in nodes for arg in node.args)
    uses.update(results)
    unknowns = results[0].graph.unknowns
    found: dict[Node, tuple[str, tuple[Node, ...]] | None] = {}
    for node in nodes:
        if node.op not in ("add", "sub"):
            continue
        for side in (1, 0):
            product = node.args[side]
            in_same_run = product.level == node.level and not (product.depends ^ node.depends) & unknowns
            if product.op == "mul" and uses[product] == 1 and in_same_run:
                op = "mul_add" if node.op == "add" else ("mul_sub", "sub_mul")[side]
                found[node] = op, (*product.args, node.args[1 - side])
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
        self.n_scalars = len(constants) + n_parameters
        self._slots = {node: slot for slot, node in enumerate(constants)}
        self._slots |= {node: len(constants) + node.label for node in nodes if node.op == "parameter"}
        self._fused = _fused(nodes, results)
        self._unknowns = results[0].graph.unknowns
        self.ends: list[int] = []
        self._list_runs([node for node in nodes if not node.depends & self._unknowns], results)

    def _list_runs(self, nodes: list[Node], results: Sequence[Node]) -> None:
        for levels in (range(QUIET + 1), range(QUIET + 1, ROW)):
            for node in nodes:
                if node.level in levels and node.args:
                    self._list(node, 0)
            self.ends.append(len(self.code))
        numbers: dict[Node, list[int]] = {}
        for number, result in enumerate(results):
            numbers.setdefault(result, []).append(number)
        for node in nodes:
            if node.level == ROW:
                self._list(node, 0)
            for number in numbers.get(node, ()):
                self.code.append(Instruction("store", 0, [self._slots[node]], number))
        self.ends.append(len(self.code))

    def _list(self, node: Node, open_unknowns: int) -> None:
        step = self._fused.get(node, (node.op, node.args))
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
            self.code.append(Instruction(step[0], slot, [self._slots[arg] for arg in step[1]]))
        self._slots[node] = slot

    def _list_loop(self, root: Node, slot: int, open_unknowns: int) -> None:
        unknown, gap, start, slope = root.args
        opening = Instruction("solve", slot, [self._slots[start]])
        first = len(self.code)
        self.code.append(opening)
        self._slots[unknown] = slot
        open_unknowns |= unknown.depends
        for node in reachable([gap, slope], unknown.depends):
            if node is not unknown and not node.depends & self._unknowns & ~open_unknowns:
                self._list(node, open_unknowns)
        opening.number = len(self.code) - first
        self.code.append(Instruction("step", 0, [self._slots[gap], self._slots[slope], slot]))


def _last_uses(code: list[Instruction]) -> dict[int, list[int]]:
    """By instruction, the registers that are free after it. What a loop reads from outside lasts until its end."""
    last: dict[int, int] = {}
    loops: list[tuple[int, int]] = []
    for place, instruction in enumerate(code):
        for slot in instruction.operands:
            if slot < 0:
                made = -slot - 1
                last[slot] = max(last.get(slot, 0), next((end for start, end in loops if made < start), place))
        if instruction.op == "solve":
            loops.append((place, place + instruction.number))
        elif instruction.op == "step":
            loops.pop()
    freed: dict[int, list[int]] = {}
    for slot, place in last.items():
        freed.setdefault(place, []).append(slot)
    return freed


def _share_registers(code: list[Instruction], first_slot: int) -> int:
    """Reuses the register that was freed last, which is still in the cache. Returns how many there are."""
    freed = _last_uses(code)
    shared: dict[int, int] = {}
    spare: list[int] = []
    count = 0
    for place, instruction in enumerate(code):
        instruction.operands = [shared.get(slot, slot) for slot in instruction.operands]
        spare += [shared[slot] for slot in freed.get(place, ())]
        if instruction.out < 0:
            if not spare:
                spare.append(first_slot + count)
                count += 1
            shared[instruction.out] = spare.pop()
            instruction.out = shared[instruction.out]
    return count


def _share_scalars(code: list[Instruction], first_slot: int, scalar_end: int) -> int:
    """Reuses the slots of scalars that no row reads, of which a wide copula has thousands. Returns the slots in all."""
    last_use = {slot: place for place, instruction in enumerate(code) for slot in instruction.operands}
    shared: dict[int, int] = {}
    spare: list[int] = []
    count = first_slot
    for place, instruction in enumerate(code):
        read = instruction.operands
        instruction.operands = [shared.get(slot, slot) for slot in read]
        if place >= scalar_end:
            continue
        spare += [shared[slot] for slot in dict.fromkeys(read) if slot >= first_slot and last_use[slot] == place]
        if not spare:
            spare.append(count)
            count += 1
        shared[instruction.out] = spare.pop()
        instruction.out = shared[instruction.out]
    return count


class Program:
    """`results` come from bounds.py. `columns` are the labels of what it reads by row."""

    def __init__(self, results: Sequence[Node], n_parameters: int):
        listing = _Listing(results, n_parameters)
        self.code = listing.code
        self.ends = tuple(listing.ends)
        self.constants = np.array(listing.constants, dtype=float)
        self.columns = tuple(listing.columns)
        self.n_parameters = n_parameters
        self.n_results = len(results)
        self.n_scalars = max(listing.n_scalars, 1)
        if self.n_scalars > MANY_SCALARS:
            self.n_scalars = _share_scalars(self.code, len(self.constants) + n_parameters, self.ends[1])
        self.n_registers = _share_registers(self.code, self.n_scalars)

    @cached_property
    def solves(self) -> bool:
        """Whether it has an equation to solve in each row, which costs several times what a formula does."""
        return any(instruction.op == "solve" for instruction in self.code)

    @cached_property
    def compiled(self) -> Any:
        """As the compiled core holds it."""
        core = compiled_core()
        assert core is not None
        codes = {name: code for code, name in enumerate(core.OPERATIONS.split())}
        fields = [(codes[x.op], x.number, x.out, *x.operands, 0, 0, 0)[:6] for x in self.code]
        sizes = (self.n_parameters, self.n_scalars, self.n_registers, len(self.columns), self.n_results)
        return core.program(np.array(fields, dtype=np.intp), self.constants, self.ends, sizes)
