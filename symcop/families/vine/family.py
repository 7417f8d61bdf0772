"""The families of vines: one with its trees and pair families given, some columns of that, and one yet to be found."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ...catalogue.ranges import Interval
from ...copulas.family import Copula, Family
from ...copulas.observations import Observations
from ...copulas.open_family import OpenFamily
from ...copulas.parametrisation import Structure
from ...copulas.sobol import SCRAMBLES
from ...support.checks import NotApplicable
from ...support.frames import DataFrame, data_frame
from . import listing
from .library_data import has_intervals, library_rows, library_weights, variable_types
from .model import DRAWS, VineModel, Vines
from .pair_fits import refitted_pairs
from .pairs import Pair, first_tree_pair, library_ranges
from .trees import found_vine

if TYPE_CHECKING:
    from pyvinecopulib import Bicop, Vinecop

PAIR_SECONDS = 2.8e-5
"""The time that it takes to choose one pair's family, for each row of data."""

INTERVAL_COST = 50
"""How many times as long that takes when the values are intervals, which the library fits."""

_REFIT_SECONDS = (1e-7, 1e-6, 6e-6, 1.5e-5)
"""The time that it takes to refit one pair, for each row, by its number of parameters."""

MATRIX_OF_A_PAIR = [[2, 2], [1, 0]]
"""The R-vine matrix of two columns whose copula takes the first column first."""

_NAME = re.compile(r"(?P<shape>[cdr]?)[-_ ]?vine\s*(?:\((?P<options>.*)\))?")
_TREES = re.compile(r"\s*trees\s*=\s*([1-9]\d*)\s*")


