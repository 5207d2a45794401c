"""CSV, TSV and pasted tables, in whatever encoding and with whatever separator they were saved."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import BinaryIO

from ssr_desktop.core.errors import refuse
from ssr_desktop.core.progress import checkpoint
from ssr_desktop.datasets.tables.cells import text_of
from ssr_desktop.datasets.tables.header import preamble_notes, split_at_header
from ssr_desktop.datasets.tables.rows import Batch, FlatRows, sheet_below_header
from ssr_desktop.datasets.tables.sheet import Sheet
from ssr_desktop.datasets.tables.source import (
    MOST_COLUMNS,
    Layout,
    Source,
    WantedColumns,
    require_within_limits,
)

from .encodings import marked_encoding, not_text_in, text_encoding
from .foreign import require_table
from .format import Format
from .text_layout import DELIMITERS, SPACE, evenly_spaced, is_quoted, likeliest_delimiter, with_row_names

_SAMPLE, _BLOCK = 500_000, 4_000_000
_BATCH = 12_000  # characters: few enough rows to be freed before the garbage collector looks at them


def _read(source: Source, layout: Layout, wanted: WantedColumns) -> Sheet:
    notes: list[str] = []
    with source.open() as file:
        require_table(file.read(_SAMPLE))
        file.seek(0)
        start = file.read(4000)
        if not (marked_encoding(start) or layout.encoding) and b"\0" in start.rstrip(b"\0"):
            raise refuse("", "This file cannot be read as a table. Save it as CSV, or as an Excel workbook.")
        file.seek(0)
        encoding = text_encoding(start, _blocks_within_limits(file), layout.encoding, notes)
        file.seek(0)
        text = io.TextIOWrapper(file, encoding, newline="")
        try:
            sample = text.read(_SAMPLE)
            declared = re.match(r'"?sep=(.)"?\s*?[\r\n]', sample, re.IGNORECASE)
            delimiter = layout.delimiter or (declared[1] if declared else likeliest_delimiter(sample, wanted))
            text.seek(0)
            batches = _batches(text, delimiter, file, source.size())
            top, body = split_at_header(_without_first_row(batches) if declared else batches, layout, wanted)
            notes += preamble_notes(top)
            names, body = _columns(tuple(map(text_of, top[-1][1])), body, sample, delimiter, notes)
            sheet = sheet_below_header(names, body, top[-1][0], wanted, notes)
        except UnicodeError:
            raise not_text_in(encoding) from None
    # Semicolons are how a spreadsheet with decimal commas saves, and there 1.234 may be a thousand and more.
    return replace(sheet, decimal_mark=None if delimiter == ";" else ".")


def _columns(
    header: tuple[str, ...], body: Iterator[Batch], sample: str, delimiter: str, notes: list[str]
) -> tuple[tuple[str, ...], Iterator[Batch]]:
    """Return the names of the columns, and the rows with each cell under its name."""
    has_quotes = is_quoted(header, sample, delimiter)
    if delimiter == SPACE and not has_quotes:
        header = tuple(filter(None, header))
    names, body = with_row_names(header, body, delimiter, has_quotes)
    if names != header:
        notes.append("Each row has one cell more than the header. The first was read as R's row names.")
    return names, evenly_spaced(body, len(names), has_quotes) if delimiter == SPACE else body


def _blocks_within_limits(file: BinaryIO) -> Iterator[bytes]:
    """Yield the file's blocks, and refuse too many lines, or too long a line, before any is kept."""
    lines = 0
    while block := file.read(_BLOCK):
        checkpoint()
        breaks = block.count(b"\n") or block.count(b"\r")
        require_within_limits(rows=(lines := lines + breaks) - 1000)
        if len(block) == _BLOCK and not breaks and block.strip(b"\0"):
            require_within_limits(columns=max(map(block.count, DELIMITERS.encode())))
            raise refuse(
                "",
                f"The file has a line of over {_BLOCK // 10**6} MB, the limit. A table has a line for each "
                f"row, and at most {MOST_COLUMNS:,} columns.",
            )
        yield block


def _batches(text: io.TextIOWrapper, delimiter: str, file: BinaryIO, size: int) -> Iterator[Batch]:
    start = 1
    while block := text.read(_BATCH) + text.readline():
        checkpoint(min(file.tell() / size, 1.0))
        table = _split(block, delimiter) or _parse_block(block, text, delimiter, start)
        yield range(start, start + len(table)), table
        start += len(table)


def _split(block: str, delimiter: str) -> FlatRows | None:
    """Split lines of equal width quickly, or return None if they need the csv reader."""
    block = (block.replace("\r\n", "\n") if "\r" in block else block).removesuffix("\n")
    if '"' in block or "\r" in block or delimiter not in set(DELIMITERS) or len(block) > 2 * _BATCH:
        return None
    joined = block.replace("\n", f"{delimiter}\n{delimiter}")
    if " " in block and (block[0] == " " or f"{delimiter} " in joined):
        return None
    cells, breaks = joined.split(delimiter), (len(joined) - len(block)) // 2
    width = cells.index("\n") if breaks else len(cells)
    is_even = len(cells) == width + breaks * (width + 1) and cells[width :: width + 1].count("\n") == breaks
    return FlatRows(cells, width) if is_even and 1 < width <= MOST_COLUMNS else None


def _parse_block(block: str, rest: Iterator[str], delimiter: str, start: int) -> list[list[str]]:
    """Parse a block with the csv reader, going on into `rest` if a quoted cell does.

    `start` is the number of the block's first row.
    """
    lines, table = io.StringIO(block, newline="").readlines(), list[list[str]]()
    reader = csv.reader(chain(lines, rest), delimiter=delimiter, skipinitialspace=delimiter != SPACE)
    try:
        table.extend(islice(reader, len(lines)))
    except csv.Error:
        raise refuse(
            "", f"Row {start + len(table)} has a cell of over 130,000 characters. A quote may be left open."
        ) from None
    finally:
        # An open quote further up is the first thing to correct.
        if reader.line_num > len(table):
            for number, cells in enumerate(table, start):
                _require_closed_quotes(number, cells, delimiter)
    if max(map(len, table)) > MOST_COLUMNS:
        return [cells if len(cells) <= MOST_COLUMNS else _without_empty_end(cells) for cells in table]
    return table


def _without_first_row(batches: Iterator[Batch]) -> Iterator[Batch]:
    numbers, table = next(batches)
    return chain([(numbers[1:], table[1:])], batches)


def _without_empty_end(cells: list[str]) -> list[str]:
    """Drop a row's trailing empty cells, which a sheet formatted out to its last column is saved with."""
    if any(cells[MOST_COLUMNS:]):
        require_within_limits(columns=len(cells))
    return cells[: max((i for i, cell in enumerate(cells[:MOST_COLUMNS], 1) if cell), default=0)]


def _require_closed_quotes(number: int, cells: list[str], delimiter: str) -> None:
    """Refuse a quote that was left open and swallows whole rows. A remark of several lines is allowed."""
    for cell in cells:
        lines = cell.splitlines() if "\n" in cell or "\r" in cell else []
        if len(lines) > 1 and all(delimiter in line for line in lines[1:-1]):
            widest = max(line.count(delimiter) for line in lines[1:])
            if widest >= max(1, len(cells) - 1) and (
                len(lines) > 2 or lines[0].count(delimiter) or cell[-1] in "\r\n"
            ):
                raise refuse(
                    "",
                    f"Row {number} opens a double quote that takes in the rows after it. Close or remove it.",
                )


FORMAT = Format("CSV, TSV", ("csv", "tsv", "txt", "tab", "dat"), lambda _: True, _read)
