import json
from dataclasses import replace

import pytest

from ssr_desktop.cli.main import main
from ssr_desktop.qualification import installation, run
from ssr_desktop.qualification.installation import MANIFEST, check_build, digests
from ssr_desktop.qualification.references import designs
from ssr_desktop.qualification.references.case import case
from tests.studies import pdf_pages

pytestmark = pytest.mark.usefixtures("qapp")


def test_every_reference_value_holds(capsys):
    assert main(["qualify", "--json"]) == 0
    checks = json.loads(capsys.readouterr().out)["checks"]
    assert len(checks) > 75 and all(check["holds"] for check in checks)


def test_a_wrong_value_fails_it(monkeypatch, tmp_path, capsys):
    good = next(designs.cases())
    slightly_off = replace(good, compute=lambda: good.compute() | {"efficacy": 2.79653})
    monkeypatch.setattr(run, "all_cases", lambda: [slightly_off])
    assert main(["qualify", "-o", str(tmp_path / "q.pdf")]) == 1
    assert "3 of 4 reference values hold" in capsys.readouterr().out
    assert "FAILED" in pdf_pages((tmp_path / "q.pdf").read_bytes())[0]


@pytest.mark.parametrize("compute", [lambda: {"x": float("nan")}, lambda: {"x": None}, dict, lambda: 1 / 0])
def test_no_number_is_no_pass(compute):
    [finding] = case("A", "B", compute).gives(1e9, x=1.0).findings()
    assert not finding.holds


def test_a_changed_missing_or_added_file_fails_it(tmp_path, monkeypatch):
    for name in ("a", "b", "c"):
        (tmp_path / name).write_text(name)
    (tmp_path / MANIFEST).write_text(json.dumps({"files": digests(tmp_path)}))
    monkeypatch.setattr(run, "all_cases", list)
    monkeypatch.setattr(installation.sys, "frozen", True, raising=False)
    monkeypatch.setattr(installation.sys, "executable", str(tmp_path / "a"))
    assert main(["qualify"]) == 0
    (tmp_path / "b").write_text("B")
    (tmp_path / "c").rename(tmp_path / "d")
    assert check_build(tmp_path).faults == ("b: changed", "c: missing", "d: not of this build")
    assert main(["qualify"]) == 1
    (tmp_path / MANIFEST).unlink()
    assert main(["qualify"]) == 1
