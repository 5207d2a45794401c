"""The R code that checks a design's bounds for harm. It uses the R variables `design` and `t`."""

import math
from dataclasses import replace

import numpy as np

from ssr_desktop.core.characteristics.power_and_size import Evaluator
from ssr_desktop.core.designs.combination_tests import InverseNormal
from ssr_desktop.core.designs.stopping import Stopping
from ssr_desktop.core.numerics.crossing import HARM
from ssr_desktop.study.plan.solved import SolvedPlan

from .r_code import Lines, call

_TWO_SIDED = {
    "obrien_fleming": "OF",
    "pocock": "P",
    "spending_obrien_fleming": "asOF",
    "spending_pocock": "asP",
}
# The share of alpha that stops for harm may take before a two-sided design's bounds differ visibly.
_NEGLIGIBLE_SHARE = 1e-5


def check_harm_bounds(lines: Lines, solved: SolvedPlan, stopping: Stopping) -> None:
    """Check each bound and, for the inverse normal test, the chance of crossing it with no effect."""
    design = solved.design
    bounded = [(k, look) for k, look in enumerate(design.looks, 1) if math.isfinite(look.efficacy)]
    if not (design.has_harm_bound and bounded):
        return
    lines.section("The bounds for harm")
    if stopping.test is not InverseNormal:
        lines.check("Harm z at look 1", design.harm, "-efficacy", "bound")
        return
    under_null = Evaluator(replace(design.without_optional_stops(), has_harm_bound=True)).at(np.zeros(1))
    lines.add("upper <- design$criticalValues", "harm <- c(head(-upper, -1), -Inf)")
    lower = "harm"
    if stopping.binding and any(math.isfinite(look.futility) for look in design.looks):
        lower = "pmax(harm, c(futility, -Inf))"
    lines.add(
        "# With no effect, and with non-binding futility stops overruled.",
        "harmed <- function(k) getGroupSequentialProbabilities(rbind(replace("
        f"{lower}, k, harm[k]), upper), t)[1, k]",
    )
    for k, look in bounded:
        lines.check(f"Harm z at look {k}", -look.efficacy, f"harm[{k}]", "bound")
        lines.check(
            f"Chance of harm at look {k}", float(under_null.stops[HARM, k - 1, 0]), f"harmed({k})", "p"
        )
    # A two-sided design counts on its lower bounds, which the test of benefit here does not.
    alpha_lost_to_harm = solved.type_one_error_overruled - float(under_null.power[0])
    is_alike = stopping.efficacy_from == 1 and alpha_lost_to_harm < _NEGLIGIBLE_SHARE * solved.setting.alpha
    if is_alike and not stopping.binding and (name := _TWO_SIDED.get(str(stopping.efficacy))):
        both = call(
            "getDesignGroupSequential",
            sided=2,
            alpha="2 * alpha",
            informationRates="t",
            typeOfDesign=f'"{name}"',
        )
        lines.add(f"two_sided <- {both}")
        for k, look in bounded:
            lines.check(
                f"Two-sided lower z at look {k}", -look.efficacy, f"-two_sided$criticalValues[{k}]", "bound"
            )
