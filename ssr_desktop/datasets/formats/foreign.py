"""Refusing files that only pass for a table, such as a web page named .xls, by naming what they are."""

import re

from ssr_desktop.core.errors import refuse

from .compressed import unpacked_start
from .encodings import marked_encoding

_IN_EXCEL = "whatever its name says. Open it in Excel, and save it as an Excel workbook (.xlsx) or as CSV."
_COMPRESSED = (b"\x1f\x8b", b"x\x01", b"x\x9c", b"x\xda")  # gzip, and zlib at its usual levels
# By how the text of each begins. The first that matches is the cause.
_MARKUP = {
    r"MIME-Version:.*multipart/related": f"a web page in a single file (MHTML), {_IN_EXCEL}",
    r"<.*urn:schemas-microsoft-com:office:spreadsheet": f"an XML spreadsheet of Excel 2003, {_IN_EXCEL}",
    r"(<.*|[^\r\n]*)<(!doctype html|html|table)[\s>]": f"a web page (HTML), {_IN_EXCEL}",
    r"<\?xml\s|<\w[^<>]*\sxmlns": "XML, not a table. Export the data as CSV, or save it as a workbook.",
}


def require_table(start: bytes) -> None:
    """Refuse a file that no format has recognised, if its first bytes show that it is not plain text."""
    if unpacked_start(start, 1000) and not start[:200].isascii():
        raise refuse("", "The file is compressed, and holds no Dataset-JSON. Unpack it first.")
    if start.startswith(_COMPRESSED):
        raise refuse("", "The compressed file is damaged or cut short. Get a new copy.")
    text = start.decode(marked_encoding(start) or "utf-8", errors="replace").lstrip()
    for beginning, kind in _MARKUP.items():
        if re.match(beginning, text, re.IGNORECASE | re.DOTALL):
            raise refuse("", f"This file is {kind}")
