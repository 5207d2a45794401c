"""An unplanned recalculation: its fields, and its result."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from ssr_desktop.core.analysis.as_run import design_as_run
from ssr_desktop.core.analysis.at_look import ending_at
from ssr_desktop.core.analysis.conditional_error import (
    ConditionalErrorAtLook,
    error_at_look,
    is_early,
    is_late,
    z_of_planned_look,
)
from ssr_desktop.core.analysis.interim import Interim
from ssr_desktop.core.analysis.next_look import interim_analysis, require_own_variance
from ssr_desktop.core.analysis.schedule import Schedule
from ssr_desktop.core.analysis.unplanned import (
    Method,
    Recalculation,
    design_without_stops,
    predictive_power,
    recalculated,
)
from ssr_desktop.core.designs.design import Decision, Design
from ssr_desktop.core.designs.pooled_tests import ConditionalError
from ssr_desktop.core.endpoints.priors import PointPrior, Prior
from ssr_desktop.core.endpoints.setting import Setting
from ssr_desktop.core.errors import InputError, Problem
from ssr_desktop.core.numerics.curve import constant
from ssr_desktop.core.numerics.rounding import round_up
from ssr_desktop.core.stages.stage import Stage, earlier_look
from ssr_desktop.core.stages.variability import ruling_setting
from ssr_desktop.study.inputs.fields import Choice, Limits, Number, Option, Text, Values
from ssr_desktop.study.inputs.json_files import read_json
from ssr_desktop.study.inputs.schema import FormValues, Schema
from ssr_desktop.study.plan.file import PLAN
from ssr_desktop.study.plan_fields import assumptions, stages
from ssr_desktop.study.plan_fields.setting import prior_of

from .which_look import MOST_LOOKS_HELD

REASON = Text(
    "reason", "Reason for the change", "What happened that the plan did not foresee.", default="", longest=500
)
METHOD = Choice(
    "method",
    "Method",
    "How the new size is found.",
    default="not_worse",
    options=(
        Option("not_worse", "Not worse", "Keeps the predictive power that the design would have had."),
        Option("lagrange", "Lambda (Lagrange)", "Keeps the design's trade-off between size and power."),
    ),
)
PRIOR = replace(
    assumptions.PRIOR,
    label="Revised prior",
    options=(
        Option("none", "Unchanged", "Only the time of the look differs from the plan."),
        *(
            Option(o.value, o.label, "What is now believed, from outside this trial.")
            for o in assumptions.PRIOR.options[1:]
        ),
    ),
)
Z_AT_PLANNED = Number(
    "z_at_planned",
    "z at the planned size",
    "For a look later than planned: the z of the {units} that stage 1 was planned to have.",
    default=None,
    limits=Limits(-40, 40),
    when=lambda plan: not (stages.HAS_SEVERAL_LOOKS(plan) or plan.get(stages.UPDATE_BOUNDS.key)),
)
AT_LOOK = Number(
    "at_look",
    "Recalculated at look",
    "With a plan and several stages: the look at which it took place, if not the last given.",
    default=None,
    limits=Limits(1, MOST_LOOKS_HELD),
    whole=True,
    is_shown=False,
)
_PRIOR_FIELDS = (
    PRIOR,
    assumptions.PRIOR_MEAN,
    assumptions.PRIOR_SD,
    assumptions.PRIOR_LOWER,
    assumptions.PRIOR_UPPER,
)


def without_prior(plan: FormValues) -> Values:
    """The plan's values as the context for a revised prior."""
    return {key: value for key, value in plan.values.items() if not key.startswith("prior.")}


def _contradictions(request: FormValues) -> Iterator[Problem]:
    if request[PRIOR] != "none":
        yield from PLAN.read_form(request.values).problems


UNPLANNED = Schema((REASON, METHOD, *_PRIOR_FIELDS, Z_AT_PLANNED, AT_LOOK), _contradictions)


@dataclass(frozen=True)
class UnplannedRecalculation:
    """`revised` is the setting under the new prior, and `look` the data as they were given."""

    request: FormValues
    revised: Setting
    look: Stage
    interim: Interim  # with the new size and its critical value
    design: Design  # at the planned look, with the variability that the plan says to use
    error_at_look: ConditionalErrorAtLook | None = None  # None where the design stops the trial
    recalculation: Recalculation | None = None

    @property
    def keeps_test(self) -> bool:
        """Whether only the total changes. Otherwise the planned look is given up for a critical value."""
        return bool(self.design.others or self.design.updates)


