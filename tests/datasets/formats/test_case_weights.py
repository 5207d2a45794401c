"""An SPSS file with case weights gives the result of its patients listed one by one, or is refused."""

import pytest
from pytest import approx
from scipy import stats

from tests.package_files import por, sav
from tests.plans import plan

SCORES, COUNTS = [1, 2, 3, 4, 1, 2, 3, 4], [2, 5, 0, 9, 7, 4, 3, 1]
# The long text takes several of a .sav file's variable records, by which the weight is numbered.
COLUMNS = {"NOTE": ["x" * 30] * 8, "SCORE": SCORES, "ARM": ["Active"] * 4 + ["Placebo"] * 4, "N": COUNTS}
PLAN, FLAGS = plan(n1=31, n_planned=80), "--arm ARM --treatment Active --control Placebo --outcome SCORE"

pytestmark = pytest.mark.parametrize("write", [sav, por])


def test_each_row_counts_as_often_as_its_weight_says(run, write):
    active, placebo = [1] * 2 + [2] * 5 + [4] * 9, [1] * 7 + [2] * 4 + [3] * 3 + [4]
    z = stats.norm.isf(stats.ttest_ind(active, placebo, alternative="greater").pvalue)
    found = run("interim", PLAN, [write(COLUMNS, weight="N")], FLAGS)
    assert (found["z1"], found["n1"]) == approx((z, 31), abs=1e-12)
    assert "weighted by 'N', so the file's 8 rows count as 31 patients" in found["data"]["warnings"][0]
    assert run("interim", PLAN, [write(COLUMNS)], FLAGS)["n1"] == 8


@pytest.mark.parametrize(
    ("weight", "cause"),
    [(1.5, "row 8 is 1.5"), (-1, "row 8 is -1"), (None, "row 8 is missing"), (10**12, "the limit")],
)
def test_a_weight_that_is_no_count_is_refused(run, write, weight, cause):
    message = run("interim", PLAN, [write(COLUMNS | {"N": [*COUNTS[:7], weight]}, weight="N")], FLAGS)
    assert "weighted by 'N'" in message and cause in message


def test_rows_with_patient_ids_cannot_stand_for_several(run, write):
    columns = COLUMNS | {"USUBJID": list("abcdefgh")}
    assert "WEIGHT OFF" in run("interim", PLAN, [write(columns, weight="N")], f"{FLAGS} --repeated first")
    assert run("interim", PLAN, [write(columns | {"N": [1] * 7 + [0]}, weight="N")], FLAGS)["n1"] == 7


def test_a_message_names_the_row_of_the_file(run, write):
    content = write(COLUMNS | {"SCORE": [*"1234123", "?"]}, weight="N")
    assert "Row 8, column 'SCORE'" in run("interim", PLAN, [content], FLAGS)
