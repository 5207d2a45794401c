"""Small parts that every result screen is made of."""

from collections.abc import Sequence
from itertools import pairwise

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import (
    QComboBox,
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from ssr_desktop.gui.services import theme
from ssr_desktop.reports.design.interim_scale import Scale
from ssr_desktop.reports.parts.screen import Screen
from ssr_desktop.reports.parts.table import Headline

from .editors import ComboBox


class HeadlineBar(QWidget):
    """A row of headline figures. `roles` are the styles of the label, the value and the detail."""

    def __init__(self, roles: tuple[str, str, str] = ("muted", "figure", "help")) -> None:
        super().__init__()
        self._roles, self._layout = roles, QGridLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setVerticalSpacing(0)
        self._tiles: list[list[QLabel]] = []

    def display(self, headlines: Sequence[Headline]) -> None:
        while len(self._tiles) < len(headlines):
            tile = [theme.label(role=role) for role in self._roles]
            for row, part in enumerate(tile):
                part.setMinimumWidth(1)
                self._layout.addWidget(part, row, len(self._tiles))
            self._tiles.append(tile)
        for column, tile in enumerate(self._tiles):
            shown = headlines[column] if column < len(headlines) else Headline("", "")
            # A short tile leaves its room to the others.
            is_short = max(len(shown.label), len(shown.value), len(shown.detail)) <= 8
            self._layout.setColumnStretch(column, (3 if is_short else 5) if shown.label else 0)
            value = f"⚠ {shown.value}" if shown.is_warning else shown.value
            for part, text in zip(tile, (shown.label, value, shown.detail), strict=True):
                part.setText(text)

    def values(self) -> dict[str, str]:
        return {name.text(): value.text() for name, value, _ in self._tiles if name.text()}


class Banner(QFrame):
    """A banner with a screen's verdict and the reason for it."""

    def __init__(self, roles: tuple[str, str] = ("figure", "")) -> None:
        super().__init__()
        self.verdict, self.reason = (theme.label(role=role, wrap=True) for role in roles)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(14, 8, 14, 8)
        layout.setSpacing(2)
        layout.addWidget(self.verdict)
        layout.addWidget(self.reason)

    def display(self, screen: Screen) -> None:
        self.verdict.setText(screen.verdict)
        self.reason.setText(screen.reason)
        theme.set_style_property(self, "tone", screen.tone)


class Notes(QWidget):
    """A screen's warnings, and under them its method."""

    def __init__(self) -> None:
        super().__init__()
        self.warnings = theme.label(role="warning", wrap=True)
        self.method = theme.label(role="help", wrap=True)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addWidget(self.warnings)
        layout.addWidget(self.method)

    def display(self, screen: Screen) -> None:
        self.warnings.setText("\n".join(f"⚠ {warning}" for warning in screen.warnings))
        self.warnings.setVisible(bool(screen.warnings))
        self.method.setText(screen.method)


class ScalePicker(QWidget):
    """A selector of the scale on which the interim result is plotted. It changes no design or decision."""

    changed = Signal()

    def __init__(self, scale: Scale) -> None:
        super().__init__()
        self.combo = ComboBox()
        self.combo.addItems(list(Scale))
        self.combo.setCurrentText(scale)
        self.combo.setAccessibleName("Plot against")
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(theme.label("Plot against", "muted"))
        layout.addWidget(self.combo)
        self.combo.currentIndexChanged.connect(self.changed)

    @property
    def scale(self) -> Scale:
        return Scale(self.combo.currentText())


def column(*parts: QWidget, stretched: QWidget | None = None, spacing: int = 8) -> QWidget:
    """Stack the parts vertically. Spare height goes to `stretched`, or else below them."""
    widget = QWidget()
    layout = QVBoxLayout(widget)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(spacing)
    for part in parts:
        layout.addWidget(part, int(part is stretched))
    if stretched is None:
        layout.addStretch(1)
    return widget


def row(*parts: tuple[QWidget, int], spacing: int = 12) -> QWidget:
    """Place the parts side by side, each with its share of the spare width."""
    widget = QWidget()
    layout = QHBoxLayout(widget)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(spacing)
    for part, share in parts:
        layout.addWidget(part, share)
    return widget


def order_tabs(parts: Sequence[QWidget], anchor: QWidget) -> None:
    """Put the parts' controls into the Tab order, in this sequence, directly after `anchor`."""
    stops = [
        widget
        for part in parts
        for widget in (part, *part.findChildren(QWidget))
        if widget.focusPolicy() & Qt.FocusPolicy.TabFocus
    ]
    # A combo box's line and list are not tab stops of their own.
    inner = {part for stop in stops if isinstance(stop, QComboBox) for part in stop.findChildren(QWidget)}
    stops = [stop for stop in stops if stop not in inner]
    for before, after in pairwise([anchor, *stops]):
        QWidget.setTabOrder(before, after)


def scrolling(content: QWidget) -> QScrollArea:
    """Wrap the content in a frameless scroll area, which the content stretches to fill."""
    area = QScrollArea()
    area.setWidget(content)
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setBackgroundRole(QPalette.ColorRole.Base)
    return area
