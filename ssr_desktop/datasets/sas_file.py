"""SAS transport (XPT) and sas7bdat files."""

from typing import Any

import numpy as np

from ..core.errors import refuse
from ..core.progress import checkpoint
from .cells import Cell
from .sheet import Sheet
from .source import PREVIEW_ROWS, Layout, Source, Wanted, require_within_limits

_ROWS_PER_READ = 100_000


def read_sas(source: Source, layout: Layout, wanted: Wanted, is_transport: bool) -> Sheet:
    if is_transport and source.size() % 80:
        raise refuse("", "The transport file is cut short: its length is no multiple of 80. Get a new copy.")
    try:
        return _read(source, layout.encoding, wanted, is_transport)
    except UnicodeDecodeError:
        # A transport file does not say what its encoding is.
        if layout.encoding or not is_transport:
            raise
        return _read(source, "WINDOWS-1252", wanted, is_transport)


def _read(source: Source, encoding: str | None, wanted: Wanted, is_transport: bool) -> Sheet:
    import pyreadstat

    reader: Any = pyreadstat.read_xport if is_transport else pyreadstat.read_sas7bdat

    def part(**options: object) -> tuple[dict[str, list[Cell]], Any]:
        with source.open() as file:
            return reader(file, output_format="dict", encoding=encoding, **options)

    about = part(metadataonly=True)[1]
    names = tuple(about.column_names)
    rows = about.number_rows or (source.size() - 140 * len(names)) // max(
        sum(about.variable_storage_width.values()), 1
    )
    require_within_limits(rows - 1000, len(names))
    head = list(zip(*part(row_limit=PREVIEW_ROWS)[0].values(), strict=True))
    if not head:
        raise refuse("", "The file has no rows.")
    kept: dict[int, list[Cell]] = {position: [] for position in wanted.positions(names) or [0]}
    count = 0
    while count % _ROWS_PER_READ == 0 and count < (about.number_rows or np.inf):
        checkpoint(min(count / max(rows, 1), 1.0))
        columns = part(
            usecols=[names[position] for position in kept], row_offset=count, row_limit=_ROWS_PER_READ
        )[0]
        for position, column in kept.items():
            column += [None if cell != cell else cell for cell in columns[names[position]]]
        count, before = len(next(iter(kept.values()))), count
        require_within_limits(rows=count)
        if count == before:
            break
    return Sheet(names, kept, np.arange(1, count + 1), list(head))
