"""Each command: read its files, run its use case, and return what to print."""

from argparse import Namespace

from ..reports import calendar, design_tables, notes
from ..reports.comparison.views import VIEWS
from ..reports.family import family_screen
from ..reports.final_text import final_screen
from ..reports.interim_scale import Scale
from ..reports.revision import revision_screen
from ..reports.screens import interim_screen
from ..reports.simulation import simulation_screen
from ..study import comparison
from ..study import family as families
from ..study.fields import Limits, NumberList
from ..study.plan import endpoint
from ..study.plan.file import load_plan
from ..study.revision import analyse_revised_final
from ..study.schema import Schema
from ..study.simulation import SIMULATION, run_simulation
from ..study.summary import QUESTION, WHAT_IF
from ..study.use_cases import analyse_final, analyse_interim, interim_result
from . import analysis_json, design_json, inputs
from .json_output import dumps
from .text_output import rendered, screen_text

_EFFECTS = NumberList("effects", "", "", default=None, longest=10_000)
_Z1 = NumberList("z1", "", "", default=None, limits=Limits(-40, 40), longest=10_000)
_LOOK_UPS = Schema((_EFFECTS, _Z1))


def design(options: Namespace) -> str:
    asked, solved = inputs.flags(_LOOK_UPS, options), inputs.solved_plan(options.plan)
    effects = asked.get(_EFFECTS) or tuple(design_tables.default_effects(solved))
    z1 = asked.get(_Z1) or tuple(design_tables.default_z1(solved))
    if options.json:
        return dumps(design_json.design_json(solved, effects, z1))
    return rendered(
        solved.plan[endpoint.NAME],
        design_tables.key_figures(solved),
        *calendar.calendar_tables(solved),
        design_tables.bounds_table(solved),
        design_tables.effects_table(solved, effects),
        design_tables.rule_table(solved, z1),
        *notes.design_warnings(solved),
        notes.approximation(solved.setting.endpoint),
    )


def family(options: Namespace) -> str:
    with inputs.about_file(options.plan):
        members = families.family(load_plan(options.plan))
    return dumps(design_json.family_json(members)) if options.json else screen_text(family_screen(members))


def compare(options: Namespace) -> str:
    entries: list[comparison.Entry] = []
    for path in options.plans:
        with inputs.about_file(path):
            plan = load_plan(path)
        entries.append(
            comparison.Entry(
                comparison.unique_name(plan[endpoint.NAME] or path.stem, [e.name for e in entries]), plan
            )
        )
    with inputs.about_flags(comparison.TERMS):
        found = comparison.compare(entries, inputs.flags(comparison.TERMS, options))
    if options.json:
        return dumps(design_json.comparison_json(found, options.view))
    view = VIEWS[options.view]
    chosen = found.designs if view.follows_choice else found.designs[:1]
    return screen_text(*(view.screen(found, one, Scale.Z) for one in chosen))


def simulate(options: Namespace) -> str:
    solved = inputs.solved_plan(options.plan)
    with inputs.about_flags(SIMULATION):
        found = run_simulation(solved, inputs.flags(SIMULATION, options, solved.plan.values))
    return (
        dumps(design_json.simulation_json(found)) if options.json else screen_text(simulation_screen(found))
    )


def interim(options: Namespace) -> str:
    what_if, solved = inputs.flags(QUESTION, options).get(WHAT_IF), inputs.solved_plan(options.plan)
    stage = inputs.stage(solved, options.data)
    revision = inputs.revision(solved, stage, options)
    with inputs.about_flags(QUESTION):
        result = (
            interim_result(solved, revision.interim, what_if)
            if revision
            else analyse_interim(solved, stage, what_if)
        )
    if options.json:
        return dumps(analysis_json.interim_json(result, revision))
    screens = [revision_screen(solved, revision, with_figures=False)] if revision else []
    if what_if or not revision:
        screens.append(interim_screen(result, Scale.Z))
    return screen_text(*screens)


def final(options: Namespace) -> str:
    solved = inputs.solved_plan(options.plan)
    first, second = (
        inputs.stage(solved, options.stage1),
        options.stage2 and inputs.stage(solved, options.stage2),
    )
    if revision := inputs.revision(solved, first, options):
        result = analyse_revised_final(solved, revision, second, options.overrun)
    else:
        result = analyse_final(solved, first, second, options.overrun)
    return dumps(analysis_json.final_json(result)) if options.json else screen_text(final_screen(result))
