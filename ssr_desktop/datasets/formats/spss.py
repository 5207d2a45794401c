"""SPSS system files, plain or compressed. Values that they declare missing are missing."""

import io
import re
import struct
from datetime import datetime
from typing import BinaryIO

from ssr_desktop.core.errors import refuse
from ssr_desktop.datasets.tables.sheet import Sheet
from ssr_desktop.datasets.tables.source import Layout, Source, WantedColumns

from .case_weights import with_case_weights
from .encodings import WESTERN, known_encoding
from .format import Format
from .readstat import SAVED, DataSet, Package, overwritten, read_data_set

SPSS = Package(
    "read_sav",
    re.compile(r"[AEJS]?DATE|YMDHMS|MOYR|QYR|WKYR"),
    datetime(1582, 10, 14),
)
_ENCRYPTED = b"ENCRYPTEDSAV"
_LAYOUT_AT, _WEIGHT_AT, _SAVED_AT, _VARIABLES_AT, _VARIABLE = 64, 76, 92, 176, 2
_LONGEST_DICTIONARY = 30_000_000


def _read(source: Source, layout: Layout, wanted: WantedColumns) -> Sheet:
    with source.open() as file:
        if _ENCRYPTED in file.read(20):
            raise refuse("", "The SPSS file has a password. Save a copy without one.")
        file.seek(_LAYOUT_AT)
        order = "<" if file.read(1) in (b"\2", b"\3") else ">"
        file.seek(_WEIGHT_AT)
        weight = struct.unpack(f"{order}i", file.read(4))[0]
        widths = _checked_widths(file, order)
        encoding = layout.encoding or _stated_encoding(file.read(_LONGEST_DICTIONARY), order)
    splice = overwritten(range(source.size()), {_SAVED_AT: f"01 Jan {SAVED:%y%H:%M:%S}".encode()})
    data = DataSet(source, SPSS, known_encoding(encoding), splice)
    sheet = read_data_set(data, wanted)
    return with_case_weights(sheet, data, _weight_name(data, widths, weight)) if weight else sheet


def _weight_name(data: DataSet, widths: list[int], record: int) -> str:
    """Return the name of the variable that has this record, counted from 1.

    A long text takes several records, but a number always one, so the numeric variables are counted.
    """
    if not 0 < record <= len(widths) or widths[record - 1]:
        raise refuse(
            "",
            "The file's cases are weighted, but by no numeric variable. Open it in SPSS, and save it again.",
        )
    kinds = data.part(metadataonly=True)[1].readstat_variable_types
    numeric = [name for name, kind in kinds.items() if kind != "string"]
    return str(data.decoded(numeric[widths[:record].count(0) - 1]))


def _stated_encoding(dictionary: bytes, order: str) -> str:
    """Return the file's stated encoding. The library would crash on a labelled text it cannot decode."""
    if (at := dictionary.find(struct.pack(f"{order}3i", 7, 20, 1))) >= 0:
        length = struct.unpack_from(f"{order}i", dictionary, at + 12)[0]
        return dictionary[at + 16 : at + 16 + min(length, 40)].decode("latin-1").strip(" \0")
    if (at := dictionary.find(struct.pack(f"{order}4i", 7, 3, 4, 8))) >= 0:
        page = struct.unpack_from(f"{order}i", dictionary, at + 44)[0]
        # Old versions give 2 or 3, for ASCII, whatever they wrote.
        return WESTERN if page <= 3 else f"iso8859-{page - 28590}" if page // 100 == 285 else f"cp{page}"
    return WESTERN


def _checked_widths(file: BinaryIO, order: str) -> list[int]:
    """Return the width in each variable record: 0 for a number, and -1 where a text continues.

    The widths are checked here, since an impossible one makes the library crash the whole program.
    """
    widths = list[int]()
    file.seek(_VARIABLES_AT)
    while True:
        record, width, has_label, missing = struct.unpack(f"{order}4i16x", file.read(32))
        if record != _VARIABLE and widths:
            file.seek(-32, io.SEEK_CUR)
            return widths
        if record != _VARIABLE or not (-bool(widths) <= width <= 255 and abs(missing) <= 3):
            raise ValueError("damaged")
        label = struct.unpack(f"{order}I", file.read(4))[0] if has_label else 0
        file.seek(label + -label % 4 + 8 * abs(missing), io.SEEK_CUR)
        widths.append(width)


FORMAT = Format(
    "SPSS", ("sav", "zsav"), lambda start: start[:4] in (b"$FL2", b"$FL3") or _ENCRYPTED in start[:20], _read
)
