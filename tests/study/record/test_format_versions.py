import json
import shutil
from pathlib import Path

import pytest

from ssr_desktop.core.errors import InputError
from ssr_desktop.study.record.study import open_study
from tests.studies import PASSPHRASE

SAMPLES = sorted((Path(__file__).parents[2] / "samples").glob("study-v[12]*.ssr"))


@pytest.fixture(params=SAMPLES, ids=lambda path: path.stem)
def path(request, tmp_path):
    return Path(shutil.copy(request.param, tmp_path))


@pytest.mark.parametrize("is_unsealed", [False, True])
def test_an_earlier_version_is_only_read_until_an_entry_makes_it_version_3(path, is_unsealed):
    raw, study = path.read_bytes(), open_study(path).opened_with(PASSPHRASE)
    assert path.read_bytes() == raw
    (study if is_unsealed else study.sealed()).record_export("a table")
    before, after = json.loads(raw), json.loads(path.read_bytes())
    assert (before["format_version"], after["format_version"]) == (int(path.name[len("study-v")]), 3)
    assert json.dumps(after["designs"]) == json.dumps(before["designs"])
    assert after["trail"][:-1] == before["trail"]
    assert open_study(path).opened_with(PASSPHRASE).contents == study.contents


@pytest.mark.parametrize("claimed", [b"1", b"0", b"true", b"2", b"3.0"])
def test_a_changed_version_is_damage(path, claimed):
    open_study(path).record_export("a table")
    path.write_bytes(path.read_bytes().replace(b'"format_version": 3', b'"format_version": ' + claimed, 1))
    with pytest.raises(InputError, match="damaged"):
        open_study(path)
