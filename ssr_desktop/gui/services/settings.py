"""The only settings kept between runs: the paths of recent files, and the light or dark theme."""

from pathlib import Path

from PySide6.QtCore import QSettings

_RECENT, _APPEARANCE, _MAX_RECENT = "recent_files", "appearance", 8


def _settings() -> QSettings:
    return QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "SSR Desktop", "ssr-desktop")


def recent_files() -> list[Path]:
    """Return the recent files, newest first. They may no longer exist."""
    stored = _settings().value(_RECENT, [])
    names = stored if isinstance(stored, list) else [stored]
    return [Path(name) for name in names if isinstance(name, str) and name]


def remember(path: Path) -> None:
    """Put the file first among the recent files, of which eight are kept."""
    paths = dict.fromkeys([path.resolve(), *recent_files()])
    _settings().setValue(_RECENT, [str(path) for path in paths][:_MAX_RECENT])


def appearance() -> str:
    """Return the chosen theme: `system` (the default), `light` or `dark`."""
    return str(_settings().value(_APPEARANCE, "system"))


def set_appearance(name: str) -> None:
    """Store the chosen theme. `theme.apply_theme` applies it."""
    _settings().setValue(_APPEARANCE, name)
