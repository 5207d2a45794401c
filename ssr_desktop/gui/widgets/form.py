"""A column of fields, each with its label, its help and its error."""

import html
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

from PySide6.QtCore import QEvent, QObject, Qt, QTimer, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QFrame, QGridLayout, QScrollArea, QVBoxLayout, QWidget

from ssr_desktop.core.errors import Problem
from ssr_desktop.gui.services.theme import button, label
from ssr_desktop.study.inputs.fields import Choice, Field, Values
from ssr_desktop.study.inputs.schema import FormValues
from ssr_desktop.study.plan_fields.stages import HAS_SEVERAL_LOOKS

from . import screen_parts
from .editors import Editor, RowsEditor, SliderEditor, editor_for
from .look_boxes import LookBoxes

PANEL_WIDTH = 430


class FieldRow(QWidget):
    """One field with its label, error and help, which a chosen option's own help replaces.

    `edited` carries the field's key and the entry.
    """

    edited = Signal(str, object)

    def __init__(self, field: Field[Any], has_own_undo: bool, editor: Editor | None = None) -> None:
        super().__init__()
        self.field, self._has_tip = field, False
        self.editor = editor or editor_for(field, has_own_undo)
        self.error = label(role="error", wrap=True)
        self._label, self._help = label(wrap=True), label(role="help", wrap=True)
        self._label.setFixedWidth(150)
        self._label.setBuddy(self.editor.control)
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setVerticalSpacing(2)
        layout.addWidget(self._label, 0, 0)
        if self.editor.is_wide:
            layout.addWidget(self.editor, 1, 0, 1, 2)
        else:
            layout.addWidget(self.editor, 0, 1)
        layout.addWidget(self.error, 2, 0, 1, 2)
        layout.addWidget(self._help, 3, 0, 1, 2)
        self.boxes = LookBoxes(field, has_own_undo) if field.by_look else None
        if self.boxes:
            layout.addWidget(self.boxes, int(isinstance(field, Choice)), 1)
            self.boxes.hide()
            self.boxes.edited.connect(self._on_edited)
        self.error.hide()
        self.editor.edited.connect(self._on_edited)

    def display(self, typed: object, reading: FormValues) -> None:
        field = self.field
        option = field.option(reading.get(field)) if isinstance(field, Choice) else None
        self._label.setText(reading.worded(field.label))
        self._help.setText(reading.worded(option.help if option and option.help else field.help))
        if self._has_tip:
            self.setToolTip(f"<p>{html.escape(self._help.text())}</p>")
        self.editor.display(typed, reading)
        if not (isinstance(self.editor, RowsEditor) or self.editor.is_wide):  # whose boxes have own names
            self.editor.control.setAccessibleName(self._label.text())
            self.editor.control.setAccessibleDescription(self._help.text())
        if self.boxes:
            is_listed = HAS_SEVERAL_LOOKS(reading.values) and not option
            self.boxes.setVisible(is_listed)
            self.editor.setVisible(not is_listed or isinstance(field, Choice))
            self._label.setBuddy(self.control)
            if is_listed:
                self.boxes.display(typed, reading)

    @property
    def control(self) -> QWidget:
        """The widget that takes the keyboard focus."""
        return (self.boxes if self.boxes and self.editor.isHidden() else self.editor).control

    def set_read_only(self, is_read_only: bool) -> None:
        for control in filter(None, (self.editor, self.boxes)):
            control.set_read_only(is_read_only)

    def keep_help_in_tip(self) -> None:
        """Show the help as a tooltip, for a page that has no room for it."""
        self._has_tip = True
        self._help.hide()

    def show_error(self, message: str) -> None:
        self.error.setText(message)
        self.error.setVisible(bool(message))

    def _on_edited(self, value: object) -> None:
        self.edited.emit(self.field.key, value)


