"""The interim and final analyses, against closed forms and numerical integrals."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from ssr_desktop.core.errors import InputError
from tests import oracle
from tests.plans import KUNZMANN_PRIOR, ONE_ARM, design, final, interim, plan, recalculation


@pytest.mark.parametrize("z1", [-9, 0, 1.5, 6])
@pytest.mark.parametrize("n", [27, 79, 40000])
@pytest.mark.sweep
def test_predictive_power_of_both_kinds(z1, n):
    found = interim(plan(endpoint=ONE_ARM, prior=KUNZMANN_PRIOR, n1=26, n_planned=79), {"z": z1, "n": 26}, n)

    def power(drift):
        return stats.norm.cdf(drift * np.sqrt(n - 26) - found["c2"])

    for key, lower in (("predictive", 0), ("predictive_unconditional", -0.5)):
        expected = oracle.posterior_average(power, stats.norm(0.4, 0.2).pdf, z1, 26, lower, 1)
        assert found["what_if"]["conditional_power"][key] == approx(expected, abs=1e-8)


def test_flat_prior_gives_brannaths_formula_and_the_confidence_interval():
    found = interim(plan(), {"estimate": 0.2, "se": 2 / np.sqrt(200), "n": 200})
    shrunk = stats.norm.cdf(np.sqrt(0.5) * (found["z1"] - found["c2"]))
    assert found["conditional_power"]["predictive_unconditional"] == approx(shrunk, abs=1e-9)
    assert found["posterior"]["credible_interval"] == approx(stats.norm.interval(0.95, 0.2, 2 / np.sqrt(200)))
    assert found["posterior"]["probability_of_benefit"] == approx(1 - found["p1"])


@pytest.mark.parametrize("hazard_ratio", [0.3, 0.8, 2.5])
def test_truncated_posterior_of_a_hazard_ratio(hazard_ratio):
    prior = {"type": "normal", "mean": -0.3, "sd": 0.2, "lower": -0.5, "upper": 0.1}
    document = plan(endpoint={"type": "survival"}, effect=0.75, prior=prior)
    found = interim(document, {"hazard_ratio": hazard_ratio, "n": 200})["posterior"]
    precision = 1 / 0.2**2 + 200 / 4
    mean, sd = (-0.3 / 0.2**2 + np.log(hazard_ratio) * 200 / 4) / precision, precision**-0.5
    posterior = stats.truncnorm((-0.5 - mean) / sd, (0.1 - mean) / sd, mean, sd)
    assert found["credible_interval"] == approx(np.exp(posterior.interval(0.95)))
    assert (found["mean"], found["probability_of_benefit"]) == approx(
        (np.exp(posterior.mean()), posterior.cdf(0))
    )


def test_observed_first_stage_enters_the_size_but_not_the_weights():
    found = interim(plan(rule=recalculation(n_max=2000)), {"z": 1.5, "n": 180})
    c2 = (stats.norm.isf(0.025) - 1.5 * np.sqrt(0.5)) / np.sqrt(0.5)
    assert found["c2"] == approx(c2)
    assert found["n"] == 2 * np.ceil((180 + 180 * ((c2 + stats.norm.ppf(0.8)) / 1.5) ** 2) / 2)


def test_an_interim_that_overran_the_least_size_keeps_a_second_stage():
    assert interim(plan(rule=recalculation(n_min=204)), {"z": 3.5, "n": 210})["n"] > 210


def test_what_if_critical_value_keeps_the_conditional_error():
    found = interim(plan(test="fisher"), {"z": 1.2, "n": 200}, what_if=650)
    needed = (found["what_if"]["pooled_critical_value"] * np.sqrt(650) - 1.2 * np.sqrt(200)) / np.sqrt(450)
    assert stats.norm.sf(needed) == approx(found["conditional_error"])


@pytest.mark.parametrize("binding", [False, True])
@pytest.mark.parametrize(
    ("scale", "basis"), [("conditional_power", "observed"), ("assumed_power", "assumed")]
)
def test_futility_typed_as_power_has_that_power(binding, scale, basis):
    document = plan(efficacy="pocock", futility=0.3, futility_scale=scale, binding=binding)
    found = interim(document, {"z": design(document)["futility"], "n": 200})
    assert found["conditional_power"][basis] == approx(0.3, abs=1e-8)


def test_futility_typed_as_p_or_effect():
    assert design(plan(futility=0.2, futility_scale="p"))["futility"] == approx(stats.norm.isf(0.2))
    survival = plan(endpoint={"type": "survival"}, effect=0.7, futility=0.9, futility_scale="effect")
    assert design(survival)["futility"] == approx(-np.log(0.9) * np.sqrt(50))


def test_t_tests_match_scipy():
    arms = {"treatment": {"n": 12, "mean": 1.4, "sd": 1.1}, "control": {"n": 9, "mean": 0.2, "sd": 0.8}}
    expected = stats.ttest_ind_from_stats(1.4, 1.1, 12, 0.2, 0.8, 9, alternative="greater").pvalue
    assert interim(plan(), arms)["p1"] == approx(expected)
    single = plan(endpoint={"type": "normal", "sd": 1, "arms": 1, "null_effect": 1}, effect=1.3)
    found = interim(single, {"treatment": arms["treatment"]})
    assert found["p1"] == approx(stats.t.sf(0.4 / 1.1 * np.sqrt(12), 11))


@pytest.mark.parametrize("margin", [-0.2, -0.05, 0.1])
@pytest.mark.parametrize("events", [(0, 0), (3, 20), (60, 31), (35, 0)])
def test_farrington_manning_uses_the_restricted_maximum_likelihood(margin, events):
    def misfit(control):
        return -stats.binom.logpmf(events, (60, 35), (control + margin, control)).sum()

    limits = max(0, -margin), min(1, 1 - margin)
    control = optimize.minimize_scalar(misfit, bounds=limits, method="bounded", options={"xatol": 1e-12}).x
    variance = (control + margin) * (1 - control - margin) / 60 + control * (1 - control) / 35
    document = plan(endpoint={"type": "binary", "control_rate": 0.5, "null_effect": margin}, effect=0.2)
    found = interim(
        document, {"treatment": {"n": 60, "events": events[0]}, "control": {"n": 35, "events": events[1]}}
    )
    assert found["z1"] == approx((events[0] / 60 - events[1] / 35 - margin) / np.sqrt(variance), abs=1e-5)


def test_one_rate_is_tested_against_its_reference():
    document = plan(endpoint={"type": "binary", "control_rate": 0.2, "arms": 1}, effect=0.1)
    found = interim(document, {"treatment": {"n": 100, "events": 28}})
    assert (found["z1"], found["estimate"]) == approx((2.0, 0.08))


def test_only_a_non_binding_stop_can_be_overruled():
    stages = {"z": -0.1, "n": 200}, {"z": 5, "n": 200}
    assert final(plan(futility=0), *stages)["reject"]
    assert not final(plan(futility=0, binding=True), *stages)["reject"]


def test_an_efficacy_stop_stands_whatever_overruns():
    document = plan(efficacy="pocock")
    assert final(document, {"z": 2.3, "n": 200})["reject"]
    assert final(document, {"z": 2.3, "n": 200}, {"z": -3, "n": 20})["reject"]
    with pytest.raises(InputError, match="needs stage 2"):
        final(document, {"z": 2.1, "n": 200})
