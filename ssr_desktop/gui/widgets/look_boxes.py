"""One small box for each interim look."""

from typing import Any

from PySide6.QtWidgets import QGridLayout, QWidget

from ssr_desktop.core.designs.other_looks import MOST_LOOKS
from ssr_desktop.gui.services.theme import label
from ssr_desktop.study.inputs.fields import Field
from ssr_desktop.study.inputs.schema import FormValues
from ssr_desktop.study.plan_fields.looks import look_count

from .editors import Editor, LineEdit


class LookBoxes(Editor):
    """An editor that emits a text for each look, or None if all are empty. A single value fills every box."""

    def __init__(self, field: Field[Any], has_own_undo: bool) -> None:
        holder = QWidget()
        super().__init__(field, holder)
        self.lines = [LineEdit(has_own_undo) for _ in range(MOST_LOOKS)]
        self._captions = [label(f"Look {look}", role="help") for look in range(1, MOST_LOOKS + 1)]
        self._count = MOST_LOOKS
        grid = QGridLayout(holder)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setHorizontalSpacing(4)
        grid.setVerticalSpacing(0)
        for index, (caption, line) in enumerate(zip(self._captions, self.lines, strict=True)):
            grid.addWidget(caption, 0, index)
            grid.addWidget(line, 1, index)
            line.setMinimumWidth(40)
            line.setPlaceholderText(field.by_look.blank_means if field.by_look else "")
            line.textEdited.connect(self._on_typed)
        self.control = self.lines[0]

    def display(self, typed: object, reading: FormValues) -> None:
        self._count = look_count(reading)
        typed = typed.split(";") if isinstance(typed, str) and ";" in typed else typed
        values = [*typed, *[None] * MOST_LOOKS] if isinstance(typed, list | tuple) else [typed] * MOST_LOOKS
        for index, (caption, line) in enumerate(zip(self._captions, self.lines, strict=True)):
            caption.setVisible(index < self._count)
            line.setVisible(index < self._count)
            line.setAccessibleName(f"{reading.worded(self.field.label)}, look {index + 1}")
            line.display("" if values[index] is None else self.field.show(values[index]))

    def _on_typed(self) -> None:
        texts = [line.text() for line in self.lines[: self._count]]
        may_be_blank = self.field.by_look and self.field.by_look.blank_means
        self.edited.emit(texts if any(texts) or may_be_blank else None)
