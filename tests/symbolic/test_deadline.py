import contextlib
import time

import pytest

from symcop.symbolic.deadline import deadline


def spin():
    """For long enough that only a deadline ends it."""
    end = time.process_time() + 30
    while time.process_time() < end:
        pass


def test_an_inner_deadline_does_not_swallow_the_outer_one():
    with pytest.raises(TimeoutError), deadline(0.05), contextlib.suppress(TimeoutError), deadline(60):
        spin()


def test_an_inner_deadline_ends_only_its_own_block():
    with deadline(60), pytest.raises(TimeoutError), deadline(0.05):
        spin()


def test_an_interruption_that_is_lost_comes_again():
    with pytest.raises(TimeoutError), deadline(0.05):
        with contextlib.suppress(BaseException):
            spin()
        spin()
