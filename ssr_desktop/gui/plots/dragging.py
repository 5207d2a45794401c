"""Lets the pointer drag a figure's bounds."""

from typing import Any

from PySide6.QtCore import QEvent, QObject, QPointF, Qt, Signal
from PySide6.QtGui import QMouseEvent

from ssr_desktop.reports.parts.figure import Handle

_REACH = 9


class Dragging(QObject):
    """A drag handler. `moved` carries a field's key and new value, on the field's scale, not the axis's."""

    moved = Signal(str, float)
    dropped = Signal()

    def __init__(self, canvas: Any) -> None:
        super().__init__(canvas)
        self.handles: tuple[Handle, ...] = ()
        self.held: Handle | None = None
        self._canvas, self._view = canvas, canvas.getPlotItem().getViewBox()
        canvas.viewport().installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not (isinstance(event, QMouseEvent) and (self.handles or self.held)):
            return False
        x, kinds = self._canvas.mapToScene(event.position().toPoint()).x(), QEvent.Type
        if self.held is None:
            near = self._handle_near(x)
            self._canvas.viewport().setCursor(
                Qt.CursorShape.SplitHCursor if near else Qt.CursorShape.ArrowCursor
            )
            if event.type() == kinds.MouseButtonPress and event.button() == Qt.MouseButton.LeftButton:
                self.held = near
            return self.held is not None
        if event.type() == kinds.MouseMove:
            self.moved.emit(self.held.key, self.held.value_at(self._view.mapSceneToView(QPointF(x, 0)).x()))
        elif event.type() == kinds.MouseButtonRelease:
            self.held = None
            self.dropped.emit()
        return True

    def _handle_near(self, x: float) -> Handle | None:
        def distance(handle: Handle) -> float:
            return abs(self._view.mapViewToScene(QPointF(handle.x, 0)).x() - x)

        nearest = min(self.handles, key=distance)
        return nearest if distance(nearest) <= _REACH else None
