"""Questions and messages. Their text is never read as markup."""

from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

Button = QMessageBox.StandardButton
_PLAN_FILES = "Plans (*.json);;All files (*)"


def ask(parent: QWidget | None, text: str, buttons: Button, default: Button) -> Button:
    box = QMessageBox(QMessageBox.Icon.Warning, "SSR Desktop", "", buttons, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(text)
    box.setDefaultButton(default)
    answer = Button(box.exec())
    box.deleteLater()
    return answer


def tell(parent: QWidget | None, text: str) -> None:
    ask(parent, text, Button.Ok, Button.Ok)


def plan_to_open(parent: QWidget, near: Path | None) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(
        parent, "Open a plan", str(near.parent) if near else "", _PLAN_FILES
    )
    return Path(name) if name else None


def plans_to_open(parent: QWidget, near: Path | None) -> list[Path]:
    names, _ = QFileDialog.getOpenFileNames(
        parent, "Add plans", str(near.parent) if near else "", _PLAN_FILES
    )
    return [Path(name) for name in names]


def place_to_save(parent: QWidget, suggested: Path) -> Path | None:
    dialog = QFileDialog(parent, "Save the plan", str(suggested), _PLAN_FILES)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    # Added by the dialog, so that it asks before it overwrites the file with that ending.
    dialog.setDefaultSuffix("json")
    path = Path(dialog.selectedFiles()[0]) if dialog.exec() else None
    dialog.deleteLater()
    return path
