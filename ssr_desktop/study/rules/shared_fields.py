"""The fields that several rules have. Each applies only while a rule that lists it is chosen."""

from collections.abc import Iterator

from ssr_desktop.core.designs.design import Design
from ssr_desktop.core.endpoints.setting import LARGEST_SIZE
from ssr_desktop.core.errors import Problem, refuse
from ssr_desktop.core.numerics.rounding import round_up
from ssr_desktop.core.numerics.settling import settled_size
from ssr_desktop.core.rules.planned_trial import PlannedTrial
from ssr_desktop.core.rules.rule import Look
from ssr_desktop.study.inputs.fields import Choice, Limits, Number, Option, always
from ssr_desktop.study.inputs.schema import FormValues
from ssr_desktop.study.plan_fields.assumptions import POWER
from ssr_desktop.study.plan_fields.setting import effect_out_of_range, endpoint_of
from ssr_desktop.study.plan_fields.sizing import smoothing_field, steps_field, target_field
from ssr_desktop.study.plan_fields.stages import SIZE

TARGET = target_field("design.rule.target", always, 0.1)
EFFECT = Choice(
    "design.rule.effect",
    "Computed at",
    "The effect at which conditional power is computed.",
    default="observed",
    options=(
        Option("observed", "Observed effect", "The interim estimate. It is noisy, and so is the new size."),
        Option("assumed", "Planning effect", "The effect that the trial was planned for."),
        Option("posterior_mean", "Posterior mean", "A blend of the prior and the interim estimate."),
        Option("predictive", "Predictive power", "Averaged over the posterior, given that treatment works."),
    ),
)
LEAST_EFFECT = Number(
    "design.rule.least_effect",
    "Least worthwhile effect",
    "The least favourable {effect} that is still worth showing. Conditional power is computed there.",
)
SCALE_OPTIONS = (
    Option("conditional_power", "Conditional power", "At the observed effect and the planned total."),
    Option("effect", "Observed {effect}", "The interim estimate, with the lesser value first."),
    Option("z", "Interim z", "Positive favours treatment."),
)
N_MIN = Number(
    "design.rule.n_min",
    "Minimum sample size",
    "A trial that continues is never smaller. Allow for patients who are already recruited.",
    unit="{units}",
    default=None,
    blank_means="planned total",
    limits=SIZE,
    is_count=True,
)
CAP = Choice(
    "design.rule.cap",
    "Maximum sample size",
    "The most that the sponsor will fund.",
    default=lambda _, keys: "factor" if "design.rule.n_max_factor" in keys else "size",
    stored=False,
    options=(Option("factor", "A multiple of the plan"), Option("size", "A number of {units}")),
)
N_MAX = Number(
    "design.rule.n_max",
    "At most",
    "The maximum sample size, {total}. Give either this or a multiple of the plan.",
    unit="{units}",
    when=CAP.is_("size"),
    limits=SIZE,
    is_count=True,
)
N_MAX_FACTOR = Number(
    "design.rule.n_max_factor",
    "At most",
    "The maximum sample size follows the planned total as that changes.",
    unit="× planned",
    when=CAP.is_("factor"),
    limits=Limits(1, 100),
)
MAXIMUM_SIZE_FIELDS = CAP, N_MAX, N_MAX_FACTOR
SMOOTHING = smoothing_field("design.rule.smoothing", always)
STEPS = steps_field("design.rule.steps", always)


def target_of(plan: FormValues) -> float:
    """The conditional power aimed at: the plan's power unless the rule gives its own."""
    return plan.get(TARGET) or plan[POWER]


def least_effect_problems(plan: FormValues) -> Iterator[Problem]:
    """It must be possible, and favour treatment."""
    endpoint, effect = endpoint_of(plan), plan[LEAST_EFFECT]
    if message := effect_out_of_range(endpoint, effect, strictly=True):
        yield Problem(LEAST_EFFECT.key, message)
    elif endpoint.benefit(effect) <= 0:
        side = "above" if endpoint.higher_is_better else "below"
        yield Problem(
            LEAST_EFFECT.key,
            f"Must lie {side} the null boundary of {endpoint.null_effect:g}, as the planning effect does.",
        )


def off_the_scale(plan: FormValues, scale: str, value: float) -> str | None:
    """What is wrong with an edge on one of `SCALE_OPTIONS`, if anything."""
    if scale == "effect":
        return effect_out_of_range(endpoint_of(plan), value)
    try:
        (Limits(-1000, 1000) if scale == "z" else Limits(0, 1)).check(value)
    except ValueError as error:
        return str(error)
    return None


def under_the_pipeline(look: Look) -> str:
    """The end of a sentence about a total that would drop patients who are enrolled."""
    waiting = look.enrolled - look.n1
    return (
        f"lies under those already enrolled: {look.n1:g} with an outcome, and {waiting:g} in the pipeline "
        f"(design.pipeline). It must be at least {look.committed:g}."
    )


def size_limits(plan: FormValues, planned: PlannedTrial) -> tuple[float, float]:
    """The minimum and the maximum sample size of a trial that continues.

    Limits that contradict are refused.
    """
    n_min, look = plan.get(N_MIN) or planned.n, planned.look
    if n_min <= look.n1:
        raise refuse(
            N_MIN.key,
            f"Must lie above the {look.n1:g} of {'the recalculation' if look.others else 'stage 1'}, "
            "which it includes.",
        )
    cap = N_MAX if plan[CAP] == "size" else N_MAX_FACTOR
    n_max = plan[cap] if cap is N_MAX else round_up(settled_size(plan[cap] * planned.n), look.setting.block)
    if n_max < n_min:
        least = "minimum sample size (n_min)" if plan.get(N_MIN) else "planned total"
        raise refuse(cap.key, f"The maximum sample size of {n_max:g} lies below the {least} of {n_min:g}.")
    if n_max < look.committed:
        raise refuse(cap.key, f"The maximum sample size of {n_max:g} {under_the_pipeline(look)}")
    if n_max > LARGEST_SIZE:
        raise refuse(
            cap.key, f"The maximum sample size of {n_max:g} is beyond the limit of {LARGEST_SIZE:,}."
        )
    return n_min, n_max


def power_in_words(plan: FormValues, total: str = "N") -> str:
    """The rule's conditional power at this total, for its statement."""
    return {
        "observed": "CP({}, θ) at the observed effect",
        "assumed": "CP({}, θ) at the planning effect",
        "posterior_mean": "CP({}, θ) at the posterior mean",
        "predictive": "the mean of CP({}, θ) over the posterior given θ > 0",
    }[plan[EFFECT]].format(total)


def least_total_in_words(plan: FormValues, design: Design, power: str) -> str:
    """How a rule reaches its target with this conditional power."""
    least: float | None = plan.get(N_MIN)
    return (
        f"N is the minimum sample size from {least or design.n_planned:.10g} to {design.n_cap:.10g} for "
        "which "
        f"{power} reaches {target_of(plan):.10g}, or {design.n_cap:.10g} if none does"
    )


def scale_in_words(scale: str, design: Design) -> str:
    """One of `SCALE_OPTIONS`, for a rule's statement."""
    power = f"CP({design.n_planned:.10g}, θ) at the observed effect"
    return {"z": "Z", "effect": "the estimate of δ"}.get(scale, power)
