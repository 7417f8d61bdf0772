"""Ranks and dominance counts, for blocks laid out as (coordinate, replicate, observation).

A point *dominates* those that are at or below it in every coordinate, and the empirical copula counts them. The counts
work on *codes*: whole numbers in range(levels) that keep the order of the values. core/c/counting.h has the same
algorithms in C, and the NumPy forms here serve where there is no compiled core.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..core.extension import compiled_core

WORD = 64
"""The bits in a word of a bit set, each of which stands for one point."""

WORKSPACE_WORDS = 2**16
"""The words in one table of bit sets. So many stay in the processor's cache."""

LEAST_WORDS = 4
MOST_WORDS_IN_TABLE = 16 * WORKSPACE_WORDS
"""A bit set is as long as the second number allows, but no shorter than the first, since each pass has its overhead."""

CACHE_STRIDE = 32
"""Where the rows of a table are a multiple of this many words apart, a column crowds into a few sets of the cache."""

LONG_ROW = 1024
"""A row of this many values repays a NumPy call of its own."""

MOST_NUMBERED = 2**16
"""Up to this many values can carry their number in their last 16 bits, and keep 36 bits of their own."""

PAIR_SORT_FROM = 1500
"""From this many points in two dimensions, the O(n log n) count beats NumPy's bit sets."""

MOST_SETS = 2**21
"""The most bit sets, one for each coordinate and level, that the compiled core may hold. Each takes 64 bytes."""

HALF = 32
"""The bits in half of a 64-bit integer."""


def positions(values: np.ndarray) -> np.ndarray:
    """The place of each value in its sorted row, from 0. Ties are broken arbitrarily."""
    return _inverse(np.argsort(values, axis=-1))


