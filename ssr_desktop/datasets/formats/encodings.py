"""Finding a file's text encoding, from its byte-order mark, from the user or from its content."""

import codecs
import io
from collections.abc import Iterable

from ssr_desktop.core.errors import InputError, refuse
from ssr_desktop.datasets.tables.cells import quoted

WESTERN = "cp1252"
READ_AS_WESTERN = (
    "The file is not UTF-8, and was read as Windows-1252. If letters look wrong, give its encoding."
)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SAS_NAMES = {
    "wlatin1": "cp1252",
    "wlatin2": "cp1250",
    "wcyrillic": "cp1251",
    "wgreek": "cp1253",
    "wturkish": "cp1254",
    "whebrew": "cp1255",
    "warabic": "cp1256",
    "wbaltic": "cp1257",
}


def marked_encoding(start: bytes) -> str | None:
    """Return the encoding shown by a byte-order mark, or by the zero bytes of unmarked UTF-16, or None."""
    start = start[:4000]
    marked = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    zeros = start[0::2].count(0), start[1::2].count(0)
    if marked is None and max(zeros) > len(start) / 4 > 10 * min(zeros):
        return "utf-16-be" if zeros[0] > zeros[1] else "utf-16-le"
    return marked


def text_encoding(start: bytes, blocks: Iterable[bytes], given: str | None, notes: list[str]) -> str:
    """Return the encoding of a text file. All its blocks are consumed, whatever its start says."""
    decoder, is_utf8 = codecs.getincrementaldecoder("utf-8")(), True
    for block in blocks:
        try:
            if is_utf8 and (decoder.getstate()[0] or not block.isascii()):
                decoder.decode(block)
        except UnicodeDecodeError:
            is_utf8 = False
    if (marked := marked_encoding(start)) or given or is_utf8:
        return marked or known_encoding(given or "utf-8")
    notes.append(READ_AS_WESTERN)
    return WESTERN


def known_encoding(given: str) -> str:
    """Return Python's name for an encoding that a file or the user gave, perhaps under SAS's name."""
    encoding = _SAS_NAMES.get(given.strip().lower(), given)
    try:
        io.TextIOWrapper(io.BytesIO(), encoding)
    except (LookupError, ValueError):
        raise refuse(
            "encoding",
            f"The encoding {quoted(given)} is not known. Give one such as utf-8, cp1250 or shift_jis.",
        ) from None
    return encoding


def not_text_in(encoding: str) -> InputError:
    """Return the error for a file whose bytes are not valid in this encoding."""
    return refuse("encoding", f"The file is not text in {encoding}. Give its encoding.")
