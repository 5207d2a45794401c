"""The plan's fields for the sizes of a design that has no planned total, and those it shares with rules."""

from ssr_desktop.study.inputs.fields import Choice, Condition, Limits, Number, Option, any_of

from .stages import IS_LSW, IS_OPTIMAL, SIZE


def target_field(key: str, when: Condition, least: float) -> Number:
    """For a rule or an LSW design, which differ in key and least value."""
    return Number(
        key,
        "Target conditional power",
        "The chance of final success that the new size aims for, as a fraction.",
        default=None,
        blank_means="same as the target power",
        when=when,
        limits=Limits(least, 0.9999),
    )


def smoothing_field(key: str, when: Condition) -> Choice:
    """For a rule or an LSW design, which differ in key."""
    return Choice(
        key,
        "Smoothing",
        "Averages the rule over the uncertainty of the interim result (Herrmann et al. 2021).",
        default="none",
        when=when,
        options=(
            Option("none", "None"),
            Option("mean", "Mean (R1)", "The mean size over nearby interim results, stops included."),
            Option("mean_plus_sd", "Mean plus SD (R2)", "The mean size over nearby results, plus its SD."),
        ),
    )


def steps_field(key: str, when: Condition) -> Number:
    """For a rule, an LSW or an optimal design, which differ in key."""
    return Number(
        key,
        "Distinct sizes",
        "With only a few possible sizes, announcing one gives little of the interim result away.",
        default=None,
        blank_means="any number",
        when=when,
        limits=Limits(1, 20),
        whole=True,
    )


def score_weight_fields(prefix: str, when: Condition) -> tuple[Number, Number]:
    """The weights on location and on power, with keys that start with `prefix`."""

    def weight(name: str, help: str) -> Number:
        return Number(
            f"{prefix}{name}_weight", f"Weight on {name}", help, default=0.5, when=when, limits=Limits(0, 1)
        )

    return (
        weight("location", "In the score, the share for meeting the targets. The rest is for low variation."),
        weight("power", "In the score, the share for conditional power. The rest is for the size."),
    )


TARGET = target_field("design.target", IS_LSW, 0.5)
N_MIN, N_MAX = (
    Number(
        key,
        label,
        help,
        unit="{units}",
        default=None,
        blank_means="none",
        when=any_of(IS_LSW, IS_OPTIMAL),
        limits=SIZE,
        is_count=True,
    )
    for key, label, help in (
        (
            "design.n_min",
            "Minimum sample size",
            "Of a trial that continues. Allow for patients already recruited.",
        ),
        ("design.n_max", "Maximum sample size", "The most that the sponsor will fund, {total}."),
    )
)
SMOOTHING = smoothing_field("design.smoothing", IS_LSW)
FAMILY = Choice(
    "design.family",
    "Size of stage 2",
    "Whether it may depend on the interim result.",
    default="adaptive",
    when=IS_OPTIMAL,
    options=(
        Option("adaptive", "Adaptive", "It depends on the interim result."),
        Option("group_sequential", "One size (group sequential)", "It is fixed, and so gives nothing away."),
    ),
)
STEPS = steps_field("design.steps", any_of(IS_LSW, FAMILY.is_("adaptive")))
MIN_CONDITIONAL_POWER = Number(
    "design.min_conditional_power",
    "Least conditional power",
    "Of any trial that continues: at the planning effect, or predictive if there is a prior.",
    default=None,
    blank_means="none",
    when=IS_OPTIMAL,
    limits=Limits(0.01, 0.999),
)
OBJECTIVE_EFFECT = Number(
    "design.objective_effect",
    "Fewest patients at",
    "The {effect} at which the expected size is least. It may be the null boundary.",
    default=None,
    blank_means="prior or planning effect",
    when=IS_OPTIMAL,
)
SD_WEIGHT = Number(
    "design.sd_weight",
    "Weight on the size's SD",
    "Minimises the mean plus this many SDs of the size, for a more predictable trial.",
    default=0.0,
    when=IS_OPTIMAL,
    limits=Limits(0, 10),
)

FIELDS = (TARGET, FAMILY, N_MIN, N_MAX, SMOOTHING, STEPS, MIN_CONDITIONAL_POWER, OBJECTIVE_EFFECT, SD_WEIGHT)
