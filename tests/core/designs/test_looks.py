import numpy as np
import pytest
from hypothesis import given, settings
from pytest import approx

import ssr_desktop
from ssr_desktop.core.characteristics.zones import given_zone
from ssr_desktop.core.designs.conditional_power import PowerBasis
from ssr_desktop.core.endpoints.priors import PointPrior
from ssr_desktop.core.errors import InputError
from ssr_desktop.reports.design.interim_scale import Scale
from ssr_desktop.reports.design.overview import design_screen
from ssr_desktop.reports.design.tables import plan_table
from ssr_desktop.reports.protocol import open_text
from ssr_desktop.reports.protocol.stopping_text import derivation
from ssr_desktop.study.plan.file import plan_document, read_plan
from ssr_desktop.study.record.locked import LockedDesign
from tests import looks_oracle
from tests.plans import design, plan, recalculation, solve
from tests.strategies import several_looks, solved_or_skipped

LOOKS = [100, 200, 320]
# From rpact 3.3.4: the efficacy bounds with the critical value, and any futility bounds that it solves.
RPACT = [
    (
        {"efficacy": "spending_power", "efficacy_parameter": 2},
        [2.95516685, 2.55935015, 2.23797726, 2.10673781],
        None,
    ),
    (
        {"efficacy": "spending_stated", "cumulative_alpha": [0.001, 0.004, 0.012]},
        [3.09023231, 2.71411157, 2.33160961, 2.03763216],
        None,
    ),
    (
        {"efficacy": "spending_stated", "cumulative_alpha": [0.002, 0.008, 0.024], "sides": 2},
        [3.09023231, 2.71411157, 2.33160961, 2.03763216],
        None,
    ),
    # rpact's own designs for the looks that are left, and its user's spending with a first share of zero.
    ({"efficacy": "obrien_fleming", "efficacy_from": 2}, [None, 2.8719584, 2.27048247, 2.03078126], None),
    ({"efficacy": "spending_obrien_fleming", "efficacy_from": 3}, [None, None, 2.25039975, 2.02497227], None),
    (
        {"efficacy": "spending_pocock", "efficacy_from": 2, "futility": [0, None, None], "binding": True},
        [None, 2.15387643, 2.26498053, 2.30714443],
        None,
    ),
    (
        {"efficacy": "obrien_fleming", "futility": [-0.2, 0.4, 1], "binding": True},
        [3.99143633, 2.8223717, 2.23128074, 1.99571817],
        None,
    ),
    (
        {"efficacy": "spending_pocock", "futility": [0, 0.5, None], "binding": True},
        [2.3683277, 2.36552869, 2.30470238, 2.32061076],
        None,
    ),
    (
        {"efficacy": "spending_obrien_fleming", "futility": "spending_obrien_fleming", "power": 0.9},
        [4.33263365, 2.9631316, 2.26621315, 2.02780022],
        [-1.39492265, 0.335829449, 1.47561956],
    ),
    (
        {"efficacy": "spending_gamma", "efficacy_parameter": -3, "binding": True}
        | {"futility": "spending_power", "futility_parameter": 1.5},
        [2.97537564, 2.69385228, 2.29703211, 1.97212394],
        [-0.495131028, 0.511551598, 1.43793497],
    ),
]
ZONE = {"type": "promising_zone", "zone_lower": 0.3, "n_max": 900, "target": 0.9}
STOPS = {"efficacy": "spending_pocock", "rounding": "none", "rule": ZONE}
DESIGNS = {
    "at the last": plan(looks=[200, 280], futility=[0, None], **STOPS),
    "at the first": plan(looks=[120, 240], futility=[-0.5, 0.5], recalculate_at=1, **STOPS),
    "in the middle": plan(looks=LOOKS, futility=[-1, 0, 1], binding=True, recalculate_at=2, **STOPS),
    "stated weights": plan(looks=LOOKS, weights=[0.4, 0.5, 0.7], futility=0, recalculate_at=2, **STOPS),
    "close together": plan(looks=[180, 200, 224], futility=0.3, recalculate_at=2, **STOPS),
}


@pytest.mark.parametrize(("keys", "efficacy", "futility"), RPACT)
def test_bounds_are_those_of_rpact(keys, efficacy, futility):
    found = design(plan(looks=LOOKS, **keys))
    assert [*(k["efficacy"] for k in found["looks"]), found["critical_value"]] == approx(efficacy, abs=1e-6)
    assert futility is None or [k["futility"] for k in found["looks"]] == approx(futility, abs=1e-6)


@pytest.mark.parametrize("name", DESIGNS)
def test_characteristics_are_those_of_plain_integration(name):
    solved = solve(DESIGNS[name])
    found = solved.at([0, 0.25])
    for column, drift in enumerate(solved.drifts([0, 0.25])):
        power, mean, sd, stops = looks_oracle.characteristics(solved.design, drift)
        assert found.power[column] == approx(power, abs=1e-7)
        assert (found.expected_n[column], found.sd_n[column]) == approx((mean, sd), rel=1e-6)
        assert approx(stops, abs=1e-7) == found.stops[..., column].T


