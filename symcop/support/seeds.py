"""From whatever a user gives as `rng` to random streams that repeat.

A number or a SeedSequence is a value: it gives the same draws each time, and is never changed. A Generator, a
BitGenerator or a RandomState is a stream: it moves on as it is used, and its state alone decides the draws.
"""

from __future__ import annotations

import numbers
import secrets

import numpy as np

from .checks import whole_number

Seed = (
    int
    | np.integer
    | np.random.Generator
    | np.random.SeedSequence
    | np.random.BitGenerator
    | np.random.RandomState
    | None
)

FRESH_SEED_BITS = 32
"""A fresh seed is printed with the result, so it should be short enough to type."""
LARGEST_SEED = 2**53
"""A seed that is drawn stays under this, since other programs may read a saved one as a double."""

_STREAMS = (np.random.Generator, np.random.BitGenerator, np.random.RandomState)


def generator(rng: Seed) -> np.random.Generator:
    """A generator to draw from. Code that spawns streams, as SciPy's Sobol' does, needs `spawning_generator`."""
    if isinstance(rng, numbers.Number | str | bytes):
        return np.random.default_rng(whole_number(rng, "the seed", 0))
    if isinstance(rng, np.random.SeedSequence):
        # A SeedSequence counts the streams spawned from it, so each use takes a new copy.
        return np.random.default_rng(
            np.random.SeedSequence(rng.entropy, spawn_key=rng.spawn_key, pool_size=rng.pool_size)
        )
    if isinstance(rng, np.random.RandomState):
        return np.random.Generator(rng._bit_generator)  # `default_rng` takes one only from NumPy 2.2
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise ValueError(f"the seed must be a whole number or a NumPy Generator, not {rng!r}") from None


def spawning_generator(rng: Seed) -> np.random.Generator:
    """A generator whose spawned streams repeat too.

    NumPy spawns from a generator's SeedSequence and not from its state. ``Philox(key=1)`` has none, that of a jumped
    generator is random, and two generators may share one. So a stream gives a seed for a new generator.
    """
    return generator(resolve_seed(rng) if isinstance(rng, _STREAMS) else rng)


def resolve_seed(rng: Seed) -> int:
    """A whole number that repeats the run: the one given, one drawn from a Generator, or a fresh one."""
    if rng is None:
        return secrets.randbits(FRESH_SEED_BITS)
    if isinstance(rng, numbers.Number | str | bytes):
        return whole_number(rng, "the seed", 0)
    return int(generator(rng).integers(LARGEST_SEED))


def stream(seed: int, *key: int) -> np.random.Generator:
    """One of a run's many independent streams, which `key` tells apart."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))
