"""The fields of a request to simulate a plan, and the running of that simulation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

from ssr_desktop.core.endpoints.accrual import Accrual
from ssr_desktop.core.endpoints.rates import BinaryEndpoint
from ssr_desktop.core.errors import InputError, refuse
from ssr_desktop.core.simulation.enumeration import LARGEST_ENUMERATED, Enumerated, enumerated
from ssr_desktop.core.simulation.interim_decisions import InterimDecider
from ssr_desktop.core.simulation.run import Options, Scenario, Simulated, simulate
from ssr_desktop.study.inputs.fields import (
    POSITIVE,
    PROBABILITY,
    Choice,
    Flag,
    Limits,
    Number,
    NumberList,
    Option,
    all_of,
)
from ssr_desktop.study.inputs.schema import FormValues, Schema
from ssr_desktop.study.plan.feasibility import too_few_patients
from ssr_desktop.study.plan.solved import SolvedPlan
from ssr_desktop.study.plan_fields import endpoint

_IS_NORMAL, _IS_BINARY = endpoint.TYPE.is_("normal"), endpoint.TYPE.is_("binary")
# A simulated type I error rate exceeds alpha if it lies this many Monte Carlo standard errors above it.
_BEYOND_CHANCE = 3.0

EFFECTS = NumberList(
    "effects",
    "True effects",
    "Separated by commas, or by semicolons if they have decimal commas.",
    default=None,
    blank_means="null to 1.5 × planned",
)
RUNS = Number(
    "runs",
    "Simulated trials",
    "The number for each scenario. The Monte Carlo error falls with its square root.",
    default=lambda values, _: 10_000.0 if endpoint.TYPE.is_("survival")(values) else 100_000.0,
    limits=Limits(1, 100_000_000),
    whole=True,
)
SEED = Number(
    "seed",
    "Seed",
    "The same seed always gives the same results.",
    default=1.0,
    limits=Limits(0, 1e12),
    whole=True,
)
TRUE_SD = Number(
    "true_sd",
    "True SD",
    "The SD of a continuous outcome or of a model's estimate, if not the planned one.",
    default=None,
    blank_means="as planned",
    when=endpoint.TYPE.is_("normal", "estimate"),
    limits=POSITIVE,
)
STAGE_TEST = Choice(
    "stage_test",
    "Each stage's test",
    "How a continuous outcome's stage is turned into z.",
    default="planned",
    when=_IS_NORMAL,
    options=(
        Option("planned", "As planned", "As in the real analysis: by t tests, unless the variance is known."),
        Option(
            "plug_in",
            "Plug-in SD",
            "The estimated SD is taken as known. This inflates the type I error rate.",
        ),
    ),
)
CONTROL_RATES = NumberList(
    "control_rates",
    "True control rates",
    "Each effect is simulated at each of these, in a binary trial with two arms.",
    default=None,
    blank_means="as planned",
    when=all_of(_IS_BINARY, endpoint.ARMS.is_(2)),
    limits=PROBABILITY,
    longest=20,
)
DELAY = Number(
    "delay",
    "Effect delayed by",
    "In a survival trial, each true hazard ratio holds only from this long after entry. Until then it is 1.",
    unit="months",
    default=None,
    blank_means="no delay",
    when=endpoint.TYPE.is_("survival"),
    limits=Limits(0, 1200),
)
EXACT = Flag(
    "exact",
    "Also enumerate",
    f"A binary trial's exact power, over every possible table. For totals up to {LARGEST_ENUMERATED:,}.",
    default=False,
    when=_IS_BINARY,
)
ESTIMATORS = Flag(
    "estimators",
    "Evaluate the estimators",
    "Adds their bias, error and coverage. It takes longer.",
    default=False,
)
WORKERS = Number(
    "workers",
    "Threads",
    "The number of threads changes the run time, but not the results.",
    default=None,
    blank_means="one per core",
    limits=Limits(1, 64),
    whole=True,
)

SIMULATION = Schema(
    (EFFECTS, RUNS, SEED, TRUE_SD, STAGE_TEST, CONTROL_RATES, DELAY, EXACT, ESTIMATORS, WORKERS),
)


@dataclass(frozen=True)
class Simulation:
    """A simulation's results, one for each scenario, ordered by control rate and then by effect."""

    solved: SolvedPlan
    request: FormValues
    results: tuple[Simulated, ...]
    exact: tuple[Enumerated, ...]  # empty unless asked for

    def exceeds_alpha(self, result: Simulated) -> bool:
        setting = self.solved.setting
        is_null = setting.endpoint.benefit(result.truth.effect) <= 0
        return bool(
            is_null and result.power > setting.alpha + _BEYOND_CHANCE * result.se_of_share(setting.alpha)
        )


