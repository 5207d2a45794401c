"""Reading a table from a file, whose format is recognised by its content and not by its name."""

from dataclasses import replace
from pathlib import Path

from ssr_desktop.core.errors import InputError, refuse
from ssr_desktop.core.progress import Cancelled
from ssr_desktop.datasets.tables.sheet import Sheet
from ssr_desktop.datasets.tables.source import MOST_BYTES, Layout, Source, WantedColumns

from . import FORMATS, dataset_json
from .format import START_BYTES

_SMALL = 8_000_000


def is_summary(path: Path) -> bool:
    """Return whether a stage's file is a JSON summary rather than a table of patients."""
    try:
        with path.open("rb") as file:
            start = file.read(START_BYTES)
    except OSError:
        return True  # the reader of summaries then names the cause
    is_object = start[:200].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"{")
    return (is_object or path.suffix.lower() == ".json") and not dataset_json.FORMAT.recognises(start)


def read_sheet(source: Source, layout: Layout, wanted: WantedColumns) -> Sheet:
    """Read the wanted columns from a file of any supported format."""
    try:
        if source.size() > MOST_BYTES:
            raise refuse(
                "",
                f"The file is over {MOST_BYTES // 10**6} MB, the limit. Keep only what this analysis needs.",
            )
        with source.open() as file:
            start = file.read(START_BYTES)
        kind = next(kind for kind in FORMATS if kind.recognises(start))
        if layout.sheet and not kind.has_sheets:
            raise refuse("sheet", "Only a workbook has sheets, and only a transport file several data sets.")
        return kind.read(source, layout, wanted)
    except (InputError, Cancelled, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.strerror:
            raise refuse("", f"The file cannot be read: {error.strerror}.") from None
        # The libraries fail in many ways on a damaged file, and their messages may quote its data.
        raise refuse(
            "", "The file is damaged, cut short, or not what it seems. Get a new copy, or save it as CSV."
        ) from None


class Reader:
    """A reader that caches its last few sheets and hashes, so that a new mapping seldom rereads a file."""

    def __init__(self, looks_ahead: bool = False) -> None:
        self._looks_ahead = looks_ahead
        self._sheets: dict[tuple[Source, Layout], tuple[object, Sheet]] = {}
        self._digests: dict[tuple[Source, object], str] = {}

    def sha256(self, source: Source) -> str:
        key = source, _stamp(source)
        if (digest := self._digests.get(key)) is None:
            digest = source.sha256()
            self._digests = dict(list(self._digests.items())[-2:]) | {key: digest}
        return digest

    def read(self, source: Source, layout: Layout, wanted: WantedColumns) -> Sheet:
        stamp = _stamp(source)
        wanted = replace(wanted, keeps_all=self._looks_ahead and stamp[0] < _SMALL)
        cached_stamp, sheet = self._sheets.get((source, layout), (None, None))
        is_settled = (
            sheet and (layout.sheet or len(sheet.sheet_names) < 2) and all(map(sheet.find, wanted.names))
        )
        if not (
            sheet
            and is_settled
            and cached_stamp == stamp
            and set(wanted.positions(sheet.names)) <= set(sheet.cells)
        ):
            sheet = read_sheet(source, layout, wanted)
            self._sheets = dict(list(self._sheets.items())[-2:]) | {(source, layout): (stamp, sheet)}
        return sheet


def _stamp(source: Source) -> tuple[int, ...]:
    """Return the file's size, and whatever else changes when it is written or replaced."""
    if source.path is None:
        return (source.size(),)
    try:
        status = source.path.stat()
    except OSError as error:
        raise refuse("", f"The file cannot be read: {error.strerror}.") from None
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino
