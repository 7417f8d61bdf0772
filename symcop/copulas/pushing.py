"""Importance sampling: draws that crowd the tails, with the shares that weigh them back. All is in logits.

A draw's *share* is the probability that it stands for. There are three kinds of draw:

- *Plain* draws come from the copula as it is.
- *Pushed* draws have one coordinate drawn far too often in its tail, and the rest given that one. That is how a
  heavy-tailed sum gets large.
- *Shifted* draws have all their normal scores moved together. That is how a light-tailed sum gets large.

Whatever its kind, a draw's share is one over the density of the whole mix at that draw, relative to the copula.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri

from ..runtime.cube import EDGE, conditional_edges, in_blocks
from .floors import LARGEST_LOGIT, TINY, finite_logit
from .model import Model
from .parts import Parts, draws_in_one_order
from .rotation import RotatedModel
from .sobol import sobol_points

DEPTH = 34.0
"""The copula is followed to probabilities of exp(-DEPTH); beyond that the dependence is taken to stay as it is."""

PLAIN_DEPTH = 22.0
"""Up to here the copula's plain transform serves, which is far quicker. A quantile or a rough answer needs no more."""

TIED = 0.65
"""A coordinate that has come this share of the way to the depth is tied to the pushed one, and follows it further."""

LEAST_IN_BLOCK = 8
"""However light a part of a mixture is, it gets so many points of each scramble."""

UNPUSHED_FACTOR = 2
"""A vine cannot be pushed, and makes up for some of that with more draws."""

LEAST_DRAWS = 64
"""The least size of a block in `upper_tail_draws`, however many columns or parts share the draws."""

LEAST_PUSHED = 1e-200
"""No draw is pushed to a smaller probability, so its share is still a double."""

SCORED_DEPTH = DEPTH - 4
"""Up to here plain doubles can give a draw's normal scores."""

_FIXED_SAMPLES: WeakKeyDictionary[Model, np.ndarray] = WeakKeyDictionary()


@dataclass(frozen=True)
class Push:
    """Which columns are pushed, and how. `signs` has a 1 for each upper tail, and a -1 for each lower tail.

    A pushed coordinate has a tail probability p below `start`, with the cdf (p / start)^rate. A rate of 1 spreads
    the draws over that tail as the copula does, and a lower rate sends more of them to its far end.
    """

    columns: Sequence[int]
    signs: np.ndarray
    start: float
    rate: float
    depth: float = PLAIN_DEPTH

    def logits(self, uniform: np.ndarray) -> np.ndarray:
        """Pushed draws in an upper tail, from uniform values."""
        return -logit(np.maximum(self.start * uniform ** (1 / self.rate), LEAST_PUSHED))

    def density(self, logits: np.ndarray) -> np.ndarray:
        """The density of the pushed probability, at logits of an upper tail."""
        ratio = expit(-np.minimum(logits, LARGEST_LOGIT)) / self.start
        return np.where(ratio < 1, self.rate * np.maximum(ratio, TINY) ** (self.rate - 1) / self.start, 0.0)


@dataclass(frozen=True)
class Blocks:
    """Uniform points for each kind of draw, laid out as (coordinate, scramble, point). A kind may have none."""

    plain: np.ndarray
    pushed: Sequence[np.ndarray]
    shifted: np.ndarray

    def thinned(self, weight: float) -> Blocks:
        """About the first `weight` of each block. The start of a Sobol' sequence is as even as the whole."""
        least = min(block.shape[2] for block in (self.plain, *self.pushed, self.shifted) if block.size)
        most_halvings = max(np.log2(least / LEAST_IN_BLOCK), 0)
        halvings = int(min(-np.log2(weight), most_halvings))

        def start_of(block: np.ndarray) -> np.ndarray:
            return block[..., : block.shape[2] >> halvings]

        return Blocks(start_of(self.plain), [*map(start_of, self.pushed)], start_of(self.shifted))


