"""Starts `ssr-desktop`."""

import argparse
import gc
import sys
from pathlib import Path
from types import TracebackType

from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication, QMessageBox

from .. import __version__
from ..single_thread import use_one_blas_thread
from ..study.examples import RESOURCES
from ..unexpected import described
from . import dialogs, settings
from .theme import apply_theme


def prepare(application: QApplication) -> object:
    """Sets the process up for a window with workers. The caller must keep what this returns."""
    # Imported after PySide6, which is how pyqtgraph picks its binding.
    from pyqtgraph.util.garbage_collector import GarbageCollector

    application.setApplicationName("SSR Desktop")
    application.setWindowIcon(QIcon(str(RESOURCES / "icon.svg")))
    apply_theme(application, settings.appearance())
    # The GUI thread waits this long for a worker each time that it needs the interpreter.
    sys.setswitchinterval(0.0002)
    # Collects on the GUI thread only: a widget finalised on a worker's would crash.
    return GarbageCollector(interval=1.0)


def main() -> int:
    parser = argparse.ArgumentParser(prog="ssr-desktop", description="Opens the SSR Desktop window.")
    parser.add_argument("file", nargs="?", type=Path, metavar="FILE", help="a plan or study to open")
    parser.add_argument("--version", action="version", version=f"SSR Desktop {__version__}")
    options = parser.parse_args()
    use_one_blas_thread()
    application = QApplication(sys.argv[:1])
    collector = prepare(application)
    from .main_window import MainWindow

    sys.excepthook = report_unexpected
    window = MainWindow()
    window.show()
    # What exists by now lives to the end, and scanning it again would only stall the window.
    gc.freeze()
    if options.file:
        window.files.open(options.file)
    status = application.exec()
    del collector
    return status


def report_unexpected(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
    # An error in painting would otherwise stack one message on another without end.
    if not isinstance(QApplication.activeModalWidget(), QMessageBox):
        dialogs.tell(
            None,
            f"Something unexpected went wrong ({described(error)}). Your work is still open: save or "
            "record it now, then start the program again. Nothing was logged.",
        )
