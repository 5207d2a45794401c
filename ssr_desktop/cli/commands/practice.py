"""`ssr practice`."""

from argparse import ArgumentParser, Namespace

from ssr_desktop.cli import inputs, output
from ssr_desktop.cli.flags import add_flags, read_flags
from ssr_desktop.reports.parts.json_values import Json
from ssr_desktop.reports.parts.screen import Screen
from ssr_desktop.reports.record.screens import end_json, end_screen, look_json, look_screen
from ssr_desktop.study.course.practice import PRACTICE, practice_course
from ssr_desktop.study.inputs.json_files import is_study


def add_arguments(parser: ArgumentParser) -> None:
    inputs.add_plan(parser)
    add_flags(parser, PRACTICE.fields)
    output.add_export(parser)


def run(options: Namespace) -> str:
    """Analyse simulated data at each look of a plan, or of a study's design in force, and record nothing.

    A design with several looks or hypotheses also gets its final analysis. The top-level JSON keys describe
    the last look reached.
    """
    path = options.plan
    solved = inputs.load_study(path).in_force.solved if is_study(path) else inputs.load_solved(path)
    course = practice_course(solved, read_flags(PRACTICE, options))
    looks = [course.up_to(look) for look in range(1, len(course.looks) + 1)]
    has_final = bool(solved.design.has_several_looks or solved.joint)
    banner = Screen(verdict="PRACTICE: these data are simulated, and nothing is recorded.")

    def as_json() -> Json:
        by_look = [look_json(look) for look in looks]
        return {
            "practice": True,
            **by_look[-1],
            "looks": by_look,
            "final": end_json(course) if has_final else None,
        }

    def screens() -> list[Screen]:
        look_screens = [look_screen(look) for look in looks]
        return [banner, *look_screens, *([end_screen(course)] if has_final else [])]

    return output.render(options, as_json, screens)
