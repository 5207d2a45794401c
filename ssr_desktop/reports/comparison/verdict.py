"""Whether a design is a good one: its size against the yardsticks', and what its rule gains and costs."""

from ssr_desktop.reports.parts import formats
from ssr_desktop.reports.parts.formats import percent, significant, size
from ssr_desktop.reports.parts.json_values import Json
from ssr_desktop.study.exploration.comparison import Comparison
from ssr_desktop.study.exploration.yardsticks import Yardstick, Yardsticks
from ssr_desktop.study.plan.solved import SolvedPlan

# A rule is there for an effect that falls short of the plan.
_SMALLER_SHARE = 0.75
YARDSTICK_NOTE = (
    "The designs that were added have the first one's significance level and power, in unrounded sizes."
)
OPTIMISED_NOTE = (
    "The best group sequential and the optimal design choose their own interim look and maximum sample "
    "size, and have a binding futility stop."
)


def verdict(comparison: Comparison) -> tuple[str, str]:
    """A sentence and its reasons. Both are empty if no yardsticks were asked for. Neither has a threshold."""
    sticks = comparison.yardsticks
    if sticks is None:
        return "", ""
    own = sticks.design
    against = [
        f"{_more(_mean(own) - _mean(stick.solved))} the {_phrase(stick)}"
        for stick in sticks.each
        if stick.solved
    ]
    where = "" if own.setting.plans_on_prior else f" at an effect of {own.setting.effect:g}"
    sentence = (
        f"For {percent(sticks.power)} {_power_name(own)}{where}, “{comparison.designs[0].name}” needs "
        f"{size(_mean(own))} {_units(own)} on average."
    )
    reasons = [_gain_and_cost(sticks), *_absences(sticks)]
    if against:
        reasons.insert(0, f"That is {formats.listed(against)}, {'each ' * (len(against) > 1)}of that power.")
    return sentence, " ".join(filter(None, reasons))


def verdict_json(comparison: Comparison) -> Json | None:
    """None if no yardsticks were asked for."""
    sticks = comparison.yardsticks
    if sticks is None:
        return None

    def figures(solved: SolvedPlan | None) -> Json | None:
        if solved is None:
            return None
        return {"power": solved.overall.power, "expected_n": _mean(solved), "n_max": solved.size_range[1]}

    return {
        "power": sticks.power,
        "without_rule": figures(sticks.without_rule),
        "without_rule_at_equal_power": figures(sticks.without_rule_at_equal_power),
        "missing": [
            {"kind": stick.kind, "reason": stick.why_not} for stick in sticks.each if not stick.solved
        ],
        "text": " ".join(verdict(comparison)).strip(),
    }


def _gain_and_cost(sticks: Yardsticks) -> str:
    own, plain = sticks.design, sticks.without_rule
    least, greatest = own.size_range
    if least == greatest and (plain is None or plain.size_range == own.size_range):
        return "It has no re-estimation: a trial that continues has one size."
    if plain is None:
        return _against_one_size(sticks)
    smaller = ""
    if own.setting.endpoint.benefit(own.setting.effect) > 0:
        effect = own.effects_at([_SMALLER_SHARE])
        before, after = (percent(float(solved.at(effect).power[0])) for solved in (plain, own))
        smaller = f", and from {before} to {after} at a smaller effect of {significant(float(effect[0]))}"
    text = (
        f"The re-estimation takes {_power_name(own)} from {percent(float(plain.overall.power))} to "
        f"{percent(sticks.power)}{smaller}. It {_cost(own, plain)}."
    )
    if matched := sticks.without_rule_at_equal_power:
        text += (
            f" Planned for {percent(sticks.power)} from the start, the same trial without it would need "
            f"{size(_mean(matched))} on average and {size(matched.size_range[1])} at most."
        )
    return text


def _against_one_size(sticks: Yardsticks) -> str:
    own = sticks.design
    sequential = next((s.solved for s in sticks.each if s.kind == "group_sequential" and s.solved), None)
    if sequential is None:
        return ""
    return f"Against the best design with one size for stage 2, its re-estimation {_cost(own, sequential)}."


def _cost(own: SolvedPlan, other: SolvedPlan) -> str:
    extra = _mean(own) - _mean(other)
    return (
        f"{'costs' if extra >= 0 else 'saves'} {size(abs(extra))} {_units(own)} on average, with a greatest "
        f"total of {size(own.size_range[1])} against {size(other.size_range[1])}"
    )


def _absences(sticks: Yardsticks) -> list[str]:
    """Those that are missing for one reason are named together."""
    by_reason: dict[str, list[str]] = {}
    for stick in sticks.each:
        if stick.solved is None:
            by_reason.setdefault(stick.why_not, []).append(_phrase(stick))
    return [
        f"There is no {' and no '.join(names)} to compare with. {why}" for why, names in by_reason.items()
    ]


def _phrase(stick: Yardstick) -> str:
    name, _, detail = stick.name.lower().partition(", ")
    return f"{name} design{f' with the {detail}' * bool(detail)}"


def _more(difference: float) -> str:
    if abs(difference) < 0.05:
        return "as many as"
    return f"{size(abs(difference))} {'more' if difference > 0 else 'fewer'} than"


def _mean(solved: SolvedPlan) -> float:
    return float(solved.overall.expected_n)


def _units(solved: SolvedPlan) -> str:
    return formats.words(solved.setting.endpoint)["units"]


def _power_name(solved: SolvedPlan) -> str:
    return "expected power" if solved.setting.plans_on_prior else "power"
