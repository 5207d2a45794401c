"""Reference values for trials with several interim looks."""

from collections.abc import Iterator
from typing import Any

from ssr_desktop.api import design, final, interim

from . import plans as source
from .case import Case, case
from .plans import by_arm


def _plan(power: float = 0.8, **keys: Any) -> dict[str, Any]:
    return {
        "endpoint": {"type": "normal", "sd": 1, "variance": "known"},
        "effect": 0.3,
        "power": power,
        "design": {"type": "combination", "looks": [100, 200, 320], "n_planned": 400, **keys},
    }


def cases() -> Iterator[Case]:
    """Yield the cases for spending, lower bounds, bounds at observed sample sizes and a stop at look 3."""
    yield (
        case(
            "Four analyses, power spending",
            source.RPACT,
            design,
            _plan(efficacy="spending_power", efficacy_parameter=2),
        )
        .gives(1e-6, "looks.1", efficacy=2.55935015)
        .gives(1e-6, critical_value=2.10673781)
    )
    spending = _plan(
        efficacy="spending_gamma",
        efficacy_parameter=-3,
        futility="spending_power",
        futility_parameter=1.5,
        binding=True,
    )
    yield (
        case("Four analyses, binding beta spending", source.RPACT, design, spending)
        .gives(1e-6, "looks.2", futility=1.43793497, efficacy=2.29703211)
        .gives(1e-6, critical_value=1.97212394)
    )
    two_sided = _plan(efficacy="spending_pocock", harm_bound=True) | {"sides": 2}
    yield (
        case("Four analyses, with a bound for harm", "rpact 3.3.4", design, two_sided, effects=[-0.2])
        .gives(1e-6, "looks.0", harm=-2.36832770)
        .gives(1e-5, "by_effect.0", p_harm=0.34323180)
        .gives(2e-3, "by_effect.0", expected_n=340.029204)
    )
    # Every trial has 400 patients at its second look, where the estimate's standard error is 0.1.
    growth = {"type": "conditional_power", "n_min": 1000, "n_max": 1000}
    grown = _plan(futility=[None, 0.05, None], futility_scale="effect", recalculate_at=1, rule=growth)
    yield case(
        "Futility on the effect, after the recalculation", source.CLOSED_FORM, design, grown, effects=[0.15]
    ).gives(1e-6, "by_effect.0", p_futility=0.15865525)
    following = _plan(efficacy="spending_pocock", update_bounds=True)
    yield case(
        "Spending at the observed sample sizes",
        source.RPACT,
        interim,
        following,
        {"z": 1, "n": 88},
        {"z": 1, "n": 136},
    ).gives(1e-6, efficacy=2.30082512)
    binding = _plan(efficacy="spending_obrien_fleming", futility=[-0.5, 0, 0.5], binding=True)
    stages = [by_arm((n, mean, 1), (n, 0, 1)) for n, mean in ((50, 0.3), (50, 0.25), (60, 0.45))]
    yield case("The second of three looks", source.RPACT, interim, binding, *stages[:2]).gives(
        1e-6, conditional_error=0.21892291
    )
    yield (
        case("A stop at the third look", source.RPACT, final, binding, *stages)
        .gives(1e-6, p_value=0.00233205, median_unbiased=0.3328329)
        .gives_interval(1e-6, "ci", 0.1054557, 0.5552656)
        .gives_interval(1e-6, "repeated_ci", 0.0877288, 0.5935212)
    )
