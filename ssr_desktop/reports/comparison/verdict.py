"""A design's expected sample size against benchmark designs, and what its rule gains and costs."""

from ssr_desktop.reports.parts import formats
from ssr_desktop.reports.parts.formats import percent, significant, size
from ssr_desktop.reports.parts.json_values import Json
from ssr_desktop.study.exploration.comparison import Comparison
from ssr_desktop.study.exploration.yardsticks import Yardstick, Yardsticks
from ssr_desktop.study.plan.solved import SolvedPlan

# A rule is meant for an effect smaller than planned, so its gain is also shown at this share of the benefit.
_SMALLER_SHARE = 0.75
YARDSTICK_NOTE = (
    "The designs that were added have the first one's significance level and power, with unrounded sample "
    "sizes."
)
OPTIMISED_NOTE = (
    "The best group sequential and the optimal design choose their own interim look and maximum sample size, "
    "and have a binding futility stop."
)


def verdict(comparison: Comparison) -> tuple[str, str]:
    """Return a summary sentence and its reasons, which quote no threshold. Both are "" without yardsticks."""
    yardsticks = comparison.yardsticks
    if yardsticks is None:
        return "", ""
    design = yardsticks.design
    against = [
        f"{_more_or_fewer(_expected_n(design) - _expected_n(yardstick.solved))} the "
        f"{_yardstick_name(yardstick)}"
        for yardstick in yardsticks.each
        if yardstick.solved
    ]
    where = "" if design.setting.plans_on_prior else f" at an effect of {design.setting.effect:g}"
    sentence = (
        f"For {percent(yardsticks.power)} {_power_name(design)}{where}, “{comparison.designs[0].name}” needs "
        f"{size(_expected_n(design))} {_units(design)} on average."
    )
    reasons = [_gain_and_cost(yardsticks), *_missing_yardsticks(yardsticks)]
    if against:
        same_power = "each of that power" if len(against) > 1 else "of that power"
        reasons.insert(0, f"That is {formats.listed(against)}, {same_power}.")
    return sentence, " ".join(filter(None, reasons))


def verdict_json(comparison: Comparison) -> Json | None:
    """Return the verdict as JSON, or None if no yardsticks were asked for."""
    yardsticks = comparison.yardsticks
    if yardsticks is None:
        return None

    def figures(solved: SolvedPlan | None) -> Json | None:
        if solved is None:
            return None
        return {
            "power": solved.overall.power,
            "expected_n": _expected_n(solved),
            "n_max": solved.size_range[1],
        }

    return {
        "power": yardsticks.power,
        "without_rule": figures(yardsticks.without_rule),
        "without_rule_at_equal_power": figures(yardsticks.without_rule_at_equal_power),
        "missing": [
            {"kind": yardstick.kind, "reason": yardstick.why_not}
            for yardstick in yardsticks.each
            if not yardstick.solved
        ],
        "text": " ".join(verdict(comparison)).strip(),
    }


def _gain_and_cost(yardsticks: Yardsticks) -> str:
    design, without_rule = yardsticks.design, yardsticks.without_rule
    n_min, n_max = design.size_range
    if n_min == n_max and (without_rule is None or without_rule.size_range == design.size_range):
        return "It has no re-estimation: a trial that continues has one sample size."
    if without_rule is None:
        return _against_one_size(yardsticks)
    smaller = ""
    if design.setting.endpoint.benefit(design.setting.effect) > 0:
        effect = design.effects_at([_SMALLER_SHARE])
        before, after = (percent(float(solved.at(effect).power[0])) for solved in (without_rule, design))
        smaller = f", and from {before} to {after} at a smaller effect of {significant(float(effect[0]))}"
    text = (
        f"The re-estimation takes {_power_name(design)} from {percent(float(without_rule.overall.power))} to "
        f"{percent(yardsticks.power)}{smaller}. It {_cost(design, without_rule)}."
    )
    if matched := yardsticks.without_rule_at_equal_power:
        text += (
            f" Planned for {percent(yardsticks.power)} from the start, the same trial without it would need "
            f"{size(_expected_n(matched))} on average and {size(matched.size_range[1])} at most."
        )
    return text


def _against_one_size(yardsticks: Yardsticks) -> str:
    design = yardsticks.design
    sequential = next((s.solved for s in yardsticks.each if s.kind == "group_sequential" and s.solved), None)
    if sequential is None:
        return ""
    return (
        "Against the best design with one sample size for stage 2, its re-estimation "
        f"{_cost(design, sequential)}."
    )


def _cost(design: SolvedPlan, other: SolvedPlan) -> str:
    extra = _expected_n(design) - _expected_n(other)
    return (
        f"{'costs' if extra >= 0 else 'saves'} {size(abs(extra))} {_units(design)} on average, with a "
        f"maximum sample size of {size(design.size_range[1])} against {size(other.size_range[1])}"
    )


def _missing_yardsticks(yardsticks: Yardsticks) -> list[str]:
    """Say which yardsticks are missing, naming together those that are missing for the same reason."""
    by_reason: dict[str, list[str]] = {}
    for yardstick in yardsticks.each:
        if yardstick.solved is None:
            by_reason.setdefault(yardstick.why_not, []).append(_yardstick_name(yardstick))
    return [
        f"There is no {' and no '.join(names)} to compare with. {why}" for why, names in by_reason.items()
    ]


def _yardstick_name(yardstick: Yardstick) -> str:
    name, _, detail = yardstick.name.lower().partition(", ")
    return f"{name} design with the {detail}" if detail else f"{name} design"


def _more_or_fewer(difference: float) -> str:
    if abs(difference) < 0.05:
        return "as many as"
    return f"{size(abs(difference))} {'more' if difference > 0 else 'fewer'} than"


def _expected_n(solved: SolvedPlan) -> float:
    return float(solved.overall.expected_n)


def _units(solved: SolvedPlan) -> str:
    return formats.words(solved.setting.endpoint)["units"]


def _power_name(solved: SolvedPlan) -> str:
    return "expected power" if solved.setting.plans_on_prior else "power"
