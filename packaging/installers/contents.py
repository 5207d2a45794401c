"""What goes into the frozen program, and what stays out."""

import re
import sys
from pathlib import Path

UNUSED_MODULES = [
    *("ssl", "_ssl", "PySide6.QtNetwork", "PySide6.QtDBus", "PySide6.QtUiTools", "PySide6.QtTest"),
    *("tkinter", "readline", "curses", "sqlite3", "lib2to3", "pyqtgraph.examples", "pyqtgraph.opengl"),
    *("scipy.signal", "scipy.io", "scipy.cluster", "scipy.odr", "scipy.datasets"),
    *("pytest", "hypothesis", "mypy", "setuptools", "pygments", "rich", "pypdf", "tomlkit"),
]
# Qt's plugins pull in its network and QML libraries, so only these go along.
_PLUGINS = re.compile(r"/(lib)?q(xcb|offscreen|windows|svg|svgicon|ico)\.|composeplatform|ibusplatform")
_UNUSED_FILES = re.compile(
    r"Qt6(Network|Qml|Quick|Pdf|VirtualKeyboard|Wayland|WlShell|EglF)|opengl32sw|/translations/|libssl"
    r"|direct_url\.json"
)
# Of Linux's own libraries: Python's, which differ between systems, and those that desktops often lack.
_SYSTEM_LIBRARIES = re.compile(
    r"lib(python|ffi|crypto|bz2|lzma|expat|xcb-(cursor|icccm|image|keysyms|render-util|util))"
)


def is_system_library(source: str) -> bool:
    is_in_environment = any(Path(source).is_relative_to(p) for p in (sys.prefix, Path(__file__).parents[2]))
    return sys.platform == "linux" and source.startswith(("/lib", "/usr/lib")) and not is_in_environment


def is_shipped(name: str, source: str) -> bool:
    name = Path(name).as_posix()
    if "/plugins/" in name and name.startswith("PySide6"):
        return bool(_PLUGINS.search(name))
    if is_system_library(source) and name.startswith("lib"):
        return bool(_SYSTEM_LIBRARIES.match(name))
    return not _UNUSED_FILES.search(name)
