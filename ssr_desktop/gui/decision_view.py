"""The committee's screen, laid out to fit without scrolling."""

from PySide6.QtWidgets import QVBoxLayout, QWidget

from ..reports.interim_scale import Scale
from ..reports.screen import Screen
from ..study.summary import WHAT_IF
from .form import FieldRow
from .plot import FigureView
from .screen_parts import Banner, HeadlineBar, Notes, ScalePicker, column, row, scrolling
from .table import TablePanel


class DecisionView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.banner, self.headlines, self.table, self.notes = Banner(), HeadlineBar(), TablePanel(), Notes()
        self.plots = [FigureView(names_zones=True), FigureView()]
        self.what_if, self.picker = FieldRow(WHAT_IF, has_own_undo=True), ScalePicker(Scale.EFFECT)
        plots = row(*((plot, 1) for plot in self.plots))
        controls = column(row((self.what_if, 1), (self.picker, 0), spacing=24), self.notes)
        below = row((self.table, 1), (controls, 1), spacing=20)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(
            scrolling(column(self.banner, self.headlines, plots, below, stretched=plots, spacing=6))
        )

    def display(self, screen: Screen) -> None:
        self.banner.display(screen)
        self.headlines.display(screen.headlines)
        self.table.display(screen.tables[0])
        self.notes.display(screen)
        for plot, figure in zip(self.plots, screen.figures, strict=True):
            plot.display(figure)

    def set_copy_allowed(self, is_allowed: bool) -> None:
        self.table.set_copy_allowed(is_allowed)
