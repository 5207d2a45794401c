"""Picks one of a design's interim looks."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QButtonGroup, QHBoxLayout, QRadioButton, QWidget

from ssr_desktop.study.analyses.which_look import MOST_LOOKS_HELD


class LookPicker(QWidget):
    """A radio button for each look, hidden if there is only one. `picked` carries its number, from 1."""

    picked = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self._group, layout = QButtonGroup(self), QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 12, 0)
        for look in range(1, MOST_LOOKS_HELD + 1):
            self._group.addButton(button := QRadioButton(f"Look {look}"), look)
            layout.addWidget(button)
        self._group.idClicked.connect(self.picked)
        self.display(1, 1)

    def display(self, look: int, count: int) -> None:
        for button in self._group.buttons():
            button.setVisible(self._group.id(button) <= count)
        self._group.button(look).setChecked(True)
        self.setHidden(count < 2)
