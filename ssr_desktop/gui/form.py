"""A column of fields, each with its label, its help and its error."""

from collections.abc import Iterable, Sequence
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFrame, QGridLayout, QScrollArea, QVBoxLayout, QWidget

from ..core.errors import Problem
from ..study.fields import Choice, Field, Values
from ..study.schema import Reading
from .editors import editor_for
from .theme import label

PANEL_WIDTH = 430


class FieldRow(QWidget):
    edited = Signal(str, object)

    def __init__(self, field: Field[Any], has_own_undo: bool) -> None:
        super().__init__()
        self.field = field
        self.editor = editor_for(field, has_own_undo)
        self.error = label(role="error", wrap=True)
        self._label, self._help = label(wrap=True), label(role="help", wrap=True)
        self._label.setFixedWidth(150)
        self._label.setBuddy(self.editor)
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setVerticalSpacing(2)
        layout.addWidget(self._label, 0, 0)
        layout.addWidget(self.editor, 0, 1)
        layout.addWidget(self.error, 1, 0, 1, 2)
        layout.addWidget(self._help, 2, 0, 1, 2)
        self.error.hide()
        self.editor.edited.connect(self._on_edited)

    def display(self, typed: object, reading: Reading) -> None:
        field = self.field
        option = field.option(reading.get(field)) if isinstance(field, Choice) else None
        self._label.setText(reading.worded(field.label))
        self._help.setText(reading.worded(option.help if option and option.help else field.help))
        self.editor.display(typed, reading)
        if control := self.editor.focusProxy():
            control.setAccessibleName(self._label.text())
            control.setAccessibleDescription(self._help.text())

    def show_error(self, message: str) -> None:
        self.error.setText(message)
        self.error.setVisible(bool(message))

    def _on_edited(self, value: object) -> None:
        self.edited.emit(self.field.key, value)


class Form(QScrollArea):
    edited = Signal(str, object)

    def __init__(self, fields: Sequence[Field[Any]], intro: str = "", has_own_undo: bool = True) -> None:
        super().__init__()
        self.rows = {field.key: FieldRow(field, has_own_undo) for field in fields}
        self.intro, self.remark = label(intro, wrap=True), label(wrap=True)
        body = QWidget()
        layout = QVBoxLayout(body)
        layout.setContentsMargins(0, 6, 8, 6)
        layout.setSpacing(9)
        layout.addWidget(self.intro)
        self.intro.setVisible(bool(intro))
        for row in self.rows.values():
            layout.addWidget(row)
            row.edited.connect(self.edited)
        layout.addWidget(self.remark)
        layout.addStretch()
        self.setWidget(body)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)

    def display(self, typed: Values, reading: Reading) -> None:
        for key, row in self.rows.items():
            applies = row.field in reading.fields
            if applies:
                row.display(typed.get(key), reading)
            row.setVisible(applies)

    def show_problems(self, problems: Iterable[Problem]) -> bool:
        """Puts each problem beside its field, and tells whether any belongs to this form."""
        messages = {problem.key: problem.message for problem in problems}
        for key, row in self.rows.items():
            row.show_error(messages.get(key, ""))
        return any(key in messages for key in self.rows)


def explained(problems: Iterable[Problem], *readings: Reading) -> str:
    """The problems under the names that their fields have on screen."""
    names = {field.key: reading.worded(field.label) for reading in readings for field in reading.fields}
    return "\n".join(f"{names[p.key]}: {p.message}" if p.key in names else p.message for p in problems)
