"""`ssr data`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ...core.errors import refuse
from ...reports.imported import imported_screen
from ...reports.results.analysis import import_json
from ...study.record.storage import is_study
from .. import inputs, output
from ..stage_data import add_mapping, imported_stage


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("plan", type=Path, metavar="PLAN", help="the plan (JSON)")
    parser.add_argument("data", type=Path, metavar="DATA", help="a patient-level file")
    add_mapping(parser)
    output.add_export(parser)


def run(options: Namespace) -> str:
    plan = inputs.plan_at(options.plan)
    if is_study(options.plan):
        raise refuse(options.plan.name, "A look at a study's data must be on its record. Use `ssr interim`.")
    imported = imported_stage(plan, options.data, options, 1)
    return output.shown(options, lambda: import_json(imported), lambda: [imported_screen(plan, imported)])
