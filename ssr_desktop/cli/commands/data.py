"""`ssr data`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ssr_desktop.cli import inputs, output
from ssr_desktop.cli.stage_data import StageFiles, add_mapping, paths_up_to_look
from ssr_desktop.core.errors import refuse
from ssr_desktop.reports.data.imported import imported_screen
from ssr_desktop.reports.data.json_result import import_json
from ssr_desktop.study.course.looks import StageData
from ssr_desktop.study.course.stages import earlier_stages, given_stages
from ssr_desktop.study.inputs.json_files import is_study
from ssr_desktop.study.plan_fields.looks import look_count


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("plan", type=Path, metavar="PLAN", help="the plan (JSON)")
    parser.add_argument(
        "data",
        type=Path,
        metavar="DATA",
        nargs="+",
        help="a patient-level file, after those of any earlier stages",
    )
    inputs.add_look(parser, "the stage of a split file to show (default: that of the last cut date, or 1)")
    add_mapping(parser)
    output.add_export(parser)


def run(options: Namespace) -> str:
    """Show the unblinded data of the last stage given. Refuse a study, whose looks must be recorded."""
    form = inputs.load_form(options.plan)
    if is_study(options.plan):
        raise refuse(options.plan.name, "Viewing a study's data must be recorded in it. Use `ssr interim`.")
    paths, count = paths_up_to_look(look_count(form), options.data, options), look_count(form)
    if len(paths) > count + 1:
        raise refuse("DATA", f"The design has only {count + 1} stages.")
    files, earlier = StageFiles(form, dict(enumerate(paths, 1)), options), list[StageData]()
    for number in range(1, len(paths)):
        earlier.append(files.read(number, earlier_stages(given_stages(form, earlier)), False))
    imported = files.import_file(len(paths), earlier_stages(given_stages(form, earlier)), len(paths) > count)
    return output.render(options, lambda: import_json(imported), lambda: [imported_screen(form, imported)])
