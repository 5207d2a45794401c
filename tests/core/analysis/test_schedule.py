"""Skipped and extra looks, an early end, and stops that the design did not foresee."""

import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import integrate, stats

import ssr_desktop
from ssr_desktop.core.errors import InputError
from ssr_desktop.study.course.looks import End
from tests.plans import at_look, ended, plan, recalculation, solve

KNOWN_SD = {"type": "normal", "sd": 1, "variance": "known"}
THREE_LOOKS = plan(endpoint=KNOWN_SD, looks=[100, 200, 300], efficacy="spending_pocock")
SURVIVAL = {"endpoint": {"type": "survival"}, "effect": 0.75}


def lan_demets(**keys):
    design = {
        "type": "combination",
        "looks": [130, 260],
        "n_planned": 390,
        "efficacy": "spending_obrien_fleming",
    }
    return SURVIVAL | {"design": design | keys}


def z_of(*pairs):
    return [{"z": z, "n": n} for z, n in pairs]


def crossing_chance(z, fractions, lower, upper):
    """By nested quadrature, from a combined z at the first fraction.

    The last bounds are the critical value.
    """

    def ahead(score, at):
        sd, root = math.sqrt(fractions[at + 1] - fractions[at]), math.sqrt(fractions[at + 1])
        wins = stats.norm.sf((upper[at] * root - score) / sd)
        if at + 2 == len(fractions):
            return wins
        start = max(lower[at] * root, score - 8 * sd)
        nodes, weights = np.polynomial.legendre.leggauss(60)
        later = start + (upper[at] * root - start) * (nodes + 1) / 2
        chances = np.array([ahead(one, at + 1) for one in later])
        return wins + (upper[at] * root - start) / 2 * weights @ (stats.norm.pdf(later, score, sd) * chances)

    return ahead(z * math.sqrt(fractions[0]), 0)


@pytest.mark.parametrize("binding", [False, True])
@pytest.mark.parametrize("z1", [0.3, 2.0])
def test_a_skipped_look_and_an_early_end_keep_the_conditional_error(binding, z1):
    solved = solve(
        plan(
            endpoint=KNOWN_SD, looks=[100, 200, 300], efficacy="spending_pocock", futility=0, binding=binding
        )
    )
    bounds, floor = [look.efficacy for look in solved.design.looks], 0 if binding else -9
    planned = crossing_chance(z1, [0.25, 0.5, 0.75, 1], [floor] * 2, [*bounds[1:], solved.design.test.bound])
    skipped = at_look(solved, *z_of((z1, 100), (0.5, 200)), skipped={2}).interim
    assert (skipped.planned_look, skipped.design.efficacy) == (3, bounds[2])
    assert skipped.stage.z == pytest.approx((z1 + math.sqrt(2) * 0.5) / math.sqrt(3))
    after_skip = crossing_chance(z1, [0.25, 0.75, 1], [floor], [bounds[2], skipped.design.test.bound])
    assert after_skip == pytest.approx(planned, abs=1e-6)
    early = ended(solved, *z_of((z1, 100), (0.5, 60)), end_now="The funding ended").final
    assert crossing_chance(z1, [0.25, 1], [], [early.critical_value]) == pytest.approx(planned, abs=1e-6)


def test_skipping_the_first_look_spends_all_of_alpha():
    design = at_look(solve(THREE_LOOKS), {"z": 1, "n": 200}, skipped={1}).interim.design
    bounds = [*(look.efficacy for look in design.looks), design.test.bound]
    assert crossing_chance(0, [0, 0.5, 0.75, 1], [-9, -9], bounds) == pytest.approx(0.025, abs=1e-6)


@pytest.mark.parametrize(
    "rule", [{"type": "none"}, recalculation(), {"type": "promising_zone", "n_max": 800}]
)
def test_an_extra_look_changes_neither_the_rule_nor_the_test(rule):
    document = plan(endpoint=KNOWN_SD, efficacy="obrien_fleming", rule=rule, pipeline=30)
    whole, parts = z_of((1.4, 200)), z_of((1.0, 50), ((1.4 * 200**0.5 - 50**0.5) / 150**0.5, 150))
    usual, extra = (
        ssr_desktop.interim(document, *whole),
        ssr_desktop.interim(document, *parts, extra_looks=[1]),
    )
    assert (extra["look"], extra["planned_look"], extra["n"]) == (2, 1, usual["n"])
    assert extra["conditional_power"] == pytest.approx(usual["conditional_power"])
    first = ssr_desktop.interim(document, parts[0], extra_looks=[1])
    assert (first["planned_look"], first["efficacy"], first["n_next"]) == (None, None, 200)
    last = {"z": 1.7, "n": usual["n"] - 200}
    usual, extra = (
        ssr_desktop.final(document, *whole, last),
        ssr_desktop.final(document, *parts, last, extra_looks=[1]),
    )
    assert (extra["statistic"], extra["p_value"]) == pytest.approx(
        (usual["statistic"], usual["p_value"]), abs=1e-6
    )


