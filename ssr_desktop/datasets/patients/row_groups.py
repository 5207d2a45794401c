"""The rows of a table grouped by patient, for files that have a row for each visit or parameter."""

from dataclasses import dataclass

import numpy as np

from ssr_desktop.datasets.tables.cells import are_distinct, is_numeral, key_of
from ssr_desktop.datasets.tables.coding import coded
from ssr_desktop.datasets.tables.sheet import Codes, Column, Flags

NO_ROW = -1


@dataclass(frozen=True, eq=False)
class RowGroups:
    """The patient of each row, numbered in order of first appearance. A row without an id stands alone."""

    patient: Codes  # of each row
    count: int
    has_several_rows: bool = False  # whether any patient has

    def any_row(self, rows: Flags) -> Flags:
        """Return whether each patient has one of these rows."""
        has_row = np.zeros(self.count, dtype=bool)
        has_row[self.patient[rows]] = True
        return has_row

    def first_row(self, rows: Flags) -> Codes:
        """Return the position of each patient's first row among these, or `NO_ROW`."""
        positions, first = np.flatnonzero(rows), np.full(self.count, rows.size)
        np.minimum.at(first, self.patient[positions], positions)
        return np.where(first < rows.size, first, NO_ROW)

    def differing(self, values: Codes, rows: Flags) -> Flags:
        """Return whether each patient has several values in these rows."""
        return self.any_row(rows & (values != values[self.first_row(rows)[self.patient]]))

    def agreed_row(self, values: Codes, rows: Flags) -> Codes:
        """Return a row for each patient who has a single value in these rows, and else `NO_ROW`."""
        return np.where(self.differing(values, rows), NO_ROW, self.first_row(rows))

    def with_rows(self, patients: Codes) -> "RowGroups":
        """Add a row for each of these patients, who may be new."""
        count = max(self.count, int(patients.max(initial=0)) + 1)
        return RowGroups(np.append(self.patient, patients), count, self.has_several_rows)


def group_rows(ids: Column | None, row_count: int) -> RowGroups:
    """Group the rows by their ids. Without ids, each row is a patient."""
    if ids is None or (len(ids.levels) == row_count and are_distinct(ids.id_keys)):
        return RowGroups(np.arange(row_count), row_count)
    if len(ids.levels) < row_count and all(ids.texts) and are_distinct([*map(str.casefold, ids.texts)]):
        return RowGroups(ids.codes, len(ids.levels), has_several_rows=True)
    patients = coded([key or row for row, key in enumerate(ids.id_keys)])
    return RowGroups(patients.codes, len(patients.levels), len(patients.levels) < row_count)


def value_codes(column: Column) -> Codes:
    """Return a code for each row that is equal for equal values, however they are spelled."""
    numbers, words = column.numbers.copy(), dict[str, int]()
    codes = np.zeros(numbers.size, dtype=np.intp)
    for level in np.flatnonzero(np.isnan(numbers)).tolist():
        if is_numeral(key := key_of(column.text(level))):
            numbers[level] = float(key.replace(",", "."))
        else:
            codes[level] = -1 - words.setdefault(key, len(words))
    is_number = ~np.isnan(numbers)
    codes[is_number] = np.unique(numbers[is_number], return_inverse=True)[1]
    return codes[column.codes]
