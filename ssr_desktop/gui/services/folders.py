"""Where the window offers to save."""

import os
import sys
from pathlib import Path

from PySide6.QtCore import QStandardPaths

from ssr_desktop.study.inputs.examples import RESOURCES

from .settings import recent_files


def folder_to_save_in(near: Path | None = None) -> Path:
    """Return the folder of `near`, else of a recent file, else Documents, but never the program's folder."""
    documents = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)
    files = [near.resolve(), *recent_files()] if near else recent_files()
    return next(filter(_is_suitable, [*(file.parent for file in files), Path(documents)]), Path.home())


def _is_suitable(folder: Path) -> bool:
    # An upgrade replaces the program's folder, and the qualification fails on a file added to it.
    program = Path(sys.executable).resolve().parent if getattr(sys, "frozen", False) else RESOURCES.parent
    is_usable = folder.is_absolute() and os.access(folder, os.W_OK) and folder.is_dir()
    return is_usable and not folder.is_relative_to(program)
