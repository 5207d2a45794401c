"""Hazard ratios and their intervals: from a file, typed with an interval, or bare."""

import json

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import ssr_desktop
from ssr_desktop.cli.main import main
from ssr_desktop.core.errors import InputError
from ssr_desktop.core.stages.log_rank import risk_sets
from tests import untidy_trials
from tests.plans import final, interim, plan

TIMES = (
    np.array([3, 5, 5, 8, 12, 14, 15, 19, 22, 25, 30, 31, 1, 2, 2, 3, 4, 5, 6, 6, 7, 9, 11, 13])
    + np.arange(1, 25) / 1000
)
EVENTS = np.array([1, 0, 1, 0, 1, 0, 0, 1, 0, 0, 1, 0, 1, 1, 1, 1, 1, 0, 1, 1, 1, 1, 0, 1])
IS_TREATED = np.arange(24) < 12


def survival(effect=0.7, n1=100, design=(), **endpoint):
    return plan(
        endpoint={"type": "survival", **endpoint}, effect=effect, n1=n1, n_planned=2 * n1, **dict(design)
    )


@pytest.fixture
def from_file(tmp_path, capsys):
    def run(document, events=EVENTS):
        rows = (
            f"{'A' if treated else 'B'},{time},{event}"
            for treated, time, event in zip(IS_TREATED, TIMES, events, strict=True)
        )
        (tmp_path / "data.csv").write_text("\n".join(["arm,time,event", *rows]))
        (tmp_path / "plan.json").write_text(json.dumps(document))
        flags = "--arm arm --treatment A --control B --outcome event --event 1 --time time --json"
        assert main(["final", str(tmp_path / "plan.json"), str(tmp_path / "data.csv"), *flags.split()]) == 0
        return json.loads(capsys.readouterr().out)

    return run


@pytest.mark.parametrize(("null", "z"), [(1, 3.14829024), (1.3, 3.704876578)])
def test_a_file_gives_the_interval_of_the_score_test(from_file, null, z):
    # R 4.2.2, survival 3.5-3: coxph, and its score test solved for 3.8415.
    document = survival(n1=15, null_effect=null, design={"efficacy": "pocock"})
    found = from_file(document)
    assert found["z1"] == approx(z, abs=1e-7)
    assert [found["median_unbiased"], *found["ci"]] == approx(
        [0.1440995158, 0.03997648358, 0.52312590076], rel=1e-6
    )
    summary = found["data"][0]["summary"]
    assert (summary["estimate"], summary["se"]) == approx((0.1440995158, 0.6918588133))
    assert final(document, summary)["ci"] == found["ci"]
    with pytest.raises(InputError, match="another estimate"):
        final(document, summary | {"estimate": 0.9})


def test_an_arm_without_events_has_firths_estimate_and_is_not_called_coxs(from_file):
    events = EVENTS * ~IS_TREATED
    found = from_file(survival(n1=10, design={"efficacy": "pocock"}), events)

    def penalised(log_ratio):
        at_risk = TIMES[events == 1, None] <= TIMES
        share = (at_risk & IS_TREATED).sum(axis=1) * np.exp(log_ratio)
        share /= share + (at_risk & ~IS_TREATED).sum(axis=1)
        return -np.log(1 - share).sum() - np.log((share * (1 - share)).sum()) / 2

    assert np.log(found["estimate"]) == approx(optimize.minimize_scalar(penalised, (-5, -2)).x, abs=1e-5)
    assert "Firth's" in found["data"][0]["summary"]["method"]
    assert found["ci"][0] == 0 < found["estimate"] < found["ci"][1] < 0.3


@pytest.mark.sweep
def test_intervals_for_a_strong_effect_cover():
    document = survival(0.15, 40, {"efficacy": "pocock"})
    assert untidy_trials.run(document, False, 600).covers > 0.935
    row = ssr_desktop.simulate(document, effects=[0.15], runs=4000, estimators=True)["by_effect"][0]
    assert row["coverage"] > 0.94


