"""The live half of the design page: key figures, curves and tables."""

from dataclasses import replace

from PySide6.QtWidgets import QGridLayout, QTabWidget, QVBoxLayout, QWidget

from ..reports.interim_scale import Scale
from ..reports.screen import Screen
from .legend import Legend
from .plot import FigureView
from .screen_parts import HeadlineBar, Notes, ScalePicker, column, scrolling
from .screen_view import ScreenPane, ScreenView, TableStack, allow_exports


class DesignResults(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.headlines, self.notes, self.picker = HeadlineBar(), Notes(), ScalePicker(Scale.Z)
        self.plots = [FigureView() for _ in range(6)]
        self.tables, self.family = TableStack(), ScreenPane(self, ScreenView(200))
        self._zones = Legend()
        curves = QWidget()
        grid = QGridLayout(curves)
        grid.setContentsMargins(0, 6, 0, 0)
        grid.setSpacing(6)
        grid.addWidget(self._zones, 0, 0, 1, 3)
        for index, plot in enumerate(self.plots):
            grid.addWidget(plot, 1 + index // 3, index % 3)
            grid.setColumnStretch(index % 3, 1)
            grid.setRowStretch(1 + index // 3, 1)
        self.tabs = QTabWidget()
        self.tabs.setDocumentMode(True)
        self.tabs.addTab(curves, "Curves")
        self.tabs.addTab(scrolling(column(self.tables)), "Tables")
        self.tabs.addTab(self.family, "Family: double-click to pick")
        self.tabs.setCornerWidget(self.picker)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.headlines)
        layout.addWidget(self.tabs, 1)
        layout.addWidget(self.notes)

    def display(self, screen: Screen, is_editable: bool) -> None:
        self.headlines.display(screen.headlines)
        self.notes.display(screen)
        self._zones.display(screen.figures[0].bands)
        for plot, figure in zip(self.plots, screen.figures, strict=True):
            plot.display(figure if is_editable else replace(figure, handles=()))
        self.tables.display(screen.tables)

    def allow_exports(self, is_allowed: bool) -> None:
        for number in (0, 1):
            allow_exports(self.tabs.widget(number), is_allowed)

    def offer_family(self, is_offered: bool) -> None:
        index = self.tabs.indexOf(self.family)
        if self.tabs.isTabVisible(index) != is_offered:
            self.tabs.setTabVisible(index, is_offered)
