"""Builds the Windows packages under Wine, and tries them in a fresh prefix. It needs an X display."""

import shutil

from check_frozen import check, require
from installers import windows
from installers.freeze import ROOT
from wine.prefix import PYTHON, WORK, Prefix, install_python

install_python()
Prefix("build-prefix").run(PYTHON / "python.exe", ROOT / "packaging" / "make_installers.py", "--folder-only")
folder = ROOT / "build" / "windows" / "ssr-desktop"
require(not [*folder.rglob("ucrtbase.dll"), *folder.rglob("bcryptprimitives.dll")], "no workaround ships")
installer = windows.package(folder, "windows-x64-wine-test")

prefix = Prefix("fresh-prefix")
home = prefix.path / "drive_c" / "Program Files" / "SSR Desktop"


def association() -> str:
    return prefix.run(
        "reg", "query", r"HKLM\Software\Classes\SSRDesktop.Study\shell\open\command", check=False
    )


def shortcuts() -> list[object]:
    return [*(prefix.path / "drive_c").rglob("SSR Desktop.lnk")]


# An earlier version, with a file that this one no longer has.
earlier = WORK / "earlier" / folder.name
shutil.rmtree(earlier.parent, ignore_errors=True)
earlier.mkdir(parents=True)
shutil.copy(folder.parent / "icon.ico", earlier.parent)
for name in ("ssr-desktop.exe", "outdated.txt"):
    (earlier / name).write_text("earlier")
windows.write_msi(earlier, WORK / "earlier.msi", "0.0.1")
prefix.run("msiexec", "/i", WORK / "earlier.msi", "/qn")
require((home / "outdated.txt").exists(), "silent install")
prefix.run("msiexec", "/i", installer, "/qn")
require((home / "ssr.exe").exists() and not (home / "outdated.txt").exists(), "upgrade")
require(shortcuts() and "ssr-desktop.exe" in association(), "Start menu entry and .ssr association")
check(lambda program: ["wine", str(home / f"{program}.exe")], home, prefix.environment)
prefix.settle()
prefix.run("msiexec", "/x", installer, "/qn")
require(not (home.exists() or shortcuts() or "ssr-desktop.exe" in association()), "clean uninstall")

shutil.unpack_archive(installer.with_suffix(".zip"), prefix.path / "drive_c")
require("passed" in prefix.run(prefix.path / "drive_c" / folder.name / "ssr.exe", "qualify"), "portable zip")
