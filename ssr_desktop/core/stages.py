"""From the summary of one stage to its z statistic and estimate."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .endpoints import BinaryEndpoint, Endpoint, NormalEndpoint, SurvivalEndpoint
from .errors import refuse
from .normal import Array, Numbers
from .pivots import Pivot, normal_pivot, rate_pivot, t_pivot


@dataclass(frozen=True)
class Arm:
    n: float
    mean: float  # the rate, for a binary outcome
    sd: float = 0.0


@dataclass(frozen=True)
class Stage:
    n: float
    estimate: float
    pivot: Pivot
    method: str
    arms: tuple[Arm, ...] = ()

    @cached_property
    def z(self) -> float:
        return float(self.pivot()[0])

    @property
    def se(self) -> float:
        """On the endpoint's linear scale, and such that the estimate's benefit divided by it is z."""
        return float(self.pivot.benefit[0] / self.z if abs(self.z) > 1e-6 else self.pivot.se[0])


def stage_from_means(endpoint: NormalEndpoint, arms: tuple[Arm, ...]) -> Stage:
    n, difference = _total(arms), _difference(arms)
    spread = math.sqrt(sum(1 / arm.n for arm in arms))
    if endpoint.variance_known:
        stage = stage_from_estimate(endpoint, difference, endpoint.sd * spread, n)
        return replace(stage, method="z test with the known SD", arms=arms)
    freedom = n - len(arms)
    if freedom < 1:
        raise refuse("treatment.n", f"A t test needs at least {len(arms) + 1} patients in the stage.")
    pooled_sd = math.sqrt(sum((arm.n - 1) * arm.sd**2 for arm in arms) / freedom)
    if pooled_sd == 0:
        raise refuse("treatment.sd", "The outcome has zero variance (the SD is 0), so it cannot be tested.")
    stage = stage_from_estimate(endpoint, difference, pooled_sd * spread, n, freedom)
    return replace(stage, method="t test, turned into z through its p-value", arms=arms)


def stage_from_rates(endpoint: BinaryEndpoint, arms: tuple[Arm, ...]) -> Stage:
    if len(arms) == 2 and endpoint.null_effect == 0 and arms[0].mean == arms[1].mean in (0, 1):
        cause = "There are no events in either arm" if arms[0].mean == 0 else "Every patient has an event"
        raise refuse("treatment.events", f"{cause}, so the rates have zero variance and cannot be compared.")
    if len(arms) == 1:
        estimate, method = arms[0].mean - endpoint.control_rate, "score test for one rate"
    else:
        estimate = _difference(arms)
        method = "Farrington-Manning test" if endpoint.null_effect else "pooled z test for rates"
    pivot = rate_pivot(endpoint, tuple(arm.mean for arm in arms), tuple(arm.n for arm in arms))
    return Stage(_total(arms), estimate, pivot, f"{method} (normal approximation)", arms)


def stage_from_estimate(
    endpoint: Endpoint, estimate: float, se: float, n: float, freedom: float | None = None
) -> Stage:
    benefit = endpoint.benefit(estimate)
    if freedom is None:
        method = "Wald test of the model's estimate (normal approximation)"
        return Stage(n, estimate, normal_pivot(benefit, se), method)
    method = "t test of the model's estimate, turned into z through its p-value"
    return Stage(n, estimate, t_pivot(benefit, se, freedom), method)


def stage_from_hazard_ratio(endpoint: SurvivalEndpoint, hazard_ratio: float, events: float) -> Stage:
    stage = stage_from_estimate(endpoint, hazard_ratio, endpoint.test_sd(1.0) / math.sqrt(events), events)
    return replace(stage, method="z from the hazard ratio and the events (Schoenfeld's approximation)")


def stage_from_z(endpoint: Endpoint, z: float, n: float) -> Stage:
    estimate = float(endpoint.effect_observed(z, n))
    se = float(endpoint.test_sd(estimate)) / math.sqrt(n)
    method = "z as given; the estimate is approximate, from the planning assumptions"
    return Stage(n, estimate, _pivot_at(z, se), method)


def earlier_look(endpoint: Endpoint, stage: Stage, z: float, n: float) -> Stage:
    """The first n of a stage, of which only z is known. Its variability is taken as the whole stage's."""
    se = stage.se * math.sqrt(stage.n / n)
    method = "z as given for the planned look; its estimate is approximate"
    return Stage(n, float(endpoint.effect_of_benefit(z * se)), _pivot_at(z, se), method)


def _pivot_at(z: float, se: float) -> Pivot:
    """Written around z itself, so that a z typed exactly on a bound stays on it."""
    return Pivot(np.array([z * se]), np.array([se]), lambda true, rows: np.array([z])[rows] - true / se)


def second_stage_alone(endpoint: Endpoint, first: Stage, second: Stage) -> Stage:
    """Stage 2 without stage 1. Survival data are cumulative, so their increment is taken."""
    if not isinstance(endpoint, SurvivalEndpoint):
        return second
    events = second.n - first.n
    if events <= 0:
        raise refuse(
            "n",
            f"Survival data of stage 2 are cumulative, so they need more events than the {first.n:g} "
            "of stage 1.",
        )
    z = float(increment(first.z, first.n, second.z, second.n))
    # Each cumulative z has the mean benefit / se, so the increment's follows from their standard errors.
    precision = float(increment(1 / first.se, first.n, 1 / second.se, second.n))
    per_event = math.sqrt(events / second.n) / second.se
    # After few new events that difference is mostly noise.
    se = 1 / min(max(precision, per_event / 2), 2 * per_event)
    estimate = float(endpoint.effect_of_benefit(z * se))
    return Stage(events, estimate, _pivot_at(z, se), "increment of the cumulative statistic")


def increment(z1: Numbers, events1: Numbers, z: Numbers, events: Numbers) -> Array:
    return (z * np.sqrt(events) - z1 * np.sqrt(events1)) / np.sqrt(events - events1)


def all_patients(endpoint: Endpoint, first: Stage, second: Stage) -> Stage:
    """The usual analysis of both stages together, which ignores the interim analysis."""
    if isinstance(endpoint, SurvivalEndpoint):
        return second
    if first.arms and second.arms:
        arms = tuple(_merged(*pair) for pair in zip(first.arms, second.arms, strict=True))
        if isinstance(endpoint, BinaryEndpoint):
            return stage_from_rates(endpoint, arms)
        assert isinstance(endpoint, NormalEndpoint)
        return stage_from_means(endpoint, arms)
    n = first.n + second.n
    estimate = (first.n * first.estimate + second.n * second.estimate) / n
    return stage_from_estimate(
        endpoint, estimate, math.hypot(first.n * first.se, second.n * second.se) / n, n
    )


def _merged(first: Arm, second: Arm) -> Arm:
    n = first.n + second.n
    mean = (first.n * first.mean + second.n * second.mean) / n
    squares = sum((arm.n - 1) * arm.sd**2 + arm.n * (arm.mean - mean) ** 2 for arm in (first, second))
    return Arm(n, mean, math.sqrt(squares / (n - 1)))


def _total(arms: tuple[Arm, ...]) -> float:
    return sum(arm.n for arm in arms)


def _difference(arms: tuple[Arm, ...]) -> float:
    return arms[0].mean - (arms[1].mean if len(arms) == 2 else 0.0)
