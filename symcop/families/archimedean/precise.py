"""An Archimedean copula in mpmath numbers."""

from numpy.typing import ArrayLike

from ...copulas.precise import Digits, Precise, for_user
from ...runtime.arithmetics.context import Mp, mp
from ...runtime.basics import MAX_DIM
from ...runtime.checked.settling import odds_of
from ...runtime.generators.precise import PreciseGenerator
from ...support.checks import whole_number
from .tau import precise_tau


class PreciseCopula(Precise):
    """Adds the functions that only a copula with a generator has."""

    def __init__(self, generator: PreciseGenerator, dim: int, digits: int):
        super().__init__(generator, dim, digits)
        self._generator = generator

    def t_transform(self, u: ArrayLike) -> Digits:
        def transform(odds: list[Mp]) -> list[Mp]:
            ratios = [self._generator.t_ratio(odds[:j]) for j in range(2, self.dim + 1)]
            return [*ratios, self._generator.kendall(odds, self.dim)]

        return self._on_odds(transform, u)

    def inverse_t_transform(self, z: ArrayLike) -> Digits:
        return self._each(self._generator.inverse_t_transform, z, self.dim)

    def kendall_cdf(self, w: ArrayLike) -> Digits:
        return self._on_scalars(lambda level: self._generator.kendall([odds_of(level)], self.dim), w)

    def kendall_ppf(self, p: ArrayLike) -> Digits:
        return self._on_scalars(lambda chance: self._generator.psi(self._generator.radius(chance, self.dim)), p)

    def log_psi_derivative(self, t: ArrayLike, k: int) -> Digits:
        k = whole_number(k, "k", 0, MAX_DIM)
        return self._on_scalars(lambda x: mp.log(abs(self._generator.derivative(x, k))), t, mp.inf)

    def tau(self) -> Digits:
        return for_user(precise_tau(self._generator, self.digits))
