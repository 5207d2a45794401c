"""The commands and flags of `ssr`. Values stay text here, for the same fields as the window's to read."""

from argparse import ArgumentParser
from pathlib import Path

from .. import __version__

VIEWS = ("overview", "zones", "score", "estimators", "disclosure")


def parser() -> ArgumentParser:
    top = ArgumentParser(
        prog="ssr",
        description="Unblinded sample size re-estimation for two-stage trials.",
        allow_abbrev=False,
    )
    top.add_argument("--version", action="version", version=f"SSR Desktop {__version__}")
    commands = top.add_subparsers(dest="command", required=True)
    for name, purpose, add_arguments in (
        ("design", "solve a plan and give its operating characteristics", _design),
        ("family", "list the reverse LSW designs that differ in their futility bound", _plan),
        ("compare", "set several plans side by side", _compare),
        ("simulate", "simulate trials of a plan", _simulate),
        ("interim", "give the interim decision and the new size", _interim),
        ("final", "carry out the final test, with its estimates", _final),
    ):
        command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        add_arguments(command)
        command.add_argument("--json", action="store_true", help="print one JSON object")
    return top


def _plan(command: ArgumentParser) -> None:
    command.add_argument("plan", type=Path, metavar="PLAN", help="the plan (JSON)")


def _design(command: ArgumentParser) -> None:
    _plan(command)
    command.add_argument("--effects", metavar="A,B", help="true effects to evaluate, as in --effects=0,0.3")
    command.add_argument("--z1", metavar="A,B", help="interim z values to look up, as in --z1=-0.5,1")


def _compare(command: ArgumentParser) -> None:
    command.add_argument(
        "plans", type=Path, nargs="+", metavar="PLAN", help="the plans; the first sets the assumptions"
    )
    command.add_argument("--view", choices=VIEWS, default="overview", help="what to compare (overview)")
    command.add_argument("--match-power", metavar="P", help="rescale every design to this power")
    command.add_argument("--effect", metavar="E", help="judge at this effect, not at the first plan's")
    command.add_argument("--location-weight", metavar="W", help="the score's share for location (0.5)")
    command.add_argument("--power-weight", metavar="W", help="the score's share for conditional power (0.5)")


def _simulate(command: ArgumentParser) -> None:
    _plan(command)
    for flag, value, purpose in (
        ("--effects", "A,B", "true effects, as in --effects=0,0.3"),
        ("--runs", "N", "trials at each effect (100000; for survival 10000)"),
        ("--seed", "S", "of the random numbers (1)"),
        ("--true-sd", "SD", "continuous: the true SD, if not the planned one"),
        ("--stage-test", "planned|plug_in", "continuous: plug_in takes each stage's estimated SD as known"),
        ("--control-rates", "A,B", "binary: true control rates"),
        ("--workers", "N", "threads (one per core)"),
    ):
        command.add_argument(flag, metavar=value, help=purpose)
    command.add_argument(
        "--exact", action="store_const", const=True, help="binary: also enumerate every table"
    )
    command.add_argument("--estimators", action="store_const", const=True, help="also give bias and coverage")


def _interim(command: ArgumentParser) -> None:
    _plan(command)
    command.add_argument("data", type=Path, metavar="DATA", help="the summary of stage 1 (JSON)")
    command.add_argument("--what-if", metavar="N", help="also give the prospects of going on to a total of N")
    _unplanned(command)


def _final(command: ArgumentParser) -> None:
    _plan(command)
    command.add_argument("stage1", type=Path, metavar="STAGE1", help="the summary of stage 1 (JSON)")
    command.add_argument(
        "stage2",
        type=Path,
        metavar="STAGE2",
        nargs="?",
        help="that of stage 2 alone; for survival, cumulative",
    )
    command.add_argument(
        "--overrun", action="store_true", help="stage 2 arrived after a futility stop that was obeyed"
    )
    _unplanned(command)


def _unplanned(command: ArgumentParser) -> None:
    group = command.add_argument_group("unplanned recalculation", "Any of these asks for one.")
    group.add_argument("--revised-prior", type=Path, metavar="FILE", help="the prior as now believed (JSON)")
    group.add_argument("--method", metavar="not_worse|lagrange", help="how the new size is found (not_worse)")
    group.add_argument("--z-at-planned", metavar="Z", help="for a late look: the z at the planned size")
    group.add_argument("--reason", metavar="TEXT", help="why the plan is departed from")
