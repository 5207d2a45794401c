"""The rule for the new size, in full. It is restricted."""

import math
from collections.abc import Iterator

import numpy as np

from ssr_desktop.core.designs.conditional_power import POWER_SCALES
from ssr_desktop.core.endpoints.priors import FlatPrior, NormalPrior, PointPrior
from ssr_desktop.core.endpoints.rates import BinaryEndpoint
from ssr_desktop.core.numerics.curve import Steps
from ssr_desktop.reports.parts import formats
from ssr_desktop.reports.parts.formats import decimal, significant, size
from ssr_desktop.reports.parts.table import Columns, Table, cells, table_of
from ssr_desktop.study.plan.refinement import refinement_of
from ssr_desktop.study.plan.solved import SolvedPlan
from ssr_desktop.study.plan_fields import references as papers
from ssr_desktop.study.plan_fields import sizing, stages
from ssr_desktop.study.rules.registry import RULE_TYPE, RULES
from ssr_desktop.study.rules.shared_fields import EFFECT, LEAST_EFFECT

from .method import final_test_of, size_varies
from .prose import exact

_MOST_STEPS = 24


def standardised_effect(solved: SolvedPlan) -> Iterator[str]:
    """They define θ."""
    setting, outcome = solved.setting, solved.setting.endpoint
    units, linear = formats.words(outcome)["units"], "ln δ" if outcome.is_ratio else "δ"
    yield f"For planning, the z of a stage with m {units} is taken as normal, with mean θ√m and variance 1."
    if isinstance(outcome, BinaryEndpoint):
        weight = outcome.alternative_weight
        yield (
            "Here θ is the benefit beyond the null boundary over a mixture of the score statistic's standard "
            f"deviations under H₀ and under δ, with a weight of {weight:.4f} on the latter."
        )
    else:
        null = f"ln {exact(outcome.null_effect)}" if outcome.is_ratio else exact(outcome.null_effect)
        terms = (linear, f"({null})" if outcome.null_effect < 0 else null)[:: outcome.sign]
        benefit = (
            f"({terms[0]} − {terms[1]})"
            if outcome.linear(outcome.null_effect)
            else "−" * (outcome.sign < 0) + linear
        )
        yield (
            f"Here θ = {benefit} / {float(outcome.test_sd(setting.effect)):.7g}, where the divisor is the "
            "estimate's standard error times √m."
        )
    yield f"At the planning effect of {exact(setting.effect)}, θ = {significant(setting.drift, 6)}."


def conditional_power(solved: SolvedPlan) -> Iterator[str]:
    """They define Z, m, N and CP(N, θ)."""
    design, look = solved.design, solved.design.look
    z = f"the combined z at look {look}" if design.has_several_looks else "z₁"
    units = formats.words(solved.setting.endpoint)["units"]
    yield f"Let Z be {z}, n the {units} so far ({size(design.n1)} as planned), and N the new total."
    if solved.plan.form[stages.TYPE] != "combination":
        return
    if any(math.isfinite(later.efficacy) for later in design.later_looks):
        yield (
            "The conditional power CP(N, θ) is the chance, given Z, that the combined z reaches a later "
            "efficacy "
            "bound or c. Later futility bounds are ignored in it."
        )
    else:
        c2 = {"fisher": "Φ⁻¹(1 − min(c / p₁, 1))", "circular": "√(c² − max(Z, 0)²)"}.get(
            final_test_of(solved)
        )
        c2 = c2 or f"(c − √t · Z) / √(1 − t) and t = {design.looks[look - 1].fraction:.6g}"
        yield f"The conditional power is CP(N, θ) = Φ(θ√(N − n) − c₂), with c₂ = {c2}."
    if design.later_looks:
        yield f"The N − n further {units} are shared among the later stages in their planned proportions."
    if math.isclose(design.information, design.n1):
        yield "The observed effect is θ = Z / √n."
    else:
        yield "The observed effect is θ = Z · √t / Σ wₖ√mₖ, over the stages so far, with mₖ their sizes."
    if design.has_several_looks and solved.plan.form.get(stages.FUTILITY_SCALE) in POWER_SCALES:
        yield (
            "For the futility bound of another look it is found likewise, from that look's combined z, and "
            "counts every later efficacy bound."
        )
    yield from _other_effects(solved)


def _other_effects(solved: SolvedPlan) -> Iterator[str]:
    setting, plan = solved.setting, solved.plan.form
    least = plan.get(LEAST_EFFECT)
    has_own_moments = setting.uses_observed_variability and isinstance(setting.endpoint, BinaryEndpoint)
    if least is not None and not has_own_moments:
        yield (
            f"At the least worthwhile effect of {exact(least)}, θ = "
            f"{significant(float(setting.endpoint.drift(least)), 6)}."
        )
    if plan.get(EFFECT) in ("posterior_mean", "predictive"):
        yield f"The posterior of θ comes from {_prior(solved)}, and from Z."
    is_fixed = (
        least is not None
        or plan.get(EFFECT) == "assumed"
        or plan.get(stages.FUTILITY_SCALE) == "assumed_power"
    )
    if not (is_fixed or plan.get(EFFECT) in ("posterior_mean", "predictive")):
        return
    if not setting.uses_observed_variability:
        yield "The planned variability is used for this, whatever the data show."
    elif has_own_moments:
        effect = setting.effect if least is None else least
        drift, spread = setting.z_moments(effect)
        name = "planning" if least is None else "least worthwhile"
        yield (
            f"For conditional power at the {name} effect of {exact(effect)}, the control rate is the "
            "observed one. "
            "θ is then the benefit over the standard deviation under H₀ alone. A later stage's z has the "
            "standard "
            "deviation s, that under δ over that under H₀, which divides the argument of Φ. At the "
            "planned rate, "
            f"θ = {significant(float(drift), 6)} and s = {float(spread):.6f}."
        )
    else:
        yield "For conditional power, the divisor in θ is the one that the interim data show."


