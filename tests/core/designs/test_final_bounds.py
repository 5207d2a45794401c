import math

import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.stats import norm

from ssr_desktop.core.designs.bounds import solve_bounds
from ssr_desktop.core.designs.final_bounds import solve_final_bounds
from ssr_desktop.core.designs.stopping import Futility, Stopping
from ssr_desktop.core.errors import InputError
from tests.plans import plan, solve

SETTING = solve(plan()).setting


def ended(sizes, n, futility=None, binding=False):
    """Hold the first looks of a trial planned for 130, 260 and 390, and end it at n."""
    stopping = Stopping(
        efficacy="spending_obrien_fleming", futility=futility and Futility(futility), binding=binding
    )
    held = solve_bounds(stopping, SETTING, [*sizes, 260][:2], 390).looks[: len(sizes)]
    return held, solve_final_bounds(stopping, SETTING, held, n)


# rpact 3.3.4: typeOfDesign "asUser" at the observed rates, with the alpha that "asOF" had spent at the looks.
@pytest.mark.parametrize(
    "sizes, n, futility, binding, critical_value",
    [
        ([135, 270], 410, None, False, 2.00413979),
        ([135, 270], 300, None, False, 1.96541580),
        ([130], 240, None, False, 1.96011742),
        ([130], 500, None, False, 1.96080721),
        ([135, 270], 410, (0, 0.8), False, 2.00413979),
        ([135, 270], 410, (0, 0.8), True, 1.96404446),
        ([130], 240, (0, 0.8), True, 1.95679421),
    ],
)
def test_the_critical_value_is_rpacts(sizes, n, futility, binding, critical_value):
    held, bounds = ended(sizes, n, futility, binding)
    assert bounds.bound == approx(critical_value, abs=1e-6)
    assert [look.fraction for look in bounds.looks] == approx([size / n for size in sizes])
    assert [(k.n, k.futility, k.efficacy) for k in bounds.looks] == [
        (k.n, k.futility, k.efficacy) for k in held
    ]


@pytest.mark.parametrize("sizes", [[260], [0.26, 260]])
def test_one_more_event_still_spends_exactly_alpha(sizes):
    """A first look as early as this one spends nothing, so one integral gives the type I error rate."""
    stopping = Stopping(efficacy=2.5)
    (look,) = solve_bounds(stopping, SETTING, [260], 390).looks
    early = [type(look)(n, n / 390, -math.inf, math.inf) for n in sizes[:-1]]
    critical_value = solve_final_bounds(stopping, SETTING, [*early, look], 261).bound
    weight = math.sqrt(260 / 261)
    later = quad(
        lambda z: norm.pdf(z) * norm.sf((critical_value - weight * z) / math.sqrt(1 - weight**2)),
        0,
        2.5,
        points=[critical_value],
    )[0]
    assert norm.sf(2.5) + later == approx(0.025, abs=1e-8)


def test_a_final_analysis_needs_more_data_than_the_last_look():
    with pytest.raises(InputError, match="adds nothing to the 270 of look 2"):
        ended([135, 270], 270)
