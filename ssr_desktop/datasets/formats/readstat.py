"""Reading the files of statistical packages through ReadStat, with their text, dates and value labels."""

import codecs
import io
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from re import Pattern
from typing import Any, BinaryIO

import numpy as np

from ssr_desktop.core.errors import refuse
from ssr_desktop.core.progress import checkpoint
from ssr_desktop.datasets.tables.cells import Cell, is_numeral, moment_after, text_of
from ssr_desktop.datasets.tables.sheet import Sheet
from ssr_desktop.datasets.tables.source import PREVIEW_ROWS, Source, WantedColumns, require_within_limits

from .encodings import READ_AS_WESTERN, WESTERN, known_encoding, not_text_in

Splice = Sequence[range | bytes]  # stretches of a file, and bytes to stand between them

_ROWS_PER_READ = 100_000
# As days this is the year 4700, and as seconds or less it is January 1960.
_MOST_DAYS = 1e6


# The library fails on a file whose time of saving it cannot convert, which on Windows is any before 1970.
# That time is never used, so each format shows the library this one.
SAVED = datetime(2020, 1, 1)


def overwritten(stretch: range, texts: Mapping[int, bytes]) -> list[range | bytes]:
    """Return a splice of this byte range of a file, with `texts` written over it at their offsets."""
    parts, start = list[range | bytes](), stretch.start
    for at, text in sorted(texts.items()):
        parts += [range(start, at), text]
        start = at + len(text)
    return [*parts, range(start, stretch.stop)]


class _UnknownEncoding(Exception):
    pass


@dataclass(frozen=True)
class Package:
    """How one package's files are read, and how it stores dates."""

    function: str  # of pyreadstat
    date_formats: Pattern[str]
    day_zero: datetime
    ticks_per_second: int = 1
    may_omit_encoding: bool = False


@dataclass(frozen=True)
class DataSet:
    """One table in a statistical package's file. The library reads `splice` in place of the file."""

    source: Source
    package: Package
    encoding: str | None
    splice: Splice

    def part(self, **options: object) -> tuple[dict[str, list[Cell]], Any]:
        """Return columns and their metadata. With an `encoding`, texts stay raw bytes until `decoded`."""
        import pyreadstat

        if self.encoding:
            # The library's names of encodings differ between systems, so Python decodes.
            options["encoding"] = "ISO-8859-1"
        with self._open() as file:
            try:
                return getattr(pyreadstat, self.package.function)(
                    file, output_format="dict", disable_datetime_conversion=True, **options
                )
            except pyreadstat.ReadstatError as error:
                if "character set" in str(error):
                    raise _UnknownEncoding from None
                if "requested encoding" in str(error):
                    raise UnicodeError from None
                raise

    def decoded(self, cell: Any) -> Any:
        """Decode a text that `part` returned. A character cut in two by the column's width is dropped."""
        if not (self.encoding and isinstance(cell, str)):
            return cell
        return codecs.getincrementaldecoder(self.encoding)().decode(cell.encode("latin-1"))

    @contextmanager
    def _open(self) -> Iterator[BinaryIO]:
        with self.source.open() as file:
            yield io.BufferedReader(_Spliced(file, self.splice), 1 << 16)


def read_data_set(data: DataSet, wanted: WantedColumns, rows: int = 0, encoding_name: str = "") -> Sheet:
    """Read the wanted columns. `rows` and `encoding_name` supply what the library cannot tell of a file."""
    try:
        return _read(replace(data, encoding=data.encoding and known_encoding(data.encoding)), wanted, rows)
    except UnicodeError:
        if data.encoding or not data.package.may_omit_encoding:
            raise not_text_in(data.encoding or "the encoding that it states") from None
    except _UnknownEncoding:
        raise refuse(
            "encoding",
            f"The file states an encoding that is not known here{encoding_name and f' ({encoding_name})'}. "
            "Give its encoding, such as utf-8, cp1252 or shift_jis.",
        ) from None
    sheet = read_data_set(replace(data, encoding=WESTERN), wanted, rows)
    return replace(sheet, notes=(READ_AS_WESTERN,))


