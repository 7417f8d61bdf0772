"""The result of checking whether a formula gives a copula."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Validity:
    """Whether a formula gives a copula, from ``copula.validity()``. It is true if `valid`, and prints as `reason`."""

    valid: bool
    """Whether the formula gives a copula at these parameters and in this dimension."""
    proved: bool
    """Whether that was proved for every dimension. Otherwise it was checked at many points."""
    max_dim: int
    """The largest dimension, up to the one asked for, in which the formula gives a copula. It is 1 if there is none."""
    reason: str
    """How the formula was checked, or where it fails, in words."""
    floor: float | None = None
    """The limit of psi at infinity, if the formula is refused because that limit is above 0."""
    witness: tuple[float, float] | None = None
    """A point at which a bivariate formula fails."""

    def __bool__(self) -> bool:
        return self.valid

    def __str__(self) -> str:
        return self.reason
