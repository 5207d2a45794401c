"""Drives the window by mouse and keyboard, through visible controls only."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QAbstractButton

from ssr_desktop.gui.form import FieldRow
from ssr_desktop.gui.runner import Runner


class User:
    def __init__(self, window, qtbot):
        self.window, self.qtbot = window, qtbot
        self.asked, self.answers = [], []

    def answer(self, parent, text, buttons, default):
        self.asked.append(text)
        return self.answers.pop(0) if self.answers else default

    def wait(self):
        self.qtbot.wait(1)
        self.qtbot.waitUntil(
            lambda: not any(r.is_busy for r in self.window.findChildren(Runner)), timeout=60_000
        )

    def click(self, text):
        [found] = [b for b in self.window.findChildren(QAbstractButton) if b.isVisible() and b.text() == text]
        self.qtbot.mouseClick(found, Qt.MouseButton.LeftButton)
        self.wait()

    def row(self, key):
        [found] = [r for r in self.window.findChildren(FieldRow) if r.isVisible() and r.field.key == key]
        return found

    def type(self, key, text):
        line = self.row(key).editor.line
        line.setFocus()
        line.selectAll()
        self.qtbot.keyClick(line, Qt.Key.Key_Delete)
        self.qtbot.keyClicks(line, text)
        self.wait()

    def choose(self, key, value):
        combo = self.row(key).editor.combo
        index = combo.findData(value)
        assert index >= 0
        combo.setCurrentIndex(index)
        combo.activated.emit(index)
        self.wait()

    def press(self, key):
        self.qtbot.keyClick(self.window.focusWidget(), key, Qt.KeyboardModifier.ControlModifier)
        self.wait()

    def text(self, key):
        return self.row(key).editor.line.text()

    @property
    def headlines(self):
        assert self.window.design.pane.is_current
        return self.window.design.results.headlines.values()
