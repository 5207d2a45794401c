import pytest

from ssr_desktop import api
from ssr_desktop.core.errors import InputError
from ssr_desktop.study.plan.file import plan_document, read_plan
from tests.hypotheses_plans import ENDPOINTS, GRAPH, HYPOTHESES, several, stage

RULE = {"type": "conditional_power", "n_max": 700}
ON_SUCCESS = {"on": "success", "effect": "assumed"}
CLOSED_PAIR = GRAPH | {"transitions": [[0, 1, 0], [1, 0, 0], [0, 1, 0]]}


def with_second(**keys):
    return several() | {"hypotheses": [HYPOTHESES[0], HYPOTHESES[1] | keys]}


def with_endpoint(**keys):
    return several() | {"endpoints": {"Function": ENDPOINTS["Function"] | keys}}


@pytest.mark.parametrize(
    ("plan", "key", "cause"),
    [
        (several(3, GRAPH | {"weights": [0.8, 0.3, 0]}), "testing.weights", "1.1"),
        (several(3, GRAPH | {"weights": [0.8, 0.2]}), "testing.weights", "each of the 3"),
        (
            several(3, GRAPH | {"transitions": [[0, 0.6, 0.5]] + [[1, 0, 0]] * 2}),
            "testing.transitions",
            "Pain",
        ),
        (several(3, GRAPH | {"transitions": [[1, 0, 0]] * 3}), "testing.transitions", "itself"),
        (several(3, CLOSED_PAIR | {"success": ["Response"]}), "testing.success", "never reach"),
        (several(2, {"success": ["Pian"]}), "testing.success", "Pian"),
        (several(rule=RULE | {"on": "Sleep"}), "design.rule.on", "Sleep"),
        (several(rule=RULE | {"on": "success", "steps": 2}), "design.rule.steps", "success"),
        (
            with_endpoint(variability="observed")
            | {"design": several(rule=RULE | ON_SUCCESS)["design"], "testing": {"method": "holm"}},
            "endpoints.Function.variability",
            "planned",
        ),
        (
            several(1) | {"hypotheses": [{"name": "A"}, {"name": "B", "null_effect": 1, "effect": 9}]},
            "hypotheses",
            "same true",
        ),
        (
            with_second(efficacy="spending_gamma")
            | {"design": several(efficacy="spending_power", efficacy_parameter=3)["design"]},
            "hypotheses",
            "efficacy_parameter",
        ),
        (with_second(name="pain"), "hypotheses", "twice"),
        (with_second(endpoint="Sleep"), "hypotheses", "Sleep"),
        (with_second(efficacy=1.5), "hypotheses", "Function"),
        (with_second(efficacy="spending_gamma"), "hypotheses", "efficacy_parameter"),
        (with_second(weights=[0.3, 0.6]), "hypotheses", "weights"),
        (with_second(arm="High"), "hypotheses", "arm"),
        (with_endpoint(correlation=1.2), "endpoints.Function.correlation", "0.99"),
        (with_endpoint(sd=-1), "endpoints.Function.sd", "at least"),
        (with_endpoint(colour=1), "endpoints.Function.colour", "Unknown"),
        (with_endpoint(allocation_ratio=2), "endpoints.Function.allocation_ratio", "same patients"),
        (
            several(3)
            | {
                "endpoints": ENDPOINTS
                | {"Response": {"type": "binary", "control_rate": 0.05, "correlation": 0.6}}
            },
            "endpoints.Response.correlation",
            "0.473",
        ),
        (with_second(endpoint=None) | {"endpoints": None}, "hypotheses", "same endpoint and null value"),
        (several() | {"hypotheses": HYPOTHESES[1::-1]}, "hypotheses", "first"),
        (several(test="fisher"), "design.test", "inverse normal"),
        (several() | {"design": {"type": "optimal"}}, "design.type", "combination"),
        (several(futility=0, binding=True), "design.binding", "non-binding"),
        (several(update_bounds=True), "design.update_bounds", "as planned"),
        (several(efficacy="pocock", harm_bound=True), "design.harm_bound", "hypotheses"),
        (several() | {"prior": {"type": "normal", "sd": 2}}, "prior.type", "prior"),
        (with_endpoint(type="survival", sd=None), "endpoints", "events_per_patient"),
    ],
)
def test_a_plan_is_refused_by_name(plan, key, cause):
    with pytest.raises(InputError) as error:
        api.design(plan, effects=[6])
    assert error.value.problems[0].key == key and cause in error.value.problems[0].message


def test_a_hypothesis_that_alpha_cannot_reach_is_warned_of():
    found = api.design(several(3, CLOSED_PAIR), effects=[6])
    assert found["by_hypothesis"][2]["power"] == 0 and "never reach 'Response'" in found["warnings"][0]


def test_an_endpoint_without_a_hypothesis_is_warned_of():
    found = api.design(several(3) | {"hypotheses": HYPOTHESES[:2]}, effects=[6])
    assert len(found["by_hypothesis"]) == 2 and "endpoint 'Response'" in found["warnings"][0]


def test_a_null_effect_is_taken_as_the_truth():
    found = api.design(with_second(effect=0), effects=[6])["by_hypothesis"]
    assert found[1]["power"] < 0.026 and found[0]["power"] > 0.8


def test_a_saved_plan_reads_back_the_same():
    form = read_plan(several(3, GRAPH | {"success": ["Pain"]}, rule=RULE | {"on": "Function"}))
    document = plan_document(form.values)
    assert document["format_version"] == 3 and read_plan(document).values == form.values


def test_an_endpoint_left_out_at_a_look_needs_its_stages_apart():
    plan, first = several(), stage(180, 1.5, None)
    assert api.interim(plan, first)["hypotheses"][1]["state"] == "not_analysed"
    with pytest.raises(InputError, match="Stage 1 is missing"):
        api.final(plan, first, stage(180, 2, 2))
    last = stage(180, 2)
    last["hypotheses"]["Function"] = {"stages": [{"z": 1, "n": 180}, {"z": 2, "n": 180}]}
    assert api.final(plan, first, last)["hypotheses"][1]["statistic"] == pytest.approx(3 / 2**0.5)


def test_a_rule_needs_the_data_of_the_hypothesis_that_it_follows():
    with pytest.raises(InputError, match="needs the result of 'Function'"):
        api.interim(several(rule=RULE | {"on": "Function"}), stage(180, 1.5, None))
