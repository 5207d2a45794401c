import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, stats
from scipy.special import ndtr, ndtri

from ssr_desktop.core.analysis.conditional_error import early_c2
from ssr_desktop.core.analysis.schedule import Schedule
from ssr_desktop.core.errors import InputError
from ssr_desktop.study.analyses.summary import read_stage
from ssr_desktop.study.analyses.unplanned import UNPLANNED, revise, without_prior
from tests import oracle
from tests.plans import KUNZMANN_PRIOR, concluded, kunzmann, solve
from tests.strategies import plans, solved_or_skipped

OPTIMAL = solve(kunzmann(type="optimal", n1=35))


def revised(solved, z, n, prior=None, **typed):
    typed |= {f"prior.{key}": value for key, value in (prior or {}).items()}
    request = UNPLANNED.read_form(typed, without_prior(solved.plan.form))
    return revise(
        Schedule(solved.setting, solved.design), read_stage(solved.plan.form, {"z": z, "n": n}), request
    )


def predictive(mean, z1, n, c2):
    def power(drift):
        return ndtr(drift * np.sqrt(n - 26) - c2)

    return oracle.posterior_average(power, stats.norm(mean, 0.2).pdf, z1, 26, 0, 1)


@pytest.mark.sweep
def test_both_methods_match_brute_force():
    solved, c2 = solve(kunzmann()), oracle.c2("inverse_normal", ndtri(0.975), 26 / 79, 1.5)
    wanted, price = (
        predictive(0.4, 1.5, 79, c2),
        0.2 / (predictive(0.4, 1.5, 79.1, c2) - predictive(0.4, 1.5, 78.9, c2)),
    )
    not_worse = optimize.brentq(lambda n: predictive(0.3, 1.5, n, c2) - wanted, 80, 200, xtol=1e-3)
    lagrange = optimize.minimize_scalar(
        lambda n: n - price * predictive(0.3, 1.5, n, c2), bounds=(50, 150), options={"xatol": 1e-2}
    ).x
    for method, n in (("not_worse", not_worse), ("lagrange", lagrange)):
        found = revised(solved, 1.5, 26, KUNZMANN_PRIOR | {"mean": 0.3}, method=method).interim
        assert (found.n, found.c2) == approx((n, c2), abs=0.01)


def test_lagrange_gives_up_where_no_size_pays():
    found = revised(solve(kunzmann()), 1.5, 26, {"type": "point", "mean": 0.03}, method="lagrange")
    assert found.interim.n < 28


@given(plans(), st.floats(-1, 3), st.sampled_from(["not_worse", "lagrange"]))
def test_an_unchanged_prior_and_time_change_nothing(document, z1, method):
    solved = solved_or_skipped(document)
    found = revised(solved, z1, solved.design.n1, document["prior"], method=method).interim
    assert (found.n, found.c2) == approx([float(solved.design.n(z1)), float(solved.design.c2_with_stops(z1))])


def test_a_nearly_unchanged_prior_barely_moves_the_optimal_design():
    for method in ("not_worse", "lagrange"):
        found = revised(OPTIMAL, 1.6, 35, KUNZMANN_PRIOR | {"mean": 0.4001}, method=method)
        assert found.interim.n == approx(OPTIMAL.design.n(1.6), abs=0.05)


@pytest.mark.parametrize("n1", [5, 20, 25.99])
def test_an_early_look_at_a_single_stage_trial_has_the_closed_form(n1):
    found = revised(solve(kunzmann()), 1.2, n1).interim
    assert found.c2 == approx((ndtri(0.975) * np.sqrt(79) - 1.2 * np.sqrt(n1)) / np.sqrt(79 - n1), abs=1e-7)
    assert found.n == approx(79, abs=1e-4)


@given(plans(), st.floats(0.2, 0.85))
@pytest.mark.sweep
def test_early_conditional_errors_average_to_at_most_alpha(document, share):
    solved = solved_or_skipped(document)
    n1 = int(share * solved.design.n1)
    assume(n1 >= 1)
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    errors = [ndtr(-early_c2(solved.design, n1, z)) for z in nodes[weights > 1e-11]]
    level = weights[weights > 1e-11] @ errors / np.sqrt(2 * np.pi)
    assert level == approx(solved.type_one_error_overruled, rel=5e-3)


def test_a_late_look_needs_the_planned_z_and_then_keeps_its_error():
    with pytest.raises(InputError, match="z_at_planned"):
        revised(OPTIMAL, 1.6, 45)
    nodes, weights = np.polynomial.hermite_e.hermegauss(20)
    later = (1.6 * np.sqrt(35) + nodes * np.sqrt(10)) / np.sqrt(45)
    errors = [revised(OPTIMAL, z, 45, z_at_planned=1.6).interim.conditional_error for z in later]
    assert weights @ errors / np.sqrt(2 * np.pi) == approx(ndtr(-OPTIMAL.design.c2(1.6)), abs=1e-9)
    assert revised(OPTIMAL, 1.6, 45, z_at_planned=0.1).interim.decision == "stop_futility"


@pytest.mark.parametrize(("n1", "typed"), [(20, {}), (35, {}), (45, {"z_at_planned": 1.4})])
def test_the_final_p_value_is_alpha_on_the_new_critical_value(n1, typed):
    revision = revised(OPTIMAL, 1.6, n1, KUNZMANN_PRIOR | {"mean": 0.3}, **typed)
    second = {"z": revision.interim.c2 + 1e-9, "n": revision.interim.n - n1}
    end = concluded(OPTIMAL, {"z": 1.6, "n": n1}, second, request=revision.request)
    assert end.reject and end.distribution.p_for_claims(0.0)[0] == approx(0.025, abs=2e-6)
    assert end.adjusted.interval[0] == approx(0, abs=1e-5)


@pytest.mark.parametrize(("n1", "typed"), [(15, {}), (40, {"z_at_planned": 1.1})])
def test_a_single_stage_trial_left_alone_ends_with_the_usual_interval(n1, typed):
    solved = solve(kunzmann())
    request = revised(solved, 1.3, n1, **typed).request
    end = concluded(solved, {"z": 1.3, "n": n1}, {"z": 1.9, "n": 79 - n1}, request=request)
    usual = end.naive(end.pooled)
    assert (*end.adjusted.interval, end.adjusted.value) == approx((*usual.interval, usual.value), abs=1e-4)
