"""`ssr amend`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ...reports.results.values import dumps
from ...study.record.study import REASON_ONLY, WHY
from .. import inputs
from ..flags import about_flags, add_flags, read_flags


def add_arguments(parser: ArgumentParser) -> None:
    inputs.add_study(parser)
    parser.add_argument("plan", type=Path, metavar="PLAN", help="the amended plan (JSON)")
    add_flags(parser, REASON_ONLY.fields)


def run(options: Namespace) -> str:
    study, solved = inputs.study_at(options.study), inputs.solved_at(options.plan)
    with about_flags(REASON_ONLY):
        design = study.amended(solved, read_flags(REASON_ONLY, options)[WHY]).current
    if options.json:
        return dumps({"fingerprint": design.fingerprint, "after_unblinding": design.is_after_unblinding})
    late = " It follows unblinding: every report says so, and the analyses keep to the earlier design."
    return f"Amended. The new fingerprint is {design.fingerprint}.{late * design.is_after_unblinding}"
