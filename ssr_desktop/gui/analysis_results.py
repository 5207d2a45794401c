"""The committee's screen, and that of the final test."""

from PySide6.QtWidgets import QVBoxLayout, QWidget

from ..reports.interim_scale import Scale
from ..reports.screen import Screen
from ..study.summary import WHAT_IF
from .form import FieldRow
from .plot import FigureView
from .screen_parts import Banner, HeadlineBar, Notes, ScalePicker, column, row, scrolling
from .table import TablePanel


class AnalysisResults(QWidget):
    """A verdict, its figures and a table. Subclasses arrange them."""

    def __init__(self) -> None:
        super().__init__()
        self.banner, self.headlines, self.table, self.notes = Banner(), HeadlineBar(), TablePanel(), Notes()
        self.plots: list[FigureView] = []
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)

    def display(self, screen: Screen) -> None:
        self.banner.display(screen)
        self.headlines.display(screen.headlines)
        self.table.display(screen.tables[0])
        self.notes.display(screen)
        for plot, figure in zip(self.plots, screen.figures, strict=True):
            plot.display(figure)


class DecisionResults(AnalysisResults):
    def __init__(self) -> None:
        super().__init__()
        self.plots = [FigureView(names_zones=True), FigureView()]
        self.what_if, self.picker = FieldRow(WHAT_IF, has_own_undo=True), ScalePicker(Scale.EFFECT)
        plots = row(*((plot, 1) for plot in self.plots))
        controls = column(row((self.what_if, 1), (self.picker, 0), spacing=24), self.notes)
        below = row((self.table, 1), (controls, 1), spacing=20)
        self._layout.addWidget(
            scrolling(column(self.banner, self.headlines, plots, below, stretched=plots, spacing=6))
        )


class FinalResults(AnalysisResults):
    def __init__(self) -> None:
        super().__init__()
        self._layout.addWidget(column(self.banner, self.headlines, self.table, self.notes, spacing=16))
