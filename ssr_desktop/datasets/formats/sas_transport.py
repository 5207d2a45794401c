"""SAS transport (XPT) files of version 5 or 8, which are made of 80-byte records (SAS's TS-140)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ssr_desktop.core.errors import InputError, refuse
from ssr_desktop.core.progress import checkpoint
from ssr_desktop.datasets.tables.sheet import Sheet
from ssr_desktop.datasets.tables.source import Layout, Source, WantedColumns

from .format import Format, choice_notes, chosen_table
from .readstat import SAVED, DataSet, overwritten, read_data_set
from .sas7bdat import SAS

_RECORD = 80
_LIBRARY = overwritten(range(3 * _RECORD), {2 * _RECORD - 16: 2 * f"01JAN{SAVED:%y:%H:%M:%S}".encode()})
_HEADER = re.compile(
    rb"HEADER RECORD\*{7}(MEMBER  |MEMBV8  |OBS     |OBSV8   |LIBRARY |LIBV8   )HEADER RECORD!{7}"
)
_TRANSPORT = replace(SAS, function="read_xport", may_omit_encoding=True)
_MOST_DATA_SETS = 1000


@dataclass(frozen=True)
class _Member:
    whole: range
    rows: range  # the bytes of its rows, with the blanks that fill the last record
    stated_rows: int  # version 8 may say; else 0


def _read(source: Source, layout: Layout, wanted: WantedColumns) -> Sheet:
    with source.open() as file:
        if file.read(14) == b"**COMPRESSED**":
            raise refuse(
                "", "This transport file was made by PROC CPORT. Ask for one made with the XPORT engine."
            )
    if source.size() % _RECORD:
        raise _cut_short("its length is not a multiple of 80")
    members = _members(source)

    def data_set(title: str, encoding: str | None) -> DataSet:
        return DataSet(source, _TRANSPORT, encoding, (*_LIBRARY, members[title].whole))

    metadata = {title: data_set(title, "latin-1").part(metadataonly=True)[1] for title in members}
    rows = {
        title: _whole_rows(source, member, sum(metadata[title].variable_storage_width.values()))
        for title, member in members.items()
    }
    titles = tuple(members)
    title = chosen_table(
        titles, lambda title: [metadata[title].column_names], layout.sheet, wanted, "data set"
    )
    sheet = read_data_set(data_set(title, layout.encoding), wanted, rows[title])
    return replace(sheet, notes=(*choice_notes(title, titles, "data set"), *sheet.notes), sheet_names=titles)


def _headers(source: Source) -> Iterator[tuple[int, bytes]]:
    with source.open() as file:
        start = 0
        while block := file.read(50_000 * _RECORD):
            checkpoint()
            for match in _HEADER.finditer(block):
                if not match.start() % _RECORD:
                    yield start + match.start(), match[1].strip()
            start += len(block)
    yield start, b"END"


def _members(source: Source) -> dict[str, _Member]:
    """By name. Files that were joined end to end repeat the library's header, and may repeat a name."""
    headers, members = list(_headers(source)), dict[str, _Member]()
    with source.open() as file:
        for at, (start, kind) in enumerate(headers):
            if not kind.startswith(b"MEMB"):
                continue
            if not headers[at + 1][1].startswith(b"OBS"):
                raise _cut_short("a data set ends before its rows")
            rows_at, end = headers[at + 1][0], headers[at + 2][0]
            file.seek(start + 2 * _RECORD + 8)
            name = file.read(8 if kind == b"MEMBER" else 32).decode("latin-1").strip(" \0")
            file.seek(rows_at + 48)
            stated = file.read(15).strip() if kind == b"MEMBV8" else b""
            members[f"{name} ({len(members) + 1})" if name in members else name] = _Member(
                range(start, end), range(rows_at + _RECORD, end), int(stated) if stated.isdigit() else 0
            )
            if len(members) > _MOST_DATA_SETS:
                raise refuse("", f"The file has over {_MOST_DATA_SETS:,} data sets, the limit.")
    if not members:
        raise _cut_short("it holds no data set")
    return members


def _whole_rows(source: Source, member: _Member, row_length: int) -> int:
    rows, left_over = divmod(len(member.rows), max(row_length, 1))
    with source.open() as file:
        file.seek(member.rows.stop - left_over)
        if left_over >= _RECORD or file.read(left_over).strip(b" \0"):
            raise _cut_short(f"it ends in the middle of row {rows + 1:,}")
    if rows < member.stated_rows:
        raise _cut_short(f"it has {rows:,} of its {member.stated_rows:,} rows")
    return rows


def _cut_short(sign: str) -> InputError:
    return refuse("", f"The transport file is cut short: {sign}. Get a new copy.")


FORMAT = Format(
    "SAS transport",
    ("xpt",),
    lambda start: start.startswith((b"HEADER RECORD*******LIB", b"**COMPRESSED**")),
    _read,
    has_sheets=True,
)
