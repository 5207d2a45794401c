"""The result of an unplanned recalculation if the same effect had been observed at another time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ssr_desktop.core.analysis.conditional_error import error_at_look, is_early, is_late
from ssr_desktop.core.analysis.unplanned import Method, recalculated
from ssr_desktop.core.designs.design import Decision
from ssr_desktop.core.designs.pooled_tests import pooled_z
from ssr_desktop.core.errors import InputError
from ssr_desktop.core.numerics.normal import tail
from ssr_desktop.core.numerics.rounding import round_up
from ssr_desktop.core.progress import checkpoint
from ssr_desktop.study.plan.solved import SolvedPlan

from .unplanned import UnplannedRecalculation, drift_belief


@dataclass(frozen=True)
class OtherLook:
    """The recalculation at one hypothetical look. A method that finds no sample size has NaN."""

    n1: float
    z1: float
    conditional_error: float
    c2: float
    n: dict[Method, float]
    pooled_critical_value: dict[Method, float]


def earlier_looks(solved: SolvedPlan, revision: UnplannedRecalculation, count: int) -> tuple[OtherLook, ...]:
    """Repeat the recalculation at `count` even steps up to the planned look.

    The actual look is included unless it is late, and the planned look unless the design would stop there.
    The effect and its variability stay as observed (Kunzmann et al. 2020, Figure 4b).
    """
    actual, design, block = revision.error_at_look, revision.design, solved.setting.block
    if actual is None or revision.keeps_test:
        return ()
    revised_prior, looks = drift_belief(revision.revised), []
    sizes = _look_sizes(solved, actual.n1, count)
    for number, n1 in enumerate(sizes):
        checkpoint(number / len(sizes))
        z1 = actual.z1 * math.sqrt(n1 / actual.n1)
        if not is_early(design, n1) and design.decision(z1) is not Decision.CONTINUE:
            continue
        totals = dict.fromkeys(Method, math.nan)
        try:
            hypothetical = error_at_look(design, actual.prior, n1, z1, None)
        except InputError:
            continue  # the rule asks for no second stage
        for method in Method:
            try:
                totals[method] = recalculated(hypothetical, revised_prior, method, block).n
            except InputError:
                continue
        pooled = {method: float(pooled_z(z1, hypothetical.c2, n1, n - n1)) for method, n in totals.items()}
        looks.append(OtherLook(n1, z1, tail(hypothetical.c2), hypothetical.c2, totals, pooled))
    return tuple(looks)


def _look_sizes(solved: SolvedPlan, actual: float, count: int) -> Sequence[float]:
    design = solved.design
    steps = {round_up(float(n), solved.setting.block) for n in np.linspace(0, design.n1, count + 1)[1:-1]}
    steps.add(design.n1 if is_late(design, actual) else actual)
    return [*sorted(n for n in steps if is_early(design, n)), design.n1]
