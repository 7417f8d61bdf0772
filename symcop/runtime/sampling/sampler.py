"""Sampling any valid generator: U_j = psi(R * E_j / sum E), with R the radius and the E_j exponential."""

from functools import cached_property, partial

import numpy as np
from scipy.special import expit, logit

from ..arithmetics.context import Mp, mp
from ..arithmetics.linear import Linear
from ..basics import ABOVE_ZERO, BELOW_ONE, LEAST_UNIFORM, PrecisionError, Real, WithError
from ..checked.checker import attempt_in
from ..checked.parameters import Place
from ..checked.settling import ROOT_DIGITS, settle
from ..generators.formulas import END_MARGIN
from ..generators.generator import Generator
from ..generators.mended import with_mending
from .inverses import PLAIN_ERROR, KendallJump, kendall_jumps, kendall_of_log, log_radius, psi_of_log
from .radius_table import RadiusTable

_TABLE_RESOLUTION = 1e-10
"""The largest error, in probability, of a radius that is read from the table."""

_RANK_RESOLUTION = 1e-8
"""The same for the replicates of a bootstrap, of which only the ranks are used, and for a radius that is solved for."""

_LEVEL_ERROR_RANGE = (1e-7, 1e-3)
"""For a solved radius, that resolution is turned into a relative error of its level, and kept within this range."""

_DRAW_ERROR = 1e-9
_DRAW_MENDING = 1e-10
"""A coordinate with a larger relative error than the first is mended to the second, and failing that goes to mpmath."""

_BESIDE_END = 1e-6
"""A radius within this of the end of psi, in log t, is taken as it is, though K may have lost its digits there."""

_STAND_IN_SHIFT = 1e-9
"""Draws that fall on the end need no root. They are given a level this far below the middle of the other levels."""

_MOST_PRECISE_DRAWS = 500
"""The limit for one call, since each takes a root in mpmath, which is about a tenth of a second."""

_WORTH_A_TABLE = 2000
"""Building the table takes as long as solving for a few thousand radii, so smaller samples solve for each."""

_EVEN_NODES = 33
"""`even_latent` solves for so many radii. More would be more accurate, and slower."""

_LARGEST_PLAIN_LOG = 600
"""Up to this size of log R, a small share of R is still an ordinary double."""

_COORDINATES_IN_BLOCK = 2**14
"""psi is applied to about so many numbers at a time, to stay in cache."""


