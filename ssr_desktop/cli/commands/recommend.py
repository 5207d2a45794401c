"""`ssr recommend`."""

from argparse import ArgumentParser, Namespace

from ssr_desktop.cli import inputs
from ssr_desktop.cli.flags import about_flags, add_flags, read_flags
from ssr_desktop.core.errors import refuse
from ssr_desktop.core.notices import texts
from ssr_desktop.reports.parts.json_values import dumps
from ssr_desktop.reports.record.recommendation import recommendation_screen
from ssr_desktop.study.course.recommendation import RECOMMENDATION_FORM
from ssr_desktop.study.record.recording import record_recommendation
from ssr_desktop.study.record.stored_course import course_at_look


def add_arguments(parser: ArgumentParser) -> None:
    """The study, its passphrase, and the fields of the window's recommendation form as flags."""
    inputs.add_study(parser)
    add_flags(parser, RECOMMENDATION_FORM.fields)
    inputs.add_look(parser, "the look that is meant, as a check: only the latest takes a recommendation")
    inputs.add_passphrase(parser)


def run(options: Namespace) -> str:
    """Notes the session, and seals the recommendation in the study. It needs a recorded interim analysis."""
    study = inputs.study_at(options.study)
    typed = read_flags(RECOMMENDATION_FORM, options, study.in_force.plan.values)
    inputs.require_interim(study)
    if inputs.look_asked(options) not in (None, study.looks):
        raise refuse(
            "--look",
            f"Only the latest look on record takes a recommendation, and that is look {study.looks}.",
        )
    with about_flags(RECOMMENDATION_FORM):
        study = record_recommendation(
            inputs.opened(study, options.passphrase_file).with_session_noted(), typed
        )
    course = course_at_look(study)
    advice, interim = course.looks[-1].recommendation, course.interim
    assert advice
    screen = recommendation_screen(advice, interim)
    if options.json:
        return dumps(
            {
                **vars(advice),
                "look": study.looks,
                "departs_from_rule": advice.departs_from(interim),
                "warnings": texts(screen.warnings),
            }
        )
    return " ".join(["Recorded:", screen.verdict, *texts(screen.warnings)])
