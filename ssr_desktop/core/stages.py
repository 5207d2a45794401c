"""From the summary of one stage to its z statistic and estimate."""

import math
from dataclasses import dataclass, replace

from scipy.special import stdtr

from .endpoints import BinaryEndpoint, Endpoint, NormalEndpoint, SurvivalEndpoint
from .errors import refuse
from .normal import z_of_tail


@dataclass(frozen=True)
class Arm:
    n: float
    mean: float  # the rate, for a binary outcome
    sd: float = 0.0


@dataclass(frozen=True)
class Stage:
    n: float
    z: float
    estimate: float
    # On the endpoint's linear scale, and such that the estimate's benefit divided by it is z.
    se: float
    method: str
    arms: tuple[Arm, ...] = ()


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
    n = _total(arms)
    sd = float(endpoint.null_sd(tuple(arm.mean for arm in arms), tuple(arm.n / n for arm in arms)))
    if len(arms) == 2 and endpoint.null_effect == 0 and arms[0].mean == arms[1].mean in (0, 1):
        cause = "There are no events in either arm" if arms[0].mean == 0 else "Every patient has an event"
        raise refuse("treatment.events", f"{cause}, so the rates have zero variance and cannot be compared.")
    if len(arms) == 1:
        estimate, method = arms[0].mean - endpoint.control_rate, "score test for one rate"
    else:
        estimate = _difference(arms)
        method = "Farrington-Manning test" if endpoint.null_effect else "pooled z test for rates"
    stage = stage_from_estimate(endpoint, estimate, sd / math.sqrt(n), n)
    return replace(stage, method=f"{method} (normal approximation)", arms=arms)


def stage_from_estimate(
    endpoint: Endpoint, estimate: float, se: float, n: float, freedom: float | None = None
) -> Stage:
    ratio = float(endpoint.benefit(estimate)) / se
    if freedom is None:
        return Stage(n, ratio, estimate, se, "Wald test of the model's estimate (normal approximation)")
    z = _t_to_z(ratio, freedom)
    method = "t test of the model's estimate, turned into z through its p-value"
    return Stage(n, z, estimate, se * ratio / z if abs(z) > 1e-6 else se, method)


def stage_from_hazard_ratio(endpoint: SurvivalEndpoint, hazard_ratio: float, events: float) -> Stage:
    stage = stage_from_estimate(endpoint, hazard_ratio, endpoint.test_sd(1.0) / math.sqrt(events), events)
    return replace(stage, method="z from the hazard ratio and the events (Schoenfeld's approximation)")


def stage_from_z(endpoint: Endpoint, z: float, n: float) -> Stage:
    estimate = float(endpoint.effect_observed(z, n))
    se = float(endpoint.test_sd(estimate)) / math.sqrt(n)
    return Stage(n, z, estimate, se, "z as given; the estimate is approximate, from the planning assumptions")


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
    z = (second.z * math.sqrt(second.n) - first.z * math.sqrt(first.n)) / math.sqrt(events)
    return replace(stage_from_z(endpoint, z, events), method="increment of the cumulative statistic")


def naive_estimate(endpoint: Endpoint, first: Stage, second: Stage) -> float:
    """The estimate from all patients, which ignores the interim analysis."""
    if isinstance(endpoint, SurvivalEndpoint):
        return second.estimate
    if len(first.arms) == len(second.arms) == 2:
        treatment, control = (
            (a.n * a.mean + b.n * b.mean) / (a.n + b.n) for a, b in zip(first.arms, second.arms, strict=True)
        )
        return treatment - control
    return (first.n * first.estimate + second.n * second.estimate) / (first.n + second.n)


def _t_to_z(t: float, freedom: float) -> float:
    p = float(stdtr(freedom, -abs(t)))
    # Where p underflows, Wallace's (1959) bound is within a fraction of a percent.
    z = z_of_tail(p) if p > 1e-300 else math.sqrt(freedom * math.log1p(t * t / freedom))
    return math.copysign(z, t)


def _total(arms: tuple[Arm, ...]) -> float:
    return sum(arm.n for arm in arms)


def _difference(arms: tuple[Arm, ...]) -> float:
    return arms[0].mean - (arms[1].mean if len(arms) == 2 else 0.0)
