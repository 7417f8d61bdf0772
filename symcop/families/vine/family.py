"""A vine with its structure and its pair families given, and the search for one."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ...catalogue.declaration import Interval
from ...copulas.family import Copula, Family
from ...copulas.observations import Observations
from ...copulas.open_family import OpenFamily
from ...copulas.parametrisation import Structure
from ...copulas.tails import SCRAMBLES
from ...support.checks import NotApplicable
from ...support.frames import DataFrame, data_frame
from ...support.text import aligned
from .model import DRAWS, VineModel

if TYPE_CHECKING:
    from pyvinecopulib import Vinecop

_NAMES = {"indep": (), "gaussian": ("corr",), "student": ("corr", "df"), "tawn": ("a", "b", "theta")}
_NAMES |= dict.fromkeys(("clayton", "gumbel", "frank", "joe"), ("theta",))
_NAMES |= dict.fromkeys(("bb1", "bb6", "bb7", "bb8"), ("theta", "delta"))
_HEADER = ("tree", "pair", "given", "family", "parameters", "tau")

PAIR_SECONDS = 2.8e-4
"""To choose one pair's family, for each row."""


class VineFamily(Family):
    """Pair k, counted tree by tree from 1, has its parameters as `theta_k` and so on.

    What is saved is the R-vine matrix and the names of the pair families, and none of the library's own JSON.
    """

    base_name, is_exchangeable = "vine", False
    cdf_draws = SCRAMBLES * DRAWS

    def __init__(self, matrix: Sequence[Sequence[int]], pairs: Sequence[Sequence[tuple[str, int]]]):
        """`pairs` has a family and a rotation for each edge of each tree, up to the last that is not independent."""
        self.matrix, self.pairs = [list(row) for row in matrix], [[(a, b) for a, b in tree] for tree in pairs]
        self._flat, self.own_dim = [pair for tree in self.pairs for pair in tree], len(matrix)
        self.parameters = tuple(f"{key}_{k}" for k, (name, _) in enumerate(self._flat, 1) for key in _NAMES[name])

    @classmethod
    def of(cls, vine: Vinecop) -> tuple[VineFamily, np.ndarray]:
        pairs = [[(pair.family.name, pair.rotation) for pair in tree] for tree in vine.pair_copulas]
        return cls(vine.matrix.tolist(), pairs), _parameters_of(vine)

    def structure(self) -> Structure:
        return {"kind": "vine", "matrix": self.matrix, "pairs": [[list(pair) for pair in tree] for tree in self.pairs]}

    def description(self) -> str:
        return "a regular vine: the product of one bivariate copula for each pair in its table, given the columns there"

    def pairs_are_alike(self, dim: int) -> bool:
        return dim == 2

    @cached_property
    def _ranges(self) -> dict[str, Interval]:
        import pyvinecopulib as pv

        pairs = {name: pv.Bicop(family=pv.BicopFamily[name]) for name in _NAMES}
        ends = [
            x
            for name, _ in self._flat
            for x in zip(pairs[name].parameters_lower_bounds.flat, pairs[name].parameters_upper_bounds.flat)
        ]
        return {name: Interval(float(low), float(high), True, True) for name, (low, high) in zip(self.parameters, ends)}

    def declared_range(self, name: str) -> Interval:
        return self._ranges[name]

    def ranges(self, dim: int = 2) -> dict[str, Interval]:
        return dict(self._ranges)

    def check(self, theta: np.ndarray, dim: int) -> None:
        for (name, span), value in zip(self._ranges.items(), theta):
            if value not in span:
                raise ValueError(f"{name} = {value:g} is outside {span}, which is what pyvinecopulib allows")

    def vinecop(self, theta: np.ndarray) -> Vinecop:
        """The member as pyvinecopulib's own object."""
        import pyvinecopulib as pv

        values = iter(np.split(theta[:, None], np.cumsum([len(_NAMES[name]) for name, _ in self._flat], dtype=int)))

        def pair(name: str, rotation: int) -> object:
            own = np.array(next(values))  # the library takes no read-only array
            return pv.Bicop(family=pv.BicopFamily[name], rotation=rotation, **({"parameters": own} if len(own) else {}))

        pairs = [[pair(*each) for each in tree] for tree in self.pairs]
        return pv.Vinecop.from_structure(matrix=np.array(self.matrix, dtype=np.uint64), pair_copulas=pairs)

    def model(self, theta: np.ndarray, dim: int, relaxed: bool = False) -> VineModel:
        return VineModel([self.vinecop(row) for row in theta])

    def estimate(self, observations: Observations) -> np.ndarray:
        """Pair by pair, tree by tree."""
        import pyvinecopulib as pv

        u, weights = observations.u, observations.weights
        if self.held:
            raise NotApplicable("a vine's parameters cannot be held in a fit; leave out fix")
        vine = self.vinecop(np.array([(span.low + span.high) / 2 for span in self._ranges.values()]))
        vine.fit(u, pv.FitControlsBicop(weights=np.empty(0) if weights is None else weights))
        return _parameters_of(vine)

    def refit_seconds(self, n: int) -> float:
        return n * sum((1e-6, 1e-5, 6e-5, 1.5e-4)[len(_NAMES[name])] for name, _ in self._flat)

    def search_seconds(self, n: int) -> float:
        dim = len(self.matrix)
        return PAIR_SECONDS * n * dim * (dim - 1) / 2

    def _capped(self, theta: np.ndarray) -> list[str]:
        ranges = self._ranges.items()
        return [name for (name, span), value in zip(ranges, theta) if np.isclose(value, span.high, rtol=1e-3)]

    def is_capped(self, theta: np.ndarray) -> bool:
        return bool(self._capped(theta))

    def cap_notes(self, theta: np.ndarray, names: Sequence[str]) -> list[str]:
        capped = self._capped(theta)
        return [f"On the edge of the range that pyvinecopulib allows: {', '.join(capped)}."] if capped else []

    def has_margin(self, columns: Sequence[int]) -> bool:
        last = len(self.matrix) - 1
        pairs = [{self.matrix[0][j] - 1, self.matrix[last - j][j] - 1} for j in range(last)]
        return bool(self.pairs) and set(columns) in pairs

    def member_margin(self, theta: np.ndarray, dim: int, columns: list[int]) -> Copula:
        import pyvinecopulib as pv

        known = self.model(theta[None], dim).select(columns).first_tree_pair() if len(columns) == 2 else None
        if known is None:
            raise NotApplicable("a vine has formulas only for the pairs of its first tree; draw from it for the others")
        matrix = np.array([[2, 2], [1, 0]] if known[1] else [[1, 1], [2, 0]], dtype=np.uint64)
        family, own = VineFamily.of(pv.Vinecop.from_structure(matrix=matrix, pair_copulas=[[known[0]]]))
        return Copula(family, own, 2)

    def _rows(self, theta: np.ndarray, names: Sequence[str]) -> list[tuple[int, str, str, str, str, float]]:
        rows = []
        for level, tree in enumerate(self.vinecop(theta).get_trees(), 1):
            for edge in tree:
                pair, (first, given) = (
                    edge["pair_copula"],
                    (", ".join(names[j - 1] for j in edge[key]) for key in ("conditioned", "conditioning")),
                )
                name = {"student": "t", "indep": "independence"}.get(pair.family.name, pair.family.name)
                params = ", ".join(f"{key}={x:.4g}" for key, x in zip(_NAMES[pair.family.name], pair.parameters.flat))
                rows.append(
                    (level, first, given, f"{name}-{pair.rotation}" if pair.rotation else name, params, pair.tau)
                )
        return rows

    def table(self, theta: np.ndarray, names: Sequence[str]) -> DataFrame:
        return data_frame(_HEADER, self._rows(theta, names))

    def outline(self, theta: np.ndarray, errors: np.ndarray, names: Sequence[str]) -> list[str]:
        rows = [(str(x[0]), x[1], x[2][:24], *x[3:5], f"{x[5]:.2f}") for x in self._rows(theta, names) if x[4]]
        more = [f"... and {len(rows) - 30} more pairs that are not independent"] if len(rows) > 30 else []
        return [*aligned([_HEADER, *rows[:30]], 5).splitlines(), *more]


def _parameters_of(vine: Vinecop) -> np.ndarray:
    return np.concatenate([[], *(pair.parameters.ravel() for tree in vine.pair_copulas for pair in tree)])


class VineSearch(OpenFamily):
    """Dissmann's trees, with each pair's parametric family chosen by AIC; independent beyond `trees` levels."""

    base_name = "vine"

    def __init__(self, trees: int | None = None):
        self.trees = trees

    def specified(self, observations: Observations) -> tuple[Family, np.ndarray]:
        import pyvinecopulib as pv

        u, weights = observations.u, observations.weights
        controls = pv.FitControlsVinecop(
            family_set=pv.families.parametric,
            selection_criterion="aic",
            trunc_lvl=self.trees or u.shape[1] - 1,
            weights=np.empty(0) if weights is None else weights,
        )
        return VineFamily.of(pv.Vinecop.from_data(u, controls=controls))