@pytest.mark.parametrize("name", DESIGNS)
def test_the_rule_reaches_its_target_with_every_later_efficacy_bound_counted(name):
    found = solve(DESIGNS[name]).design
    zone = next(zone for zone in found.zones if zone.name == "promising")

    def power(z, n):
        return looks_oracle.conditional_power(found, z, n, z / found.information**0.5)

    assert power(zone.lower, 400) == approx(0.3, abs=1e-7)
    z = zone.upper - 0.02
    assert found.n(z) < 900 and power(z, float(found.n(z))) == approx(0.9, abs=1e-7)


@pytest.mark.parametrize("name", DESIGNS)
def test_zones_and_the_distribution_of_the_size_add_up(name):
    solved = solve(DESIGNS[name])
    found, whole, drift = solved.design, solved.overall, solved.setting.drift
    zones = [given_zone(found, zone.lower, zone.upper, drift) for zone in found.zones]
    early, sizes = whole.stops[:, : found.look - 1], [look.n for look in found.others.earlier]
    assert early[1].sum() + sum(z.probability * z.power for z in zones) == approx(whole.power, abs=1e-7)
    mean = early.sum(axis=0) @ sizes + sum(z.probability * z.expected_n for z in zones)
    assert mean == approx(whole.expected_n, rel=1e-6)
    distribution = solved.size_distribution
    assert distribution.probabilities.sum() == approx(1, abs=1e-7)
    assert 0 < distribution.probabilities @ distribution.sizes - whole.expected_n < 1


def test_predictive_power_and_expected_power_average_over_the_belief():
    prior = {"type": "normal", "mean": 0.25, "sd": 0.2}
    rule = recalculation(effect="predictive")
    solved = solve(plan(looks=[120, 240], efficacy="pocock", recalculate_at=1, prior=prior, rule=rule))
    nodes, weights = np.polynomial.legendre.leggauss(60)
    drifts = 0.4 * (nodes + 1)
    belief = weights * np.exp(-0.5 * ((drifts - 0.125) / 0.1) ** 2)
    assert solved.overall.power == approx(belief @ solved.evaluator.at(drifts).power / belief.sum(), abs=1e-6)
    belief *= np.exp(-0.5 * (1.1 - drifts * 120**0.5) ** 2)
    powers = [looks_oracle.conditional_power(solved.design, 1.1, 700, drift) for drift in drifts]
    curve = solved.design.power_curve(solved.setting, PowerBasis.PREDICTIVE)
    assert curve.power(1.1, 700) == approx(belief @ powers / belief.sum(), abs=1e-7)


@pytest.mark.parametrize("binding", [False, True])
def test_a_futility_bound_stated_as_a_power_has_that_power_at_every_look(binding):
    keys = {"looks": [120, 240], "efficacy": "pocock", "futility_scale": "conditional_power"}
    for look, wanted in ((1, 0.1), (2, 0.25)):
        found = solve(plan(futility=[0.1, 0.25], binding=binding, recalculate_at=look, **keys)).design
        z = found.futility
        assert looks_oracle.conditional_power(found, z, 400, z / found.n1**0.5) == approx(wanted, abs=1e-6)


def test_a_look_without_bounds_changes_nothing():
    keys = {"rule": ZONE, "futility": 0.2, "efficacy": 2.9}
    one = design(plan(n1=200, **keys), effects=[0, 0.3, 9])
    lists = {"futility": [None, 0.2, None], "efficacy": [None, 2.9, None]}
    three = design(plan(looks=LOOKS, recalculate_at=2, **keys | lists), effects=[0, 0.3, 9])
    assert three["critical_value"] == approx(one["critical_value"], abs=2e-8)
    for key in ("power", "expected_n", "sd_n"):
        assert [row[key] for row in three["by_effect"]] == approx(
            [row[key] for row in one["by_effect"]], abs=1e-5
        )


def test_solved_sizes_reach_the_power_in_whole_patients():
    found = design(plan(interim_fraction=[0.3, 0.65], efficacy="obrien_fleming", futility=[0, None]))
    assert 0.8 <= found["expected_power"] < 0.803
    assert [look["n"] % 2 for look in found["looks"]] == [0, 0]


@given(several_looks())
@settings(max_examples=40)
def test_the_level_holds_over_random_looks_bounds_and_rules(document):
    solved = solved_or_skipped(document)
    free = solved.design.without_optional_stops()
    critical = free.test.critical_value
    # With no effect the sizes play no part, so the oracle needs the bounds alone.
    rows = [(1, look.fraction, look.futility, look.efficacy) for look in free.looks]
    level = looks_oracle.onward(np.zeros(1), np.ones(1), 0.0, [*rows, (1, 1.0, critical, critical)], 0.0)
    alpha = solved.setting.alpha
    assert level[0][:, 1].sum() == approx(alpha - 1e-8, abs=1e-7)
    assert solved.type_one_error <= solved.type_one_error_overruled + 1e-9 <= alpha + 1e-8
    assert solved.evaluator.under(PointPrior(-0.01)).power <= solved.type_one_error + 1e-9
    assert LockedDesign.from_solved(solved).solved.design.looks == solved.design.looks
    assert design_screen(solved, Scale.POWER).screen.tables[0].title == "Bounds by look"


