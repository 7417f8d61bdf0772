"""Whether a generator gives a copula: psi(0) = 1, psi(inf) = 0, and d-monotone between."""

from dataclasses import dataclass

import numpy as np

from .arithmetics.logscale import LogScale
from .basics import Real
from .derivatives.formulas import phi_at
from .derivatives.generator import Generator, from_log
from .points import LogitValues, Points
from .sampling.inverses import kendall_of_log

LEVELS = 1 / (1 + np.exp(np.concatenate([np.arange(-27.0, -6), np.arange(-6, 6, 0.125), np.arange(6.0, 28)])))
FAR_LOGS = np.concatenate([np.arange(-30, -6, 2.0), np.arange(-6, 6, 0.25), np.arange(6, 30, 2.0)])


@dataclass(frozen=True)
class Validity:
    """`max_dim` is the largest dimension, up to the one asked for, in which psi gives a copula."""

    valid: bool
    proved: bool
    max_dim: int
    reason: str

    def __bool__(self) -> bool:
        return self.valid

    def __str__(self) -> str:
        return self.reason


def _grid(generator: Generator) -> np.ndarray:
    """Values of log t inside the support: at fixed levels of psi, and at fixed t for large sums."""
    fixed = FAR_LOGS + np.zeros(generator.shape)
    if generator.has_phi:
        levels = phi_at(generator, LogScale, Points(LEVELS[None, None] + 0 * fixed[:, :1])).magnitude[0]
        fixed = np.concatenate([fixed, levels], axis=1)
    return np.minimum(np.where(np.isfinite(fixed), fixed, 0.0), generator.log_end - 1e-6)


def end_conditions(generator: Generator) -> Real:
    """By parameter value: 0 if psi runs from 1 to 0, 1 if it fails at t = 0, and 2 if at the far end."""
    if generator.has_psi:
        start, end = (generator.psi(from_log(log)) for log in (-1e12, 1e12))
        starts_well = (np.abs(start.magnitude) < 1e-9) & (start.sign > 0)
        ends_well = ~(end.magnitude > -1e-9) | np.isfinite(generator.log_end)
        if not generator.has_phi:
            ends_well = ~(end.magnitude > np.log(1e-3)) | np.isfinite(generator.log_end)
        return np.where(starts_well, np.where(ends_well, 0, 2), 1)
    return np.where(generator.phi(LogScale, LogitValues(from_log(1e12))).magnitude < -25, 0, 1)


def end_exponent(generator: Generator) -> Real:
    """The a in psi ~ (phi(0) - t)^a. The derivatives of order below a vanish at the end."""
    t = from_log(generator.log_end + np.log1p(-1e-7))
    ratio = LogScale(*generator.derivative(generator.terms(t), 1)) / generator.psi(t)
    exponent = np.exp(ratio.magnitude + generator.log_end) * 1e-7
    return np.where(np.isfinite(generator.log_end) & (ratio.error < 0.1), exponent, np.inf)


def survey(generator: Generator, dim: int) -> tuple[Real, Real, Real]:
    """By parameter value: the lowest failing order (0 for the ends, dim + 1 for none), its t, and proof."""
    with np.errstate(all="ignore"):
        log_t = _grid(generator)
        terms, weights = generator.terms(from_log(log_t)), generator.weights
        defined = ~np.isnan(sum(number[1] for number in terms.pieces) + 0 * log_t)
        proved = generator.log_end[:, 0] == np.inf
        for sign, _, _ in terms.pieces:
            proved = proved & np.all((sign > 0) & defined, axis=1)
        for column, (sign, _, _) in enumerate(terms.steps):
            proved = proved & np.all(weights.value[:, column] * sign >= 0, axis=(0, 2))
        failing, where = np.full(len(log_t), dim + 1), np.zeros(len(log_t))
        for order in sorted({min(dim, 6), min(dim, 30), dim}):
            if np.all(proved | (failing <= dim)):
                break
            sign, log, error = generator.derivatives(terms, order)
            wrong = ((sign < 0) & (error < 0.1) & (log > -np.inf)) | (~defined & (np.abs(log_t) < 6))
            found = wrong.any((0, 2)) & (failing > dim)
            first = wrong.any(2).argmax(0)
            offence = np.where(wrong[first, np.arange(len(first))], np.abs(log_t), np.inf).argmin(1)
            failing = np.where(found, first + 1, failing)
            where = np.where(found, np.exp(log_t[np.arange(len(first)), offence]), where)
        if not generator.is_strict:
            kink = np.floor(np.minimum(end_exponent(generator)[:, 0] + 1e-4, dim)).astype(int) + 2
            where = np.where(kink < failing, np.exp(generator.log_end[:, 0]), where)
            failing = np.minimum(failing, kink)
        ends = np.broadcast_to(end_conditions(generator), (len(log_t), 1))[:, 0]
    return np.where(ends > 0, 0, failing), np.where(ends > 0, np.where(ends == 1, 0, np.inf), where), proved


def check_validity(generator: Generator, dim: int) -> Validity:
    order, where, proved = (part[0].item() for part in survey(generator, dim))
    if order > dim:
        how = (
            "proved valid in every dimension: no weight of the recurrence is negative"
            if proved
            else f"valid in dimension {dim} as checked on a grid of t, not proved"
        )
        return Validity(True, proved, dim, how)
    if order == 0:
        cause = "psi(0) is not 1 (or phi(1) is not 0)" if where == 0 else "psi does not fall to 0"
    elif np.isclose(where, np.exp(generator.log_end.item()), rtol=1e-9, atol=0):
        cause = f"derivative {order - 2} of psi does not vanish at t = {where:.4g}, where psi reaches 0"
    else:
        cause = f"derivative {order} of psi has the wrong sign or is undefined at t = {where:.4g}"
    largest = f"the largest dimension that works is {order - 1}" if order > 2 else "no dimension works"
    return Validity(False, False, max(order - 1, 1), f"{cause}; {largest}")


def has_singular_part(generator: Generator, dim: int) -> bool:
    """Whether the surface where C is 0 carries mass: K then levels off as t nears phi(0)."""
    if generator.is_strict:
        return False
    with np.errstate(all="ignore"):
        near, nearer = kendall_of_log(generator, generator.log_end - np.array([[1e-8, 1e-11]]), dim)[0][0]
    return bool(near - nearer < 1e-3)
