"""The header is found below a preamble, and R's row names never shift the columns."""

import pytest
from pytest import approx
from scipy import stats

from ssr_desktop.datasets.formats.reader import read_sheet
from ssr_desktop.datasets.tables.source import Layout, Source, WantedColumns
from tests.package_files import xls
from tests.plans import plan
from tests.simulated_trial import as_text, as_workbook, as_write_table

SCORES = [12.5, 9.25, 0.5, 30.7, -3.5, 8.5, 15.5, 2.25, None, 7.5]
ROWS = [
    ["USUBJID", "ARM", "SCORE", "SITE"],
    *([f"P{n}", ("Active", "Placebo")[n % 2], score, "North"] for n, score in enumerate(SCORES)),
]
PLAN, FLAGS = plan(n1=10, n_planned=40), "--arm ARM --treatment Active --control Placebo --outcome SCORE"
Z = stats.norm.isf(stats.ttest_ind(SCORES[0:8:2], SCORES[1::2], alternative="greater").pvalue)


def surveyed_names(tmp_path, content):
    """The columns that the window offers before any is mapped."""
    (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
    return list(read_sheet(Source(tmp_path / "file"), Layout(), WantedColumns()).names)


PREAMBLES = {
    "a table of forms": [["Study:", "Seven"], *([f"CRF{n}", f"Form {n}", f"C{n}"] for n in range(300)), []],
    "no empty row after it": [[f"CRF{n}", f"Form {n}", f"C{n}"] for n in range(70)],
    "prose": [[f"Remark {n}, on the export; see the plan"] for n in range(900)],
    "a list of the columns": [[name, "A column"] for name in ROWS[0] * 20],
}
LONG = [*ROWS, *([f"Q{n}", "Other", n, "South"] for n in range(60))]
WRITERS = {
    "tabs": lambda rows: as_text(rows, "\t"),
    "commas": as_text,
    "commas, padded": lambda rows: as_text([[*row, *[""] * (4 - len(row))] for row in rows]),
    "xlsx": lambda rows: as_workbook(About=[["Nothing"]], Data=rows),
    "xls": xls,
}


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("preamble", PREAMBLES)
def test_a_header_below_a_long_preamble_is_found_or_can_be_given(run, tmp_path, preamble, kind):
    content, row = WRITERS[kind]([*PREAMBLES[preamble], *LONG]), len(PREAMBLES[preamble]) + 1
    for flags in (FLAGS, f"{FLAGS} --header-row {row}"):
        found = run("interim", PLAN, [content], flags)
        assert found["z1"] == approx(Z, abs=1e-12)
        assert f"The header is row {row};" in " ".join(found["data"]["warnings"])
    if kind != "xlsx":  # whose first sheet is offered
        assert surveyed_names(tmp_path, content) == ROWS[0]


def test_footnotes_with_commas_do_not_decide_the_separator(tmp_path):
    content = as_text(LONG, "\t") + "Note: invented, and for tests only\n" * 30
    assert surveyed_names(tmp_path, content) == ROWS[0]


def test_a_patient_s_row_with_remarks_beside_it_is_not_taken_for_the_header(tmp_path):
    rows = [["ID", "ARM", "RESPONSE"], *([f"P{n}", "Active", "Yes"] for n in range(200))]
    rows[100] += ["Check this", "and this", "too"]
    assert surveyed_names(tmp_path, as_workbook(Data=rows)) == rows[0]


FROM_R = {
    "the default": as_write_table(ROWS),
    "a value with a space": as_write_table(ROWS).replace("North", "North, by the sea"),
    "empty for missing": as_write_table(ROWS, missing=""),
    "decimal commas": as_write_table(ROWS).replace(".", ","),
    "no quotes": as_write_table(ROWS, quote=""),
    "tabs": as_write_table(ROWS, "\t"),
    "tabs, no quotes": as_write_table(ROWS, "\t", quote=""),
    "commas": as_write_table(ROWS, ","),
    "semicolons, from Windows": as_write_table(ROWS, ";").replace(".", ",").replace("\n", "\r\n"),
    "rows named by letters": as_write_table(ROWS).replace('\n"', '\n"row '),
    "write.csv": '"",' + as_write_table(ROWS, ","),
    "without row names": "\n".join(" ".join(str(c or "NA") for c in row) for row in ROWS),
    "printed": "\n".join(
        f"{n or '':<3}" + "".join(f"{cell or 'NA':>9}" for cell in row) for n, row in enumerate(ROWS)
    ),
}


@pytest.mark.parametrize("form", FROM_R)
def test_what_r_writes_gives_the_t_test(run, tmp_path, form):
    assert run("interim", PLAN, [FROM_R[form]], FLAGS)["z1"] == approx(Z, abs=1e-12)
    assert surveyed_names(tmp_path, FROM_R[form])[-4:] == ROWS[0]


NUMBERED = [ROWS[0][:3], *([n, row[1], row[2] or 1.5] for n, row in enumerate(ROWS[1:], 1))]
NO_ROW_NAMES = {
    "decimal commas among commas": (as_text(NUMBERED).replace(".", ","), "Row 2 has 4 cells"),
    "a remark without a heading": (
        as_text(NUMBERED, "\t").replace("30.7", "30.7\tlate"),
        "Row 5 has 4 cells",
    ),
    "a bare space in a value": (FROM_R["no quotes"].replace("7.5 North", "7.5 New York"), "Spaces separate"),
    "a bare empty value": (as_write_table(ROWS, quote="", missing=""), "Spaces separate"),
}


@pytest.mark.parametrize("form", NO_ROW_NAMES)
def test_other_causes_of_uneven_rows_are_refused(run, form):
    content, cause = NO_ROW_NAMES[form]
    assert cause in run("interim", PLAN, [content], FLAGS)


def test_a_separator_at_the_end_of_each_row_shifts_nothing(tmp_path):
    content = as_text([NUMBERED[0], *([*row, ""] for row in NUMBERED[1:])], "\t")
    assert surveyed_names(tmp_path, content) == NUMBERED[0]
