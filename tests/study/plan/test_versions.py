import json
from pathlib import Path

import pytest

from ssr_desktop.core.errors import InputError
from ssr_desktop.reports.protocol.open_text import protocol_blocks
from ssr_desktop.reports.protocol.prose import plain_text
from ssr_desktop.study.exploration.comparison import TERMS, NamedPlan
from ssr_desktop.study.exploration.comparison_file import load_comparison, save_comparison
from ssr_desktop.study.plan.file import PLAN, load_plan, plan_document, read_plan
from ssr_desktop.study.plan.versions import VERSION_2_KEYS
from ssr_desktop.study.record.locked import LockedDesign
from tests.plans import plan, recalculation, solve

SAMPLES = Path(__file__).parents[2] / "samples"
UPDATED = {"efficacy": "spending_pocock", "update_bounds": True}


def written(document):
    return plan_document(read_plan(document).values)


def test_every_key_of_version_2_is_still_read():
    assert VERSION_2_KEYS.issubset(field.key for field in PLAN.fields)


@pytest.mark.parametrize("key", ["harm_bound", "update_final"])
def test_only_a_new_key_in_use_raises_the_version(key):
    without = written(plan(**UPDATED))
    assert without["format_version"] == 2
    assert written(plan(**UPDATED, **{key: False}) | {"format_version": 3}) == without
    in_use = written(plan(**UPDATED, **{key: True}))
    assert in_use == without | {"format_version": 3, "design": without["design"] | {key: True}}


def test_a_comparison_holds_each_plan_in_its_own_version(tmp_path):
    plans = [load_plan(SAMPLES / name) for name in ("plan-v2-looks.json", "plan-v3-conduct.json")]
    path = tmp_path / "comparison.json"
    save_comparison([NamedPlan(str(k), one) for k, one in enumerate(plans)], TERMS.read_form({}), path)
    assert [one["plan"]["format_version"] for one in json.loads(path.read_text())["designs"]] == [2, 3]
    assert [entry.plan.values for entry in load_comparison(path).entries] == [one.values for one in plans]


@pytest.mark.parametrize(
    "keys, mend",
    [
        ({}, "update_bounds"),
        (UPDATED | {"test": "fisher"}, "inverse normal"),
        (UPDATED | {"rule": recalculation()}, "design.rule.type"),
        ({"type": "optimal"}, "update_bounds"),
    ],
)
def test_an_updated_final_analysis_is_refused_by_name(keys, mend):
    with pytest.raises(InputError, match=rf"design\.update_final.*{mend}"):
        read_plan(plan(**keys, update_final=True))


def test_the_protocol_says_whether_the_final_analysis_follows_its_size():
    for follows in (True, False):
        solved = LockedDesign(
            LockedDesign.from_solved(solve(plan(**UPDATED, update_final=follows))).document
        ).solved
        text = plain_text(protocol_blocks(solved, ""))
        assert solved.design.updates_final is follows
        assert ("spend all the α that they left" in text) is follows
        assert ("whatever sample size the final analysis has" in text) is not follows