class VineFamily(Family):
    """Pair k, counted tree by tree from 1, has its parameters as `theta_k` and so on.

    What is saved is the R-vine matrix and the names of the pair families, and none of the library's own JSON.
    Pair k of tree t (both from 0) joins matrix[d - 1 - k][k] and matrix[t][k], given those above the second.
    """

    base_name = "vine"
    is_exchangeable = False
    cdf_draws = SCRAMBLES * DRAWS

    def __init__(self, matrix: Sequence[Sequence[int]], pairs: Sequence[Sequence[Sequence]]):
        """`pairs` has a family and a rotation for each edge of each tree, up to the last that is not independent."""
        self.matrix = [list(row) for row in matrix]
        self.pairs = [[Pair.from_saved(pair) for pair in tree] for tree in pairs]
        self.own_dim = len(matrix)
        self._all_pairs = [pair for tree in self.pairs for pair in tree]
        numbered = enumerate(self._all_pairs, 1)
        self.parameters = tuple(f"{name}_{number}" for number, pair in numbered for name in pair.parameters)

    @classmethod
    def of(cls, vine: Vinecop) -> tuple[VineFamily, np.ndarray]:
        """The family of one of the library's vines, and its parameters."""
        pairs = [[Pair.of(pair) for pair in tree] for tree in vine.pair_copulas]
        return VineFamily(vine.matrix.tolist(), pairs), _parameters_of(vine)

    def structure(self) -> Structure:
        return {
            "kind": "vine",
            "matrix": self.matrix,
            "pairs": [[pair.saved() for pair in tree] for tree in self.pairs],
        }

    def description(self) -> str:
        return "a regular vine: the product of one bivariate copula for each pair in its table, given the columns there"

    def pairs_are_alike(self, dim: int) -> bool:
        return dim == 2

    @cached_property
    def _ranges(self) -> dict[str, Interval]:
        spans = [span for pair in self._all_pairs for span in library_ranges(pair.family)]
        return dict(zip(self.parameters, spans))

    def declared_range(self, name: str) -> Interval:
        return self._ranges[name]

    def ranges(self, dim: int = 2) -> dict[str, Interval]:
        return dict(self._ranges)

    def check(self, theta: np.ndarray, dim: int) -> None:
        for (name, span), value in zip(self._ranges.items(), theta):
            if value not in span:
                raise ValueError(f"{name} = {value:g} is outside {span}, which is what pyvinecopulib allows")

    def vinecop(self, theta: np.ndarray, types: Sequence[str] = ()) -> Vinecop:
        """The member as pyvinecopulib's own object. `types` are "c" or "d" for each column; by default all are "c"."""
        import pyvinecopulib as pv

        values = iter(theta)

        def next_copula(pair: Pair) -> Bicop:
            own = list(itertools.islice(values, len(pair.parameters)))
            return pair.copula(np.array(own))

        copulas = [[next_copula(pair) for pair in tree] for tree in self.pairs]
        matrix = np.array(self.matrix, dtype=np.uint64)
        return pv.Vinecop.from_structure(matrix=matrix, pair_copulas=copulas, var_types=list(types))

    def model(self, theta: np.ndarray, dim: int, relaxed: bool = False) -> VineModel:
        return VineModel(Vines([self.vinecop(row) for row in theta]))

    def estimate(self, observations: Observations, start: np.ndarray | None = None) -> np.ndarray:
        """The pairs are fitted one at a time, from the first tree up."""
        if self.held:
            raise NotApplicable("a vine's parameters cannot be held in a fit; fit the family without calling fix()")
        if has_intervals(observations):
            return self._library_estimate(observations)
        starts = None if start is None else self.vinecop(start).pair_copulas
        copulas = refitted_pairs(self.matrix, self.pairs, starts, observations)
        return _joined_parameters(copulas)

    def _library_estimate(self, observations: Observations) -> np.ndarray:
        import pyvinecopulib as pv

        # The library needs valid parameters to build a vine, and then replaces them.
        middle = np.array([(span.low + span.high) / 2 for span in self._ranges.values()])
        vine = self.vinecop(middle, variable_types(observations))
        vine.fit(library_rows(observations), pv.FitControlsBicop(weights=library_weights(observations)))
        return _parameters_of(vine)

    def refit_seconds(self, n: int) -> float:
        return n * sum(_REFIT_SECONDS[len(pair.parameters)] for pair in self._all_pairs)

    def search_seconds(self, n: int) -> float:
        return PAIR_SECONDS * n * len(self._all_pairs)

    def is_capped(self, theta: np.ndarray) -> bool:
        return any(listing.on_bounds(pair) for tree in self.vinecop(theta).pair_copulas for pair in tree)

    def cap_notes(self, theta: np.ndarray, names: Sequence[str]) -> list[str]:
        return listing.bound_notes(self.vinecop(theta), names)

    def has_margin(self, columns: Sequence[int]) -> bool:
        """Whether the copula of these columns has a formula: if they are all the columns, or a first-tree pair."""
        dim = len(self.matrix)
        if len(columns) >= dim:
            return True
        labels = {column + 1 for column in columns}
        return any(labels == {self.matrix[0][k], self.matrix[dim - 1 - k][k]} for k in range(dim - 1))

    def _relabelled(self, order: list[int]) -> VineFamily:
        labels = np.append(0, np.argsort(order) + 1)  # the matrix counts columns from 1, and has 0 where it is empty
        return VineFamily(labels[self.matrix].tolist(), self.pairs)

    def transposed(self) -> Family:
        return self.reordered([1, 0])

    def reordered(self, order: list[int]) -> Family:
        return self._relabelled(order)

    def member_margin(self, theta: np.ndarray, dim: int, columns: list[int]) -> Copula:
        import pyvinecopulib as pv

        if len(columns) == len(self.matrix):
            return Copula(self._relabelled(columns), theta, len(columns))
        pair = first_tree_pair(self.vinecop(theta), *columns) if len(columns) == 2 else None
        if pair is None:
            return Copula(VineMargin(self.matrix, self.pairs, columns), theta, len(columns))
        matrix = np.array(MATRIX_OF_A_PAIR, dtype=np.uint64)
        family, own_theta = VineFamily.of(pv.Vinecop.from_structure(matrix=matrix, pair_copulas=[[pair]]))
        return Copula(family, own_theta, 2)

    def _names_of_all(self, names: Sequence[str]) -> Sequence[str]:
        """A name for each column of the whole vine."""
        return names

    def table(self, theta: np.ndarray, names: Sequence[str]) -> DataFrame:
        return data_frame(listing.Row._fields, listing.rows(self.vinecop(theta), self._names_of_all(names)))

    def outline(self, theta: np.ndarray, errors: np.ndarray, names: Sequence[str]) -> list[str]:
        return listing.outline(self.vinecop(theta), self._names_of_all(names))


