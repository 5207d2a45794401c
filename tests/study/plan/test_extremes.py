"""Any plan, however extreme or damaged, gives a design that keeps its level or a refusal."""

import json
import math
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ssr_desktop
from ssr_desktop.reports.design.interim_scale import Scale
from ssr_desktop.reports.design.overview import design_screen
from ssr_desktop.reports.interim.overview import interim_screen
from ssr_desktop.study.analyses.summary import read_stage
from tests.plans import analyse_interim, solve
from tests.studies import EXAMPLES

one_of = st.sampled_from
ENDPOINTS = [
    ({"type": "normal", "sd": 1e-9}, 3e-10),
    ({"type": "normal", "sd": 1e9, "allocation_ratio": 10}, 2e7),
    ({"type": "normal", "sd": 1, "arms": 1}, 5),
    ({"type": "binary", "control_rate": 0.001}, 0.99),
    ({"type": "binary", "control_rate": 0.999, "null_effect": -0.5, "allocation_ratio": 0.1}, 0),
    ({"type": "survival"}, 0.02),
    ({"type": "survival", "null_effect": 1.05}, 0.99),
]


@st.composite
def extreme_plans(draw):
    (endpoint, effect), n1 = draw(one_of(ENDPOINTS)), draw(one_of([2, 11, 1000, 60_000]))
    n_max, futility = draw(one_of([3, 4])) * n1, draw(one_of([-6, 0, 1.9]))
    rule = {
        "type": draw(one_of(["conditional_power", "promising_zone"])),
        "n_max": n_max,
        "target": draw(one_of([0.51, 0.999])),
        "effect": draw(one_of(["observed", "assumed", "predictive"])),
        "steps": draw(one_of([None, 2])),
    }
    staged = {"n1": n1, "n_planned": draw(one_of([n1 + 1, 2 * n1])), "futility": futility, "rule": rule}
    test = {"test": draw(one_of(["inverse_normal", "fisher", "circular"])), "binding": draw(st.booleans())}
    designs = [
        {"type": "combination", **staged, **test, "efficacy": draw(one_of(["none", "pocock", 8]))},
        {"type": "lsw", "n1": n1, "futility": draw(one_of([0.2, 1.9])), "efficacy": 8, "n_max": n_max},
        {"type": "optimal"},
    ]
    rates = {"alpha": draw(one_of([1e-6, 0.025, 0.4])), "power": draw(one_of([0.5, 0.9999]))}
    return {"endpoint": endpoint, "effect": effect, **rates, "design": draw(one_of(designs))}


def outcome_of(attempt):
    """Run it, and say whether it worked or was refused. A failure to converge is neither."""
    try:
        attempt()
    except ssr_desktop.InputError as error:
        return "unconverged" if "did not converge" in str(error) else "refused"
    return "worked"


def run_to_its_end(document, z):
    solved = solve(document)
    assert 0 <= solved.type_one_error <= document["alpha"] + 1e-7
    assert math.isfinite(solved.overall.expected_n) and -1e-9 <= solved.overall.power <= 1 + 1e-9
    first = {"z": z, "n": solved.design.n1}
    result = analyse_interim(solved, read_stage(solved.plan.form, first))
    for screen in (design_screen(solved, Scale.EFFECT).screen, interim_screen(result, Scale.EFFECT)):
        assert all(axis.lower < axis.upper < math.inf for f in screen.figures for axis in (f.x, f.y))
    if result.interim.decision == "continue":
        ended = ssr_desktop.final(document, first, {"z": z, "n": result.interim.n})
        assert ended["reject"] == (ended["p_value"] <= document["alpha"])


@pytest.mark.sweep
def test_an_extreme_plan_is_refused_or_works_to_its_end():
    outcomes = Counter()

    @settings(max_examples=120)
    @given(extreme_plans(), one_of([-30, 0.0, 2.0, 30]))
    def attempt(document, z):
        outcomes[outcome_of(lambda: run_to_its_end(document, z))] += 1

    attempt()
    assert outcomes["worked"] >= 40 and outcomes["refused"] >= 10 and outcomes["unconverged"] <= 2


@pytest.mark.parametrize(("endpoint", "effect"), ENDPOINTS)
@pytest.mark.parametrize("z", [-30, 2.0])
def test_an_ordinary_design_for_an_extreme_endpoint_works_to_its_end(endpoint, effect, z):
    rule = {"type": "conditional_power", "n_max": 4400}
    design = {"type": "combination", "n1": 1100, "n_planned": 2200, "efficacy": "pocock", "rule": rule}
    run_to_its_end({"endpoint": endpoint, "effect": effect, "alpha": 0.025, "design": design}, z)


def test_a_damaged_plan_file_is_refused_or_keeps_its_level(tmp_path):
    outcomes, path = Counter(), tmp_path / "plan.json"

    def controls_type_one_error():
        level = ssr_desktop.design(path)["type_one_error"]
        assert level <= json.loads(path.read_text()).get("alpha", 0.025) + 1e-7

    @settings(max_examples=150)
    @given(one_of(["musec.json", "simulated.json", "knee-4.json", "naive-rule.json"]), st.data())
    def attempt(name, data):
        text = json.dumps(json.loads((EXAMPLES / name).read_bytes()))
        at, scrap = (
            data.draw(st.integers(0, len(text))),
            data.draw(st.text('0159.-e",:{}[] nul\\', max_size=3)),
        )
        path.write_text(text[:at] + scrap + text[at + data.draw(st.integers(0, 3)) :])
        outcomes[outcome_of(controls_type_one_error)] += 1

    attempt()
    assert outcomes["worked"] >= 5 and outcomes["refused"] >= 50 and not outcomes["unconverged"]
