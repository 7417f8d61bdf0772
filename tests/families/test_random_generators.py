import pytest
from random_generators import check


@pytest.mark.parametrize("seed", [*range(6), 80])
def test_a_random_generator_agrees_with_ball_arithmetic(seed):
    assert check(seed) > 0