def _joined_parameters(copulas: Iterable[Bicop]) -> np.ndarray:
    return np.array([value for copula in copulas for value in copula.parameters.ravel()], dtype=float)


def _parameters_of(vine: Vinecop) -> np.ndarray:
    return _joined_parameters(copula for tree in vine.pair_copulas for copula in tree)


class VineMargin(VineFamily):
    """Some of a vine's columns, with the others integrated out. It has the parameters of the whole."""

    base_name = "vine-margin"

    def __init__(self, matrix: Sequence[Sequence[int]], pairs: Sequence[Sequence[Sequence]], columns: Sequence[int]):
        super().__init__(matrix, pairs)
        are_distinct = len(set(columns)) == len(columns)
        all_exist = set(columns) <= set(range(len(matrix)))
        if not (are_distinct and all_exist):
            raise ValueError(f"choose distinct columns of the vine, from 0 to {len(matrix) - 1}, and not {columns}")
        self.kept = list(columns)
        self.own_dim = len(columns)

    def structure(self) -> Structure:
        return super().structure() | {"kind": "vine margin", "columns": self.kept}

    def description(self) -> str:
        return f"the columns {self.kept} of {super().description()}"

    def model(self, theta: np.ndarray, dim: int, relaxed: bool = False) -> VineModel:
        return super().model(theta, dim).select(self.kept)

    def estimate(self, observations: Observations, start: np.ndarray | None = None) -> np.ndarray:
        raise NotApplicable(
            'this family is only some columns of a larger vine, and cannot be fitted; fit "vine" to these columns'
        )

    def has_margin(self, columns: Sequence[int]) -> bool:
        return super().has_margin([self.kept[j] for j in columns])

    def reordered(self, order: list[int]) -> Family:
        return VineMargin(self.matrix, self.pairs, [self.kept[j] for j in order])

    def member_margin(self, theta: np.ndarray, dim: int, columns: list[int]) -> Copula:
        return super().member_margin(theta, dim, [self.kept[j] for j in columns])

    def _names_of_all(self, names: Sequence[str]) -> Sequence[str]:
        own = dict(zip(self.kept, names))
        return [own.get(column, f"hidden {column}") for column in range(len(self.matrix))]


class VineSearch(OpenFamily):
    """Dissmann's trees, with each pair's parametric family chosen by AIC; independent beyond `trees` levels.

    `shape` is "r" for any regular vine, "c" for a star in each tree, or "d" for a path.
    """

    def __init__(self, trees: int | None = None, shape: str = "r", name: str = "vine"):
        self.trees = trees
        self.shape = shape
        self.base_name = name

    @classmethod
    def from_name(cls, text: str) -> VineSearch | None:
        """From a name such as "vine", "c-vine" or "dvine(trees=2)"; None if it is no vine's."""
        found = _NAME.fullmatch(text.strip().lower())
        if found is None:
            return None
        shape = found["shape"] or "r"
        name = "vine" if shape == "r" else f"{shape}vine"
        options = found["options"]
        if not options:
            return cls(None, shape, name)
        truncation = _TREES.fullmatch(options)
        if truncation is None:
            raise ValueError(f"a vine takes a number of trees from 1, as in {name}(trees=2), and not {options!r}")
        trees = truncation[1]
        return cls(int(trees), shape, f"{name}(trees={trees})")

    def specified(self, observations: Observations) -> tuple[Family, np.ndarray]:
        return VineFamily.of(found_vine(observations, self.shape, self.trees))