class Sampler:
    """Draws have the shape (coordinate, replicate, observation), and a `shape` argument gives the last two.

    A sampler that will be `reused`, as in a bootstrap, builds its table of radii for even a few draws.
    """

    def __init__(self, generator: Generator, dim: int, reused: bool = False):
        self.generator = generator
        self.dim = dim
        self._reused = reused

    @cached_property
    def _table(self) -> RadiusTable:
        return RadiusTable(self.generator, self.dim, _RANK_RESOLUTION if self._reused else _TABLE_RESOLUTION)

    @cached_property
    def _mass_at_end(self) -> Real:
        """The probability that the radius is the end of psi, where C is 0."""
        if self.generator.is_strict:
            return 0.0
        with np.errstate(all="ignore"):
            return np.exp(kendall_of_log(self.generator, self.generator.log_end - END_MARGIN, self.dim).log)

    @cached_property
    def _jumps(self) -> list[KendallJump]:
        """For a generator with kinks, the radii that have a probability of their own."""
        if not self.generator.has_kinks:
            return []
        at_kinks = kendall_jumps(self.generator, self.dim)
        return [*at_kinks, KendallJump(self.generator.log_end.item(), low=0.0, high=self._mass_at_end)]

    def _solved(self, p: np.ndarray) -> np.ndarray:
        """`log_radius`, by a root for each p."""
        is_at_end = p <= self._mass_at_end
        levels = np.where(is_at_end, (1 + self._mass_at_end) / 2 - _STAND_IN_SHIFT, p)
        allowed = np.clip(_RANK_RESOLUTION / levels, *_LEVEL_ERROR_RANGE)
        solve = partial(log_radius, dim=self.dim)
        log_t, error = with_mending(solve, self.generator, levels, allowed, _RANK_RESOLUTION)
        is_beside_end = log_t > self.generator.log_end - _BESIDE_END
        doubtful = ~(is_at_end | is_beside_end | (error <= allowed))
        if doubtful.sum() > _MOST_PRECISE_DRAWS:
            raise PrecisionError(
                "this copula cannot be sampled accurately in double precision; use less extreme parameters or a lower "
                "dimension, or pass uniform random numbers to inverse_t_transform, which is slower but more precise"
            )
        for place in map(tuple, np.argwhere(doubtful)):
            log_t[place] = self._precise_log_radius(place, float(p[place]))
        return np.where(is_at_end, self.generator.log_end, log_t)

    def _precise_log_radius(self, place: Place, p: float) -> float:
        precise = self.generator.precise_at(place)
        return float(settle(lambda: mp.log(precise.radius(p, self.dim)), ROOT_DIGITS))

    def log_radius(self, p: np.ndarray) -> np.ndarray:
        """log t such that K(psi(t)) = p: from the table, or from a jump of K, or else from a root."""
        is_few = p.size < _WORTH_A_TABLE and not self._reused
        if self.generator.shape != (1, 1) or (is_few and not self.generator.has_kinks):
            return self._solved(p)
        log_t = np.full(p.shape, np.nan) if is_few else self._table(p)
        for jump in self._jumps:
            log_t[(jump.low <= p) & (p <= jump.high)] = jump.log_t
        missing = np.isnan(log_t)
        if missing.any():
            log_t[missing] = self._solved(p[missing][None])[0]
        return log_t

    def _draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
        """log R, and the exponentials E_j."""
        log_t = self.log_radius(np.maximum(rng.random(shape), LEAST_UNIFORM))
        return log_t, rng.standard_exponential((self.dim, *shape))

    def sample(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        log_t, draws = self._draw(rng, shape)
        replicates, observations = shape
        width = max(1, _COORDINATES_IN_BLOCK // (self.dim * replicates))
        for first in range(0, observations, width):
            block = slice(first, first + width)
            draws[..., block] = self._coordinates(log_t[:, block], draws[..., block])  # they overwrite the E_j
        return np.clip(draws, ABOVE_ZERO, BELOW_ONE, out=draws)

    def _coordinates(self, log_t: np.ndarray, exponentials: np.ndarray) -> np.ndarray:
        """psi(R * E_j / sum E): in plain doubles if their bound allows it, and else from logs."""

        def in_doubles(xp: type[Linear]) -> WithError:
            t = exponentials * (np.exp(log_t) / exponentials.sum(0))
            return self.generator.psi(xp(t, sign=1)).as_float()

        plain = attempt_in(Linear, in_doubles) if self.generator.is_strict else None
        if plain is not None:
            u, error = plain
            if error < PLAIN_ERROR:
                return u
        return self._coordinates_from_logs(log_t + np.log(exponentials / exponentials.sum(0)))

    def _coordinates_from_logs(self, logs: np.ndarray) -> np.ndarray:
        """psi(exp(logs)). All coordinates of a replicate are laid out in one row, as mending expects."""
        replicates = logs.shape[1]
        by_replicate = logs.swapaxes(0, 1).reshape(replicates, -1)
        u, error = with_mending(psi_of_log, self.generator, by_replicate, _DRAW_ERROR, _DRAW_MENDING)
        for place in map(tuple, np.argwhere(~(error <= _DRAW_ERROR))):
            u[place] = settle(partial(self._precise_psi, place, float(by_replicate[place])), ROOT_DIGITS)
        return u.reshape(replicates, self.dim, -1).swapaxes(0, 1)

    def _precise_psi(self, place: Place, log_t: float) -> Mp:
        return self.generator.precise_at(place).psi(mp.exp(log_t))

    def latent(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        """Numbers with the same ranks as a sample. They are cheaper, since psi is monotone and can be left out."""
        return _latent_of(*self._draw(rng, shape))

    def even_latent(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        """As `latent`, but with less noise: the radii lie at even steps in probability, and replicates share their E_j.

        A few radii are solved for, and the others are interpolated.
        """
        from scipy.interpolate import PchipInterpolator

        replicates, observations = shape
        logits = logit((np.arange(observations) + 0.5) / observations)
        nodes = np.linspace(logits[0], logits[-1], _EVEN_NODES)
        at_nodes = self.log_radius(expit(nodes) + np.zeros((replicates, 1)))
        log_t = PchipInterpolator(nodes, at_nodes, axis=1)(logits)
        shared = rng.standard_exponential((self.dim, 1, observations))
        return _latent_of(log_t, np.repeat(shared, replicates, axis=1))


def _latent_of(log_t: np.ndarray, exponentials: np.ndarray) -> np.ndarray:
    """-phi(U_j), which overwrites the `exponentials`; or -log phi(U_j), if that would leave the range of a double."""
    if np.abs(log_t).max() < _LARGEST_PLAIN_LOG:
        exponentials *= -np.exp(log_t) / exponentials.sum(0)
        return exponentials
    return np.log(exponentials.sum(0) / exponentials) - log_t
