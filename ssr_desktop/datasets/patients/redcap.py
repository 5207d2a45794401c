"""Recognising a REDCap export, whether its header has the variables' names or their labels."""

import re

from ssr_desktop.datasets.tables.sheet import Sheet

_ROW_KIND = re.compile(r"(redcap[\W_]*)?(event[\W_]*name|repeat[\W_]*(instrument|instance))", re.IGNORECASE)
_USUAL_ID = "record_id"


def redcap_columns(sheet: Sheet) -> list[str]:
    """Return the columns that name a row's REDCap event or repeating form. Other files have none."""
    return [name for name in sheet.names if _ROW_KIND.fullmatch(name)]


def redcap_id(sheet: Sheet) -> str | None:
    """Return the name of a REDCap export's id column. A project may rename it, but it always comes first."""
    if not (event_columns := redcap_columns(sheet)):
        return None
    if sheet.find(_USUAL_ID):
        return _USUAL_ID
    named = [name for name in sheet.names if name]
    return named[0] if named.index(event_columns[0]) == 1 else None
