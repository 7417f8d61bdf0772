"""Whether a generator gives a copula: psi(0) = 1, psi(inf) = 0, and d-monotone between."""

from functools import partial
from typing import NamedTuple

import numpy as np

from .arithmetics.context import mp
from .arithmetics.logscale import LogScale, from_log, sign_is_sure
from .basics import PrecisionError, Real
from .checked.settling import first_settled
from .checked.verdict import Validity
from .derivatives.recurrence import Terms
from .generators.formulas import phi_at
from .generators.generator import Generator
from .generators.kinks import failing_at_kinks
from .generators.mended import with_mending
from .generators.precise import PreciseGenerator
from .points import Points
from .sampling.inverses import kendall_jumps, kendall_of_log
from .searches import negative_near

LEVELS = 1 / (1 + np.exp(np.concatenate([np.arange(-27.0, -6), np.arange(-6, 6, 0.125), np.arange(6.0, 28)])))
FAR_LOGS = np.concatenate([np.arange(-30, -6, 2.0), np.arange(-6, 6, 0.25), np.arange(6, 30, 2.0)])

_BESIDE_KINKS = np.array([-1e-2, -1e-6, 1e-6, 1e-2])
_HIGHEST_DIP = 30
"""Above this dimension, the sign of a derivative is judged on the grid alone."""


class Survey(NamedTuple):
    """By parameter value. `failing` is the lowest order that fails: 0 for the ends, and dim + 1 for none."""

    failing: np.ndarray
    where: np.ndarray
    proved: np.ndarray
    ends: np.ndarray
    log_floor: np.ndarray


_END_FAULTS = (
    "",
    "psi(0) is not 1 (or phi(1) is not 0)",
    "psi does not fall to 0",
    "phi is not positive and falling on (0, 1), or psi does not undo it",
)


def _phi_fails(generator: Generator, t: LogScale) -> np.ndarray:
    """At `LEVELS`. A closed inverse that was right at other parameters may be on the wrong branch at these."""
    sign, log, error = np.broadcast_arrays(*t.as_log())
    wrong = ((sign < 0) & sign_is_sure(log, error) & (log > -np.inf)).any(1)
    wrong |= (np.diff(log) < -1e-9 - 4 * (error[:, 1:] + error[:, :-1])).any(1)
    if generator.has_psi:
        back = generator.psi(t)
        wrong |= ((back.error < 1e-6) & (np.abs(back.magnitude - np.log(LEVELS)) > 1e-4)).any(1)
    return wrong


