import json
import subprocess
import sys

import pytest
from pytest import approx

from tests.plans import KUNZMANN_PRIOR, MUSEC, MUSEC_STAGES, kunzmann, plan


def test_design_json_has_null_for_what_does_not_exist(ssr):
    status, out, _ = ssr("design", MUSEC, "--effects=-0.05,0.14", "--z1=1,3", "--json")
    found = json.loads(out)
    assert (status, found["futility"], found["zone_lower"]) == (0, None, None)
    assert [row["effect"] for row in found["by_effect"]] == [-0.05, 0.14]
    assert found["by_z1"] == [{"z1": 1, "n": 400, "c2": approx(1.7965097)}, {"z1": 3, "n": 200, "c2": None}]


def test_readable_output(ssr):
    assert "Stop for efficacy from  2.797" in ssr("design", MUSEC)[1]
    assert (
        "Continue the trial to the planned 400 patients (200 per arm)."
        in ssr("interim", MUSEC, MUSEC_STAGES[0])[1]
    )
    assert "2.573 reaches the critical value of 1.977" in ssr("final", MUSEC, *MUSEC_STAGES)[1]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("design", plan(alpha=5)), "file1.json: alpha"),
        (("design", "missing.json"), "missing.json: The file cannot be read"),
        (("design", MUSEC, "--effects=0.1,x"), "--effects: 'x' is not a number"),
        (("design", MUSEC, "--effects=0.95"), "effects: A difference of 0.95"),
        (("interim", MUSEC, {"zz": 1}), "file2.json: zz: Unknown key"),
        (("interim", MUSEC, MUSEC_STAGES[0], "--what-if=150"), "above the 198 so far"),
    ],
)
def test_a_refusal_is_one_line_and_status_2(ssr, words, message):
    status, out, err = ssr(*words)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_the_command_loads_neither_qt_nor_scipy_stats():
    script = "import sys, ssr_desktop.cli.commands; print({'PySide6', 'scipy.stats'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_compare_sets_plans_in_one_table_and_gives_each_view_as_json(ssr):
    plans = plan(name="=Fixed"), plan(type="optimal")
    status, out, _ = ssr("compare", *plans, "--match-power", "0,9")
    assert status == 0 and out.count("90.0%") == 2 and "=Fixed" in out
    for view, key in (
        ("zones", "by_zone"),
        ("score", "score"),
        ("estimators", "estimators"),
        ("disclosure", "by_size"),
    ):
        assert all(
            design[key]
            for design in json.loads(ssr("compare", *plans, "--view", view, "--json")[1])["designs"]
        )
        assert ssr("compare", *plans, "--view", view)[0] == 0


def test_family_lists_reverse_designs_only(ssr):
    designs = json.loads(ssr("family", plan(type="lsw_reverse", futility=1.1), "--json")[1])["designs"]
    assert 1.1 in [design["futility"] for design in designs]
    assert "lsw_reverse" in ssr("family", plan())[2]


def test_simulate_gives_the_promised_keys_and_refuses_a_flag_of_another_endpoint(ssr):
    [row] = json.loads(
        ssr("simulate", MUSEC, "--effects=0.14", "--runs=2000", "--seed=3", "--estimators", "--json")[1]
    )["by_effect"]
    assert (row["power"], row["coverage"], row["bias"]) == approx((0.94, 0.95, 0), abs=0.02)
    assert row["power_se"] == approx(0.0053, abs=0.001)
    assert "Monte Carlo SE" in ssr("simulate", MUSEC, "--runs=100")[1]
    assert ssr("simulate", MUSEC, "--true-sd=2")[::2] == (
        2,
        "ssr: --true-sd: Does not go with this plan or these flags. The SD of a continuous outcome or of a "
        "model's estimate, if not the planned one.\n",
    )


def test_a_revised_prior_and_a_late_look(ssr):
    prior, look = KUNZMANN_PRIOR | {"mean": 0.3}, {"z": 1.5, "n": 26}
    found = json.loads(
        ssr("interim", kunzmann(), look, "--revised-prior", prior, "--reason", "News", "--json")[1]
    )
    assert (found["n"], found["revision"]["reason"]) == (approx(102.906, abs=0.001), "News")
    assert (
        "raise its sample size from 79 to 82.4"
        in ssr("interim", kunzmann(), look, "--revised-prior", prior, "--method", "lagrange")[1]
    )
    status, _, message = ssr("interim", kunzmann(), look | {"n": 30}, "--revised-prior", prior)
    assert status == 2 and message.startswith("ssr: --z-at-planned:")
    assert "prior.sd" in ssr("interim", kunzmann(), look, "--revised-prior", {"type": "normal"})[2]
