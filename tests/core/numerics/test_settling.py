import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

import numpy as np
import pytest
from pytest import approx

from ssr_desktop.core.numerics.newton import minimised
from ssr_desktop.core.numerics.settling import round_down_fixed, round_size_fixed, round_up_fixed, settled


@pytest.mark.parametrize("x", [1.959963984540054, -0.524400512708041, 2.7965097, 1 / 3, -2 / 3])
def test_a_number_settles_as_in_decimal_arithmetic(x):
    for side, rounding in ((round_up_fixed, ROUND_CEILING), (round_down_fixed, ROUND_FLOOR)):
        assert side(x) == float(Decimal(repr(x)).quantize(Decimal("1e-8"), rounding))


@pytest.mark.parametrize("x", [0.0, 0.5, -1.25, 1.000000005])
@pytest.mark.parametrize("side", [settled, round_up_fixed, round_down_fixed])
def test_noise_around_a_round_value_changes_no_digit_and_no_sign(x, side):
    assert len({repr(float(side(x + noise))) for noise in (-1e-13, 0, 1e-13)}) == 1


def test_sizes_settle_on_significant_digits_and_missing_bounds_stay_missing():
    assert [round_size_fixed(n) for n in (196.22199335, 1000 - 1e-12, 1000 + 1e-12)] == [196.222, 1000, 1000]
    assert (round_up_fixed(math.inf), round_down_fixed(-math.inf)) == (math.inf, -math.inf)


class LeastSumInADisc:
    def __init__(self, least_x):
        self.least_x = least_x

    def values(self, x):
        return np.array([x.sum(), 1 - x @ x, x[0] - self.least_x])

    def derivatives(self, x):
        return np.array([[1, 1], -2 * x, [1, 0]]), lambda prices: 2 * prices[0] * np.eye(2)


@pytest.mark.parametrize("start", [(0.3, 0.1), (2.0, -1.0)])
@pytest.mark.parametrize(("least_x", "expected"), [(-1, [-(0.5**0.5)] * 2), (-0.6, [-0.6, -0.8])])
def test_newton_steps_reach_a_known_minimum_to_the_last_digits(start, least_x, expected):
    x, has_converged = minimised(LeastSumInADisc(least_x), np.array(start), np.zeros(2), 0.4, 60)
    assert has_converged and x == approx(expected, abs=1e-11)


def test_an_infeasible_problem_does_not_converge():
    assert not minimised(LeastSumInADisc(1.5), np.zeros(2), np.zeros(2), 0.4, 60)[1]
