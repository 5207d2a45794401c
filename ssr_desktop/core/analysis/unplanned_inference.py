"""Inference after an unplanned recalculation, recast as a planned trial with the same type I error rate."""

import math
from dataclasses import replace

import numpy as np

from ssr_desktop.core.designs.design import Design
from ssr_desktop.core.designs.pooled_tests import ConditionalError
from ssr_desktop.core.numerics.curve import through
from ssr_desktop.core.numerics.normal import Array, Numbers, Rows
from ssr_desktop.core.stages.increments import increment
from ssr_desktop.core.stages.stage import Stage
from ssr_desktop.core.stages.statistics import Side, StageStatistic

from .conditional_error import early_c2, is_early, is_late
from .confidence_distribution import ConfidenceDistribution
from .ordering import stage_wise_ordering
from .unplanned import design_without_stops


def unplanned_distribution(
    design: Design, alpha: float, stages: tuple[Stage, Stage], c2: float, z_at_planned: float | None
) -> ConfidenceDistribution:
    """Return the confidence distribution of a trial that had an unplanned recalculation.

    `c2` is the critical value for the second stage's own z. A late look needs `z_at_planned`.
    """
    first, second = stages
    if is_early(design, first.n):
        return ConfidenceDistribution(
            stage_wise_ordering(_as_seen_early(design, first), alpha),
            first.statistic,
            second.statistic,
            np.array([c2]),
        )
    if not is_late(design, first.n):
        return ConfidenceDistribution(
            stage_wise_ordering(design, alpha), first.statistic, second.statistic, np.array([c2])
        )
    assert z_at_planned is not None
    # The patients seen beyond the planned look belong to stage 2, with the weight that the design gave them.
    share = design.n1 / first.n
    share_observed = (first.n - design.n1) / (float(design.n(z_at_planned)) - design.n1)

    def planned(benefit: Numbers, rows: Rows, side: Side) -> Array:
        return z_at_planned - math.sqrt(share) * (first.z - first.statistic(benefit, rows, side))

    def rest(benefit: Numbers, rows: Rows, side: Side) -> Array:
        beyond = increment(planned(benefit, rows, side), share, first.statistic(benefit, rows, side), 1.0)
        return math.sqrt(share_observed) * beyond + math.sqrt(1 - share_observed) * second.statistic(
            benefit, rows, side
        )

    statistics = (
        replace(first.statistic, z=planned),
        StageStatistic(second.statistic.benefit, second.statistic.se, rest),
    )
    # This is c2, restated as a critical value for all patients after the planned look.
    needed = rest(0.0, slice(None), Side.LOWER) + math.sqrt(1 - share_observed) * (c2 - second.z)
    return ConfidenceDistribution(stage_wise_ordering(design, alpha), *statistics, needed)


def _as_seen_early(design: Design, first: Stage) -> Design:
    """Return the design's conditional error at an early look as a two-stage test with no early stops."""
    grid = np.concatenate([[-12, -8], np.arange(-5, 6.1, 0.125), [8, 12]])
    knots = np.union1d(grid[np.abs(grid - first.z) > 0.02], [first.z])
    c2 = through(knots, np.array([early_c2(design, first.n, z1) for z1 in knots]))
    return design_without_stops(first.n, 2 * first.n, ConditionalError(c2))
