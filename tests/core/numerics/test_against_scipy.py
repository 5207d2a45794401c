"""The root finder and the monotone cubic against known answers, and the fast t test against scipy."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats
from scipy.special import ndtr, ndtri

from ssr_desktop.core.errors import InputError
from ssr_desktop.core.numerics.curve import through
from ssr_desktop.core.numerics.roots import first_reaching
from ssr_desktop.core.stages.statistics import t_statistic

RISING = {
    "a line": (lambda x: x, 0.3, 0.3),
    "a far tail": (ndtr, float(ndtr(-6.0)), -6.0),
    "level, then steep": (lambda x: math.exp(min(8 * x, 300)), math.exp(8), 1.0),
    "a flat root": (lambda x: (x - 2) ** 3, 0.0, 2.0),
    "a jump": (lambda x: float(x >= math.pi), 0.5, math.pi),
    "tiny values": (lambda x: 1e-200 * math.atan(x - 1), 0.0, 1.0),
}


@pytest.mark.parametrize("shape", RISING)
def test_a_root_is_found_and_no_point_is_tried_twice(shape):
    function, target, root = RISING[shape]
    asked = []
    found = first_reaching(lambda x: asked.append(x) or function(x), target, -40, 20)
    assert found == approx(root, abs=2e-12)
    assert len(asked) == len(set(asked))


def test_a_root_is_found_between_infinite_values():
    assert first_reaching(ndtri, 1.0, 0, 1) == approx(ndtr(1.0), abs=2e-12)


@pytest.mark.parametrize(
    ("function", "upper"),
    [(lambda x: x if abs(x) > 30 else math.nan, 40), (lambda x: float(x >= math.pi), 1e300)],
    ids=["not a number", "too many steps"],
)
def test_a_search_that_fails_is_refused(function, upper):
    with pytest.raises(InputError, match="a bound or size"):
        first_reaching(function, 0.5, -40, upper)


@given(st.lists(st.tuples(st.floats(0.01, 3), st.integers(-8, 8)), min_size=2, max_size=14))
def test_the_cubic_through_points_meets_them_and_never_overshoots(points):
    widths, y = np.array(points, dtype=float).T
    x = widths.cumsum()
    curve = through(x, y)
    assert curve(np.array([x[0] - 5, *x, x[-1] + 5])) == approx([y[0], *y, y[-1]], abs=1e-11)
    between = curve(np.linspace(x[:-1], x[1:], 30))
    assert (np.diff(between, axis=0) * np.sign(np.diff(y)) >= -1e-11).all()
    assert (np.abs(between - y[:-1]) <= np.abs(np.diff(y)) + 1e-11).all()


@pytest.mark.parametrize("freedom", [1, 12, 49, 50, 51, 198, 1e5])
def test_the_t_tests_of_many_trials_give_the_z_of_the_t_distribution(freedom):
    t = np.linspace(-12, 12, 2401)
    exact = np.sign(t) * stats.norm.isf(stats.t.sf(np.abs(t), freedom))
    assert t_statistic(t, 1.0, freedom)() == approx(exact, abs=3e-9)
