"""Inference after an unplanned recalculation, by recasting the trial as a planned one of the same level."""

import math
from dataclasses import replace

import numpy as np

from .conditional_error import early_c2, is_early, is_late
from .curve import constant, through
from .design import Design, Sizing, Zone
from .evidence import Evidence
from .normal import Array, Numbers, Rows
from .ordering import ordering_of
from .pivots import Pivot
from .pooled_tests import ConditionalError
from .stages import Stage


def unplanned_evidence(
    design: Design, alpha: float, stages: tuple[Stage, Stage], c2: float, z_at_planned: float | None
) -> Evidence:
    first, second = stages
    if is_early(design, first.n):
        return Evidence(
            ordering_of(_as_seen_early(design, first), alpha), first.pivot, second.pivot, np.array([c2])
        )
    if not is_late(design, first.n):
        return Evidence(ordering_of(design, alpha), first.pivot, second.pivot, np.array([c2]))
    assert z_at_planned is not None
    # The patients seen beyond the planned look belong to stage 2, with the weight that the design gave them.
    share = design.n1 / first.n
    seen = (first.n - design.n1) / (float(design.n(z_at_planned)) - design.n1)

    def planned(benefit: Numbers, rows: Rows) -> Array:
        return z_at_planned - math.sqrt(share) * (first.z - first.pivot(benefit, rows))

    def rest(benefit: Numbers, rows: Rows) -> Array:
        beyond = (first.pivot(benefit, rows) - math.sqrt(share) * planned(benefit, rows)) / math.sqrt(
            1 - share
        )
        return math.sqrt(seen) * beyond + math.sqrt(1 - seen) * second.pivot(benefit, rows)

    pivots = replace(first.pivot, z=planned), Pivot(second.pivot.benefit, second.pivot.se, rest)
    return Evidence(ordering_of(design, alpha), *pivots, design.c2(np.array([z_at_planned])))


def _as_seen_early(design: Design, first: Stage) -> Design:
    """The design's conditional error at the early look is itself a two-stage test, with no stops."""
    grid = np.concatenate([[-12, -8], np.arange(-5, 6.1, 0.125), [8, 12]])
    knots = np.union1d(grid[np.abs(grid - first.z) > 0.02], [first.z])
    c2 = through(knots, np.array([early_c2(design, first.n, z1) for z1 in knots]))
    sizing = Sizing(constant(2 * first.n), (Zone("planned", -math.inf, math.inf),))
    return Design(
        first.n, -math.inf, math.inf, sizing, ConditionalError(c2), False, lambda _: sizing, 2 * first.n
    )