def _read(data: DataSet, wanted: WantedColumns, rows: int) -> Sheet:
    metadata = data.part(metadataonly=True)[1]
    stored, rows = metadata.column_names, metadata.number_rows or rows
    require_within_limits(rows - 1000, len(stored))
    names, readers = tuple(map(data.decoded, stored)), [_cell_reader(data, metadata, name) for name in stored]
    first = data.part(row_limit=PREVIEW_ROWS)[0].values()
    head = list(zip(*(map(read, cells) for read, cells in zip(readers, first, strict=True)), strict=True))
    if not head:
        raise refuse("", "The file has no rows.")
    kept: dict[int, list[Cell]] = {position: [] for position in wanted.positions(names) or [0]}
    count = 0
    while count % _ROWS_PER_READ == 0 and count < (metadata.number_rows or np.inf):
        checkpoint(min(count / max(rows, 1), 1.0))
        asked = [stored[position] for position in kept]
        columns = data.part(usecols=asked, row_offset=count, row_limit=_ROWS_PER_READ)[0]
        for position, column in kept.items():
            raw_cells = [None if cell != cell else cell for cell in columns[stored[position]]]
            column += map({cell: readers[position](cell) for cell in set(raw_cells)}.get, raw_cells)
        count, before = len(next(iter(kept.values()))), count
        require_within_limits(rows=count)
        if count == before:
            break
    labels = {
        position: _labels(data, metadata.variable_value_labels[name], readers[position])
        for position, name in enumerate(stored)
        if name in metadata.variable_value_labels
    }
    return Sheet(names, dict(kept), np.arange(1, count + 1), list(head), labels=labels)


def _cell_reader(data: DataSet, metadata: Any, name: str) -> Callable[[Any], Cell]:
    package, kind = data.package, metadata.readstat_variable_types[name]

    def as_date(number: float | None) -> Cell:
        if number is None:
            return None
        # Formats for days are put on seconds, and the other way round, so the size decides.
        seconds = number * 86_400 if abs(number) < _MOST_DAYS else number / package.ticks_per_second
        return moment_after(package.day_zero, seconds) or number

    def as_typed(number: float | None) -> Cell:
        """Return the decimal that was typed, since single precision holds 0.3 as 0.30000001192."""
        return None if number is None else float(str(np.float32(number)))

    if kind != "string" and package.date_formats.match(metadata.original_variable_types.get(name) or ""):
        return as_date
    return as_typed if kind == "float" else data.decoded


def _labels(data: DataSet, stored: dict[Any, str], read: Callable[[Any], Cell]) -> dict[Cell, str]:
    labels = {
        data.decoded(code) if isinstance(code, str) else read(code): text
        for code, label in stored.items()
        if (text := text_of(data.decoded(label)))
    }
    uses = Counter(label.casefold() for label in labels.values())
    # Two codes under one label stay two values.
    return {
        code: label if uses[label.casefold()] == 1 or is_numeral(label) else f"{label} ({text_of(code)})"
        for code, label in labels.items()
    }


class _Spliced(io.RawIOBase):
    def __init__(self, file: BinaryIO, splice: Splice) -> None:
        self._file, self._splice, self._at = file, splice, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._at = offset + (0, self._at, sum(map(len, self._splice)))[whence]
        return self._at

    def readinto(self, buffer: Any) -> int:
        skipped = self._at
        for piece in self._splice:
            if part := piece[skipped : skipped + len(buffer)]:
                if isinstance(part, range):
                    self._file.seek(part.start)
                    part = self._file.read(len(part))
                buffer[: len(part)] = part
                self._at += len(part)
                return len(part)
            skipped -= len(piece)
        return 0
