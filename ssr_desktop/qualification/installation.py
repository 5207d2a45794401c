"""What is installed here, and whether each file is as it was built."""

import base64
import hashlib
import json
import platform
import sys
from contextlib import suppress
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from ssr_desktop.core.progress import checkpoint
from ssr_desktop.version import __version__

MANIFEST = "manifest.json"
LIBRARIES = (
    "numpy",
    "scipy",
    "PySide6_Essentials",
    "pyqtgraph",
    "cryptography",
    "openpyxl",
    "pyreadstat",
    "xlrd",
    "python-docx",
)


@dataclass(frozen=True)
class Files:
    """The result of checking the installed files. `checked` is None in a checkout, with no manifest."""

    checked: int | None
    faults: tuple[str, ...] = ()
    manifest_digest: str = ""


def versions() -> dict[str, str]:
    """Return the workstation's name and the versions of the program, system, Python and libraries."""
    installed = {
        "SSR Desktop": __version__,
        "Workstation": platform.node(),
        "System": f"{platform.system()} {platform.release()}, {platform.machine()}",
        "Python": platform.python_version(),
    }
    for name in LIBRARIES:
        installed[name] = "not found"
        with suppress(metadata.PackageNotFoundError):
            installed[name] = metadata.version(name)
    return installed


def installed_files() -> Files:
    """Check a frozen build against its manifest, or an installed wheel against its record of hashes."""
    if getattr(sys, "frozen", False):
        return check_build(Path(sys.executable).resolve().parent)
    return _check_wheel()


def digests(folder: Path) -> dict[str, str]:
    """Return the SHA-256 in hex of every file in the folder but the manifest, by relative POSIX path."""
    paths = sorted(path for path in folder.rglob("*") if path.is_file() and path != folder / MANIFEST)
    return {path.relative_to(folder).as_posix(): _digest(path) for path in paths}


def check_build(folder: Path) -> Files:
    """Check a frozen build. A missing, changed or extra file is a fault, as is an unreadable manifest."""
    try:
        listed = dict(json.loads((folder / MANIFEST).read_bytes())["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return Files(0, (f"{MANIFEST}: missing or damaged",))
    return Files(len(listed), _faults(listed, digests(folder)), _digest(folder / MANIFEST))


def _check_wheel() -> Files:
    root = Path(__file__).resolve().parents[2]
    listed = {
        file.as_posix(): base64.urlsafe_b64decode(f"{file.hash.value}==").hex()
        for package in metadata.distributions(name="ssr-desktop", path=[str(root)])
        for file in package.files or ()
        if file.hash and file.parts[0] == "ssr_desktop"
    }
    actual = {name: _digest(root / name) for name in listed if (root / name).is_file()}
    return Files(len(listed) or None, _faults(listed, actual))


def _faults(listed: dict[str, str], actual: dict[str, str]) -> tuple[str, ...]:
    return tuple(
        f"{name}: {'missing' if name not in actual else 'changed' if name in listed else 'not of this build'}"
        for name in sorted(listed.keys() | actual.keys())
        if listed.get(name) != actual.get(name)
    )


def _digest(path: Path) -> str:
    checkpoint()
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return "unreadable"