def _prior(solved: SolvedPlan) -> str:
    prior = solved.setting.drift_prior
    if isinstance(prior, PointPrior):
        return f"a point prior at {prior.value:.6g}"
    assert isinstance(prior, NormalPrior | FlatPrior)
    ends = (("above", prior.lower), ("below", prior.upper))
    limits = " and ".join(f"{side} {end:.6g}" for side, end in ends if math.isfinite(end))
    shape = "a flat prior"
    if isinstance(prior, NormalPrior):
        shape = f"a normal prior with mean {float(prior.mean):.6g} and SD {prior.sd:.6g}"
    return shape + f", confined to θ {limits}" * bool(limits)


def rule(solved: SolvedPlan) -> Iterator[str]:
    """In the terms of `conditional_power`."""
    plan, design, refinement = solved.plan.form, solved.design, refinement_of(solved.plan.form)
    if kind := RULES.get(plan.get(RULE_TYPE) or ""):
        statement = kind.statement(plan, design)
        yield statement
        if uncited := [paper for paper in kind.references if paper not in statement]:
            yield f"This is a published kind of rule ({'; '.join(uncited)})."
    else:
        yield _optimal(solved) if final_test_of(solved) == "optimal" else _lsw(solved)
    if refinement.smoothing != "none":
        spread = " plus its standard deviation" * (refinement.smoothing == "mean_plus_sd")
        yield (
            f"That N is then replaced by its mean{spread} over results T that are normal with mean Z and "
            "variance "
            f"1, counting n where T would stop the trial ({papers.HERRMANN}). It stays within the "
            "maximum sample size."
        )
    if refinement.steps:
        yield "N then takes one of a few totals only, as the table below gives them."
    elif (
        (block := solved.setting.block)
        and size_varies(solved)
        and plan.get(RULE_TYPE) != "stated"
        and final_test_of(solved) != "optimal"
    ):
        yield (
            f"N is rounded up to {f'a multiple of {block}' if block > 1 else 'a whole number'}, within "
            "its limits."
        )


def _lsw(solved: SolvedPlan) -> str:
    plan = solved.plan.form
    target = plan.get(sizing.TARGET) or solved.setting.power
    limits = (("at least", plan.get(sizing.N_MIN)), ("at most", plan.get(sizing.N_MAX)))
    within = "".join(f" It is {words} {exact(n)}." for words, n in limits if n)
    harmful = " A Z of 0 or less gets that maximum sample size." * (solved.design.lower <= 0)
    return (
        f"If the trial continues, N = n · ((c + Φ⁻¹({exact(target)})) / Z)², and always above "
        f"n.{within}{harmful}"
    )


def _optimal(solved: SolvedPlan) -> str:
    plan, setting = solved.plan.form, solved.setting
    effect = plan.get(sizing.OBJECTIVE_EFFECT)
    under = f"under {_prior(solved)}" if setting.plans_on_prior else "at the planning effect"
    again = "under that prior" if setting.plans_on_prior and effect is None else under
    weight = f" plus {exact(plan[sizing.SD_WEIGHT])} times its SD" * bool(plan[sizing.SD_WEIGHT])
    limits = {
        "the size at the look": stages.N1,
        "the minimum sample size": sizing.N_MIN,
        "the maximum sample size": sizing.N_MAX,
        "the least conditional power": sizing.MIN_CONDITIONAL_POWER,
    }
    given = "".join(
        f", {name} being {exact(plan[field])}" for name, field in limits.items() if plan.get(field)
    )
    return (
        f"The bounds, N and c₂ were found by minimising the expected total{weight} "
        f"{under if effect is None else f'at δ = {exact(effect)}'}, subject to the level and to a power of "
        f"{exact(setting.power)} {again}{', given θ > 0' * setting.plans_on_prior}{given} "
        f"({papers.KUNZMANN}). "
        "They have no formula: the look-up table of the next annex gives N and c₂, and the locked study "
        "holds "
        "them between its rows."
    )


def steps_table(solved: SolvedPlan) -> list[Table]:
    """The whole rule, where it has few enough totals to list. Else nothing."""
    design, curve = solved.design, solved.design.sizing.size
    if not (isinstance(curve, Steps) and size_varies(solved)):
        return []
    inner = curve.jumps[(curve.jumps > design.lower) & (curve.jumps < design.efficacy)]
    if inner.size > _MOST_STEPS and not refinement_of(solved.plan.form).steps:
        return []
    edges = np.array([design.lower, *inner, design.efficacy])
    columns: Columns = {
        "Z from": cells(edges[:-1], lambda z: decimal(z, 6)),
        "Z below": cells(edges[1:], lambda z: decimal(z, 6)),
        "New total N": cells(curve(edges[:-1]), size),
    }
    return [table_of("The new total", columns, "For a look at its planned size. A dash is no limit.")]
