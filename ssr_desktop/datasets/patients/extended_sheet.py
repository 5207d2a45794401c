"""A table extended by columns from a second file, or by added rows."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from ssr_desktop.datasets.tables.cells import Place
from ssr_desktop.datasets.tables.sheet import Codes, Column, Sheet

from .row_groups import NO_ROW

IN_THE_LIST = "In the randomisation list"


class _PlaceInList(Place):
    def __str__(self) -> str:
        return f"{IN_THE_LIST}: {super().__str__()}"


@dataclass(frozen=True, eq=False)
class ListedColumn(Column):
    """A column of the randomisation list. Its row numbers and its decimal mark are the list's."""

    decimal_mark: str | None = "."

    def place(self, row: int) -> Place:
        return _PlaceInList(**vars(super().place(row)))


@dataclass(frozen=True, eq=False)
class ExtendedSheet(Sheet):
    """A sheet in which the columns in `given`, by position, take the place of the file's cells."""

    given: dict[int, Column] = field(default_factory=dict)

    def column(self, name: str, key: str) -> Column:
        positions = self.find(name)
        if len(positions) == 1 and positions[0] in self.given:
            return self.given[positions[0]]
        return super().column(name, key)


def with_columns(sheet: Sheet, columns: Iterable[Column]) -> Sheet:
    """Return the sheet with these columns added, or in place of those that have their names."""
    extended = ExtendedSheet(**vars(sheet))
    names, given = list(sheet.names), dict(extended.given)
    for column in columns:
        if column.name not in names:
            names.append(column.name)
        given[names.index(column.name)] = column
    cells = {position: cells for position, cells in sheet.cells.items() if position not in given}
    return replace(extended, names=tuple(names), cells=cells, given=given)


def taken_from(column: Column, rows: Codes) -> Column:
    """Return a column of the cells in these rows, with a blank for each `NO_ROW`."""
    codes = np.where(rows == NO_ROW, len(column.levels), column.codes[rows])
    return replace(column, levels=[*column.levels, None], codes=codes, row_numbers=column.row_numbers[rows])


def stacked(upper: Column, lower: Column) -> Column:
    """Return one column below another. A value that both have is written as in the upper one."""
    levels, codes = list(upper.levels), np.zeros(len(lower.levels), dtype=np.intp)
    known = {key: code for code, key in enumerate(upper.keys)} if upper.labels or lower.labels else {}
    for code in lower.codes_in(slice(None)).tolist():
        level = lower.levels[code]
        is_labelled = level in lower.labels
        codes[code] = known.get(upper.key_named(lower.text(code)), len(levels)) if known else len(levels)
        if codes[code] == len(levels):
            levels.append(lower.text(code) if is_labelled else level)
    return replace(
        upper,
        levels=levels,
        codes=np.append(upper.codes, codes[lower.codes]),
        row_numbers=np.append(upper.row_numbers, lower.row_numbers),
    )
