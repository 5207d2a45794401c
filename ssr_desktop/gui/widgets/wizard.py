"""A wizard whose steps can be taken in sequence or revisited in any order."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QButtonGroup, QHBoxLayout, QStackedWidget, QVBoxLayout, QWidget

from ssr_desktop.gui.services.theme import button, set_style_property


class Wizard(QWidget):
    """A series of steps. A faulty one is marked but never blocks. `finish_text` enables the last button."""

    step_changed = Signal(int)
    finished = Signal()

    def __init__(self, steps: Mapping[str, QWidget], finish_text: str = "") -> None:
        super().__init__()
        self._finish_text = finish_text
        self._pages, self._group = QStackedWidget(), QButtonGroup(self)
        self.back_button, self.next_button = button("Back"), button("Next", "primary")
        self.footer, self.header = QHBoxLayout(), QHBoxLayout()
        self.header.setSpacing(3)
        # Maps the step that Next would lead to onto the step to show instead.
        self.detour: Callable[[int], int] = lambda index: index
        for index, (title, page) in enumerate(steps.items()):
            step = button(title, "step")
            step.setCheckable(True)
            self._group.addButton(step, index)
            self.header.addWidget(step)
            self._pages.addWidget(page)
        self.footer.addStretch()
        self.footer.addWidget(self.back_button)
        self.footer.addWidget(self.next_button)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(12, 4, 12, 8)
        layout.addLayout(self.header)
        layout.addWidget(self._pages, 1)
        layout.addLayout(self.footer)
        self._group.idClicked.connect(self.go_to)
        self.back_button.clicked.connect(self._go_back)
        self.next_button.clicked.connect(self._go_on)
        self.go_to(0)

    @property
    def step(self) -> int:
        return self._pages.currentIndex()

    def go_to(self, index: int) -> None:
        is_last = index == self._pages.count() - 1
        self._pages.setCurrentIndex(index)
        self._group.button(index).setChecked(True)
        self.back_button.setEnabled(index > 0)
        self.next_button.setText(self._finish_text if is_last and self._finish_text else "Next")
        self.next_button.setEnabled(not is_last or bool(self._finish_text))
        self.step_changed.emit(index)

    def offer(self, index: int, is_offered: bool) -> None:
        """Show or hide a step other than the first and the last."""
        self._group.button(index).setVisible(is_offered)
        if index == self.step and not is_offered:
            self._go_back()

    def tighten(self) -> None:
        """Give each step's title just the width that it needs, so that more of them fit a narrow panel."""
        for step in self._group.buttons():
            step.setStyleSheet("padding-left: 0; padding-right: 0")
            step.setMinimumWidth(step.fontMetrics().horizontalAdvance(step.text()) + 6)

    def rename(self, index: int, title: str) -> None:
        self._group.button(index).setText(title)

    def mark_faulty(self, index: int, is_faulty: bool) -> None:
        step = self._group.button(index)
        set_style_property(step, "faulty", is_faulty)
        step.setToolTip("This step has an error." if is_faulty else "")

    def _go_back(self) -> None:
        self.go_to(self._neighbour(-1))

    def _go_on(self) -> None:
        if self.step == self._pages.count() - 1:
            self.finished.emit()
        else:
            self.go_to(self.detour(self._neighbour(1)))

    def _neighbour(self, direction: int) -> int:
        index = self.step + direction
        while self._group.button(index).isHidden():
            index += direction
        return index