def drawn_positions(values: np.ndarray, labels: np.ndarray | None = None) -> np.ndarray:
    """The `positions` of random draws, or `labels` at those positions. Draws that agree to 36 bits may change places.

    Each value carries its number in its last bits, since a plain sort is several times as fast as `argsort`.
    """
    n = values.shape[-1]
    if core := compiled_core():
        places = np.empty(values.shape, dtype=np.intp)
        core.positions(values.size // n, n, np.ascontiguousarray(values, dtype=float), places)
        return places if labels is None else labels[places]
    if n > MOST_NUMBERED or not np.isfinite(values).all():
        return _inverse(np.argsort(values, axis=-1), labels)
    mask = (1 << (n - 1).bit_length()) - 1
    keys = np.ascontiguousarray(values, dtype=float).view(np.int64) & ~mask
    keys |= np.arange(n)
    keys.view(float).sort()
    keys &= mask
    return _inverse(keys, labels)


def _inverse(order: np.ndarray, labels: np.ndarray | None = None) -> np.ndarray:
    """The inverse of each permutation along the last axis, or `labels` at that inverse."""
    n = order.shape[-1]
    result = np.empty(order.shape, dtype=np.intp)
    places = np.arange(n) if labels is None else labels
    if n >= LONG_ROW:
        for row, own in zip(result.reshape(-1, n), order.reshape(-1, n)):
            row[own] = places
    else:
        row_starts = np.arange(0, order.size, n)[:, None]
        result.ravel()[order.reshape(-1, n) + row_starts] = places
    return result


def _run_ends(changes: np.ndarray) -> np.ndarray:
    """For sorted rows whose neighbours differ where `changes`, the last place of each run."""
    n = changes.shape[-1] + 1
    at_row_end = np.ones((*changes.shape[:-1], 1), bool)
    is_last = np.append(changes, at_row_end, axis=-1)
    ends = np.where(is_last, np.arange(n), n)
    return np.minimum.accumulate(ends[..., ::-1], axis=-1)[..., ::-1]


def highest_positions(values: np.ndarray) -> np.ndarray:
    """As `positions`, but tied values share their last place."""
    order = np.argsort(values, axis=-1)
    ordered = np.take_along_axis(values, order, -1)
    changes = ordered[..., 1:] != ordered[..., :-1]
    if changes.all():
        return _inverse(order)
    return np.take_along_axis(_run_ends(changes), _inverse(order), -1)


def row_counts(cells: np.ndarray, count: int) -> np.ndarray:
    """How often each of range(count) occurs in each row."""
    flat = cells + count * np.arange(len(cells))[:, None]
    return np.bincount(flat.ravel(), minlength=count * len(cells)).reshape(-1, count)


def count_dominated(codes: np.ndarray, levels: int) -> np.ndarray:
    """For each point, how many of its replicate are <= it in every coordinate. Codes lie in range(levels)."""
    if len(codes) == 2 and codes.shape[2] >= PAIR_SORT_FROM and compiled_core() is None:
        return _count_pairs(codes, levels)
    return count_below(codes, codes, levels)


def count_below(codes: np.ndarray, queries: np.ndarray, levels: int) -> np.ndarray:
    """For each query, how many points are <= it in every coordinate: an AND of bit sets, 64 points a word."""
    _, replicates, size = codes.shape
    counts = np.zeros(queries.shape[1:], dtype=np.intp)
    are_own_pairs = queries is codes and len(codes) == 2  # which the core counts in O(n log n), with no sets
    core = compiled_core()
    if core and (are_own_pairs or len(codes) * levels <= MOST_SETS):
        given = np.ascontiguousarray(codes, dtype=np.intp)
        asked = given if queries is codes else np.ascontiguousarray(queries, dtype=np.intp)
        core.count_below(codes.shape, queries.shape[2], levels, given, asked, counts)
        return counts
    longest_set = max(LEAST_WORDS, MOST_WORDS_IN_TABLE // max(levels, queries.shape[2]))
    words = min(math.ceil(size / WORD), longest_set)
    replicates_at_once = max(1, WORKSPACE_WORDS // (words * levels))
    points_at_once = WORD * words
    for first in range(0, replicates, replicates_at_once):
        rows = slice(first, first + replicates_at_once)
        for start in range(0, size, points_at_once):
            counts[rows] += _count_words(codes[:, rows, start : start + points_at_once], queries[:, rows], levels)
    return counts


def _count_words(codes: np.ndarray, queries: np.ndarray, levels: int) -> np.ndarray:
    """`count_below` for as many points as one table holds.

    For each coordinate, row k of the table is the set of points whose code is at most k. A query takes one such set
    from each coordinate, and counts the points that they have in common.
    """
    _, replicates, size = codes.shape
    point = np.arange(size)
    replicate = np.arange(replicates)[:, None]
    words = math.ceil(size / WORD)
    if replicates * words % CACHE_STRIDE == 0:
        words += 1
    row_length = replicates * words
    bit_of_point = np.tile(np.uint64(1) << (point % WORD).astype(np.uint64), replicates)
    word_of_point = replicate * words + point // WORD
    common = None
    for code, query in zip(codes, queries):
        table = np.zeros((levels, row_length), dtype=np.uint64)
        np.add.at(table.ravel(), (code * row_length + word_of_point).ravel(), bit_of_point)
        np.bitwise_or.accumulate(table, axis=0, out=table)
        below = table.reshape(-1, words).take(query * replicates + replicate, axis=0, mode="wrap")
        common = below if common is None else np.bitwise_and(common, below, out=common)
    assert common is not None
    # A product with ones adds up a short last axis faster than `sum` does.
    return (np.bitwise_count(common).astype(np.float32) @ np.ones(words, np.float32)).astype(np.intp)


def _count_earlier_and_smaller(ranks: np.ndarray) -> np.ndarray:
    """For each entry of rows that are permutations: 1, plus the number of earlier entries that are smaller.

    This is a radix sort from the highest bit down. At each bit, the ranks that agree in all higher bits form a group,
    which is still in its first order. An entry with the bit set is larger than the group's earlier ones without it.
    """
    n = ranks.shape[1]
    place = np.arange(n)
    row_start = np.arange(0, ranks.size, n)[:, None]
    # An entry's rank sits in the high half of one integer and its count in the low half, to move as one.
    state = (ranks << HALF) + 1
    for bit in reversed(range((n - 1).bit_length())):
        high = (state >> (HALF + bit)) & 1
        group_start = place >> (bit + 1) << (bit + 1)
        highs_before = np.cumsum(high, axis=1) - high - group_start // 2  # earlier groups are half high
        lows_before = place - group_start - highs_before
        target = group_start + np.where(high, (1 << bit) + highs_before, lows_before)
        moved = np.empty(state.size, dtype=state.dtype)
        moved[target + row_start] = state + high * lows_before
        state = moved.reshape(state.shape)
    counts_by_rank = state & ((1 << HALF) - 1)
    return np.take_along_axis(counts_by_rank, ranks, -1)


def _count_pairs(codes: np.ndarray, levels: int) -> np.ndarray:
    """`count_dominated` for two coordinates: sort by both, and count the earlier points with a smaller second one."""
    keys = codes[0] * levels + codes[1]
    n = keys.shape[1]
    order = np.argsort(keys, axis=-1)
    second = np.take_along_axis(codes[1], order, -1)
    ranks = positions(second * n + np.arange(n))  # of two that tie, the earlier counts as smaller
    counts = _count_earlier_and_smaller(ranks)
    # Equal points dominate each other, so each takes the count of the last of them.
    ordered = np.take_along_axis(keys, order, -1)
    counts = np.take_along_axis(counts, _run_ends(ordered[:, 1:] != ordered[:, :-1]), -1)
    return np.take_along_axis(counts, _inverse(order), -1)


class _Blocks(NamedTuple):
    """The blocks of one size in `DominatedSums`."""

    order: np.ndarray
    """It sorts the points of each block by their second coordinate."""
    queries: np.ndarray
    """The queries that use a block of this size."""
    first: np.ndarray
    end: np.ndarray
    """For each of those queries, the stretch of that order that lies in its block and at or below it."""


class DominatedSums:
    """For each query, the sum of weights over the points that are <= it in both coordinates: O(n log n) a column.

    The points are sorted by their first coordinate, so those that a query can dominate come first. The binary digits
    of their number cut them into blocks of 2^k points. Each block is sorted by the second coordinate, so that the
    query's part of it is a difference of two running totals. All but the totals is prepared once, for any weights.
    """

    DENSE = 64
    """The blocks that are smaller than this are summed all at once, by a sparse matrix."""

    def __init__(self, points: np.ndarray, queries: np.ndarray):
        """Both have shape (2, count)."""
        self._count = points.shape[1]
        self._order = np.argsort(points[0], kind="stable")
        before = np.searchsorted(points[0, self._order], queries[0], "right")
        second = points[1, self._order]
        sorted_second = np.sort(second)
        ranks = np.searchsorted(sorted_second, second, "right")
        limits = np.searchsorted(sorted_second, queries[1], "right")
        bits = range(self.DENSE.bit_length() - 1, self._count.bit_length())
        self._blocks = [self._blocks_of_size(bit, before, ranks, limits) for bit in bits]
        self._rest = self._small_blocks(before, ranks, limits)

    def _blocks_of_size(self, bit: int, before: np.ndarray, ranks: np.ndarray, limits: np.ndarray) -> _Blocks:
        """Query i dominates those of the first `before[i]` points whose `ranks` are at most `limits[i]`."""
        spacing = self._count + 1  # more than any rank, so that the keys sort by block first
        keys = (np.arange(self._count) >> bit) * spacing + ranks
        order = np.argsort(keys, kind="stable")
        queries = np.flatnonzero((before >> bit) & 1)
        block = (before[queries] >> bit) - 1
        end = np.searchsorted(keys[order], block * spacing + limits[queries], "right")
        return _Blocks(order, queries, block << bit, end)

    def _small_blocks(self, before: np.ndarray, ranks: np.ndarray, limits: np.ndarray) -> Any:
        """A sparse matrix of (query, point), with a 1 for each dominated point that is in none of the large blocks."""
        from scipy.sparse import csr_array

        first = before // self.DENSE * self.DENSE
        candidates = first[:, None] + np.arange(self.DENSE)
        their_ranks = ranks[np.minimum(candidates, self._count - 1)]
        is_dominated = (candidates < before[:, None]) & (their_ranks <= limits[:, None])
        row_starts = np.append(0, is_dominated.sum(1).cumsum())
        ones = np.ones(row_starts[-1], np.float32)
        return csr_array((ones, candidates[is_dominated], row_starts), shape=(len(before), self._count))

    def __call__(self, weights: np.ndarray) -> np.ndarray:
        """`weights` has one row for each point, and the result one for each query."""
        weights = weights[self._order]
        total = self._rest @ weights
        running = np.zeros((self._count + 1, weights.shape[1]), weights.dtype)
        for blocks in self._blocks:
            np.cumsum(weights[blocks.order], axis=0, out=running[1:])
            total[blocks.queries] += running[blocks.end] - running[blocks.first]
        return total
