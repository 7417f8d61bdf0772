"""What the integrals for tau and rho share: phi and psi' with their errors, and panels in log t.

Each function of a generator returns its values and then their errors, which is the form that `with_mending` takes.
"""

import numpy as np

from ...runtime.arithmetics.logscale import LogScale, error_share, from_log
from ...runtime.basics import Real
from ...runtime.generators.generator import Generator
from ...runtime.generators.mended import with_mending
from ...runtime.points import at_logits

EDGE_ERROR = 1e-3
"""The edge of a panel need only be roughly right, and may have this error."""

MENDED_EDGE_ERROR = 1e-6
"""An edge with a larger error is mended to this one."""

PANEL_WIDTH = 5
"""Evenly spaced edges are about this far apart in log t."""

MOST_EVEN_EDGES = 300
"""They lie farther apart if there would otherwise be more than this many."""


def log_phi(generator: Generator, logits: np.ndarray) -> tuple[Real, Real]:
    """log phi(u) at logits of u. Its error is relative where the log is larger than 1."""
    t = generator.phi(LogScale, at_logits(LogScale, logits))
    return t.magnitude, t.error / np.maximum(1, np.abs(t.magnitude))


def fall_of_psi(generator: Generator, log_t: np.ndarray) -> tuple[Real, Real]:
    """t |psi'(t)|, which is the rate at which psi falls in log t, and its absolute error."""
    _, log_slope, error = generator.derivative(generator.terms(from_log(log_t)), 1)
    log_fall = log_slope + log_t
    return np.exp(log_fall), error_share(log_fall, error)


def edges_in_log_t(generator: Generator, logits: np.ndarray) -> np.ndarray:
    """Edges of panels in log t, for one parameter value: where psi passes these logits, and at its kinks.

    Evenly spaced edges are added, so that no panel is wide enough to hide a later fall of psi.
    """
    (at_levels,), _ = with_mending(log_phi, generator, logits[None], EDGE_ERROR, MENDED_EDGE_ERROR)
    low, high = at_levels.min(), at_levels.max()
    count = int(np.clip((high - low) / PANEL_WIDTH, 2, MOST_EVEN_EDGES))
    kinks = np.append(generator.log_kinks, generator.log_end if generator.has_kinks else [])
    in_reach = (kinks > low) & (kinks < high + 1)
    return np.unique([*at_levels, *np.linspace(low, high, count), *kinks[in_reach]])
