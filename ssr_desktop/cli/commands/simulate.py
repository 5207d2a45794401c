"""`ssr simulate`."""

from argparse import ArgumentParser, Namespace

from ...reports.results.simulation import simulation_json
from ...reports.simulation import simulation_screen
from ...study.simulation import SIMULATION, run_simulation
from .. import inputs, output
from ..flags import about_flags, add_flags, read_flags


def add_arguments(parser: ArgumentParser) -> None:
    inputs.add_plan(parser)
    add_flags(parser, SIMULATION.fields)
    output.add_export(parser)


def run(options: Namespace) -> str:
    solved = inputs.solved_at(options.plan)
    with about_flags(SIMULATION):
        found = run_simulation(solved, read_flags(SIMULATION, options, solved.plan.values))
    return output.shown(options, lambda: simulation_json(found), lambda: [simulation_screen(found)])
