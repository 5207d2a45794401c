"""Runs a frozen program as its users will: `check_frozen.py FOLDER`, on an X display."""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from PySide6.QtGui import QGuiApplication

from installers.freeze import BILL, NOTICES
from ssr_desktop import __version__
from ssr_desktop.qualification.installation import LIBRARIES, MANIFEST
from ssr_desktop.reports.parts.palette import LIGHT

_MAPPING = (
    "--arm TRTP --treatment Active --control Placebo --outcome CNSR --event 0 --time AVAL --where ITTFL=Y"
)
_LOG_RANK_Z = 1.56857061  # R's survdiff
_FIRST_RELEASE = Path(__file__).resolve().parents[1] / "tests" / "samples" / "study-v1-survival.ssr"

Command = Callable[[str], list[str]]


def require(holds: object, what: str) -> None:
    if not holds:
        sys.exit(f"FAILED: {what}")
    print(f"ok: {what}", flush=True)


def _ssr(command: Command, scratch: Path, environment: Mapping[str, str], words: str) -> str:
    call = [*command("ssr"), *words.split(), "--json"]
    done = subprocess.run(call, cwd=scratch, env=environment, input="", capture_output=True, text=True)
    if done.returncode:
        # Of a qualification's hundreds of findings, those that failed.
        failed = re.findall(r'\{[^{}]*"holds": false[^{}]*\}', done.stdout)
        sys.exit(f"FAILED: ssr {words}\n{done.stderr}{''.join(failed) or done.stdout[:3000]}")
    return done.stdout


@contextmanager
def _with_examples(folder: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        for example in (folder / "_internal" / "ssr_desktop" / "resources" / "examples").glob("simulated*"):
            (scratch / example.name).write_bytes(example.read_bytes())
        (scratch / "key").write_text("only for this check")
        yield scratch


def check_upgrade(
    command: Command, folder: Path, environment: Mapping[str, str], upgrade: Callable[[], object]
) -> None:
    """An earlier release, installed in the folder, begins a trial. The one that replaces it ends it."""
    with _with_examples(folder) as scratch:
        ssr = partial(_ssr, command, scratch, environment)
        earlier = json.loads((folder / MANIFEST).read_bytes())["version"]
        fingerprint = json.loads(ssr("lock simulated.json -o trial.ssr"))["fingerprint"]
        ssr(f"interim trial.ssr simulated-interim.xpt {_MAPPING} --passphrase-file key")
        upgrade()
        # The qualification fails on any file that the earlier release has left behind.
        installed = json.loads(ssr("qualify"))["versions"]["SSR Desktop"]
        require(installed == __version__ != earlier, f"{__version__} replaces {earlier}, and qualifies")
        final = json.loads(ssr(f"final trial.ssr simulated-final.csv {_MAPPING} --passphrase-file key"))
        require(
            final["reject"] and fingerprint in ssr("verify trial.ssr"), f"a trial begun in {earlier} is ended"
        )


def check(command: Command, folder: Path, environment: Mapping[str, str]) -> None:
    """`command` gives the words that start a program. Files are named relative to a scratch folder."""
    listed = {_canonical(part["name"]) for part in json.loads((folder / BILL).read_bytes())["components"]}
    notices = _canonical((folder / NOTICES).read_text(encoding="utf-8"))
    require(
        all(name in listed and f"=\n{name} " in notices for name in map(_canonical, LIBRARIES)),
        f"every library among the {len(listed)} of the bill of materials, and in the notices",
    )
    for program in folder.glob("*.exe"):
        # PyInstaller's own manifest says so. A manifest of ours would have to say it too.
        require(b">true</longPathAware>" in program.read_bytes(), f"{program.name} declares long paths")
    with _with_examples(folder) as scratch:
        ssr = partial(_ssr, command, scratch, environment)
        # The qualification reads every kind of file, and fits every model.
        found = json.loads(ssr("qualify -o qualification.pdf"))
        require(
            found["passed"] and found["files"]["checked"] and "not found" not in found["versions"].values(),
            f"qualification of {len(found['checks'])} values and {found['files']['checked']} files",
        )
        ssr("lock simulated.json -o trial.ssr")
        interim = ssr(f"interim trial.ssr simulated-interim.xpt {_MAPPING} --passphrase-file key")
        require(abs(json.loads(interim)["z1"] - _LOG_RANK_Z) < 1e-6, "import of a SAS transport file")
        for ending in ("pdf", "docx"):
            ssr(f"report trial.ssr --kind closed -o closed.{ending} --passphrase-file key")
        require(b"/FontFile2" in (scratch / "closed.pdf").read_bytes(), "a report as PDF")
        with zipfile.ZipFile(scratch / "closed.docx") as word:
            require(b"528 events" in word.read("word/document.xml"), "a report as DOCX")
        ssr("crosscheck trial.ssr -o check.R --passphrase-file key")
        require("library(rpact" in (scratch / "check.R").read_text(encoding="utf-8"), "the R script")
        (scratch / "first.ssr").write_bytes(_FIRST_RELEASE.read_bytes())
        (scratch / "words").write_text("four unrelated words here")
        require("reject" in json.loads(ssr("final first.ssr --passphrase-file words")), "a study of format 1")
        ssr("design simulated.json --export out --export-as csv,xlsx,png,svg")
        require(
            len({path.suffix for path in (scratch / "out").iterdir()}) == 4, "tables and figures as files"
        )
        require(
            _draws_curves([*command("ssr-desktop"), "simulated.json"], scratch, environment), "the window"
        )


def _canonical(text: str) -> str:
    return text.lower().replace("_", "-")


def _draws_curves(call: Sequence[str], scratch: Path, environment: Mapping[str, str]) -> bool:
    """Whether the screen comes to show the promising zone and a curve."""
    application = QGuiApplication.instance() or QGuiApplication(["check", "-platform", "xcb"])
    wanted, deadline = {LIGHT.series[0], LIGHT.tones["raised"]}, time.monotonic() + 90
    # Wine's Python fails at its start on some kinds of standard stream, but never on pipes.
    pipe = subprocess.PIPE
    with subprocess.Popen(call, cwd=scratch, env=environment, stdin=pipe, stdout=pipe, stderr=pipe) as window:
        while wanted and window.poll() is None and time.monotonic() < deadline:
            time.sleep(0.5)
            application.processEvents()
            picture = QGuiApplication.primaryScreen().grabWindow(0).toImage()
            rows = range(0, picture.height(), 3)
            wanted -= {picture.pixelColor(x, y).name() for x in range(0, picture.width(), 5) for y in rows}
        window.terminate()
    return not wanted


@contextmanager
def bare_environment() -> Iterator[dict[str, str]]:
    """With an empty home, and nothing to be found on the path."""
    with tempfile.TemporaryDirectory() as home:
        display = {key: os.environ[key] for key in ("DISPLAY", "XAUTHORITY") if key in os.environ}
        yield {"HOME": home, "PATH": "/nonexistent", "LANG": "C.UTF-8"} | display


if __name__ == "__main__":
    frozen = Path(sys.argv[1]).resolve()
    with bare_environment() as bare:
        check(lambda program: [str(frozen / program)], frozen, bare)
