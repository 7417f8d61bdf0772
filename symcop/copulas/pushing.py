"""Draws that crowd the tails, with the shares that weigh them back. All is in logits.

Some of the draws have one coordinate pushed into its tail, which is how a heavy-tailed sum gets large. Where the tails
are light, others have all their normal scores shifted together. Each draw's share is one over the density of that mix.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri

from ..runtime.cube import EDGE, conditional_edges, in_blocks
from .floors import TINY, finite_logit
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
"""However light a part of a mixture is, it gets so many points of each scrambling."""

UNPUSHED_FACTOR = 2
"""A vine cannot be pushed, and makes up for some of that with more draws."""

LEAST_DRAWS = 64
"""In a block of the draws that stand for the upper tails."""

LEAST_PUSHED = 1e-200
"""No draw is pushed to a smaller probability, so its share is still a double."""

LARGEST_EXPONENT = 700
"""exp overflows soon after."""

SCORED_DEPTH = DEPTH - 4
"""Up to here plain doubles can give a draw's normal scores."""

_FIXED_SAMPLES: WeakKeyDictionary[Model, np.ndarray] = WeakKeyDictionary()


@dataclass(frozen=True)
class Push:
    """The pushed probability p of a tail has the cdf (p / start)^rate. `signs` are 1 for upper tails, -1 for lower."""

    columns: Sequence[int]
    signs: np.ndarray
    start: float
    rate: float
    depth: float = PLAIN_DEPTH

    def logits(self, uniform: np.ndarray) -> np.ndarray:
        """For an upper tail."""
        return -logit(np.maximum(self.start * uniform ** (1 / self.rate), LEAST_PUSHED))

    def density(self, logits: np.ndarray) -> np.ndarray:
        """Of the pushed law, at logits of an upper tail."""
        share = expit(-np.minimum(logits, LARGEST_EXPONENT)) / self.start
        return np.where(share < 1, self.rate * np.maximum(share, TINY) ** (self.rate - 1) / self.start, 0.0)


@dataclass(frozen=True)
class Blocks:
    """Uniform points for each kind of draw, laid out as (coordinate, scrambling, point). A kind may have none."""

    plain: np.ndarray
    pushed: Sequence[np.ndarray]
    shifted: np.ndarray

    def thinned(self, weight: float) -> Blocks:
        """About that share of each block. The start of a Sobol' sequence is as even as the whole."""
        least = min(block.shape[2] for block in (self.plain, *self.pushed, self.shifted) if block.size)
        halvings = int(min(-np.log2(weight), max(np.log2(least / LEAST_IN_BLOCK), 0)))

        def start_of(block: np.ndarray) -> np.ndarray:
            return block[..., : block.shape[2] >> halvings]

        return Blocks(start_of(self.plain), [*map(start_of, self.pushed)], start_of(self.shifted))