def _end_conditions(generator: Generator, at_levels: LogScale | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By parameter value: which of `_END_FAULTS` holds, log psi(inf), and whether both limits were reached."""
    strict, log_floor = (generator.log_end == np.inf)[:, 0], np.full(generator.shape[0], -np.inf)
    if generator.has_psi:
        start = generator.psi_trend(-1)
        reached = np.abs(start.last[:, 0]) < 1e-9
        starts = reached | (~start.is_level & (np.abs(start.last) < np.abs(start.before)))[:, 0]
        ends = np.ones(len(starts), dtype=bool)
        if strict.any():
            far = generator.psi_trend(1)
            log_floor = np.where(strict & far.is_level[:, 0], far.last[:, 0], -np.inf)
            ends = ~strict | ((log_floor == -np.inf) & ~(far.last > far.before)[:, 0])
            reached &= far.last[:, 0] < -20
    else:
        start = generator.phi_trend(1)
        starts = (~start.is_level & ~(start.last > start.before) & ~np.isnan(start.last))[:, 0]
        ends, reached = np.ones(len(starts), dtype=bool), start.last[:, 0] < -20
    inverse = at_levels is not None and _phi_fails(generator, at_levels)
    return np.select([~starts, ~ends, inverse], [1, 2, 3], 0), log_floor, reached


def end_exponent(generator: Generator) -> Real:
    """The a in psi ~ (phi(0) - t)^a. The derivatives of order below a vanish at the end."""

    def exponent(generator: Generator, log_end: np.ndarray) -> tuple[Real, Real]:
        t = from_log(log_end + np.log1p(-1e-7))
        ratio = LogScale(*generator.derivative(generator.terms(t), 1)) / generator.psi(t)
        return np.exp(ratio.magnitude + log_end) * 1e-7, np.where(log_end < np.inf, ratio.error, 0.0)

    value, error = with_mending(exponent, generator, generator.log_end, 1e-4, 1e-6)
    return np.where(np.isfinite(generator.log_end) & (error < 0.1), value, np.inf)


def _first_negative(precise: PreciseGenerator, log_t: float, dim: int) -> int:
    """The lowest order that is surely negative, or dim + 1. Raises while a sign is open."""
    for order, ball in enumerate(precise.derivative_balls(mp.exp(log_t), dim), 1):
        if ball.mid < -2 * ball.radius:
            return order
        if not ball.mid >= 2 * ball.radius and mp.dps < 400:
            raise PrecisionError("the derivative cancels at this precision")
    return dim + 1


def _precise_failure(precise: PreciseGenerator, log_t: np.ndarray, dim: int, count: int) -> tuple[int, float]:
    """At `count` of the points where doubles left a sign open, spread over them."""
    distinct = np.unique(log_t)
    chosen = distinct[np.unique(np.linspace(0, len(distinct) - 1, count + 2).round().astype(int)[1:-1])]
    for x in sorted(chosen.tolist(), key=abs):
        try:
            order = first_settled(partial(_first_negative, precise, x, dim), precise.least_digits, 800)
        except PrecisionError:
            order = 1 if abs(x) < 6 else dim + 1
        if order <= dim:
            return order, float(np.exp(min(x, 700)))
    return dim + 1, 0.0


def _signs_prove(generator: Generator, terms: Terms) -> np.ndarray:
    """With no negative weight, positive pieces and steps stay so as t grows, and so do all derivatives."""
    proved = generator.log_end[:, 0] == np.inf
    if generator.by_series:
        return np.zeros_like(proved)
    for sign, log, error in terms.pieces:
        proved = proved & np.all((sign > 0) & sign_is_sure(log, error), axis=-1)
    for column, (sign, log, error) in enumerate(terms.steps):
        proved = proved & np.all(
            (generator.weights.value[:, column] * sign >= 0) & sign_is_sure(log, error), axis=(0, 2)
        )
    return proved


def _signs_on_grid(generator: Generator, terms: Terms, log_t: np.ndarray, dim: int) -> tuple[np.ndarray, ...]:
    """The lowest order that is surely negative, its t, and the points at which some sign is open."""
    rows = np.arange(len(log_t))
    failing, where = np.full(len(log_t), dim + 1), np.zeros(len(log_t))
    for order in sorted({min(dim, 6), min(dim, 30), dim}):
        sign, log, error, _ = np.broadcast_arrays(*generator.derivatives(terms, order), log_t)
        sure = sign_is_sure(log, error) | ((log == -np.inf) & (error == 0))
        wrong = (sign < 0) & (error < 0.1) & (log > -np.inf)
        found, first = wrong.any((0, 2)) & (failing > dim), wrong.any(2).argmax(0)
        offence = np.where(wrong[first, rows], np.abs(log_t), np.inf).argmin(1)
        failing, where = np.where(found, first + 1, failing), np.where(found, np.exp(log_t[rows, offence]), where)
        if np.all(failing <= dim):
            break
    return failing, where, ~sure.all(0), np.isnan(log).any(0)


def _dips_between(generator: Generator, log_t: np.ndarray, dim: int) -> tuple[np.ndarray, np.ndarray]:
    """By parameter value, whether derivative `dim` has the wrong sign between the points of the grid, and at which t.

    It is the first to change sign as a parameter leaves its valid range. Over the one before, it varies slowly.
    """

    def height(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        at = np.minimum(points[0], generator.log_end - 1e-6)
        found = LogScale(*generator.derivatives(generator.terms(from_log(at)), dim))
        last, before = found.rearranged(lambda a: a[-1]), found.rearranged(lambda a: a[-2])
        value = np.where(last.error < 1, last.sign * np.exp(last.magnitude - before.magnitude), np.nan)
        return value, (last.sign < 0) & (last.error < 0.1) & (last.magnitude > -np.inf)

    grid = np.sort(log_t, axis=1)
    heights = height(grid[None])[0]
    left, inner, right = heights[:, :-2], heights[:, 1:-1], heights[:, 2:]
    is_dip = (inner < left) & (inner <= right) & (inner < 0.9 * np.fmax(left, right))
    if not is_dip.any():
        return np.zeros(len(grid), dtype=bool), np.zeros(len(grid))
    chosen = np.argsort(np.where(is_dip, inner, np.inf), axis=1)[:, : min(is_dip.sum(1).max(), 3)]
    before, centres, after = (np.take_along_axis(grid, chosen + shift, 1) for shift in range(3))
    found, where = negative_near(height, centres[None], np.maximum(centres - before, after - centres)[None])
    return found, np.exp(where[0])


def survey(generator: Generator, dim: int, thorough: bool = False) -> Survey:
    """Signs that doubles leave open go to mpmath: if `thorough` always, and else where they are many or undefined."""
    with np.errstate(all="ignore"):
        log_t, at_levels = FAR_LOGS + np.zeros(generator.shape), None
        if generator.has_phi:
            at_levels = phi_at(generator, LogScale, Points(LEVELS[None, None] + 0 * log_t[:, :1])).rearranged(
                lambda a: a[0]
            )
            log_t = np.concatenate([log_t, np.where(at_levels.error < 1, at_levels.magnitude, 0.0)], axis=1)
        for kink in generator.log_kinks:
            log_t = np.hstack([log_t, kink + _BESIDE_KINKS])
        log_t = np.minimum(np.where(np.isfinite(log_t), log_t, 0.0), generator.log_end - 1e-6)
        ends, log_floor, reached = _end_conditions(generator, at_levels)
        terms = generator.terms(from_log(log_t))
        proved = _signs_prove(generator, terms) & reached
        failing, where = np.full(len(log_t), dim + 1), np.zeros(len(log_t))
        if not np.all(proved | (ends > 0)):
            failing, where, unsure, undefined = _signs_on_grid(generator, terms, log_t, dim)
            central = np.abs(log_t) < 6
            suspect = (undefined & central).any(1) | (unsure.mean(1) > 0.9) | thorough
            for row in np.flatnonzero(suspect & unsure.any(1) & (failing > dim) & ~proved & (ends == 0)).tolist():
                open_points = undefined[row] & central[row] if (undefined & central)[row].any() else unsure[row]
                precise, count = generator.precise_at((row, 0)), 8 if thorough and dim <= 100 else 2
                failing[row], where[row] = _precise_failure(precise, log_t[row, open_points], dim, count)
            if dim <= _HIGHEST_DIP and np.any(is_open := (failing > dim) & ~proved & (ends == 0)):
                dips, at = _dips_between(generator, log_t, dim)
                failing, where = np.where(dips & is_open, dim, failing), np.where(dips & is_open, at, where)
        if len(generator.log_kinks):
            ruled_out, at = failing_at_kinks(generator, dim)
            failing, where = np.minimum(ruled_out, failing), np.where(ruled_out < failing, at, where)
        if not generator.is_strict:
            kink = np.floor(np.minimum(end_exponent(generator)[:, 0] + 1e-4, dim)).astype(int) + 2
            where = np.where(kink < failing, np.exp(generator.log_end[:, 0]), where)
            failing = np.minimum(failing, kink)
    return Survey(np.where(ends > 0, 0, failing), where, proved, ends, log_floor)


def check_validity(generator: Generator, dim: int) -> Validity:
    order, where, proved, ends, log_floor = (part[0].item() for part in survey(generator, dim, thorough=True))
    if order > dim:
        how = (
            "proved valid in every dimension: no weight of the recurrence is negative"
            if proved
            else f"valid in dimension {dim} as checked on a grid of t, not proved"
        )
        return Validity(True, proved, dim, how)
    if ends == 2 and log_floor > -np.inf:
        floor = float(np.exp(min(log_floor, 700)))
        limit = f"{floor:.6g}" if floor else f"exp({log_floor:.6g})"
        return Validity(False, False, 1, f"psi does not fall to 0: its limit is {limit}; no dimension works", floor)
    if order == 0:
        cause = _END_FAULTS[ends]
    elif np.isclose(where, np.exp(min(generator.log_end.item(), 709)), rtol=1e-9, atol=0):
        cause = f"derivative {order - 2} of psi does not vanish at t = {where:.4g}, where psi reaches 0"
    elif np.isclose(where, np.exp(np.minimum(generator.log_kinks, 709)), rtol=1e-9, atol=0).any():
        cause = f"psi has a kink at t = {where:.4g} that is too sharp, or bends the wrong way"
    else:
        cause = f"derivative {order} of psi has the wrong sign or is undefined at t = {where:.4g}"
    largest = f"the largest dimension that works is {order - 1}" if order > 2 else "no dimension works"
    return Validity(False, False, max(order - 1, 1), f"{cause}; {largest}")


def mass_at_kinks(generator: Generator, dim: int) -> float:
    return float(sum(high - low for _, low, high in kendall_jumps(generator, dim)))


def has_singular_part(generator: Generator, dim: int) -> bool:
    return has_mass_at_end(generator, dim) or mass_at_kinks(generator, dim) > 0


def has_mass_at_end(generator: Generator, dim: int) -> bool:
    """Whether the surface where C is 0 carries mass: K then levels off as t nears phi(0)."""
    if generator.is_strict:
        return False

    def level(generator: Generator, log_t: np.ndarray) -> tuple[Real, Real]:
        return kendall_of_log(generator, log_t, dim)[:2]

    near, nearer = with_mending(level, generator, generator.log_end - np.array([[1e-8, 1e-11]]), 1e-4, 1e-6)[0][0]
    return bool(near > -np.inf and abs(near - nearer) < 1e-3)
