"""Each kind of file gives the t test of its numbers, or a message with the true cause."""

import gzip
import io
import json
import re
import tracemalloc
import zipfile
import zlib
from datetime import date, datetime

import openpyxl
import pyreadstat
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from openpyxl.styles import Font
from pytest import approx
from scipy import stats

from ssr_desktop.core.errors import InputError
from ssr_desktop.datasets.formats import FILE_ENDINGS, FORMATS, compressed, xlsx_cells
from ssr_desktop.datasets.formats import dataset_json as json_format
from ssr_desktop.datasets.formats.reader import is_summary, read_sheet
from ssr_desktop.datasets.tables.cells import text_of
from ssr_desktop.datasets.tables.source import Layout, Source, WantedColumns
from ssr_desktop.qualification.references import data_files
from ssr_desktop.study.inputs.examples import RESOURCES
from tests.package_files import dataset_json, dta, por, sas7bdat, sav, xls
from tests.plans import plan
from tests.simulated_trial import as_rows, as_text, as_workbook
from tests.xport import library, xport

SCORES = [12.5, 9.25, 0.0, 30.7, -3.5, 8.0, 15.5, 2.25, None, 7.5]
COLUMNS = {"USUBJID": [f"P{n}" for n in range(10)], "ARM": ["Active", "Placebo"] * 5, "SCORE": SCORES}
CODED, LABELS = COLUMNS | {"ARM": [1, 2] * 5}, {"ARM": {1: "Active", 2: "Placebo"}}
ROWS, PLAN = as_rows(COLUMNS), plan(n1=10, n_planned=40)
FLAGS = "--arm ARM --treatment Active --control Placebo --outcome SCORE"
Z = stats.norm.isf(stats.ttest_ind(SCORES[0:8:2], SCORES[1::2], alternative="greater").pvalue)
SHEET = "xl/worksheets/sheet1.xml"


def rewritten(content, change, only=SHEET):
    """A workbook with the text of one part changed, or of all."""
    packed = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            text = old.read(name).decode()
            new.writestr(name, change(text) if only in (name, None) else text)
    assert packed.getvalue() != content
    return packed.getvalue()


def workbook(rows, change):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(buffer)
    return buffer.getvalue()


def strict(text):
    old, new = "http://schemas.openxmlformats.org/", "http://purl.oclc.org/ooxml/"
    return re.sub(f"{old}(spreadsheetml|officeDocument)/2006/", rf"{new}\1/", text)


def prefixed(text):
    return re.sub(r"<(/?)(?=\w)", r"<\1x:", text).replace("xmlns=", "xmlns:x=")


def indented(text):
    return re.sub(r"(?<=>)(?=<)(?!</[tv]>)", "\r\n  ", text)


BOOK, OBJECT = as_workbook(Data=ROWS), json.loads(dataset_json(COLUMNS))
LINES = dataset_json(COLUMNS, by_line=True)
OTHER = xport("ADSL", {"USUBJID": ["P0", "P1"], "AGE": [50, 60]})
SAVED_AS = {
    "strict": rewritten(BOOK, strict, None),
    "prefixed XML": rewritten(BOOK, prefixed),
    "indented XML": rewritten(BOOK, indented, None),
    "cells without addresses": rewritten(BOOK, lambda text: re.sub(r' r="\w+"', "", text)),
    "addresses last": rewritten(BOOK, lambda text: re.sub(r'<c( r="\w+")([^>/]*)', r"<c\2\1", text)),
    "single quotes": rewritten(BOOK, lambda text: text.replace('"', "'")),
    "calculated formulas": rewritten(BOOK, lambda text: text.replace('"n"><v>', '"n"><f>A1</f><v>')),
    "xls": xls([["Trial 7"], [], *ROWS]),
    "second data set": library(OTHER, xport("ADQS", COLUMNS)),
    "first data set": library(xport("ADQS", COLUMNS), OTHER),
    "joined transport files": xport("ADQS", COLUMNS) + OTHER,
    "sas7bdat": sas7bdat(COLUMNS),
    "Stata": dta(COLUMNS),
    "Stata, labelled, single precision": dta(CODED, LABELS, single=["SCORE"]),
    "Stata, numbers encoded": dta(
        COLUMNS | {"SCORE": list(range(1, 11))},
        {"SCORE": {n: "NA" if score is None else str(score) for n, score in enumerate(SCORES, 1)}},
    ),
    "SPSS, labelled": sav(CODED, LABELS),
    "SPSS, declared missing": sav(COLUMNS | {"SCORE": [*SCORES[:8], 999, 7.5]}, missing={"SCORE": 999}),
    "SPSS portable": por(COLUMNS),
    "SPSS portable, labelled, from Unix": por(CODED, LABELS).replace(b"\r\n", b"\n"),
    "SPSS portable, lines trimmed": re.sub(rb" +\r", b"\r", por(COLUMNS)),
    "SPSS portable, declared missing": por(
        COLUMNS | {"SCORE": [*SCORES[:8], 999, 7.5]}, missing={"SCORE": 999}
    ),
    "SPSS portable, other letters elsewhere": por(COLUMNS | {"SITE": ["Köln"] * 10}),
    "DSJC, zlib": zlib.compress(LINES),
    "DSJC, gzip": gzip.compress(LINES, mtime=0),
    "DSJC, gzip in two parts": gzip.compress(LINES[:700]) + gzip.compress(LINES[700:]) + bytes(9),
    "JSON, compressed, UTF-16": zlib.compress(json.dumps(dict(reversed(OBJECT.items()))).encode("utf-16"), 1),
    "JSON": dataset_json(COLUMNS),
    "JSON, rows first, UTF-16": json.dumps(dict(reversed(OBJECT.items())), indent=2).encode("utf-16"),
    "JSON, decimals as texts": dataset_json(COLUMNS | {"SCORE": [text_of(s) for s in SCORES]}),
    "NDJSON": dataset_json(COLUMNS, by_line=True),
    "NDJSON from Windows": b"\xef\xbb\xbf" + dataset_json(COLUMNS, by_line=True).replace(b"\n", b"\r\n\r\n"),
    "CSV out to column XFD": as_text([[*row, *[""] * 16381] for row in ROWS]),
}


