"""A table as a CSV or xlsx file: numbers in full, and text that never runs as a formula."""

import csv
import io
import math
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from ssr_desktop.reports.parts.table import Cell, Quantity, Table, for_spreadsheet

from .earlier_exports import PROGRAM


def csv_file(table: Table) -> bytes:
    """Return the table as CSV without its title and note, with commas and decimal points in any locale."""
    text = io.StringIO()
    csv.writer(text).writerows(
        [for_spreadsheet(cell) for cell in row] for row in (table.columns, *table.rows)
    )
    # The byte order mark tells Excel that the file is UTF-8.
    return text.getvalue().encode("utf-8-sig", errors="replace")


def xlsx_file(table: Table) -> bytes:
    """Return the table as one sheet without its title and note. A non-finite number leaves its cell empty."""
    from openpyxl import Workbook
    from openpyxl.worksheet._writer import WorksheetWriter
    from openpyxl.writer.excel import ExcelWriter

    class InMemoryWriter(ExcelWriter):
        """Writes sheets in memory. openpyxl uses a temporary file, where no unblinded result may go."""

        def write_worksheet(self, sheet: Any) -> None:
            writer = WorksheetWriter(sheet, io.BytesIO())
            writer.write()
            sheet._rels, sheet._drawing = writer._rels, None
            self._archive.writestr(sheet.path[1:], writer.read())
            self.manifest.append(sheet)

    book, buffer = Workbook(), io.BytesIO()
    book.properties.creator = PROGRAM
    book.properties.modified = book.properties.created
    for number, row in enumerate((table.columns, *table.rows), 1):
        for position, entry in enumerate(row, 1):
            cell = book.active.cell(number, position, _value(entry))
            if isinstance(entry, str):
                cell.data_type = "s"
    InMemoryWriter(book, ZipFile(buffer, "w", ZIP_DEFLATED)).save()
    return buffer.getvalue()


def _value(entry: Cell) -> float | str | None:
    if isinstance(entry, Quantity):
        return entry.value if math.isfinite(entry.value) else None
    return "".join(c if c.isprintable() else " " for c in entry).strip()
