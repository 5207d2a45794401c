"""A file that is split by dates has a cut for each look that was held, an extra one included."""

import json

from tests.plans import plan
from tests.studies import PASSPHRASE
from tests.trial_database import OutcomeDatabase, day_text, write_rows

DAYS = (99, 199, 399)
DATED = ("--arm", "ARM", "--treatment", "A", "--control", "C", "--outcome", "Y", "--date", "DAY", "--json")


def cuts(count):
    return "--cut", ",".join(map(day_text, DAYS[:count]))


def test_a_plan_and_a_study_take_a_cut_for_an_extra_look(ssr, tmp_path):
    rows = [row | {"Y": k % 7} for k, row in enumerate(OutcomeDatabase("normal", 0, 0).rows([450]))]
    file, study, key = write_rows(tmp_path / "all.csv", rows), tmp_path / "study.ssr", tmp_path / "key"
    key.write_text(PASSPHRASE)
    ssr("lock", plan(), "-o", study)
    given = (study, file, *DATED, "--passphrase-file", key)
    ssr("interim", *given, *cuts(1), "--extra-look", "1", "--reason", "The committee asked")
    ssr("interim", *given, *cuts(2))
    for words in (given, (plan(), file, *DATED, "--extra-look", "1")):
        status, out, error = ssr("final", *words, *cuts(3))
        assert status == 0, error
        assert [stage["n"] for stage in json.loads(out)["by_stage"]] == [100, 100, 200]
