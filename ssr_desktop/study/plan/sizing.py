"""The plan's fields for the sizes of a design that has no planned total, and those it shares with rules."""

from ..fields import Choice, Condition, Limits, Number, Option
from .stages import IS_LSW, SIZE


def target_field(key: str, when: Condition, least: float) -> Number:
    return Number(
        key,
        "Target conditional power",
        "The chance of final success that the new size aims for, as a fraction.",
        default=None,
        blank_means="target power",
        when=when,
        limits=Limits(least, 0.9999),
    )


def smoothing_field(key: str, when: Condition) -> Choice:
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


TARGET = target_field("design.target", IS_LSW, 0.5)
N_MIN, N_MAX = (
    Number(
        key,
        label,
        help,
        unit="{units}",
        default=None,
        blank_means="none",
        when=IS_LSW,
        limits=SIZE,
        is_count=True,
    )
    for key, label, help in (
        ("design.n_min", "Least total", "Of a trial that continues. Allow for patients already recruited."),
        ("design.n_max", "Greatest total", "The most that the sponsor will fund, {total}."),
    )
)
SMOOTHING = smoothing_field("design.smoothing", IS_LSW)
STEPS = steps_field("design.steps", IS_LSW)

FIELDS = (TARGET, N_MIN, N_MAX, SMOOTHING, STEPS)
