"""A tree whose root is independence. It is the product of its branches, so each of them may be any copula."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ...copulas.model import MeasuredByFirstPair, Model
from ...copulas.tails import MARGIN_ERROR, Tails
from ...runtime.checked.acceptance import Care
from ...runtime.checked.verdict import Validity
from ...runtime.points import Points
from ...support.checks import NotApplicable
from .drawing import open_uniform
from .tree import TreeNode


class Block(NamedTuple):
    """One branch of the root: its columns, in rising order, and their model."""

    columns: list[int]
    model: Model


class ProductModel(MeasuredByFirstPair):
    """`model_of` makes the model of a tree. The root's own columns are in no block."""

    def __init__(self, root: TreeNode, model_of: Callable[[TreeNode], Model]):
        self.root = root
        self._model_of = model_of
        self.dim = len(root.leaves)
        groups = [sorted(child.leaves) for child in root.children]
        self.blocks = [Block(columns, self.select(columns)) for columns in groups]

    def select(self, columns: Sequence[int]) -> Model:
        tree = self.root.of_columns(columns)
        if not isinstance(tree, TreeNode):  # a single column
            tree = TreeNode(self.root.family, self.root.theta, (0,))
        return self._model_of(tree)

    def log_densities(self, points: Points, care: Care) -> np.ndarray:
        logs = (model.log_densities(points.columns(own), care) for own, model in self.blocks)
        return sum(logs, np.zeros((1, 1)))

    def logpdf(self, points: Points) -> np.ndarray:
        return self.log_densities(points, Care.FULL)

    def cdf(self, points: Points) -> np.ndarray:
        factors = [model.cdf(points.columns(own)) for own, model in self.blocks]
        return points.u[self.root.columns].prod(0) * np.prod(factors, axis=0)

    def rosenblatt(self, points: Points) -> np.ndarray:
        z = np.array(points.u)
        for own, model in self.blocks:
            z[own] = model.rosenblatt(points.columns(own))
        return z

    def inverse_rosenblatt(self, z: np.ndarray) -> np.ndarray:
        u = np.array(z)
        for own, model in self.blocks:
            u[own] = model.inverse_rosenblatt(z[own])
        return u

    def sample(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        u = np.empty((self.dim, *shape))
        u[self.root.columns] = open_uniform(rng, (len(self.root.columns), *shape))
        for own, model in self.blocks:
            u[own] = model.sample(rng, shape)
        return u

    def c11(self, points: Points) -> np.ndarray:
        raise NotApplicable("c11 is defined for dim=2; take a pair with of_columns([0, 1])")

    def validity(self) -> Validity:
        reason = "the branches of the tree are independent of each other, and each was checked"
        return Validity(True, False, self.dim, reason)

    @property
    def tails(self) -> Tails:
        return ProductTails(self)


class ProductTails(Tails):
    """Each block answers for its own columns."""

    def __init__(self, model: ProductModel):
        self.model = model

    def select(self, columns: Sequence[int]) -> Tails:
        return self.model.select(columns).tails

    def cdf(self, points: Points) -> np.ndarray:
        return self.model.cdf(points)

    def conditionals(self, x: np.ndarray, first: int) -> np.ndarray:
        laws = np.array(x)
        for own, model in self.model.blocks:
            laws[own[1:]] = model.tails.conditionals(x[own], 1)
        return laws[first:]

    def finite_orthant(self, x: np.ndarray, above: np.ndarray) -> np.ndarray:
        margins = np.where(above[:, None], -x, x)
        value = expit(margins[self.model.root.columns]).prod(0)
        error = MARGIN_ERROR * value
        for own, model in self.model.blocks:
            factor, own_error = model.tails.orthant(x[own], above[own].tolist())
            error = error * factor + value * own_error
            value = value * factor
        return np.stack([value, error])