def log_shift_ratio(shift: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Of the shifted normal density to the standard one."""
    return shift @ scores - (shift**2).sum() / 2


def from_uniform(model: Model, z: np.ndarray) -> np.ndarray:
    """The draws that uniform points stand for. Both have one coordinate a row."""
    rows = np.moveaxis(z.clip(EDGE, 1 - EDGE), 0, -1)
    u = in_blocks(lambda points: model.from_uniform(points.u), rows, conditional_edges)
    return np.moveaxis(finite_logit(u), -1, 0)


def _to_scores(model: Model, x: np.ndarray) -> np.ndarray:
    """The inverse of `from_uniform`, as normal scores."""
    return ndtri(in_blocks(model.to_uniform, expit(x.T), conditional_edges).clip(EDGE, 1 - EDGE)).T


def _pushed(model: Model, push: Push, column: int, block: np.ndarray) -> np.ndarray:
    order = [column, *(j for j in range(model.dim) if j != column)]
    ordered = model.select(order)
    z = block.reshape(model.dim, -1)
    first = push.signs[column] * push.logits(z[:1])
    near = first.clip(-push.depth, push.depth)
    rest = from_uniform(ordered, np.vstack([expit(near.clip(-PLAIN_DEPTH, PLAIN_DEPTH)), z[1:]]))[1:]
    is_far = np.abs(near[0]) > PLAIN_DEPTH
    if is_far.any():
        rest[:, is_far] = ordered.tails.extend(near[:, is_far], logit(z[1:, is_far]))
    rest = np.where(np.abs(rest) > TIED * push.depth, rest + np.sign(rest) * np.abs(first - near), rest)
    return np.vstack([first, rest])[np.argsort(order)].reshape(block.shape)


def _draws_of_part(model: Model, push: Push, shift: np.ndarray | None, blocks: Blocks) -> tuple[np.ndarray, np.ndarray]:
    kinds = [from_uniform(model, blocks.plain)] if blocks.plain.size else []
    kinds += [_pushed(model, push, column, block) for column, block in zip(push.columns, blocks.pushed)]
    if shift is not None:
        kinds.append(from_uniform(model, ndtr(shift[:, None, None] + ndtri(blocks.shifted))))
    x = np.concatenate(kinds, axis=2)
    density = np.full(x.shape[1:], float(blocks.plain.shape[2]))
    for column, block in zip(push.columns, blocks.pushed):
        density += block.shape[2] * push.density(push.signs[column] * x[column])
    if shift is not None:
        # The shifted draws count only where doubles can give every draw's scores.
        count = blocks.shifted.shape[2]
        inside = np.abs(x).max(0) < SCORED_DEPTH
        log_ratio = log_shift_ratio(shift, _to_scores(model, x[:, inside]))
        density[inside] += count * np.exp(np.minimum(log_ratio, LARGEST_EXPONENT))
        density[:, -count:][~inside[:, -count:]] = np.inf
    return x, 1 / density


def _unpushed(blocks: Blocks) -> Blocks:
    """For a part that cannot be pushed: as many draws, and all of them plain."""
    return Blocks(np.concatenate([blocks.plain, *blocks.pushed], axis=2), [], blocks.shifted)


def weighted_draws(parts: Parts, push: Push, shift: np.ndarray | None, blocks: Blocks) -> tuple[np.ndarray, np.ndarray]:
    """Draws laid out as the blocks are, and their shares, which sum to about 1 in each scrambling."""
    draws, shares = [], []
    for weight, part in parts:
        own = blocks.thinned(weight)
        x, share = _draws_of_part(part, push, shift, _unpushed(own) if draws_in_one_order(part) else own)
        draws.append(x)
        shares.append(weight * share)
    return np.concatenate(draws, axis=2), np.concatenate(shares, axis=1)


def fixed_blocks(dim: int, pushed: int, count: int, scramblings: int = 1) -> Blocks:
    """Pushed blocks only, and the same each time, so that the answers of two models differ only as the models do."""
    blocks = [sobol_points(dim, count * scramblings, seed).reshape(dim, scramblings, count) for seed in range(pushed)]
    none = np.empty((dim, scramblings, 0))
    return Blocks(none, blocks, none)


def fixed_sample(model: Model, count: int) -> np.ndarray:
    """Evenly spread plain draws. Those of a vine are costly, and are kept for as long as its model lives."""
    if isinstance(model, RotatedModel):
        return np.where(model.flips, -1.0, 1.0)[:, None] * fixed_sample(model.base, count)
    if model not in _FIXED_SAMPLES or _FIXED_SAMPLES[model].shape[1] < count:
        _FIXED_SAMPLES[model] = from_uniform(model, sobol_points(model.dim, count))
    return _FIXED_SAMPLES[model][:, :count]


def thinned(count: int, weight: float, least: int) -> int:
    """A part's share of a power of two, rounded up to another."""
    return max(count >> int(-np.log2(weight)), least)


def upper_tail_draws(parts: Parts, start: float, rate: float, count: int) -> tuple[np.ndarray, np.ndarray]:
    """About `count` draws, which stand for all rows that have some coordinate in its upper tail of chance `start`."""
    dim = parts[0][1].dim
    push = Push(range(dim), np.ones(dim), start, rate)
    blocks = fixed_blocks(dim, dim, max(count >> (dim - 1).bit_length(), LEAST_DRAWS))
    draws, shares = [], []
    for weight, part in parts:
        if draws_in_one_order(part):
            size = thinned(UNPUSHED_FACTOR * count, weight, LEAST_DRAWS)
            x = fixed_sample(part, size)
            draws.append(x[:, expit(-x.max(0)) < start])
            shares.append(np.full(draws[-1].shape[1], weight / size))
        else:
            x, share = weighted_draws([(weight, part)], push, None, blocks)
            draws.append(x[:, 0])
            shares.append(share[0])
    return np.hstack(draws), np.concatenate(shares)
