"""The first screen: start a design, open one, or try a worked example."""

from collections.abc import Sequence

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QKeyEvent, QShowEvent
from PySide6.QtWidgets import QGridLayout, QListWidget, QListWidgetItem, QWidget

from ssr_desktop.gui.services import theme
from ssr_desktop.gui.services.settings import recent_files
from ssr_desktop.gui.widgets.screen_parts import column, row
from ssr_desktop.study.inputs.examples import examples


class LinkList(QListWidget):
    """A list whose entries open with one click, or with Enter."""

    chosen = Signal(object)

    def __init__(self, name: str) -> None:
        super().__init__()
        self._targets: list[object] = []
        self.setAccessibleName(name)
        self.setWordWrap(True)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.itemClicked.connect(self._open_current)

    def display(self, entries: Sequence[tuple[str, str, object]], when_empty: str = "") -> None:
        self.clear()
        self._targets = [target for *_, target in entries]
        for title, detail, _ in entries:
            entry = column(theme.label(title, "heading"), theme.label(detail, "muted", wrap=True), spacing=1)
            entry.setContentsMargins(10, 7, 10, 0)
            item = QListWidgetItem(self)
            item.setData(Qt.ItemDataRole.AccessibleTextRole, title)
            item.setSizeHint(QSize(0, 66))
            self.setItemWidget(item, entry)
        if not entries:
            hint = QListWidgetItem(when_empty, self)
            hint.setSizeHint(QSize(0, 40))
            hint.setFlags(Qt.ItemFlag.NoItemFlags)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._open_current()
        else:
            super().keyPressEvent(event)

    def _open_current(self) -> None:
        if 0 <= self.currentRow() < len(self._targets):
            self.chosen.emit(self._targets[self.currentRow()])


class StartPage(QWidget):
    """The Start page. It opens nothing itself: the main window connects its buttons and lists."""

    def __init__(self) -> None:
        super().__init__()
        self.new_button = theme.button("New design", "primary")
        self.open_button = theme.button("Open a plan or study…")
        self.recent, self.examples = LinkList("Recent files"), LinkList("Worked examples")
        self.examples.display([(example.title, example.description, example) for example in examples()])
        for start in (self.new_button, self.open_button):
            start.setMinimumHeight(38)
        purpose = (
            "Design a confirmatory trial, and re-estimate its sample size at an unblinded interim analysis."
        )
        layout = QGridLayout(self)
        layout.setContentsMargins(56, 36, 56, 36)
        layout.setHorizontalSpacing(32)
        layout.setVerticalSpacing(22)
        layout.addWidget(
            column(theme.label("SSR Desktop", "display"), theme.label(purpose, "muted")), 0, 0, 1, 2
        )
        buttons = row((self.new_button, 1), (self.open_button, 1))
        your_trials = column(
            theme.label("Your trials", "title"),
            buttons,
            theme.label("Recent files", "muted"),
            self.recent,
            stretched=self.recent,
        )
        layout.addWidget(your_trials, 1, 0)
        layout.addWidget(
            column(theme.label("Worked examples", "title"), self.examples, stretched=self.examples), 1, 1
        )
        layout.setColumnStretch(0, 2)
        layout.setColumnStretch(1, 3)
        layout.setRowStretch(1, 1)

    def showEvent(self, event: QShowEvent) -> None:
        entries = [(path.name, str(path.parent), path) for path in recent_files()]
        self.recent.display(entries, "Plans and studies that you open or save will be listed here.")