@pytest.mark.parametrize("keys", [keys for keys, _, _ in RPACT] + [{"update_bounds": True, "futility": 0}])
def test_a_plan_is_written_as_it_is_read(keys):
    read = read_plan(plan(looks=LOOKS, **keys))
    written = plan_document(read.values)
    assert read_plan(written).values == read.values
    assert written["design"].get("futility") == keys.get("futility")


def test_lists_of_one_are_the_plan_with_one_look():
    listed = plan(looks=[200], efficacy=[2.8], futility=[0.1], recalculate_at=1, weights=[0.5])
    assert design(listed) == design(plan(efficacy=2.8, futility=0.1))


@pytest.mark.parametrize(
    ("keys", "key", "words"),
    [
        ({"looks": [280, 200]}, "looks", "must increase"),
        ({"looks": [200, 400]}, "looks", "below the planned total"),
        ({"looks": [50, 100, 150, 200, 250]}, "looks", "1 to 4"),
        ({"looks": [200, 201]}, "looks", "apart"),
        ({"looks": [100, 200.5]}, "looks", "whole"),
        ({"efficacy": [3, 3]}, "efficacy", "2 values for 3"),
        ({"futility": [0, 0, 0, 0]}, "futility", "4 values for 3"),
        ({"weights": 0.5}, "weights", "1 value for 3"),
        ({"efficacy": 2.05}, "efficacy", "leaves nothing"),
        (
            {"efficacy": "spending_stated", "cumulative_alpha": [0.01, 0.005, 0.02]},
            "cumulative_alpha",
            "fall",
        ),
        ({"efficacy": "spending_stated", "cumulative_alpha": [0, 0.01, 0.03]}, "cumulative_alpha", "exceeds"),
        ({"efficacy": "spending_gamma"}, "efficacy_parameter", "needed"),
        ({"efficacy": "spending_power", "efficacy_parameter": -1}, "efficacy_parameter", "above 0"),
        ({"efficacy": "pocock", "futility": [0, 2.5, 0]}, "futility", "at look 2"),
        ({"recalculate_at": 4}, "recalculate_at", "one of the 3"),
        ({"test": "fisher"}, "test", "two stages"),
        ({"test": "circular"}, "test", "two stages"),
        ({"test": "unweighted"}, "test", "two stages"),
        ({"type": "optimal"}, "looks", "two stages"),
        ({"type": "lsw"}, "looks", "two stages"),
        ({"weights": [0.2, 0.5, 0.8], "update_bounds": True}, "weights", "update_bounds"),
    ],
)
def test_bad_looks_are_refused_by_name(keys, key, words):
    with pytest.raises(InputError, match=words) as refusal:
        solve(plan(**{"looks": LOOKS} | keys))
    assert refusal.value.problems[0].key == f"design.{key}"


def test_a_protocol_s_thirds_and_its_look_for_futility_only():
    keys = {"interim_fraction": ["1/3", "2 / 3"], "efficacy": "obrien_fleming", "futility": [0, None]}
    document = {"endpoint": {"type": "normal", "sd": 1}, "effect": 0.3, "rounding": "none"}
    solved = solve(document | {"design": {"type": "combination", **keys, "efficacy_from": 2}})
    assert [look.n / solved.design.n_planned for look in solved.design.looks] == approx([1 / 3, 2 / 3])
    assert ("Interim analysis after", "1/3; 2/3 of the trial") in plan_table(solved.plan.form).rows
    assert solved.overall.stops[1, 0] == 0 < solved.overall.stops[0, 0]
    assert LockedDesign.from_solved(solved).solved.design.looks == solved.design.looks
    assert "per arm" not in " ".join(open_text.looks(solved))
    assert "There is no efficacy bound before look 2." in " ".join(derivation(solved))
    for wrong, message in (
        ({"efficacy_from": 3}, "one of the 2"),
        ({"interim_fraction": ["1/0", 0.6]}, "not a number"),
    ):
        with pytest.raises(InputError, match=message):
            solve(document | {"design": {"type": "combination", **keys, **wrong}})


@pytest.mark.parametrize("family", ["obrien_fleming", "spending_obrien_fleming"])
def test_bounds_that_follow_the_data_still_begin_at_their_look(family):
    document = plan(looks=[100, 200], efficacy=family, efficacy_from=2, update_bounds=True)
    stages = [{"z": 4.5, "n": 120}, {"z": 0.0, "n": 120}]
    assert ssr_desktop.interim(document, stages[0])["decision"] == "continue"
    # The early look has no stop, so the bounds are those of one look at 240.
    alone = design(plan(n1=240, efficacy=family))
    assert ssr_desktop.interim(document, *stages)["efficacy"] == approx(alone["efficacy"], abs=1e-6)
