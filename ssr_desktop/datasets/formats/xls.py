"""Excel 97 to 2003 workbooks."""

import io
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

from ssr_desktop.core.errors import refuse
from ssr_desktop.core.progress import checkpoint
from ssr_desktop.datasets.tables.cells import UNCALCULATED, Cell
from ssr_desktop.datasets.tables.rows import Row
from ssr_desktop.datasets.tables.sheet import Sheet
from ssr_desktop.datasets.tables.source import Layout, Source, WantedColumns

from .encodings import known_encoding
from .format import Format
from .merged_cells import Merge
from .workbook import Remarks, Workbook, date_cell, day_zero, read_workbook

_PASSWORD = "The workbook has a password. Save a copy without one."


def _read(source: Source, layout: Layout, wanted: WantedColumns) -> Sheet:
    import xlrd

    with source.open() as file:
        content = file.read()
    # A newer workbook with a password is wrapped in the old kind of file.
    if "EncryptedPackage".encode("utf-16-le") in content:
        raise refuse("", _PASSWORD)
    try:
        book = xlrd.open_workbook(
            file_contents=content,
            logfile=io.StringIO(),  # its remarks may quote the data
            encoding_override=layout.encoding and known_encoding(layout.encoding),
            formatting_info=True,
            ragged_rows=True,
        )
    except xlrd.XLRDError as error:
        if "encrypted" in str(error):
            raise refuse("", _PASSWORD) from None
        raise
    zero = day_zero(bool(book.datemode))

    def cell_of(kind: int, value: Any) -> Cell:
        if kind == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(value, "#VALUE!")
        if kind == xlrd.XL_CELL_BOOLEAN:
            return str(bool(value))
        return date_cell(value, zero) if kind == xlrd.XL_CELL_DATE else None if value == "" else value

    def rows_of(title: str, remarks: Remarks) -> Iterator[Row]:
        sheet = book.sheet_by_name(title)
        remarks.hidden_rows = [at + 1 for at, row in sheet.rowinfo_map.items() if row.hidden]
        uncalculated = _uncalculated_cells(sheet, xlrd.XL_CELL_TEXT)
        for at in range(sheet.nrows):
            if not at % 256:
                checkpoint(at / sheet.nrows)
            cells = list(map(cell_of, sheet.row_types(at), sheet.row_values(at)))
            for position in uncalculated.get(at, ()):
                cells[position] = UNCALCULATED
            while cells and cells[-1] is None:
                cells.pop()
            yield at + 1, cells

    def merges_of(title: str) -> list[Merge]:
        return [
            Merge(range(top + 1, bottom + 1), range(left, right))
            for top, bottom, left, right in book.sheet_by_name(title).merged_cells
        ]

    is_visible = {sheet.name: not sheet.visibility for sheet in book.sheets()}
    return read_workbook(Workbook(is_visible, rows_of, merges_of, zero), layout, wanted)


def _uncalculated_cells(sheet: Any, text_kind: int) -> dict[int, list[int]]:
    """Return, by row, the columns of formulas that were never calculated.

    Such a formula is stored as an empty text, and is recognised by a column with only its header filled.
    """
    filled, empty = Counter[int](), list[tuple[int, int]]()
    for at in range(sheet.nrows):
        for position, (kind, value) in enumerate(zip(sheet.row_types(at), sheet.row_values(at), strict=True)):
            if value != "":
                filled[position] += 1
            elif kind == text_kind:
                empty.append((at, position))
    by_row = defaultdict[int, list[int]](list)
    for at, position in empty:
        if filled[position] == 1:
            by_row[at].append(position)
    return by_row


FORMAT = Format(
    "Excel 97", ("xls",), lambda start: start.startswith(b"\xd0\xcf\x11\xe0"), _read, has_sheets=True
)
