"""The fields that several rules have. Each applies only while a rule that lists it is chosen."""

from collections.abc import Iterator

from ssr_desktop.core.designs.design import Design
from ssr_desktop.core.endpoints.setting import LARGEST_SIZE
from ssr_desktop.core.errors import Problem, refuse
from ssr_desktop.core.numerics.rounding import round_up
from ssr_desktop.core.numerics.settling import round_size_fixed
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
    "Conditional power computed at",
    "The effect at which conditional power is computed.",
    default="observed",
    options=(
        Option(
            "observed", "Observed effect", "The current trend. It is noisy, and so is the new {sample_size}."
        ),
        Option("assumed", "Planning effect", "The effect that the trial was planned for."),
        Option("posterior_mean", "Posterior mean", "A blend of the prior and the interim estimate."),
        Option("predictive", "Predictive power", "Averaged over the posterior, given that treatment works."),
    ),
)
LEAST_EFFECT = Number(
    "design.rule.least_effect",
    "Smallest worthwhile effect",
    "The least favourable {effect} that is still worth showing. Conditional power is computed there.",
)
SCALE_OPTIONS = (
    Option("conditional_power", "Conditional power", "Under the current trend, at the planned total."),
    Option("effect", "Observed {effect}", "The interim estimate, with the smaller value first."),
    Option("z", "Interim z", "Positive favours treatment."),
)
N_MIN = Number(
    "design.rule.n_min",
    "Minimum {sample_size}",
    "The smallest total if the trial continues. Allow for patients who are already recruited.",
    unit="{units}",
    default=None,
    blank_means="planned total",
    limits=SIZE,
    is_count=True,
)
CAP = Choice(
    "design.rule.cap",
    "Maximum {sample_size}",
    "The most that the sponsor will fund.",
    default=lambda _, keys: "factor" if "design.rule.n_max_factor" in keys else "size",
    stored=False,
    options=(Option("factor", "A multiple of the planned total"), Option("size", "A number of {units}")),
)
N_MAX = Number(
    "design.rule.n_max",
    "At most",
    "The maximum {sample_size}, {total}.",
    unit="{units}",
    when=CAP.is_("size"),
    limits=SIZE,
    is_count=True,
)
N_MAX_FACTOR = Number(
    "design.rule.n_max_factor",
    "At most",
    "The maximum {sample_size} changes with the planned total.",
    unit="× planned",
    when=CAP.is_("factor"),
    limits=Limits(1, 100),
)
MAXIMUM_SIZE_FIELDS = CAP, N_MAX, N_MAX_FACTOR
SMOOTHING = smoothing_field("design.rule.smoothing", always)
STEPS = steps_field("design.rule.steps", always)


def target_of(form: FormValues) -> float:
    """Return the rule's target conditional power, which is the trial's power unless the rule gives one."""
    return form.get(TARGET) or form[POWER]


def least_effect_problems(form: FormValues) -> Iterator[Problem]:
    """Yield a problem if the smallest worthwhile effect is impossible or does not favour treatment."""
    endpoint, effect = endpoint_of(form), form[LEAST_EFFECT]
    if message := effect_out_of_range(endpoint, effect, strictly=True):
        yield Problem(LEAST_EFFECT.key, message)
    elif endpoint.benefit(effect) <= 0:
        side = "above" if endpoint.higher_is_better else "below"
        yield Problem(
            LEAST_EFFECT.key,
            f"Must lie {side} the null boundary of {endpoint.null_effect:g}, as the planning effect does.",
        )


def off_the_scale(form: FormValues, scale: str, value: float) -> str | None:
    """Return why a threshold is impossible on this scale, one of `SCALE_OPTIONS`, or None if it is valid."""
    if scale == "effect":
        return effect_out_of_range(endpoint_of(form), value)
    try:
        (Limits(-1000, 1000) if scale == "z" else Limits(0, 1)).check(value)
    except ValueError as error:
        return str(error)
    return None


def under_the_pipeline(look: Look) -> str:
    """Return the end of a message about a sample size below the number of patients already enrolled."""
    waiting = look.enrolled - look.n1
    return (
        f"lies below the number already enrolled: {look.n1:g} with an outcome, and {waiting:g} in the "
        f"pipeline (design.pipeline). It must be at least {look.committed:g}."
    )


def size_limits(form: FormValues, planned: PlannedTrial) -> tuple[float, float]:
    """Return the minimum and maximum sample size of a trial that continues, or refuse impossible ones."""
    n_min, look = form.get(N_MIN) or planned.n, planned.look
    if n_min <= look.n1:
        raise refuse(
            N_MIN.key,
            f"Must lie above the {look.n1:g} of {'the recalculation' if look.others else 'stage 1'}, "
            "which it includes.",
        )
    cap = N_MAX if form[CAP] == "size" else N_MAX_FACTOR
    n_max = (
        form[cap] if cap is N_MAX else round_up(round_size_fixed(form[cap] * planned.n), look.setting.block)
    )
    if n_max < n_min:
        minimum = "minimum sample size (n_min)" if form.get(N_MIN) else "planned total"
        raise refuse(cap.key, f"The maximum sample size of {n_max:g} lies below the {minimum} of {n_min:g}.")
    if n_max < look.committed:
        raise refuse(cap.key, f"The maximum sample size of {n_max:g} {under_the_pipeline(look)}")
    if n_max > LARGEST_SIZE:
        raise refuse(
            cap.key, f"The maximum sample size of {n_max:g} is beyond the limit of {LARGEST_SIZE:,}."
        )
    return n_min, n_max


def power_in_words(form: FormValues, total: str = "N") -> str:
    """Describe the rule's conditional power at this sample size, for the rule's statement."""
    return {
        "observed": "CP({}, θ) at the observed effect",
        "assumed": "CP({}, θ) at the planning effect",
        "posterior_mean": "CP({}, θ) at the posterior mean",
        "predictive": "the mean of CP({}, θ) over the posterior given θ > 0",
    }[form[EFFECT]].format(total)


def least_total_in_words(form: FormValues, design: Design, power: str) -> str:
    """Describe how the rule picks the smallest sample size at which `power` reaches the target."""
    n_min: float | None = form.get(N_MIN)
    return (
        f"N is the smallest sample size from {n_min or design.n_planned:.10g} to {design.n_cap:.10g} "
        f"for which {power} reaches {target_of(form):.10g}, or {design.n_cap:.10g} if none does"
    )


def scale_in_words(scale: str, design: Design) -> str:
    """Describe a scale of `SCALE_OPTIONS`, for a rule's statement."""
    power = f"CP({design.n_planned:.10g}, θ) at the observed effect"
    return {"z": "Z", "effect": "the estimate of δ"}.get(scale, power)
