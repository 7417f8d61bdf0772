"""What the arithmetics share, and all that a generated kernel may ask of one.

A kernel receives the class of its numbers as `xp`, and calls methods through it: ``xp.exp(x)`` is ``x.exp()``.
Kernels that users have saved call these names, so they cannot change.
"""

from typing import Any, Protocol, Self, TypeAlias

from ..basics import Real


class Bounded(Protocol):
    """A number, or an array of them, with a bound on its error."""

    @staticmethod
    def number(value: Real, error: float = 0.0, /) -> Any:
        """A double with this relative error, as a number of the arithmetic. One that already is so passes through."""

    @staticmethod
    def pi() -> Any: ...

    def __add__(self, other: Self | float, /) -> Self: ...
    def __sub__(self, other: Self | float, /) -> Self: ...
    def __mul__(self, other: Self | float, /) -> Self: ...
    def __truediv__(self, other: Self | float, /) -> Self: ...
    def __neg__(self) -> Self: ...
    def exp(self) -> Self: ...
    def expm1(self) -> Self: ...
    def log1p(self) -> Self: ...
    def sqrt(self) -> Self: ...

    def log(self) -> Self:
        """The logarithm of the magnitude."""

    def log_ratio(self, base: Self | float, change: Self, /) -> Self:
        """log(self / base), given ``change = self - base``. It is accurate for ratios near 1 and near 0 alike."""

    def apply(self, name: str, /) -> Self:
        """One of the functions in `SLOPES` of applied.py, such as sin or erfc."""

    @staticmethod
    def special(name: str, /, *arguments: Any) -> Any:
        """One of the functions in `SPECIALS` of functions/table.py, such as the incomplete beta function."""

    def choose(self, positive: Self, otherwise: Self, /) -> Self:
        """`positive` where this number is above 0, and `otherwise` elsewhere. It stands for min, max and abs."""

    def sharper(self, other: Self, /) -> Self:
        """Of two ways to compute one quantity, the result with the smaller error."""


Arithmetic: TypeAlias = type[Bounded]
