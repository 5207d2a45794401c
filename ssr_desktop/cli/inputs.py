"""The plan or study that a command is given, and the passphrase of a study."""

import getpass
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from ssr_desktop.core.errors import refuse
from ssr_desktop.study.analyses.which_look import LOOK, WHICH_LOOK
from ssr_desktop.study.inputs.json_files import is_study
from ssr_desktop.study.inputs.schema import FormValues
from ssr_desktop.study.plan.file import load_plan
from ssr_desktop.study.plan.solved import SolvedPlan, solve_plan
from ssr_desktop.study.record.passphrases import read_passphrase

from .flags import about_file, read_flags
from .warning import warn

if TYPE_CHECKING:
    from ssr_desktop.study.record.study import Study


def add_plan(parser: ArgumentParser) -> None:
    """The positional `plan`, which may also be a study."""
    parser.add_argument("plan", type=Path, metavar="PLAN", help="a plan (JSON), or a study (.ssr)")


def add_study(parser: ArgumentParser) -> None:
    """The positional `study`, for a command that a plan cannot serve."""
    parser.add_argument("study", type=Path, metavar="STUDY", help="the study file (.ssr)")


def add_passphrase(parser: ArgumentParser) -> None:
    """Only a file can be named, so that the passphrase never stands on a command line."""
    parser.add_argument(
        "--passphrase-file",
        type=Path,
        metavar="FILE",
        help="holds a study's passphrase; else it is asked for",
    )


def add_look(parser: ArgumentParser, purpose: str) -> None:
    """For a design with several looks. `look_asked` reads it."""
    parser.add_argument("--look", metavar="N", help=purpose)


def look_asked(options: Namespace) -> int | None:
    """None if the flag is not given."""
    look = read_flags(WHICH_LOOK, options).get(LOOK)
    return None if look is None else int(look)


def study_at(path: Path) -> "Study":
    """Checked, and still sealed. A refusal names the file."""
    # Loaded late, so that a command on a plan starts sooner.
    from ssr_desktop.study.record.study import open_study

    with about_file(path):
        return open_study(path)


def plan_at(path: Path) -> FormValues:
    """Of a study, the latest plan, even if that was amended after unblinding."""
    if is_study(path):
        return study_at(path).current.plan
    with about_file(path):
        return load_plan(path)


def solved_at(path: Path) -> SolvedPlan:
    """A plan is solved now. A study gives its latest design as stored, which need not be the one in force."""
    if is_study(path):
        return study_at(path).current.solved
    with about_file(path):
        return solve_plan(load_plan(path))


def passphrase(path: Path | None, is_new: bool, flag: str = "--passphrase-file") -> str:
    """From the file, or else asked for at the terminal, a new one twice. Refused if there is neither."""
    from ssr_desktop.study.record.seal import ADVISED_LENGTH

    if path:
        text = _passphrase_in(path, is_new, flag)
    elif not (sys.stdin and sys.stdin.isatty()):
        raise refuse(flag, "The study's passphrase is needed, and there is no terminal to ask for it.")
    else:
        text = getpass.getpass("New passphrase: " if is_new else "Passphrase: ")
        if is_new and getpass.getpass("Once more: ") != text:
            raise refuse("passphrase", "The two differ. Nothing was changed.")
    if is_new and 0 < len(text) < ADVISED_LENGTH:
        warn(f"A passphrase under {ADVISED_LENGTH} characters can be guessed. Consider `ssr passphrase`.")
    return text


def _passphrase_in(path: Path, is_new: bool, flag: str) -> str:
    found = read_passphrase(path, flag)
    if found.fault:
        warn(
            f"{path.name} {found.fault}. Such a passphrase cannot be typed, and only this very file opens a "
            "study that it sealed. `ssr passphrase` sets another."
        )
    if is_new and found.meant != found.text and found.meant.strip():
        warn(f"The quotes or spaces around the passphrase in {path.name} are no part of it. Type it without.")
    return found.meant if is_new else found.text


def opened(study: "Study", passphrase_file: Path | None) -> "Study":
    """Readable, with nothing recorded yet: a refused command leaves the study as it was."""
    return study.opened_with(passphrase(passphrase_file, is_new=study.envelope is None))


def require_interim(study: "Study") -> None:
    """Goes by the open trail, so it can refuse before a passphrase is asked for."""
    if not study.looks:
        raise refuse(study.path.name, "The study has no interim analysis yet. Run `ssr interim` on it first.")
