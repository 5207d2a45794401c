"""`ssr simulate`."""

from argparse import ArgumentParser, Namespace

from ssr_desktop.cli import inputs, output
from ssr_desktop.cli.flags import about_flags, add_flags, read_flags
from ssr_desktop.reports.simulation.json_result import simulation_json
from ssr_desktop.reports.simulation.overview import simulation_screen
from ssr_desktop.study.exploration.simulation import SIMULATION, run_simulation


def add_arguments(parser: ArgumentParser) -> None:
    """A plan or study, and the fields of the window's simulation form as flags."""
    inputs.add_plan(parser)
    add_flags(parser, SIMULATION.fields)
    output.add_export(parser)


def run(options: Namespace) -> str:
    """Simulates a plan, or a study's latest design. It needs no passphrase, and records nothing."""
    solved = inputs.solved_at(options.plan)
    with about_flags(SIMULATION):
        found = run_simulation(solved, read_flags(SIMULATION, options, solved.plan.form.values))
    return output.shown(options, lambda: simulation_json(found), lambda: [simulation_screen(found)])
