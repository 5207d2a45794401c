"""The marginal gain rule: its fields, its construction from a plan, and its stored form."""

import numpy as np

from ssr_desktop.core.designs.design import Design
from ssr_desktop.core.rules.marginal_gain import MarginalGain
from ssr_desktop.core.rules.planned_trial import PlannedTrial
from ssr_desktop.study.inputs.fields import Limits, Number, Option
from ssr_desktop.study.inputs.schema import FormValues
from ssr_desktop.study.inputs.stored_form import NUMBER, StoredForm
from ssr_desktop.study.plan_fields import references

from .kind import RuleKind
from .shared_fields import (
    LEAST_EFFECT,
    MAXIMUM_SIZE_FIELDS,
    SMOOTHING,
    STEPS,
    least_effect_problems,
    size_limits,
)

PRICE = Number(
    "design.rule.price",
    "Minimum gain in conditional power",
    "The gain required from each of the added {units}. At 0.001, a hundred more must add 10 percentage "
    "points.",
    limits=Limits(1e-8, 0.5),
)


def _build(form: FormValues, planned: PlannedTrial) -> MarginalGain:
    return MarginalGain(planned, form[LEAST_EFFECT], form[PRICE], size_limits(form, planned)[1])


def _statement(form: FormValues, design: Design) -> str:
    return (
        f"If the trial continues, N is the total from {design.n_planned:.10g} to {design.n_cap:.10g} that "
        f"maximises CP(N, θ) − {np.format_float_positional(form[PRICE])} · N, at the smallest worthwhile "
        "effect."
    )


_STORED = {key: (key, NUMBER) for key in ("least_effect", "price", "n_max")}
RULE = RuleKind(
    Option(
        "marginal_gain", "Marginal gain", "More {units} are added while each adds enough conditional power."
    ),
    fields=(LEAST_EFFECT, PRICE, *MAXIMUM_SIZE_FIELDS, SMOOTHING, STEPS),
    build=_build,
    sentence=(
        "If the trial continues, its sample size is increased as far as the gain in conditional power at the "
        "smallest worthwhile effect outweighs a pre-specified cost"
    ),
    statement=_statement,
    stored={"marginal_gain": StoredForm(MarginalGain, _STORED, needs_planned=True)},
    example=lambda n, effect: {"least_effect": effect, "price": float(f"{0.4 / n:.2g}"), "n_max": 2 * n},
    references=(references.JENNISON,),
    contradictions=least_effect_problems,
    keeps_planned_size=True,
    rescaled=lambda form, factor: {PRICE.key: form[PRICE] / factor},
)
