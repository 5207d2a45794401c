"""A table as it was read: the names, the columns that were asked for, and each row's place in the file."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..core.errors import refuse
from ..core.progress import checkpoint
from .cells import Cell, Place, key_of, listed, quoted, text_of

Codes = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Column:
    """Each distinct cell once, so that it is parsed once, and for each row the code of its cell."""

    name: str
    levels: list[Cell]
    codes: Codes
    row_numbers: Codes

    @cached_property
    def texts(self) -> list[str]:
        return [text_of(level) for level in self.levels]

    @cached_property
    def keys(self) -> list[str]:
        return [key_of(text) for text in self.texts]

    @cached_property
    def id_keys(self) -> list[str]:
        """Of each row. Leading zeros tell ids apart, so they are compared as text."""
        keys = [text.casefold() for text in self.texts]
        return [keys[code] for code in self.codes.tolist()]

    def holds(self, values: Sequence[str]) -> NDArray[np.bool_]:
        wanted = {key_of(text_of(value)) for value in values}
        return np.array([key in wanted for key in self.keys], dtype=bool)[self.codes]

    def values_in(self, rows: Codes | slice = slice(None)) -> list[str]:
        """One spelling of each value, in the order of first appearance."""
        return list({self.keys[code]: self.texts[code] for code in np.unique(self.codes[rows])}.values())

    def place(self, row: int) -> Place:
        return Place(int(self.row_numbers[row]), self.name, self.texts[self.codes[row]])


@dataclass(frozen=True, eq=False)
class Sheet:
    names: tuple[str, ...]
    cells: dict[int, list[Cell]]  # by the position of each column that was kept
    row_numbers: Codes
    head: list[Sequence[Cell]]  # the first rows, whole
    notes: tuple[str, ...] = ()
    sheet_names: tuple[str, ...] = ()
    decimal_mark: str | None = "."  # what "1.234" means, where the kind of file settles it
    _columns: dict[int, Column] = field(default_factory=dict)

    def find(self, name: str) -> list[int]:
        exact = [i for i, known in enumerate(self.names) if known == text_of(name)]
        return exact or [
            i for i, known in enumerate(self.names) if known.casefold() == text_of(name).casefold()
        ]

    def column(self, name: str, key: str) -> Column:
        """`key` is the input that named it."""
        found = self.find(name)
        if len(found) > 1:
            raise refuse(key, f"The file has {len(found)} columns named {quoted(name)}. Rename all but one.")
        if not found:
            close = difflib.get_close_matches(name[:100], self.names, n=1)
            hint = f"Did you mean {quoted(close[0])}?" if close else f"It has {listed(list(self.names), 30)}."
            raise refuse(key, f"The file has no column {quoted(name)}. {hint}")
        if found[0] not in self._columns:
            self._columns[found[0]] = self._coded(found[0])
        return self._columns[found[0]]

    def _coded(self, position: int) -> Column:
        cells, codes, seen = self.cells[position], [], dict[Cell, int]()
        for start in range(0, len(cells), 50_000):
            checkpoint()
            codes += [seen.setdefault(cell, len(seen)) for cell in cells[start : start + 50_000]]
        return Column(self.names[position], list(seen), np.array(codes, dtype=np.intp), self.row_numbers)
