"""An input that is a small table of numbers."""

from collections.abc import Mapping
from dataclasses import dataclass

from .fields import REQUIRED, Field, Number
from .typed_numbers import plain, quoted

Row = Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Rows(Field[tuple[Row, ...]]):
    """A table, given as a list of objects with a key for each column. Optional blank cells are left out."""

    columns: tuple[Number, ...] = ()
    longest: int = 20

    def parse(self, typed: object) -> tuple[Row, ...]:
        if not isinstance(typed, list | tuple) or not all(isinstance(row, Mapping) for row in typed):
            raise ValueError(f"Must be a list of rows in brackets, each in braces with {self._keys}.")
        if not 1 <= len(typed) <= self.longest:
            raise ValueError(f"Give from 1 to {self.longest} rows, not {len(typed)}.")
        return tuple(self._parse_row(number, row) for number, row in enumerate(typed, 1))

    def can_hold(self, typed: object) -> bool:
        """Return whether a form could show this value, valid or not, without losing any of it."""
        keys = {column.key for column in self.columns}
        return (
            isinstance(typed, list | tuple)
            and len(typed) <= self.longest
            and all(isinstance(row, Mapping) and row.keys() <= keys for row in typed)
            and not any(isinstance(cell, bool | list | dict) for row in typed for cell in row.values())
        )

    def show(self, value: tuple[Row, ...]) -> str:
        return "; ".join(
            ", ".join(f"{c.label.lower()} {c.show(row[c.key])}" for c in self.columns if c.key in row)
            for row in value
        )

    @property
    def _keys(self) -> str:
        return ", ".join(column.key for column in self.columns)

    def _parse_row(self, number: int, typed: Mapping[str, object]) -> Row:
        if unknown := [key for key in typed if key not in {column.key for column in self.columns}]:
            raise ValueError(f"Row {number}: unknown key {quoted(unknown[0])}. Known here: {self._keys}.")
        row: dict[str, float] = {}
        for column in self.columns:
            cell = typed.get(column.key)
            try:
                if cell is not None and str(cell).strip():
                    row[column.key] = plain(column.parse(cell))
                elif column.default is REQUIRED:
                    raise ValueError("A value is needed.")
            except ValueError as error:
                raise ValueError(f"Row {number}, {column.key}: {error}") from None
        return row
