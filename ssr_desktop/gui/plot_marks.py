"""The bands, curves and points of a figure, as one item: an item each would double the redraw time."""

from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QPainter, QPainterPath

from ..reports.figure import Figure, Series, Shape
from . import theme
from .legend import fill_of, pen_of

_BACK_TO_FRONT = (Shape.AREA, Shape.REFERENCE, Shape.LINE, Shape.POINT)


class Marks(pg.GraphicsObject):
    def __init__(self) -> None:
        super().__init__()
        self._bands: list[tuple[QRectF, QColor]] = []
        self._series: list[tuple[Series, QPainterPath]] = []
        self._bounds = QRectF()

    def display(self, figure: Figure) -> None:
        height = figure.y.upper - figure.y.lower
        bottom = figure.y.lower - height
        self.prepareGeometryChange()
        self._bounds = QRectF(figure.x.lower, bottom, figure.x.upper - figure.x.lower, 3 * height)
        self._bands = [
            (QRectF(band.lower, bottom, band.upper - band.lower, 3 * height), QColor(theme.TONES[band.tone]))
            for band in figure.bands
        ]
        ordered = sorted(figure.series, key=lambda series: _BACK_TO_FRONT.index(series.shape))
        self._series = [(s, pg.arrayToQPath(*s.outline, connect="finite")) for s in ordered if s.x.size]
        self.update()

    def boundingRect(self) -> QRectF:
        return self._bounds

    def paint(self, painter: QPainter, *_: Any) -> None:
        for rectangle, colour in self._bands:
            painter.fillRect(rectangle, colour)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for series, path in self._series:
            if series.shape is Shape.POINT:
                _paint_points(painter, series)
                continue
            if series.shape is Shape.AREA:
                area = QPainterPath(path)
                area.lineTo(series.x[-1], 0)
                area.lineTo(series.x[0], 0)
                painter.fillPath(area, fill_of(series))
            painter.strokePath(path, pen_of(series))


def _paint_points(painter: QPainter, series: Series) -> None:
    to_device = painter.transform()
    painter.save()
    painter.resetTransform()
    painter.setPen(QColor(theme.PAPER))
    painter.setBrush(pen_of(series).color())
    for x, y in zip(series.x, series.y, strict=True):
        painter.drawEllipse(to_device.map(QPointF(x, y)), 5.5, 5.5)
    painter.restore()
