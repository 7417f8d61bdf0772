"""Sampling any valid generator: U_j = psi(R * E_j / sum E), with R the radius and E exponential."""

from functools import cached_property, partial

import numpy as np
from scipy.special import expit, logit

from ..arithmetics.context import Mp, mp
from ..arithmetics.linear import Linear
from ..arithmetics.logscale import error_share
from ..basics import PrecisionError, Real
from ..checked.checker import attempt_in
from ..checked.settling import settle
from ..generators.generator import Generator
from ..generators.mended import with_mending
from .inverses import kendall_jumps, kendall_of_log, log_radius, psi_of_log

TABLE_RESOLUTION = 1e-10
"""Largest error, in probability, of a radius read from the table."""

RANK_RESOLUTION = 1e-8
"""The same for the replicates of a bootstrap."""

MENDING = 1e-10

MOST_PRECISE_DRAWS = 500
"""In one call: each takes a root in mpmath, about a tenth of a second."""

EVEN_NODES = 33

SLOTS = 2**13
"""Enough that nine draws in ten need no search, and few enough to stay in cache."""

TABLE_FROM = 2000
"""With fewer draws than this, solving for each is quicker than building the table."""


def _cubics(p: np.ndarray, x: np.ndarray, slope: np.ndarray) -> np.ndarray:
    """Hermite coefficients of x in the share of the way from p[0] to p[1]."""
    rise, (first, last) = x[1] - x[0], slope * (p[1] - p[0])
    return np.stack([x[0], first, 3 * rise - 2 * first - last, first + last - 2 * rise])