@pytest.mark.parametrize(
    ("given", "se"),
    [
        ({"ci": [0.25, 0.64]}, np.log(0.64 / 0.25) / 2 / stats.norm.ppf(0.975)),
        ({"ci": "0,25 to 0,64", "level": 0.9}, np.log(0.64 / 0.25) / 2 / stats.norm.ppf(0.95)),
        ({"ci": "(0.25, 0.64)"}, np.log(0.64 / 0.25) / 2 / stats.norm.ppf(0.975)),
        ({"se": 0.3}, 0.3),
    ],
)
def test_a_typed_ratio_takes_its_interval_or_standard_error(given, se):
    for key in ("hazard_ratio", "estimate"):
        found = interim(survival(allocation_ratio=2), {key: 0.4, "n": 100, **given})
        assert found["z1"] == approx(-np.log(0.4) / se) and not any(
            "Schoenfeld" in w for w in found["warnings"]
        )


def test_an_interval_with_degrees_of_freedom_is_a_t_interval():
    limits = stats.t.interval(0.95, 12, 0.5, 0.2)
    assert interim(plan(), {"estimate": 0.5, "ci": limits, "df": 12, "n": 200})["p1"] == approx(
        stats.t.sf(2.5, 12)
    )


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"ci": [0.64, 0.25]}, "ci: Give the lower limit"),
        ({"ci": [0.25]}, "ci: Give the lower limit"),
        ({"ci": [-1.39, -0.45]}, "ci: Must lie around"),
        ({"ci": [0, 0.64]}, "ci: .*above 0"),
        ({"ci": [0.25, 0.64], "se": 0.2}, "ci: .*not both"),
        ({"ci": [0.25, 0.64], "level": 95}, "level: .*write 0.95"),
        ({"level": 0.9}, "level: Does not go"),
    ],
)
def test_a_wrong_interval_is_refused_by_name(given, message):
    with pytest.raises(InputError, match=message):
        interim(survival(), {"hazard_ratio": 0.4, "n": 100, **given})


def test_a_lopsided_interval_is_remarked_on():
    assert (
        "not symmetric"
        in interim(survival(), {"hazard_ratio": 0.4, "ci": [0.25, 0.94], "n": 100})["warnings"][-1]
    )


@pytest.mark.parametrize(
    ("ratio", "endpoint", "cause"),
    [
        (0.4, {}, "a strong effect"),
        (0.8, {"allocation_ratio": 2}, "unequal allocation"),
        (0.8, {"null_effect": 1.3}, "a margin"),
        (0.8, {}, None),
    ],
)
def test_a_bare_ratio_warns_where_schoenfelds_scale_matters(ratio, endpoint, cause):
    first, second = ({"hazard_ratio": ratio, "n": n} for n in (100, 200))
    for found in (interim(survival(**endpoint), first), final(survival(**endpoint), first, second)):
        said = [warning for warning in found["warnings"] if "Schoenfeld" in warning]
        assert len(said) == bool(cause) and all(cause in warning for warning in said)


def test_a_later_cut_with_no_new_events_counts_as_zero():
    document = survival(design={"efficacy": "pocock"})
    for ratio, reject in ((0.5, True), (0.7, False)):
        found = final(document, {"hazard_ratio": ratio, "n": 100}, {"hazard_ratio": ratio + 0.01, "n": 100})
        assert (found["z2"], found["reject"], found["stage_difference"]) == (0, reject, None)
        assert "no new events" in " ".join(found["warnings"])


@pytest.mark.parametrize("has_variance", [False, True])
def test_an_increment_with_no_event_in_an_arm_has_a_limit_but_no_estimate(has_variance):
    def summary(events):
        sets = risk_sets(
            TIMES, ~IS_TREATED & (np.cumsum(~IS_TREATED) <= events), IS_TREATED, np.zeros(24, int)
        )
        fitted = sets.hazard_ratio()
        return {
            "estimate": np.exp(fitted.log_value),
            "se": fitted.se,
            "n": events,
            "log_rank_scores": sets.scores(),
            "log_rank_variance": sets.variance(1.0) if has_variance else None,
        }

    found = final(survival(n1=5), summary(5), summary(11))
    assert found["stage_difference"] is None and found["by_stage"][1]["estimate"] is None
    assert found["by_stage"][1]["ci"][0] == 0 < found["by_stage"][1]["ci"][1] < 1
