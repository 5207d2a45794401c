"""`ssr design`."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace

from ...reports import design_tables
from ...reports.interim_scale import Scale
from ...reports.screen import Screen
from ...reports.screens import design_screen
from ...study.fields import Limits, NumberList
from ...study.plan import endpoint
from ...study.schema import Schema
from .. import inputs, output
from ..design_json import design_json
from ..flags import about_flags, add_flags, read_flags

_EFFECTS = NumberList(
    "effects", "True effects to evaluate", "As in --effects=0,0.3.", default=None, longest=10_000
)
_Z1 = NumberList(
    "z1",
    "Interim z values to look up",
    "As in --z1=-0.5,1.",
    default=None,
    limits=Limits(-40, 40),
    longest=10_000,
)
_LOOK_UPS = Schema((_EFFECTS, _Z1))


def add_arguments(parser: ArgumentParser) -> None:
    inputs.add_plan(parser)
    add_flags(parser, _LOOK_UPS.fields)
    output.add_export(parser)


def run(options: Namespace) -> str:
    asked, solved = read_flags(_LOOK_UPS, options), inputs.solved_at(options.plan)
    effects = asked.get(_EFFECTS) or tuple(design_tables.default_effects(solved))
    z1 = asked.get(_Z1) or tuple(design_tables.default_z1(solved))

    def screens() -> list[Screen]:
        screen = design_screen(solved, Scale.Z).screen
        tables = (
            *screen.tables[:-2],
            design_tables.effects_table(solved, effects),
            design_tables.rule_table(solved, z1),
        )
        return [replace(screen, verdict=solved.plan[endpoint.NAME], headlines=(), tables=tables)]

    with about_flags(_LOOK_UPS):
        return output.shown(options, lambda: design_json(solved, effects, z1), screens)
