"""Plans for tests, and the results that the commands would print for them."""

import ssr_desktop
from ssr_desktop.core.analysis.conclusion import final_analysis
from ssr_desktop.core.analysis.final import Ending
from ssr_desktop.core.analysis.next_look import interim_analysis
from ssr_desktop.core.analysis.schedule import Schedule
from ssr_desktop.study.analyses.interim import interim_result
from ssr_desktop.study.analyses.summary import read_summary
from ssr_desktop.study.course.conduct import Conduct, course_to_look, given, whole_course
from ssr_desktop.study.plan.file import read_plan
from ssr_desktop.study.plan.solved import solve_plan

NORMAL = {"type": "normal", "sd": 1}
ONE_ARM = {"type": "normal", "sd": 1, "arms": 1, "variance": "known"}
KUNZMANN_PRIOR = {"type": "normal", "mean": 0.4, "sd": 0.2, "lower": -0.5, "upper": 1}
_TOP_LEVEL = ("endpoint", "effect", "sides", "alpha", "power", "prior", "rounding", "name")


def plan(**keys):
    """A plan of 200 and 400 patients. Keys go to the top level or the design, as they belong."""
    top = {key: keys.pop(key) for key in _TOP_LEVEL if key in keys}
    is_typed = keys.get("type", "combination") == "combination" and "interim_fraction" not in keys
    sizes = {"n_planned": 400} | ({} if "looks" in keys else {"n1": 200}) if is_typed else {}
    return {"endpoint": NORMAL, "effect": 0.3, **top, "design": {"type": "combination", **sizes, **keys}}


def recalculation(**keys):
    return {"type": "conditional_power", "n_max": 800, **keys}


def _by_arm(names, arms):
    return {
        arm: dict(zip(names, values, strict=True))
        for arm, values in zip(("treatment", "control"), arms, strict=False)
    }


def means(*arms):
    """A stage's summary, from each arm's patients, mean and SD."""
    return _by_arm(("n", "mean", "sd"), arms)


def counts(*arms):
    """A stage's summary, from each arm's patients and events."""
    return _by_arm(("n", "events"), arms)


def herrmann(rule):
    return plan(effect=0.4, n1=100, n_planned=200, efficacy="pocock", futility=0, rule=rule)


def kunzmann(**keys):
    sizes = {} if "type" in keys else {"n1": 26, "n_planned": 79}
    return plan(endpoint=ONE_ARM, effect=0.4, prior=KUNZMANN_PRIOR, **{"rounding": "none", **sizes, **keys})


MUSEC = plan(endpoint={"type": "binary", "control_rate": 0.13}, effect=0.14, efficacy="obrien_fleming")
MUSEC_STAGES = (
    {"treatment": {"n": 101, "events": 27}, "control": {"n": 97, "events": 12}},
    {"treatment": {"n": 42, "events": 15}, "control": {"n": 37, "events": 9}},
)


def solve(document):
    return solve_plan(read_plan(document))


def design(document, effects=None, z1=(1.0,)):
    return ssr_desktop.design(document, effects=effects or [solve(document).setting.effect], z1=z1)


def interim(document, data, what_if=None):
    return ssr_desktop.interim(document, data, what_if=what_if)


def at_look(solved, *stages, **conduct):
    """The course up to the look after the last of these summaries."""
    summaries = [read_summary(solved.plan.form, stage) for stage in stages]
    return course_to_look(solved, len(stages), given(summaries), Conduct(**conduct))


def ended(solved, *stages, **conduct):
    """The course of a trial that ended with the last of these summaries."""
    summaries = [read_summary(solved.plan.form, stage) for stage in stages]
    return whole_course(solved, len(stages), given(summaries), Conduct(**conduct))


def concluded(solved, first, second=None, overrun=False, request=None):
    return ended(solved, *filter(None, (first, second)), is_overrun=overrun, request=request).final


def final(document, first, second=None, overrun=False):
    return ssr_desktop.final(document, first, second, overrun=overrun)


def analyse_interim(solved, stage, what_if=None):
    return interim_result(solved, interim_analysis(solved.setting, solved.design, stage), what_if)


def final_after(interim, last):
    schedule = Schedule(interim.setting, interim.planned, interim)
    return final_analysis(schedule, [last] if last else [], Ending())