def test_with_updated_bounds_the_looks_as_held_are_those_of_a_plan_that_had_them():
    updated = {"update_bounds": True, "update_final": True}
    stages = z_of((1.0, 130), (1.5, 190), (1.9, 270), (2.1, 400))
    extra = ssr_desktop.final(lan_demets(**updated), *stages, extra_looks=[2])
    as_planned = ssr_desktop.final(lan_demets(**updated, looks=[130, 190, 260]), *stages)
    skipped = ssr_desktop.final(lan_demets(**updated, looks=[130, 160, 190, 260]), *stages, skipped_looks=[2])
    for other in (extra, skipped):
        assert other["critical_value"] == pytest.approx(as_planned["critical_value"], abs=1e-7)
        assert other["ci"] == pytest.approx(as_planned["ci"], abs=1e-6)


@pytest.mark.parametrize(
    ("stages", "end_now", "critical_value", "p"),
    [
        (z_of((1, 135), (1, 270), (2.02, 410)), "", 2.00414, 0.02423085),
        (z_of((1.5, 130), (2.3, 240)), "The funding ended", 1.96012, 0.010744),
    ],
)
def test_an_updated_final_analysis_agrees_with_rpact_3_3_4(stages, end_now, critical_value, p):
    found = ssr_desktop.final(lan_demets(update_bounds=True, update_final=True), *stages, end_now=end_now)
    assert found["statistic"] == pytest.approx(stages[-1]["z"])
    assert (found["critical_value"], found["p_value"]) == pytest.approx((critical_value, p), abs=1e-5)


def test_the_update_of_the_final_analysis_lapses_once_the_committee_has_changed_the_size():
    document, stages = (
        lan_demets(update_bounds=True, update_final=True),
        z_of((1, 130), (1, 260), (2.02, 500)),
    )
    found = ssr_desktop.final(document, *stages, totals={2: 500})
    z3 = (2.02 * 500**0.5 - 260**0.5) / 240**0.5
    assert found["statistic"] == pytest.approx((2 / 3) ** 0.5 + (1 / 3) ** 0.5 * z3)


def test_a_trial_that_ends_before_any_look_has_the_test_of_a_fixed_design():
    found = ssr_desktop.final(THREE_LOOKS, {"z": 2.0, "n": 80}, end_now="The drug was withdrawn")
    assert (found["reject"], found["decided_at_look"]) == (True, None)
    assert found["p_value"] == pytest.approx(stats.norm.sf(2.0))
    assert found["ci"] == pytest.approx(np.array([2 - 1.959964, 2 + 1.959964]) * 2 / 80**0.5)


@pytest.mark.sweep
def test_the_p_value_at_the_true_effect_stays_uniform_when_the_data_choose_the_schedule():
    solved, random, found = solve(THREE_LOOKS), np.random.default_rng(3), []
    effect = 0.2

    def stage(n):
        return {"z": random.normal(effect / 2 * n**0.5), "n": n}

    for _ in range(300):
        stages = [stage(100)]
        z1, conduct = stages[0]["z"], {}
        if z1 >= solved.design.looks[0].efficacy:
            pass
        elif z1 > 1.3:
            stages, conduct = [*stages, stage(30)], {"end_now": "It looks good"}
        elif z1 > 0.4:
            stages, conduct = [*stages, stage(200), stage(100)], {"skipped": {2}}
        else:
            stages, conduct = [*stages, stage(600), stage(300)], {"skipped": {2}, "totals": {1: 1000}}
        found.append(ended(solved, *stages, **conduct).final.distribution.p_for_claims(effect)[0])
    assert stats.kstest(found, "uniform").pvalue > 0.01


@given(
    st.lists(st.floats(-2.5, 2.3), min_size=3, max_size=3),
    st.floats(-0.3, 0.3),
    st.sampled_from([{"skipped": {1}}, {"skipped": {2}}, {"skipped": {3}}, {"end_now": "Funding"}]),
)
@pytest.mark.sweep
def test_the_verdict_and_the_p_value_agree_near_the_critical_value(z, offset, conduct):
    solved = solve(THREE_LOOKS)
    sizes = {1: (200, 100), 2: (100, 200)}.get(min(conduct.get("skipped", {3})), (100, 100))
    stages = z_of(*zip(z, sizes, strict=False))
    final = ended(solved, *stages, {"z": 0, "n": 100}, **conduct).final
    assume(not final.decided_at_interim and abs(offset) > 1e-3)
    needed = float(final.interim.design.c2(final.interim.stage.z))
    assume(abs(needed) < 5)
    final = ended(solved, *stages, {"z": needed + offset, "n": 100}, **conduct).final
    assert final.reject == (offset > 0) == (final.distribution.p_for_claims(0.0)[0] <= 0.025)


def test_a_stop_short_of_the_bound_has_the_repeated_p_value_of_rpact_3_3_4():
    course = at_look(solve(lan_demets()), *z_of((1.0, 130), (2.3, 260)))
    final = course.with_end(End(early_reason="The funding ended")).final
    assert final.uses_repeated_inference and not final.reject
    assert final.adjusted.p_value == pytest.approx(0.037478747, abs=2e-6)
    half_width = course.interim.design.efficacy * 2 / 260**0.5
    assert np.log(final.adjusted.interval) == pytest.approx(
        -2.3 * 2 / 260**0.5 + np.array([-1, 1]) * half_width
    )


