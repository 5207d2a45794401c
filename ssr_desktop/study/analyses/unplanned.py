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
from ssr_desktop.core.stages.variability import setting_for_the_rule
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
    "How the new sample size is found.",
    default="not_worse",
    options=(
        Option("not_worse", "Not worse", "Keeps the predictive power that the design would have had."),
        Option(
            "lagrange", "Lambda (Lagrange)", "Keeps the design's trade-off between sample size and power."
        ),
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
    """Return the plan's values without its prior, as the context of the form for a revised prior."""
    return {key: value for key, value in plan.values.items() if not key.startswith("prior.")}


def _contradictions(request: FormValues) -> Iterator[Problem]:
    if request[PRIOR] != "none":
        yield from PLAN.read_form(request.values).problems


UNPLANNED = Schema((REASON, METHOD, *_PRIOR_FIELDS, Z_AT_PLANNED, AT_LOOK), _contradictions)


@dataclass(frozen=True)
class UnplannedRecalculation:
    """The result of an unplanned recalculation of the sample size.

    `revised` is the setting under the new prior, and `look` holds the data as they were given.
    """

    request: FormValues
    revised: Setting
    look: Stage
    interim: Interim  # with the new sample size and its critical value
    design: Design  # at the planned look, with the variability that the plan says to use
    error_at_look: ConditionalErrorAtLook | None = None  # None where the design stops the trial
    recalculation: Recalculation | None = None

    @property
    def keeps_test(self) -> bool:
        """Whether only the sample size changes. If not, a new critical value replaces the planned look."""
        return self.design.has_several_looks or bool(self.design.updates)


def load_prior(plan: FormValues, path: Path) -> Values:
    """Read a prior from a file, written as in a plan, with or without the enclosing key `prior`."""
    document = read_json(path)
    is_wrapped = isinstance(document, dict) and list(document) == ["prior"]
    typed = UNPLANNED.flatten(document if is_wrapped else {"prior": document}, without_prior(plan))
    if not typed:
        raise InputError(Problem(PRIOR.key, "The file holds no prior."))
    return typed


def drift_belief(setting: Setting) -> Prior:
    """Return the prior on the drift, or a point mass at the planning effect if there is no prior."""
    return setting.drift_prior if setting.prior else PointPrior(setting.drift)


def revise(schedule: Schedule, stage: Stage, request: FormValues) -> UnplannedRecalculation:
    """Find a new total under the revised prior. The test keeps the conditional error (Müller and Schäfer)."""
    setting, design, previous_look = schedule.setting, schedule.design, schedule.latest
    z_at_planned = request.checked().get(Z_AT_PLANNED)
    if design.has_several_looks or design.updates or previous_look:
        return _recalculate_total_only(interim_analysis(setting, design, stage, previous_look), request)
    require_own_variance(stage)
    if not is_early(design, stage.n):
        planned_z = z_of_planned_look(design, stage.n, stage.z, z_at_planned)
        at_planned_look = (
            earlier_look(setting.endpoint, stage, planned_z, design.n1) if is_late(design, stage.n) else stage
        )
        as_planned = interim_analysis(setting, design, at_planned_look)
        if as_planned.decision is not Decision.CONTINUE:
            return UnplannedRecalculation(
                request, _with_revised_prior(setting, request), stage, as_planned, design
            )
        design = as_planned.design
    elif setting.uses_observed_variability:
        design = design_as_run(setting_for_the_rule(setting, stage), design, design.n1)
    setting_for_rule = setting_for_the_rule(setting, stage)
    revised = _with_revised_prior(setting_for_rule, request)
    at_look = error_at_look(design, drift_belief(setting_for_rule), stage.n, stage.z, z_at_planned)
    new = recalculated(at_look, drift_belief(revised), Method(request[METHOD]), setting.block)
    enrolled = float(design.pipeline.enrolled(0, stage.n))
    if new.n < enrolled:
        n_min = round_up(enrolled, setting.block)
        new = Recalculation(n_min, predictive_power(at_look, drift_belief(revised), n_min))
    test = ConditionalError(constant(at_look.c2), design.test.is_of_all_patients)
    planned = design.n_planned if (design.n_planned or 0) > stage.n else None
    remaining = replace(
        design_without_stops(at_look.n1, new.n, test), n_planned=planned, pipeline=design.pipeline
    )
    return UnplannedRecalculation(
        request, revised, stage, Interim(setting, remaining, stage), design, at_look, new
    )


def _recalculate_total_only(as_designed: Interim, request: FormValues) -> UnplannedRecalculation:
    """Change only the total sample size, and keep the later looks and their bounds.

    This is valid because a combination test keeps the conditional error at any sample size.
    """
    design, stage, revised = (
        as_designed.design,
        as_designed.stage,
        _with_revised_prior(as_designed.setting_for_rule, request),
    )
    if as_designed.decision is not Decision.CONTINUE:
        return UnplannedRecalculation(request, revised, stage, as_designed, design)
    prior, block = drift_belief(as_designed.setting_for_rule), as_designed.setting.block
    at_look = ConditionalErrorAtLook(
        stage.n, stage.z, prior, as_designed.c2, 0.0, as_designed.n, design.others
    )
    at_look = replace(at_look, predictive_power=predictive_power(at_look, prior, as_designed.n))
    new = recalculated(at_look, drift_belief(revised), Method(request[METHOD]), block)
    n = max(new.n, round_up(max(as_designed.least_total, design.enrolled), block))
    interim = replace(as_designed, design=ending_at(design, n), planned=None, recalculates=True)
    new = Recalculation(n, predictive_power(at_look, drift_belief(revised), n))
    return UnplannedRecalculation(request, revised, stage, interim, design, at_look, new)


def _with_revised_prior(setting: Setting, request: FormValues) -> Setting:
    return (
        setting
        if request[PRIOR] == "none"
        else replace(setting, prior=prior_of(PLAN.read_form(request.values)))
    )
