"""The control for each kind of field. Numbers stay text until the schema reads them."""

from typing import Any

from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence, QWheelEvent
from PySide6.QtWidgets import QCheckBox, QComboBox, QHBoxLayout, QLineEdit, QSizePolicy, QWidget

from ..study.fields import REQUIRED, Choice, Field, Flag
from ..study.schema import Reading
from .theme import label

_OWN_NUMBER = "own number"


class Editor(QWidget):
    edited = Signal(object)

    def __init__(self, field: Field[Any], *controls: QWidget) -> None:
        super().__init__()
        self.field = field
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for control in controls:
            layout.addWidget(control)
        self.setFocusProxy(controls[0])

    def display(self, typed: object, reading: Reading) -> None:
        raise NotImplementedError


class _LineEdit(QLineEdit):
    """Leaves undo and redo to the window where that keeps a history of its own."""

    def __init__(self, has_own_undo: bool) -> None:
        super().__init__()
        self._has_own_undo = has_own_undo

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and not self._has_own_undo:
            keys = QKeySequence.StandardKey
            if event.matches(keys.Undo) or event.matches(keys.Redo):
                event.ignore()
                return False
        return super().event(event)

    def display(self, text: str) -> None:
        if text != self.text():
            self.setText(text)


class ComboBox(QComboBox):
    def __init__(self) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def wheelEvent(self, event: QWheelEvent) -> None:
        # Scrolling a form must never change a design.
        event.ignore()


class TextEditor(Editor):
    def __init__(self, field: Field[Any], has_own_undo: bool) -> None:
        self.line, self._unit = _LineEdit(has_own_undo), label(role="muted")
        super().__init__(field, self.line, self._unit)
        self._unit.setVisible(bool(field.unit))
        self.line.textEdited.connect(self._on_typed)

    def display(self, typed: object, reading: Reading) -> None:
        self.line.display("" if typed is None else self.field.show(typed))
        default = self.field.default_given(reading.values, ())
        shown = (
            self.field.blank_means
            if default is None
            else ""
            if default is REQUIRED
            else self.field.show(default)
        )
        self.line.setPlaceholderText(shown)
        self._unit.setText(reading.worded(self.field.unit))

    def _on_typed(self, text: str) -> None:
        self.edited.emit(text)


class FlagEditor(Editor):
    def __init__(self, field: Flag) -> None:
        self.box = QCheckBox()
        super().__init__(field, self.box)
        self.box.clicked.connect(self._on_clicked)

    def display(self, typed: object, reading: Reading) -> None:
        self.box.setChecked(reading.get(self.field) is True)

    def _on_clicked(self) -> None:
        self.edited.emit(self.box.isChecked())


class ChoiceEditor(Editor):
    def __init__(self, field: Choice, has_own_undo: bool) -> None:
        self.combo, self.line = ComboBox(), _LineEdit(has_own_undo)
        super().__init__(field, self.combo, self.line)
        self._choice = field
        self._items: list[tuple[str, object]] = []
        self.combo.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.line.setFixedWidth(70)
        self.line.setAccessibleName(field.number_label)
        self.combo.activated.connect(self._on_activated)
        self.line.textEdited.connect(self._on_number_typed)

    def display(self, typed: object, reading: Reading) -> None:
        field = self._choice
        value = reading.get(field) if typed is None else typed
        offered = [o for o in field.options if o.when(reading.values) or o.value == value]
        items: list[tuple[str, object]] = [(reading.worded(o.label), o.value) for o in offered]
        if field.number:
            items.append((field.number_label, _OWN_NUMBER))
        if items != self._items:
            self._items = items
            self.combo.clear()
            for text, item in items:
                self.combo.addItem(text, item)
        is_number = bool(field.number) and value is not None and not field.option(value)
        self.combo.setCurrentIndex(self.combo.findData(_OWN_NUMBER if is_number else value))
        self.line.setVisible(is_number)
        if is_number and str(value).strip() != self.line.text().strip():
            self.line.display(field.show(value).strip())

    def _on_activated(self, index: int) -> None:
        value = self._items[index][1]
        self.edited.emit(
            (self.line.text() or self._choice.number_suggestion) if value == _OWN_NUMBER else value
        )

    def _on_number_typed(self, text: str) -> None:
        # An empty text would mean the default option, and hide the box while it is being retyped.
        self.edited.emit(text or " ")


def editor_for(field: Field[Any], has_own_undo: bool) -> Editor:
    if isinstance(field, Choice):
        return ChoiceEditor(field, has_own_undo)
    return FlagEditor(field) if isinstance(field, Flag) else TextEditor(field, has_own_undo)
