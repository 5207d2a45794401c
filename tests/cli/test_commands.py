import json
import subprocess
import sys

import pytest
from pytest import approx

from ssr_desktop.cli.main import main
from tests.plans import MUSEC, MUSEC_STAGES, plan


@pytest.fixture
def ssr(tmp_path, capsys):
    def run(*words):
        arguments = []
        for number, word in enumerate(words):
            if isinstance(word, dict):
                (tmp_path / f"file{number}.json").write_text(json.dumps(word))
            arguments.append(str(tmp_path / f"file{number}.json") if isinstance(word, dict) else word)
        return main(arguments), *capsys.readouterr()

    return run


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
