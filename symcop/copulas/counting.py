"""Ranks and dominance counts, for blocks laid out as (coordinate, replicate, observation)."""

import math

import numpy as np

from ..core.extension import compiled_core

WORKSPACE_WORDS = 2**16
"""Of 64 bits, in one table of bit sets; so many stay in the processor's cache."""
LONG_ROW = 1024
"""A row of this many values repays a NumPy call of its own."""
PAIR_SORT_FROM = 1500
"""From this many points in two dimensions, the O(n log n) count beats NumPy's bit sets."""
MOST_SETS = 2**21
"""Coordinates times levels, on the compiled core: each takes 64 bytes."""


def positions(values: np.ndarray) -> np.ndarray:
    """The place of each value in its sorted row, from 0. Ties are broken arbitrarily."""
    return _inverse(np.argsort(values, axis=-1))


def drawn_positions(values: np.ndarray, labels: np.ndarray | None = None) -> np.ndarray:
    """`positions` of random draws, among which values that agree to 36 bits may change places; or their `labels`.

    Each value carries its number in its last bits, since a plain sort is several times as fast as `argsort`.
    """
    n = values.shape[-1]
    if core := compiled_core():
        places = np.empty(values.shape, dtype=np.intp)
        core.positions(values.size // n, n, np.ascontiguousarray(values, dtype=float), places)
        return places if labels is None else labels[places]
    if n > 2**16 or not np.isfinite(values).all():
        return _inverse(np.argsort(values, axis=-1), labels)
    mask = (1 << (n - 1).bit_length()) - 1
    keys = np.ascontiguousarray(values, dtype=float).view(np.int64) & ~mask
    keys |= np.arange(n)
    keys.view(float).sort()
    keys &= mask
    return _inverse(keys, labels)


def _inverse(order: np.ndarray, labels: np.ndarray | None = None) -> np.ndarray:
    n = order.shape[-1]
    result = np.empty(order.shape, dtype=np.intp)
    places = np.arange(n) if labels is None else labels
    if n >= LONG_ROW:
        for row, own in zip(result.reshape(-1, n), order.reshape(-1, n)):
            row[own] = places
    else:
        result.ravel()[order.reshape(-1, n) + np.arange(0, order.size, n)[:, None]] = places
    return result


def _run_ends(changes: np.ndarray) -> np.ndarray:
    """For sorted rows whose neighbours differ where `changes`, the last place of each run."""
    n = changes.shape[-1] + 1
    ends = np.where(np.append(changes, np.ones((*changes.shape[:-1], 1), bool), axis=-1), np.arange(n), n)
    return np.minimum.accumulate(ends[..., ::-1], axis=-1)[..., ::-1]


def highest_positions(values: np.ndarray) -> np.ndarray:
    """As `positions`, but tied values share their last place."""
    order = np.argsort(values, axis=-1)
    ordered = np.take_along_axis(values, order, -1)
    changes = ordered[..., 1:] != ordered[..., :-1]
    return _inverse(order) if changes.all() else np.take_along_axis(_run_ends(changes), _inverse(order), -1)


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
    if (core := compiled_core()) and (are_own_pairs or len(codes) * levels <= MOST_SETS):
        given = np.ascontiguousarray(codes, dtype=np.intp)
        asked = given if queries is codes else np.ascontiguousarray(queries, dtype=np.intp)
        core.count_below(codes.shape, queries.shape[2], levels, given, asked, counts)
        return counts
    words = min(math.ceil(size / 64), max(4, 16 * WORKSPACE_WORDS // max(levels, queries.shape[2])))
    group = max(1, WORKSPACE_WORDS // (words * levels))
    for first in range(0, replicates, group):
        rows = slice(first, first + group)
        for start in range(0, size, 64 * words):
            counts[rows] += _count_words(codes[:, rows, start : start + 64 * words], queries[:, rows], levels)
    return counts


def _count_words(codes: np.ndarray, queries: np.ndarray, levels: int) -> np.ndarray:
    _, replicates, size = codes.shape
    member = np.arange(size)
    owner = np.arange(replicates)[:, None]
    words = math.ceil(size / 64)
    if replicates * words % 32 == 0:  # a stride of a power of two sends a column to a few cache sets
        words += 1
    bits = np.tile(np.uint64(1) << (member % 64).astype(np.uint64), replicates)
    slot = owner * words + member // 64
    common = None
    for code, query in zip(codes, queries):
        table = np.zeros((levels, replicates * words), dtype=np.uint64)
        np.add.at(table.ravel(), (code * (replicates * words) + slot).ravel(), bits)
        np.bitwise_or.accumulate(table, axis=0, out=table)
        below = table.reshape(-1, words).take(query * replicates + owner, axis=0, mode="wrap")
        common = below if common is None else np.bitwise_and(common, below, out=common)
    assert common is not None
    return (np.bitwise_count(common).astype(np.float32) @ np.ones(words, np.float32)).astype(np.intp)


def _count_pairs(codes: np.ndarray, levels: int) -> np.ndarray:
    """Sort by both coordinates; then count the earlier points with a smaller second one, a bit at a time."""
    keys = codes[0] * levels + codes[1]
    order = np.argsort(keys, axis=-1)
    n = keys.shape[1]
    place = np.arange(n)
    ranks = positions(np.take_along_axis(codes[1], order, -1) * n + place)
    # A point's rank sits in the high half of one integer and its count in the low half, to move as one.
    state = (ranks << 32) + 1
    row_start = np.arange(0, ranks.size, n)[:, None]
    for bit in reversed(range((n - 1).bit_length())):
        high = (state >> (32 + bit)) & 1
        group_start = place >> (bit + 1) << (bit + 1)
        highs_before = np.cumsum(high, axis=1) - high - group_start // 2  # earlier groups are half high
        lows_before = place - group_start - highs_before
        target = group_start + np.where(high, (1 << bit) + highs_before, lows_before)
        moved = np.empty(state.size, dtype=state.dtype)
        moved[target + row_start] = state + high * lows_before
        state = moved.reshape(state.shape)
    counts = np.take_along_axis(state & 0xFFFFFFFF, ranks, -1)
    ordered = np.take_along_axis(keys, order, -1)
    counts = np.take_along_axis(counts, _run_ends(ordered[:, 1:] != ordered[:, :-1]), -1)
    return np.take_along_axis(counts, _inverse(order), -1)


class DominatedSums:
    """For each query, the sum of weights over the points that are <= it in both coordinates: O(n log n) a column.

    Points and queries are sorted together by the first coordinate. At each level of a merge sort, the queries of a
    right half read the running total of the left half, in the order of the second.
    """

    DENSE = 64
    """The levels of the merge below this many points are done at once, by a sparse matrix."""

    def __init__(self, points: np.ndarray, queries: np.ndarray):
        """Both have shape (2, count)."""
        from scipy.sparse import csr_array

        count = points.shape[1]
        self._count = count
        self._order = np.argsort(points[0], kind="stable")
        before = np.searchsorted(points[0, self._order], queries[0], "right")
        second = points[1, self._order]
        sorted_second = np.sort(second)
        places = np.searchsorted(sorted_second, second, "right")
        limits = np.searchsorted(sorted_second, queries[1], "right")

        self._levels = []
        for bit in range(self.DENSE.bit_length() - 1, count.bit_length()):
            keys = (np.arange(count) >> bit) * (count + 1) + places
            order = np.argsort(keys, kind="stable")
            own = np.flatnonzero(before >> bit & 1)  # the queries in a right half
            block = (before[own] >> bit) - 1
            last = np.searchsorted(keys[order], block * (count + 1) + limits[own], "right")
            self._levels.append((order, own, block << bit, last))

        members = (before // self.DENSE * self.DENSE)[:, None] + np.arange(self.DENSE)
        inside = (members < before[:, None]) & (places[np.minimum(members, count - 1)] <= limits[:, None])
        starts = np.append(0, inside.sum(1).cumsum())
        self._rest = csr_array((np.ones(starts[-1], np.float32), members[inside], starts), shape=(len(before), count))

    def __call__(self, weights: np.ndarray) -> np.ndarray:
        """`weights` has one row for each point."""
        weights = weights[self._order]
        total = self._rest @ weights
        running = np.zeros((self._count + 1, weights.shape[1]), weights.dtype)
        for order, own, first, last in self._levels:
            np.cumsum(weights[order], axis=0, out=running[1:])
            total[own] += running[last] - running[first]
        return total
