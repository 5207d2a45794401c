"""Excel workbooks."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ..core.errors import refuse
from ..core.progress import checkpoint
from .cells import listed, quoted, text_of
from .rows import Row, first_rows, gathered
from .sheet import Sheet
from .source import MOST_UNPACKED_BYTES, Layout, Source, Wanted, require_within_limits

_UNCALCULATED = re.compile(rb"(</f>|<f [^<>]*/>)(</c>|<v ?/>|<v></v>)")

# openpyxl warns of styles and extensions that it does not keep, which are no concern of a reader.
warnings.filterwarnings("ignore", module="openpyxl")


def read_workbook(source: Source, layout: Layout, wanted: Wanted) -> Sheet:
    import openpyxl

    with source.open() as file:
        notes = _inspected(zipfile.ZipFile(file))
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        title = _chosen(sheets, layout.sheet, wanted)
        notes += [f"Sheet {quoted(title)} of {len(sheets)} was read."] * (len(sheets) > 1)
        sheet = gathered(_rows(sheets[title]), layout, wanted, notes, is_ragged=True)
    return replace(sheet, sheet_names=tuple(sheets))


def _inspected(archive: zipfile.ZipFile) -> list[str]:
    if "[Content_Types].xml" not in archive.namelist():
        raise refuse("", "This archive is no xlsx workbook. Unpack it, or save the table as xlsx or CSV.")
    if sum(entry.file_size for entry in archive.infolist()) > MOST_UNPACKED_BYTES:
        raise refuse(
            "", f"The workbook unpacks to over {MOST_UNPACKED_BYTES // 10**9} GB, the limit. Save it as CSV."
        )
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            with archive.open(name) as part:
                if _UNCALCULATED.search(part.read(1 << 22)):
                    return [
                        "Some formulas have no stored result, and read as empty. If they matter, save in "
                        "Excel."
                    ]
    return []


def _chosen(sheets: dict[str, Any], asked: str | None, wanted: Wanted) -> str:
    if asked:
        matches = [title for title in sheets if text_of(title).casefold() == text_of(asked).casefold()]
        if not matches:
            raise refuse(
                "sheet", f"The workbook has no sheet {quoted(asked)}. It has {listed(list(sheets))}."
            )
        return matches[0]
    names = {text_of(name).casefold() for name in wanted.names}
    heads = {
        title: first_rows(_rows(sheet)) for title, sheet in sheets.items() if sheet.sheet_state == "visible"
    }
    filled = [title for title, rows in heads.items() if rows]
    if not filled:
        raise refuse("", "The workbook is empty.")
    fitting = [t for t in filled if any(names <= {text_of(c).casefold() for c in row} for _, row in heads[t])]
    if names and len(fitting or filled) > 1:
        which = (
            "Several sheets have these columns" if fitting else "No sheet has all these columns. There are"
        )
        raise refuse("sheet", f"{which}: {listed(fitting or filled)}. Choose the sheet.")
    return str((fitting or filled)[0])


def _rows(sheet: Any) -> Iterator[Row]:
    declared = sheet.max_row or 0
    # Some programs declare the wrong extent, which would cut rows off.
    sheet.reset_dimensions()
    for number, cells in enumerate(sheet.iter_rows(values_only=True), 1):
        if not number % 256:
            checkpoint(min(number / declared, 1.0) if declared else None)
            require_within_limits(rows=number - 1000)
        yield number, [str(cell) if isinstance(cell, bool) else cell for cell in cells]
