"""Interpreting a cell's content, whichever program wrote it and however it was typed."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np

Cell = str | float | int | date | None

# Stands for a formula without a stored result, which like an error must never pass as a blank.
UNCALCULATED = "#UNCALCULATED!"

_NUMERAL = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d{1,2})?", re.ASCII)
_MISSING = re.compile(r"|na|n/a|nan|null|<na>|\.[a-z_]?")
_WHOLE = re.compile(r"([+-]?\d{1,15})(?:[.,]0{0,2}|[.,]0{4,})?|([+-]?0)[.,]0+|([+-]?\d{1,15})\.0+", re.ASCII)
_VISIBLE = bytes(range(ord("!"), ord("~") + 1))
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\ufeff\x00\x1a"))


def text_of(cell: Cell) -> str:
    """Return a cell as a person would read it: without padding, and a whole number without decimals."""
    if isinstance(cell, str):
        if cell.isascii() and cell.isprintable() and " " not in cell:
            return cell
        if not cell.isascii():
            cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-")
        return " ".join(cell.translate(_INVISIBLE).split())
    if cell is None or cell != cell:
        return ""
    if isinstance(cell, datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def is_plain(text: str) -> bool:
    """Return whether a text is all visible ASCII. Many cells can be joined and tested at once."""
    return text.isascii() and not text.encode().translate(None, _VISIBLE)


def cell_texts(cells: list[Any]) -> list[str]:
    """Return `text_of` each cell, quickly where all are plain words already, as ids usually are."""
    with suppress(TypeError):  # not all are texts
        if is_plain("".join(cells)):
            return cells
    return list(map(text_of, cells))


def are_distinct(cells: Sequence[Cell]) -> bool:
    """Return whether all cells differ. Sorting a million hashes is much faster than building a set."""
    hashes = np.sort(np.fromiter(map(hash, cells), np.intp, len(cells)))
    return bool((hashes[1:] != hashes[:-1]).all()) or len(set(cells)) == len(cells)


def key_of(text: str) -> str:
    """Return a key that is equal for two spellings of one value: it ignores case, and takes 1.0 as 1."""
    whole = _WHOLE.fullmatch(text)
    return str(int(whole[whole.lastindex or 1])) if whole else text.casefold()


def is_missing(key: str) -> bool:
    """Return whether a key from `key_of` is blank, NA, N/A, NaN, NULL, <NA> or a SAS or Stata dot code."""
    return _MISSING.fullmatch(key) is not None


def is_numeral(text: str) -> bool:
    """Return whether a text is a plain number, with either decimal mark."""
    return _NUMERAL.fullmatch(text) is not None


def moment_after(day_zero: datetime, seconds: float) -> datetime | None:
    """Return the moment so many seconds after `day_zero`, or None if it is out of range.

    It is rounded to the millisecond, so that floating-point error cannot put midnight on the day before.
    """
    try:
        return day_zero + timedelta(milliseconds=round(seconds * 1000))
    except (OverflowError, ValueError):
        return None


def is_error(key: str) -> bool:
    """Return whether a key is a spreadsheet error, such as #DIV/0! or #N/A, in any language."""
    return key.startswith("#") and (
        key.endswith(("!", "?")) or key in ("#n/a", "#nv", "#n/d") or set(key) == {"#"}
    )


@dataclass(frozen=True)
class Place:
    """A cell as a message names it. `row` is the number in the file, not a position among the rows read."""

    row: int
    column: str
    text: str

    def __str__(self) -> str:
        return f"Row {self.row}, column {quoted(self.column)}: {quoted(self.text)}"


def quoted(text: str) -> str:
    """Put a text in single quotes for a message, and shorten it beyond 60 characters."""
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"


def listed(texts: list[str], most: int = 12) -> str:
    """Quote the first `most` texts, join them with commas, and count the rest."""
    return ", ".join(map(quoted, texts[:most])) + (
        f" and {len(texts) - most:,} more" if len(texts) > most else ""
    )
