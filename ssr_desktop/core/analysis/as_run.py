"""A design as it is actually run, with the sample size and the variability observed at the look."""

from dataclasses import replace

from ssr_desktop.core.design_types.conventional import keep_type_one_error
from ssr_desktop.core.designs.conditional_power import POWER_SCALES
from ssr_desktop.core.designs.design import Design
from ssr_desktop.core.designs.pooled_tests import Conventional, c2_of_pooled
from ssr_desktop.core.endpoints.setting import Setting
from ssr_desktop.core.numerics.curve import constant
from ssr_desktop.core.stages.stage import Stage


def design_as_run(setting: Setting, design: Design, n1: float) -> Design:
    """Recompute the rule, the conventional test and a futility bound on conditional power at n1."""
    conventional = design.test if isinstance(design.test, Conventional) else None
    c2 = None
    if conventional and (design.n_planned or 0) > n1 and not setting.has_format_1_rule:
        # The conventional test has no planned weights, so its rule's conditional power uses none either.
        c2 = c2_of_pooled(conventional.critical_value, n1, constant(design.n_planned or 0))
    run = replace(design, n1=n1, sizing=design.sizing_at(n1, setting, c2))
    if conventional:
        run = keep_type_one_error(run, setting.alpha)
    stated = setting.futility_in_force
    if stated is None or stated.scale not in POWER_SCALES:
        return run
    total = run.reference_total
    power_curve = run.power_curve(setting, POWER_SCALES[stated.scale], run.c2_if_ending_at(total))
    return replace(run, planned_futility=min(power_curve.z1_reaching(stated.value, total), run.efficacy))


def with_futility_as_effect(setting: Setting, design: Design, stage: Stage) -> Design:
    """Convert a futility bound that is stated as an effect to the z that matches it in these data."""
    stated = setting.futility_in_force
    if stated is None or stated.scale != "effect":
        return design
    gap = (float(setting.endpoint.benefit(stated.value)) - float(stage.statistic.benefit[0])) / stage.se
    # An estimate that equals the bound up to floating-point noise is not below it.
    return replace(design, planned_futility=min(stage.z + gap * (abs(gap) > 1e-9), design.efficacy))
