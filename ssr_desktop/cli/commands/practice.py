"""`ssr practice`."""

from argparse import ArgumentParser, Namespace

from ssr_desktop.cli import inputs, output
from ssr_desktop.cli.flags import add_flags, read_flags
from ssr_desktop.reports.final.json_result import final_json
from ssr_desktop.reports.final.overview import final_screen
from ssr_desktop.reports.parts.json_values import Json
from ssr_desktop.reports.parts.screen import Screen
from ssr_desktop.reports.record.screens import look_json, look_screen
from ssr_desktop.study.analyses.summary import SUMMARY
from ssr_desktop.study.course.conduct import course_to_look, given
from ssr_desktop.study.course.looks import End, StageData
from ssr_desktop.study.course.practice import PRACTICE, practice_data
from ssr_desktop.study.inputs.json_files import is_study


def add_arguments(parser: ArgumentParser) -> None:
    inputs.add_plan(parser)
    add_flags(parser, PRACTICE.fields)
    output.add_export(parser)


def run(options: Namespace) -> str:
    """Analyse simulated data at each look of a plan, or of a study's design in force, and record nothing.

    A design with several looks also gets its final analysis. The top-level JSON keys describe the last look
    reached.
    """
    path = options.plan
    solved = inputs.load_study(path).in_force.solved if is_study(path) else inputs.load_solved(path)
    typed = practice_data(solved, read_flags(PRACTICE, options))
    stages = [SUMMARY.read_form(stage, solved.plan.form.values) for stage in typed]
    course = course_to_look(solved, len(stages) - 1, given(stages))
    looks = [course.up_to(look) for look in range(1, len(stages))]
    final = (
        course.with_end(End((StageData(stages[-1]),) if typed[-1] else ())).final
        if solved.design.has_several_looks
        else None
    )
    banner = Screen(verdict="PRACTICE: these data are simulated, and nothing is recorded.")

    def as_json() -> Json:
        by_look = [look_json(look) for look in looks]
        return {"practice": True, **by_look[-1], "looks": by_look, "final": final and final_json(final)}

    def screens() -> list[Screen]:
        look_screens = [look_screen(look) for look in looks]
        return [banner, *look_screens, *([final_screen(final)] if final else [])]

    return output.render(options, as_json, screens)
