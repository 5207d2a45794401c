"""Paths beyond the 260 characters that Windows allows unless an administrator has lifted that limit."""

import ntpath
import sys
from pathlib import Path

# A folder's path may have 247 characters. The rest is room for the names of the files that are put in it.
_LONGEST_PLAIN = 160
_EXTENDED, _DEVICE, _SHARE = "\\\\?\\", "\\\\.\\", "\\\\"


def reachable(path: Path) -> Path:
    """Return the path in a form that this system can open, however long it is."""
    return Path(extended_if_long(str(path))) if sys.platform == "win32" else path


def extended_if_long(path: str) -> str:
    """Return a long Windows path in the extended form, which has no limit, and a short one as it is."""
    whole = ntpath.abspath(path)  # Windows resolves neither dots nor forward slashes in the extended form
    if len(whole.encode("utf-16-le", "surrogatepass")) <= 2 * _LONGEST_PLAIN:
        return path
    if whole.startswith((_EXTENDED, _DEVICE)):
        return whole
    return f"{_EXTENDED}UNC\\{whole.removeprefix(_SHARE)}" if whole.startswith(_SHARE) else _EXTENDED + whole
