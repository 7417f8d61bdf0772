"""Whether an Archimedean generator gives a copula in dimension d, and whether that copula has a singular part.

It does if psi(0) = 1, psi(inf) = 0, and psi is d-monotone. That is, its derivatives alternate in sign up to order d,
and those up to order d - 2 are continuous, at its kinks and at its end too.
"""

from typing import NamedTuple

import numpy as np

from .arithmetics.logscale import LogScale, from_log
from .basics import LARGEST_EXPONENT, WithError
from .checked.verdict import Validity
from .generators.end_conditions import END_ERROR, END_MENDING, EndFault, end_conditions, end_exponent, phi_fails
from .generators.formulas import phi_at
from .generators.generator import Generator
from .generators.kinks import failing_at_kinks
from .generators.mended import with_mending
from .generators.monotonicity import CLEAR_OF_LOG_END, Failure, failing_signs, no_failure, signs_prove
from .points import Points
from .sampling.inverses import kendall_jumps, kendall_of_log

LEVELS = 1 / (1 + np.exp(np.concatenate([np.arange(-27.0, -6), np.arange(-6, 6, 0.125), np.arange(6.0, 28)])))
"""The values of u at which a generator is checked, falling from 1 - 2e-12 to 2e-12, and densest in the middle."""

FAR_LOGS = np.concatenate([np.arange(-30, -6, 2.0), np.arange(-6, 6, 0.25), np.arange(6, 30, 2.0)])
"""The values of log t at which it is checked as well. They need no phi."""

_BESIDE_KINKS = np.array([-1e-2, -1e-6, 1e-6, 1e-2])
"""It is also checked at these distances in log t from each kink, so that no narrow stretch between two is missed."""

_EXPONENT_SLACK = 1e-4
"""A measured power that falls short of a whole number by less than this counts as that number."""

_SAME_T = 1e-9
"""A failure is put down to a kink, or to the end, if its t is within this share of that point."""

_LOG_OF_LARGEST_DOUBLE = 709
"""Logs are capped at this before exp, which overflows just above it."""

_TOWARDS_END = np.array([[1e-8, 1e-11]])
_LEVELLED_OFF = 1e-3
"""K has levelled off if its log changes by less than this between these two distances in log t from the end."""

_END_FAULTS = {
    EndFault.START: "psi(0) is not 1 (or phi(1) is not 0)",
    EndFault.LIMIT: "psi does not fall to 0",
    EndFault.INVERSE: "phi is not positive and decreasing on (0, 1), or psi is not its inverse",
}


class Survey(NamedTuple):
    """What the checks found. Each entry is for one parameter value."""

    failing: np.ndarray
    """The lowest dimension that fails. It is 0 if there is an `end_fault`, and dim + 1 if none fails."""
    where: np.ndarray
    """The t at which it fails."""
    proved: np.ndarray
    """Whether the signs of the recurrence prove that every dimension works."""
    end_fault: np.ndarray
    """An `EndFault`."""
    log_floor: np.ndarray
    """log psi(inf) where psi levels off above 0, and else -inf."""


def _phi_at_levels(generator: Generator) -> LogScale:
    """phi at `LEVELS`, as (parameter value, level)."""
    levels = LEVELS + np.zeros((1, generator.shape[0], 1))
    return phi_at(generator, LogScale, Points(levels)).rearranged(lambda a: a[0])


def _checked_log_t(generator: Generator, at_levels: LogScale | None) -> np.ndarray:
    """The grid of log t, as (parameter value, point). A point that is unknown is replaced by t = 1."""
    parts = [FAR_LOGS + np.zeros(generator.shape)]
    if at_levels is not None:
        parts.append(np.where(at_levels.error < 1, at_levels.magnitude, 0.0))
    parts.extend(kink + _BESIDE_KINKS for kink in generator.log_kinks)
    log_t = np.hstack(parts)
    return np.minimum(np.where(np.isfinite(log_t), log_t, 0.0), generator.log_end - CLEAR_OF_LOG_END)


def _failing_at_end(generator: Generator, dim: int) -> Failure:
    """If psi vanishes like (end - t)^a, it is smooth enough there for the dimensions up to a + 1."""
    exponent = np.minimum(end_exponent(generator)[:, 0] + _EXPONENT_SLACK, dim)
    return Failure(np.floor(exponent).astype(int) + 2, np.exp(generator.log_end[:, 0]))


