"""A plan's looks and stops, in the core's terms."""

from typing import Any

from ssr_desktop.core.designs.combination_tests import Circular, CombinationTest, FisherProduct, InverseNormal
from ssr_desktop.core.designs.conditional_power import POWER_SCALES
from ssr_desktop.core.designs.stopping import BetaSpending, Futility, Stopping, at_each_look
from ssr_desktop.study.inputs.fields import Field
from ssr_desktop.study.inputs.schema import FormValues

from . import assumptions, stages

_TESTS: dict[str, type[CombinationTest]] = {
    "inverse_normal": InverseNormal,
    "fisher": FisherProduct,
    "circular": Circular,
    "unweighted": InverseNormal,  # whose bounds and sizes it takes
}


def look_count(plan: FormValues) -> int:
    """Of interim looks: one, unless the plan has planned stages and lists more."""
    return plan.get(stages.LOOK_COUNT) or 1


def recalculation_look(plan: FormValues) -> int:
    """Its number, from 1."""
    return int(plan.get(stages.RECALCULATE_AT) or look_count(plan))


def by_look(plan: FormValues, field: Field[Any]) -> tuple[Any, ...]:
    """The field's value at each look, or nothing if it is blank."""
    return () if plan.get(field) is None else at_each_look(plan[field], look_count(plan))


def stopping_of(plan: FormValues, alpha: float) -> Stopping:
    """For planned stages. `alpha` is the one-sided level, to which stated spending is scaled."""
    spent = tuple(
        amount * (alpha / plan[assumptions.ALPHA]) for amount in by_look(plan, stages.CUMULATIVE_ALPHA)
    )
    parameter = plan.get(stages.EFFICACY_PARAMETER)
    beta = BetaSpending(plan[stages.FUTILITY_SCALE], plan.get(stages.FUTILITY_PARAMETER))
    return Stopping(
        _TESTS[plan[stages.TEST]],
        plan[stages.EFFICACY],
        beta if stages.SPENDS_BETA(plan.values) else typed_futility(plan),
        plan.get(stages.BINDING) is True,
        spent if spent else parameter,
        by_look(plan, stages.WEIGHTS) or None,
        recalculation_look(plan),
        plan.get(stages.UPDATE_BOUNDS) is True,
        int(plan.get(stages.EFFICACY_FROM) or 1),
        plan.get(stages.HARM_BOUND) is True,
    )


def typed_futility(plan: FormValues) -> Futility | None:
    """None also where the bounds come from spending."""
    bound, scale = plan.get(stages.FUTILITY), plan[stages.FUTILITY_SCALE]
    return None if bound is None else Futility(bound, POWER_SCALES.get(scale, scale))
