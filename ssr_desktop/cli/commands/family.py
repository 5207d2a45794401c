"""`ssr family`."""

from argparse import ArgumentParser, Namespace

from ssr_desktop.cli import inputs, output
from ssr_desktop.cli.flags import about_file, about_flags, add_flags, read_flags
from ssr_desktop.reports.comparison.family import family_json, family_screen
from ssr_desktop.study.exploration.estimated_sd import simulation_if_asked
from ssr_desktop.study.exploration.family import FAMILY, family


def add_arguments(parser: ArgumentParser) -> None:
    inputs.add_plan(parser)
    add_flags(parser, FAMILY.fields)
    output.add_export(parser)


def run(options: Namespace) -> str:
    """Solve a reverse LSW design for each bound and target, and simulate them if asked."""
    form = inputs.load_form(options.plan)
    request = read_flags(FAMILY, options, form.values)
    with about_file(options.plan), about_flags(FAMILY):
        members = family(form, request)
        simulated = simulation_if_asked(form, members, request)
    return output.render(
        options,
        lambda: family_json(members, request, simulated),
        lambda: [family_screen(members, request, simulated)],
    )