def survey(generator: Generator, dim: int, thorough: bool = False) -> Survey:
    """Run all the checks up to dimension `dim`. A `thorough` survey takes more of its doubts to mpmath."""
    with np.errstate(all="ignore"):
        at_levels = _phi_at_levels(generator) if generator.has_phi else None
        log_t = _checked_log_t(generator, at_levels)
        end_fault, log_floor, is_reached = end_conditions(generator)
        if at_levels is not None:
            is_first_fault = (end_fault == EndFault.NONE) & phi_fails(generator, LEVELS, at_levels)
            end_fault = np.where(is_first_fault, EndFault.INVERSE, end_fault)

        on_grid = generator.terms(from_log(log_t))
        proved = signs_prove(generator, on_grid) & is_reached
        is_undecided = ~proved & (end_fault == EndFault.NONE)
        if is_undecided.any():
            failure = failing_signs(generator, on_grid, log_t, dim, is_undecided=is_undecided, thorough=thorough)
        else:
            failure = no_failure(len(log_t), dim)
        if len(generator.log_kinks):
            failure = failure.or_lower(Failure(*failing_at_kinks(generator, dim)))
        if not generator.is_strict:
            failure = failure.or_lower(_failing_at_end(generator, dim))
    failing = np.where(end_fault == EndFault.NONE, failure.dim, 0)
    return Survey(failing, failure.t, proved, end_fault, log_floor)


def _is_at_any(t: float, logs: np.ndarray) -> bool:
    points = np.exp(np.minimum(logs, _LOG_OF_LARGEST_DOUBLE))
    return bool(np.isclose(t, points, rtol=_SAME_T, atol=0).any())


def _cause(generator: Generator, failing: int, t: float) -> str:
    """Why the dimension `failing` fails at t."""
    if _is_at_any(t, generator.log_end):
        return f"derivative {failing - 2} of psi does not vanish at t = {t:.4g}, where psi reaches 0"
    if _is_at_any(t, generator.log_kinks):
        return f"psi has a kink at t = {t:.4g} that is too sharp, or bends the wrong way"
    return f"derivative {failing} of psi has the wrong sign or is undefined at t = {t:.4g}"


def check_validity(generator: Generator, dim: int) -> Validity:
    """The verdict for one parameter value, with its reason in words."""
    failing, t, proved, end_fault, log_floor = (part[0].item() for part in survey(generator, dim, thorough=True))
    if failing > dim:
        if proved:
            reason = "proved valid in every dimension: the derivatives of psi alternate in sign, term by term"
        else:
            reason = f"valid in dimension {dim} as checked on a grid of t, not proved"
        return Validity(valid=True, proved=proved, max_dim=dim, reason=reason)
    if end_fault == EndFault.LIMIT and log_floor > -np.inf:
        floor = float(np.exp(min(log_floor, LARGEST_EXPONENT)))
        limit = f"{floor:.6g}" if floor else f"exp({log_floor:.6g})"
        reason = f"psi does not fall to 0: its limit is {limit}; no dimension works"
        return Validity(valid=False, proved=False, max_dim=1, reason=reason, floor=floor)
    cause = _cause(generator, failing, t) if end_fault == EndFault.NONE else _END_FAULTS[end_fault]
    max_dim = max(failing - 1, 1)
    advice = f"the largest dimension that works is {max_dim}" if max_dim >= 2 else "no dimension works"
    return Validity(valid=False, proved=False, max_dim=max_dim, reason=f"{cause}; {advice}")


def mass_at_kinks(generator: Generator, dim: int) -> float:
    """The probability of the level sets of C that belong to the kinks of psi."""
    return float(sum(jump.high - jump.low for jump in kendall_jumps(generator, dim)))


def has_mass_at_end(generator: Generator, dim: int) -> bool:
    """Whether the boundary of the region where C is 0 carries mass. K then levels off above 0 as t nears the end."""
    if generator.is_strict:
        return False

    def log_and_error(generator: Generator, log_t: np.ndarray) -> WithError:
        log, error, _ = kendall_of_log(generator, log_t, dim)
        return log, error

    logs, _ = with_mending(log_and_error, generator, generator.log_end - _TOWARDS_END, END_ERROR, END_MENDING)
    near, nearer = logs[0]
    return bool(near > -np.inf and abs(near - nearer) < _LEVELLED_OFF)


def has_singular_part(generator: Generator, dim: int) -> bool:
    return has_mass_at_end(generator, dim) or mass_at_kinks(generator, dim) > 0
