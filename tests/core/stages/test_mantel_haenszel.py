"""The stratified test at a margin, against restricted rates that are found by search."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize_scalar
from scipy.stats import binom

from ssr_desktop.core.stages.stage import Arm
from ssr_desktop.core.stages.strata import stage_from_strata
from ssr_desktop.study.plan.file import read_plan
from ssr_desktop.study.plan_fields.setting import endpoint_of
from tests.plans import plan

TABLES = [(12, 40, 9, 21), (0, 15, 2, 9), (30, 55, 17, 30), (0, 6, 0, 4)]  # events and patients, by arm


def stage(measure, margin, effect, better, tables=TABLES):
    endpoint = {
        "type": "binary",
        "control_rate": 0.4,
        "measure": measure,
        "null_effect": margin,
        "better": better,
    }
    strata = {str(k): (Arm(n, a / n), Arm(m, c / m)) for k, (a, n, c, m) in enumerate(tables)}
    strata["one arm"] = Arm(5, 0.4), Arm(0, 0)
    return stage_from_strata(endpoint_of(read_plan(plan(endpoint=endpoint, effect=effect))), strata)


def by_search(shift, ratio):
    """Against a treated rate of shift + ratio * control."""
    total = variance = 0
    for a, n, c, m in TABLES:
        control = minimize_scalar(
            lambda p, a=a, n=n, c=c, m=m: -binom.logpmf(a, n, shift + ratio * p) - binom.logpmf(c, m, p),
            bounds=(max(0, -shift), min(1, (1 - shift) / ratio)),
            options={"xatol": 1e-10},
        ).x
        treated, weight = shift + ratio * control, n * m / (n + m)
        total += weight * (a / n - shift - ratio * c / m)
        each = treated * (1 - treated) / n + ratio**2 * control * (1 - control) / m
        variance += weight**2 * each * (n + m) / (n + m - 1)
    return total / variance**0.5


def test_a_margin_in_either_direction():
    assert stage("difference", -0.15, 0, "higher").z == approx(by_search(-0.15, 1), abs=1e-6)
    assert stage("difference", 0.1, 0, "lower").z == approx(-by_search(0.1, 1), abs=1e-6)
    assert stage("risk_ratio", 1.3, 1, "lower").z == approx(-by_search(0, 1.3), abs=1e-6)


@pytest.mark.parametrize(
    ("measure", "none", "margin"), [("difference", 0, 0.1), ("risk_ratio", 1, 1.3), ("odds_ratio", 1, 1.5)]
)
def test_the_test_at_a_margin_is_the_one_that_gives_the_intervals(measure, none, margin):
    plain, shifted = stage(measure, none, none - 0.2, "lower"), stage(measure, margin, none, "lower")
    assert plain.statistic(-np.log(margin) if none else -margin)[0] == approx(shifted.z)
    assert plain.estimate == shifted.estimate and shifted.statistic(shifted.statistic.benefit)[0] == approx(0)


def test_a_ratio_without_a_limit_is_said_to_be_filled():
    assert (
        "0 or infinite"
        in stage("odds_ratio", 1, 0.5, "lower", [(0, 20, 3, 20), (0, 9, 1, 12)]).doubts[0].text
    )
    assert not stage("odds_ratio", 1, 0.5, "lower").doubts
    assert not stage("difference", 0, -0.1, "lower", [(0, 20, 20, 20)]).doubts
