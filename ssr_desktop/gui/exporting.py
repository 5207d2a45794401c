"""Whatever leaves the window as a file or on the clipboard. A study's trail notes it first."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QWidget

from ..core.errors import InputError
from ..reports.document import Document
from ..reports.export import ENDINGS, Exportable, ending_of, file_content, file_stem
from ..reports.writers.pens import bundled_family
from ..study.files import write_export
from . import dialogs
from .session import Mode, session_of
from .waiting import wait_for


def export(widget: QWidget, item: Exportable, ending: str = "") -> None:
    session, kind = session_of(widget), type(item).__name__.lower()
    # A title may hold unblinded words, and neither the open trail nor a file's name may.
    what = item.kind.lower() if isinstance(item, Document) else kind
    if session and session.mode is Mode.PRACTICE and not isinstance(item, Document):
        what, item = f"practice {what}", replace(item, title=f"PRACTICE: {item.title}")
    folder = session.study.path.parent if session and session.study else Path()
    endings = (ending,) if ending else ENDINGS[type(item)]
    path = dialogs.place_to_save(
        widget, f"Export the {what}", folder / f"{file_stem(what)}.{endings[0]}", endings
    )
    if path is None:
        return
    try:
        bundled_family()
        content = wait_for(lambda: file_content(item, path))
        _note(widget, f"{what} ({ending_of(path, type(item))})")
        write_export(content, path)
    except InputError as error:
        dialogs.tell(widget, f"Nothing was exported.\n\n{error}")


def copy_text(widget: QWidget, text: str) -> None:
    session = session_of(widget)
    try:
        if session and session.mode is Mode.CLOSED:
            _note(widget, "text, to the clipboard")
    except InputError as error:
        dialogs.tell(widget, f"Nothing was copied.\n\n{error}")
        return
    QGuiApplication.clipboard().setText(text)


def _note(widget: QWidget, what: str) -> None:
    session = session_of(widget)
    if session and session.study and session.mode is not Mode.PRACTICE:
        session.change(lambda study: study.exported(what))
