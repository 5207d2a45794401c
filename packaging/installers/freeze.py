"""Freezes the program into one folder, and lists what that holds."""

import hashlib
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from ssr_desktop import __version__
from ssr_desktop.qualification.installation import MANIFEST, digests

ROOT = Path(__file__).resolve().parents[2]
SYSTEM = "windows" if sys.platform == "win32" else "linux"
WORK, DIST = ROOT / "build" / SYSTEM, ROOT / "dist"
FOLDER, SOURCES = WORK / "ssr-desktop", WORK / "sources.json"
BILL, NOTICES = "bill-of-materials.cdx.json", "THIRD-PARTY-NOTICES.txt"


def freeze() -> None:
    shutil.rmtree(WORK, ignore_errors=True)
    WORK.mkdir(parents=True)
    places = ["--distpath", str(WORK), "--workpath", str(WORK / "pyinstaller")]
    recipe = str(ROOT / "packaging" / "ssr.spec")
    subprocess.run([sys.executable, "-m", "PyInstaller", "--log-level", "ERROR", *places, recipe], check=True)


def write_manifest() -> None:
    """The last change to the folder: signing alters files, and so comes before it."""
    (FOLDER / MANIFEST).write_text(json.dumps({"version": __version__, "files": digests(FOLDER)}, indent=0))


def windows_resources() -> dict[str, Any]:
    if sys.platform != "win32":
        return {}
    from PyInstaller.utils.win32 import versioninfo as info
    from PySide6.QtGui import QImage, QPainter
    from PySide6.QtSvg import QSvgRenderer

    picture = QImage(256, 256, QImage.Format.Format_ARGB32)
    picture.fill(0)
    with QPainter(picture) as painter:
        QSvgRenderer(str(ROOT / "resources" / "icon.svg")).render(painter)
    if not picture.save(str(WORK / "icon.ico")):
        raise RuntimeError("The icon was not written.")
    numbers = (*map(int, re.findall(r"\d+", __version__)[:3]), 0)
    texts = dict.fromkeys(("ProductName", "FileDescription"), "SSR Desktop")
    texts |= dict.fromkeys(("ProductVersion", "FileVersion"), __version__)
    table = info.StringTable("040904B0", [info.StringStruct(*pair) for pair in texts.items()])
    parts = [info.StringFileInfo([table]), info.VarFileInfo([info.VarStruct("Translation", [0x409, 1200])])]
    version = info.VSVersionInfo(info.FixedFileInfo(filevers=numbers, prodvers=numbers), parts)
    return {"icon": str(WORK / "icon.ico"), "version": version}


def release_name(system: str) -> str:
    return f"ssr-desktop-{__version__}-{system}"


def publish(folder: Path, system: str, packages: list[Path]) -> None:
    """Puts the notices and the bill of materials beside the packages, and their checksums beside all."""
    beside = [
        Path(shutil.copy(folder / name, DIST / f"{release_name(system)}.{name}")) for name in (BILL, NOTICES)
    ]
    lines = []
    for path in (*packages, *beside):
        lines.append(f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {path.name}\n")
        print(f"{path.stat().st_size / 1e6:7.1f} MB  {path.relative_to(ROOT)}")
    (DIST / f"{release_name(system)}.sha256").write_bytes("".join(lines).encode())
