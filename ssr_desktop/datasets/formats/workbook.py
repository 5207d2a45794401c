"""Reading a worksheet into a table, for every format of workbook."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cache
from itertools import chain

import numpy as np

from ssr_desktop.datasets.tables.cells import UNCALCULATED, Cell, listed, moment_after, quoted
from ssr_desktop.datasets.tables.header import preamble_notes, searched_rows, split_at_header
from ssr_desktop.datasets.tables.rows import Batch, Row, in_batches, sheet_below_header
from ssr_desktop.datasets.tables.sheet import Sheet
from ssr_desktop.datasets.tables.source import Layout, WantedColumns

from .format import choice_notes, chosen_table
from .merged_cells import Merge, MergedCells
from .merged_header import TALLEST_HEADER, merged_header

_NO_DATE_CODE = re.compile(r'"[^"]*"|\[(?![hms]+\])[^\]]*\]|[\\_*].|general', re.IGNORECASE)


@dataclass
class Remarks:
    """What a worksheet shows besides its values. It is filled in while the rows are read."""

    hidden_rows: list[int] = field(default_factory=list)
    is_filtered: bool = False
    # Columns whose formulas hold the 0 that some programs store in place of a result.
    uncalculated_columns: set[int] = field(default_factory=set)


@dataclass(frozen=True)
class Workbook:
    """An open workbook of any format."""

    is_visible: dict[str, bool]  # by the title of each worksheet
    rows_of: Callable[[str, Remarks], Iterator[Row]]
    merges_of: Callable[[str], Sequence[Merge]]
    day_zero: datetime


def day_zero(counts_from_1904: bool) -> datetime:
    """Return the day from which a workbook numbers its dates."""
    return datetime(1904, 1, 1) if counts_from_1904 else datetime(1899, 12, 30)


def is_date_format(code: str) -> bool:
    """Return whether a number format shows a date or a time."""
    return re.search("[dmyhs]", _NO_DATE_CODE.sub("", code).split(";")[0], re.IGNORECASE) is not None


def date_cell(days: float, zero: datetime) -> Cell:
    """Convert a number that is shown as a date. A time of day becomes text, as it is not a date."""
    moment = moment_after(zero, days * 86_400)
    return moment.time().isoformat() if moment and 0 <= days < 1 else moment or "########"


def read_workbook(book: Workbook, layout: Layout, wanted: WantedColumns) -> Sheet:
    """Read the sheet that was asked for, or else the visible one that has the wanted columns."""
    merges_of = cache(book.merges_of)

    def first_rows_of(title: str) -> Iterator[Sequence[Cell]]:
        if book.is_visible[title]:
            rows = MergedCells(merges_of(title)).filled_down(book.rows_of(title, Remarks()))
            with_heading = {merge.rows[0] for merge in merges_of(title) if len(merge.columns) > 1}
            upper: Sequence[Cell] = ()
            for number, cells in searched_rows(rows):
                yield (*upper, *cells)  # a header of two levels has some names in each
                upper = cells if number in with_heading else ()

    titles, remarks = tuple(book.is_visible), Remarks()
    title = chosen_table(titles, first_rows_of, layout.sheet, wanted, "sheet")
    notes = choice_notes(title, titles, "sheet")
    sheet = _table(book.rows_of(title, remarks), MergedCells(merges_of(title)), layout, wanted, notes)
    cells = sheet.cells | {
        position: [UNCALCULATED if cell == 0 else cell for cell in sheet.cells[position]]
        for position in remarks.uncalculated_columns & sheet.cells.keys()
    }
    return replace(
        sheet,
        cells=cells,
        notes=(*sheet.notes, *_hidden_row_notes(sheet, remarks)),
        sheet_names=titles,
        spreadsheet_day_zero=book.day_zero,
    )


def _table(
    rows: Iterator[Row], merged: MergedCells, layout: Layout, wanted: WantedColumns, notes: list[str]
) -> Sheet:
    top, body = split_at_header(in_batches(merged.filled_down(rows)), layout, wanted)
    number = top[-1][0]
    lower, body = _split_after(number + TALLEST_HEADER - 1, body)
    header, names = merged_header(dict([*top[-TALLEST_HEADER - 1 :], *lower]), number, merged.merges)
    body = chain(in_batches(row for row in lower if row[0] > header[-1]), body)
    if len(header) > 1:
        notes.append(f"The header is rows {header[0]} to {header[-1]}, which merged cells join.")
    else:
        notes += preamble_notes(top)
    body = merged.filled_across(body, header[-1], len(names))
    sheet = sheet_below_header(names, body, header[-1], wanted, notes, is_ragged=True)
    faults = {
        at: f"Row {row}, column {quoted(names[at])} stores another value than the merged cell over it "
        "shows. Unmerge the cells, and check their values."
        for at, row in merged.contradicted.items()
    }
    notes = list(sheet.notes)
    if filled := [names[at] for at in sorted({*merged.from_above, *merged.from_left})]:
        notes.append(f"A merged cell's value was read for each cell that it covers, in {listed(filled)}.")
    return replace(sheet, notes=tuple(notes), faults=faults, merged_rows=merged.from_above)


def _split_after(last: int, batches: Iterator[Batch]) -> tuple[list[Row], Iterator[Batch]]:
    """Return the rows up to the one with this number, and the rest."""
    rows = list[Row]()
    while not (rows and rows[-1][0] > last) and (batch := next(batches, None)):
        rows += zip(*batch, strict=True)
    rest = in_batches(row for row in rows if row[0] > last)
    return [row for row in rows if row[0] <= last], chain(rest, batches)


def _hidden_row_notes(sheet: Sheet, remarks: Remarks) -> Iterator[str]:
    advice = "are read like the others. To leave rows out, filter them here."
    if (hidden := sheet.row_numbers[np.isin(sheet.row_numbers, remarks.hidden_rows)]).size:
        yield f"The sheet's hidden or filtered rows ({hidden.size:,}, from row {hidden[0]}) {advice}"
    elif remarks.is_filtered:
        yield f"The sheet has a filter set. Rows hidden by it {advice}"
