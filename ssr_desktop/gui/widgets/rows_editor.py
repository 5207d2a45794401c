"""The control for a field that is a small table."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QGridLayout, QLineEdit, QPushButton, QWidget

from ssr_desktop.gui.services.theme import button, label
from ssr_desktop.study.inputs.rows import Rows


class RowsTable(QWidget):
    """A grid that emits its cells as typed. Rows are hidden, not destroyed, since one may have the focus."""

    edited = Signal(object)

    def __init__(self, field: Rows, new_line: Callable[[], QLineEdit]) -> None:
        super().__init__()
        self._field, self._new_line = field, new_line
        self._rows: list[dict[str, Any]] = []
        self.cells: list[dict[str, QLineEdit]] = []
        self.removers: list[QPushButton] = []
        self.adder, self._grid = button("Add a row", "link"), QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(3)
        for place, column in enumerate(field.columns):
            self._grid.addWidget(label(column.label, "muted"), 0, place)
            self._grid.setColumnStretch(place, 1)
        self._add_boxes()
        self._grid.addWidget(self.adder, field.longest + 1, 0, 1, 2, Qt.AlignmentFlag.AlignLeft)
        self.adder.clicked.connect(self._on_added)

    def display(self, typed: Any) -> None:
        self._rows = [dict(row) for row in typed] if self._field.can_hold(typed) and typed else [{}]
        while len(self.cells) < len(self._rows):
            self._add_boxes()
        for number, (cells, remover) in enumerate(zip(self.cells, self.removers, strict=True)):
            is_used = number < len(self._rows)
            for column in self._field.columns:
                value = self._rows[number].get(column.key) if is_used else None
                text, line = "" if value is None else column.show(value), cells[column.key]
                if text != line.text():
                    line.setText(text)
                line.setVisible(is_used)
            remover.setVisible(is_used and len(self._rows) > 1)
        self.adder.setEnabled(len(self._rows) < self._field.longest)

    def _add_boxes(self) -> None:
        number, remover = len(self.cells), button("✕", "link")
        cells = {column.key: self._new_line() for column in self._field.columns}
        for column in self._field.columns:
            cells[column.key].setPlaceholderText(column.blank_means)
            cells[column.key].setAccessibleName(f"Row {number + 1}, {column.label}")
            cells[column.key].textEdited.connect(partial(self._on_typed, number, column.key))
        remover.setAccessibleName(f"Remove row {number + 1}")
        remover.setToolTip("Remove this row")
        remover.clicked.connect(partial(self._on_removed, number))
        controls = *cells.values(), remover
        for place, control in enumerate(controls):
            self._grid.addWidget(control, number + 1, place)
        for before, after in pairwise((*self.removers[-1:], *controls)):
            QWidget.setTabOrder(before, after)
        self.adder.raise_()  # last among the children, whose order a form's Tab key follows
        self.cells.append(cells)
        self.removers.append(remover)

    def _on_typed(self, number: int, key: str, text: str) -> None:
        self.edited.emit([row | {key: text} if at == number else row for at, row in enumerate(self._rows)])

    def _on_added(self) -> None:
        self.edited.emit([*self._rows, {}])
        self.cells[len(self._rows) - 1][self._field.columns[0].key].setFocus()

    def _on_removed(self, number: int, *_: object) -> None:
        self.edited.emit(self._rows[:number] + self._rows[number + 1 :])
