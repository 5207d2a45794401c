"""Reading a column as numbers. An ambiguous decimal mark is resolved by the column or by the user."""

import math
import re
import shlex

import numpy as np

from ssr_desktop.core.numerics.normal import Array
from ssr_desktop.core.progress import checkpoint

from .cells import Cell, is_error
from .sheet import Codes, Column

_EXPONENT = r"(?:[eE][+-]?\d{1,3})?"
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_PLAIN = re.compile(rf"[+-]?(?:\d+|\d*([.,])\d+|\d+([.,])){_EXPONENT}", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '’])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?", re.ASCII)
_ONLY_NUMERALS = re.compile(r"[0-9.eE+-]*")
_OTHER = {".": ",", ",": "."}


def missing_flag(column: str, value: str) -> str:
    """Return the flag that counts a value as missing in one column, for a message to suggest."""
    code = f"{column[:60]}={value[:60]}"
    return f"--missing {code}" if shlex.quote(code) == code else f'--missing "{code}"'


def numbers_of(column: Column, rows: Codes, decimal_mark: str | None, file_mark: str | None) -> Array:
    """Parse these rows, none of which may be missing, as numbers.

    `decimal_mark` is the one that the user gave, and `file_mark` the one that the file's format implies.
    """
    values, doubtful = column.numbers.copy(), dict[int, str]()
    marks, groups = set[str](), set[str]()
    used = column.codes_in(rows)
    is_plain = ~np.isnan(values[used])
    for count, code in enumerate(used[~is_plain].tolist()):
        if not count % 20_000:
            checkpoint()
        level, text = column.levels[code], column.text(code)
        if isinstance(level, int | float):
            values[code] = level if abs(level) < 1e300 else math.inf
        elif match := _EITHER_WAY.fullmatch(text):
            doubtful[code] = match[1]
        elif match := _PLAIN.fullmatch(text):
            values[code] = float(text.replace(",", "."))
            marks.add(match[1] or match[2] or "")
        elif match := _GROUPED.fullmatch(text):
            values[code] = float(text.replace(match[1], "").replace(",", "."))
            groups.add(match[1])
            marks.add(match[2] or _OTHER.get(match[1], ""))
        elif is_error(column.keys[code]):
            raise column.error_at(int(rows[column.codes[rows] == code][0]))
        else:
            raise column.refusal(
                rows,
                code,
                "missing",
                "is not a number. If it is a value, such as the end of a scale, write its number. Only if "
                f"the value is not known, count it as missing, with {missing_flag(column.name, text)}.",
            )
    plain = (column.levels[code] for code in used[is_plain])
    if doubtful and any(isinstance(level, str) and "." in level for level in plain):
        marks.add(".")
    stored = [level for level in column.levels if isinstance(level, float)] if doubtful else []
    if stored and all(level.is_integer() for level in stored):
        file_mark = None  # among a workbook's whole numbers, the text 1.303 may well be one too
    for code, mark in doubtful.items():
        is_decimal = _is_decimal(mark, marks, groups, decimal_mark, file_mark)
        if is_decimal is None:
            raise column.refusal(
                rows,
                code,
                "decimal",
                "may have a decimal mark or a thousands separator. Give the decimal mark.",
            )
        values[code] = float(column.text(code).replace(mark, "." if is_decimal else ""))
    row_values = values[column.codes[rows]]
    if (huge := ~(np.abs(row_values) < 1e12)).any():
        code = int(column.codes[rows][huge][0])
        flag = missing_flag(column.name, column.text(code))
        raise column.refusal(
            rows, code, "missing", f"is too large. Correct it, or count it as missing, with {flag}."
        )
    return row_values


def plain_numbers(cells: list[Cell]) -> Array | None:
    """Parse a column of only gaps (as NaN) and numbers whose point is known to be decimal.

    This is ten times as fast as `numbers_of`. Return None for any other column.
    """
    kinds = set(map(type, cells))
    if kinds == {str}:
        cells = [None if cell in ("", "NA", ".") else cell for cell in cells]
        if not _ONLY_NUMERALS.fullmatch("".join(filter(None, cells))):  # type: ignore[arg-type]
            return None
    elif not kinds <= {int, float, type(None)}:
        return None
    try:
        values = np.array(cells, dtype=float)
    except (ValueError, OverflowError):
        return None
    return None if (np.abs(values) >= 1e12).any() else values


def _is_decimal(
    mark: str, marks: set[str], groups: set[str], given: str | None, file_mark: str | None
) -> bool | None:
    if given:
        return mark == given
    if mark in groups:
        return None if mark in marks else False
    if _OTHER[mark] in marks:
        return None
    return True if mark in marks or mark == file_mark else None
