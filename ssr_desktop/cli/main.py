"""The arguments of `ssr`, and its exit status."""

import argparse
import io
import sys
from collections.abc import Sequence
from pathlib import Path

from .. import __version__
from ..core.errors import InputError
from ..single_thread import use_one_blas_thread

REFUSED = 2


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    use_one_blas_thread()
    # Loaded late, so that --help and --version do not wait for numpy.
    from . import commands

    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        print(getattr(commands, options.command)(options))
    except InputError as error:
        print(f"ssr: {error}", file=sys.stderr)
        return REFUSED
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ssr",
        description="Unblinded sample size re-estimation for two-stage trials.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"SSR Desktop {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        added.add_argument("plan", type=Path, metavar="PLAN", help="the plan (JSON)")
        added.add_argument("--json", action="store_true", help="print one JSON object")
        return added

    design = command("design", "solve a plan and give its operating characteristics")
    design.add_argument("--effects", metavar="A,B", help="true effects to evaluate, as in --effects=0,0.3")
    design.add_argument("--z1", metavar="A,B", help="interim z values to look up, as in --z1=-0.5,1")

    interim = command("interim", "give the interim decision and the new size")
    interim.add_argument("data", type=Path, metavar="DATA", help="the summary of stage 1 (JSON)")
    interim.add_argument("--what-if", metavar="N", help="also give the prospects of going on to a total of N")

    final = command("final", "carry out the final test")
    final.add_argument("stage1", type=Path, metavar="STAGE1", help="the summary of stage 1 (JSON)")
    final.add_argument(
        "stage2",
        type=Path,
        metavar="STAGE2",
        nargs="?",
        help="that of stage 2 alone; for survival, cumulative",
    )
    return parser
