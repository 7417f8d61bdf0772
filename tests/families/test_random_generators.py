import pytest
import random_formulas
from random_generators import check


@pytest.mark.parametrize("seed", [*range(6), 80])
def test_a_random_generator_agrees_with_ball_arithmetic(seed):
    assert check(seed) > 0


@pytest.mark.slow
@pytest.mark.parametrize("seed", [*range(5), 13, 15, 21, 22, 24, 57])
def test_a_random_formula_of_each_further_kind(seed):
    random_formulas.check(seed)
