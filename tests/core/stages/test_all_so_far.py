"""A later stage given as all patients so far."""

import numpy as np
import pytest
from pytest import approx

import ssr_desktop
from tests.plans import counts, means, plan

SO_FAR = {"cumulative": True}
RATES = plan(endpoint={"type": "binary", "control_rate": 0.3}, effect=0.1)


@pytest.mark.parametrize("test", ["inverse_normal", "unweighted"])
def test_by_arm_it_gives_what_the_new_patients_alone_give(test):
    arms = np.random.default_rng(1).normal([[0.3], [0]], 1, (2, 230)) + 500
    first, alone, so_far = (
        means(*((arm[part].size, arm[part].mean(), arm[part].std(ddof=1)) for arm in arms))
        for part in (slice(100), slice(100, None), slice(None))
    )
    derived, direct = (ssr_desktop.final(plan(test=test), first, data) for data in (so_far | SO_FAR, alone))
    for key in ("z2", "statistic", "p_value", "estimate", "ci"):
        assert derived[key] == approx(direct[key])


def test_an_estimate_gives_its_increment_in_any_units_and_the_conventional_test_takes_it_as_it_is():
    first, so_far = (
        {"estimate": 2000, "se": 1400, "n": 200},
        {"estimate": 2500, "se": 1000, "n": 400} | SO_FAR,
    )
    keys = {"endpoint": {"type": "normal", "sd": 1e4}, "effect": 3000}
    found = ssr_desktop.final(plan(**keys), first, so_far)
    assert found["z2"] == approx((2.5 - 2 / 1.4**2) / (1 - 1.4**-2) ** 0.5) and found["estimate"] == 2500
    assert found["by_stage"][1]["estimate"] == approx((2500 - 2000 / 1.4**2) / (1 - 1.4**-2))
    assert "by the information" in found["warnings"][0] and len(found["warnings"]) == 1
    assert ssr_desktop.final(plan(test="unweighted", **keys), first, so_far)["statistic"] == 2.5
    assert "1.31 times what" in " ".join(
        ssr_desktop.final(plan(**keys), first, so_far | {"se": 1300})["warnings"]
    )


@pytest.mark.parametrize(
    ("document", "first", "so_far", "key"),
    [
        (RATES, counts((100, 40), (100, 30)), counts((200, 39), (200, 60)), "treatment.events"),
        (RATES, counts((100, 40), (100, 30)), counts((100, 40), (100, 30)), "cumulative"),
        (RATES, counts((100, 40), (100, 30)), counts((200, 80), (90, 30)), "control.n"),
        (plan(), means((100, 1, 2), (100, 1, 2)), means((200, 1, 1), (200, 1, 2)), "treatment.sd"),
    ],
)
def test_figures_that_cannot_include_the_earlier_ones_are_refused(document, first, so_far, key):
    with pytest.raises(ssr_desktop.InputError, match=key):
        ssr_desktop.final(document, first, so_far | SO_FAR)


def test_survival_data_may_say_that_they_are_cumulative_but_not_deny_it():
    document = plan(endpoint={"type": "survival"}, effect=0.7)
    first, later = {"hazard_ratio": 0.8, "n": 200}, {"hazard_ratio": 0.75, "n": 400}
    assert ssr_desktop.final(document, first, later | SO_FAR) == ssr_desktop.final(document, first, later)
    with pytest.raises(ssr_desktop.InputError, match="cumulative"):
        ssr_desktop.final(document, first, later | {"cumulative": False})


@pytest.mark.parametrize("first", [counts((50, 20), (50, 15)), counts((50, 45), (50, 5))])
def test_with_several_looks_any_stage_may_be_given_so_also_in_an_overrun(first):
    design = {"type": "combination", "looks": [100, 200], "n_planned": 300, "efficacy": "obrien_fleming"}
    own, events = counts((50, 20), (50, 15)), [first[arm]["events"] for arm in ("treatment", "control")]
    second, third = (
        counts((50 + 50 * k, events[0] + 20 * k), (50 + 50 * k, events[1] + 15 * k)) | SO_FAR for k in (1, 2)
    )
    direct = ssr_desktop.final(RATES | {"design": design}, first, own, own)
    for later in ((second, own), (own, third), (second, third)):
        derived = ssr_desktop.final(RATES | {"design": design}, first, *later)
        assert (derived["statistic"], derived["estimate"]) == approx(
            (direct["statistic"], direct["estimate"])
        )
