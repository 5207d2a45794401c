"""Each refusal names its key and its cause."""

import math

import pytest

from ssr_desktop.core.errors import InputError
from ssr_desktop.study.inputs.typed_numbers import parse_number, parse_numbers
from tests.plans import MUSEC, design, final, interim, plan, recalculation

SURVIVAL = {"endpoint": {"type": "survival"}, "effect": 0.7}


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (plan(alpha=2.5), r"alpha: .*write 0\.025"),
        (plan(alpha="2.5%"), "alpha: .*not a percentage"),
        (plan(effect=math.nan), "effect: .*finite"),
        (plan(effect=10**400), "effect: .*finite"),
        (plan(effect=True), "effect: Must be a number"),
        (plan(effect=[0.3]), "effect: Must be a number"),
        (plan(effect=-0.3), "effect: Must lie above the null boundary"),
        (plan(effect=None), "effect: A value is needed"),
        (plan(futilty=0), "design.futilty: Unknown key. Did you mean 'futility'"),
        (plan(sizes="given"), "design.sizes: Unknown key"),
        (plan(test="fischer"), "design.test: .*Did you mean 'fisher'"),
        (plan(n1=400), "design.n1: Must lie below"),
        (plan(n1=100.5), "design.n1: Must be a whole number"),
        (plan(n_planned="1,200"), "design.n_planned: .*thousands separator"),
        (plan(n_planned=1e7), "design.n_planned: .*250000"),
        (plan(interim_fraction=0.5, n1=100), "design.n1: Does not go with"),
        (plan(interim_fraction=0.5, effect=1e-4), "power: Even a sample size of 250,000"),
        (plan(interim_fraction=0.5, prior={"type": "flat"}), "prior.type: A flat prior"),
        (plan(efficacy=1.9), "design.efficacy: .*spends all of alpha"),
        (plan(efficacy="implied"), "design.efficacy: .*does not go with"),
        (plan(efficacy="pocock", futility=2.5), "design.futility: .*below the efficacy bound"),
        (plan(futility=2, binding=True), "design.futility: A binding futility bound"),
        (plan(futility=20, futility_scale="p"), "design.futility: .*write 0.2"),
        (plan(futility=0, binding="yes"), "design.binding: Must be true or false"),
        (plan(endpoint={"sd": 1}), "endpoint.type: A value is needed"),
        (plan(endpoint="normal"), "endpoint: Must be a JSON object"),
        (plan(endpoint={"type": "normal", "sd": 0}), "endpoint.sd: Must be"),
        (plan(endpoint={"type": "normal", "sd": 1, "arms": 3}), "endpoint.arms: "),
        (plan(endpoint={"type": "survival", "sd": 1}), "endpoint.sd: Does not go with"),
        (plan(endpoint={"type": "survival"}, effect=-0.3), "effect: Must be a hazard ratio"),
        (plan(endpoint={"type": "binary", "control_rate": 0.8}), "effect: .*impossible rate"),
        (plan(prior={"mean": 0.3, "sd": 0.1}), "prior.type: A value is needed"),
        (plan(prior={"type": "flat", "lower": 1, "upper": 0}), "prior.upper: Must lie above"),
        (plan(prior={"type": "flat", "upper": 0}), "prior.type: .*no probability"),
        (plan(**SURVIVAL, prior={"type": "normal", "mean": 0.7, "sd": 0.1}), "prior.type: .*logarithm"),
        (plan(rule=recalculation(effect="predictive")), "design.rule.effect: This needs a prior"),
        (plan(rule=recalculation(n_max=300)), "design.rule.n_max: .*below the planned total"),
        (plan(rule=recalculation(n_min=150)), "design.rule.n_min: Must lie above"),
        (plan(rule={"type": "conditional_power"}), "design.rule.n_max: A value is needed"),
        (plan() | {"format_version": 4}, "format_version: .*newer release"),
        ([], "Must be a JSON object"),
    ],
)
def test_bad_plans(document, message):
    with pytest.raises(InputError, match=message):
        design(document)


def _arms(treatment, control):
    return {"treatment": treatment, "control": control}


@pytest.mark.parametrize(
    ("document", "data", "message"),
    [
        (MUSEC, _arms({"n": 9, "events": 10}, {"n": 9, "events": 0}), "treatment.events: Cannot exceed"),
        (MUSEC, _arms({"n": 9, "events": 0.5}, {"n": 9, "events": 0}), "treatment.events: Must be a whole"),
        (MUSEC, {"treatment": {"n": 9, "events": 1}}, "control.n: A value is needed"),
        (MUSEC, {"hazard_ratio": 0.8, "n": 100}, "hazard_ratio: Does not go with"),
        (plan(), _arms({"n": 9, "mean": 1, "sd": 0}, {"n": 9, "mean": 0, "sd": 0}), "zero variance"),
        (plan(), _arms({"n": 1, "mean": 1, "sd": 1}, {"n": 1, "mean": 0, "sd": 1}), "at least 3 patients"),
        (plan(), _arms({"n": 9, "events": 1}, {"n": 9, "events": 0}), "treatment.events: Does not go with"),
        (plan(), {"z": 1, "estimate": 2, "n": 100}, "estimate: Does not go with"),
        (plan(), {"z": 1, "n": 400}, "nothing of the planned 400"),
        (plan(**SURVIVAL), {"hazard_ratio": 0.8, "n": 0}, "n: With no events"),
        (plan(**SURVIVAL), {"estimate": -0.2, "se": 0.1, "n": 90}, "estimate: .*not its logarithm"),
    ],
)
def test_bad_data(document, data, message):
    with pytest.raises(InputError, match=message):
        interim(document, data)


def test_survival_stage_2_must_be_cumulative():
    with pytest.raises(InputError, match="cumulative"):
        final(plan(**SURVIVAL), {"z": 1, "n": 200}, {"z": 1, "n": 150})


@pytest.mark.parametrize("typed", ["0,025", "0.025", " .025 ", ",025", "2.5e-2", "+0,0250"])
def test_either_decimal_mark(typed):
    assert parse_number(typed) == 0.025


@pytest.mark.parametrize("typed", ["1,234.5", "1 000", "1_000", "nan", "inf", "1e999", "", "0x10", "1,2,3"])
def test_not_numbers(typed):
    with pytest.raises(ValueError, match=r"number|separator"):
        parse_number(typed)


def test_lists_never_misread_a_decimal_comma():
    assert parse_numbers("0,0.2") == parse_numbers("0;0,2") == [0, 0.2]
    with pytest.raises(ValueError, match="decimal commas"):
        parse_numbers("0,025")
