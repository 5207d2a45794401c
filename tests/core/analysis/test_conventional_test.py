"""The conventional test is that of all patients, and is judged at the sizes as they really were."""

import itertools

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats
from scipy.special import ndtr, ndtri

import ssr_desktop
from tests.plans import counts, final, interim, means, plan

Z = ndtri(0.975)
ZONE = {"type": "promising_zone", "zone_lower": 0.5, "n_max": 520}
KNOWN = {"type": "normal", "sd": 20, "variance": "known"}
RATES = plan(
    endpoint={"type": "binary", "control_rate": 0.15},
    effect=0.15,
    n1=120,
    n_planned=240,
    test="unweighted",
    rule=ZONE,
)
KNEE = plan(effect=0.35, type="lsw", n1=100, futility=1, efficacy=2.76, n_max=280)


def conventional(**keys):
    return plan(
        **{
            "endpoint": KNOWN,
            "effect": 7,
            "n1": 130,
            "n_planned": 260,
            "test": "unweighted",
            "rule": ZONE,
            **keys,
        }
    )


def level(n1, sizes, critical, futility=-8, efficacy=8):
    """Of the z of all patients, by the midpoint rule. `sizes` gives the total for each z1."""
    edges = np.linspace(futility, efficacy, 200_001)
    z1 = (edges[1:] + edges[:-1]) / 2
    n = sizes(z1)
    return ndtr(-efficacy) + np.diff(ndtr(edges)) @ ndtr((n1**0.5 * z1 - critical * n**0.5) / (n - n1) ** 0.5)


@pytest.mark.parametrize(("events", "reject"), [((17, 15, 15, 5), False), ((22, 10, 11, 10), True)])
def test_rates_get_the_chi_squared_test_of_all_patients(events, reject):
    found = final(RATES, counts((60, events[0]), (60, events[1])), counts((60, events[2]), (60, events[3])))
    table = [[events[arm] + events[arm + 2], 120 - events[arm] - events[arm + 2]] for arm in (0, 1)]
    assert found["statistic"] ** 2 == approx(stats.chi2_contingency(table, correction=False).statistic)
    assert (found["critical_value"], found["reject"]) == (approx(Z), reject)
    assert found["p_value"] == approx(ndtr(-found["statistic"])) and (found["ci"][0] > 0) == reject
    assert found["statistic_is"] == "the z of all 240 patients"


@pytest.mark.parametrize("document", [plan(effect=0.35, n1=100, n_planned=260, test="unweighted"), KNEE])
def test_means_get_the_t_test_of_all_patients(document):
    random = np.random.default_rng(6)
    treated, controls = (
        np.append(random.normal(mean, 1, 50), random.normal(mean + 1, 2, 80)) for mean in (0.3, 0)
    )
    stages = (
        means(*((arm[part].size, arm[part].mean(), arm[part].std(ddof=1)) for arm in (treated, controls)))
        for part in (slice(50), slice(50, None))
    )
    found = final(document, *stages)
    assert not found["has_overrun"]
    assert ndtr(-found["statistic"]) == approx(
        stats.ttest_ind(treated, controls, alternative="greater").pvalue
    )


def test_stages_given_by_their_z_say_what_was_done():
    found = final(conventional(), {"z": 1, "n": 130}, {"estimate": 6, "se": 3, "n": 130})
    assert found["statistic"] == approx(3 / 2**0.5) and "weighted" in found["statistic_is"]
    assert "weighted by the square root of its sample size" in found["warnings"][0]


@pytest.mark.parametrize("n1", [104, 118, 142, 156])
@pytest.mark.parametrize("z1", [-0.5, 1, 2.2])
def test_a_look_that_came_early_or_late_needs_no_adjustment(n1, z1):
    found = final(conventional(), {"z": z1, "n": n1}, {"z": 1, "n": 260 - n1})
    assert found["critical_value"] == approx(np.ceil(1e8 * Z) / 1e8, abs=1e-9)
    assert found["p_value"] == approx(ndtr(-found["statistic"]), abs=1e-7)


@pytest.mark.parametrize("n1", [104, 156])
def test_the_promising_zone_starts_where_the_real_test_has_that_power(n1):
    edge = Z * (n1 / 260) ** 0.5
    below, above = (interim(conventional(), {"z": edge + nudge, "n": n1}) for nudge in (-1e-4, 1e-4))
    assert below["conditional_power"]["observed"] < 0.5 < above["conditional_power"]["observed"]
    assert below["n"] == 260 < above["n"]
    assert final(conventional(), {"z": edge + 1e-4, "n": n1}, {"z": 1, "n": above["n"] - n1})[
        "critical_value"
    ] == approx(Z)


