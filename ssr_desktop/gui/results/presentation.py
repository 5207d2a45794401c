"""A result for the projector, with its verdict, key figures and plots large enough for a room to read."""

from dataclasses import replace

from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QKeyEvent, QPainter, QPaintEvent, QPalette
from PySide6.QtWidgets import QSlider, QVBoxLayout, QWidget

from ssr_desktop.gui.services import theme
from ssr_desktop.gui.widgets.screen_parts import Banner, HeadlineBar, Notes, row
from ssr_desktop.reports.parts.figure import Figure, Shape, point
from ssr_desktop.reports.parts.screen import Screen
from ssr_desktop.reports.writers.figure_painter import paint_figure


class _Poster(QWidget):
    figures: tuple[Figure, ...] = ()

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self.figures:
            return
        width = self.width() / len(self.figures)
        scale = max(min(width / 370, self.height() / 190), 1.0)
        painter = QPainter(self)
        painter.scale(scale, scale)
        for number, figure in enumerate(self.figures):
            area = QRectF(number * width / scale, 0, width / scale - 6, self.height() / scale)
            paint_figure(painter, figure, area, palette=theme.colours)


class Presentation(QWidget):
    """A view of a screen's first two figures. Its slider reads values off the curves and computes nothing."""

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
        self._screen, self._poster.figures = screen, screen.figures[:2]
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
