"""CDISC Dataset-JSON 1.1, as one object or as NDJSON (an object, then a line for each row), or compressed."""

import io
import json
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, TextIO

from ssr_desktop.core.errors import InputError, refuse
from ssr_desktop.core.progress import checkpoint
from ssr_desktop.datasets.tables.cells import Cell, listed, text_of
from ssr_desktop.datasets.tables.rows import Row, in_batches, sheet_below_header
from ssr_desktop.datasets.tables.sheet import Sheet
from ssr_desktop.datasets.tables.source import Layout, Source, WantedColumns, require_within_limits

from .compressed import unpacked, unpacked_start
from .encodings import marked_encoding, not_text_in, text_encoding
from .format import START_BYTES, Format

_OWN_KEY = re.compile(r'"(datasetJSON\w+|itemGroupOID|itemGroupData|columns|rows)"\s*:')
_SPACE = re.compile(r"[\s\x1a\x1e\0]*")
_PIECE, _LONGEST_VALUE = 1_000_000, 20_000_000
_PLAIN = {str, int, float, type(None)}
_NUMERIC_TYPES = ("decimal", "integer", "float", "double")
_WITH_THOUSANDS = re.compile(r"\s*[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?\s*", re.ASCII)


class _Stream:
    """A reader of JSON that takes one value at a time, so that a long file is never held whole."""

    def __init__(self, text: TextIO) -> None:
        self._text, self._held, self._at, self._lines = text, "", 0, 1
        self._decode = json.JSONDecoder().raw_decode

    def next_mark(self) -> str:
        """Return the next character that is not a space, without consuming it, or "" at the end."""
        while True:
            space = _SPACE.match(self._held, self._at)
            self._at = space.end() if space else self._at
            if self._at < len(self._held) or not self._fill():
                return self._held[self._at : self._at + 1]

    def takes(self, mark: str) -> bool:
        is_next = self.next_mark() == mark
        self._at += is_next
        return is_next

    def expect(self, mark: str) -> None:
        if not self.takes(mark):
            raise self._invalid(self._at)

    def value(self) -> Any:
        self.next_mark()
        while True:
            try:
                value, end = self._decode(self._held, self._at)
            except json.JSONDecodeError as error:
                if len(self._held) - self._at > _LONGEST_VALUE:
                    require_within_limits(columns=self._held.count(",", self._at, error.pos))
                start = self._at
                if len(self._held) - start > _LONGEST_VALUE or not self._fill():
                    raise self._invalid(error.pos - start + self._at) from None
            else:
                # A number may go on in the next piece.
                if end + 30 < len(self._held) or not self._fill():
                    self._at = end
                    return value

    def items(self, opening: str, closing: str) -> Iterator[None]:
        """Yield before each item of an array or object, which the caller must then consume."""
        self.expect(opening)
        if not self.takes(closing):
            yield
            while self.takes(","):
                yield
            self.expect(closing)

    def _fill(self) -> bool:
        checkpoint()
        if more := self._text.read(_PIECE):
            self._lines += self._held.count("\n", 0, self._at)
            self._held, self._at = self._held[self._at :] + more, 0
        return bool(more)

    def _invalid(self, at: int) -> InputError:
        line = self._lines + self._held.count("\n", 0, at)
        return refuse("", f"The file is cut short, or is not valid JSON, at line {line}. Get a new copy.")


def _recognises(start: bytes) -> bool:
    start = unpacked_start(start, START_BYTES) or start
    text = start.decode(marked_encoding(start) or "utf-8", errors="replace")
    return '"datasetJSONVersion":' in text[:2000] or (
        text.lstrip()[:1] == "{" and bool(_OWN_KEY.search(text))
    )


def _read(source: Source, layout: Layout, wanted: WantedColumns) -> Sheet:
    notes, metadata = list[str](), dict[str, Any]()
    with source.open() as stored:
        is_compressed = bool(unpacked_start(stored.read(START_BYTES), 1))
        stored.seek(0)
        file = unpacked(stored) if is_compressed else stored
        start = file.read(4000)
        file.seek(0)
        encoding = text_encoding(start, iter(partial(file.read, _PIECE), b""), layout.encoding, notes)
        text = io.TextIOWrapper(file, encoding)
        try:
            # The columns mostly come before the rows, but need not.
            for _ in _rows(text, metadata):
                if "columns" in metadata:
                    break
            names = _names(metadata)
            sheet = sheet_below_header(
                names, in_batches(_check_rows(_rows(text, metadata), names, metadata)), 0, wanted, notes
            )
        except UnicodeError:
            raise not_text_in(encoding) from None
    return _without_thousands_separators(sheet, metadata["columns"])


def _without_thousands_separators(sheet: Sheet, columns: list[dict[str, Any]]) -> Sheet:
    """Take the commas out of numbers that are written as text, where the standard has them mark thousands.

    A column with any other comma, as in 12,5, departs from the standard and is left as it is.
    """
    changed = dict[int, list[Cell]]()
    for position, cells in sheet.cells.items():
        if str(columns[position].get("dataType")).lower() in _NUMERIC_TYPES:
            with_comma = {cell for cell in set(cells) if isinstance(cell, str) and "," in cell}
            if with_comma and all(map(_WITH_THOUSANDS.fullmatch, with_comma)):
                changed[position] = [str(c).replace(",", "") if c in with_comma else c for c in cells]
    if not changed:
        return sheet
    names = listed([sheet.names[position] for position in changed])
    note = f"The commas in {names} were read as thousands separators, as Dataset-JSON defines them."
    return replace(sheet, cells={**sheet.cells, **changed}, notes=(*sheet.notes, note))


def _rows(text: TextIO, metadata: dict[str, Any]) -> Iterator[Any]:
    """Yield the rows from the start of the file, and store its other entries in `metadata` on the way."""
    text.seek(0)
    stream = _Stream(text)
    for _ in stream.items("{", "}"):
        key = stream.value()
        stream.expect(":")
        if key in ("clinicalData", "referenceData"):
            raise refuse("", "This is Dataset-JSON 1.0. Ask for version 1.1, or for a transport file.")
        if key == "rows" and stream.next_mark() == "[":
            yield from (stream.value() for _ in stream.items("[", "]"))
        else:
            metadata[key] = stream.value()
    while stream.next_mark():
        yield stream.value()


def _names(metadata: dict[str, Any]) -> tuple[str, ...]:
    columns = metadata.get("columns")
    if not (
        columns and isinstance(columns, list) and all(isinstance(c, dict) and "name" in c for c in columns)
    ):
        raise refuse("", "This is not Dataset-JSON 1.1: it has no list of 'columns', each with its 'name'.")
    return tuple(text_of(str(column["name"])) for column in columns)


def _check_rows(rows: Iterator[Any], names: tuple[str, ...], metadata: dict[str, Any]) -> Iterator[Row]:
    number = 0
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != len(names):
            raise refuse("", f"Row {number} is not a list of {len(names)} values, one for each column.")
        is_plain = _PLAIN.issuperset(map(type, row))
        yield number, row if is_plain else [cell if type(cell) in _PLAIN else str(cell) for cell in row]
    stated = text_of(metadata["records"]) if type(metadata.get("records")) in _PLAIN - {type(None)} else ""
    if stated and stated != str(number):
        raise refuse(
            "",
            f"The file has {number:,} rows, but its 'records' says {stated[:20]}. It is cut short, or was "
            "edited. Get a new copy.",
        )


FORMAT = Format("Dataset-JSON", ("json", "ndjson", "dsjc"), _recognises, _read)