@pytest.mark.parametrize("piece", [None, 1], ids=["whole", "in small pieces"])
@pytest.mark.parametrize("form", SAVED_AS)
def test_each_form_gives_the_t_test(run, form, piece, monkeypatch):
    if piece:
        monkeypatch.setattr(json_format, "_PIECE", 7)
        monkeypatch.setattr(xlsx_cells, "_PIECE", 131)
        monkeypatch.setattr(compressed, "_BLOCK", 5)
    found = run("interim", PLAN, [SAVED_AS[form]], FLAGS)
    assert found["z1"] == approx(Z, abs=1e-12)
    assert [(arm["read"], arm["analysed"]) for arm in found["data"]["rows"]] == [(5, 4), (5, 5)]


SAVED_LONG_AGO = {
    "read_sas7bdat": sas7bdat(COLUMNS),
    "read_xport": xport("ADQS", COLUMNS).replace(b"01JAN25", b"01JAN60"),
    "read_sav": sav(COLUMNS).replace(b"01 Jan 25", b"01 Jan 70"),
    "read_por": por(COLUMNS, saved="19600101"),
    "read_dta": dta(COLUMNS, saved=b"01 Jan 1960 00:00"),
}


@pytest.mark.parametrize("function", SAVED_LONG_AGO)
def test_a_file_whose_time_of_saving_was_wiped_is_read_on_windows_too(run, function, monkeypatch):
    read = getattr(pyreadstat, function)

    def as_on_windows(*arguments, **options):
        columns, about = read(*arguments, **options)
        if min(about.creation_time, about.modification_time) < datetime(1970, 1, 2):
            raise OSError(22, "Invalid argument")
        return columns, about

    monkeypatch.setattr(pyreadstat, function, as_on_windows)
    assert run("interim", PLAN, [SAVED_LONG_AGO[function]], FLAGS)["z1"] == approx(Z, abs=1e-12)


@pytest.mark.parametrize("write", [dta, sav])
def test_a_labelled_value_is_also_known_by_its_code_and_never_a_measurement_unsaid(run, write):
    by_code = FLAGS.replace("Active", "1").replace("Placebo", "2")
    found = run("interim", PLAN, [write(CODED, LABELS)], by_code)
    assert found["z1"] == approx(Z) and found["data"]["rows"][0]["arm"] == "Active"
    content = write(CODED | {"SCORE": [*SCORES[:8], 999, 7.5]}, LABELS | {"SCORE": {999: "Refused"}})
    assert "Refused" in run("data", PLAN, [content], FLAGS)["warnings"][0]
    assert run("interim", PLAN, [content], f"{FLAGS} --missing Refused")["z1"] == approx(Z)


