"""Simulated data for rehearsing a committee's meeting."""

import math

import numpy as np

from ssr_desktop.core.endpoints.means import NormalEndpoint
from ssr_desktop.core.endpoints.rates import BinaryEndpoint
from ssr_desktop.core.simulation.run import Scenario
from ssr_desktop.core.simulation.trials import arm_sizes
from ssr_desktop.study.analyses.summary import SUMMARY
from ssr_desktop.study.inputs.fields import Limits, Number, Values
from ssr_desktop.study.inputs.schema import FormValues, Schema
from ssr_desktop.study.plan.solved import SolvedPlan
from ssr_desktop.study.plan_fields.analysis import is_adjusted

from .course import Course
from .looks import Look, StageData

EFFECT = Number(
    "true_effect", "True effect", "The effect to simulate.", default=None, blank_means="planning effect"
)
SEED = Number(
    "seed", "Seed", "Without one, each run has new data.", default=None, limits=Limits(0, 1e12), whole=True
)
PRACTICE = Schema((EFFECT, SEED))


def practice_data(solved: SolvedPlan, request: FormValues) -> tuple[Values, ...]:
    """Simulate a trial, and return the summary of each look and of the final stage as form entries.

    The final stage's summary is empty if the trial stops at a look.
    """
    solved.require_one_hypothesis("Practice")
    seed, effect = request.get(SEED), request.get(EFFECT)
    effect = solved.setting.effect if effect is None else effect
    solved.drifts([effect])  # refuses an effect that the endpoint cannot have
    random = np.random.default_rng(None if seed is None else int(seed))
    stages, course, so_far, n_next = list[Values](), Course(solved), 0.0, solved.design.looks[0].n
    while n_next:
        added = math.ceil(n_next - so_far)
        summary = _draw_summary(random, solved, effect, added)
        if stages and "hazard_ratio" in summary:
            score = so_far * math.log(stages[-1]["hazard_ratio"]) + added * math.log(summary["hazard_ratio"])
            summary = _survival_summary(solved, score / (so_far + added), round(so_far + added))
        stages.append(summary)
        if len(stages) > len(solved.design.looks):
            return tuple(stages)
        course = course.with_look(Look(StageData(SUMMARY.read_form(summary, solved.plan.form.values))))
        interim = course.interim
        so_far, n_next = interim.stage.n, interim.n_next or 0.0
    return *stages, {}


def _survival_summary(solved: SolvedPlan, log_ratio: float, events: int) -> dict[str, float]:
    se = float(solved.setting.endpoint.test_sd(1.0)) / math.sqrt(events)
    return {"hazard_ratio": float(f"{math.exp(log_ratio):.3g}"), "se": float(f"{se:.3g}"), "n": events}


def _draw_summary(random: np.random.Generator, solved: SolvedPlan, effect: float, n: int) -> dict[str, float]:
    endpoint, summary = solved.setting.endpoint, dict[str, float]()
    if not isinstance(endpoint, NormalEndpoint | BinaryEndpoint) or is_adjusted(solved.plan.form.values):
        se = float(endpoint.test_sd(effect)) / math.sqrt(n)
        linear = random.normal(float(endpoint.linear(effect)), se)
        if endpoint.kind == "survival":
            return _survival_summary(solved, linear, n)
        return {"estimate": float(f"{endpoint.natural(linear):.4g}"), "se": float(f"{se:.4g}"), "n": n}
    for number, (arm, size) in enumerate(
        zip(("treatment", "control"), arm_sizes(endpoint, np.array(n), True), strict=False)
    ):
        count = summary[f"{arm}.n"] = int(size)
        if isinstance(endpoint, BinaryEndpoint):
            summary[f"{arm}.events"] = int(random.binomial(count, Scenario(effect).rates(endpoint)[number]))
        else:
            values = random.normal(effect if number == 0 else 0.0, endpoint.sd, count)
            summary |= {
                f"{arm}.mean": float(f"{values.mean():.4g}"),
                f"{arm}.sd": float(f"{values.std(ddof=1) if count > 1 else 0:.4g}"),
            }
    return summary
