"""The plans opened lately. Their paths are all that the program keeps in its settings."""

from pathlib import Path

from PySide6.QtCore import QSettings

_KEY, _MOST = "recent_plans", 8


def _settings() -> QSettings:
    return QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "SSR Desktop", "ssr-desktop")


def recent_files() -> list[Path]:
    stored = _settings().value(_KEY, [])
    names = stored if isinstance(stored, list) else [stored]
    return [Path(name) for name in names if isinstance(name, str) and name]


def remember(path: Path) -> None:
    paths = dict.fromkeys([path.resolve(), *recent_files()])
    _settings().setValue(_KEY, [str(path) for path in paths][:_MOST])
