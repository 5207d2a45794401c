"""Stata data sets."""

import re
from datetime import datetime

from ssr_desktop.core.errors import refuse
from ssr_desktop.datasets.tables.sheet import Sheet
from ssr_desktop.datasets.tables.source import Layout, Source, WantedColumns

from .format import Format
from .readstat import SAVED, DataSet, Package, overwritten, read_data_set

_STATA = Package("read_dta", re.compile(r"%-?(t[dcC]|d)"), datetime(1960, 1, 1), 1000, may_omit_encoding=True)
_OPENING, _CLOSING = b"<stata_dta>", b"</stata_dta>"
_LONGEST_HEADER = 600
# Up to Stata 12: the format's number, the order of bytes, and a 1.
_OLD_START = re.compile(rb"[\x68-\x73][\x01\x02]\x01")


def _read(source: Source, layout: Layout, wanted: WantedColumns) -> Sheet:
    with source.open() as file:
        header = file.read(_LONGEST_HEADER)
        file.seek(max(source.size() - 100, 0))
        # The value labels come last, and would be lost without a word.
        if header.startswith(_OPENING) and _CLOSING not in file.read():
            raise refuse("", "The Stata file is cut short: its end is missing. Get a new copy.")
    changes = {at: f"01 Jan {SAVED:%Y %H:%M}".encode()} if (at := _saved_at(header)) else {}
    splice = overwritten(range(source.size()), changes)
    return read_data_set(DataSet(source, _STATA, layout.encoding, splice), wanted)


def _saved_at(header: bytes) -> int | None:
    """Return the offset of the file's timestamp, or None if it has none."""
    if header.startswith(_OPENING):
        return match.end() if (match := re.search(rb"</label><timestamp>\x11", header)) else None
    # After ten bytes and the label, which grew with format 108.
    return None if header[0] < 105 else 10 + (32 if header[0] < 108 else 81)


FORMAT = Format(
    "Stata", ("dta",), lambda start: start.startswith(_OPENING) or bool(_OLD_START.match(start)), _read
)