WEEKS = library(xport("WEEK12", COLUMNS | {"SCORE": list(range(10))}), xport("WEEK24", COLUMNS))
FORMULAS = as_workbook(Data=[ROWS[0], *([*row[:2], f"=1+{n}"] for n, row in enumerate(ROWS[1:]))])
REFUSED = {
    "two data sets": (WEEKS, "'WEEK12', 'WEEK24'"),
    "transport, in a row": (xport("A", COLUMNS)[:-80], "cut short"),
    "transport, in blanks": (xport("A", {"NOTE": [" " * 200] * 10, **COLUMNS})[:-160], "cut short"),
    "transport, in its header": (xport("A", COLUMNS)[:800], "cut short"),
    "sas7bdat cut": (sas7bdat(COLUMNS)[:-4000], "cut short"),
    "Stata cut in its labels": (dta(CODED, LABELS)[:-60], "cut short"),
    "SPSS cut": (sav(COLUMNS)[:-24], "cut short"),
    "SPSS, impossible width": (sav(COLUMNS)[:247] + b"\xff" + sav(COLUMNS)[248:], "damaged"),
    "SPSS, a label's encoding": (sav(CODED, LABELS).replace(b"Active", b"Act\x81ve"), "--encoding"),
    "SPSS portable cut": (por(COLUMNS)[:-82], "cut short"),
    "SPSS portable, other letters": (por(COLUMNS | {"ARM": ["Activé", "Placebo"] * 5}), "as a .sav file"),
    "DSJC without its checksum": (zlib.compress(LINES)[:-4], "cut short"),
    "DSJC, wrong checksum": (gzip.compress(LINES)[:-8] + bytes(8), "damaged"),
    "compressed CSV": (gzip.compress(as_text(ROWS).encode()), "Unpack it"),
    "HTML": ("\n<html><body><table><tr><td>ARM</td></tr></table>", "web page (HTML)"),
    "HTML, a bare table in UTF-16": ("Export<TABLE border=1><TR><TD>ARM".encode("utf-16"), "web page (HTML)"),
    "XHTML": ('\ufeff<?xml version="1.0"?>\n<!DOCTYPE html>\n<html>', "web page (HTML)"),
    "MHTML": ("MIME-Version: 1.0\nContent-Type: multipart/related;\n\n<html>", "MHTML"),
    "XML spreadsheet": (
        '<?xml version="1.0"?>\n<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet"><Table>',
        "XML spreadsheet of Excel 2003",
    ),
    "other XML": ('<ODM xmlns="http://www.cdisc.org/ns/odm/v1.3">', "XML, not a table"),
    "JSON cut": (dataset_json(COLUMNS)[:-30], "cut short"),
    "NDJSON cut between rows": (dataset_json(COLUMNS, by_line=True).rsplit(b"[", 1)[0], "cut short"),
    "NDJSON, a short row": (dataset_json(COLUMNS, by_line=True).replace(b",9.25", b""), "Row 2"),
    "JSON 1.0": (json.dumps({"datasetJSONVersion": "1.0.0", "clinicalData": {}}), "1.0"),
    "xls error": (xls([*ROWS, ["P10", "Active", "#DIV/0!"]]), "Row 12, column 'SCORE': '#DIV/0!'"),
    "strict error": (rewritten(as_workbook(A=[*ROWS, ["P10", "Active", "#N/A"]]), strict, None), "'#N/A'"),
    "formulas": (FORMULAS, "Row 2, column 'SCORE' holds a formula that was never calculated"),
    "formulas stored as 0": (
        rewritten(FORMULAS, lambda t: re.sub("<v ?/>|<v></v>", "<v>0</v>", t)),
        "formula",
    ),
    "xls formulas": (xls([ROWS[0], *([*row[:2], "=1+1"] for row in ROWS[1:])]), "never calculated"),
    "a text among whole numbers": (
        as_workbook(A=[ROWS[0], ["a", "Active", 980], ["b", "Placebo", "1.303"]]),
        "--decimal",
    ),
    "JSON below a comment": (b"// export\n" + dataset_json(COLUMNS), "not valid JSON, at line 1"),
    "one formula": (as_workbook(Data=[*ROWS, ["P10", "Active", "=1+1"]]), "Row 12, column 'SCORE' holds a"),
    "formulas for arms": (as_workbook(Data=[ROWS[0], *([a, "=A1", c] for a, _, c in ROWS[1:])]), "formula"),
    "password": (xls(ROWS)[:512] + "EncryptedPackage".encode("utf-16-le"), "password"),
}


