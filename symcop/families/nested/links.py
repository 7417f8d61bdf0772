"""The link h = phi_parent(psi_child(t)), which runs on a generator's code.

Its `psi` is h, and its derivatives are h', -h'', h''' and so on, which are all positive where the nesting is valid.
"""

from __future__ import annotations

import contextlib
from functools import cache
from types import ModuleType

import numpy as np

from ...catalogue import CATALOGUE, NESTING
from ...catalogue.declaration import Link
from ...catalogue.errors import FormulaError
from ...codegen.cache import cached_source
from ...codegen.loading import built_in_kernel, kernel_from_source
from ...runtime.arithmetics.ball import Ball
from ...runtime.arithmetics.context import mp
from ...runtime.arithmetics.linear import Linear
from ...runtime.arithmetics.logscale import LogScale
from ...runtime.checked.parameters import Place
from ...runtime.generators.generator import Generator
from ...runtime.generators.mended import MendedGenerator
from ...runtime.generators.precise import PreciseGenerator

PROBED_T = 0.3
"""Any ordinary t would do. The link is evaluated there to see whether its formula is 0/0 at the parameters."""


@cache
def link_kernel(link: Link) -> ModuleType | None:
    """The kernel of h, or None if h has no formula. Its derivatives then come from those of the two generators."""
    name = link.parent.name
    is_built_in = name in NESTING and link.parent == link.child == CATALOGUE[name]
    if is_built_in:
        return built_in_kernel(link.name)
    with contextlib.suppress(FormulaError):
        return kernel_from_source(cached_source(link))
    return None


class PreciseLink(PreciseGenerator):
    """A link in mpmath. Its kernel has neither phi nor 1 - psi, so a limit is recognised from h itself."""

    def ordinary_values(self, params: list[Ball]) -> list[Ball]:
        return [self.kernel.psi(Ball, Ball(mp.mpf(PROBED_T), 0), *params)]


class LinkGenerator(Generator):
    """A link on arrays. Unlike a psi, it has no end."""

    def precise_at(self, place: Place = (0, 0)) -> PreciseLink:
        return PreciseLink(self.kernel, self.given_at(place), np.inf)


class MendedLink(MendedGenerator):
    """Where h is nearly a line, as between two Frank or Joe generators, all its higher derivatives cancel.

    Only those are mended. The way in which a generator mends its psi does not apply to h, which is no probability.
    """

    def psi(self, t: Linear | LogScale) -> LogScale:
        return self.unmended.psi(t)
