"""The summary data of one stage: its fields, and its reading as a stage result."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from ..core import stages
from ..core.endpoints import BinaryEndpoint, Endpoint, NormalEndpoint, SurvivalEndpoint
from ..core.errors import InputError, Problem, refuse
from ..core.setting import LARGEST_SIZE
from ..core.stages import Arm, Stage
from .fields import POSITIVE, REQUIRED, Choice, Limits, Number, Option, Text, Values, all_of, always
from .plan import endpoint as outcome
from .plan.contradictions import effect_out_of_range
from .plan.setting import endpoint_of
from .schema import Reading, Schema

_COUNT = Limits(1, LARGEST_SIZE)
_LARGEST_Z = 1000


def _form_given(values: Values, keys: Collection[str]) -> str:
    named = next((key for key in ("z", "hazard_ratio", "estimate") if key in keys), None)
    is_survival = outcome.TYPE.is_("survival")(values)
    if named == "hazard_ratio" and not is_survival:
        named = None
    return named or ("hazard_ratio" if is_survival else "arms")


FORM = Choice(
    "form",
    "Data given as",
    "The summary that you have for this stage.",
    default=_form_given,
    stored=False,
    options=(
        Option("arms", "Summary by arm", when=outcome.TYPE.is_("normal", "binary")),
        Option("hazard_ratio", "Hazard ratio and events", when=outcome.TYPE.is_("survival")),
        Option("estimate", "Estimate from a model"),
        Option("z", "A z statistic"),
    ),
)


class _ArmFields:
    def __init__(self, arm: str) -> None:
        applies = all_of(FORM.is_("arms"), always if arm == "treatment" else outcome.ARMS.is_(2))
        normal, title = all_of(applies, outcome.TYPE.is_("normal")), arm.capitalize()
        self.n = Number(
            f"{arm}.n",
            f"{title}: patients",
            "With an outcome, in this stage alone.",
            when=applies,
            limits=_COUNT,
            whole=True,
        )
        self.mean = Number(
            f"{arm}.mean", f"{title}: mean", "Of a continuous outcome, in its units.", when=normal
        )
        self.sd = Number(
            f"{arm}.sd",
            f"{title}: SD",
            "The sample SD of a continuous outcome, not the standard error.",
            default=lambda values, _: 0.0 if outcome.VARIANCE.is_("known")(values) else REQUIRED,
            when=all_of(normal, outcome.VARIANCE.is_("estimated")),
            harmless=True,
            limits=Limits(0),
        )
        self.events = Number(
            f"{arm}.events",
            f"{title}: events",
            "How many of these patients had a binary outcome's event.",
            when=all_of(applies, outcome.TYPE.is_("binary")),
            limits=Limits(0, LARGEST_SIZE),
            whole=True,
        )
        self.all = (self.n, self.mean, self.sd, self.events)

    def arm(self, summary: Reading) -> Arm:
        n, events = summary[self.n], summary.get(self.events)
        return (
            Arm(n, summary[self.mean], summary.get(self.sd) or 0.0) if events is None else Arm(n, events / n)
        )


_ARMS = _ArmFields("treatment"), _ArmFields("control")
HAZARD_RATIO = Number(
    "hazard_ratio",
    "Hazard ratio",
    "Treatment over {control} for a survival endpoint, from all follow-up so far.",
    when=FORM.is_("hazard_ratio"),
)
ESTIMATE = Number("estimate", "Estimate", "The model's {effect}.", when=FORM.is_("estimate"))
SE = Number(
    "se", "Standard error", "Of the model's {prior_scale}.", when=FORM.is_("estimate"), limits=POSITIVE
)
DF = Number(
    "df",
    "Degrees of freedom",
    "If the model tests its estimate by t.",
    default=None,
    blank_means="z test",
    when=FORM.is_("estimate"),
    limits=Limits(1),
)
METHOD = Text(
    "method",
    "Method",
    "The model or test behind an estimate, to be shown with the results.",
    default="",
    when=FORM.is_("estimate"),
)
Z = Number(
    "z",
    "z statistic",
    "Positive in favour of treatment, with any margin taken off.",
    when=FORM.is_("z"),
    limits=Limits(-40, 40),
)
N = Number(
    "n",
    "{Units}",
    "The total behind the statistic, {total}. A summary by arm gives each arm's instead.",
    when=FORM.is_("hazard_ratio", "estimate", "z"),
    limits=Limits(0, LARGEST_SIZE),
    is_count=True,
)


def _contradictions(summary: Reading) -> Iterator[Problem]:
    for fields in _ARMS:
        events = summary.get(fields.events)
        if events is not None and events > summary[fields.n]:
            yield Problem(fields.events.key, f"Cannot exceed the arm's {summary[fields.n]:g} patients.")
    n = summary.get(N)
    if n is not None and n < 1:
        yield Problem(N.key, summary.worded("With no {units} there is nothing to analyse."))
    elif n and n % 1 and summary.values["rounding"] == "whole":
        yield Problem(N.key, f"Must be a whole number, not {n:g}.")


SUMMARY = Schema(
    (FORM, *_ARMS[0].all, *_ARMS[1].all, HAZARD_RATIO, ESTIMATE, SE, DF, Z, N, METHOD), _contradictions
)


def read_summary(plan: Reading, document: object) -> Reading:
    return SUMMARY.read_document(document, plan.values)


def read_stage(plan: Reading, document: object) -> Stage:
    return stage_of(plan, read_summary(plan, document))


def stage_of(plan: Reading, summary: Reading) -> Stage:
    stage = _stage(endpoint_of(plan), summary.checked())
    if abs(stage.z) > _LARGEST_Z:
        raise refuse("", f"These data give z = {stage.z:.3g}, which no trial does. Check their units.")
    return stage


def _stage(endpoint: Endpoint, summary: Reading) -> Stage:
    if summary[FORM] == "z":
        return stages.stage_from_z(endpoint, summary[Z], summary[N])
    if summary[FORM] == "estimate":
        estimate = _effect(endpoint, summary, ESTIMATE)
        stage = stages.stage_from_estimate(endpoint, estimate, summary[SE], summary[N], summary.get(DF))
        return replace(stage, method=summary[METHOD] or stage.method)
    if isinstance(endpoint, SurvivalEndpoint):
        return stages.stage_from_hazard_ratio(endpoint, _effect(endpoint, summary, HAZARD_RATIO), summary[N])
    arms = tuple(fields.arm(summary) for fields in _ARMS[: endpoint.arms])
    if isinstance(endpoint, BinaryEndpoint):
        return stages.stage_from_rates(endpoint, arms)
    assert isinstance(endpoint, NormalEndpoint)
    return stages.stage_from_means(endpoint, arms)


def _effect(endpoint: Endpoint, summary: Reading, field: Number) -> float:
    effect = summary[field]
    # The control rate of the data need not be the planned one.
    if isinstance(endpoint, BinaryEndpoint):
        message = None if abs(effect) <= 1 else "A difference of rates lies between -1 and 1, as a fraction."
    else:
        message = effect_out_of_range(endpoint, effect)
    if message:
        raise InputError(Problem(field.key, message))
    return effect
