"""`ssr practice`."""

from argparse import ArgumentParser, Namespace

from ...reports.interim_scale import Scale
from ...reports.results.analysis import interim_json
from ...reports.screen import Screen
from ...reports.screens import interim_screen
from ...study.analysis import Analysis
from ...study.practice import PRACTICE, practice_data
from ...study.summary import SUMMARY
from .. import inputs, output
from ..flags import add_flags, read_flags


def add_arguments(parser: ArgumentParser) -> None:
    inputs.add_plan(parser)
    add_flags(parser, PRACTICE.fields)
    output.add_export(parser)


def run(options: Namespace) -> str:
    solved = inputs.solved_at(options.plan)
    first, _ = practice_data(solved, read_flags(PRACTICE, options))
    result = Analysis(SUMMARY.read_form(first, solved.plan.values)).interim(solved)
    notice = Screen(verdict="PRACTICE: these data are simulated, and nothing is recorded.")
    return output.shown(
        options,
        lambda: {"practice": True, **interim_json(result)},
        lambda: [notice, interim_screen(result, Scale.EFFECT)],
    )
