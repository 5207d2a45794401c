"""A legend above a plot, where it can hide no curve."""

from collections.abc import Sequence

from PySide6.QtCore import QRectF
from PySide6.QtGui import QFontMetricsF, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QWidget

from ssr_desktop.gui.services import theme
from ssr_desktop.reports.parts.figure import Band
from ssr_desktop.reports.writers.figure_painter import (
    LEGEND_ROW,
    LegendEntry,
    legend_entries,
    legend_height,
    paint_legend,
)


class Legend(QWidget):
    """A legend that wraps to its width, and keeps the height of one row even when empty."""

    def __init__(self) -> None:
        super().__init__()
        self._entries: Sequence[LegendEntry] = ()
        self._signature: object = None
        font = self.font()
        font.setPixelSize(11)
        self.setFont(font)

    def display(self, entries: Sequence[LegendEntry]) -> None:
        self._entries = legend_entries(entries)
        signature = [
            (e.label, e.tone) if isinstance(e, Band) else (e.name, e.shape, e.style) for e in self._entries
        ]
        if signature != self._signature:
            self._signature = signature
            self._fit()
            self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def paintEvent(self, event: QPaintEvent) -> None:
        painter = QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        paint_legend(painter, self._entries, QRectF(self.rect()), theme.colours)

    def _fit(self) -> None:
        height = legend_height(self._entries, QFontMetricsF(self.font()), self.width())
        self.setFixedHeight(max(round(height), LEGEND_ROW))
