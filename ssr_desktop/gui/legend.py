"""A legend above a plot, where it can hide no curve."""

from collections.abc import Iterator, Sequence

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen, QResizeEvent
from PySide6.QtWidgets import QWidget

from ..reports.figure import Band, Series, Shape
from . import theme

_ROW, _SWATCH, _GAP = 16, 18, 9


def pen_of(series: Series) -> QPen:
    if series.shape is Shape.REFERENCE:
        colour, width, dashes = theme.MUTED, 1.0, theme.SERIES_DASHES[1]
    elif series.shape is Shape.AREA:
        colour, width, dashes = theme.AREA_COLOURS[series.style % len(theme.AREA_COLOURS)], 1.0, ()
    else:
        colour, width = theme.SERIES_COLOURS[series.style % len(theme.SERIES_COLOURS)], 2.0
        dashes = theme.SERIES_DASHES[series.style % len(theme.SERIES_DASHES)]
    pen = QPen(QColor(colour), width)
    pen.setCosmetic(True)
    pen.setCapStyle(Qt.PenCapStyle.FlatCap)
    if dashes:
        pen.setDashPattern(list(dashes))
    return pen


def fill_of(series: Series) -> QColor:
    colour = pen_of(series).color()
    colour.setAlpha(60)
    return colour


def _name(entry: Series | Band) -> str:
    return entry.label if isinstance(entry, Band) else entry.name


class Legend(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._entries: Sequence[Series | Band] = ()
        self._signature: object = None
        font = self.font()
        font.setPixelSize(11)
        self.setFont(font)

    def display(self, entries: Sequence[Series | Band]) -> None:
        entries = list({_name(entry): entry for entry in entries if _name(entry)}.values())
        signature = [
            (e.label, e.tone) if isinstance(e, Band) else (e.name, e.shape, e.style) for e in entries
        ]
        if signature != self._signature:
            self._entries, self._signature = entries, signature
            self._fit()
            self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def paintEvent(self, event: QPaintEvent) -> None:
        painter = QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for entry, text, x, y in self._placed():
            middle, box = y + _ROW / 2, QRectF(x + 0.5, y + 3.5, _SWATCH - 1, _ROW - 7)
            if isinstance(entry, Band):
                painter.setPen(QColor(theme.LINE).darker(115))
                painter.setBrush(QColor(theme.TONES[entry.tone]))
                painter.drawRect(box)
            elif entry.shape is Shape.POINT:
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(pen_of(entry).color())
                painter.drawEllipse(QPointF(x + _SWATCH - 6, middle), 4, 4)
            elif entry.shape is Shape.AREA:
                painter.setPen(pen_of(entry))
                painter.setBrush(fill_of(entry))
                painter.drawRect(box)
            else:
                painter.setPen(pen_of(entry))
                painter.drawLine(QPointF(x, middle), QPointF(x + _SWATCH, middle))
            painter.setPen(QColor(theme.INK))
            painter.drawText(QRectF(x + _SWATCH + 4, y, 2000, _ROW), Qt.AlignmentFlag.AlignVCenter, text)

    def _fit(self) -> None:
        self.setFixedHeight(max((y for *_, y in self._placed()), default=0) + _ROW)

    def _placed(self) -> Iterator[tuple[Series | Band, str, int, int]]:
        x = y = 0
        for entry in self._entries:
            text = self.fontMetrics().elidedText(_name(entry), Qt.TextElideMode.ElideRight, 220)
            width = _SWATCH + 4 + self.fontMetrics().horizontalAdvance(text)
            if x and x + width > self.width():
                x, y = 0, y + _ROW
            yield entry, text, x, y
            x += width + _GAP
