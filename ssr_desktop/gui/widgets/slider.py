"""A slider beside a number of the plan, for trying values out."""

import math

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QSlider

from ssr_desktop.study.inputs.schema import FormValues
from ssr_desktop.study.plan.sweeps import Sweep


class Slider(QSlider):
    """A slider whose `slid` carries a value in the field's own unit, and only when the user has moved it."""

    slid = Signal(float)

    def __init__(self, sweep: Sweep) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self._sweep, self._step = sweep, 1.0
        self._offered: set[float] = set()
        self.setFixedWidth(84)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)  # the keyboard has the field's own up and down keys
        self.actionTriggered.connect(self._on_moved)

    def display(self, value: object, reading: FormValues) -> None:
        if self.isSliderDown():
            return
        self.setEnabled(isinstance(value, int | float))
        if not isinstance(value, int | float):
            return
        # The range stays while the slider alone moves the value, and centres on a typed one.
        if value not in self._offered:
            self._offered.clear()
            lower, upper, self._step = self._sweep(value, reading.values)
            ends = (min(lower, value) / self._step, max(upper, value) / self._step)
            self.setRange(*(round(math.copysign(min(abs(end), 1e9), end)) for end in ends))
        self.setValue(min(max(round(value / self._step), self.minimum()), self.maximum()))

    def wheelEvent(self, event: QWheelEvent) -> None:
        # Scrolling a form must never change a design.
        event.ignore()

    def _on_moved(self) -> None:
        value = float(f"{self.sliderPosition() * self._step:.12g}")
        self._offered.add(value)
        self.slid.emit(value)
