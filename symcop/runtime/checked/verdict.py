"""What a check of validity finds."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Validity:
    """Whether a formula gives a copula, from ``copula.validity()``.

    `max_dim` is the largest dimension, up to the one asked for, in which the formula gives a copula.
    """

    valid: bool
    proved: bool
    max_dim: int
    reason: str
    floor: float | None = None
    """The limit of psi at infinity, where that is why it is refused."""
    witness: tuple[float, float] | None = None
    """A point at which a bivariate formula fails."""

    def __bool__(self) -> bool:
        return self.valid

    def __str__(self) -> str:
        return self.reason
