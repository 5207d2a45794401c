"""A table and a headline figure, as plain values."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from ssr_desktop.core.numerics.normal import Numbers


@dataclass(frozen=True)
class Quantity:
    """A number as it is shown, with its full value for a spreadsheet."""

    value: float
    text: str

    def __str__(self) -> str:
        return self.text


# Where a spreadsheet would start a formula, or a quoted cell that holds one. A semicolon starts a cell
# wherever it is the list separator, and Japanese Excel takes the full-width signs too.
_FORMULA_START = re.compile('(^|; ?)(?=[-=+@"＝＋－＠])')
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ufeff]")
Cell = str | Quantity
Columns = dict[str, Sequence[Cell]]
Style = Callable[[float], str]


def cell(value: Numbers, style: Style) -> Quantity:
    """Return a cell for a single number, which keeps its full value for sorting and export."""
    return Quantity(float(value), style(float(value)))


def cells(values: Iterable[Numbers], style: Style) -> list[Quantity]:
    """Return a column of cells for `table_of`, all in one format."""
    return [cell(value, style) for value in values]


@dataclass(frozen=True)
class Table:
    """A table. A column's name may hold a line break, and an empty column is exported but not shown."""

    title: str
    columns: tuple[str, ...]
    rows: tuple[tuple[Cell, ...], ...]
    note: str = ""

    @property
    def used_columns(self) -> list[int]:
        return [i for i in range(len(self.columns)) if any(str(row[i]) for row in self.rows)]

    def is_numeric(self, column: int) -> bool:
        return any(isinstance(row[column], Quantity) for row in self.rows[:50])

    def sorted_by(self, column: int, descending: bool = False) -> "Table":
        """Return the table sorted by a column, with missing numbers last in either direction."""

        def key(row: tuple[Cell, ...]) -> tuple[bool, float, str]:
            entry = row[column]
            if isinstance(entry, str):
                return descending, 0.0, entry.casefold()
            return math.isnan(entry.value) != descending, 0.0 if math.isnan(entry.value) else entry.value, ""

        return replace(self, rows=tuple(sorted(self.rows, key=key, reverse=descending)))


def table_of(title: str, columns: Columns, note: str = "") -> Table:
    """Build a table from named columns of equal length. A trailing space tells equal names apart."""
    return Table(title, tuple(columns), tuple(zip(*columns.values(), strict=True)), note)


@dataclass(frozen=True)
class Headline:
    """A key figure, already written as text. `detail` is the small print beneath it."""

    label: str
    value: str
    detail: str = ""
    is_warning: bool = False


def for_spreadsheet(entry: Cell, decimal_mark: str = ".") -> str:
    """Format a number in full, or text on one line that no spreadsheet will take for a formula."""
    if isinstance(entry, Quantity):
        return f"{entry.value:.10g}".replace(".", decimal_mark) if math.isfinite(entry.value) else ""
    return _FORMULA_START.sub(r"\1'", " ".join(_CONTROL.sub(" ", entry).split()))
