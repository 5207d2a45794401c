"""CSV, TSV and pasted tables, in whatever encoding and with whatever separator they were saved."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import BinaryIO

from ..core.errors import refuse
from ..core.progress import checkpoint
from .rows import ROWS_SEARCHED, Row, gathered
from .sheet import Sheet
from .source import Layout, Source, Wanted, require_within_limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_DELIMITERS = "\t;|,"
_SAMPLE = 500_000


def read_text(source: Source, layout: Layout, wanted: Wanted) -> Sheet:
    notes: list[str] = []
    with source.open() as file:
        encoding = _encoding(file, layout.encoding, notes)
        file.seek(0)
        text = io.TextIOWrapper(file, encoding, newline="")
        try:
            sample = text.read(_SAMPLE)
            declared = re.match(r'"?sep=(.)"?\s*?[\r\n]', sample, re.IGNORECASE)
            delimiter = layout.delimiter or (declared[1] if declared else _delimiter(sample))
            text.seek(0)
            rows = _rows(text, delimiter, file, source.size())
            sheet = gathered(islice(rows, 1 if declared else 0, None), layout, wanted, notes)
        except UnicodeError:
            raise refuse("encoding", f"The file is not text in {encoding}. Give its encoding.") from None
    # Semicolons are how a spreadsheet with decimal commas saves, and there 1.234 may be a thousand and more.
    return replace(sheet, decimal_mark=None if delimiter == ";" else ".")


def _encoding(file: BinaryIO, given: str | None, notes: list[str]) -> str:
    start = file.read(4000)
    marked = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    zeros = start[0::2].count(0), start[1::2].count(0)
    if marked is None and max(zeros) > len(start) / 4 > 10 * min(zeros):
        marked = "utf-16-be" if zeros[0] > zeros[1] else "utf-16-le"
    if marked is None and given is None and b"\0" in start.rstrip(b"\0"):
        raise refuse("", "This is no table that can be read. Give a CSV, TSV, xlsx, XPT or sas7bdat file.")
    file.seek(0)
    decoder, is_utf8, lines = codecs.getincrementaldecoder("utf-8")(), True, 0
    while block := file.read(1 << 22):
        checkpoint()
        lines += block.count(b"\n")
        require_within_limits(rows=lines - 1000)
        try:
            if is_utf8 and not block.isascii():
                decoder.decode(block)
        except UnicodeDecodeError:
            is_utf8 = False
    if marked or given or is_utf8:
        return marked or _known(given or "utf-8")
    notes.append(
        "The file is not UTF-8, and was read as Windows-1252. If letters look wrong, give its encoding."
    )
    return "cp1252"


def _known(encoding: str) -> str:
    try:
        io.TextIOWrapper(io.BytesIO(), encoding)
    except (LookupError, ValueError):
        raise refuse("encoding", "This encoding is not known. Examples: utf-8, cp1250, shift_jis.") from None
    return encoding


def _delimiter(sample: str) -> str:
    """The one that splits the most rows into the same number of cells."""

    def regularity(delimiter: str) -> int:
        try:
            rows = islice(csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter), 4 * ROWS_SEARCHED)
            widths = Counter(len(row) for row in rows if len(row) > 1)
        except csv.Error:
            return 0
        return max(widths.values(), default=0)

    best = max(_DELIMITERS, key=regularity)
    return best if regularity(best) else ","


def _rows(text: io.TextIOWrapper, delimiter: str, file: BinaryIO, size: int) -> Iterator[Row]:
    reader, number, line = csv.reader(text, delimiter=delimiter, skipinitialspace=True), 0, 0
    try:
        for number, cells in enumerate(reader, 1):
            if reader.line_num > line + 1:
                _require_closed_quotes(number, cells, delimiter)
            line = reader.line_num
            if not number % 4096:
                checkpoint(min(file.tell() / size, 1.0))
            yield number, cells
    except csv.Error:
        raise refuse(
            "", f"Row {number + 1} has a cell of over 130,000 characters. A quote may be left open."
        ) from None


def _require_closed_quotes(number: int, cells: list[str], delimiter: str) -> None:
    """A remark may run over several lines. A quote left open swallows whole rows, and looks different."""
    for cell in cells:
        lines = cell.splitlines()
        if len(lines) > 1 and all(delimiter in line for line in lines[1:-1]):
            widest = max(line.count(delimiter) for line in lines[1:])
            if widest >= max(1, len(cells) - 1) and (
                len(lines) > 2 or lines[0].count(delimiter) or cell[-1] in "\r\n"
            ):
                raise refuse(
                    "",
                    f"Row {number} opens a double quote that takes in the rows after it. Close or remove it.",
                )
