"""How precise a fit must be, which depends on what it is for."""

from enum import Enum


class FitMode(Enum):
    """Each value is the gain in log-likelihood at which Newton's method takes its last step.

    That step is about sqrt(gain) standard errors long, and it leaves an error of about its square.
    """

    EXACT = 1e-7
    """For an estimate that the user sees."""
    VINE_PAIR = 1e-4
    """For the many pairs of a vine, whose estimate in stages is no exact maximum anyway."""
    SCREENING = 3e-3
    """For a first look at many families, of which only the best are then fitted exactly."""
    QUICK = 2e-2
    """For refits of resamples, where a few hundredths of a standard error do not matter.

    This mode also stops Fisher scoring earlier, and locates a wall less closely.
    """

    @property
    def tolerance(self) -> float:
        return self.value