class Form(QScrollArea):
    """A form that shows the fields that apply. It keeps no values: its owner passes them to `display`.

    Each row is created when first shown. Creating them all would double the start-up time.
    """

    edited = Signal(str, object)
    slid = Signal(str, float)
    slider_released = Signal()

    def __init__(
        self,
        fields: Sequence[Field[Any]],
        intro: str = "",
        has_own_undo: bool = True,
        rare: Collection[Field[Any]] = (),
        editors: Mapping[str, Callable[[], Editor]] | None = None,
    ) -> None:
        """Create the form. The `rare` fields are folded away while they hold their default and no error.

        `editors` makes the controls of the fields, by key, that need their own.
        """
        super().__init__()
        self._editors = editors or {}
        self.fields = {field.key: field for field in fields if field.is_shown}
        self.rows: dict[str, FieldRow] = {}
        self.intro, self.remark = label(intro, wrap=True), label(wrap=True)
        self.more = button("More options", "link")
        self.more.setCheckable(True)
        self._has_own_undo, self._is_read_only = has_own_undo, False
        self._rare = {field.key for field in fields if field in rare}
        self.applying, self._in_use, self._errors = set[str](), set[str](), dict[str, str]()
        self._waiting: tuple[Values, FormValues] | None = None  # to be displayed, until the first show
        self._was_shown = self._fits_rows = False
        body = QWidget()
        self._layout = QVBoxLayout(body)
        self._layout.setContentsMargins(0, 6, 8, 6)
        self._layout.setSpacing(9)
        for part in (self.intro, self.remark, self.more):
            self._layout.addWidget(part)
        self._layout.addStretch()
        self.intro.setVisible(bool(intro))
        self.remark.hide()
        self.more.toggled.connect(self._fold)
        self.more.clicked.connect(self._bring_more_into_view)
        self.setWidget(body)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)

    def display(self, typed: Values, reading: FormValues) -> None:
        self._waiting = None if self._was_shown else (typed, reading)
        if self._waiting:
            return
        shown = [field for field in reading.fields if field.key in self.fields]
        self._add_rows([field for field in shown if field.key not in self.rows])
        for field in shown:
            self.rows[field.key].display(typed.get(field.key), reading)
        self.applying = {field.key for field in shown}
        self._in_use = {
            field.key
            for field in shown
            if field.key in self._rare and reading.get(field) != field.default_given(reading.values, ())
        }
        self._fold()

    def show_problems(self, problems: Iterable[Problem]) -> bool:
        """Show each problem beside its field, and return whether any belongs to this form."""
        self._errors = {problem.key: problem.message for problem in problems if problem.key in self.fields}
        for key, row in self.rows.items():
            row.show_error(self._errors.get(key, ""))
        self._fold()
        return bool(self._errors)

    def set_read_only(self, is_read_only: bool) -> None:
        if is_read_only != self._is_read_only:
            self._is_read_only = is_read_only
            for row in self.rows.values():
                row.set_read_only(is_read_only)

    def append(self, widget: QWidget) -> None:
        """Put a widget under the rows that are always shown."""
        self._layout.insertWidget(self._layout.indexOf(self.more), widget, 0, Qt.AlignmentFlag.AlignLeft)

    def fit_rows(self) -> None:
        """Keep the form exactly as tall as its rows, so that it never scrolls."""
        self._fits_rows = True
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        # A scroll area filters the events of its content.
        if self._fits_rows and event.type() in (QEvent.Type.LayoutRequest, QEvent.Type.Resize):
            self.setFixedHeight(max(self._layout.totalHeightForWidth(self.viewport().width()), 0))
        return super().eventFilter(watched, event)

    def showEvent(self, event: QShowEvent) -> None:
        self._was_shown = True
        if self._waiting:
            self.display(*self._waiting)

    def _add_rows(self, fields: Sequence[Field[Any]]) -> None:
        for field in fields:
            editor = self._editors[field.key]() if field.key in self._editors else None
            row, is_rare = FieldRow(field, self._has_own_undo, editor), field.key in self._rare
            row.edited.connect(self.edited)
            if isinstance(row.editor, SliderEditor):
                row.editor.slid.connect(self.slid)
                row.editor.slider.sliderReleased.connect(self.slider_released)
            row.set_read_only(self._is_read_only)
            row.show_error(self._errors.get(field.key, ""))
            keys = [key for key in self.fields if (key in self._rare) == is_rare]
            later = sum(key in self.rows for key in keys[keys.index(field.key) :])
            end = self._layout.count() - 1 if is_rare else self._layout.indexOf(self.remark)
            self._layout.insertWidget(end - later, row)
            self.rows[field.key] = row
        if fields:
            parts = self.widget().findChildren(QWidget, options=Qt.FindChildOption.FindDirectChildrenOnly)
            screen_parts.order_tabs(sorted(parts, key=self._layout.indexOf), self.more)

    def _bring_more_into_view(self) -> None:
        if self.more.isChecked():
            # Only after a turn of the event loop is there room to scroll into.
            QTimer.singleShot(0, self, lambda: self.verticalScrollBar().setValue(self.more.y() - 60))

    def _fold(self) -> None:
        focused = self.focusWidget()
        foldable = (self._rare & self.applying) - self._in_use - self._errors.keys()
        for key, row in self.rows.items():
            is_being_edited = focused is not None and row.isAncestorOf(focused)
            row.setVisible(
                key in self.applying and (key not in foldable or self.more.isChecked() or is_being_edited)
            )
        self.more.setVisible(bool(foldable) or self.more.isChecked())
        self.more.setText("Fewer options" if self.more.isChecked() else "More options")


def explain(problems: Iterable[Problem], *readings: FormValues) -> str:
    """Return the problems as text, each under the label that its field has on screen."""
    names = {field.key: reading.worded(field.label) for reading in readings for field in reading.fields}
    return "\n".join(f"{names[p.key]}: {p.message}" if p.key in names else p.message for p in problems)


def beside(inputs: QWidget, result: QWidget) -> QWidget:
    """Put the inputs on the left, `PANEL_WIDTH` wide, and the result in the remaining width."""
    inputs.setFixedWidth(PANEL_WIDTH)
    return screen_parts.row((inputs, 0), (result, 1))