def run_simulation(solved: SolvedPlan, request: FormValues) -> Simulation:
    """Run the requested simulation. Refuse impossible effects, and an enumeration that is too large."""
    solved.require_one_hypothesis("Simulation")
    scenarios, outcome = _scenarios(solved, request.checked()), solved.setting.endpoint
    if request.get(EXACT) and solved.size_range[1] > LARGEST_ENUMERATED:
        raise refuse(EXACT.key, f"Enumeration is for totals up to {LARGEST_ENUMERATED:,}. Simulate instead.")
    if request.get(EXACT) and solved.design.has_several_looks:
        raise refuse(EXACT.key, "Enumeration is for trials with one interim look. Simulate instead.")
    workers = request.get(WORKERS)
    plugs_in = request.get(STAGE_TEST) == "plug_in"
    options = Options(
        int(request[RUNS]),
        int(request[SEED]),
        request[ESTIMATORS],
        plugs_in,
        int(workers) if workers else None,
    )
    results, exact = simulate(solved.setting, solved.design, scenarios, options), []
    if isinstance(outcome, BinaryEndpoint) and request[EXACT]:
        decider = InterimDecider(solved.setting, solved.design)
        exact = [enumerated(decider, truth.rates(outcome)) for truth in scenarios]
    return Simulation(solved, request, tuple(results), tuple(exact))


def _scenarios(solved: SolvedPlan, request: FormValues) -> list[Scenario]:
    effects = request.get(EFFECTS) or tuple(map(float, solved.effects_at([0, 0.5, 0.75, 1, 1.5])))
    rates = request.get(CONTROL_RATES)
    if rates is None:
        solved.drifts(effects)  # refuses an effect that the endpoint cannot have
    elif isinstance(outcome := solved.setting.endpoint, BinaryEndpoint):
        _require_rates(outcome, rates, effects)
    delay = request.get(DELAY) or 0.0
    recruitment = _accrual(solved, delay > 0) if solved.setting.endpoint.kind == "survival" else None
    return [
        Scenario(effect, request.get(TRUE_SD), rate, recruitment, delay)
        for rate in rates or (None,)
        for effect in effects
    ]


def _require_rates(outcome: BinaryEndpoint, rates: Sequence[float], effects: Sequence[float]) -> None:
    for rate, effect in product(rates, effects):
        if outcome.is_ratio and effect <= 0:
            raise refuse(EFFECTS.key, f"A ratio lies above 0, and {effect:g} does not.")
        if not -1e-12 <= outcome.treated_rate(rate, effect) <= 1 + 1e-12:
            what = "ratio" if outcome.is_ratio else "difference"
            raise refuse(
                CONTROL_RATES.key, f"A rate of {rate:g} and a {what} of {effect:g} give an impossible rate."
            )


def _accrual(solved: SolvedPlan, has_delay: bool) -> Accrual:
    events = solved.size_range[1]
    given = solved.plan.primary.setting.accrual
    if given is None and has_delay:
        raise refuse(
            DELAY.key,
            "What a delay does depends on the survival times and the recruitment. Give them in the plan: "
            "accrual.control_median, accrual.rate and accrual.patients.",
        )
    if given is None:
        patients = math.ceil(1.4 * events)
        return Accrual(control_median=12, rate=patients / 24, patients=patients)
    if problem := too_few_patients(solved):
        raise InputError(problem)
    return given
