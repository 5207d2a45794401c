"""How a REDCap export is recognised, whether it has the variables' names or their labels in its header."""

import re

from ssr_desktop.datasets.tables.sheet import Sheet

_ROW_KIND = re.compile(r"(redcap[\W_]*)?(event[\W_]*name|repeat[\W_]*(instrument|instance))", re.IGNORECASE)
_USUAL_ID = "record_id"


def redcap_columns(sheet: Sheet) -> list[str]:
    """Return the columns that say which event or repeating form a row is of. Other files have none."""
    return [name for name in sheet.names if _ROW_KIND.fullmatch(name)]


def redcap_id(sheet: Sheet) -> str | None:
    """Return the name of a REDCap export's id. A project may rename it, but it always comes first."""
    if not (own := redcap_columns(sheet)):
        return None
    if sheet.find(_USUAL_ID):
        return _USUAL_ID
    named = [name for name in sheet.names if name]
    return named[0] if named.index(own[0]) == 1 else None