def log_shift_ratio(shift: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """The log of the ratio of the shifted normal density to the standard one, at scores of (coordinate, draw)."""
    return shift @ scores - (shift**2).sum() / 2


def from_uniform(model: Model, z: np.ndarray) -> np.ndarray:
    """The draws that uniform points stand for. Both have one coordinate a row."""
    rows = np.moveaxis(z.clip(EDGE, 1 - EDGE), 0, -1)
    u = in_blocks(lambda points: model.from_uniform(points.u), rows, conditional_edges)
    return np.moveaxis(finite_logit(u), -1, 0)


def _to_scores(model: Model, x: np.ndarray) -> np.ndarray:
    """The inverse of `from_uniform`, as normal scores."""
    uniform = in_blocks(model.to_uniform, expit(x.T), conditional_edges)
    return ndtri(uniform.clip(EDGE, 1 - EDGE)).T


def carried_along(x: np.ndarray, excess: np.ndarray, depth: float) -> np.ndarray:
    """`x` was drawn with the pushed coordinate held at `depth`. Move what is `TIED` to it by the `excess` beyond."""
    return np.where(np.abs(x) > TIED * depth, x + np.sign(x) * excess, x)


def _pushed(model: Model, push: Push, column: int, block: np.ndarray) -> np.ndarray:
    """A block's draws with this column pushed, and the other columns drawn given it."""
    order = [column, *(j for j in range(model.dim) if j != column)]
    ordered = model.select(order)
    z = block.reshape(model.dim, -1)
    first = push.signs[column] * push.logits(z[:1])
    followed = first.clip(-push.depth, push.depth)
    plain_first = expit(followed.clip(-PLAIN_DEPTH, PLAIN_DEPTH))
    rest = from_uniform(ordered, np.vstack([plain_first, z[1:]]))[1:]
    is_far = np.abs(followed[0]) > PLAIN_DEPTH
    if is_far.any():
        rest[:, is_far] = ordered.tails.extend(followed[:, is_far], logit(z[1:, is_far]))
    rest = carried_along(rest, excess=np.abs(first - followed), depth=push.depth)
    return np.vstack([first, rest])[np.argsort(order)].reshape(block.shape)


def _draws_of_part(model: Model, push: Push, shift: np.ndarray | None, blocks: Blocks) -> tuple[np.ndarray, np.ndarray]:
    """The plain, pushed and shifted draws of one part of a mixture, in that order, and their shares."""
    kinds = [from_uniform(model, blocks.plain)] if blocks.plain.size else []
    kinds += [_pushed(model, push, column, block) for column, block in zip(push.columns, blocks.pushed)]
    if shift is not None:
        kinds.append(from_uniform(model, ndtr(shift[:, None, None] + ndtri(blocks.shifted))))
    x = np.concatenate(kinds, axis=2)

    # Each kind adds its density, relative to the copula's, times its number of draws.
    density = np.full(x.shape[1:], float(blocks.plain.shape[2]))
    for column, block in zip(push.columns, blocks.pushed):
        density += block.shape[2] * push.density(push.signs[column] * x[column])
    if shift is not None:
        # The shifted kind counts only where doubles can give a draw's scores. Its own draws beyond that get no share.
        count = blocks.shifted.shape[2]
        has_scores = np.abs(x).max(0) < SCORED_DEPTH
        log_ratio = log_shift_ratio(shift, _to_scores(model, x[:, has_scores]))
        density[has_scores] += count * np.exp(np.minimum(log_ratio, LARGEST_LOGIT))
        shifted = slice(-count, None)
        density[:, shifted][~has_scores[:, shifted]] = np.inf
    return x, 1 / density


def _unpushed(blocks: Blocks) -> Blocks:
    """For a part that cannot be pushed: as many draws, and all of them plain."""
    return Blocks(np.concatenate([blocks.plain, *blocks.pushed], axis=2), [], blocks.shifted)


def weighted_draws(parts: Parts, push: Push, shift: np.ndarray | None, blocks: Blocks) -> tuple[np.ndarray, np.ndarray]:
    """Draws laid out as the blocks are, and their shares, which sum to about 1 in each scramble."""
    draws = []
    shares = []
    for weight, part in parts:
        own = blocks.thinned(weight)
        if draws_in_one_order(part):
            own = _unpushed(own)
        x, share = _draws_of_part(part, push, shift, own)
        draws.append(x)
        shares.append(weight * share)
    return np.concatenate(draws, axis=2), np.concatenate(shares, axis=1)


def fixed_blocks(dim: int, pushed: int, count: int, scrambles: int = 1) -> Blocks:
    """Pushed blocks only, and the same each time, so that the answers of two models differ only as the models do."""
    blocks = [sobol_points(dim, count * scrambles, seed).reshape(dim, scrambles, count) for seed in range(pushed)]
    none = np.empty((dim, scrambles, 0))
    return Blocks(none, blocks, none)


def fixed_sample(model: Model, count: int) -> np.ndarray:
    """Evenly spread plain draws. Those of a vine are costly, and are kept for as long as its model lives."""
    if isinstance(model, RotatedModel):
        return np.where(model.flips, -1.0, 1.0)[:, None] * fixed_sample(model.base, count)
    if model not in _FIXED_SAMPLES or _FIXED_SAMPLES[model].shape[1] < count:
        _FIXED_SAMPLES[model] = from_uniform(model, sobol_points(model.dim, count))
    return _FIXED_SAMPLES[model][:, :count]


def thinned(count: int, weight: float, least: int) -> int:
    """The draws for a part with this weight: `count` times the weight, rounded up to a power of two as `count` is."""
    return max(count >> int(-np.log2(weight)), least)


def upper_tail_draws(parts: Parts, start: float, rate: float, count: int) -> tuple[np.ndarray, np.ndarray]:
    """About `count` draws, which stand for all rows that have some coordinate in its upper tail of chance `start`."""
    _, heaviest = parts[0]
    dim = heaviest.dim
    push = Push(range(dim), np.ones(dim), start, rate)
    for_each_column = count >> (dim - 1).bit_length()  # count / dim, rounded down to a power of two
    blocks = fixed_blocks(dim, pushed=dim, count=max(for_each_column, LEAST_DRAWS))
    draws = []
    shares = []
    for weight, part in parts:
        if draws_in_one_order(part):
            size = thinned(UNPUSHED_FACTOR * count, weight, LEAST_DRAWS)
            x = fixed_sample(part, size)
            in_tail = x[:, expit(-x.max(0)) < start]
            draws.append(in_tail)
            shares.append(np.full(in_tail.shape[1], weight / size))
        else:
            x, share = weighted_draws([(weight, part)], push, None, blocks)
            draws.append(x[:, 0])
            shares.append(share[0])
    return np.hstack(draws), np.concatenate(shares)
