"""A workbook with merged cells is read as a person sees it."""

import io

import openpyxl
import pytest
from openpyxl.utils import range_boundaries
from openpyxl.worksheet.cell_range import CellRange
from pytest import approx
from scipy import stats

from ssr_desktop.core.errors import InputError
from ssr_desktop.datasets.formats import xlsx_cells
from ssr_desktop.datasets.formats.reader import read_sheet
from ssr_desktop.datasets.tables.source import Layout, Source, WantedColumns
from tests.package_files import xls
from tests.plans import plan

PLAN, FLAGS = plan(n1=8, n_planned=40), "--arm ARM --treatment Active --control Placebo --outcome SCORE"
SCORES = [12.5, 9.25, 9.25, 30.7, -3.5, 8.0, 15.5, 2.25]
HEADER, ARMS = ["USUBJID", "ARM", "SCORE"], ["Active"] * 4 + ["Placebo"] * 4
BODY = [[f"P{n}", arm, score] for n, (arm, score) in enumerate(zip(ARMS, SCORES, strict=True))]
Z = stats.norm.isf(stats.ttest_ind(SCORES[:4], SCORES[4:], alternative="greater").pvalue)


def xlsx(rows, merged):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merged_cells.add(CellRange(cells))
    book.create_sheet("About").append(["Invented patients"])
    book.save(buffer)
    return buffer.getvalue()


@pytest.fixture(params=[xlsx, xls])
def saved(request, monkeypatch):
    """Writes a workbook as Excel does, which empties the cells under a merged one."""
    monkeypatch.setattr(xlsx_cells, "_PIECE", 131)

    def save(rows, merged, keeps_values=False):
        rows = [list(row) for row in rows]
        for left, top, right, bottom in () if keeps_values else map(range_boundaries, merged.split()):
            for row, at in [(r, c) for r in range(top - 1, bottom) for c in range(left - 1, right)][1:]:
                if at < len(rows[row]):
                    rows[row][at] = None
        return request.param(rows, merged=merged.split())

    return save


@pytest.fixture
def read(saved, tmp_path):
    def read_all(rows, merged):
        (tmp_path / "book").write_bytes(saved(rows, merged))
        return read_sheet(Source(tmp_path / "book"), Layout(), WantedColumns(keeps_all=True))

    return read_all


WITH_BASE = [[*row[:2], 50, row[2]] for row in BODY]
LAYOUTS = {
    "arms": ([HEADER, *BODY], "B2:B5 B6:B9"),
    "outcomes": ([HEADER, *BODY], "C3:C4"),
    "title": ([["Trial 7"], [], HEADER, *BODY], "A1:C2 B4:B7"),
    "tall header": ([HEADER, HEADER, *BODY], "A1:A2 B1:B2 C1:C2"),
    "units below the header": ([HEADER, [None, None, "(points)"], *BODY], "A1:A2 B1:B2"),
    "two levels": ([[*HEADER[:2], "Pain"], [None, None, "BASE", "SCORE"], *WITH_BASE], "A1:A2 B1:B2 C1:D1"),
    "two levels, not joined": ([[*HEADER[:2], "Pain"], [None, None, "BASE", "SCORE"], *WITH_BASE], "C1:D1"),
    "planned and actual arm": (
        [["USUBJID", "PLAN", "ARM", "SCORE"], *([a, b, b, c] for a, b, c in BODY)],
        "B2:C5 B6:C9",
    ),
    "wide columns": ([HEADER, *BODY], " ".join(f"C{n}:D{n}" for n in range(1, 10))),
    "a tall row": ([HEADER, BODY[0], [], *BODY[1:]], "A2:A3 B2:B6 C2:C3"),
    "total": ([HEADER, *BODY, ["Total", None, sum(SCORES)]], "A10:B10"),
    "caption": ([HEADER, ["Active"], *BODY], "A2:C2"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_t_test_of_all_patients(run, saved, layout):
    found = run("interim", PLAN, [saved(*LAYOUTS[layout])], FLAGS)
    assert (found["z1"], found["n1"]) == approx((Z, 8), abs=1e-12)


def test_a_row_that_has_only_a_merged_arm_is_a_patient_without_an_outcome(run, saved):
    rows = [HEADER[1:], *(row[1:] for row in BODY), [], []]
    found = run("data", PLAN, [saved(rows, "A2:A5 A6:A11")], FLAGS)
    assert [(arm["missing"], arm["analysed"]) for arm in found["rows"]] == [(0, 4), (2, 4)]
    assert "merged cell's value was read for each cell that it covers, in 'ARM'" in found["warnings"][-1]


def test_a_heading_tells_apart_the_names_that_repeat_below_it(read):
    top = [["ID", "Week 12", None, "Week 24"], [None, "AVAL", "CHG", "AVAL", "PCHG"]]
    sheet = read([*top, ["a", 1, 2, 3, 4]], "A1:A2 B1:C1 D1:E1")
    assert sheet.names == ("ID", "Week 12 AVAL", "CHG", "Week 24 AVAL", "PCHG")
    assert sheet.row_numbers.tolist() == [3]


def test_a_hidden_value_that_contradicts_the_merged_cell_is_refused_in_a_used_column(run, saved):
    message = run("interim", PLAN, [saved([HEADER, *BODY], "B2:B6", keeps_values=True)], FLAGS)
    assert "Row 6, column 'ARM' stores another value than the merged cell" in message
    rows = [[*HEADER, "AGE"], *([*row, 40 + n] for n, row in enumerate(BODY))]
    assert run("interim", PLAN, [saved(rows, "B2:B5 D2:D9", keeps_values=True)], FLAGS)["z1"] == approx(Z)


def test_a_patient_on_two_rows_never_counts_twice(run, saved, read):
    rows = [[*HEADER, "EVENT"], [*BODY[0], "Nausea"], [*BODY[0], "Rash"], *BODY[1:]]
    assert "is also in row 2" in run("interim", PLAN, [saved(rows, "A2:A3 B2:B3 C2:C3")], FLAGS)
    sheet = read([row[1:] for row in rows], "A2:A3 B2:B3")
    with pytest.raises(InputError, match="Row 3, column 'SCORE' is merged"):
        sheet.require_unmerged(sheet.column("SCORE", "outcome"))