def test_typed_bounds_have_a_repeated_p_value_from_moving_them_all():
    solved = solve(plan(endpoint=KNOWN_SD, efficacy=2.8))
    final = at_look(solved, {"z": 2.3, "n": 200}).with_end(End(early_reason="Funding")).final
    critical = solved.design.test.bound - 0.5
    rest = integrate.quad(lambda z: stats.norm.pdf(z) * stats.norm.sf(critical * 2**0.5 - z), -9, 2.3)[0]
    assert final.adjusted.p_value == pytest.approx(stats.norm.sf(2.3) + rest, abs=1e-7)


def test_the_two_sided_p_value_counts_the_bound_for_harm_as_rpact_3_3_4_does():
    document = lan_demets(harm_bound=True) | {"sides": 2}
    inside = ssr_desktop.final(document, *z_of((-1, 130), (-1.5, 260), (-1.97, 390)))
    assert inside["p_value_two_sided"] == pytest.approx(0.052424, abs=1e-5)
    assert inside["ci"][0] < 1 and not inside["shows_harm"]
    beyond = ssr_desktop.final(document, *z_of((-1, 130), (-1.5, 260), (-2.0, 390)))
    assert beyond["p_value_two_sided"] < 0.05 and beyond["ci"][0] > 1 and beyond["shows_harm"]
    for stages in (z_of((-1, 130), (-2.6, 260)), z_of((-1, 130), (-1.5, 260), (-2.4, 390))):
        harm = ssr_desktop.final(document, *stages)
        benefit = ssr_desktop.final(document, *({**stage, "z": -stage["z"]} for stage in stages))
        assert harm["p_value_two_sided"] == pytest.approx(benefit["p_value_two_sided"], abs=1e-7)
        assert np.log(harm["ci"]) == pytest.approx(-np.log(benefit["ci"])[::-1], abs=1e-5)


def test_looks_past_an_efficacy_bound_leave_its_verdict_standing():
    stages = z_of((3.0, 100), (-1.0, 100), (0.0, 100), (0.2, 100))
    with pytest.raises(InputError, match="total that it chose"):
        ssr_desktop.interim(THREE_LOOKS, *stages[:2])
    later = ssr_desktop.interim(THREE_LOOKS, *stages[:2], totals={1: 400})
    assert (later["decision"], later["statistic"]) == ("stop_efficacy", pytest.approx(2 / 2**0.5))
    found = ssr_desktop.final(THREE_LOOKS, *stages, totals={1: 400})
    assert (found["reject"], found["decided_at_look"], found["p_value"]) == (
        True,
        1,
        pytest.approx(stats.norm.sf(3)),
    )
    assert any("no longer reaches significance" in warning for warning in found["warnings"])


@pytest.mark.parametrize(
    ("document", "conduct", "words"),
    [
        (plan(test="fisher"), {"extra_looks": [1]}, "exactly two stages"),
        (plan(), {"extra_looks": [1]}, "clearly between"),
        (THREE_LOOKS, {"skipped_looks": [4]}, "no look 4"),
        (THREE_LOOKS, {"totals": {2: 500}}, "end with look 1"),
        (plan(), {"totals": {1: 150}}, "at least"),
        (plan(), {"enrolled": 150}, "under the 200"),
        (plan(), {"enrolled": 260, "totals": {1: 240}}, "already enrolled"),
    ],
)
def test_an_impossible_schedule_is_refused_by_name(document, conduct, words):
    with pytest.raises(InputError, match=words):
        ssr_desktop.interim(document, {"z": 1, "n": 200 if document is not THREE_LOOKS else 100}, **conduct)


def test_a_tiny_last_stage_keeps_the_updated_final_analysis():
    document = lan_demets(update_bounds=True, update_final=True)
    for events in (260, 261, 263):
        found = ssr_desktop.final(document, *z_of((1.5, 130), (2.2, 260), (2.2, events)))
        assert found["reject"] and found["statistic"] == pytest.approx(2.2, abs=0.01)


def test_any_test_has_a_repeated_interval_at_a_look_with_an_efficacy_bound():
    solved = solve(plan(endpoint=KNOWN_SD, test="unweighted", efficacy="obrien_fleming"))
    final, bound = (
        at_look(solved, {"z": 2.2, "n": 200}).with_end(End(early_reason="Funding")).final,
        solved.design.efficacy,
    )
    assert final.adjusted.interval == pytest.approx(np.array([2.2 - bound, 2.2 + bound]) * 2 / 200**0.5)
    assert final.adjusted.p_value == pytest.approx(0.025 + stats.norm.sf(2.2) - stats.norm.sf(bound))


def test_a_futility_stop_inside_the_bound_for_harm_does_not_show_harm():
    found = ssr_desktop.final(
        plan(sides=2, efficacy="obrien_fleming", futility=0, harm_bound=True), {"z": -2.5, "n": 200}
    )
    assert not found["shows_harm"] and found["p_value_two_sided"] > 0.05 and found["ci"][1] > 0
