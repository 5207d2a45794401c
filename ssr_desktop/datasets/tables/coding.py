"""A column's cells as its distinct values and a code for each row, so that a long file stays small."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ssr_desktop.core.progress import checkpoint

from .cells import Cell, are_distinct

Codes = NDArray[np.intp]
_SAMPLE = 20_000


@dataclass(frozen=True, eq=False)
class CodedCells(Sequence[Cell]):
    """A column's distinct values, in order of first appearance, and each row's index into them."""

    levels: list[Cell]
    codes: Codes

    def __len__(self) -> int:
        return self.codes.size

    def __getitem__(self, rows: Any) -> Any:
        if isinstance(rows, slice):
            return list(map(self.levels.__getitem__, self.codes[rows].tolist()))
        return self.levels[self.codes[rows]]

    def __iter__(self) -> Iterator[Cell]:
        return iter(self[:])


class Coder:
    """An encoder of a column that is being read. One with few repeats, such as ids, is only collected."""

    def __init__(self) -> None:
        self._code_of, self._codes = defaultdict[Cell, int](count().__next__), list[Codes]()
        self._rows = 0
        self._collected: list[Cell] | None = None

    def extend(self, cells: list[Cell]) -> None:
        if self._collected is not None:
            self._collected += cells
            return
        self._codes.append(np.fromiter(map(self._code_of.__getitem__, cells), np.intp, len(cells)))
        self._rows += len(cells)
        if len(self._code_of) > max(_SAMPLE, 0.99 * self._rows):
            self._collected = list(self.cells())

    def cells(self) -> Sequence[Cell]:
        if self._collected is not None:
            return self._collected
        return CodedCells(list(self._code_of), np.concatenate(self._codes))


def coded(cells: Sequence[Cell]) -> CodedCells:
    """Encode cells as levels and codes. Cells that are equal, as 1 and 1.0 are, get one code."""
    if isinstance(cells, CodedCells):
        return cells
    checkpoint()
    rows = np.arange(len(cells))
    if are_distinct(cells[:_SAMPLE]) and are_distinct(cells):
        return CodedCells(list(cells), rows)
    checkpoint()
    first_row_of = dict[Cell, int]()
    first_rows = np.fromiter(map(first_row_of.setdefault, cells, count()), np.intp, len(cells))
    return CodedCells(list(first_row_of), (np.cumsum(first_rows == rows) - 1)[first_rows])
