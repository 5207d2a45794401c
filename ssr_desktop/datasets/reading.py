"""Reads a table, telling its kind by its content and not by its name."""

from dataclasses import replace
from pathlib import Path

from ..core.errors import InputError, refuse
from ..core.progress import Cancelled
from .sas_file import read_sas
from .sheet import Sheet
from .source import MOST_BYTES, Layout, Source, Wanted
from .text_file import read_text
from .workbook import read_workbook

_SAS7BDAT = bytes.fromhex("c2ea8160b31411cf")
_SMALL = 8_000_000


def is_summary(path: Path) -> bool:
    """Whether a stage's file is JSON rather than a table of patients."""
    try:
        with path.open("rb") as file:
            start = file.read(200).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    except OSError:
        return True  # whose reader names the cause
    return start.startswith(b"{") or path.suffix.lower() == ".json"


def read_sheet(source: Source, layout: Layout, wanted: Wanted) -> Sheet:
    try:
        if source.size() > MOST_BYTES:
            raise refuse(
                "",
                f"The file is over {MOST_BYTES // 10**6} MB, the limit. Keep only what this analysis needs.",
            )
        with source.open() as file:
            start = file.read(64)
        return _read(source, layout, wanted, start)
    except (InputError, Cancelled, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.strerror:
            raise refuse("", f"The file cannot be read: {error.strerror}.") from None
        # The libraries fail in many ways on a damaged file, and their words may quote its data.
        raise refuse(
            "", "The file is damaged, or not what it seems. Get a new copy, or save it as CSV."
        ) from None


def _read(source: Source, layout: Layout, wanted: Wanted, start: bytes) -> Sheet:
    if start.startswith(b"PK"):
        return read_workbook(source, layout, wanted)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise refuse(
            "", "This is an old .xls workbook, or one with a password. Save it as .xlsx without one."
        )
    if start.startswith(b"**COMPRESSED**"):
        raise refuse(
            "", "This transport file was made by PROC CPORT. Ask for one made with the XPORT engine."
        )
    if layout.sheet:
        raise refuse("sheet", "Only a workbook has sheets.")
    if start.startswith(b"HEADER RECORD*******LIB") or start[12:].startswith(_SAS7BDAT):
        return read_sas(source, layout, wanted, is_transport=start.startswith(b"HEADER"))
    return read_text(source, layout, wanted)


class Reader:
    """Remembers its last few sheets, so that a change of mapping seldom reads a file again."""

    def __init__(self, looks_ahead: bool = False) -> None:
        self._looks_ahead = looks_ahead
        self._sheets: dict[tuple[Source, Layout], tuple[object, Sheet]] = {}

    def read(self, source: Source, layout: Layout, wanted: Wanted) -> Sheet:
        try:
            stamp = source.path and (source.path.stat().st_mtime_ns, source.size())
            wanted = replace(wanted, keeps_all=self._looks_ahead and source.size() < _SMALL)
        except OSError as error:
            raise refuse("", f"The file cannot be read: {error.strerror}.") from None
        seen, sheet = self._sheets.get((source, layout), (None, None))
        is_settled = (
            sheet and (layout.sheet or len(sheet.sheet_names) < 2) and all(map(sheet.find, wanted.names))
        )
        if not (
            sheet and is_settled and seen == stamp and set(wanted.positions(sheet.names)) <= set(sheet.cells)
        ):
            sheet = read_sheet(source, layout, wanted)
            self._sheets = dict(list(self._sheets.items())[-2:]) | {(source, layout): (stamp, sheet)}
        return sheet
