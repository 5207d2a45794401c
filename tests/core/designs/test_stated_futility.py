"""A non-binding futility bound keeps its stated scale after the recalculation."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

import ssr_desktop
from ssr_desktop.core.analysis.next_look import interim_analysis
from ssr_desktop.core.characteristics.stops import later_stops
from ssr_desktop.core.designs.design import Decision
from ssr_desktop.core.simulation.run import Options, Scenario, simulate
from ssr_desktop.reports.protocol.stopping_text import derivation
from ssr_desktop.study.analyses.summary import read_stage
from ssr_desktop.study.exploration.zones import zone_rows
from ssr_desktop.study.record.locked import LockedDesign
from tests.lower_bounds_oracle import simulated
from tests.plans import plan, recalculation, solve

KNOWN = {"type": "normal", "sd": 1, "variance": "known"}
BOUNDS = {
    "effect": [None, 0.05, 0.1],
    "conditional_power": [None, 0.1, 0.2],
    "assumed_power": [0.3, 0.6, 0.5],
}
SURVIVAL = plan(
    endpoint={"type": "survival"},
    effect=0.75,
    looks=[120, 260],
    n_planned=380,
    efficacy="spending_obrien_fleming",
    futility=[1.0, 0.9],
    futility_scale="effect",
    recalculate_at=1,
    rule={"type": "promising_zone", "zone_lower": 0.2, "n_max": 760},
)
HAZARD_RATIOS = [{"hazard_ratio": ratio, "se": 2 / n**0.5, "n": n} for ratio, n in ((0.84, 120), (0.93, 465))]


def stated(scale, **keys):
    rule = recalculation(n_min=400, steps=3)
    usual = {"endpoint": KNOWN, "looks": [100, 200, 300], "efficacy": "pocock", "recalculate_at": 1}
    return plan(**usual | {"futility_scale": scale, "futility": BOUNDS[scale], "rule": rule} | keys)


def analysed(solved, summaries, setting=None):
    look = None
    for summary in summaries:
        stage = read_stage(solved.plan.form, summary)
        look = interim_analysis(setting or solved.setting, solved.design, stage, look)
    return look


@pytest.mark.parametrize(
    "document",
    [
        stated("effect", harm_bound=True),
        stated("effect", recalculate_at=2),
        stated("effect", efficacy="none", rule=recalculation(n_min=160, steps=6)),
        stated("effect", futility=[None, 0.1, None], weights=[0.4, 0.5, 0.9]),
        stated("conditional_power", harm_bound=True),
        stated("conditional_power", recalculate_at=2, weights=[0.4, 0.5, 0.9]),
        stated("assumed_power"),
        stated("assumed_power", efficacy="none"),
    ],
)
@pytest.mark.sweep
def test_integration_and_simulation_agree_with_a_simulation_written_apart(document):
    solved = solve(document)
    power, sizes, stops = simulated(document, solved.design, 0.15, 400_000)
    found = solved.at([0.15])
    assert found.stops[..., 0] == approx(stops[: len(found.stops)], abs=0.003)
    assert found.power[0] == approx(power, abs=0.003)
    assert found.expected_n[0] == approx(sizes.mean(), abs=4 * sizes.std() / sizes.size**0.5)
    (ours,) = ssr_desktop.simulate(document, effects=[0.15], runs=100_000, seed=1)["by_effect"]
    assert [look["p_futility"] for look in ours["by_look"]] == approx(stops[0], abs=0.007)
    *zones, _ = zone_rows(solved)
    assert sum(zone.probability * zone.power for zone in zones) == approx(solved.overall.power, abs=1e-6)
    distribution = solved.size_distribution
    assert distribution.probabilities @ distribution.sizes == approx(solved.overall.expected_n, abs=0.5)


def test_the_chance_of_a_stop_on_the_effect_has_its_closed_form():
    """With one total for all, the estimate at the second look is normal whatever the weights."""
    rule = recalculation(n_min=1000, n_max=1000)
    solved = solve(stated("effect", efficacy="none", futility=[None, 0.05, None], rule=rule))
    effects = np.array([-3, -0.2, 0, 0.1, 0.3, 5])
    assert solved.at(effects).p_futility == approx(norm.cdf(0.05, effects, 2 / 400**0.5), abs=1e-8)


@pytest.mark.parametrize("scale", BOUNDS)
@pytest.mark.parametrize("looks", [[100, 200, 300], [100, 104, 396]])
def test_at_the_planned_total_the_chances_are_those_of_the_planned_z(scale, looks):
    design = solve(stated(scale, looks=looks, harm_bound=True)).design
    z1, drifts = np.array([-37, -2, 0, 1.5, 37]), np.array([-50, -0.5, 0, 0.1, 0.15, 0.4, 50])
    moving, fixed = (
        later_stops(one, z1, np.full(5, 400.0), drifts)
        for one in (design, replace(design, futility_setting=None))
    )
    assert design.later_futility and moving == approx(fixed, abs=1e-6)


@pytest.mark.parametrize("scale", BOUNDS)
def test_a_real_analysis_applies_the_bounds_that_are_integrated(scale):
    solved = solve(stated(scale, rule=recalculation(n_min=1000, n_max=1000)))
    bounds = solved.design.later_futility.bounds(np.array([1.2]), np.array([1000.0]))[:, 0]
    for look, before in ((2, [1.2]), (3, [1.2, 1.6])):
        on_the_bound = bounds[look - 2] * look**0.5 - sum(before)
        for shift, decision in ((-1e-6, Decision.STOP_FUTILITY), (1e-6, Decision.CONTINUE)):
            stages = [
                {"z": z, "n": n}
                for z, n in zip([*before, on_the_bound + shift], (100, 300, 300), strict=False)
            ]
            assert analysed(solved, stages).decision is decision
        assert abs(bounds[look - 2] - solved.design.looks[look - 1].futility) > 0.01


def test_a_simulation_takes_power_at_the_variability_of_the_data():
    """With twice the SD, power at the planning effect is that of a plan with half the effect."""
    keys = {"futility": [None, 0.4, 0.4], "rule": recalculation(n_min=1000, n_max=1000)}
    seen = stated("assumed_power", endpoint={"type": "normal", "sd": 1, "variability": "observed"}, **keys)
    solved = solve(seen)
    (found,) = simulate(solved.setting, solved.design, [Scenario(0.2, sd=2)], Options(50_000, 1))
    halved = solve(stated("assumed_power", effect=0.15, **keys))
    assert found.mean("futility") == approx(halved.at([0.1]).p_futility[0], abs=0.012)


def test_a_hazard_ratio_past_the_bound_stops_a_trial_that_has_grown():
    assert analysed(solve(SURVIVAL), HAZARD_RATIOS).decision is Decision.STOP_FUTILITY


def test_a_binding_bound_stays_its_z():
    solved = solve(SURVIVAL | {"design": SURVIVAL["design"] | {"binding": True}})
    assert solved.design.later_futility is None
    assert analysed(solved, HAZARD_RATIOS).design.futility == solved.design.looks[1].futility


@pytest.mark.parametrize("release", ["0.2.0", "0.2.1"])
def test_a_study_of_an_earlier_release_keeps_the_rule_of_its_protocol(release):
    locked = LockedDesign.from_solved(solve(SURVIVAL))
    earlier = LockedDesign(locked.document | {"software": release}).solved
    assert analysed(earlier, HAZARD_RATIOS).decision is Decision.CONTINUE
    assert earlier.design.later_futility is None and locked.solved.design.later_futility
    assert "after the recalculation as that z" in " ".join(derivation(earlier))
    assert "as stated at every look" in " ".join(derivation(locked.solved))
    corrected = replace(earlier.setting, reverts_futility_to_z=False)
    assert analysed(earlier, HAZARD_RATIOS, corrected).decision is Decision.STOP_FUTILITY
