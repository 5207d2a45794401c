"""A table as it was read: the names, the columns that were asked for, and each row's place in the file."""

import difflib
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ssr_desktop.core.errors import InputError, refuse
from ssr_desktop.core.numerics.normal import Array

from .cells import (
    UNCALCULATED,
    Cell,
    Place,
    cell_texts,
    is_error,
    is_numeral,
    key_of,
    listed,
    quoted,
    text_of,
)
from .coding import coded
from .unambiguous_numbers import unambiguous_numbers

Codes = NDArray[np.intp]
Flags = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Column:
    """A column as its distinct cells (`levels`), which are parsed once, and each row's index into them."""

    name: str
    levels: list[Cell]
    codes: Codes
    row_numbers: Codes
    labels: dict[Cell, str] = field(default_factory=dict)  # Stata's and SPSS's, by stored value

    @cached_property
    def texts(self) -> list[str]:
        if self.labels:
            return [self.labels.get(level) or text_of(level) for level in self.levels]
        return cell_texts(self.levels)

    @cached_property
    def keys(self) -> list[str]:
        return list(map(key_of, self.texts))

    @cached_property
    def numbers(self) -> Array:
        """Return each level's number where it is unambiguous, and NaN where it needs closer parsing."""
        return np.full(len(self.levels), np.nan) if self.labels else unambiguous_numbers(self.levels)

    def text(self, code: int) -> str:
        """Return the text of one level, without converting all the others."""
        return self.labels.get(self.levels[code]) or text_of(self.levels[code])

    @cached_property
    def id_keys(self) -> list[str]:
        """Return each row's id for comparison. Leading zeros tell ids apart, so they stay text."""
        keys = list(map(str.casefold, self.texts))
        if np.array_equal(self.codes, np.arange(len(keys))):
            return keys
        return list(map(keys.__getitem__, self.codes.tolist()))

    def codes_in(self, rows: Codes | slice) -> Codes:
        """Return the distinct codes in these rows, in ascending order."""
        return np.flatnonzero(np.bincount(self.codes[rows]))

    def key_named(self, value: str) -> str:
        """Return the key of a value that the user gave, either by its label or by its stored code."""
        key = key_of(text_of(value))
        by_code = {key_of(text_of(code)): key_of(label) for code, label in self.labels.items()}
        return key if key in by_code.values() else by_code.get(key, key)

    def holds(self, values: Sequence[str]) -> Flags:
        if not values:
            return np.zeros(self.codes.size, dtype=bool)
        return self.rows_where({self.key_named(value) for value in values}.__contains__)

    def rows_where(self, has_key: Callable[[str], bool]) -> Flags:
        return np.fromiter(map(has_key, self.keys), bool, len(self.keys))[self.codes]

    def words_where(self, has_key: Callable[[str], bool]) -> Flags:
        """Flag rows as `rows_where` does, but faster, for a test that no number can pass."""
        passes, words = np.zeros(len(self.levels), dtype=bool), np.flatnonzero(np.isnan(self.numbers))
        passes[words] = [has_key(key_of(self.text(code))) for code in words.tolist()]
        return passes[self.codes]

    def without(self, rows: Codes) -> "Column":
        """Return the column with these rows blank."""
        if not rows.size:
            return self
        codes = self.codes.copy()
        codes[rows] = len(self.levels)
        return replace(self, levels=[*self.levels, None], codes=codes)

    def require_no_error(self, rows: Codes | Flags) -> None:
        if (errors := np.arange(self.codes.size)[rows][self.words_where(is_error)[rows]]).size:
            raise self.error_at(int(errors[0]))

    def refusal(self, rows: Codes, code: int, key: str, complaint: str) -> InputError:
        """Return an error at the first of these rows with this code. `key` is the input that can fix it."""
        return refuse(key, f"{self.place(int(rows[self.codes[rows] == code][0]))} {complaint}")

    def error_at(self, row: int) -> InputError:
        """Return the error for a spreadsheet error in this row, or for a formula without a result."""
        place = self.place(row)
        if place.text == UNCALCULATED:
            return refuse(
                "",
                f"Row {place.row}, column {quoted(self.name)} holds a formula that was never calculated. "
                "Open the workbook in Excel and save it, which stores the results.",
            )
        return refuse("missing", f"{place} is a spreadsheet error. Correct it, or count it as missing.")

    def values_in(self, rows: Codes | slice = slice(None)) -> list[str]:
        """Return one spelling of each value in these rows, in order of first appearance."""
        return list({self.keys[code]: self.texts[code] for code in self.codes_in(rows)}.values())

    def value_counts(self, rows: Codes) -> Counter[str]:
        """Count the values in these rows, under one spelling of each."""
        counts, spelling = Counter[str](), dict[str, str]()
        for code, count in zip(*np.unique(self.codes[rows], return_counts=True), strict=True):
            counts[spelling.setdefault(self.keys[code], self.texts[code])] += int(count)
        return counts

    def place(self, row: int) -> Place:
        return Place(int(self.row_numbers[row]), self.name, self.text(self.codes[row]))


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table as it was read. `names` has every column, but `cells` only those that were asked for."""

    names: tuple[str, ...]
    cells: dict[int, Sequence[Cell]]  # by the position of each column that was kept
    row_numbers: Codes
    head: list[Sequence[Cell]]  # the first rows, whole
    notes: tuple[str, ...] = ()
    sheet_names: tuple[str, ...] = ()
    decimal_mark: str | None = "."  # what "1.234" means, where the kind of file settles it
    labels: dict[int, dict[Cell, str]] = field(default_factory=dict)  # by a column's position
    tail: list[Sequence[Cell]] = field(default_factory=list)  # the last rows, where people may add totals
    spreadsheet_day_zero: datetime = datetime(1899, 12, 30)
    # By position, why a column cannot be used. It is refused only if the analysis asks for it.
    faults: dict[int, str] = field(default_factory=dict)
    # By position, the first row whose cell is merged with the one above it.
    merged_rows: dict[int, int] = field(default_factory=dict)
    weight: str = ""  # the column of case weights, if they made some rows count more than once
    _columns: dict[int, Column] = field(default_factory=dict)

    def find(self, name: str) -> list[int]:
        exact = [i for i, known in enumerate(self.names) if known == text_of(name)]
        return exact or [
            i for i, known in enumerate(self.names) if known.casefold() == text_of(name).casefold()
        ]

    def column(self, name: str, key: str) -> Column:
        """Return the column of this name, or refuse it. `key` is the input that named it."""
        positions = self.find(name)
        if len(positions) > 1:
            raise refuse(
                key, f"The file has {len(positions)} columns named {quoted(name)}. Rename all but one."
            )
        if not positions:
            close = difflib.get_close_matches(name[:100], self.names, n=1)
            hint = f"Did you mean {quoted(close[0])}?" if close else f"It has {listed(list(self.names), 30)}."
            raise refuse(key, f"The file has no column {quoted(name)}. {hint}")
        if positions[0] in self.faults:
            raise refuse(key, self.faults[positions[0]])
        if self.weight and key in ("id", "list_id"):
            raise refuse(
                key,
                f"The cases are weighted by {quoted(self.weight)}, so that a row stands for several "
                f"patients, but column {quoted(name)} identifies single ones. If each row is one patient, "
                "switch the weight off in SPSS (WEIGHT OFF) and save the file again.",
            )
        if positions[0] not in self._columns:
            self._columns[positions[0]] = self._coded(positions[0])
        return self._columns[positions[0]]

    def require_unmerged(self, column: Column) -> None:
        """Refuse an outcome that is merged over several rows, for a table that has no patient ids."""
        if row := self.merged_rows.get(self.find(column.name)[0]):
            raise refuse(
                "id",
                f"Row {row}, column {quoted(column.name)} is merged with the cell above it. Name the "
                "column of patient ids, which tells whether these rows are one patient or several.",
            )

    def _coded(self, position: int) -> Column:
        cells, labels = coded(self.cells[position]), self.labels.get(position, {})
        levels, codes = cells.levels, cells.codes
        if sum(map(is_numeral, labels.values())) > len(labels) / 2:
            # Stata's `encode` makes labels of a text column's numbers, and its codes are mere ranks.
            levels, labels = [labels.get(level, level) for level in levels], {}
        return Column(self.names[position], levels, codes, self.row_numbers, labels)
