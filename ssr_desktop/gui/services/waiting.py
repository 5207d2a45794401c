"""Runs work that must finish, such as a save. User input waits meanwhile, but the window still paints."""

from collections.abc import Callable
from typing import Any, TypeVar

from PySide6.QtCore import QEventLoop, Qt
from PySide6.QtGui import QGuiApplication

from ssr_desktop.core.errors import InputError

from .runner import Runner

T = TypeVar("T")


def wait_for(task: Callable[[], T]) -> T:
    """Run the task in a worker while the GUI thread waits for its result. Any failure raises `InputError`."""
    loop, outcomes = QEventLoop(), list[Any]()
    runner = Runner(loop)
    for signal in (runner.succeeded, runner.failed):
        signal.connect(lambda outcome: outcomes.append(outcome))
        signal.connect(loop.quit)
    QGuiApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
    runner.submit(task)
    while not outcomes:
        loop.exec(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
        loop.processEvents(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
    QGuiApplication.restoreOverrideCursor()
    loop.deleteLater()
    if isinstance(outcomes[0], InputError):
        raise outcomes[0]
    return outcomes[0]
