# PyInstaller's recipe: one folder that holds both programs. installers/freeze.py runs it.
import json
import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files, collect_submodules, copy_metadata

sys.path.insert(0, SPECPATH)
from installers import contents, freeze
from ssr_desktop.qualification.installation import LIBRARIES

root = Path(SPECPATH).parent
analysis = Analysis(
    [str(root / "packaging" / "launch.py")],
    pathex=[str(root)],
    hiddenimports=["scipy.optimize", *collect_submodules("ssr_desktop"), *collect_submodules("pyreadstat")],
    datas=[
        (str(root / "resources"), "ssr_desktop/resources"),
        (str(root / "docs"), "ssr_desktop/resources/manual"),
        # python-docx reaches its templates by a path through this folder, so it must exist.
        (str(root / "ssr_desktop" / "py.typed"), "docx/parts"),
        *collect_data_files("scipy.stats", includes=["_sobol_direction_numbers.npz"]),
        *(entry for name in LIBRARIES for entry in copy_metadata(name)),
    ],
    excludes=contents.UNUSED_MODULES,
)
binaries, datas = ([e for e in part if contents.is_shipped(*e[:2])] for part in (analysis.binaries, analysis.datas))
freeze.SOURCES.write_text(json.dumps([entry[1] for entry in (*analysis.pure, *binaries, *datas) if entry[1]]))
archive = PYZ(analysis.pure)
programs = [
    EXE(archive, analysis.scripts, exclude_binaries=True, name=name, console=name == "ssr", upx=False,
        **freeze.windows_resources())
    for name in ("ssr-desktop", "ssr")
]
COLLECT(*programs, binaries, datas, name=freeze.FOLDER.name, upx=False)