@pytest.mark.parametrize("form", REFUSED)
def test_a_refusal_names_the_true_cause(run, form):
    content, cause = REFUSED[form]
    assert cause in run("interim", PLAN, [content], FLAGS)


def test_markup_within_a_cell_leaves_a_text_file_a_table(run):
    content = as_text([[*ROWS[0], "NOTE"], *([*row, "<html><table>"] for row in ROWS[1:])])
    assert run("interim", PLAN, [content], FLAGS)["z1"] == approx(Z)


def test_a_compressed_file_is_unpacked_only_up_to_the_limit(run, monkeypatch):
    monkeypatch.setattr(compressed, "MOST_BYTES", 5_000_000)
    content = zlib.compress(LINES + b" " * 60_000_000)
    message, peak = with_peak_memory(lambda: run("data", PLAN, [content], FLAGS))
    assert "unpacks to over 5 MB" in message and peak < 20e6


@pytest.mark.parametrize(
    ("texts", "numbers"),
    [
        (["1,070", "984", "-1,056", "2,000"], [1070, 984, -1056, 2000]),
        (["1,070.5", "1.234", "1,234,567", "2,000"], [1070.5, 1.234, 1234567, 2000]),
        (["1,070", "12,5", "3", "2,000"], [1.07, 12.5, 3, 2]),
    ],
    ids=["whole numbers", "with decimals", "decimal commas, against the standard"],
)
def test_a_comma_in_a_dataset_json_decimal_marks_thousands(run, texts, numbers):
    content = json.loads(dataset_json({"ARM": ["Active", "Placebo"] * 2, "SCORE": texts}))
    content["columns"][1]["dataType"] = "decimal"
    summary = run("data", PLAN, [json.dumps(content)], FLAGS)["summary"]
    assert summary["treatment"]["mean"] == approx(sum(numbers[::2]) / 2)
    assert summary["control"]["mean"] == approx(sum(numbers[1::2]) / 2)


def test_the_qualification_reads_every_format_and_the_window_takes_each_file():
    paths = [RESOURCES / "examples" / f"simulated-interim.{ending}" for ending in data_files._ENDINGS]
    read_by = {next(kind for kind in FORMATS if kind.recognises(path.read_bytes())) for path in paths}
    assert read_by == set(FORMATS)
    assert set(data_files._ENDINGS) <= set(FILE_ENDINGS) and not any(map(is_summary, paths))


def test_a_data_set_is_picked_as_a_sheet_is(run):
    assert run("interim", PLAN, [WEEKS], f"{FLAGS} --sheet week24")["z1"] == approx(Z)


@pytest.mark.parametrize(
    ("write", "told"),
    [
        (lambda columns: sas7bdat(columns, encoding="shift_jis", encoding_number=251), "shift_jis"),
        (lambda columns: sas7bdat(columns, encoding="shift_jis"), "sjis"),
        (lambda columns: xport("A", columns, encoding="shift_jis"), "cp932"),
    ],
    ids=["not known", "stated wrongly", "not stated"],
)
def test_a_sas_file_s_encoding_is_named_as_the_cause_and_can_be_given(run, write, told):
    content, flags = write(COLUMNS | {"ARM": ["実薬、", "Placebo"] * 5}), FLAGS.replace("Active", "実薬、")
    assert "--encoding" in run("interim", PLAN, [content], flags)
    assert run("interim", PLAN, [content], f"{flags} --encoding {told}")["z1"] == approx(Z)


def test_hidden_and_filtered_rows_are_read_and_said_to_be(run):
    def hide(sheet):
        sheet.row_dimensions[4].hidden = sheet.row_dimensions[6].hidden = True

    def set_filter(sheet):
        sheet.auto_filter.ref = "A1:C11"
        sheet.auto_filter.add_filter_column(1, ["Active"])

    for content, said in (
        (workbook(ROWS, hide), "hidden or filtered rows (2, from row 4)"),
        (xls(ROWS, hidden=[4, 6]), "hidden or filtered rows (2, from row 4)"),
        (workbook(ROWS, set_filter), "filter set"),
    ):
        found = run("interim", PLAN, [content], FLAGS)
        assert found["z1"] == approx(Z) and said in found["data"]["warnings"][0]
    assert not run("data", PLAN, [BOOK], FLAGS)["warnings"]


