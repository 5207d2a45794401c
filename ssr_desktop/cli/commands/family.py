"""`ssr family`."""

from argparse import ArgumentParser, Namespace

from ...reports.family import family_screen
from ...reports.results.design import summary_json
from ...study.family import family
from .. import inputs, output
from ..flags import about_file


def add_arguments(parser: ArgumentParser) -> None:
    inputs.add_plan(parser)
    output.add_export(parser)


def run(options: Namespace) -> str:
    plan = inputs.plan_at(options.plan)
    with about_file(options.plan):
        members = family(plan)
    return output.shown(
        options, lambda: {"designs": list(map(summary_json, members))}, lambda: [family_screen(members)]
    )
