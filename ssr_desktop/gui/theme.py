"""Colours and styles. The series colours are Okabe and Ito's, which survive colour blindness."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication, QLabel, QPushButton

INK, MUTED, LINE, PANEL, PAPER = "#1c2530", "#586472", "#d3d9e0", "#f3f5f8", "#ffffff"
ACCENT, ERROR, WARNING = "#0b5cad", "#b3261e", "#8a5300"

SERIES_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333")
SERIES_DASHES: tuple[tuple[float, ...], ...] = ((), (4, 2), (1, 1.5), (5, 1.5, 1, 1.5), (8, 2))
AREA_COLOURS = ("#7b8794", "#8e6bbf")
TONES = {
    "futility": "#f8dcd5",
    "efficacy": "#d3eedf",
    "raised": "#fff3c9",
    "capped": "#e6dff3",
    "neutral": "#edf2f8",
    "continue": "#dcebfa",
}

_STYLE = f"""
QLabel[role="display"] {{ font-size: 26px; font-weight: 600; }}
QLabel[role="title"] {{ font-size: 17px; font-weight: 600; }}
QLabel[role="heading"] {{ font-weight: 600; }}
QLabel[role="figure"] {{ font-size: 20px; font-weight: 600; }}
QLabel[role="help"] {{ color: {MUTED}; font-size: 11px; }}
QLabel[role="muted"] {{ color: {MUTED}; }}
QLabel[role="error"] {{ color: {ERROR}; font-size: 12px; }}
QLabel[role="warning"] {{ color: {WARNING}; font-size: 12px; }}
QPushButton[role="primary"] {{
    background: {ACCENT}; color: white; border: none; border-radius: 4px; padding: 6px 16px;
    font-weight: 600;
}}
QPushButton[role="primary"]:hover, QPushButton[role="primary"]:focus {{ background: #084480; }}
QPushButton[role="primary"]:disabled {{ background: {LINE}; color: {MUTED}; }}
QPushButton[role="step"] {{ border: none; border-bottom: 3px solid {LINE}; padding: 7px; color: {MUTED}; }}
QPushButton[role="step"]:checked {{ border-color: {ACCENT}; color: {ACCENT}; }}
QPushButton[role="step"]:focus {{ background: {TONES["continue"]}; outline: none; }}
QPushButton[role="step"][faulty="true"] {{ border-color: {ERROR}; color: {ERROR}; }}
QTableView::item {{ padding: 0 5px; }}
QHeaderView::section {{
    background: {PAPER}; color: {MUTED}; border: none; border-bottom: 1px solid {LINE}; padding: 3px 7px;
}}
QToolBar {{ background: {INK}; border: none; padding: 0 8px; spacing: 2px; }}
QToolBar QToolButton {{ color: #dfe6ee; padding: 3px 14px; border: none; border-radius: 3px; }}
QToolBar QToolButton:checked {{ background: {ACCENT}; color: white; }}
QToolBar QToolButton:disabled {{ color: #76818d; }}
"""


def apply_theme(application: QApplication) -> None:
    application.setStyle("Fusion")
    font = application.font()
    font.setPixelSize(13)
    application.setFont(font)
    palette = QPalette(QColor(PANEL), QColor(PANEL))
    roles = QPalette.ColorRole
    colours = {
        roles.Base: PAPER,
        roles.AlternateBase: PANEL,
        roles.Highlight: ACCENT,
        roles.HighlightedText: PAPER,
    }
    for role, colour in (colours | {roles.PlaceholderText: "#77828f"}).items():
        palette.setColor(role, QColor(colour))
    for role in (roles.WindowText, roles.Text, roles.ButtonText):
        for group in (QPalette.ColorGroup.Active, QPalette.ColorGroup.Inactive):
            palette.setColor(group, role, QColor(INK))
    application.setPalette(palette)
    application.setStyleSheet(_STYLE)


def label(text: str = "", role: str = "", wrap: bool = False) -> QLabel:
    """A label that never reads its text as markup."""
    made = QLabel()
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setProperty("role", role)
    made.setWordWrap(wrap)
    made.setText(text)
    return made


def button(text: str, role: str = "") -> QPushButton:
    made = QPushButton(text)
    made.setProperty("role", role)
    return made
