"""The window's light and dark themes."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication, QLabel, QPushButton, QWidget

from ssr_desktop.reports.parts.palette import DARK, LIGHT, Palette

APPEARANCES = {"system": "Follow the &system", "light": "&Light", "dark": "&Dark"}
colours = LIGHT


def set_style_and_font(application: QApplication) -> None:
    """Use the Fusion style and a 13-pixel font on every platform. `apply_theme` sets the colours."""
    application.setStyle("Fusion")
    font = application.font()
    font.setPixelSize(13)
    application.setFont(font)


def apply_theme(application: QApplication, appearance: str = "light") -> None:
    """Set the application's colours, and call `restyle` on each widget that keeps colours of its own."""
    global colours
    is_system_dark = application.styleHints().colorScheme() == Qt.ColorScheme.Dark
    colours = DARK if appearance == "dark" or (appearance == "system" and is_system_dark) else LIGHT
    if application.styleSheet():
        application.setStyleSheet("")
    application.setPalette(_palette(colours))
    application.setStyleSheet(_style(colours))
    for widget in application.allWidgets():
        if restyle := getattr(widget, "restyle", None):
            restyle()


def set_style_property(widget: QWidget, name: str, value: object) -> None:
    """Set a property and restyle the widget, which Qt does not do by itself when a property changes."""
    if widget.property(name) != value:
        widget.setProperty(name, value)
        widget.style().polish(widget)
        widget.update()


def label(text: str = "", role: str = "", wrap: bool = False) -> QLabel:
    """Create a label that never reads its text as markup."""
    widget = QLabel()
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setProperty("role", role)
    widget.setWordWrap(wrap)
    widget.setText(text)
    return widget


def button(text: str, role: str = "") -> QPushButton:
    """Create a button. `role` selects its style: primary, link or step."""
    widget = QPushButton(text)
    widget.setProperty("role", role)
    return widget


def _palette(c: Palette) -> QPalette:
    palette, roles = QPalette(QColor(c.panel), QColor(c.panel)), QPalette.ColorRole
    for role, colour in {
        roles.Base: c.paper,
        roles.AlternateBase: c.panel,
        roles.Highlight: c.accent,
        roles.Link: c.accent,
        roles.HighlightedText: c.paper,
        roles.PlaceholderText: c.muted,
        **dict.fromkeys((roles.WindowText, roles.Text, roles.ButtonText), c.ink),
    }.items():
        palette.setColor(role, QColor(colour))
    # A locked plan is shown in disabled fields, and must stay legible.
    for role, colour in {roles.Text: c.muted, roles.ButtonText: c.muted, roles.Base: c.panel}.items():
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor(colour))
    return palette


def _style(c: Palette) -> str:
    tones = "".join(f'QFrame[tone="{tone}"] {{ background: {colour}; }}' for tone, colour in c.tones.items())
    return f"""{tones}
QLabel[role="poster"] {{ font-size: 34px; font-weight: 600; }}
QLabel[role="display"] {{ font-size: 26px; font-weight: 600; }}
QLabel[role="large"] {{ font-size: 20px; }}
QLabel[role="title"] {{ font-size: 17px; font-weight: 600; }}
QLabel[role="heading"] {{ font-weight: 600; }}
QLabel[role="figure"] {{ font-size: 20px; font-weight: 600; }}
QLabel[role="help"] {{ color: {c.muted}; font-size: 11px; }}
QLabel[role="muted"] {{ color: {c.muted}; }}
QLabel[role="error"] {{ color: {c.error}; font-size: 12px; }}
QLabel[role="warning"] {{ color: {c.warning}; font-size: 12px; }}
QLabel[role="readout"] {{ background: {c.ink}; color: {c.paper}; font-size: 11px; padding: 3px; }}
QPushButton[role="primary"] {{
    background: {c.accent}; color: {c.paper}; border: 2px solid transparent; border-radius: 4px;
    padding: 4px 14px; font-weight: 600;
}}
QPushButton[role="primary"]:hover, QPushButton[role="primary"]:focus {{ border-color: {c.ink}; }}
QPushButton[role="primary"]:disabled {{ background: {c.line}; color: {c.muted}; }}
QPushButton[role="step"] {{
    border: none; border-bottom: 3px solid {c.line}; padding: 7px; color: {c.muted};
}}
QPushButton[role="step"]:checked {{ border-color: {c.accent}; color: {c.accent}; }}
QPushButton[role="step"][faulty="true"] {{ border-color: {c.error}; color: {c.error}; }}
QPushButton[role="link"] {{ border: none; padding: 3px 5px; color: {c.accent}; text-align: left; }}
QPushButton[role="step"]:focus, QPushButton[role="link"]:focus, QPushButton[role="link"]:hover {{
    background: {c.tones["continue"]}; outline: none;
}}
LinkList::item {{ border-bottom: 1px solid {c.panel}; }}
LinkList::item:hover, LinkList::item:selected {{ background: {c.tones["continue"]}; color: {c.ink}; }}
QCheckBox::indicator:unchecked, QRadioButton::indicator:unchecked {{
    border: 1px solid {c.muted}; background: {c.paper}; width: 12px; height: 12px; border-radius: 2px;
}}
QRadioButton::indicator:unchecked {{ border-radius: 7px; }}
QTableView::item {{ padding: 0 5px; }}
QHeaderView::section {{
    background: {c.paper}; color: {c.muted}; border: none; border-bottom: 1px solid {c.line};
    padding: 3px 7px;
}}
QToolBar {{ background: #1c2530; border: none; padding: 0 8px; spacing: 2px; }}
QToolBar[mode="closed"] {{ background: #8c1712; }}
QToolBar[mode="practice"] {{ background: #14573f; }}
QToolBar QLabel {{ color: white; padding: 0 8px; }}
QToolBar QToolButton {{ color: #eef2f6; padding: 3px 12px; border: none; border-radius: 3px; }}
QToolBar QToolButton:checked {{ background: white; color: #1c2530; }}
QToolBar QToolButton:focus {{ text-decoration: underline; }}
QToolBar QToolButton:disabled {{ color: #8b96a2; }}
"""
