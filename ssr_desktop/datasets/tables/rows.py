"""Gathering numbered rows of cells into a sheet, with only the wanted columns and no empty rows."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from ssr_desktop.core.errors import refuse
from ssr_desktop.core.progress import checkpoint

from .cells import Cell, is_plain, text_of
from .coding import Coder, Codes
from .sheet import Sheet
from .source import PREVIEW_ROWS, WantedColumns, require_within_limits

Row = tuple[int, Sequence[Cell]]
# The numbers and the cells of several rows. Working on a whole batch at once costs little for each row.
Batch = tuple[Sequence[int], Sequence[Sequence[Cell]]]
_CELLS_PER_BATCH = 2_000  # few enough to be freed before the garbage collector takes them for long-lived
_LAST_ROWS = 12


@dataclass(frozen=True)
class FlatRows(Sequence[Sequence[Cell]]):
    """Rows of one width in a single list, with one item between each and the next. A column is a slice."""

    cells: list[str]
    width: int

    def __len__(self) -> int:
        return (len(self.cells) + 1) // (self.width + 1)

    def __getitem__(self, rows: Any) -> Any:
        starts = range(0, len(self) * (self.width + 1), self.width + 1)[rows]
        if isinstance(starts, int):
            return self.cells[starts : starts + self.width]
        return [self.cells[start : start + self.width] for start in starts]


def _column(table: Sequence[Sequence[Cell]], position: int) -> list[Any]:
    if isinstance(table, FlatRows):
        return table.cells[position :: table.width + 1]
    return [cells[position] for cells in table]


def has_content(cells: Sequence[Cell]) -> bool:
    """Return whether any cell has content. Spaces, invisible characters and NaN are none; a zero is."""
    return any(cell is not None and text_of(cell) for cell in cells)


def in_batches(rows: Iterator[Row]) -> Iterator[Batch]:
    """Group rows into batches, for a reader that gives one row at a time."""
    size = 1
    while batch := list(islice(rows, size)):
        numbers, table = zip(*batch, strict=True)
        yield numbers, table
        size = max(50, _CELLS_PER_BATCH // max(8, *map(len, table)))


def sheet_below_header(
    names: tuple[str, ...],
    body: Iterator[Batch],
    header_row: int,
    wanted: WantedColumns,
    notes: list[str],
    is_ragged: bool = False,
) -> Sheet:
    """Build a sheet from the wanted columns of these rows, and keep the first and last rows whole.

    With `is_ragged`, as in a workbook, cells to the right of the header are remarks and not an error.
    """
    require_within_limits(columns=len(names))
    kept = {position: Coder() for position in wanted.positions(names)}
    numbers, count = list[Codes](), 0
    head, tail, width = list[Sequence[Cell]](), list[Sequence[Cell]](), len(names)
    for batch_numbers, table in body:
        checkpoint()
        if not _is_regular(table, width):
            batch_numbers, table = _make_regular(zip(batch_numbers, table, strict=True), width, is_ragged)
        if isinstance(batch_numbers, range):
            numbers.append(np.arange(batch_numbers.start, batch_numbers.stop, dtype=np.intp))
        else:
            numbers.append(np.array(batch_numbers, dtype=np.intp))
        require_within_limits(rows=(count := count + len(table)))
        head += table[: PREVIEW_ROWS - len(head)]
        tail = [*tail, *table[-_LAST_ROWS:]][-_LAST_ROWS:]
        for position, column in kept.items():
            column.extend(_column(table, position))
    if not count:
        raise refuse("", "The file has a header, but no rows below it.")
    row_numbers = np.concatenate(numbers)
    if empty := int(row_numbers[-1]) - header_row - count:
        notes.append(f"{empty:,} empty {'row was' if empty == 1 else 'rows were'} skipped.")
    columns = {position: column.cells() for position, column in kept.items()}
    return Sheet(names, columns, row_numbers, head, tuple(notes), tail=tail)


def _is_regular(table: Sequence[Sequence[Cell]], width: int) -> bool:
    """Return whether all rows are as wide as the header and have content in their first cell."""
    if ({table.width} if isinstance(table, FlatRows) else set(map(len, table))) != {width}:
        return False
    firsts = _column(table, 0)
    try:
        joined = "".join(firsts)
    except TypeError:
        return all(map(_is_filled, set(firsts)))
    return (all(firsts) and is_plain(joined)) or all(map(_is_filled, set(firsts)))


def _make_regular(rows: Iterable[Row], width: int, is_ragged: bool) -> Batch:
    """Drop the empty rows, and make the others as wide as the header."""
    if is_ragged:
        rows = ((number, cells[:width]) for number, cells in rows)
    rows = [row for row in rows if row[1] and (_is_filled(row[1][0]) or has_content(row[1]))]
    table = [cells if len(cells) == width else _fit_to_width(number, cells, width) for number, cells in rows]
    return [number for number, _ in rows], table


def _is_filled(cell: Cell) -> bool:
    return cell[-1:].isalnum() if isinstance(cell, str) else cell is not None


def _fit_to_width(number: int, cells: Sequence[Cell], width: int) -> Sequence[Cell]:
    if has_content(cells[width:]):
        raise refuse(
            "delimiter",
            f"Row {number} has {len(cells)} cells, and the header {width}. A value may hold the separator, "
            "as a decimal comma does: put it in double quotes, or give the right separator or header row. "
            "If R put row names in front, write the file again with row.names = FALSE.",
        )
    return [*cells[:width], *[None] * (width - len(cells))]
