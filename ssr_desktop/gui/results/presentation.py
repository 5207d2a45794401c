"""A result for the projector, with its verdict, key figures and plots large enough for a room to read."""

from dataclasses import replace

from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QPainter, QPaintEvent, QPalette, QPen
from PySide6.QtWidgets import QSlider, QVBoxLayout, QWidget

from ssr_desktop.gui.services import theme
from ssr_desktop.gui.widgets.screen_parts import Banner, HeadlineBar, Notes, row
from ssr_desktop.reports.parts.figure import Figure, Shape, point
from ssr_desktop.reports.parts.screen import Screen
from ssr_desktop.reports.parts.table import Table
from ssr_desktop.reports.writers.figure_painter import paint_figure

_CELL_GAP, _LARGEST_TABLE_SCALE = 18, 2.0


class _Poster(QWidget):
    """Figures side by side, to the right of a table if there is one."""

    figures: tuple[Figure, ...] = ()
    table: Table | None = None

    def paintEvent(self, event: QPaintEvent) -> None:
        painter, left = QPainter(self), 0.0
        if self.table:
            left = self.width() * (0.62 if self.figures else 1.0)
            self._paint_table(painter, self.table, left)
        if not self.figures:
            return
        width = (self.width() - left) / len(self.figures)
        scale = max(min(width / 370, self.height() / 190), 1.0)
        painter.scale(scale, scale)
        for number, figure in enumerate(self.figures):
            area = QRectF((left + number * width) / scale, 0, width / scale - 6, self.height() / scale)
            paint_figure(painter, figure, area, palette=theme.colours)

    def _paint_table(self, painter: QPainter, table: Table, width: float) -> None:
        """Paint the table as large as fits, with its first column on the left and the others on the right."""
        metrics, rows = self.fontMetrics(), [table.columns, *(tuple(map(str, row)) for row in table.rows)]
        widths = [
            max(metrics.size(0, text).width() for text in column) + _CELL_GAP
            for column in zip(*rows, strict=True)
        ]
        heights = [max(metrics.size(0, text).height() for text in row) + 10 for row in rows]
        scale = min(width / sum(widths), self.height() / sum(heights), _LARGEST_TABLE_SCALE)
        painter.save()
        painter.scale(scale, scale)
        top, align = 0, Qt.AlignmentFlag
        for number, (texts, height) in enumerate(zip(rows, heights, strict=True)):
            painter.setPen(QColor(theme.colours.ink if number else theme.colours.muted))
            for place, text in enumerate(texts):
                cell = QRectF(sum(widths[:place]), top, widths[place] - _CELL_GAP, height)
                side = align.AlignRight if place else align.AlignLeft
                painter.drawText(cell, side | align.AlignVCenter | Qt.TextFlag.TextDontClip, text)
            top += height
            painter.setPen(QPen(QColor(theme.colours.line), 0))
            painter.drawLine(0, top, sum(widths) - _CELL_GAP, top)
        painter.restore()


class Presentation(QWidget):
    """A view of a screen's first two figures, or of its leading table and last figure.

    Its slider reads values off the curves and computes nothing.
    """

    left = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._screen = Screen()
        self.banner, self._headlines = Banner(("poster", "large")), HeadlineBar(("title", "display", "muted"))
        self._poster, self._notes, self.answer = _Poster(), Notes(), theme.label(role="large", wrap=True)
        self.slider, leave = QSlider(Qt.Orientation.Horizontal), theme.button("End the presentation (Esc)")
        self.slider.setAccessibleName("What if the true effect is")
        self.slider.setFixedWidth(200)
        self.answer.setMinimumWidth(1)
        self.setBackgroundRole(QPalette.ColorRole.Base)
        self.setAutoFillBackground(True)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(28, 14, 28, 12)
        layout.setSpacing(10)
        for part in (self.banner, self._headlines, self._poster, self._notes):
            layout.addWidget(part, int(part is self._poster))
        layout.addWidget(row((self.slider, 0), (self.answer, 1), (leave, 0)))
        self.slider.valueChanged.connect(self._ask)
        leave.clicked.connect(self.left)

    def display(self, screen: Screen) -> None:
        # An unplanned recalculation leads with tables too, but has no headlines and is shown by its figures.
        table = screen.tables[0] if screen.leads_with_tables and screen.headlines else None
        self._screen, self._poster.table = screen, table
        self._poster.figures = screen.figures[-1:] if table else screen.figures[:2]
        self.banner.display(screen)
        self._headlines.display(screen.headlines)
        self._notes.display(replace(screen, method=""))
        self.slider.setVisible(screen.explored is not None)
        self.answer.clear()
        if screen.explored is not None:
            effects = screen.figures[1].series[0].x
            self.slider.setRange(0, effects.size - 1)
            self.slider.setValue(int(abs(effects - screen.explored).argmin()))
            self._ask()
        self._poster.update()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.left.emit()

    def _ask(self) -> None:
        position, figure = self._screen.figures[:2]
        at, curves = self.slider.value(), [series for series in figure.series if series.shape is Shape.LINE]
        effect = curves[0].x[at]
        chances = ", ".join(f"{figure.y.show(c.y[at])} with {c.name.partition(': ')[2]}" for c in curves)
        self.answer.setText(f"Chance of success if the true effect is {effect:z.6g}:  {chances}")
        asked = point("What if", effect, curves[0].y[at], style=1)
        self._poster.figures = position, replace(figure, series=(*figure.series, asked))
        self._poster.update()
