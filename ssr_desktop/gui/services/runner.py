"""Runs the window's computations in worker threads, and keeps only the result of the newest."""

import time
from collections.abc import Callable

from PySide6.QtCore import QObject, QThread, Signal, Slot

from ssr_desktop.core.errors import InputError, refuse
from ssr_desktop.core.progress import Cancelled, watched_by
from ssr_desktop.unexpected import describe_error

_PROGRESS_INTERVAL = 0.05


class _Run(QThread):
    progressed = Signal(float)

    def __init__(self, task: Callable[[], object], parent: QObject) -> None:
        super().__init__(parent)
        self._task = task
        self._reported_at = time.monotonic()
        self._fraction = 0.0
        self.result: object = None
        self.error: InputError | None = None

    def run(self) -> None:
        try:
            with watched_by(self._watch):
                self.result = self._task()
        except Cancelled:
            pass
        except InputError as error:
            self.error = InputError(*error.problems)
        except Exception as error:
            self.error = refuse("", f"The computation failed unexpectedly ({describe_error(error)}).")

    def _watch(self, fraction: float | None) -> None:
        if self.isInterruptionRequested():
            raise Cancelled
        self._fraction = self._fraction if fraction is None else fraction
        if time.monotonic() - self._reported_at > _PROGRESS_INTERVAL:
            self._reported_at = time.monotonic()
            self.progressed.emit(self._fraction)


class Runner(QObject):
    """A runner in which a new task cancels the last and drops its result. Signals reach the GUI thread."""

    started = Signal()
    progressed = Signal(float)
    succeeded = Signal(object)
    failed = Signal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._current: _Run | None = None
        self._running: set[_Run] = set()

    @property
    def is_busy(self) -> bool:
        return self._current is not None

    def submit(self, task: Callable[[], object]) -> None:
        """Cancel any current task and start this one, which must share no mutable state with the window."""
        self.cancel()
        self._current = run = _Run(task, self)
        self._running.add(run)
        run.progressed.connect(self._on_progress)
        run.finished.connect(self._on_finished)
        self.started.emit()
        run.start()

    def cancel(self) -> None:
        if self._current:
            self._current.requestInterruption()
            self._current = None

    def shut_down(self) -> None:
        self.cancel()
        for run in self._running:
            run.wait()

    @Slot(float)
    def _on_progress(self, fraction: float) -> None:
        if self.sender() is self._current:
            self.progressed.emit(fraction)

    @Slot()
    def _on_finished(self) -> None:
        run = self.sender()
        assert isinstance(run, _Run)
        run.wait()
        self._running.discard(run)
        run.deleteLater()
        if run is self._current:
            self._current = None
            if run.error:
                self.failed.emit(run.error)
            else:
                self.succeeded.emit(run.result)
