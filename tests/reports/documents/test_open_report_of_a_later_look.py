import json

import pytest

from ssr_desktop.cli.main import main
from tests.plans import plan
from tests.studies import PASSPHRASE, docx_text


@pytest.mark.parametrize("is_released", [False, True])
def test_its_count_is_given_only_once_the_total_is_released(tmp_path, monkeypatch, qapp, is_released):
    monkeypatch.chdir(tmp_path)
    rule = {"type": "promising_zone", "zone_lower": 0.3, "n_max": 600}
    files = {"plan": plan(looks=[100, 200], n_planned=300, recalculate_at=1, rule=rule)}
    for name, content in (files | {"first": {"z": 1.1, "n": 100}, "second": {"z": 1, "n": 247}}).items():
        (tmp_path / f"{name}.json").write_text(json.dumps(content))
    (tmp_path / "key").write_text(PASSPHRASE)
    assert main(["lock", "plan.json", "-o", "a.ssr"]) == 0
    for line in (
        "interim a.ssr first.json",
        "recommend a.ssr --decision continue" + " --release-size" * is_released,
        "interim a.ssr second.json",
        "report a.ssr --kind open -o open.docx",
    ):
        assert main([*line.split(), "--passphrase-file", "key"]) == 0
    words = docx_text((tmp_path / "open.docx").read_bytes()).split()
    assert ("347" in words) == is_released
    assert ("only if the committee has released" in " ".join(words)) != is_released