def with_peak_memory(call):
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("value", [None, "remark"])
def test_a_workbook_formatted_out_to_its_last_column_stays_small(run, value):
    def format_far_out(sheet):
        for row in (*range(2, 3000), 1_048_576):
            sheet.cell(row, 16384, value).font = Font(bold=True)

    content = workbook(ROWS, format_far_out)
    found, peak = with_peak_memory(lambda: run("data", PLAN, [content], FLAGS))
    assert sum(arm["read"] for arm in found["rows"]) == 10 and peak < 30e6


@pytest.mark.parametrize("start", [b"", as_text(ROWS).encode()], ids=["alone", "below a table"])
@pytest.mark.parametrize("cell", [b"1.5,", b"ab\t", b"1 "])
def test_an_endless_line_is_refused_for_its_columns_unread(run, start, cell):
    content = start + cell * 15_000_000
    message, peak = with_peak_memory(lambda: run("data", PLAN, [content], FLAGS))
    assert "5,000 columns" in message and peak < 25e6


CELLS = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(-(10**9), 10**9),
    st.floats(-1e9, 1e9),
    st.dates(date(1901, 1, 1), date(2100, 1, 1)),
    st.datetimes(datetime(1901, 1, 1), datetime(2100, 1, 1)).map(
        lambda moment: moment.replace(microsecond=0)
    ),
    st.text("ab <>&\"'/é漢\n;_", max_size=8),
)


@settings(max_examples=60, suppress_health_check=list(HealthCheck))
@given(st.lists(st.lists(CELLS, min_size=3, max_size=3), min_size=1, max_size=8))
def test_a_workbook_s_cells_are_those_that_openpyxl_reads(tmp_path, rows):
    path = tmp_path / "book.xlsx"
    path.write_bytes(as_workbook(Data=[list("ABCD"), *(["x", *row] for row in rows)]))
    expected = list(openpyxl.load_workbook(path).active.values)[1:]
    sheet = read_sheet(Source(path), Layout(header_row=1), WantedColumns(keeps_all=True))
    found = zip(*sheet.cells.values(), strict=True)
    assert [list(map(text_of, row)) for row in found] == [list(map(text_of, row)) for row in expected]


def test_shared_texts_are_read_without_their_markup(tmp_path):
    items = (
        "<t>Plain</t>",
        '<r><rPr><b/></rPr><t>Two</t></r><r><t xml:space="preserve"> runs</t></r>',
        '<t>実薬</t><rPh sb="0" eb="2"><t>ジツヤク</t></rPh><phoneticPr fontId="1"/>',
        "<t/>",
        "<t>A&amp;B_x000D_&#233;<![CDATA[<&>]]></t>",
    )
    cells = "".join(f'<row><c><v>1</v></c><c s="0"/><c t="s"><v>{n}</v></c></row>' for n in range(len(items)))
    link = '<Relationship Id="s" Type="x/sharedStrings" Target="/xl/texts.xml"/></Relationships>'
    content = rewritten(
        as_workbook(Data=[list("ABC")]), lambda t: t.replace("</sheetData>", f"{cells}</sheetData>")
    )
    path = tmp_path / "book.xlsx"
    path.write_bytes(
        rewritten(content, lambda t: t.replace("</Relationships>", link), "xl/_rels/workbook.xml.rels")
    )
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("xl/texts.xml", f"<sst>{''.join(f'<si>{item}</si>' for item in items)}</sst>")
    found = read_sheet(Source(path), Layout(), WantedColumns(("C",))).cells[2]
    assert list(found) == ["Plain", "Two runs", "実薬", None, "A&B\ré<&>"]


CUT = (
    *("strict", "xls", "second data set", "sas7bdat", "Stata", "SPSS, labelled", "SPSS portable"),
    *("JSON", "NDJSON", "DSJC, zlib", "DSJC, gzip"),
)


@pytest.mark.parametrize("form", CUT)
def test_a_file_cut_anywhere_is_read_whole_or_refused_as_cut_short(tmp_path, form):
    content, path = SAVED_AS[form], tmp_path / "cut"

    def read(length):
        path.write_bytes(content[:length])
        sheet = read_sheet(Source(path), Layout(), WantedColumns(("ARM", "SCORE")))
        return [list(sheet.cells[at]) for name in ("ARM", "SCORE") for at in sheet.find(name)]

    whole = read(len(content))
    assert whole[1] == SCORES
    # The first bytes alone do not show what kind of file it was.
    for length in {*range(120, len(content), len(content) // 150), *range(len(content) - 100, len(content))}:
        try:
            assert read(length) == whole, length
        except InputError as error:
            assert "cut short" in str(error), (length, error)
