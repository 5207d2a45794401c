"""SPSS portable files: one stream of text, broken into lines of 80 characters, with numbers in base 30."""

import io
from dataclasses import replace

from ssr_desktop.core.errors import refuse
from ssr_desktop.datasets.tables.cells import quoted
from ssr_desktop.datasets.tables.sheet import Sheet
from ssr_desktop.datasets.tables.source import Layout, Source, WantedColumns

from .case_weights import with_case_weights
from .format import Format
from .readstat import SAVED, DataSet, read_data_set
from .spss import SPSS

_PORTABLE = replace(SPSS, function="read_por")
_LINE, _HEADER_LINES = 80, 30
_SIGNATURE, _SIGNATURE_AT, _SAVED_AT = b"SPSSPORT", 456, 465
# The tags of the records before the variables.
_TEXTS, _NUMBERS, _WEIGHT = (b"1", b"2", b"3"), (b"4", b"5"), b"6"
_UNKNOWN_LETTER = "\ufffd"


def _header(start: bytes) -> tuple[bytes, int]:
    """Return the first lines as one stream, and how many bytes of the file they take."""
    lines = start[: _HEADER_LINES * (_LINE + 2)].splitlines(keepends=True)[:_HEADER_LINES]
    whole = [line for line in lines if line.endswith(b"\n")]
    return b"".join(line.rstrip(b"\r\n").ljust(_LINE) for line in whole), sum(map(len, whole))


def _recognises(start: bytes) -> bool:
    return _header(start)[0].startswith(_SIGNATURE, _SIGNATURE_AT) or b"SPSS PORT FILE" in start[:_LINE]


def _read(source: Source, layout: Layout, wanted: WantedColumns) -> Sheet:
    with source.open() as file:
        header, length = _header(file.read(_HEADER_LINES * (_LINE + 2)))
        file.seek(max(source.size() - 4 * _LINE, 0))
        if not file.read().rstrip(b"\r\n \0\x1a").endswith(b"Z"):
            raise refuse("", "The SPSS portable file is cut short: its end is missing. Get a new copy.")
    saved = f"8/{SAVED:%Y%m%d}6/{SAVED:%H%M%S}".encode()
    header = header[:_SAVED_AT] + saved + header[_SAVED_AT + len(saved) :]
    lines = b"".join(header[at : at + _LINE] + b"\n" for at in range(0, len(header), _LINE))
    data = DataSet(source, _PORTABLE, None, (lines, range(length, source.size())))
    sheet = read_data_set(data, wanted)
    sheet = replace(sheet, faults=_garbled_columns(sheet))
    weight = _weight(io.BytesIO(header[_SAVED_AT + len(saved) :]))
    return with_case_weights(sheet, data, weight) if weight else sheet


def _weight(records: io.BytesIO) -> str:
    """Return the name of the variable that weights the cases, or an empty text."""
    while (tag := records.read(1)) in (*_TEXTS, *_NUMBERS, _WEIGHT):
        digits = b""
        while (digit := records.read(1)) not in (b"/", b""):
            digits += digit
        text = b"" if tag in _NUMBERS else records.read(int(digits, 30))
        if tag == _WEIGHT:
            return text.decode("latin-1")
    return ""


def _garbled_columns(sheet: Sheet) -> dict[int, str]:
    """Find the columns with letters that the format lacks, in which distinct values could look alike."""
    return {
        position: f"Column {quoted(sheet.names[position])} has letters that an SPSS portable file cannot "
        "hold. Open the original in SPSS, and save it as a .sav file."
        for position, cells in sheet.cells.items()
        if any(isinstance(cell, str) and _UNKNOWN_LETTER in cell for cell in set(cells))
    }


FORMAT = Format("SPSS portable", ("por",), _recognises, _read)
