"""The finished work of a study, kept so that a rerun carries on."""

from __future__ import annotations

import json
import operator
import os
import time
from pathlib import Path
from typing import Any

from ..support.atomic import write_atomically
from ..support.seeds import Seed, resolve_seed
from ..support.stored_files import check_format, read_small_text
from ..support.suffixes import JSON, suffix_of
from ..support.writing import json_text, plain
from .work import Outcome

CHECKPOINT_FORMAT = 1
MOST_BYTES = 2**32
"""A checkpoint holds a number or two for each data set and test, so it may be far larger than other stored files."""

PAUSE_FACTOR = 30
"""The next write waits so many times as long as the last one took, so writing takes 3% of the time at most."""


def chunk_key(cell: int, chunk: int) -> str:
    return f"{cell}.{chunk}"


def _is_rectangle(lines: list[list[float]], line_count: int) -> bool:
    lengths = {len(line) for line in lines}
    return len(lines) == line_count and len(lengths) == 1


class Checkpoint:
    """The outcome of each finished chunk, in `done`, and the file that keeps them.

    With no path, nothing is written. With no seed given, a rerun takes the one in the file.
    """

    def __init__(self, path: str | os.PathLike[str] | None, plan: dict[str, Any], rng: Seed):
        self._path = path
        self._plan = plain(plan)
        self._next_write = 0.0
        self.seed = resolve_seed(rng)
        self.done: dict[str, Outcome] = {}
        if path is None:
            return
        if not isinstance(path, str | os.PathLike) or not Path(path).is_file():
            suffix_of(path, JSON)  # this refuses a bad name before any work
            return
        seed = self._read(path)
        if rng is not None and seed != self.seed:
            raise ValueError(f"{path} was made with seed {seed}; use that seed, or name another checkpoint")
        self.seed = seed

    def _read(self, path: str | os.PathLike[str]) -> int:
        """Takes the finished chunks from the file, and returns its seed."""
        try:
            saved = json.loads(read_small_text(path, "checkpoint", MOST_BYTES))
            check_format(saved["format"], CHECKPOINT_FORMAT, path)
            if saved["plan"] != self._plan:
                raise ValueError(
                    f"{path} is the checkpoint of another plan; name another checkpoint, or delete it to start again"
                )
            self.done = dict(saved["done"])
            if not all(self._is_whole(key, outcome) for key, outcome in self.done.items()):
                raise LookupError
            return operator.index(saved["seed"])
        except (json.JSONDecodeError, LookupError, TypeError):
            raise ValueError(
                f"{path} is not a complete checkpoint; name another, or delete it to start again"
            ) from None

    def _is_whole(self, key: str, outcome: Outcome) -> bool:
        """Whether a saved outcome has the numbers of each test of its cell."""
        cell, _, _ = key.partition(".")
        if not cell.isdecimal():
            return False
        tests = self._plan["cells"][int(cell)]["tests"]
        if set(outcome) != set(tests):
            return False
        # The full design has a line of p-values. Warp speed has one of statistics, and one of their replicates.
        line_count = 1 if self._plan["design"] == "full" else 2
        return all(_is_rectangle(outcome[test], line_count) for test in outcome)

    def add(self, key: str, outcome: Outcome) -> None:
        """Keeps a finished chunk, and writes the file unless the last write was too recent."""
        self.done[key] = outcome
        if time.monotonic() >= self._next_write:
            self.write()

    def write(self) -> None:
        if self._path is None:
            return
        start = time.monotonic()
        content = {"format": CHECKPOINT_FORMAT, "plan": self._plan, "seed": self.seed, "done": self.done}
        write_atomically(self._path, json_text(content, indent=None))
        end = time.monotonic()
        self._next_write = end + PAUSE_FACTOR * (end - start)