class RadiusTable:
    """log R against its survival probability: cubic pieces, halved until each is accurate.

    Pieces that never become so (the far tails, a jump) hold NaN, and draws in them are solved for.
    """

    def __init__(self, generator: Generator, dim: int, resolution: float):
        self._generator, self._dim, self._resolution = generator, dim, resolution
        with np.errstate(all="ignore"):
            ends = self._ends()
            ends = np.minimum(ends, generator.log_end.item() - 1e-9)
            nodes = self._nodes(np.unique(np.interp(np.linspace(0, 4, 257), np.arange(5), ends))[::-1])
            edges, cubics = self._refined(np.stack([nodes[:, :-1], nodes[:, 1:]], axis=1))
        order = np.argsort(edges[0])
        self._starts, self._widths = edges[0, order], (edges[1] - edges[0])[order]
        self._cubics = cubics[:, order]
        self._slots = self._on_slots()

    def _ends(self) -> np.ndarray:
        """log t at the middle and far into both tails. Where doubles cannot solve for those, steps outwards do."""
        solve, levels = partial(log_radius, dim=self._dim), np.array([[1 - 1e-7, 0.99, 0.5, 0.01, 1e-7]])
        ends, errors = (part[0] for part in solve(self._generator, levels))
        if np.all(errors < 1e-3):
            return ends
        inner = with_mending(solve, self._generator, levels[:, 1:4], 1e-3, 1e-6)[0][0]
        for end, (near, middle) in ((0, inner[:2]), (4, inner[:0:-1])):
            if not errors[end] < 1e-3:
                logs = near + (near - middle) * np.array([0.3, 0.7, 1.2, 2, 3])
                p = self._nodes(logs)[0]
                ends[end] = logs[np.append(np.minimum(p, 1 - p)[:-1] < 1e-6, True).argmax()]
        return np.array([ends[0], *inner, ends[4]])

    def _nodes(self, log_t: np.ndarray) -> np.ndarray:
        """Rows p, log t, d(log t)/dp and the error of p."""

        def nodes(generator: Generator, log_t: np.ndarray) -> tuple[Real, ...]:
            log, error, density = kendall_of_log(generator, log_t, self._dim)
            return np.exp(log), log_t, -np.exp(-density), error_share(log, error)

        return np.concatenate(with_mending(nodes, self._generator, log_t[None], self._resolution, self._resolution / 5))

    def _refined(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        edges, cubics = [np.array([[-1.0], [-0.5]])], [np.full((4, 1), np.nan)]
        for _ in range(12):
            cells = cells[..., cells[0, 1] - cells[0, 0] > 1e-8]
            if not 0 < cells.shape[-1] < 20_000:
                break
            middle, cubic = self._nodes(cells[1].mean(0)), _cubics(*cells[:3])
            share = (middle[0] - cells[0, 0]) / (cells[0, 1] - cells[0, 0])
            miss = np.abs((np.polyval(cubic[::-1], share) - middle[1]) / middle[2])
            halves = np.concatenate([np.stack([cells[:, 0], middle], 1), np.stack([middle, cells[:, 1]], 1)], -1)
            # Halving a cubic piece divides its error by 16; a margin of two is kept.
            good = np.tile((miss < 8 * self._resolution) & (middle[3] <= self._resolution), 2)
            edges.append(halves[0][:, good])
            cubics.append(_cubics(*halves[:3, :, good]))
            cells = halves[..., ~good & np.tile(middle[3] <= self._resolution, 2)]
        return np.concatenate(edges, -1), np.concatenate(cubics, -1)

    def _on_slots(self) -> np.ndarray:
        """The cubics again, on even slots that need no search. A slot that is not within one piece holds NaN."""
        edges = np.arange(SLOTS + 1) / SLOTS
        cells = np.searchsorted(self._starts, edges, side="right") - 1
        cell = cells[:-1]
        start = (edges[:-1] - self._starts[cell]) / self._widths[cell]
        scale = 1 / (SLOTS * self._widths[cell])
        a, b, c, d = self._cubics[:, cell]
        value = a + start * (b + start * (c + start * d))
        slope = b + start * (2 * c + 3 * start * d)
        shifted = np.stack([value, slope * scale, (c + 3 * start * d) * scale**2, d * scale**3])
        return np.where(start + scale <= 1, shifted, np.nan)

    def __call__(self, p: np.ndarray) -> np.ndarray:
        share = p * SLOTS
        slot = share.astype(np.intp)
        share -= slot
        found = self._slots[3].take(slot)
        for row in self._slots[2::-1]:
            found *= share
            found += row.take(slot)
        left = np.flatnonzero(np.isnan(found))
        found.put(left, self._by_search(p.take(left)))
        return found

    def _by_search(self, p: np.ndarray) -> np.ndarray:
        cell = np.searchsorted(self._starts, p, side="right") - 1
        share = (p - self._starts[cell]) / self._widths[cell]
        a, b, c, d = (row[cell] for row in self._cubics)
        return np.where(share <= 1, a + share * (b + share * (c + share * d)), np.nan)


class Sampler:
    """One that will be `reused`, as in a bootstrap, builds its table for even a few draws."""

    def __init__(self, generator: Generator, dim: int, reused: bool = False):
        self.generator, self.dim, self._reused = generator, dim, reused

    @cached_property
    def _table(self) -> RadiusTable:
        return RadiusTable(self.generator, self.dim, RANK_RESOLUTION if self._reused else TABLE_RESOLUTION)

    @cached_property
    def _mass_at_end(self) -> Real:
        if self.generator.is_strict:
            return 0.0
        with np.errstate(all="ignore"):
            return np.exp(kendall_of_log(self.generator, self.generator.log_end - 1e-12, self.dim)[0])

    @cached_property
    def _jumps(self) -> list[tuple[float, float, float]]:
        if not self.generator.has_kinks:
            return []
        return [*kendall_jumps(self.generator, self.dim), (self.generator.log_end.item(), 0.0, self._mass_at_end)]

    def _solved(self, p: np.ndarray) -> np.ndarray:
        at_end = p <= self._mass_at_end
        levels = np.where(at_end, (1 + self._mass_at_end) / 2 - 1e-9, p)
        allowed = np.clip(1e-8 / levels, 1e-7, 1e-3)  # relative
        log_t, error = with_mending(partial(log_radius, dim=self.dim), self.generator, levels, allowed, 1e-8)
        doubtful = ~(at_end | (error <= allowed) | (log_t > self.generator.log_end - 1e-6))
        if doubtful.sum() > MOST_PRECISE_DRAWS:
            raise PrecisionError(
                "double precision cannot sample this copula; use less extreme parameters or a lower "
                "dimension, or pass uniform numbers to inverse_t_transform, which falls back to mpmath"
            )
        for place in map(tuple, np.argwhere(doubtful)):
            log_t[place] = self._precise_log_radius(place, float(p[place]))
        return np.where(at_end, self.generator.log_end, log_t)

    def _precise_log_radius(self, place: tuple[int, ...], p: float) -> float:
        precise = self.generator.precise_at(place)
        return float(settle(lambda: mp.log(precise.radius(p, self.dim)), 15))

    def log_radius(self, p: np.ndarray) -> np.ndarray:
        """log t with K(psi(t)) = p."""
        is_few = p.size < TABLE_FROM and not self._reused
        if self.generator.shape != (1, 1) or (is_few and not self.generator.has_kinks):
            return self._solved(p)
        log_t = np.full(p.shape, np.nan) if is_few else self._table(p)
        for kink, low, high in self._jumps:
            log_t[(low <= p) & (p <= high)] = kink
        missing = np.isnan(log_t)
        if missing.any():
            log_t[missing] = self._solved(p[missing][None])[0]
        return log_t

    def _draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
        return self.log_radius(np.maximum(rng.random(shape), 2.0**-54)), rng.standard_exponential((self.dim, *shape))

    def _psi_of_shares(self, log_t: np.ndarray, shares: np.ndarray) -> np.ndarray:
        generator = self.generator
        if generator.is_strict:
            plain = attempt_in(
                Linear,
                lambda xp: generator.psi(xp(shares * (np.exp(log_t) / shares.sum(0)), sign=1)).as_float(),
            )
            if plain is not None and plain[1] < 1e-11:
                return plain[0]
        logs = (log_t + np.log(shares / shares.sum(0))).swapaxes(0, 1).reshape(shares.shape[1], -1)
        u, error = with_mending(psi_of_log, generator, logs, 1e-9, MENDING)
        for place in map(tuple, np.argwhere(~(error <= 1e-9))):
            u[place] = settle(partial(self._precise_psi, place, float(logs[place])), 15)
        return u.reshape(len(u), self.dim, -1).swapaxes(0, 1)

    def _precise_psi(self, place: tuple[int, ...], log_t: float) -> Mp:
        return self.generator.precise_at(place).psi(mp.exp(log_t))

    def latent(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        """-phi(U), or its like on the log scale where that would overflow: enough for ranks, as psi is monotone."""
        return self._latent_of(*self._draw(rng, shape))

    def even_latent(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        """As `latent`, with radii at even steps in probability, which lie on a cubic through a few that are solved."""
        from scipy.interpolate import PchipInterpolator

        logits = logit((np.arange(shape[1]) + 0.5) / shape[1])
        nodes = np.linspace(logits[0], logits[-1], EVEN_NODES)
        log_t = PchipInterpolator(nodes, self.log_radius(expit(nodes) + np.zeros((shape[0], 1))), axis=1)(logits)
        return self._latent_of(log_t, rng.standard_exponential((self.dim, 1, shape[1])) * np.ones((shape[0], 1)))

    @staticmethod
    def _latent_of(log_t: np.ndarray, shares: np.ndarray) -> np.ndarray:
        if np.abs(log_t).max() < 600:
            shares *= -np.exp(log_t) / shares.sum(0)
            return shares
        return np.log(shares.sum(0) / shares) - log_t

    def sample(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        log_t, u = self._draw(rng, shape)
        width = max(1, 2**14 // (self.dim * shape[0]))
        for first in range(0, shape[1], width):
            block = u[..., first : first + width]
            block[:] = self._psi_of_shares(log_t[:, first : first + width], block)
        return np.clip(u, 5e-324, 1 - 2.0**-53, out=u)
