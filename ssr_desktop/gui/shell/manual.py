"""The manual: the pages of docs/, read offline."""

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QTextCursor, QTextDocument, QTextFrameFormat, QTextTable
from PySide6.QtWidgets import QDialog, QLineEdit, QTextBrowser, QVBoxLayout, QWidget

from ssr_desktop.gui.services import theme
from ssr_desktop.gui.widgets.screen_parts import row
from ssr_desktop.study.inputs.examples import MANUAL


class Manual(QDialog):
    """A viewer that follows links to the manual's own pages, and ignores all other links."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("SSR Desktop manual")
        self.setWindowFlag(Qt.WindowType.WindowMaximizeButtonHint)
        self.resize(980, parent.height())
        self.browser, self._search = QTextBrowser(), QLineEdit(placeholderText="Find on this page")
        self._search.setAccessibleName("Find on this page")
        self.browser.setAccessibleName("Manual")
        self.browser.setOpenLinks(False)  # nothing here may start a browser
        back, contents = theme.button("Back"), theme.button("Contents")
        for button in (back, contents):
            button.setAutoDefault(False)
        layout = QVBoxLayout(self)
        layout.addWidget(row((back, 0), (contents, 0), (self._search, 1)))
        layout.addWidget(self.browser)
        back.clicked.connect(self.browser.backward)
        contents.clicked.connect(self._show_contents)
        self._search.returnPressed.connect(self._find)
        self.browser.anchorClicked.connect(self.follow)
        self.browser.sourceChanged.connect(self._style_page)
        self._show_contents()

    def follow(self, link: QUrl) -> None:
        page = MANUAL / link.fileName()
        if page.suffix == ".md" and page.is_file():
            self.browser.setSource(QUrl.fromLocalFile(page), QTextDocument.ResourceType.MarkdownResource)

    def _show_contents(self) -> None:
        self.follow(QUrl("index.md"))

    def _find(self) -> None:
        if not self.browser.find(self._search.text()):
            self.browser.moveCursor(QTextCursor.MoveOperation.Start)
            self.browser.find(self._search.text())

    def _style_page(self) -> None:
        document = self.browser.document()
        document.setDocumentMargin(22)
        for table in document.rootFrame().childFrames():
            if isinstance(table, QTextTable):
                style = table.format()
                style.setBorderCollapse(True)
                style.setBorderStyle(QTextFrameFormat.BorderStyle.BorderStyle_Solid)
                style.setBorderBrush(self.palette().mid())
                style.setCellPadding(4)
                style.setBottomMargin(10)
                table.setFormat(style)
