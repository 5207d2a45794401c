"""What is read many rows at a time must come out as it would row by row."""

import csv
import io
import math
import random
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ssr_desktop.core.errors import InputError
from ssr_desktop.datasets.formats import text, xlsx_cells
from ssr_desktop.datasets.formats.reader import read_sheet
from ssr_desktop.datasets.tables import coding
from ssr_desktop.datasets.tables.cells import are_distinct
from ssr_desktop.datasets.tables.numeric_columns import numbers_of
from ssr_desktop.datasets.tables.sheet import Column
from ssr_desktop.datasets.tables.source import Layout, Source, WantedColumns
from ssr_desktop.datasets.tables.unambiguous_numbers import unambiguous_numbers
from tests.simulated_trial import as_workbook

ALL = WantedColumns(keeps_all=True)
LINES = ["id,arm,note", *(f"P{n},{'AB'[n % 2]},{n % 7}" for n in range(3000))]
USUAL_CELLS = (
    "><v>{n}.5</v></c>",
    ' t="inlineStr"><is><t>P_{n}</t></is></c>',
    ' s="1"><v>45{n}</v></c>',
    "><f>A1-1</f><v>{n}</v></c>",
    ' t="s"><v>1</v></c>',
)
ODD_CELLS = (
    *USUAL_CELLS,
    None,
    ' s="1"/>',
    "><v>12345678901234567{n}</v></c>",
    ' t="e"><v>#DIV/0!</v></c>',
    ' t="b"><v>1</v></c>',
    ' t="inlineStr"><is><t>a &amp; b</t></is></c>',
    "><f>A1</f><v></v></c>",
    '><f t="shared" si="0"/><v>0</v></c>',
)


def pasted(lines):
    return read_sheet(Source(pasted="\n".join(lines)), Layout(), ALL)


@given(
    st.lists(
        st.lists(st.sampled_from(["", "1", "a b", "é", "x", " y", '"z"']), min_size=2, max_size=3), min_size=1
    ),
    st.sampled_from(",\t"),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    st.booleans(),
)
def test_lines_are_split_only_where_the_csv_reader_agrees(rows, delimiter, end, is_ended):
    block = end.join(map(delimiter.join, rows)) + end * is_ended
    expected = list(csv.reader(io.StringIO(block, newline=""), delimiter=delimiter, skipinitialspace=True))
    assert list(text._split(block, delimiter) or expected) == expected
    assert list(text._split("a,b\r\n,c d\r\n", ",")) == [["a", "b"], ["", "c d"]]


def test_untidy_rows_anywhere_in_a_long_file_keep_their_numbers(monkeypatch):
    monkeypatch.setattr(coding, "_SAMPLE", 100)
    draw, lines = random.Random(1), list(LINES)
    for odd in (
        "",
        ",,",
        " , ,",
        "Q",
        ",A,1",
        "Q,A,1,,",
        'Q,B,"two\nlines"',
        '"Q","A","' + "x\n" * 9000 + '"',
    ) * 3:
        lines.insert(draw.randrange(100, len(lines)), odd)
    rows = enumerate(csv.reader(io.StringIO("\n".join(lines)), skipinitialspace=True), 1)
    expected = [(number, *[*cells, None, None][:3]) for number, cells in rows if any(cells)][1:]
    sheet = pasted(lines)
    assert list(zip(sheet.row_numbers, *sheet.cells.values(), strict=True)) == expected
    assert sheet.notes == ("9 empty rows were skipped.",)
    ids = sheet.column("id", "id")
    assert [ids.levels[code] for code in ids.codes] == [row[1] for row in expected]
    assert len(ids.levels) == 3002


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("Q,A,1,5", "Row 2501 has 4 cells"),
        ('Q,A,"open', "Row 2501 opens a double quote"),
        ("Q,A," + "x" * 140_000, "Row 2501 has a cell of over"),
    ],
    ids=["wide", "quote", "long"],
)
def test_a_fault_far_down_is_named_by_its_row(line, message):
    with pytest.raises(InputError, match=message):
        pasted([*LINES[:2500], line, *LINES[2500:]])


@pytest.mark.parametrize("awaits_calculation", [False, True])
def test_a_long_worksheet_is_read_alike_in_pieces_and_whole(tmp_path, monkeypatch, awaits_calculation):
    draw, rows = random.Random(2), []
    for n in range(2, 2500):
        forms = [draw.choice(ODD_CELLS) if draw.random() < 0.03 else form for form in USUAL_CELLS]
        forms += [draw.choice(ODD_CELLS)] * (n % 50 == 0)
        cells = [
            f'<c r="{at}{n}"{form.format(n=n)}' for at, form in zip("ABCEFG", forms, strict=False) if form
        ]
        about = "" if n % 97 == 0 else f' r="{n}"' + ' hidden="1"' * (n % 301 == 0)
        rows.append(f"<row{about}>{''.join(cells) * (n % 211 > 0)}</row>")
    header = "".join(f'<c r="{at}1" t="inlineStr"><is><t>{at}</t></is></c>' for at in "ABCDEF")
    path, book = tmp_path / "a.xlsx", zipfile.ZipFile(io.BytesIO(as_workbook(Data=[["a"]])))
    with zipfile.ZipFile(path, "w") as archive:
        for name in book.namelist():
            xml = f'<worksheet><sheetData><row r="1">{header}</row>{"".join(rows)}</sheetData></worksheet>'
            archive.writestr(name, xml if name.endswith("sheet1.xml") else book.read(name))
    real = xlsx_cells.CellReader
    monkeypatch.setattr(
        "ssr_desktop.datasets.formats.xlsx.CellReader",
        lambda _, __, zero, **___: real(["no", "yes"], {1}, zero, awaits_calculation),
    )

    def read():
        sheet = read_sheet(Source(path), Layout(), ALL)
        return list(zip(sheet.row_numbers, *sheet.cells.values(), strict=True)), sheet.notes

    in_pieces = read()
    monkeypatch.setattr(xlsx_cells, "_PIECE", 10**7)
    assert in_pieces == read()
    assert len(in_pieces[0]) > 2400 and "hidden or filtered rows (8, from row 301)" in in_pieces[1][-1]


@given(st.lists(st.from_regex(r"[+-]?[0-9]{0,5}[.,; ]?[0-9]{0,5}", fullmatch=True), min_size=1, max_size=4))
def test_unambiguous_numbers_change_neither_a_value_nor_a_refusal(texts):
    rows = np.arange(len(texts))

    def outcome(is_quick):
        column = Column("x", texts, rows, rows)
        if not is_quick:
            vars(column)["numbers"] = np.full(rows.size, math.nan)
        try:
            return numbers_of(column, rows, None, None).tolist()
        except InputError as error:
            return str(error)

    assert outcome(True) == outcome(False)


def test_only_what_has_one_reading_is_a_plain_number():
    assert unambiguous_numbers(["-1.25", "0.125", "1234.567", "007", 2.5]).tolist() == [
        -1.25,
        0.125,
        1234.567,
        7,
        2.5,
    ]
    for cell in ("1.234", "1,5", "1;2", "1_0", "nan", "inf", "", "٣", None, math.inf):
        assert math.isnan(unambiguous_numbers([cell])[0])


def test_equal_hashes_are_not_taken_for_equal_cells():
    assert are_distinct([-1.0, -2.0]) and not are_distinct(["a", "b", "a"])