@pytest.mark.parametrize(("n1", "n"), [(104, 260), (130, 270), (156, 260), (130, 250)])
def test_with_an_efficacy_bound_the_critical_value_rises_only_as_far_as_the_level_needs(n1, n):
    document = conventional(efficacy="pocock", rule=None)
    planned = ssr_desktop.design(document)
    critical = final(document, {"z": 1, "n": n1}, {"z": 1, "n": n - n1})["critical_value"]
    found = level(n1, lambda z1: n + 0 * z1, critical, efficacy=planned["efficacy"])
    if n1 / n < 0.5:
        assert critical > planned["critical_value"] and found == approx(0.025, abs=1e-7)
    else:
        assert critical == approx(planned["critical_value"]) and found < 0.025


def test_a_total_a_little_off_is_chance_and_one_far_off_a_choice():
    near = final(conventional(), {"z": 0.5, "n": 130}, {"z": 2.258, "n": 140})
    assert near["critical_value"] == approx(Z) and near["reject"]
    assert "Had that total been chosen" in near["warnings"][0]
    far = final(conventional(), {"z": 0.5, "n": 130}, {"z": 2, "n": 390})
    kept = (Z * 260**0.5 - 0.5 * 130**0.5) / 130**0.5
    assert far["critical_value"] == approx((0.5 * 130**0.5 + kept * 390**0.5) / 520**0.5)
    assert far["statistic"] > Z and not far["reject"]


@pytest.mark.parametrize("n1", [80, 120])
def test_lsw_keeps_its_level_at_another_look(n1):
    document = KNEE | {"rounding": "none"}
    planned = ssr_desktop.design(document)["critical_value"]
    total = interim(document, {"z": 2, "n": n1})["n"]
    critical = final(document, {"z": 2, "n": n1}, {"z": 1, "n": total - n1})["critical_value"]
    found = level(n1, lambda z1: np.clip(n1 * ((planned + ndtri(0.8)) / z1) ** 2, 0, 280), critical, 1, 2.76)
    assert found < 0.025 + 1e-7 and (critical == approx(planned) or found == approx(0.025, abs=1e-6))


def test_the_worst_choice_of_a_total_far_from_the_rules_keeps_the_level_at_a_late_look():
    def error(z1):
        totals = (200, 300, 520, 2000)
        bounds = (interim(conventional(), {"z": z1, "n": 142}, n)["what_if"]["c2"] for n in totals)
        return stats.norm.pdf(z1) * ndtr(-min(bounds))

    assert integrate.fixed_quad(np.vectorize(error), -3, 6, n=40)[0] < 0.025 + 1e-5


@pytest.mark.parametrize(
    "endpoint",
    [
        {},
        {"stage_test": "exact"},
        {"better": "lower", "null_effect": 0.1},
        {"arms": 1},
        {"variability": "observed"},
    ],
)
@pytest.mark.parametrize("test", ["unweighted", "inverse_normal"])
@pytest.mark.sweep
def test_enumeration_is_every_table_put_through_the_real_analysis(endpoint, test):
    endpoint, arms = {"type": "binary", "control_rate": 0.4, **endpoint}, endpoint.get("arms", 2)
    effect = -0.3 if "better" in endpoint else 0.45
    rule = {"type": "promising_zone", "zone_lower": 0.6, "n_max": 12, "effect": "assumed"}
    if test == "unweighted":
        rule["effect"] = "observed"
    document = plan(endpoint=endpoint, effect=effect, alpha=0.15, n1=6, n_planned=10, test=test, rule=rule)
    document["design"] |= {"futility": 0.01 * np.sign(effect), "futility_scale": "effect"}
    rates, power = (0.4 + effect, 0.4)[:arms], 0

    def tables(n):
        for events in itertools.product(range(n // arms + 1), repeat=arms):
            yield counts(*((n // arms, e) for e in events)), stats.binom.pmf(events, n // arms, rates).prod()

    for first, chance in tables(6):
        if (look := interim(document, first))["decision"] == "continue":
            power += chance * sum(
                p * final(document, first, data)["reject"] for data, p in tables(look["n"] - 6)
            )
    assert ssr_desktop.design(document)["exact_power"] == approx(power, abs=1e-9)


def test_the_simulation_makes_the_same_test_as_the_enumeration():
    exact = ssr_desktop.design(RATES)
    found = ssr_desktop.simulate(RATES, effects=[0, 0.15], runs=400_000)["by_effect"]
    for row, key in zip(found, ("exact_type_one_error", "exact_power"), strict=True):
        assert row["power"] == approx(exact[key], abs=4 * row["power_se"])


def test_the_exact_test_of_all_patients_has_an_interval_that_covers():
    endpoint = {"type": "binary", "control_rate": 0.05, "stage_test": "exact"}
    document = plan(endpoint=endpoint, effect=0.15, n1=60, n_planned=120, test="unweighted")
    found = final(document, counts((30, 0), (30, 5)), counts((30, 2), (30, 6)))
    assert found["ci"][0] == approx(found["naive"]["ci"][0], abs=1e-6)
    rows = ssr_desktop.simulate(document, effects=[-0.04, 0.1], runs=2000, estimators=True)["by_effect"]
    assert min(row["coverage"] for row in rows) > 0.94
