"""Fast parsing, in chunks, of the numbers that can be read in only one way, as most can."""

import math
import re
from contextlib import suppress
from typing import Any

import numpy as np

from ssr_desktop.core.numerics.normal import Array
from ssr_desktop.core.progress import checkpoint

# Not 1.234, which may be a thousand and more.
_PLAIN = r"-?+(?:\d{1,15}+(?:\.(?:\d{4,}+|\d\d?+))?|(?:0|\d{4,15}+)\.\d{3})"
_ONE, _MANY = re.compile(_PLAIN, re.ASCII), re.compile(rf"(?:{_PLAIN};)*", re.ASCII)
_AT_ONCE = 200


def unambiguous_numbers(cells: list[Any]) -> Array:
    """Parse each cell that is a stored number, or digits with an unambiguous point. Others give NaN."""
    numbers = np.empty(len(cells))
    for start in range(0, len(cells), _AT_ONCE):
        checkpoint()
        numbers[start : start + _AT_ONCE] = _parse_chunk(cells[start : start + _AT_ONCE])
    return np.where(np.abs(numbers) < 1e15, numbers, math.nan)


def _parse_chunk(cells: list[Any]) -> list[float]:
    with suppress(TypeError, ValueError):  # not all are texts, or one holds a semicolon itself
        if _MANY.fullmatch(";".join(cells) + ";"):
            return list(map(float, cells))
    return [
        float(cell) if type(cell) is float or (type(cell) is str and _ONE.fullmatch(cell)) else math.nan
        for cell in cells
    ]
