"""Builds the installers of the system that it runs on, into dist/. bootstrap.py's `package` calls it."""

import sys

from installers import freeze, linux, notices, windows

freeze.freeze()
notices.write_notices()
if sys.platform == "win32":
    windows.sign(*freeze.FOLDER.glob("*.exe"))
freeze.write_manifest()
if "--folder-only" in sys.argv:
    print(freeze.FOLDER)
elif sys.platform == "win32":
    windows.package(freeze.FOLDER)
else:
    linux.package()
