"""A study's settings, checked before any work, and the file that a plan is written in."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..copulas.parametrisation import Structure
from ..support.checks import one_of, probability, whole_number
from ..support.stored_files import read_toml

PLAN_FORMAT = 1
DESIGNS = ("warp-speed", "full")
_KEYS = (
    "truths",
    "nulls",
    "tests",
    "n",
    "dim",
    "tau",
    "datasets",
    "design",
    "n_resamples",
    "alpha",
    "method",
    "marginals",
    "margins",
    "known",
    "ties",
    "seed",
)

MOST_DATASETS = 10**7
MOST_RESAMPLES = 10**6
"""Larger numbers are taken for slips, since such a study would never end."""

LEAST_TIED_VALUES = 3
"""`ties` rounds each column to this many values at least."""


@dataclass(frozen=True)
class Settings:
    """The arguments of `power_study` that all the cells share.

    The fields' names are stored in checkpoints, and so the argument `marginals` is called `margins` here.
    """

    datasets: int
    design: str
    n_resamples: int
    alpha: float
    margins: str
    ties: int | None

    def __post_init__(self) -> None:
        whole_number(self.datasets, "datasets", 1, MOST_DATASETS)
        whole_number(self.n_resamples, "n_resamples", 1, MOST_RESAMPLES)
        one_of(self.design, "design", DESIGNS)
        one_of(self.margins, "marginals", ("ranks", "uniform"))
        if self.ties is not None:
            whole_number(self.ties, "ties", LEAST_TIED_VALUES)
            if self.margins != "ranks":
                raise ValueError('ties need marginals="ranks"')
        # At warp speed, the replicates of all the data sets together make the null distribution.
        name = "n_resamples" if self.design == "full" else "datasets"
        replicates = getattr(self, name)
        if (replicates + 1) * probability(self.alpha, "alpha") < 1:
            raise ValueError(f"with {name} = {replicates} no p-value can reach alpha = {self.alpha}; raise it")


def _beside(folder: Path, value: object) -> Any:
    """A plan's value, in which each path of a family file is taken relative to the plan's `folder`."""
    if isinstance(value, list):
        return [_beside(folder, item) for item in value]
    if isinstance(value, dict):
        return {key: _beside(folder, item) for key, item in value.items()}
    names_a_file = isinstance(value, str) and re.search(r"\.(toml|py)\b", value)
    return str(folder / str(value)) if names_a_file else value


def read_plan(path: str | os.PathLike[str]) -> Structure:
    """The keyword arguments of `power_study` that a TOML file gives."""
    plan = read_toml(path, "plan", PLAN_FORMAT)
    for key in plan:
        one_of(key, f"key in {path}:", _KEYS)
    if absent := [key for key in ("truths", "nulls", "tests", "n") if key not in plan]:
        raise ValueError(f"{path} lacks {', '.join(absent)}; a plan needs truths, nulls, tests and n")
    if "seed" in plan:
        whole_number(plan["seed"], "the seed", 0)
        plan["rng"] = plan.pop("seed")
    return {key: _beside(Path(path).parent, value) for key, value in plan.items()}