def load_prior(plan: FormValues, path: Path) -> Values:
    """A file that holds a prior as a plan would, with or without the key `prior` around it."""
    document = read_json(path)
    is_wrapped = isinstance(document, dict) and list(document) == ["prior"]
    typed = UNPLANNED.flatten(document if is_wrapped else {"prior": document}, without_prior(plan))
    if not typed:
        raise InputError(Problem(PRIOR.key, "The file holds no prior."))
    return typed


def drift_belief(setting: Setting) -> Prior:
    """The prior on the drift, or all mass on the planning effect if there is none."""
    return setting.drift_prior if setting.prior else PointPrior(setting.drift)


def revise(schedule: Schedule, stage: Stage, request: FormValues) -> UnplannedRecalculation:
    """Find a new total under the revised prior. The test keeps the conditional error (Müller and Schäfer)."""
    setting, design, before = schedule.setting, schedule.design, schedule.latest
    z_at_planned = request.checked().get(Z_AT_PLANNED)
    if design.has_several_looks or design.updates or before:
        return _with_new_total(interim_analysis(setting, design, stage, before), request)
    require_own_variance(stage)
    if not is_early(design, stage.n):
        planned_z = z_of_planned_look(design, stage.n, stage.z, z_at_planned)
        seen = (
            earlier_look(setting.endpoint, stage, planned_z, design.n1) if is_late(design, stage.n) else stage
        )
        as_planned = interim_analysis(setting, design, seen)
        if as_planned.decision is not Decision.CONTINUE:
            return UnplannedRecalculation(request, _revised(setting, request), stage, as_planned, design)
        design = as_planned.design
    elif setting.uses_observed_variability:
        design = design_as_run(ruling_setting(setting, stage), design, design.n1)
    ruling = ruling_setting(setting, stage)
    revised = _revised(ruling, request)
    held = error_at_look(design, drift_belief(ruling), stage.n, stage.z, z_at_planned)
    new = recalculated(held, drift_belief(revised), Method(request[METHOD]), setting.block)
    enrolled = float(design.pipeline.enrolled(0, stage.n))
    if new.n < enrolled:
        least = round_up(enrolled, setting.block)
        new = Recalculation(least, predictive_power(held, drift_belief(revised), least))
    test = ConditionalError(constant(held.c2), design.test.is_of_all_patients)
    planned = design.n_planned if (design.n_planned or 0) > stage.n else None
    remaining = replace(
        design_without_stops(held.n1, new.n, test), n_planned=planned, pipeline=design.pipeline
    )
    return UnplannedRecalculation(
        request, revised, stage, Interim(setting, remaining, stage), design, held, new
    )


def _with_new_total(designed: Interim, request: FormValues) -> UnplannedRecalculation:
    """A combination test keeps the conditional error at any sizes, so its later looks and bounds all stay."""
    design, stage, revised = designed.design, designed.stage, _revised(designed.setting_for_rule, request)
    if designed.decision is not Decision.CONTINUE:
        return UnplannedRecalculation(request, revised, stage, designed, design)
    prior, block = drift_belief(designed.setting_for_rule), designed.setting.block
    held = ConditionalErrorAtLook(stage.n, stage.z, prior, designed.c2, 0.0, designed.n, design.others)
    held = replace(held, predictive_power=predictive_power(held, prior, designed.n))
    new = recalculated(held, drift_belief(revised), Method(request[METHOD]), block)
    n = max(new.n, round_up(max(designed.least_total, design.enrolled), block))
    interim = replace(designed, design=ending_at(design, n), planned=None, recalculates=True)
    new = Recalculation(n, predictive_power(held, drift_belief(revised), n))
    return UnplannedRecalculation(request, revised, stage, interim, design, held, new)


def _revised(setting: Setting, request: FormValues) -> Setting:
    return (
        setting
        if request[PRIOR] == "none"
        else replace(setting, prior=prior_of(PLAN.read_form(request.values)))
    )
